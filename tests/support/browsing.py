"""A headless Chromium, for tests and benchmarks of the map page."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

from playwright.sync_api import sync_playwright

PROGRAM = os.environ.get("CUTSET_TEST_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable"))), None
)
DESKTOP = {"viewport": {"width": 1200, "height": 700}, "reduced_motion": "reduce"}
PHONE = {"viewport": {"width": 390, "height": 664}, "has_touch": True, "is_mobile": True}
AXE = Path(__file__).parents[2] / "service" / "web" / "node_modules" / "axe-core" / "axe.min.js"
WCAG_AA = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]


@contextmanager
def chromium():
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=PROGRAM, args=["--enable-unsafe-swiftshader", "--disable-quic"]
        )
        try:
            yield browser
        finally:
            browser.close()


def settled(page):
    """Waits until the panel is filled and the map has drawn it."""
    page.wait_for_selector('body:has(#panel[aria-busy="false"]) #map[data-drawn]')
    return page


def follow(page, **query):
    """Goes to a link as Forward would, which is much quicker than loading the page again."""
    script = "query => { history.pushState(null, '', query); dispatchEvent(new Event('popstate')) }"
    page.evaluate(script, f"?{urlencode(query, doseq=True)}")
    return page


def panel(page):
    return page.locator("#panel")


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def open_tab(page, title):
    page.get_by_role("navigation").get_by_role("button", name=title, exact=True).click()


def accessibility_faults(page):
    """What axe-core finds against WCAG 2.2 at levels A and AA, on the page as it stands."""
    if not page.evaluate("'axe' in window"):
        # The page's content policy would refuse a script element.
        page.evaluate(AXE.read_text("utf-8") + ";0")
    options = {"runOnly": WCAG_AA, "resultTypes": ["violations"]}
    violations = page.evaluate("async options => (await axe.run(options)).violations", options)
    return [
        f"{violation['id']}: {node['html'][:150]} {node['failureSummary']}"
        for violation in violations
        for node in violation["nodes"]
    ]
