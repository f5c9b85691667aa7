"""A planner's tasks on the map page, from end to end in Chromium."""

import json
import re
from urllib.parse import parse_qs, urlsplit

import pytest
import shapely
from playwright.sync_api import expect

from cutset.services import what_if
from cutset.water.what_if.edits import SetValve
from support.browsing import PHONE, accessibility_faults, follow, open_tab, panel, press, settled
from support.networks import build, example, town
from support.planning import MARKUP, choose, drop, fits_the_width, headline, unfold
from support.roads import EAST, NORTH, six_towns, write_raster


def state(page, name):
    return parse_qs(urlsplit(page.url).query)[name][0]


def first_cells(table):
    return table.locator("tbody td:first-child")


def test_a_question_is_answered_filtered_mapped_and_run_again_once_stale(db, visit, load):
    name = load(town())
    page = visit(network=name, tab="analyses")
    expect(page.get_by_role("region", name="Is the supply sufficient and safe?")).to_contain_text("Fire flow")
    expect(page.get_by_role("list", name="What the network lacks")).to_contain_text("Needed for: Break forecast")
    expect(page.get_by_role("button", name=re.compile("^Break forecast"))).to_have_count(0)

    choose(page, "Pressures and flows")
    expect(panel(page).locator("input:visible")).to_have_count(2)
    unfold(page, "More options")
    page.get_by_label("Pressure that delivers nothing (m)").fill("30")
    press(page, "Run")
    expect(page.get_by_role("alert")).to_contain_text("must be at least 0.1 above")
    assert accessibility_faults(page) == []
    page.get_by_label("Pressure that delivers nothing (m)").fill("5")
    press(page, "Run")
    expect(headline(page)).to_contain_text("pressure")
    expect(page.locator("#legend summary")).to_contain_text("pressure (m)")
    expect(page.locator("figure canvas").first).to_be_visible()
    expect(panel(page).locator("details", has_text="Diagnostics")).not_to_have_attribute("open", "")
    assert accessibility_faults(page) == []

    # Pressure falls along the way from the reservoir.
    table = page.get_by_role("table", name="Nodes")
    table.get_by_role("button", name="Lowest pressure (m)").click()
    expect(first_cells(table).first).to_have_text("A")
    page.get_by_label("Rows with this id or text").fill("e")
    press(page, "Filter")
    expect(first_cells(table)).to_have_text(["E"])
    with page.expect_download() as download:
        page.get_by_role("link", name="csv").click()
    assert download.value.path().read_text("utf-8-sig").startswith("node,min_pressure_m")
    table.get_by_role("button", name="E", exact=True).click()
    open_tab(page, "Map")
    expect(panel(page)).to_contain_text("Junction E")

    follow(page, network=name, tab="analyses", analysis="segments")
    press(page, "Run")
    page.get_by_label("Limit by").select_option(label="Demand lost (L/s)")
    page.get_by_label("At least").fill("20")
    press(page, "Filter")
    # A shut-off at A, C or D takes all that lies beyond it.
    lost = page.get_by_role("table", name="Segments").locator("tbody td:nth-child(2)")
    expect(lost).to_contain_text(["31", "28", "24"])
    expect(page.get_by_role("status").filter(has_text="that match")).to_contain_text("of 4")

    what_if.edit(db, name, [SetValve(id="A-B@A", broken=True)])
    page.evaluate("dispatchEvent(new Event('focus'))")
    press(page, "Show the latest")
    expect(panel(page)).to_contain_text("This result is stale")
    press(page, "All analyses")
    press(page, "Runs")
    runs = page.get_by_role("list", name="Runs").get_by_role("listitem")
    expect(runs.filter(has_text="Pressures and flows")).to_contain_text("Pressure that delivers nothing: 5 m")
    choose(page, "Shut-off segments")
    press(page, "Run it again")
    expect(page.get_by_role("table", name="Segments")).to_be_visible()
    press(page, "All analyses")
    expect(runs.filter(has_text="Shut-off segments").locator(".badge")).to_have_text(["current", "stale"])


def test_a_form_takes_us_units_and_thousands_and_a_long_run_can_be_cancelled(visit, load, graphql):
    name = load(example("Net1", generate_valves="n-1"))
    page = visit(network=name, tab="analyses", analysis="earthquake")

    def sent():
        page.wait_for_url(re.compile("run="))
        return graphql("query($id: String!) { run(id: $id) { parameters } }", id=state(page, "run"))["run"][
            "parameters"
        ]

    trials = page.get_by_label("Trials").first
    trials.fill("1,5")
    assert "is not a number" in trials.evaluate("input => input.validationMessage")
    trials.fill("1.000")
    assert "can be read in two ways" in trials.evaluate("input => input.validationMessage")
    trials.fill("100,000")
    page.get_by_label("Ground acceleration").first.fill("0.3 0.5")
    page.get_by_label("Floor area of all buildings (ft²)").fill("1,000,000")
    expect(panel(page)).to_contain_text("model's own, or 14.22 psi.")
    press(page, "Run")
    assert [sent()[key] for key in ("trials", "pgaG", "floorAreaM2")] == [100_000, [0.3, 0.5], pytest.approx(92_903.04)]
    expect(page.get_by_role("status").filter(has_text=" of ")).to_be_visible()
    press(page, "Cancel")
    expect(panel(page)).to_contain_text("This run was cancelled")

    follow(page, network=name, tab="analyses", analysis="pipe-replacement")
    page.get_by_label("Budget").first.fill("1,000,000 2,000,000")
    page.get_by_label("Largest diameter (in)").first.fill("20")
    page.get_by_label("Cost (per ft)").fill("304.8")
    press(page, "Metric")
    expect(page.get_by_label("Largest diameter (mm)").first).to_have_value("508")
    expect(page.get_by_label("Cost (per m)")).to_have_value("1,000")
    press(page, "US")
    expect(page.get_by_label("Cost (per ft)")).to_have_value("304.8")
    # With no history of breaks there is no forecast to choose.
    expect(page.get_by_label("Break rates")).to_have_count(0)
    press(page, "Run")
    assert sent()["budget"] == [1_000_000, 2_000_000]
    assert sent()["cost"] == [{"diameter_mm": 508, "cost": 1000}]
    expect(panel(page)).to_contain_text("20 in: 305 per ft")
    press(page, "Change options")
    expect(page.get_by_label("Cost (per ft)")).to_have_value("304.8")


