"""An operator's tasks in a real browser, on a village whose answers are worked out by hand."""

import csv
import io
import re
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest
from playwright.sync_api import expect

from cutset.api.app import create_app
from cutset.store import tokens
from support.browsing import accessibility_faults, panel, press, settled
from support.mapping import count, in_street, screen
from support.servers import served
from support.village import FORMULA, MARKUP, book, expect_answer, find, look_again, on_screen, rows, village

DRAINED = "d55e00"
CUT_OFF = "7b3294"
NEIGHBOUR = "0072b2"
NORTH = (["VN1", "VN2"], "3 customers (1 critical)")
NORTH_PAST_VN2 = (["VN1", "VS2"], "4 customers (2 critical)")
SOUTH_VALVES = ["VS1", "VS2", "VU"]


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return village(tmp_path_factory.mktemp("village"))


def download(page, label):
    with page.expect_download() as started:
        page.get_by_role("link", name=label, exact=True).click()
    return started.value.path().read_bytes()


def sign_in(page, secret):
    page.get_by_label("Access token").fill(secret)
    press(page, "Sign in")


def print_sheet(page):
    page.evaluate("void (window.print = () => document.body.classList.add('printed'))")
    press(page, "Print")
    page.wait_for_selector("body.printed")
    page.emulate_media(media="print")
    return page.locator("#sheet")


def test_from_a_click_on_a_pipe_to_the_notify_list_and_the_sheet(visit, load, tables):
    page = visit(network=load(tables), tab="shutoff")
    page.mouse.click(*on_screen(page, 200, 100))
    expect_answer(page, *NORTH)
    assert float(re.search(r"at=NORTH1%40([\d.]+)", page.url)[1]) == pytest.approx(200, abs=3)
    pixels = screen(page)
    painted = {DRAINED: (140, 100), CUT_OFF: (250, 190), NEIGHBOUR: (460, 0)}
    assert all(count(pixels, colour, on_screen(page, *place)) for colour, place in painted.items())
    expect(rows(page, "Optional valves")).to_have_text(["VL"])
    expect(rows(page, "Critical customers")).to_have_text(["Lane Dialysis Clinic"])
    expect(rows(page, "Hydrants")).to_have_text(["H1"])
    expect(page.get_by_role("list", name="Valves to open")).to_contain_text(re.compile("VT.*First close VL"))
    expect(page.get_by_role("list", name="Valves to close")).to_contain_text(f"150 mm · 21 turns · {MARKUP}")
    assert accessibility_faults(page) == []

    listed = csv.DictReader(io.StringIO(download(page, "CSV").decode("utf-8-sig")))
    assert [row["name"] for row in listed] == ["Lane Dialysis Clinic", "Zoë Müller", f"'{FORMULA}"]
    workbook = openpyxl.load_workbook(io.BytesIO(download(page, "People to notify (xlsx)")))
    assert [cell.data_type for row in workbook.active for cell in row if cell.value == FORMULA] == ["s"]

    page.get_by_role("button", name="Mark failed: VN2").press("Enter")
    expect(page.get_by_role("button", name="Undo: VN2")).to_be_focused()
    expect_answer(page, *NORTH_PAST_VN2)
    expect(page.locator(".tree .tree")).to_contain_text("VN2 fails")
    expect(page.locator(".alerts")).to_contain_text("If it does not stop the water, also close VS1, VU")

    sheet = print_sheet(page)
    expect(page.locator("#side")).to_be_hidden()
    expect(sheet).to_contain_text("Do not rely on: VN2")
    expect(sheet).to_contain_text("Critical customers: Lane Dialysis Clinic (no water); Hill Hospital (no water)")
    first = sheet.get_by_role("table", name="Valves to close").locator("tbody tr").first
    expect(first).to_contain_text(re.compile(r"VN1.*Outside the bakery.*36\.145169, -86\.998888.*150 mm19"))
    expect(first.locator(".tick-box")).to_have_count(2)
    expect(sheet.get_by_role("table", name="Customers")).to_contain_text(f"{FORMULA}{MARKUP}555 0102")
    expect(sheet.locator("figcaption")).to_contain_text(re.compile("Drained.*Valve to close"))
    assert page.locator("img").evaluate_all("all => all.map(one => one.alt)") == ["The valves on the map"]
    page.emulate_media(media="screen")
    page.go_back()
    expect_answer(page, *NORTH)


def test_search_finds_ids_addresses_customers_and_coordinates_and_an_old_link_opens(visit, load, tables, analyse):
    name = load(tables)
    analyse("hydraulics", name, duration_h=2)
    page = visit(network=name, pipe="LANE", failed="VN2", service="1")
    expect_answer(page, *NORTH_PAST_VN2)
    expect(panel(page)).to_contain_text("3 nodes would get less than asked")
    expect(page.locator("#legend")).to_contain_text("Nothing")
    press(page, "Clear")

    box = settled(page).get_by_role("combobox", name="Find by")
    box.fill("hill")
    expect(page.get_by_role("listbox").get_by_role("option")).to_contain_text(["HILL", "Hill Hospital"])
    assert accessibility_faults(page) == []
    box.press("ArrowDown")
    box.press("Enter")
    expect(panel(page).get_by_role("heading", level=2)).to_have_text("Hill Hospital")
    find(page, "12 mill street")
    press(page, "Shut off its main, NORTH1")
    expect_answer(page, *NORTH)

    longitude, latitude = in_street(200, -110)
    find(page, f"{latitude:.7f}, {longitude:.7f}")
    expect(panel(page)).to_contain_text("The nearest pipe is SOUTH1, 10 m away")
    press(page, "Shut off SOUTH1 here")
    expect_answer(page, SOUTH_VALVES, "1 customer")
    expect(panel(page).locator(".headline")).to_contain_text("Left on tanks: 1 customer.")
    expect(page.get_by_role("list", name="Tanks")).to_contain_text("About 10.9 hours left")

    find(page, "U")
    expect(panel(page).get_by_role("heading", level=2)).to_have_text("Junction U")
    expect(panel(page).locator("figcaption").first).to_have_text("Pressure (m)")


