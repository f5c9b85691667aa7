"""Reading a history of breaks: its dates, its repeats and its points."""

from datetime import date

import pandas as pd
import pytest

from cutset_loaders.errors import InputError
from cutset_loaders.report import Topic
from cutset_loaders.water import read_water_network
from support.layers import table

# P1 runs east from the central meridian of UTM zone 16 on the equator, which is 87 degrees west. P2 continues it.
MODEL = """[JUNCTIONS]
A 0 1
B 0 1
[RESERVOIRS]
R 50
[PIPES]
P1 R A 1000 150 100
P2 A B 1000 150 100
[OPTIONS]
Units LPS
[COORDINATES]
R 500000 0
A 501000 0
B 502000 0
"""
ONE_ON_EACH = {"P1": ["2020-01-05"], "P2": ["2021-01-05"]}


def load(folder, *histories, crs="EPSG:32616"):
    """Each pipe's dates and the report, for histories that are texts or paths."""
    (folder / "town.inp").write_text(MODEL)
    files = []
    for number, history in enumerate(histories):
        files.append(folder / f"breaks{number}.csv" if isinstance(history, str) else history)
        if isinstance(history, str):
            files[-1].write_text(history)
    network, report = read_water_network([folder / "town.inp"], breaks=files, crs=crs)
    return {pipe: days for pipe, days in table(network.links, "break_dates").items() if days}, report


@pytest.mark.parametrize(
    ("written", "stored"),
    [("2010", "2010-07-01"), ("2010.0", "2010-07-01")]
    + [(month, "2010-03-15") for month in ("2010-03", "3/2010", "Mar 2010", "201003")],
)
def test_every_break_dated_by_year_or_month_counts(tmp_path, written, stored):
    dates, report = load(tmp_path, f"pipe,date\nP1,{written}\nP1,{written}\n")
    assert dates == {"P1": [stored, stored]}
    assert report.messages(Topic.DROPPED) == []


def test_a_break_of_this_year_has_happened(tmp_path):
    today = date.today()
    dates, _ = load(tmp_path, f"pipe,date\nP1,{today.year}\nP2,{today:%Y-%m}\nP2,{today.year + 1}\n")
    assert dates == {"P1": [f"{today.year}-07-01"], "P2": [f"{today:%Y-%m}-15"]}


def test_days_that_are_all_the_first_of_a_month_stand_for_months(tmp_path):
    days = ["2010-01-01", "2010-01-01", "2010-04-01", "2011-02-01", "2012-09-01"]
    dates, _ = load(tmp_path, "pipe,date\n" + "".join(f"P1,{day}\n" for day in days))
    assert dates == {"P1": days}


def test_a_second_row_for_one_pipe_and_day_is_left_out_and_told(tmp_path):
    dates, report = load(tmp_path, "pipe,date\nP1,2020-01-05\nP1,2020-01-05\n")
    assert dates == {"P1": ["2020-01-05"]}
    assert report.messages(Topic.DROPPED) == [
        "breaks0.csv: 1 break is left out, as an earlier row has the same pipe and day (row 3)"
    ]


def test_a_history_that_is_given_again_adds_only_what_is_new(tmp_path):
    dates, report = load(tmp_path, "pipe,date\n" + "P1,2010\n" * 2, "pipe,date\n" + "P1,2010\n" * 3)
    assert dates == {"P1": ["2010-07-01"] * 3}
    assert "2 breaks are on record already" in report.messages(Topic.IGNORED)[-1]


@pytest.mark.parametrize(
    "history",
    [
        "x,y,date\n500500,5,2020-01-05\n501500,5,2021-01-05",
        "id,easting,northing,date\n1,500500,5,2020-01-05\n2,501500,5,2021-01-05",
        "lon,lat,date\n-86.9955,0.0001,2020-01-05\n-86.9865,0.0001,2021-01-05",
        "pipe,x,y,date\nP1,,,2020-01-05\n,501500,5,2021-01-05",
        "pipe,x,y,date\nP1,501500,5,2020-01-05\nN/A,501500,5,2021-01-05\ngone,500500,5,2022-01-05",
    ],
)
def test_points_in_a_table_go_on_the_nearest_pipe_unless_the_row_names_one(tmp_path, history):
    assert load(tmp_path, history)[0] == ONE_ON_EACH


def test_points_in_a_spreadsheet_go_on_the_nearest_pipe(tmp_path):
    rows = {"X": [500500, 501500], "Y": [5, 5], "Date": [date(2020, 1, 5), date(2021, 1, 5)]}
    pd.DataFrame(rows).to_excel(tmp_path / "breaks.xlsx", index=False)
    assert load(tmp_path, tmp_path / "breaks.xlsx")[0] == ONE_ON_EACH


def test_a_row_without_a_point_is_not_said_to_be_far_away(tmp_path):
    _, report = load(tmp_path, "x,y,date\n500500,5,2020-01-05\n500500,50,2021-01-05\n,,2022-01-05")
    far, nowhere = report.messages(Topic.DROPPED)
    assert far.endswith("lies over 30 m from any (row 3)")
    assert nowhere.endswith("neither a pipe nor a point (row 4)")


@pytest.mark.parametrize(
    ("history", "crs", "cause"),
    [
        ("x,y,date\n5,500500,2020-01-05", "EPSG:32616", "are swapped"),
        ("x,y,date\n-86.9955,0.0001,2020-01-05", "EPSG:32616", "do not overlap"),
        ("lon,lat,date\n-86.9955,0.0001,2020-01-05", None, "the network has no CRS"),
    ],
)
def test_points_that_cannot_be_placed_give_the_true_cause(tmp_path, history, crs, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, history, crs=crs)