@pytest.mark.parametrize("device", [None, PHONE], ids=["desktop", "phone"])
def test_a_budget_is_spent_tried_and_seen_before_and_after(visit, load, graphql, device):
    pipes = [(pipe, "1000 150 120") for pipe in ("R-A", "A-B", f"B-{MARKUP}")]
    places = f"[COORDINATES]\nR 0 0\nA 10 0\nB 20 10\n{MARKUP} 30 0"
    name = load(build(pipes, ["R-A@R"], extra=places))
    page = visit(device, network=name, tab="plan")
    page.get_by_label("Budget").fill("1,000,000")
    press(page, "Make the plan")
    expect(headline(page)).to_contain_text("of the expected loss")
    expect(page.get_by_role("list", name="Actions")).to_contain_text(MARKUP)
    now, planned = panel(page).locator(".figures .value").all_inner_texts()
    assert float(planned) < float(now)
    assert accessibility_faults(settled(page)) == []

    press(page, "Try the plan")
    expect(headline(page)).to_contain_text(f"goes from {now} to {planned}")
    expect(page.locator(".pane-label")).to_have_text(["Before", "After"])
    expect(page.locator("#map").get_by_role("button", name=re.compile("^1: "))).to_be_attached()
    assert accessibility_faults(settled(page)) == []
    assert fits_the_width(page)
    assert page.locator("img").count() == 0
    assert graphql("query($n: String!) { network(name: $n) { revision } }", n=name)["network"]["revision"] == 1
    press(page, "Delete the fork")
    expect(page.get_by_role("heading", name="What a budget buys")).to_be_visible()
    assert [one for one in graphql("{ networks { forkOf } }")["networks"] if one["forkOf"] == name] == []


def test_a_closure_has_its_detour_and_a_footprint_is_drawn_or_dropped_in(visit, load, analyse, tmp_path):
    name = load(six_towns())
    # A link of this form names no tab. AC is 15 km long, and the way by B is 20.
    page = visit(network=name, road="AC", **{"from": "A", "to": "F"})
    expect(headline(page)).to_contain_text("The detour is 5 km longer.")
    expect(page.get_by_role("region", name="A route between two places")).to_contain_text("52 km")
    expect(page.locator("#legend")).to_contain_text("Detour")
    assert accessibility_faults(settled(page)) == []
    press(page, "Open all")
    expect(page.get_by_role("heading", name="Close a road")).to_be_visible()

    # Only the road CD crosses the middle of the map.
    def draw_round_the_middle(label):
        press(settled(page), label)
        page.get_by_role("group", name="Drawing an area").wait_for()
        box = page.locator("#map").bounding_box()
        for across, down in ((0.49, 0.3), (0.53, 0.3), (0.53, 0.7), (0.49, 0.7)):
            page.mouse.click(box["x"] + across * box["width"], box["y"] + down * box["height"])
        press(page, "Finish")

    draw_round_the_middle("Draw an area")
    expect(page.get_by_role("table", name="Closed roads").locator("tbody tr")).to_have_text(["CDno way round"])

    press(page, "Drop in a footprint")
    press(page, "Run")
    expect(page.get_by_role("alert")).to_contain_text("Draw the footprint first")
    draw_round_the_middle("Draw it on the map")
    expect(panel(page)).to_contain_text("The footprint is drawn.")
    press(page, "Run")
    expect(first_cells(panel(page).get_by_role("table"))).to_have_text(["CD"])

    press(page, "Change options")
    over_b = shapely.Point(EAST + 7000, NORTH + 7000).buffer(500)
    feature = {"type": "Feature", "properties": {"name": MARKUP}, "geometry": shapely.geometry.mapping(over_b)}
    crs = {"type": "name", "properties": {"name": "EPSG:32633"}}
    flood = json.dumps({"type": "FeatureCollection", "crs": crs, "features": [feature]})
    drop(page.locator(".drop"), {"flood.geojson": flood})
    expect(panel(page)).to_contain_text("flood.geojson has 1 area.")
    press(page, "Run")
    expect(headline(page)).to_contain_text("2 roads")
    page.get_by_label("Table", exact=True).select_option(label="Footprints")
    expect(panel(page).get_by_role("table")).to_contain_text(MARKUP)
    expect(page.locator("#legend")).to_contain_text("Footprint")

    raster = write_raster(tmp_path / "s.tif", [[0.2, 0.7]], cell=30_000, north=NORTH + 9000)
    analyse("landslide-susceptibility", name, raster=raster)
    analyse("percolation", name, random_runs=2)
    follow(page, network=name, tab="analyses", show="runs")
    choose(page, "Losing many roads")
    expect(page.locator("figure canvas").first).to_be_visible()
    press(page, "All analyses")
    choose(page, "Landslide map")
    expect(page.locator("#legend")).to_contain_text("Ground: very high")
