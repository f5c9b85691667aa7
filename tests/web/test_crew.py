"""A crew's shut-off on a phone, in a real browser."""

import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from support.browsing import PHONE, accessibility_faults, panel, press, settled
from support.mapping import in_street
from support.village import book, expect_answer, look_again, on_screen, rows, village

SOUTH_VALVES = {"VS1": (100, -50), "VS2": (400, -50), "VU": (250, -150)}
FINGER_PX = 44


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return village(tmp_path_factory.mktemp("village"))


def test_the_valves_are_in_view_and_stay_when_the_connection_is_lost(visit, load, tables, graphql):
    name = load(tables)
    page = visit(PHONE | {"reduced_motion": "reduce"}, network=name, tab="shutoff")
    page.touchscreen.tap(*on_screen(page, 200, -100))
    expect_answer(page, list(SOUTH_VALVES), "1 customer")
    sheet_top = page.locator("#side").bounding_box()["y"]
    map_top = page.locator("#map").bounding_box()["y"]
    assert sheet_top - map_top > PHONE["viewport"]["height"] / 2
    for valve, place in SOUTH_VALVES.items():
        link = page.get_by_role("link", name=f"Navigate to {valve}")
        expect(link).to_be_in_viewport(ratio=1)
        assert min(link.bounding_box()["width"], link.bounding_box()["height"]) >= FINGER_PX
        latitude, longitude = map(float, re.match(r"geo:([-\d.]+),([-\d.]+)", link.get_attribute("href")).groups())
        assert (longitude, latitude) == pytest.approx(in_street(*place), abs=1e-6)
        assert map_top < on_screen(page, *place)[1] < sheet_top
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert accessibility_faults(page) == []

    # Work that changes nothing here appears on the map, and does not interrupt the crew.
    book(graphql, name, "NORTH1", timedelta(days=2))
    look_again(page)
    expect(page.locator("#legend")).to_contain_text("Planned shut-off")
    expect(panel(page)).not_to_contain_text("Out of date")

    page.evaluate("void (Date.now = (now => () => now() + 25 * 60_000)(Date.now))")
    settled(page).context.set_offline(True)
    expect(page.locator("#banner")).to_contain_text(re.compile("No connection. This answer is from .*25 minutes ago"))
    page.locator("#handle").tap()
    press(page, "Mark failed: VS1")
    expect(page.locator("#banner")).to_contain_text("It does not show your last request")
    expect_answer(page, list(SOUTH_VALVES), "1 customer")
    assert accessibility_faults(page) == []
    press(page, "Drop request")

    # Meanwhile the north main is shut, which leaves the hospital to this one.
    book(graphql, name, "NORTH2", timedelta(hours=-1), "IN_PROGRESS")
    page.context.set_offline(False)
    expect(panel(page).get_by_role("alert")).to_contain_text(re.compile(r"Out of date.*2 customers \(1 critical\)"))
    expect(page.locator(".shutoff")).to_have_attribute("inert", "")
    press(page, "Work it out again")
    expect_answer(page, list(SOUTH_VALVES), "2 customers (1 critical)")


def test_what_a_crew_finds_at_the_valves_is_kept_for_everyone(visit, load, tables, graphql):
    name = load(tables)
    job = book(graphql, name, "NORTH1", timedelta(hours=-1), "IN_PROGRESS")

    def stored():
        query = "query($id: String!) { plannedShutoff(id: $id) { closedValveIds openedValveIds } }"
        return tuple(graphql(query, id=job)["plannedShutoff"].values())

    iphone = {"user_agent": "Mozilla/5.0 (iPhone)", "reduced_motion": "reduce"}
    page = visit(PHONE | iphone, network=name, job=job)
    expect_answer(page, ["VN1", "VN2"], "3 customers (1 critical)")
    expect(page.get_by_role("link", name="Navigate to VN1")).to_have_attribute("href", re.compile(r"maps://\?daddr=36"))
    rows(page, "Valves to close").last.tap()
    expect(panel(page)).to_contain_text("It counts as shut for “NORTH1”")
    assert accessibility_faults(settled(page)) == []
    page.context.set_offline(True)
    press(page, "Mark failed: VN2")
    expect(page.locator("#banner")).to_contain_text("which is waiting")
    page.context.set_offline(False)
    expect_answer(page, ["VN1", "VS2"], "4 customers (2 critical)")
    expect(panel(page)).to_contain_text("Only this device knows that VN2 failed")
    expect(rows(page, "Valves to close").first).to_be_in_viewport()
    press(page, "Save it for everyone")
    expect(panel(page)).not_to_contain_text("Only this device")
    assert stored() == (["VN1", "VS2"], [])
    press(page, "Undo: VN2")
    expect(panel(page)).to_contain_text("First open any that were closed")
    press(page, "It holds")
    expect_answer(page, ["VN1", "VN2"], "3 customers (1 critical)")

    # The lane can be fed from the hospital's main, but then VL must hold that water back.
    press(page, "Mark opened: VT")
    expect_answer(page, ["VL", "VN1", "VN2"], "2 customers")
    assert stored() == (["VL", "VN1", "VN2"], ["VT"])
    press(page, "Finish")
    expect(panel(page)).to_contain_text("Open again: VL, VN1, VN2Then close again: VT")
