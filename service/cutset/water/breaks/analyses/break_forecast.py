"""The `break-forecast` analysis."""

from collections import defaultdict

import numpy as np
import pandas as pd
from pydantic import Field

from cutset.analyses import inputs
from cutset.analyses.declaration import Analysis, Context, Result, Table
from cutset.analyses.options import RecordOptions
from cutset.analyses.presentation import Chart, ChartKind, Colouring, Topic, ranking
from cutset.arrays import IntArray
from cutset.water.breaks.analyses import findings
from cutset.water.breaks.analyses.rates import history_of, learning, over_links
from cutset.water.breaks.backtest import FORECAST
from cutset.water.breaks.forecast import LearntModel
from cutset.water.breaks.history import PROPERTIES_READ, History
from cutset_loaders.columns import Column, frame
from cutset_loaders.network import WaterNetwork, apportioned
from cutset_loaders.schema import PIPE

_MEANINGS = {
    "base": "Breaks per km and year of a 100 m pipe of 150 mm at 30 years, before its material and decade.",
    "size": "What doubling the diameter multiplies the rate by.",
    "age": "What doubling the age multiplies the rate by, within a decade of laying.",
    "length": "What doubling a pipe's length multiplies its rate per km by.",
    "material": "What this material multiplies the rate by.",
    "era": "What being laid in this decade multiplies the rate by.",
}


class ForecastOptions(RecordOptions):
    """The options of `break-forecast`."""

    year: int | None = Field(
        None,
        ge=1800,
        le=2300,
        description="The first year to forecast; later breaks are not used. Default: this one.",
        title="First year to forecast",
    )
    years: int = Field(5, ge=1, le=100, description="The number of years to forecast.", title="Years to forecast")


def _pipe_table(network: WaterNetwork, model: LearntModel, options: ForecastOptions) -> pd.DataFrame:
    history = history_of(network, options)
    forecast = model.forecast(history, options.first_year, options.years)
    low, high = forecast.interval()
    expected = over_links(history, network, forecast.expected)
    pipe = history.pipe_of_link
    km_years = network.links["length_m"].where(lambda length: length > 0) / 1000 * options.years
    table = pd.DataFrame(
        {
            "pipe": network.links["id"],
            "expected_breaks": expected,
            "expected_breaks_low": over_links(history, network, low),
            "expected_breaks_high": over_links(history, network, high),
            "breaks_per_km_year": expected / km_years,
            "break_probability": -np.expm1(-forecast.shape[pipe] * np.log1p(expected / forecast.shape[pipe])),
            "recorded_breaks": _recorded_breaks(network, history, model),
            "expected_of_kind": over_links(history, network, forecast.of_kind),
            "material": network.links["material"],
            "install_year": network.links["install_year"],
            "length_m": network.links["length_m"],
        }
    )
    return table[network.links_of(PIPE)]


def _recorded_breaks(network: WaterNetwork, history: History, model: LearntModel) -> IntArray:
    """Return each link's recorded breaks. The record does not say which piece broke, so pieces share by length."""
    of_pipe = history.breaks(model.window.first, model.window.last).astype(np.int64)
    lengths_m = network.links["length_m"].fillna(0).to_numpy(float)
    pieces: dict[int, list[int]] = defaultdict(list)
    for link, pipe in enumerate(history.pipe_of_link.tolist()):
        if pipe >= 0 and of_pipe[pipe]:
            pieces[pipe].append(link)
    recorded = np.zeros(len(lengths_m), dtype=np.int64)
    for pipe, links in pieces.items():
        recorded[links] = apportioned(int(of_pipe[pipe]), lengths_m[links].tolist())
    return recorded


def _main_table(network: WaterNetwork, pipes: pd.DataFrame) -> pd.DataFrame:
    """Return the totals of each main, whose pieces are the rows of `pipes`."""
    main = network.links["parent_id"][network.links_of(PIPE)].fillna(pipes["pipe"])
    pieces = pipes.assign(pipe=main, pieces=1).groupby("pipe", sort=False, as_index=False)
    return pieces[["expected_breaks", "recorded_breaks", "length_m", "pieces"]].sum()


