"""The map page in headless Chromium: `python benchmarks/page.py [--million] [--keep FOLDER]`.

Each time runs from the request, or the click, until the page says that the map is on the screen. A screenshot then
checks that it is, and that it has changed.
"""

import argparse
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np
from playwright.sync_api import Browser, Page

from common import fresh_database, loaded, verdict
from cutset.services.loading import load_any
from cutset.settings import Settings
from cutset.store.connect import open_database
from cutset.store.database import Database
from cutset.store.embedded.server import EmbeddedServer
from cutset.store.networks import list_networks
from cutset_loaders.report import Report
from grids import grid_network

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.browsing import chromium, open_tab, press
from support.mapping import screen
from support.servers import serving

GRIDS = {"grid": 100_000, "million": 1_000_000}
VISITS = 6
LONGEST_WAIT_MS = 1_200_000
MAP_AREA = np.s_[60:820, 520:1360]
LEAST_PIXELS = 1000
COLOURINGS = ("segment.lostDemandLps", "link.diameterMm", "node.demandLps")
# Playwright's own wait looks only twice a second, which is longer than most of these times.
DRAWN = """() => new Promise((resolve) => {
    const look = () => document.querySelector('body:has(#panel[aria-busy="false"]) #map[data-drawn]') && resolve();
    new MutationObserver(look).observe(document, { attributes: true, subtree: true });
    look();
})"""


def timed(tab: Page, act: Callable[[], object]) -> float:
    """The seconds until the map shows what an action asked for."""
    before = screen(tab)[MAP_AREA] if tab.url != "about:blank" else None
    started = time.perf_counter()
    act()
    tab.evaluate(DRAWN)
    elapsed = time.perf_counter() - started
    after = screen(tab)[MAP_AREA]
    changed = (after != (after[0, 0] if before is None else before)).any(axis=2).sum()
    if changed < LEAST_PIXELS or any(tab.get_by_role("alert").all_inner_texts()):
        raise SystemExit(f"the map did not draw what was asked for, at {tab.url}")
    return elapsed


def opened(browser: Browser, address: str, name: str) -> tuple[float, Page]:
    """Opens a network in a browser context of its own, whose cache is empty."""
    tab = browser.new_page(viewport={"width": 1360, "height": 820})
    tab.set_default_timeout(LONGEST_WAIT_MS)
    return timed(tab, lambda: tab.goto(f"{address}/?network={name}")), tab


def visits(browser: Browser, address: str, names: list[str]) -> dict[str, tuple[float, float]]:
    """Each network's first drawing, and the median of the later ones. They take turns, to meet the same load."""
    taken: dict[str, list[float]] = {name: [] for name in names}
    for _ in range(VISITS):
        for name in names:
            elapsed, tab = opened(browser, address, name)
            taken[name].append(elapsed)
            tab.close()
    times = {name: (first, statistics.median(later)) for name, (first, *later) in taken.items()}
    for name, (first, later) in times.items():
        print(f"{name}: first visitor {first:.2f} s, later ones {later:.2f} s", flush=True)
    return times


def drag(tab: Page) -> None:
    tab.mouse.move(900, 400)
    tab.mouse.down()
    tab.mouse.move(1000, 460, steps=5)
    tab.mouse.up()


def search(tab: Page, text: str) -> None:
    tab.get_by_role("combobox", name="Find by").fill(text)
    tab.get_by_role("option", name=text).first.click()


def tasks(browser: Browser, address: str, name: str) -> dict[str, float]:
    """The time of each thing that a user does with a grid."""
    _, tab = opened(browser, address, name)
    times = {}

    def do(what: str, act: Callable[[], object]) -> None:
        times[what] = timed(tab, act)
        print(f"  {name}, {what}: {times[what]:.2f} s", flush=True)

    open_tab(tab, "Shut-off")
    do("a drag of five steps", lambda: drag(tab))
    do("zooming in", lambda: press(tab, "Zoom in"))
    do("a click on a pipe, and its shut-off", lambda: tab.mouse.click(880, 420))
    do("a search, and its shut-off", lambda: search(tab, "P77777"))
    do("the map tab", lambda: open_tab(tab, "Map"))
    do("the whole network", lambda: press(tab, "Whole network"))
    for prefix in ("colour by", "again by"):
        for colour in COLOURINGS:
            do(f"{prefix} {colour}", lambda colour=colour: tab.get_by_label("Colour by").select_option(colour))
    tab.close()
    return times


def measure(settings: Settings, db: Database, grid: str = "grid") -> None:
    names = ["Net1", "Net3", "b-city", grid] if grid == "grid" else ["Net1", "Net3", grid]
    for name in set(names) - {info.name for info in list_networks(db)}:
        if name in GRIDS:
            load_any(db, name, grid_network(GRIDS[name]), Report())
        else:
            loaded(db, name)
    with serving(os.environ | {"CUTSET_HOME": str(settings.home)}) as (_, address), chromium() as browser:
        httpx.get(f"{address}/ready", timeout=60, trust_env=False).raise_for_status()
        times = visits(browser, address, names)
        taken = tasks(browser, address, grid)
    if grid != "grid":
        return
    net3_first, net3 = times["Net3"]
    verdict("B-city / Net3, first visitor", times["b-city"][0] / net3_first, at_most=3)
    verdict("B-city / Net3, later ones", times["b-city"][1] / net3, at_most=3)
    verdict("100,000 links / Net3, later ones", times[grid][1] / net3, at_most=2)
    for colour in COLOURINGS:
        verdict(f"recolouring by {colour} / Net3's first drawing", taken[f"colour by {colour}"] / net3, at_most=0.5)


@contextmanager
def kept_database(home: Path) -> Iterator[tuple[Settings, Database]]:
    settings = replace(Settings.from_environment(), home=home.resolve(), server=None)
    try:
        with closing(open_database(settings)) as db:
            yield settings, db
    finally:
        EmbeddedServer(settings).stop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--million", action="store_true", help="use a grid of a million links, and not of 100,000")
    parser.add_argument("--keep", type=Path, help="a data folder in which the networks stay for the next time")
    arguments = parser.parse_args()
    with kept_database(arguments.keep) if arguments.keep else fresh_database() as fresh:
        measure(*fresh, "million" if arguments.million else "grid")
