"""The years that a record covers, and what the forecast says about them."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from cutset.analyses.declaration import checked
from cutset.analyses.options import BreakOptions, RecordOptions
from cutset.errors import UnsuitableNetworkError
from cutset.water.breaks.analyses.record_warnings import record_warnings
from cutset.water.breaks.backtest import backtest
from cutset.water.breaks.forecast import learn
from cutset.water.breaks.history import History, Window
from support.networks import build


def six_a_year(first, last):
    return [date(year, month, 20) for year in range(first, last + 1) for month in range(2, 13, 2)]


def history_of(days):
    network = build(["R-A"])
    dates = pd.Series([[day.isoformat() for day in days]], dtype=object)
    links = network.links.assign(install_year=pd.array([1950], "Int64"), break_dates=dates)
    return History.of(replace(network, links=links), 1950)


def forecast(days, year=2026, **options):
    """The window, the breaks to expect in five years, and the warnings as one text."""
    history = history_of(days)
    window = history.window(year, options.get("records_from"), options.get("records_to"))
    warnings = record_warnings(history, window, checked(RecordOptions, {"year": year, **options}))
    return window, learn(history, window).forecast(history, year, 5).expected.sum(), " ".join(warnings)


def test_years_missing_from_the_record_are_left_out_and_named():
    days = six_a_year(2010, 2015) + six_a_year(2023, 2025)
    window, expected, warnings = forecast(days)
    assert window == Window(2010, 2025, missing=tuple(range(2016, 2023)))
    assert expected == pytest.approx(6 * 5, rel=0.05)
    assert "no break in 2016 to 2022" in warnings

    test = backtest(history_of(days), window, checked(BreakOptions, {}).break_model())
    assert (test.tested, test.breaks) == (Window(2023, 2025), 18)
    assert test.methods["expected_breaks"][:2].tolist() == pytest.approx([18, 18], rel=0.05)


def test_a_gap_that_runs_up_to_the_forecast_ends_the_record():
    window, expected, warnings = forecast(six_a_year(2010, 2015) + six_a_year(2026, 2026))
    assert window.years.tolist() == list(range(2010, 2016))
    assert expected == pytest.approx(6 * 5, rel=0.1)
    assert "no break in 2016 to 2025" in warnings


def test_a_gap_counts_between_stated_years_with_a_warning():
    window, _, warnings = forecast(six_a_year(2010, 2015) + six_a_year(2023, 2025), records_from=2010, records_to=2025)
    assert window.length_years == 16
    assert "too low if it was not recorded" in warnings


@pytest.mark.parametrize("years", [(2005, 2006, 2008, 2009, 2015, 2016, 2016, 2020, 2023, 2025), (2005, 2025)])
def test_a_small_towns_quiet_years_count(years):
    assert history_of([date(year, 12, 5) for year in years]).window(2026) == Window(2005, 2025)


@pytest.mark.parametrize(
    ("strays", "told"),
    [
        ([date(1970, 1, 1)], "1 earlier break (of 1970) is not used"),
        ([date(1900, 1, 1), date(1970, 1, 1)], "2 earlier breaks (of 1900 and 1970) are not used"),
        ([date(1900, 1, 1)] * 20, "20 earlier breaks (of 1900) are not used"),
        ([date(2013, 5, 2)], "1 earlier break (of 2013) is not used"),
    ],
)
def test_stray_early_dates_do_not_move_the_start(strays, told):
    window, expected, warnings = forecast(strays + six_a_year(2016, 2025))
    assert window == Window(2016, 2025)
    assert expected == pytest.approx(6 * 5, rel=0.05)
    assert told in warnings


def test_stray_dates_alone_are_no_record():
    with pytest.raises(UnsuitableNetworkError, match="begins in 2016, and has only stray dates"):
        history_of([date(1970, 1, 1), *six_a_year(2016, 2025)]).window(2016)


def test_partial_first_and_last_years_count_in_part():
    months = [(2024, month) for month in range(7, 13)] + [(2025, month) for month in range(1, 13)]
    months += [(2026, month) for month in range(1, 4)]
    window, expected, warnings = forecast([date(year, month, 15) for year, month in months] * 3, year=2027)
    assert window == Window(2024, 2026, last_share=0.25, first_share=0.5)
    assert expected == pytest.approx(3 * 12 * 5, rel=0.03)
    assert "begin in July 2024, so 50%" in warnings
    assert "end in March 2026, so 25%" in warnings


def test_a_record_within_one_year_counts_its_own_months():
    days = [date(2025, month, 15) for month in range(4, 10)] * 3
    assert history_of(days).window(2026).length_years == 0.5


def test_months_that_are_quiet_every_year_count():
    days = [date(year, month, 20) for year in range(2020, 2026) for month in (6, 7, 8)] * 3
    assert history_of(days).window(2026) == Window(2020, 2025)


def test_breaks_dated_by_year_cover_whole_years():
    window, expected, warnings = forecast([date(year, 7, 1) for year in range(2022, 2026)] * 5)
    assert window == Window(2022, 2025)
    assert expected == pytest.approx(5 * 5, rel=0.05)
    assert "dated by year alone" in warnings