def _factor_table(model: LearntModel, history: History) -> pd.DataFrame:
    pipes = history.pipes.assign(breaks=history.breaks(model.window.first, model.window.last))
    era = (pipes["laid"] // 10 * 10).astype(str) + "s"
    totals = pd.concat(
        {name: pipes.groupby(by)[["length_m", "breaks"]].sum() for name, by in (("material", "material"), ("era", era))}
    )
    factors = model.factors().join(totals, on=["factor", "level"])
    return factors.assign(meaning=factors["factor"].map(_MEANINGS), level=factors["level"].replace("", None))


def _compute(context: Context, options: ForecastOptions) -> Result:
    context.progress("Learning from the breaks")
    learnt = learning(context, options)
    model = learnt.model
    history = learnt.history
    pipes = _pipe_table(context.network, model, options)
    test = learnt.test
    caught = {} if test is None else test.methods.set_index("method")["share_caught"].to_dict()
    in_window = np.isin(history.break_years, model.window.years)
    summary = {
        "expected_breaks": pipes["expected_breaks"].sum(),
        "first_year": options.first_year,
        "last_year": options.first_year + options.years - 1,
        "test_share_caught": caught.get(FORECAST),
        "records_from": model.window.first,
        "records_to": model.window.last,
        "breaks_used": (in_window & history.is_own_break).sum(),
        "breaks_on_replaced_pipes": (in_window & ~history.is_own_break).sum(),
        "gamma_shape": model.shape,
    }
    tested = frame([], _TEST_COLUMNS)
    if test:
        tested = test.methods.assign(breaks=test.breaks, first_year=test.tested.first, last_year=test.tested.last)
    years = pd.DataFrame(
        {
            "year": model.window.years,
            "breaks": [history.breaks(year, year).sum() for year in model.window.years.tolist()],
        }
    )
    tables = {
        "pipes": pipes,
        "factors": _factor_table(model, history),
        "test": tested,
        "years": years,
        "mains": _main_table(context.network, pipes),
    }
    return Result(tables, summary, learnt.warnings)


_TEST_COLUMNS = (
    Column("method", str, "The forecast; a pipe's own record where it has one and else the age formula; or age alone."),
    Column(
        "share_caught",
        float,
        "The share of the breaks that fell on the 5% of length that it ranked riskiest.",
        label="Breaks on the riskiest twentieth of length",
        is_share=True,
    ),
    Column("expected_breaks", float, "The breaks that it foresaw in all."),
    Column("breaks", int, "The breaks that happened."),
    Column(
        "total_error",
        float,
        "How far its total was above what happened, as a share; negative if below.",
        label="Error of the total",
        is_share=True,
    ),
    Column("first_year", int, "The first year of the test. Each method knew only the years before."),
    Column("last_year", int, "The last year of the test."),
)

BREAK_FORECAST = Analysis(
    name="break-forecast",
    title="Break forecast",
    question="Which pipes will break in the coming years?",
    topic=Topic.PIPES,
    description="The breaks to expect of each pipe, learnt from the break history and tested on its last years.",
    parameters=ForecastOptions,
    tables=(
        Table(
            "pipes",
            "Every pipe.",
            (
                Column("pipe", str, "The pipe."),
                Column("expected_breaks", float, "The number of breaks to expect of it in the years forecast."),
                Column(
                    "expected_breaks_low",
                    float,
                    "The lower end of the 90% interval of that expectation.",
                    label="Expected breaks, low end",
                ),
                Column(
                    "expected_breaks_high",
                    float,
                    "The upper end of the 90% interval of that expectation.",
                    label="Expected breaks, high end",
                ),
                Column("breaks_per_km_year", float, "Its forecast break rate.", label="Break rate"),
                Column(
                    "break_probability",
                    float,
                    "The chance that it breaks at least once in the years forecast.",
                    label="Chance of a break",
                    is_share=True,
                ),
                Column("recorded_breaks", int, "Its own breaks in the record. Pieces share their main's by length."),
                Column(
                    "expected_of_kind",
                    float,
                    "The breaks to expect of such a pipe, whatever its own record.",
                    label="Expected of such a pipe",
                ),
                Column("material", str, "Its material."),
                Column("install_year", int, "The year in which it was laid.", label="Year laid"),
                Column("length_m", float, "Its length."),
            ),
            space="link",
            writes={"expected_breaks": "expected_breaks", "breaks_per_km_year": "forecast_breaks_per_km_year"},
            rank_by="expected_breaks",
        ),
        Table(
            "factors",
            "What makes pipes break. A pipe's rate is the base rate times each factor that applies to it.",
            (
                Column("factor", str, "One of base, size, age, length, material and era."),
                Column("level", str, "The material or the decade."),
                Column("multiplier", float, "The base rate, or what the factor multiplies it by."),
                Column("multiplier_low", float, "The lower end of its 90% interval.", label="Multiplier, low end"),
                Column("multiplier_high", float, "The upper end of its 90% interval.", label="Multiplier, high end"),
                Column("length_m", float, "The length of pipe of this material or decade."),
                Column("breaks", int, "The recorded breaks of that pipe."),
                Column("meaning", str, "What the multiplier means, in words."),
            ),
        ),
        Table("test", "How three methods would have done on the last years of the record.", _TEST_COLUMNS),
        Table(
            "years",
            "The record, year by year, without the years that it lacks.",
            (Column("year", int, "The year."), Column("breaks", int, "The breaks of pipes that are still in service.")),
        ),
        Table(
            "mains",
            "Every main as a whole, where `pipes` has a row for each piece between its valves and junctions.",
            (
                Column("pipe", str, "The main, by the utility's own id."),
                Column("expected_breaks", float, "The number of breaks to expect of it in the years forecast."),
                Column("recorded_breaks", int, "Its own breaks in the record."),
                Column("length_m", float, "Its length."),
                Column("pieces", int, "The number of its rows in `pipes`."),
            ),
            rank_by="expected_breaks",
        ),
    ),
    summary=(
        Column("expected_breaks", float, "The number of breaks to expect in the years forecast."),
        Column("first_year", int, "The first year forecast."),
        Column("last_year", int, "The last year forecast."),
        Column(
            "test_share_caught",
            float,
            "The share of the test years' breaks on the riskiest 5% of length.",
            label="Test breaks on the riskiest twentieth of length",
            is_share=True,
        ),
        Column("records_from", int, "The first year learnt from.", label="First year learnt from"),
        Column("records_to", int, "The last year learnt from.", label="Last year learnt from"),
        Column("breaks_used", int, "The number of breaks learnt from.", label="Breaks learnt from"),
        Column("breaks_on_replaced_pipes", int, "The breaks left out because their pipe has been replaced since."),
        Column(
            "gamma_shape",
            float,
            "The smaller this is, the more pipes of one kind differ from each other.",
            label="Likeness of pipes of one kind (gamma shape)",
            is_diagnostic=True,
        ),
    ),
    finding=findings.break_forecast,
    charts=(
        ranking("The pipes with the most breaks to expect", "pipes", "pipe", "expected_breaks"),
        Chart("The forecast against simpler rules, in its test", "test", "method", ("share_caught",), ChartKind.BARS),
        Chart("Recorded breaks by year", "years", "year", ("breaks",), ChartKind.BARS),
    ),
    map=(Colouring("pipes", "breaks_per_km_year", title="Forecast break rate"),),
    common=("year", "years"),
    compute=_compute,
    depends_on=inputs.LAYOUT | inputs.columns("links", PROPERTIES_READ),
    reads=PROPERTIES_READ,
)
