"""Rows that people add to a table for the eye, and coordinates in tables with semicolons."""

import pytest

from cutset_loaders.gis.layers import read_point_table
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import read_table


def names(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    report = Report()
    table = read_table(tmp_path / "t.csv", {"name": ("name",), "count": ("count",)}, report, complete=bool, needs="")
    return [row.text("name") for row in table.rows], report.messages(Topic.IGNORED)


@pytest.mark.parametrize("label", ["Total", "SUMME", "合计"])
def test_dashes_and_totals_are_left_out_and_reported(tmp_path, label):
    found, ignored = names(tmp_path, f"name,count\n---,-\nA,1.5\nB,2\n{label},3.5\n")
    assert found == ["A", "B"]
    assert [message.partition(",")[0] for message in ignored] == ["t.csv: row 2", "t.csv: row 5"]


def test_a_row_that_is_only_named_total_stays(tmp_path):
    assert names(tmp_path, "name,count\nA,1\nB,2\nTotal,1\n") == (["A", "B", "Total"], [])


@pytest.mark.parametrize("row", ["8.501;-47.301", "8,501;-47,301"])
def test_degrees_have_no_thousands(tmp_path, row):
    (tmp_path / "t.csv").write_text(f"lon;lat\n{row}\n")
    (point,) = read_point_table(tmp_path / "t.csv", Report()).shapes
    assert (point.x, point.y) == (8.501, -47.301)
