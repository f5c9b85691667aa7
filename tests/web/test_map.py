"""The map itself: what it paints where, its legend, its base maps, and "where am I"."""

import math
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from cutset.api.app import create_app
from cutset.settings import ApiSettings
from support.base_maps import tile_server, write_raster_archive, write_vector_archive
from support.browsing import PHONE, accessibility_faults, panel, press, settled
from support.mapping import count, in_plane, in_street, pixel, screen, street, view
from support.networks import build
from support.servers import served, wait_for

DARKEST = "440154"
LIGHTEST = "d8c72b"
PAPER = "f7f8fa"


@pytest.fixture(scope="module")
def name(load):
    return load(street())


def at(page, x, y):
    return pixel(page, *in_street(x, y))


def ground(page, x, y):
    """The colour at a point beside the street."""
    across, down = map(round, at(page, x, y))
    return bytes(screen(page)[down, across].tolist()).hex()


def test_colours_symbols_and_picks_lie_where_their_assets_do(visit, name):
    page = visit(network=name, tab="map", colour="link.diameterMm", units="us")
    legend = page.locator("#legend")
    expect(legend.locator("summary")).to_have_text("Diameter (in)")
    symbols = ["Source", "Tank", "Pump", "Critical customer", "Valve", "Hydrant"]
    expect(legend.get_by_role("listitem")).to_have_text(["12", "6", "4", *symbols])
    pixels = screen(page)
    assert count(pixels, DARKEST, at(page, 160, 0)) > 40
    assert count(pixels, DARKEST, at(page, 150, 50)) == 0
    assert count(pixels, "0b5c9e", at(page, 50, 0)) > 20
    assert accessibility_faults(page) == []

    page.mouse.move(*at(page, 160, 0))
    expect(page.locator(".map-hover")).to_have_text("A-B12 in")
    for place, space, asset in [((225, 100), "hydrant", "H1"), ((200, 50), "mark", "V1"), ((160, 0), "link", "A-B")]:
        page.mouse.click(*at(page, *place))
        expect(panel(page).get_by_role("heading", level=2)).to_contain_text(asset)
        assert f"space={space}" in page.url

    before = view(page)
    page.locator("#map canvas[tabindex]").focus()
    page.keyboard.press("ArrowRight")
    wait_for(lambda: view(page)[0] > before[0], 30)
    press(page, "Zoom in")
    wait_for(lambda: view(page)[2] == pytest.approx(before[2] + 1), 30)
    assert count(screen(page), "ffe600", at(page, 200, 75)) > 20


def test_a_crowd_of_links_is_painted_in_its_colours_and_a_plane_has_no_base_map(visit, load):
    """Two pipes of 4,000 pieces each, which is enough to be drawn straight into pixels."""
    crowd = build([("R-A", "100 400 120"), ("A-B", "100 100 120")], extra="[COORDINATES]\nR 0 0\nA 40 0\nB 40 30")
    steps = [step / 4000 for step in range(1, 4000)]
    links = crowd.links.assign(
        vertices_x=[[40 * step for step in steps], [40.0] * len(steps)],
        vertices_y=[[0.0] * len(steps), [30 * step for step in steps]],
    )
    page = visit(network=load(replace(crowd, links=links)), tab="map", colour="link.diameterMm")
    pixels = screen(page)
    assert count(pixels, DARKEST, in_plane(page, crowd, 20, 0)) > 40
    assert count(pixels, LIGHTEST, in_plane(page, crowd, 40, 15), reach=2) >= 5
    assert count(pixels, PAPER, in_plane(page, crowd, 20, 15)) == 13 * 13
    for control in ("Base map", "Where am I"):
        expect(page.get_by_role("button", name=control)).to_have_count(0)


def test_no_tile_is_asked_for_until_the_base_map_is_chosen_and_the_choice_is_kept(db, pool, visit, name):
    with tile_server("black") as (tiles, asked):
        settings = ApiSettings(base_map=tiles, base_map_credit="<b>Test</b> tiles")
        with served(create_app(db, pool, settings)) as address:
            page = visit(at=address, network=name, tab="map")
            button = page.get_by_role("button", name="Base map")
            expect(button).to_have_accessible_description(re.compile(r"from 127\.0\.0\.1:\d+, which learns"))
            assert ground(page, 300, 0) == PAPER
            assert asked == []
            button.click()
            expect(page.locator(".map-credit")).to_have_text("<b>Test</b> tiles")
            page.reload()
            wait_for(lambda: ground(page, 300, 0) < "80", 30)
            # The street lies at 87° west, in the column that holds that longitude.
            zoom = round(view(page)[2] + 1)
            assert any(path.startswith(f"/tile/{zoom}/{math.floor(2**zoom * 93.002 / 360)}/") for path in asked)
            button.click()
            wait_for(lambda: ground(page, 300, 0) == PAPER, 30)
            assert page.evaluate("localStorage.getItem('cutset.baseMap')") is None


@pytest.mark.parametrize("kind", ["vector", "raster"])
def test_a_pmtiles_file_is_drawn_without_any_other_server(db, pool, visit, name, tmp_path, kind):
    path = tmp_path / "base.pmtiles"
    if kind == "vector":
        write_vector_archive(path, (*in_street(250, -50), *in_street(350, 50)))
    else:
        write_raster_archive(path, "black", credit="<a href='x'>Test survey</a>")
    with served(create_app(db, pool, ApiSettings(base_map_file=path))) as address:
        page = settled(visit(at=address, network=name, tab="map"))
        press(page, "Base map")
        wait_for(lambda: ground(page, 300, 0) != PAPER, 30)
        if kind == "vector":
            assert [ground(page, 300, 0), ground(page, 100, 60)] == ["cfe2f0", PAPER]
        else:
            expect(page.locator(".map-credit")).to_have_text("Test survey")


def test_a_phone_shows_where_its_user_is_and_has_large_controls(visit, name):
    page = settled(visit(PHONE, network=name, tab="map"))
    expect(page.locator("#legend details")).not_to_have_attribute("open", "")
    for control in page.locator(".map-button:visible, #legend summary").all():
        assert control.bounding_box()["height"] >= 44
    page.context.grant_permissions([])
    press(page, "Where am I")
    expect(page.locator(".map-message")).to_contain_text("may not share your position")

    longitude, latitude = in_street(600, 300)
    page.context.grant_permissions(["geolocation"])
    page.context.set_geolocation({"longitude": longitude, "latitude": latitude, "accuracy": 10})
    press(page, "Where am I")
    dot = page.get_by_role("img", name="You are here")
    expect(dot).to_be_in_viewport()
    box = dot.bounding_box()
    assert (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) == pytest.approx(at(page, 600, 300), abs=1)
    assert box["y"] + box["height"] < page.locator("#side").bounding_box()["y"]
    press(page, "Where am I")
    expect(dot).to_have_count(0)