def test_a_shutoff_goes_from_planned_to_done_and_others_reckon_with_it(visit, load, tables, graphql):
    name = load(tables)
    page = visit({"timezone_id": "Asia/Tokyo"}, network=name, tab="shutoff")
    page.mouse.click(*on_screen(page, 200, 100))
    title = f"Renew {MARKUP}"
    press(page, "Save…")
    page.get_by_label("What the work is").fill(title)
    page.get_by_label("From", exact=True).fill("2099-03-04T09:00")
    expect(panel(page)).to_contain_text("Give an end that is after the start")
    page.get_by_label("Until").fill("2099-03-04T13:00")
    expect(panel(page)).to_contain_text("It clashes with no other")
    assert accessibility_faults(page) == []
    press(page, "Save")
    expect(panel(page).locator(".heading")).to_contain_text(f"{title}Planned")
    (saved,) = graphql("query($n: String!) { plannedShutoffs(network: $n) { startsAt } }", n=name)["plannedShutoffs"]
    assert datetime.fromisoformat(saved["startsAt"]) == datetime(2099, 3, 4, tzinfo=UTC)
    press(page, "Start")
    press(page, "Mark as in progress")
    expect(panel(page).locator(".heading")).to_contain_text("In progress")

    # With the north main shut, the south main alone feeds the hospital.
    find(page, "quay")
    press(page, "Shut off its main, SOUTH1")
    expect_answer(page, SOUTH_VALVES, "2 customers (1 critical)")
    expect(page.locator(".alerts")).to_contain_text("Clash: 1 customer (1 critical) would lose water only because")
    assert accessibility_faults(page) == []
    press(page, "Leave them out, to plan ahead")
    expect_answer(page, SOUTH_VALVES, "1 customer")
    press(page, "Count them")
    expect_answer(page, SOUTH_VALVES, "2 customers (1 critical)")
    press(page, "Save…")
    page.get_by_label("The valves are being closed now").check()
    expect(page.get_by_role("form")).to_contain_text(f"Clash with “{title}”")
    press(page, "Save as in progress")
    expect(panel(page).locator(".heading")).to_contain_text("In progress")
    press(page, "Clear")
    expect(page.get_by_role("list", name="Shut-offs")).to_contain_text(f"Clashes with “{title}”: also 1 customer")
    assert count(screen(page), "5b4636", on_screen(page, 470, 0), reach=10), "the hospital's main is drawn as out"
    find(page, "hospital 1")
    expect(panel(page)).to_contain_text(re.compile("Without water now for .* and “Work on SOUTH1” together"))

    # Work on the hospital's own main stands behind VN2 as well, so the first crew must not open that.
    press(page, "Show the shut-off")
    expect(panel(page).locator(".heading")).to_contain_text(title)
    book(graphql, name, "HILL", timedelta(hours=-1), "IN_PROGRESS")
    look_again(page)
    press(page, "Work it out again")
    press(page, "Finish")
    question = page.get_by_role("group", name="Finish this shut-off?")
    expect(question).to_contain_text("Leave VN2 shut. “HILL” relies on it.Open again: VN1")
    press(page, "Mark as done")
    expect(panel(page)).to_contain_text("Leave VN2 shut: “HILL” is still under way.This shut-off is done")
    assert page.locator("img").count() == 0


def test_only_a_token_that_may_records_a_broken_valve(db, pool, visit, load, tables, cypher):
    name = load(tables)
    try:
        screen_token = tokens.create(db, "screen", tokens.Role.READ)
        desk_token = tokens.create(db, "desk", tokens.Role.ANALYSE, report_valves=True, personal_data=True)
        with served(create_app(db, pool)) as address:
            page = visit(at=address, network=name, pipe="LANE")
            sign_in(page, screen_token)
            expect_answer(page, *NORTH)
            expect(rows(page, "Critical customers")).to_have_text(["C3"])
            expect(page.get_by_role("button", name="Save…")).to_have_count(0)
            page.mouse.click(*on_screen(page, 400, 50))
            expect(panel(page)).to_contain_text("Your token may not record broken valves")
            assert "failed" not in page.url

            page.context.clear_cookies()
            page.reload()
            sign_in(page, desk_token)
            page.get_by_label("What is wrong with it?").fill(f"Spindle {MARKUP}")
            assert accessibility_faults(settled(page)) == []
            press(page, "Record as broken")
            expect(panel(page)).to_contain_text("Recorded as broken by token:desk")
            find(page, "mill 12")
            press(page, "Shut off its main, NORTH1")
            expect_answer(page, *NORTH_PAST_VN2)
            expect(page.get_by_role("list", name="Failed valves")).to_contain_text(f"broken: Spindle {MARKUP}")
            rows(page, "Failed valves").click()
            press(page, "Record as working")
            expect(page.get_by_role("form", name="Record as broken")).to_be_visible()
            press(page, "Back to the shut-off")
            expect_answer(page, *NORTH)
    finally:
        cypher("MATCH (t:Token) DELETE t")
