"""Break rates learnt from a utility's own history.

A Poisson regression gives each kind of pipe its rate. Each pipe then has its own multiple of that rate, drawn from a
gamma distribution, so its record counts for more the longer the pipe is and the longer it has been watched.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from cutset.arrays import FloatArray
from cutset.errors import UnsuitableNetworkError
from cutset.water.breaks.history import History, Window

INTERVAL = 0.9
_REFERENCE_DIAMETER_MM = 150
_REFERENCE_LENGTH_M = 100
_REFERENCE_AGE_YEARS = 30
_SHORTEST_M = 1.0
_ERA_YEARS = 10
_MOST_MATERIALS = 30
_PRIOR_SD = {"base": 100.0, "material": 1.5, "era": 0.5, "size": 1.0, "age": 0.5, "length": 0.2}
"""How far each kind of coefficient may be from zero before the data must argue for it, on the log scale."""
_MEMORY_YEARS = 15
"""A pipe's own break counts half as much after this long."""
_LOG_SHAPE_BOUNDS = (-3.0, 6.0)
_RECENT_YEARS = 15


@dataclass(frozen=True)
class Terms:
    """The terms of the regression, in the order of its coefficients."""

    materials: tuple[str, ...]
    eras: tuple[int, ...]

    @classmethod
    def of(cls, pipes: pd.DataFrame) -> "Terms":
        """Return terms for the commonest materials of these pipes, and for every decade in which some were laid."""
        materials = pipes.groupby("material")["length_m"].sum().nlargest(_MOST_MATERIALS).index
        return cls(tuple(materials), tuple(sorted(set(_era(pipes["laid"]).tolist()))))

    @property
    def names(self) -> list[tuple[str, str]]:
        """Return the kind of each term, and the material or decade that it is for."""
        names = [("base", ""), ("size", ""), ("age", ""), ("length", "")]
        names += [("material", material) for material in self.materials]
        return names + [("era", f"{era}s") for era in self.eras]

    def values(self, pipes: pd.DataFrame, age_years: FloatArray) -> FloatArray:
        """Return the design matrix. A pipe newer than any that was watched takes the latest decade's term."""
        era = np.clip(_era(pipes["laid"]), self.eras[0], self.eras[-1])
        columns = [
            np.ones(len(pipes)),
            np.log(pipes["diameter_mm"].to_numpy() / _REFERENCE_DIAMETER_MM),
            np.log((np.maximum(age_years, 0) + 1) / (_REFERENCE_AGE_YEARS + 1)),
            np.log(np.maximum(pipes["length_m"].to_numpy(), _SHORTEST_M) / _REFERENCE_LENGTH_M),
            pipes["material"].to_numpy(object)[:, None] == np.array(self.materials, dtype=object),
            era[:, None] == np.array(self.eras),
        ]
        return np.column_stack(columns).astype(float)


@dataclass(frozen=True)
class Forecast:
    """The breaks to expect of each pipe in some years."""

    expected: FloatArray
    of_kind: FloatArray
    """What a pipe of its kind would be expected to have, whatever its own record."""
    shape: FloatArray
    """The shape of the gamma distribution of `expected`, which grows with the pipe's own breaks."""

    def interval(self) -> tuple[FloatArray, FloatArray]:
        """Return the bounds between which each pipe's true expectation lies, with the chance INTERVAL."""
        tail = (1 - INTERVAL) / 2
        scale = self.expected / self.shape
        return special.gammaincinv(self.shape, tail) * scale, special.gammaincinv(self.shape, 1 - tail) * scale


@dataclass(frozen=True)
class LearntModel:
    """The fitted regression, and how much pipes of one kind differ."""

    window: Window
    terms: Terms
    coefficients: FloatArray
    standard_errors: FloatArray
    shape: float
    """The gamma shape of pipes' own multiples. The smaller it is, the more a pipe's own record counts."""
    modern_material: str

    def forecast(self, history: History, first_year: int, years: int) -> Forecast:
        """Return the breaks to expect of these pipes, which need not be the ones that the model learnt from."""
        had = np.zeros(len(history.pipes))
        would_have = np.zeros(len(history.pipes))
        rates = _Rates(self, history.pipes)
        for year in self.window.years.tolist():
            weight = 0.5 ** ((self.window.last - year) / _MEMORY_YEARS)
            had += weight * history.breaks(year, year)
            would_have += weight * self.window.share_of(year) * history.is_in_service(year) * rates.in_year(year)
        of_kind = np.zeros(len(had))
        for year in range(first_year, first_year + years):
            # A pipe can break in the year in which it is laid, though such breaks cannot be learnt from.
            of_kind += history.is_in_service(year + 1) * rates.in_year(year)
        own_multiple = (self.shape + had) / (self.shape + would_have)
        return Forecast(of_kind * own_multiple, of_kind, self.shape + had)

    def rate_if_renewed(self, history: History, year: int) -> FloatArray:
        """Return each pipe's breaks in a year if it were laid anew then, in the material that is laid nowadays."""
        return _Rates(self, history.pipes.assign(material=self.modern_material, laid=year)).in_year(year)

    def factors(self) -> pd.DataFrame:
        """Return what each term multiplies the rate by, with its interval."""
        rows = pd.DataFrame(self.terms.names, columns=["factor", "level"])
        # A term of size, age or length is a logarithm, so this is the effect of doubling it.
        step = np.where(rows["factor"].isin(("size", "age", "length")), np.log(2), 1.0)
        reach = stats.norm.ppf((1 + INTERVAL) / 2) * self.standard_errors
        return rows.assign(
            multiplier=np.exp(step * self.coefficients),
            multiplier_low=np.exp(step * (self.coefficients - reach)),
            multiplier_high=np.exp(step * (self.coefficients + reach)),
        )


