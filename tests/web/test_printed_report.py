"""The report in Chromium: its switch of units, and its pages on paper."""

import re
import uuid

from cutset.report.document import render_report
from cutset.services import assessing
from support.browsing import accessibility_faults
from support.reports import hostile_town

_PIXELS_PER_MM = 96 / 25.4
_LETTER_TEXT_MM = 279.4 - 16 - 18
_A4_TEXT_MM = 210 - 2 * 15.5


def test_the_report_switches_units_offline_and_fits_both_papers(browser, db, load, analyse, tmp_path):
    name = load(hostile_town(), f'"}} <h1> & {uuid.uuid4().hex}')
    analyse("assessment", name, budget=1e6, hydraulics=False)
    file = tmp_path / "report.html"
    file.write_text(render_report(db, assessing.latest(db, name).id), encoding="utf-8")

    with browser.new_context(offline=True) as context:
        page = context.new_page()
        complaints = []
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(file.as_uri())
        assert page.inner_text("h1") == name
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")

        renewal = page.locator("#actions tr", has_text="Renew pipe 007")
        assert "1,000\t6\t" in renewal.inner_text()
        assert page.locator("#risk .scale:visible").first.text_content().strip() == "1,000 ft"
        page.get_by_label("Metric").check()
        assert "305\t152\t" in renewal.inner_text()
        assert page.locator("#risk .scale:visible").first.text_content().strip() == "200 m"

        assert complaints == []
        assert accessibility_faults(page) == []

        page.emulate_media(media="print")
        assert page.locator("#summary").bounding_box()["height"] < _LETTER_TEXT_MM * _PIXELS_PER_MM
        widths = page.evaluate("[...document.querySelectorAll('section')].map(section => section.scrollWidth)")
        assert max(widths) <= _A4_TEXT_MM * _PIXELS_PER_MM
        # Each section takes a page or two, and none spills a blank one.
        for paper in ("A4", "Letter"):
            assert len(widths) - 1 <= len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) <= len(widths) + 3
