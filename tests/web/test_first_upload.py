"""A newcomer's first upload on the map page, from end to end in Chromium."""

import re
import uuid

from playwright.sync_api import expect

from support.browsing import PHONE, accessibility_faults, open_tab, panel, press, settled
from support.layers import layer, save
from support.networks import inp_text
from support.planning import MARKUP, choose, drop, fits_the_width, headline, unfold
from support.roads import EAST, NORTH, OSM, write_raster

COMMAND_LINE = re.compile(r"--[a-z]|`|cutset [a-z]")


def load_as(page, name):
    page.get_by_label("Name", exact=True).fill(name)
    press(page, "Load the network")
    return page.get_by_role("region", name="Load report")


def give(page, label, name, text):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=label).first.click()
    chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def test_layers_are_corrected_their_doubts_are_mapped_and_a_button_mends_them(visit, graphql, tmp_path):
    """Two mains miss each other by 2 m, and the valves are in a layer whose name and codes say nothing."""
    layers = {
        "Mains": layer([([(0, 0), (300, 0)], {"ID": "M1"}), ([(302, 0), (500, 0)], {"ID": MARKUP})]),
        "Wells": layer([((0, 0), {"NAME": "W"})]),
        "L7": layer([((100, 0), {"NR": "a", "Z": "1"}), ((200, 0), {"NR": "b", "Z": MARKUP})]),
    }
    name = f"{MARKUP} {uuid.uuid4().hex[:8]}"
    page = visit(network="nowhere")
    page.get_by_label("Files", exact=True).set_input_files(save(layers, tmp_path / "town.gpkg"))
    expect(headline(page)).to_contain_text("2 pipes")
    expect(page.get_by_label("Mains holds")).to_have_value("pipes")
    expect(page.get_by_label("L7 holds")).to_have_value("ignored")

    page.get_by_label("L7 holds").select_option(label="Valves")
    expect(headline(page)).to_contain_text("2 valves")
    unfold(page, "Columns of L7")
    page.get_by_label("column NR").select_option(label="Id")
    page.get_by_label("column Z").select_option(label="State, such as closed")
    page.get_by_label("1 under Z").select_option(label="Open")
    page.get_by_label(f"{MARKUP} under Z").select_option(label="Broken")
    expect(panel(page)).not_to_contain_text("Some values are not understood")
    assert accessibility_faults(page) == []
    with page.expect_download() as download:
        page.get_by_role("link", name="Save these choices").click()
    assert f'"{MARKUP}" = "broken"' in download.value.path().read_text()

    report = load_as(page, name)
    report.get_by_label("Show").select_option("loose")
    expect(page.get_by_role("list", name="Doubts")).to_contain_text(MARKUP)
    settled(page).locator("#map").get_by_role("button", name=re.compile("^Doubt 1")).press("Enter")
    expect(page.get_by_role("list", name="Doubts").locator("[aria-current]")).to_have_count(1)
    expect(report).to_contain_text("no hydraulic model")
    expect(report).not_to_contain_text(COMMAND_LINE)
    assert accessibility_faults(settled(page)) == []

    press(page, "Set “Joining distance”")
    distance = page.get_by_label("Joining distance (m)")
    expect(distance).to_be_focused()
    distance.fill("3")
    distance.blur()
    expect(panel(page)).not_to_contain_text("nearly meet")
    press(page, "Load the network")
    expect(report).to_be_visible()
    expect(report).not_to_contain_text("Loose ends")
    valves = graphql("query($n: String!) { network(name: $n) { valves { items { id broken } } } }", n=name)
    assert {valve["id"]: valve["broken"] for valve in valves["network"]["valves"]["items"]} == {"a": False, "b": True}

    press(page, "Choose an analysis")
    expect(page.get_by_role("list", name="What the network lacks")).to_contain_text("Fire flow")
    expect(page.get_by_role("button", name=re.compile("^Fire flow"))).to_have_count(0)
    assert page.locator("img").count() == 0


def test_on_a_phone_a_model_gets_its_valves_and_its_breaks_from_buttons(visit):
    pipes = ["R-A", "A-B", "A-C"]
    page = visit(PHONE, network="nowhere")
    drop(page.locator(".drop"), {"town.inp": "[PIPES]\nP A B", "valves.csv": "link,node\nA-B,A\nA-B,R"})
    expect(page.get_by_role("alert")).to_contain_text("town.inp line 2")
    expect(page.get_by_role("button", name="Load the network")).to_be_disabled()
    drop(page.get_by_role("heading", name="Check how"), {"town.inp": inp_text(pipes)})
    expect(headline(page)).to_contain_text("1 valve")
    expect(panel(page)).to_contain_text("valves.csv row 3: pipe 'A-B' does not touch node 'R'")
    page.get_by_label("valves.csv holds").select_option(label="Not used")
    expect(panel(page)).to_contain_text("No valve data, so any shut-off drains the whole network.")
    assert fits_the_width(page)
    assert accessibility_faults(page) == []

    report = load_as(page, f"town {uuid.uuid4().hex[:8]}")
    expect(report).to_contain_text("The network has no isolation valves")
    expect(report).not_to_contain_text(COMMAND_LINE)
    page.get_by_role("button", name="Generate trial valves").first.click()
    # Three pipes meet at A, and all but one get a valve.
    expect(report).to_contain_text("2 valves")
    expect(report).to_contain_text("generated, not real")
    expect(page.get_by_role("button", name="Generate trial valves")).to_have_count(0)

    breaks = "\n".join(f"{pipes[year % 3]},{year}-03-14" for year in range(2001, 2021))
    give(page, "Add a break history", "bursts.csv", f"pipe,date\n{breaks}")
    expect(page.get_by_role("heading", name="Break forecast")).to_be_visible()
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_enabled()


def test_a_model_is_placed_on_the_earth_and_given_a_map_of_shaking(visit, cypher, tmp_path):
    name = f"shaken {uuid.uuid4().hex[:8]}"
    places = f"[COORDINATES]\nR {EAST + 5} {NORTH - 5}\nA {EAST + 95} {NORTH - 5}"
    page = visit(network="nowhere")
    drop(page.locator(".drop"), {"town.inp": inp_text(["R-A"], extra=places)})
    load_as(page, name).wait_for()
    unfold(page, "Add to this network")
    page.get_by_label("Coordinate system").fill("EPSG:32633")
    press(page, "Set it")
    page.get_by_label("A map for earthquakes").set_input_files(write_raster(tmp_path / "pga.tif", [[30.0]], cell=100))
    press(page, "Add it")
    expect(page.get_by_role("alert")).to_contain_text("Choose the unit that the map has")
    page.get_by_label("What it holds").select_option(label="Ground acceleration, in % of g")
    press(page, "Add it")
    expect(page.get_by_role("heading", name="Earthquake")).to_be_visible()
    assert cypher("MATCH (p:Pipe {network: $name}) RETURN p.pgaG AS pga", name=name) == [{"pga": 0.3}]

    open_tab(page, "Load")
    drop(page.locator(".drop"), {"streets.osm": OSM})
    expect(headline(page)).to_contain_text("A road network")
    report = load_as(page, f"streets {uuid.uuid4().hex[:8]}")
    expect(report).to_contain_text("The network has no trips")
    expect(report).not_to_contain_text(COMMAND_LINE)
    open_tab(page, "Analyses")
    choose(page, "Closing each road")
    expect(page.get_by_label("Shortest paths by")).to_be_visible()
    expect(page.get_by_label("Let roads fill up")).to_have_count(0)
