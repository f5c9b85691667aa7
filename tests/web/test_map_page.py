"""The map page in a real browser, against the real service."""

import re

import pytest
import rasterio
from playwright.sync_api import expect

from cutset.api.app import create_app
from cutset.services import what_if
from cutset.settings import ApiSettings
from cutset.store import tokens
from cutset.water.what_if.edits import SetValve
from support.browsing import panel, press, settled
from support.networks import build, example, inp_text, town
from support.roads import NORTH, six_towns, write_raster
from support.servers import receiver, served, wait_for

MARKUP = "<img/src=x/onerror=alert(1)>"


@pytest.fixture(scope="module")
def name(load):
    return load(town())


def in_town(page, x, y):
    """The pixel of a point of `town`, whose reservoir is at 0, 0 and whose middle, at 20, 5, is that of the map."""
    (rx, ry), (cx, _) = (
        (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        for box in (page.locator(selector).bounding_box() for selector in ("#map .reservoir", "#map"))
    )
    return rx + x * (cx - rx) / 20, ry - y * (cx - rx) / 20


def painted(page, colour):
    """Whether the map shows this colour anywhere."""
    with rasterio.MemoryFile(
        settled(page).screenshot(clip=page.locator("#map").bounding_box(), style="#legend{display:none}")
    ) as file:
        pixels = file.open().read()[:3].reshape(3, -1).T
    return (pixels == tuple(bytes.fromhex(colour))).all(axis=1).sum() > 20


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_a_click_on_a_pipe_shows_the_shutoff_and_a_failed_valve_grows_it(visit, name):
    page = settled(visit(network=name))
    expect(page.locator("#legend")).to_contain_text("drawn in the network's own plane")
    page.mouse.click(*in_town(page, 20, 5))
    expect(panel(page)).to_contain_text("Close 2 valves.")
    assert [painted(page, colour) for colour in ("d55e00", "7b3294", "0072b2")] == [True, False, True]
    press(page, "Valve B-C@C")
    expect(panel(page)).to_contain_text("Without water: 28 L/s")
    expect(page.locator(".tree .tree")).to_contain_text("B-C@C fails")
    assert painted(page, "7b3294")
    press(page, "Show supply")
    expect(panel(page)).to_contain_text("3 nodes would get less than asked")
    expect(page.locator("#legend")).to_contain_text("Nothing")

    page.reload()
    page.evaluate("window.print = () => document.body.classList.add('printed')")
    expect(page.get_by_role("button", name="Show supply")).to_have_attribute("aria-pressed", "true")
    press(page, "Print")
    page.wait_for_selector("body.printed")
    page.emulate_media(media="print")
    expect(page.locator("#sheet tbody tr").first).to_contain_text("A-C@C")
    expect(page.locator("#sheet")).to_contain_text("Do not rely on: B-C@C")
    expect(page.locator("#side")).to_be_hidden()
    page.emulate_media(media="screen")
    page.go_back()
    page.go_back()
    expect(panel(page)).to_contain_text("Close 2 valves.")


def test_it_works_by_keyboard_alone_and_an_id_stays_text(visit, load):
    pipe = f"A-{MARKUP}"
    page = settled(visit(network=load(build(["R-A", pipe], [f"{pipe}@A", "R-A@R"]), f"<b>{MARKUP}")))
    expect(page.locator("#legend")).to_contain_text("has no coordinates")
    for key in ("Tab", "Tab", *"a-<", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", name=f"Shut-off for {pipe}")).to_be_visible()
    settled(page).get_by_role("button", name=f"Mark failed: {pipe}@A").focus()
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name=f"Undo: {pipe}@A")).to_be_focused()
    press(page, "Clear")
    press(page, "Whole network")
    settled(page).locator("canvas").focus()
    page.keyboard.press("Enter")
    expect(panel(page)).to_contain_text("Shut-off for")
    assert page.locator("img").count() == 0


def test_a_tablet_gets_the_map_above_the_panel_and_a_tap_works(visit, name):
    page = settled(visit({"viewport": {"width": 768, "height": 1024}, "has_touch": True}, network=name))
    assert page.locator("#map").bounding_box()["y"] < panel(page).bounding_box()["y"]
    page.touchscreen.tap(*in_town(page, 35, 0))
    expect(panel(page)).to_contain_text("Shut-off for D-E")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_an_analysis_from_its_form_to_its_table_map_download_and_series(visit, load):
    page = visit(network=load(town()), tab="analyses")
    page.get_by_label("Analysis", exact=True).select_option("hydraulics")
    page.get_by_label("Min pressure (m)").fill("30")
    press(page, "Run")
    expect(page.get_by_role("alert")).to_contain_text("must be at least 0.1 above")
    page.get_by_label("Min pressure (m)").fill("0")
    press(page, "Run")
    table = page.get_by_role("table", name="Nodes")
    table.get_by_role("button", name="Min pressure (m)").click()
    expect(table.locator("tbody tr").first).to_contain_text("A")
    expect(page.locator("#legend summary")).to_have_text("Min pressure (m)")
    expect(page.locator("figure canvas")).to_have_count(2)
    with page.expect_download() as download:
        page.get_by_role("link", name="csv").click()
    assert download.value.path().read_text("utf-8-sig").startswith("node,min_pressure_m")
    table.get_by_role("button", name="E", exact=True).click()
    press(page, "Map")
    expect(panel(page)).to_contain_text("Junction E")
    expect(page.locator("figcaption").first).to_have_text("Pressure (m)")
    page.get_by_label("Colour by").select_option("link.maxFlowLps")
    expect(page.locator("#legend summary")).to_have_text("Max flow (L/s)")
    press(page, "Segment graph")
    expect(page.locator("#legend")).to_contain_text("Critical: closing it cuts off others")


