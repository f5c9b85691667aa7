"""Learnt break rates, against histories that are simulated from known rates and against a real city's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cutset.analyses.declaration import checked
from cutset.analyses.options import BreakOptions
from cutset.analyses.outcome import Outcome
from cutset.water.breaks.analyses import findings
from cutset.water.breaks.analyses.rates import break_count
from cutset.water.breaks.backtest import backtest, share_caught
from cutset.water.breaks.forecast import learn
from cutset.water.breaks.history import History, Window
from cutset.water.what_if.register import Batch
from cutset_loaders.assets.records import AssetRecord, Submitted, read_records
from cutset_loaders.errors import CutsetError, InputError
from cutset_loaders.report import Report, Topic
from support.layers import layer, read, save, table, utility
from support.networks import build, town

FORMULA = checked(BreakOptions, {}).break_model()


def simulated(folder, count=3000):
    """Cast iron breaks four times as often as plastic, a pipe of twice the size half as often, and pipes differ."""
    random = np.random.default_rng(1)
    pipes = pd.DataFrame(
        {
            "Pipe ID": [f"P{at}" for at in range(count)],
            "Material": random.choice(["CI", "PVC"], count),
            "Diameter": random.choice([100, 200], count),
            "Length": random.uniform(50, 400, count).round(),
            "Year laid": random.integers(1950, 1990, count),
        }
    )
    rate = 0.1 * np.where(pipes["Material"] == "CI", 4, 1) * 100 / pipes["Diameter"] * pipes["Length"] / 1000
    rate *= random.gamma(1, 1, count)
    rows = [
        (pipe, f"{year}-12-{day + 10}")
        for year in range(2000, 2020)
        for pipe, breaks in zip(pipes["Pipe ID"], random.poisson(rate), strict=True)
        for day in range(breaks)
    ]
    pipes.to_csv(folder / "mains.csv", index=False)
    pd.DataFrame([("P0", "1971-01-01"), *rows], columns=["Pipe", "Date"]).to_csv(folder / "bursts.csv", index=False)
    return read(folder)[0], rate.to_numpy()


def with_history(network, laid, **dates):
    ids = network.links["id"].str.replace("-", "")
    links = network.links.assign(install_year=pd.array([laid.get(name) for name in ids], "Int64"))
    return replace(network, links=links.assign(break_dates=pd.Series([dates.get(name) for name in ids], dtype=object)))


def test_the_model_finds_the_rates_that_a_history_was_drawn_from(tmp_path):
    network, true_rate = simulated(tmp_path)
    history = History.of(network, 1990)
    window = history.window(2020)
    assert window == Window(2000, 2019)
    model = learn(history, window)
    factor = model.factors().set_index(["factor", "level"])["multiplier"]
    assert factor["material", "CI"] / factor["material", "PVC"] == pytest.approx(4, rel=0.15)
    assert (factor["size", ""], model.shape) == pytest.approx((0.5, 1), rel=0.2)

    forecast = model.forecast(history, 2020, 5)
    assert forecast.expected.sum() == pytest.approx(5 * true_rate.sum(), rel=0.1)
    low, high = forecast.interval()
    assert np.mean((low <= 5 * true_rate) & (5 * true_rate <= high)) == pytest.approx(0.9, abs=0.04)
    errors = [np.abs(guess - 5 * true_rate).mean() for guess in (forecast.expected, forecast.of_kind)]
    assert errors[0] < 0.9 * errors[1]
    assert backtest(history, window, FORMULA).is_forecast_best


def test_a_break_from_before_a_pipe_was_laid_is_not_its_own():
    dates = ["2001-03-01", "2005-01-01", "2006-01-01"]
    history = History.of(with_history(build(["R-A", "A-B"]), {"RA": 2005}, RA=dates, AB=dates), 1990)
    assert history.breaks(2000, 2010).tolist() == [1, 3]
    assert history.is_in_service(2005).tolist() == [False, True]


def test_a_record_that_stops_in_spring_counts_only_that_part_of_its_year():
    history = History.of(with_history(build(["R-A"]), {}, RA=["2010-05-01", "2014-03-14"]), 1990)
    assert history.window(2020) == Window(2010, 2014, pytest.approx(0.2))
    assert history.window(2013) == Window(2010, 2012)
    assert history.window(2020, 2005, 2019) == Window(2005, 2019)


def test_pipes_of_equal_risk_are_caught_in_proportion():
    lengths_m = np.array([2.0, 6, 6, 86])
    assert share_caught(lengths_m * [9, 5, 5, 1], lengths_m, np.array([1.0, 4, 0, 5])) == pytest.approx(0.2)


def test_breaks_as_points_go_on_the_nearest_main_and_the_rest_are_reported(tmp_path):
    rows = [
        ((120, 4), "2015-02-01", "Main"),
        ((160, 60), "2016-02-01", "Main"),
        ((130, 4), "2017-02-01", "Service"),
        ((900, 900), "2018-02-01", "Main"),
    ]
    points = layer(
        [(at, {"FACILITYID": day, "Reported Date": day, "Type": part}) for at, day, part in rows], "EPSG:4326"
    )
    points.to_file(tmp_path / "main_breaks.geojson")
    save(utility(), tmp_path / "town.gpkg")
    network, report = read(tmp_path)
    dates = {parent: days for parent, days in table(network.links, "parent_id", "break_dates").values() if days}
    assert dates == {"007": ["2015-02-01"], "NA": ["2016-02-01"]}
    dropped = [message for message in report.messages(Topic.DROPPED) if "1 break is left out" in message]
    assert len(dropped) == 2
    history = History.of(network, 1990)
    assert history.breaks(2000, 2020).sum() == 2


def test_breaks_that_fit_no_pipe_stop_the_load(tmp_path):
    (tmp_path / "mains.csv").write_text("pipe,length\nP1,100\n")
    (tmp_path / "breaks.csv").write_text("pipe,date\nQ,2020-01-01\n")
    with pytest.raises(InputError, match=r"breaks\.csv: no break fits a pipe .* no such pipe"):
        read(tmp_path)


def test_a_short_history_is_said_to_be_so_and_feeds_the_other_analyses(db, load, analyse):
    laid = dict.fromkeys(("RA", "AB", "BC", "AC", "CD", "DE"), 1960)
    name = load(with_history(town(), laid, CD=["2011-01-05", "2014-12-01", "2019-12-01"], AB=["2015-06-01"]))
    result = analyse("break-forecast", name, year=2020, years=2)
    pipes = result.tables["pipes"].set_index("pipe")
    assert pipes.index[0] == "C-D"
    assert pipes["expected_breaks"].sum() == pytest.approx(2 * 4 / 9, rel=0.15)
    assert (pipes["expected_breaks_low"] < pipes["expected_breaks"]).all()
    assert "too little history" in result.warnings[0]

    risk = analyse("break-risk", name, year=2020, break_rates="forecast").tables["pipes"].set_index("pipe")
    assert risk["breaks_per_km_year"].to_dict() == pytest.approx(pipes["breaks_per_km_year"].to_dict(), rel=0.02)
    for analysis in ("valve-criticality", "valve-placement", "pipe-replacement"):
        assert "too little history" in analyse(analysis, name, year=2020, break_rates="forecast").warnings[0]
    with pytest.raises(CutsetError, match="no break from before 2010"):
        analyse("break-forecast", name, year=2010)


def test_a_main_that_a_valve_splits_is_named_and_counted_as_one(tmp_path, db, load, analyse):
    mains = layer([([(0, 0), (500, 0)], {"id": "split"}), ([(500, 0), (900, 0)], {"id": "whole"})])
    save({"Mains": mains, "Valves": layer([((250, 0), {"id": "V"})])}, tmp_path / "town.gpkg")
    rows = [f"split,{year}\n" for year in range(2014, 2020)] + [f"whole,{year}\n" for year in range(2016, 2020)]
    (tmp_path / "breaks.csv").write_text("pipe,date\n" + "".join(rows))
    network, _ = read(tmp_path)
    assert break_count(network) == 10

    result = analyse("break-forecast", load(network), year=2020)
    pipes = result.tables["pipes"].set_index("pipe")
    assert pipes["expected_breaks"].idxmax() == "whole"
    assert pipes["recorded_breaks"].to_dict() == {"split:1": 3, "split:2": 3, "whole": 4}
    whole_mains = result.tables["mains"].set_index("pipe")
    assert whole_mains["recorded_breaks"].to_dict() == {"split": 6, "whole": 4}
    assert whole_mains["expected_breaks"].sum() == pytest.approx(5 * 10 / 6, rel=0.05)
    outcome = Outcome(result.summary, {}, result.tables.__getitem__, "water")
    assert next(findings.break_forecast(outcome)).endswith("with the most on pipes split and whole.")


@pytest.fixture(scope="module")
def kitchener(data):
    folder = data / "water" / "breaks" / "kitchener"
    return folder, read(folder)[0]


@pytest.mark.slow
@pytest.mark.parametrize("first_year", [2008, 2011, 2013, 2015])
def test_kitcheners_riskiest_twentieth_holds_over_a_quarter_of_its_later_breaks(kitchener, first_year):
    history = History.of(kitchener[1], 1990)
    window = history.window(first_year)
    assert window.first == 1997
    years = min(5, 2018 - first_year)
    existed = history.is_in_service(first_year)
    expected = learn(history, window).forecast(history, first_year, years).expected[existed]
    breaks = history.breaks(first_year, first_year + years - 1)[existed]
    assert share_caught(expected, history.pipes["length_m"].to_numpy()[existed], breaks) >= 0.27
    assert expected.sum() == pytest.approx(breaks.sum(), rel=0.2)


def test_an_upserted_break_adds_to_those_that_were_loaded_unless_it_clears_them():
    network = build(["R-A"])
    loaded = replace(network, links=network.links.assign(break_dates=[["2019-01-01", "2019-01-01"]]))

    def after(**record):
        row = Submitted("row 1", "R-A", AssetRecord(id="R-A", break_dates=["2020-05-06"], **record))
        return Batch(loaded, {}, [row]).network.links["break_dates"][0]

    assert after() == ["2019-01-01", "2019-01-01", "2020-05-06"]
    assert after(clear=["break_dates"]) == ["2020-05-06"]


@pytest.mark.slow
def test_kitcheners_breaks_can_be_upserted_as_they_are(kitchener):
    folder, loaded = kitchener
    bare = replace(loaded, links=loaded.links.assign(break_dates=None))
    upserted = Batch(bare, {}, read_records(folder / "Water_Main_Breaks.csv", Report())).network
    assert upserted.links["break_dates"].tolist() == loaded.links["break_dates"].tolist()
    assert upserted.links["install_year"].equals(loaded.links["install_year"])
