"""The break rates that an analysis works with: by the age formula, or learnt from the break history."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cutset.analyses.declaration import Context, checked
from cutset.analyses.options import BreakOptions, BreakRates, RecordOptions
from cutset.analyses.outcome import count, verb
from cutset.arrays import FloatArray
from cutset.errors import NotFoundError
from cutset.store.networks import snapshot
from cutset.store.records import read_register
from cutset.water.breaks import history as break_history
from cutset.water.breaks.analyses import record_warnings
from cutset.water.breaks.backtest import FORECAST, Backtest, backtest
from cutset.water.breaks.forecast import LearntModel, learn
from cutset.water.breaks.history import History
from cutset.water.breaks.probability import pipe_breaks
from cutset_loaders.network import WaterNetwork

FEW_BREAKS = record_warnings.FEW_BREAKS
_TELLING_BREAKS = 30
_LARGE_ERROR = 0.2


@dataclass(frozen=True)
class Learning:
    """A model, with the history that it learnt from and what to know about that."""

    model: LearntModel
    history: History
    test: Backtest | None
    """How it did on the last years; None if the record is too short to tell."""
    warnings: list[str]


@dataclass(frozen=True)
class Rates:
    """Each link's breaks in a year, as it is and if it were new."""

    links: pd.DataFrame
    """The columns of `pipe_breaks`."""
    renewed_per_year: FloatArray
    renewed_material: str | None
    """The material that a new pipe is taken to have, if that matters."""
    warnings: list[str]

    @property
    def per_year(self) -> FloatArray:
        """Return each link's expected breaks in a year."""
        return self.links["breaks_per_year"].to_numpy(float)

    @property
    def probability(self) -> FloatArray:
        """Return the chance that each link breaks within a year."""
        return self.links["break_probability"].to_numpy(float)


def history_of(network: WaterNetwork, options: RecordOptions) -> History:
    """Return a network's history, with the default age for pipes whose year cannot be told."""
    return History.of(network, round(options.first_year - options.default_age_years))


def learning(context: Context, options: RecordOptions) -> Learning:
    """Return the model learnt from the network's breaks.

    A fork learns from the network that it came from. Renewing its worst pipes wipes their breaks, and learning from
    what is left would make every other pipe look sounder than it is.
    """
    name = context.info.name
    network = context.network
    warnings = []
    if context.info.fork_of:
        with suppress(NotFoundError):
            _, original = snapshot(context.db, context.info.fork_of, only=break_history.PROPERTIES_READ)
            if break_count(original) >= break_count(network):
                name = context.info.fork_of
                network = original
                warnings.append(f"The break rates are learnt from {name}, of which this network is a fork.")
    history = history_of(network, options)
    first = options.records_from or _stated_start(read_register(context.db, name)[1])
    window = history.window(options.first_year, first, options.records_to)
    model = learn(history, window)
    test = backtest(history, window, checked(BreakOptions, {}).break_model())
    warnings += record_warnings.record_warnings(history, window, options)
    return Learning(model, history, test, warnings + _test_warnings(test))


def break_count(network: WaterNetwork) -> int:
    """Return the number of dated breaks. Those of a split pipe, which each piece holds, count once."""
    links = network.links[network.links["break_dates"].notna()]
    breaks = links["break_dates"].map(len)
    if "parent_id" in links:
        breaks = breaks.groupby(links["parent_id"].fillna(links["id"])).max()
    return int(breaks.sum())


def _stated_start(register: dict[tuple[str, str], dict[str, Any]]) -> int | None:
    """Return the year from which an asset system says that breaks were recorded; the commonest, if they differ."""
    stated = Counter(record["breaks_since"] for record in register.values() if "breaks_since" in record)
    return max(stated, key=stated.__getitem__, default=None)


def _test_warnings(test: Backtest | None) -> list[str]:
    if test is None:
        return ["The record is too short for the forecast to be tested on its last years."]
    tested = test.tested
    years = str(tested.first) if tested.first == tested.last else f"{tested.first} to {tested.last}"
    warnings = []
    if test.breaks < _TELLING_BREAKS:
        warnings.append(
            f"The forecast's test on {years} rests on only {count(test.breaks, 'break')}, so it says little."
        )
    if not test.is_forecast_best:
        warnings.append(f"On {years} the forecast found the riskiest pipes no better than a simpler rule did.")
    error = test.methods.set_index("method")["total_error"][FORECAST]
    if abs(error) > _LARGE_ERROR:
        way = "many" if error > 0 else "few"
        warnings.append(f"On {years} the forecast foresaw {abs(error):.0%} too {way} breaks in all.")
    return warnings


def over_links(history: History, network: WaterNetwork, of_pipe: FloatArray) -> FloatArray:
    """Return each link's part of its pipe's breaks, by its length. Pumps and valves have none."""
    pipe_length_m = history.pipes["length_m"].to_numpy()
    per_m = np.divide(of_pipe, pipe_length_m, out=np.zeros(len(of_pipe)), where=pipe_length_m > 0)
    length_m = network.links["length_m"].fillna(0).to_numpy(float)
    return np.where(history.pipe_of_link >= 0, per_m[history.pipe_of_link] * length_m, 0.0)


def learnt_rates(model: LearntModel, network: WaterNetwork, options: BreakOptions) -> Rates:
    """Return a network's rates under a model that has been learnt."""
    history = history_of(network, options)
    per_year = over_links(history, network, model.forecast(history, options.first_year, 1).expected)
    links = pipe_breaks(network, options.break_model()).assign(
        breaks_per_year=per_year,
        breaks_per_km_year=per_year / network.links["length_m"].where(lambda length: length > 0) * 1000,
        break_probability=-np.expm1(-per_year),
        age_is_assumed=(history.pipe_of_link >= 0) & ~history.is_laid_known[history.pipe_of_link],
    )
    renewed = over_links(history, network, model.rate_if_renewed(history, options.first_year))
    return Rates(links, renewed, model.modern_material, [])


def formula_rates(network: WaterNetwork, options: BreakOptions) -> Rates:
    """Return a network's rates by the age formula, or by its own recorded rate where a pipe has one."""
    model = options.break_model()
    links = pipe_breaks(network, model)
    as_new = replace(network, links=network.links.assign(install_year=model.year, breaks_per_km_year=np.nan))
    warnings = []
    if undated := int(links["age_is_assumed"].sum()):
        lacks = verb(undated, "has no install year and counts", "have no install year and count")
        warnings.append(f"{count(undated, 'pipe')} {lacks} as {count(options.default_age_years, 'year')} old.")
    if break_count(network) >= FEW_BREAKS:
        warnings.append("The network has a break history, from which --break-rates forecast learns better rates.")
    return Rates(links, pipe_breaks(as_new, model)["breaks_per_year"].to_numpy(), None, warnings)


def break_rates(context: Context, options: BreakOptions) -> Rates:
    """Return the rates that the options ask for."""
    if options.break_rates == BreakRates.FORMULA:
        return formula_rates(context.network, options)
    learnt = learning(context, options)
    return replace(learnt_rates(learnt.model, context.network, options), warnings=learnt.warnings)