def test_a_long_run_shows_its_progress_and_can_be_cancelled(visit, load):
    page = visit(network=load(example("Net1")), tab="analyses", analysis="earthquake")
    page.locator("form details summary").click()
    page.get_by_label("PGA (g)").first.fill("0.3 0.5")
    page.get_by_label("Trials", exact=False).first.fill("100000")
    press(page, "Run")
    expect(page.get_by_role("status").filter(has_text=" of ")).to_be_visible()
    press(page, "Cancel")
    expect(panel(page)).to_contain_text("This run was cancelled")


def test_a_valve_on_a_fork_before_and_after(visit, name, graphql):
    page = visit(network=name, tab="what-if", pipe="C-D")
    press(page, "Place a valve at D")
    expect(page.get_by_role("row", name="Segments")).to_have_text(re.compile(r"Segments\s*2\s*3"))
    press(page, "Before")
    expect(page.locator("#legend summary")).to_have_text("Before")
    assert graphql("query($n: String!) { network(name: $n) { revision } }", n=name)["network"]["revision"] == 1
    press(page, "Delete the fork")
    expect(page.get_by_role("columnheader", name="Now")).to_be_visible()


def test_dropped_files_load_and_their_report_is_shown(visit):
    page = visit(network="nowhere")
    expect(panel(page)).to_contain_text("There is no network named nowhere")
    drop = """files => { const dataTransfer = new DataTransfer();
        for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
        document.querySelector('.drop').dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true})) }"""
    page.evaluate(drop, [["dropped.inp", "[PIPES]\nP A B"], ["valves.csv", "link,node\nA-B,A\nA-B,R"]])
    press(page, "Load")
    expect(page.get_by_role("alert")).to_contain_text("inp line 2")
    page.evaluate(drop, [["dropped.inp", inp_text(["R-A", "A-B"])]])
    page.get_by_label("Replace a network").check()
    press(page, "Load")
    expect(page.get_by_role("region", name="Load report")).to_contain_text(
        "valves.csv row 3: pipe 'A-B' does not touch node 'R'"
    )


def test_stale_and_failed_states_say_what_to_do(db, visit, load, analyse):
    analyse("valve-connectivity", name := load(town()))
    page = settled(visit(network=name, tab="analyses"))
    what_if.edit(db, name, [SetValve(id="R-A@R", broken=True)])
    page.evaluate("dispatchEvent(new Event('focus'))")
    press(page, "Show the latest")
    expect(page.get_by_role("table", name="Runs")).to_contain_text("stale")
    press(page, "Valve connectivity")
    expect(page.get_by_role("button", name="Run it again")).to_be_visible()
    page.context.set_offline(True)
    press(page, "Map")
    expect(page.get_by_role("alert")).to_contain_text("Check that `cutset serve` is running")
    page.context.set_offline(False)
    press(page, "Try again")
    expect(panel(page)).to_contain_text("Revision 2")


def test_roads_with_their_raster_curves_closures_and_a_base_map_behind_a_sign_in(
    db, pool, visit, load, analyse, cypher, tmp_path
):
    name = load(six_towns())
    analyse(
        "landslide-susceptibility",
        name,
        raster=write_raster(tmp_path / "s.tif", [[0.2, 0.7]], cell=30_000, north=NORTH + 9000),
    )
    analyse("percolation", name, random_runs=2)
    try:
        secret = tokens.create(db, "screen", tokens.Role.READ)
        with (
            receiver() as (tiles, requests),
            served(create_app(db, pool, ApiSettings(base_map=tiles + "/tile/{z}/{x}/{y}"))) as at,
        ):
            page = visit(at=at, network=name, road="AC", **{"from": "A", "to": "F"})
            page.get_by_label("Access token").fill(secret)
            press(page, "Sign in")
            expect(page.get_by_role("table", name="Closed roads")).to_contain_text("5 km more")
            expect(panel(page)).to_contain_text("52 km")
            wait_for(lambda: page.wait_for_timeout(50) or requests, 30)
            press(page, "Analyses")
            press(page, "Percolation")
            expect(page.locator("figure canvas")).to_have_count(3)
            press(page, "← All analyses")
            press(page, "Landslide susceptibility")
            expect(page.locator("#legend")).to_contain_text("Ground: very high")
            press(page, "Load")
            expect(panel(page)).to_contain_text("needs a token with the role admin")
    finally:
        cypher("MATCH (t:Token) DELETE t")


def test_graphiql_works_without_the_internet(visit, name):
    page = visit(path="/graphql")
    page.locator(".graphiql-execute-button").click()
    expect(page.locator(".result-window")).to_contain_text("revision")
