"""Changes that are tried on a fork, from the map page."""

import re

from playwright.sync_api import expect

from support.browsing import accessibility_faults, panel, press, settled
from support.networks import town
from support.roads import six_towns


def network_of(graphql, name):
    return graphql("query($n: String!) { network(name: $n) { revision counts } }", n=name)["network"]


def forks_of(graphql, name):
    return [one["name"] for one in graphql("{ networks { name forkOf } }")["networks"] if one["forkOf"] == name]


def test_a_valve_goes_on_a_fork_and_its_shutoff_is_shown_before_and_after(visit, load, graphql):
    name = load(town())
    page = visit(network=name, tab="what-if", pipe="C-D")
    expect(page.get_by_role("img", name="End of the pipe at D")).to_be_visible()
    press(page, "Place a valve at D")
    # D becomes a segment of its own, which is cut off together with that of D-E.
    expect(page.get_by_role("row", name="Segments")).to_have_text(re.compile(r"Segments\s*2\s*3"))
    expect(page.locator(".pane-label")).to_have_text(["Before", "After"])
    expect(page.get_by_role("img", name="New valve on C-D")).to_be_visible()
    assert accessibility_faults(settled(page)) == []
    press(page, "Before")
    expect(page.locator("#legend summary")).to_have_text("Before")
    (fork,) = forks_of(graphql, name)
    assert [network_of(graphql, one)["counts"]["valve"] for one in (name, fork)] == [8, 9]

    press(page, "US")
    page.get_by_text("Other changes to this pipe").click()
    page.get_by_label("New diameter (in)").fill("10")
    press(page, "Resize it")
    changes = page.get_by_role("list", name="Changes").get_by_role("listitem")
    expect(changes).to_have_text(["Add a valve on C-D at D", "Resize C-D to 10 in"])
    query = 'query($n: String!) { network(name: $n) { link(id: "C-D") { ... on Pipe { diameterMm } } } }'
    pipe = graphql(query, n=fork)
    assert round(pipe["network"]["link"]["diameterMm"], 6) == 254
    press(page, "Delete the fork")
    expect(page.get_by_role("columnheader", name="Now")).to_be_visible()
    assert forks_of(graphql, name) == []
    assert network_of(graphql, name)["revision"] == 1


def test_a_road_is_built_on_a_fork_which_can_be_opened(visit, load, graphql):
    name = load(six_towns())
    page = visit(network=name, tab="what-if")
    page.get_by_text("Build a new road").click()
    for label, text in {"From": "B", "To": "Z", "Length (km)": "34", "Speed of the new road (km/h)": "80"}.items():
        page.get_by_label(label, exact=True).fill(text)
    press(page, "Build it")
    expect(page.get_by_role("alert")).to_contain_text("Z")
    assert forks_of(graphql, name) == []
    page.get_by_label("To", exact=True).fill("E")
    press(page, "Build it")
    expect(panel(page)).to_contain_text("Build NEW-1 from B to E")
    (fork,) = forks_of(graphql, name)
    assert [network_of(graphql, one)["counts"]["road"] for one in (name, fork)] == [7, 8]
    press(page, "Open the fork")
    expect(page.get_by_label("Network", exact=True)).to_have_value(fork)
