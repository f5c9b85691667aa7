"""The page as a whole, in a real browser: the overview, the phone's sheet, links, keys, tokens and outages."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import httpx
import openpyxl
import pytest
from playwright.sync_api import expect

from cutset.services import what_if
from cutset.services.shutoffs.schedule import plan_shutoff
from cutset.services.shutoffs.stored import Shutoffs
from cutset.store import tokens
from cutset.store.planned import ShutoffStatus
from cutset.water.what_if.edits import ResizePipe, SetValve
from support.browsing import PHONE, accessibility_faults, follow, open_tab, panel, press, settled
from support.mapping import count, in_plane, screen, view
from support.networks import build, town
from support.servers import wait_for

MARKUP = "<img/src=x/onerror=alert(1)>"
WORST_RISK = "560a2c"
SURE_VALVES = {"valve_failure_probability": 0, "serviced_failure_probability": 0}


def counted_town():
    """Each pipe breaks 0.1 times a year. R-A cuts off 310 customers, C-D 240, D-E 160 and A-B 20, for 8 hours each."""
    network = town()
    customers = network.nodes["id"].map({"A": 10, "B": 20, "C": 40, "D": 80, "E": 160}).astype("Int64")
    nodes = network.nodes.assign(customers=customers)
    return replace(network, nodes=nodes, links=network.links.assign(breaks_per_km_year=1.0))


@pytest.fixture(scope="module")
def name(load):
    return load(counted_town())


def title(page):
    return panel(page).get_by_role("heading", level=2)


def current_tab(page):
    return page.get_by_role("navigation").locator("[aria-current]")


def test_a_manager_reads_the_figures_the_actions_and_the_report(db, visit, load, analyse):
    name = load(counted_town())
    analyse("assessment", name, budget=1e6, hydraulics=False, **SURE_VALVES)
    now = datetime.now(UTC)
    hours = [now + timedelta(hours=count) for count in (-1, 2, 24, 26)]
    plan_shutoff(db, Shutoffs(db), name, f"Leak {MARKUP}", hours[:2], ["D-E"], status=ShutoffStatus.IN_PROGRESS)
    plan_shutoff(db, Shutoffs(db), name, "New hydrant", hours[2:], ["A-B"])

    page = settled(visit(network=name))
    expect(current_tab(page)).to_have_text("Overview")
    figures = page.locator(".board .value")
    # 0.1 * 8 * (310 + 240 + 160 + 20)
    expect(figures.first).to_contain_text("584")
    expect(figures.nth(1)).to_contain_text("310")
    expect(page.locator("#legend summary")).to_have_text("Risk, in customer-hours lost a year")
    assert count(screen(page), WORST_RISK, in_plane(page, town(), 2.5, 0)) > 20
    jobs = page.get_by_role("list", name="Shut-offs", exact=True).get_by_role("listitem")
    expect(jobs).to_have_text([re.compile(f"{re.escape(MARKUP)}.*In progress.*160 customers"), re.compile("Planned")])
    assert accessibility_faults(page) == []

    first = page.get_by_role("list", name="What to fix first").get_by_role("button").first
    action = first.locator("b").inner_text()
    page.get_by_role("button", name=f"1. {action}").click()
    expect(first.locator(".why")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Actions (xlsx)").click()
    with download.value.path().open("rb") as file:
        assert action in list(openpyxl.load_workbook(file)["actions"].values)[1]
    press(page, "US")
    report = page.get_by_role("link", name="Report", exact=True)
    expect(report).to_have_attribute("href", re.compile("units=us"))
    assert action in page.request.get(report.evaluate("link => link.href")).text()

    # With this valve broken, work on D-E cuts off D as well: 0.1 * 8 * (310 + 240 + 240 + 20).
    what_if.edit(db, name, [SetValve(id="D-E@D", broken=True)])
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(panel(page)).to_contain_text("The network has changed since this assessment")
    press(page, "Assess again")
    expect(figures.first).to_contain_text("648")
    jobs.last.click()
    expect(current_tab(page)).to_have_text("Shut-off")
    expect(panel(page)).to_contain_text("New hydrant")
    assert page.locator("img").count() == 0


def test_on_a_phone_the_map_has_the_screen_and_a_lost_connection_keeps_the_answer(visit, load):
    name = load(counted_town())
    page = settled(visit(PHONE | {"reduced_motion": "reduce"}, network=name))
    sheet = page.locator("#side")
    assert sheet.bounding_box()["y"] - page.locator("#map").bounding_box()["y"] > 664 / 2
    for control in page.locator(":is(#top, #tabs) :is(button, input):visible").all():
        box = control.bounding_box()
        assert min(box["width"], box["height"]) >= 44
    page.get_by_role("button", name="Slide the panel").tap()
    expect(sheet).to_have_attribute("data-stop", "half")
    page.get_by_role("button", name="Assess this network").tap()
    expect(page.locator(".board .value").nth(1)).to_contain_text("310")
    assert accessibility_faults(settled(page)) == []
    for y, stop in [(60, "full"), (600, "low")]:
        page.locator("#handle").hover()
        page.mouse.down()
        page.mouse.move(195, y, steps=2)
        page.mouse.up()
        expect(sheet).to_have_attribute("data-stop", stop)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    page.touchscreen.tap(*in_plane(page, town(), 38, 0))
    expect(panel(page)).to_contain_text("160 customers")
    expect(current_tab(page)).to_have_text("Shut-off")
    settled(page).context.set_offline(True)
    page.clock.set_fixed_time(datetime.now(UTC) + timedelta(minutes=7, seconds=1))
    open_tab(page, "Map")
    banner = page.locator("#banner")
    expect(banner).to_contain_text(re.compile("No connection.*7 minutes ago.*does not show your last request"))
    expect(panel(page)).to_contain_text("160 customers")
    assert accessibility_faults(page) == []
    press(page, "Drop request")
    assert "tab=shutoff" in page.url
    open_tab(page, "Map")
    page.context.set_offline(False)
    expect(title(page)).to_have_text("Explore")
    expect(banner).to_be_empty()

    press(page, "Menu")
    press(page, "US")
    expect(page).to_have_url(re.compile("units=us"))


def test_links_of_the_released_page_open_what_they_did_even_without_a_map(db, visit, load, analyse, graphql):
    name = load(counted_town())
    analyse("segments", name)
    run = graphql("query($n: String!) { network(name: $n) { runs { id } } }", n=name)["network"]["runs"][0]["id"]
    page = visit(network=name, pipe="B-C", failed="B-C@C")
    # The failed valve drains C, and so cuts off D and E.
    expect(panel(page)).to_contain_text("280 customers")
    expect(current_tab(page)).to_have_text("Shut-off")
    links = [
        ({"pipe": ["A-B", "D-E"]}, "#panel", "180 customers"),
        ({"tab": "map", "colour": "link.lengthM"}, "#legend summary", "Length (m)"),
        ({"tab": "map", "view": "segments"}, "#legend", "Critical: closing it cuts off others"),
        ({"tab": "map", "space": "node", "id": "E", "found": "E"}, "#panel h2", "Junction E"),
        ({"tab": "map", "space": "mark", "id": "D-E@D"}, "#panel h2", "D-E@D"),
        ({"tab": "map", "colour": "link.gone"}, "#panel", "That result is not on this revision"),
        ({"tab": "analyses", "run": run, "table": "segments", "sort": "demandLps"}, "#panel", "into 8 segments"),
        ({"tab": "analyses", "analysis": "hydraulics"}, "#panel form", "Run"),
        ({"tab": "what-if", "pipe": "C-D"}, "#panel", "Place a valve at D"),
        ({"tab": "load"}, "#tabs [aria-current]", "Load"),
        ({"tab": "closure"}, "#tabs [aria-current]", "Overview"),
        ({"network": MARKUP}, "#panel", f"There is no network named {MARKUP}"),
    ]
    for query, part, text in links:
        follow(page, **{"network": name} | query)
        expect(page.locator(part)).to_contain_text(text)
    page.go_back()
    expect(title(page)).to_have_text(name)

    open_tab(page, "Map")
    page.get_by_label("Colour by").select_option("node.demandLps")
    highest = page.get_by_role("list", name="Highest").get_by_role("button").first
    expect(highest).to_have_text("E16 L/s")
    press(page, "US")
    expect(highest).to_have_text("E254 gpm")
    highest.click()
    expect(title(page)).to_have_text("Junction E")
    # A colouring would notice the change by itself.
    settled(follow(page, network=name, tab="map"))

    what_if.edit(db, name, [ResizePipe(id="A-B", diameter_mm=200)])
    settled(page).evaluate("dispatchEvent(new Event('focus'))")
    expect(page.locator("#banner")).to_contain_text("This network has changed since it was drawn")
    press(page, "Show the latest")
    expect(page.locator("#map")).to_have_attribute("data-drawn", "2")

    page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    follow(page, network=name, pipe="D-E").reload()
    expect(page.locator("#map")).to_contain_text("needs WebGL 2")
    expect(panel(page)).to_contain_text("160 customers")


def test_it_works_by_keyboard_alone_and_an_id_stays_text(visit, load):
    pipe = f"A-{MARKUP}"
    name = load(build(["R-A", pipe], [f"{pipe}@A", "R-A@R"]), f"<b>{MARKUP}")
    page = settled(visit(network=name))
    expect(title(page)).to_have_text(name)
    expect(page.locator("#legend")).to_contain_text("has no coordinates")
    for key in ("Tab", "Tab", *"a-<", "Enter"):
        page.keyboard.press(key)
    expect(current_tab(page)).to_have_text("Shut-off")
    expect(panel(page)).to_contain_text(f"{pipe}@A")

    tab = settled(page).get_by_role("navigation").get_by_role("button", name="Map")
    tab.press("Enter")
    expect(title(page)).to_have_text("Explore")
    expect(tab).to_be_focused()
    page.get_by_role("button", name="Whole network").press("Enter")
    canvas = settled(page).locator("#map canvas[tabindex]")
    canvas.press("Enter")
    expect(title(page)).not_to_have_text("Explore")
    zoom = view(page)[2]
    canvas.press("-")
    wait_for(lambda: view(page)[2] < zoom, 30)
    assert page.locator("img").count() == 0


def test_a_token_signs_in_and_one_that_may_only_read_is_offered_no_changes(db, visit, address, name, cypher):
    def is_open():
        """The server goes by what it last read of the tokens for up to a second."""
        return httpx.post(f"{address}/graphql", json={"query": "{ __typename }"}, trust_env=False).is_success

    try:
        secret = tokens.create(db, "screen", tokens.Role.READ)
        wait_for(lambda: not is_open())
        page = visit(network=name, tab="what-if", pipe="C-D")
        assert accessibility_faults(page) == []
        page.get_by_label("Access token").fill(secret)
        press(page, "Sign in")
        expect(panel(page)).to_contain_text("Work on C-D")
        expect(page.get_by_role("button", name="Place a valve at D")).to_have_count(0)
        open_tab(page, "Overview")
        expect(panel(page)).to_contain_text("Your token may only read")
        open_tab(page, "Load")
        expect(panel(page)).to_contain_text("role admin")
        press(page, "Menu")
        expect(page.locator("#menu")).to_contain_text("Signed in as screen, who may only read")
        press(page, "Sign out")
        expect(page.get_by_label("Access token")).to_be_visible()
    finally:
        cypher("MATCH (t:Token) DELETE t")
        wait_for(is_open)


def test_graphiql_works_without_the_internet(visit, name):
    page = visit(path="/graphql")
    page.locator(".graphiql-execute-button").click()
    expect(page.locator(".result-window")).to_contain_text("revision")
