"""One Chromium for each module of the map page's tests."""

import os
import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from support import browsing

expect.set_options(timeout=60_000)


# Playwright keeps an event loop running in this thread, so it must not outlive the page's tests.
@pytest.fixture(scope="module")
def browser():
    if browsing.PROGRAM is None:
        assert "CI" not in os.environ, "CI needs Chromium"
        pytest.skip("no Chromium is installed; CUTSET_TEST_BROWSER names another")
    with browsing.chromium() as found:
        yield found


@pytest.fixture
def visit(browser, address):
    """Opens the page, on a desktop unless given `PHONE` or other options for the browser's context.

    The page may raise no error and no dialog, and ask for nothing but its own server's files and a test's tiles.
    """
    contexts = []
    faults = []

    def open_page(options=None, path="/", at=address, **query):
        contexts.append(browser.new_context(**browsing.DESKTOP | (options or {})))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        own = re.compile(rf"data:|blob:|{re.escape(at)}/(\?|$|static/|map/|graphql|download|sign-in)|.*/tile/")
        page.on("request", lambda request: own.match(request.url) or faults.append(request.url))
        page.goto(f"{at}{path}?{urlencode(query, doseq=True)}")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