class _Rates:
    """The yearly breaks of some pipes by their kind alone. Only the term of age changes from year to year."""

    def __init__(self, model: LearntModel, pipes: pd.DataFrame) -> None:
        at_reference_age = model.terms.values(pipes, np.full(len(pipes), float(_REFERENCE_AGE_YEARS)))
        self._reference = np.exp(at_reference_age @ model.coefficients) * pipes["length_m"].to_numpy() / 1000
        self._ageing = model.coefficients[model.terms.names.index(("age", ""))]
        self._laid = pipes["laid"].to_numpy()

    def in_year(self, year: int) -> FloatArray:
        age_years = np.maximum(year - self._laid, 0)
        return np.asarray(self._reference * ((age_years + 1) / (_REFERENCE_AGE_YEARS + 1)) ** self._ageing)


def learn(history: History, window: Window) -> LearntModel:
    """Return the model that fits the breaks of these years."""
    observed = history.breaks(window.first, window.last)
    if not observed.any():
        raise UnsuitableNetworkError(
            f"no pipe that is in the ground today broke from {window.first} to {window.last}, so nothing is learnt"
        )
    watched = history.pipes[history.is_in_service(window.last)]
    terms = Terms.of(watched)
    coefficients, standard_errors = _regression(terms, _cells(history, window))
    recent = watched[watched["laid"] >= watched["laid"].max() - _RECENT_YEARS]
    modern_material = str(recent.groupby("material")["length_m"].sum().idxmax())
    model = LearntModel(window, terms, coefficients, standard_errors, 1.0, modern_material)
    rates = _Rates(model, history.pipes)
    fitted = np.zeros(len(observed))
    for year in window.years.tolist():
        fitted += window.share_of(year) * history.is_in_service(year) * rates.in_year(year)
    return replace(model, shape=_likeliest_shape(observed[fitted > 0], fitted[fitted > 0]))


def _era(laid: "pd.Series[int]") -> np.ndarray:
    return laid.to_numpy() // _ERA_YEARS * _ERA_YEARS


def _cells(history: History, window: Window) -> pd.DataFrame:
    """Return the kilometre-years and the breaks of each kind of pipe at each age. The fit needs no more than that."""
    pipes = history.pipes
    kinds = pd.DataFrame(
        {
            "material": pipes["material"],
            "diameter_mm": np.exp(np.log(pipes["diameter_mm"]).round(1)),
            "length_m": 2 ** np.log2(pipes["length_m"].clip(lower=_SHORTEST_M)).round(),
            "laid": pipes["laid"],
        }
    )
    kind = kinds.groupby(list(kinds), sort=False).ngroup().to_numpy()
    distinct = kinds.drop_duplicates()
    length_km = pipes["length_m"].to_numpy() / 1000
    years = [
        distinct.assign(
            age=np.maximum(year - distinct["laid"], 0),
            laid=_era(distinct["laid"]),
            km_years=np.bincount(kind, length_km * history.is_in_service(year)) * window.share_of(year),
            breaks=np.bincount(kind, history.breaks(year, year)),
        )
        for year in window.years.tolist()
    ]
    cells = pd.concat(years).groupby([*kinds, "age"], as_index=False).sum()
    return cells[cells["km_years"] > 0]


def _regression(terms: Terms, cells: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
    """Return the coefficients of a Poisson regression with a normal prior on each, and their standard errors."""
    # The library takes a second to import, which every other analysis is spared.
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    design = terms.values(cells, cells["age"].to_numpy(float))
    model = GLM(cells["breaks"].to_numpy(), design, family=Poisson(), exposure=cells["km_years"].to_numpy())
    precision = np.array([_PRIOR_SD[kind] ** -2 for kind, _ in terms.names])
    start = np.zeros(len(precision))
    start[0] = np.log(max(cells["breaks"].sum(), 1) / cells["km_years"].sum())
    # The library's own ridge fit gives no standard errors, so its likelihood is maximised here with the prior added.
    fit = optimize.minimize(
        lambda at: precision @ at**2 / 2 - model.loglike(at, scale=1.0),
        start,
        jac=lambda at: precision * at - model.score(at, scale=1.0),
        hess=lambda at: np.diag(precision) - model.hessian(at, scale=1.0),
        method="trust-exact",
    )
    return fit.x, np.sqrt(np.diag(np.linalg.inv(fit.hess)))


def _likeliest_shape(observed: FloatArray, fitted: FloatArray) -> float:
    """Return the gamma shape under which these counts, as negative binomials around these means, are likeliest."""

    def misfit(log_shape: float) -> float:
        shape = np.exp(log_shape)
        return float(-stats.nbinom.logpmf(observed, shape, shape / (shape + fitted)).sum())

    return float(np.exp(optimize.minimize_scalar(misfit, bounds=_LOG_SHAPE_BOUNDS, method="bounded").x))
