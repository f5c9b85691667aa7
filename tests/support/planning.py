"""What a planner does on the map page, for the browser's tests."""

import re

MARKUP = "<img/src=x/onerror=alert(1)>"
_DROP = """(element, files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    element.dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true}));
}"""


def drop(place, files):
    """Drops files, which are names with their text, on an element."""
    place.evaluate(_DROP, list(files.items()))


def choose(page, title):
    """Presses the row of a list that has this title."""
    page.locator("#panel .item").get_by_role("button", name=re.compile(f"^{re.escape(title)}")).first.click()


def unfold(page, title):
    page.locator("#panel summary").filter(has_text=title).first.click()


def headline(page):
    return page.locator("#panel .headline").first


def fits_the_width(page):
    return page.evaluate("[document.documentElement, panel].every(one => one.scrollWidth <= one.clientWidth)")
