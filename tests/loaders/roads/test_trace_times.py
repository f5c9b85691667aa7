from datetime import UTC, datetime

import pytest

from cutset_loaders.report import Report
from cutset_loaders.roads.traces import Traces
from support.folders import CASES

CASE = CASES / "files/traces-pm-dropped"


def points(path, time_format=None):
    with Traces([path], Report(), time_format) as traces:
        return [row for _, rows in traces.in_order(lambda: None) for row in rows.tolist()]


def times(path, time_format=None):
    return [f"{datetime.fromtimestamp(round(t), UTC):%Y-%m-%d %H:%M:%S}" for t, _, _ in points(path, time_format)]


def test_a_trip_in_am_and_pm_equals_the_same_in_24_hours():
    assert points(CASE / "trip-pm.csv") == points(CASE / "trip-24h.csv")


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("t-pm.csv", ["2024-03-04 11:50:00", "2024-03-04 13:10:00"]),
        ("t-split2.csv", ["2024-03-04 23:59:00", "2024-03-05 00:01:00", "2024-03-05 10:00:00"]),
        ("serial7200.csv", [f"2024-03-04 {hour:02}:15:30" for hour in (8, 10, 12, 14)]),
    ],
)
def test_traces_get_their_true_dates(file, expected):
    assert times(CASE / file) == expected


@pytest.mark.parametrize(
    ("header", "first", "second", "time_format"),
    [
        ("time", "2024/3/14 上午12:05:00", "2024/3/14 下午1:10:00", None),
        ("time", "14/03/2024 12:05 a. m.", "14/03/2024 1:10 p. m.", None),
        ("time", "3/14/2024 12:05am", "3/14/2024 1:10pm", None),
        ("time", "202403140005", "202403141310", None),
        ("date", "2024-03-14 00:05:00", "2024-03-14 13:10:00", None),
        ("date,time", "14.03.2024,00:05", "14.03.2024,13:10", None),
        ("date,time", "2024-03-14 00:00:00,12:05:00 AM", "2024-03-14 00:00:00,1:10:00 PM", None),
        ("date,time", "20240314,500", "20240314,131000", None),
        ("date,time", "20240314,0005", "20240314,1310", None),
        ("date,time", "45365,0.003472222", "45365,0.548611111", None),
        ("date,time", "2024-03-14,1710374700", "2024-03-14,1710421800", None),
        ("date,time", "140324,000500", "140324,131000", "%d%m%y %H%M%S"),
    ],
)
def test_other_spellings_of_a_time(tmp_path, header, first, second, time_format):
    path = tmp_path / "traces.csv"
    path.write_text(f"vehicle,{header},lon,lat\nA,{first},10,50\nA,{second},10.1,50\n", encoding="utf-8")
    assert times(path, time_format) == ["2024-03-14 00:05:00", "2024-03-14 13:10:00"]


def test_a_note_that_runs_over_two_lines_loses_no_point(tmp_path):
    path = tmp_path / "traces.csv"
    path.write_text('vehicle,time,lon,lat,note\nA,2024-03-14 00:05,10,50,"one\ntwo"\nA,2024-03-14 13:10,10.1,50,\n')
    assert times(path) == ["2024-03-14 00:05:00", "2024-03-14 13:10:00"]
