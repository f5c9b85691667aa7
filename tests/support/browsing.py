"""A headless Chromium, for tests and benchmarks of the map page."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

PROGRAM = os.environ.get("CUTSET_TEST_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable"))), None
)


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
