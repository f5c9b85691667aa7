"""What an analysis declares. Its command, mutation, result types and manual page all come from this."""

from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cutset.analyses.outcome import Outcome
from cutset.analyses.presentation import Chart, Colouring, Topic
from cutset.arrays import FloatArray
from cutset.edits import Edit
from cutset.store.database import Database, Statements
from cutset.store.networks import WATER, NetworkInfo, space_in
from cutset.units import Unit
from cutset_loaders.columns import Column, camel_case
from cutset_loaders.errors import InputError, LimitError
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import RoadNetwork

LONGEST_VALUE = 50_000
In = TypeVar("In")
Out = TypeVar("Out")
Many = TypeVar("Many", bound=Sized)


class Parameters(BaseModel):
    """The options of an analysis. Subclasses give each field a default, its bounds and a description."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def completed(self, db: Database, network: NetworkInfo) -> Self:
        """Return the options with the defaults that come from the network filled in, so that the run records them."""
        return self

    def idle(self, network: Any) -> dict[str, str]:
        """Return the options that play no part with the others as they are, on these tables, each with the reason."""
        return {}

    def idle_warnings(self, network: WaterNetwork | RoadNetwork) -> list[str]:
        """Return a warning for each of those options that is not at its default."""
        fields = type(self).model_fields
        given = {
            name: reason for name, reason in self.idle(network).items() if getattr(self, name) != fields[name].default
        }
        return [f"The option {name} has no effect, because {reason}." for name, reason in given.items()]


P = TypeVar("P", bound=Parameters)
M = TypeVar("M", bound=BaseModel)


def file_field(default: Any, description: str, title: str | None = None) -> Any:
    """Return a parameter that names files: paths on the command line, and the ids of uploads in the API."""
    return Field(default, description=description, title=title, json_schema_extra={"is_file": True})


def file_parameters(parameters: type[BaseModel]) -> list[str]:
    """Return the names of the parameters that name files."""
    return [name for name, field in parameters.model_fields.items() if field.json_schema_extra == {"is_file": True}]


def checked(parameters: type[M], values: Mapping[str, Any]) -> M:
    """Return the parameters, with defaults for whatever is missing or None. A bad value raises InputError."""
    for name, value in values.items():
        if isinstance(value, list | tuple | str) and len(value) > LONGEST_VALUE:
            raise LimitError(f"{name} has {len(value):,} items or letters; the limit is {LONGEST_VALUE:,}")
    try:
        return parameters.model_validate({name: value for name, value in values.items() if value is not None})
    except ValidationError as error:
        causes = []
        for problem in error.errors():
            message = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
            causes.append(f"{problem['loc'][0]} {problem['input']!r}: {message}" if problem["loc"] else message)
        raise InputError("; ".join(causes)) from None


_NAMED_SPACES = {
    **dict.fromkeys(("link", "pipe", "road"), "link"),
    **dict.fromkeys(("node", "source", "sensor", "from", "to"), "node"),
    **dict.fromkeys(("segment", "beyond"), "segment"),
    **dict.fromkeys(("place", "origin", "destination", "from_place", "to_place"), "place"),
    **{space: space for space in ("valve", "hydrant", "customer")},
}
"""The columns that hold the ids of assets, by name."""


@dataclass(frozen=True)
class Table:
    """A table of results."""

    name: str
    description: str
    columns: tuple[Column, ...]
    space: str | None = None
    """Where the first column's ids belong: node, link, valve, hydrant, segment or road."""
    writes: Mapping[str, str] = field(default_factory=dict)
    """The columns that go on those elements, each with its property's name."""
    rank_by: str | None = None
    """Rows are sorted by this column, highest first."""
    then_by: tuple[str, ...] = ()
    """Where that column is 0 or null throughout, the first of these that is not."""
    is_occasional: bool = False
    """Whether only some options fill it."""
    stays_packed: bool = False
    """Whether it is too long for rows in the graph, as a time series is, or is in the graph in another form."""
    label: str = ""
    """Its name for people. Default: the words of its name."""

    @property
    def has_graph_rows(self) -> bool:
        """Return whether its rows become Row nodes. Those of a table with a row for each asset go on the assets."""
        return not (self.writes or self.stays_packed)

    def named_spaces(self, kind: str) -> dict[str, str]:
        """Return the space of each column that names assets, in a network of this kind."""
        named = {column.name: _NAMED_SPACES[column.name] for column in self.columns if column.name in _NAMED_SPACES}
        return {name: space_in(kind, space) for name, space in named.items()}

    def ranking(self, rows: pd.DataFrame) -> str:
        """Return the column that these rows are sorted by."""
        assert self.rank_by
        return next((name for name in (self.rank_by, *self.then_by) if rows[name].fillna(0).any()), self.rank_by)


MEMBERS = Table(
    "members",
    "The segment of every node and link. A link that is itself a valve has none, and one that valves divide has a "
    "row for each stretch.",
    (
        Column("kind", str, "Either node or link."),
        Column("id", str, "The node or link.", label="Asset"),
        Column("segment", str, "The segment."),
        Column(
            "from_m",
            float,
            "Where the stretch starts along a divided pipe; otherwise null.",
            label="Start of the stretch",
        ),
        Column("to_m", float, "Where the stretch ends.", label="End of the stretch"),
    ),
    stays_packed=True,
)
"""Every run with a table of segments keeps this too, so that its ids keep their meaning after an edit."""


@dataclass
class Result:
    """What one run of an analysis gives."""

    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    change: Callable[[Statements], None] | None = None
    """A change to the graph itself, which commits with the result and starts a new revision."""
    files: dict[str, bytes] = field(default_factory=dict)
    """The content of those of the declared files that it has."""

    def column(self, table: str, name: str, ids: "pd.Series[str]") -> FloatArray:
        """Return the values in one of a table's columns for these ids of its first column."""
        rows = self.tables[table]
        return rows.set_index(rows.columns[0])[name].reindex(ids).to_numpy(np.float64)


class Context(Protocol):
    """What a worker gives an analysis."""

    db: Database
    info: NetworkInfo

    @property
    def network(self) -> WaterNetwork:
        """Return the tables, for an analysis of a water network."""

    @property
    def roads(self) -> RoadNetwork:
        """Return the tables, for an analysis of a road network."""

    def files(self, references: Sequence[str]) -> AbstractContextManager[list[Path]]:
        """Yield the data files behind a file parameter."""

    def pinned(self) -> AbstractContextManager[None]:
        """Hold the stored network at the revision of `network`."""

    def needed(self, analysis: "Analysis[Any]") -> Result:
        """Return the result of one of the declared `needs`."""

    def progress(self, stage: str, done: int = 0, total: int = 0) -> None:
        """Report progress, and raise if the run has been cancelled."""

    def announce(self, warning: str) -> None:
        """Show a warning at once, ahead of the result."""

    def stream(
        self, stage: str, prepare: Callable[[], Callable[[In], Out]], items: Sequence[In], *, cost: int
    ) -> Iterator[Out]:
        """Yield each item's result, in order. A process calls `prepare` once, and its result on many items.

        `cost` is one item's size, as links times hydraulic steps.
        """

    def stream_blocks(
        self, stage: str, prepare: Callable[[], Callable[[Many], Out]], blocks: Sequence[Many]
    ) -> Generator[Out, None, None]:
        """Yield each block's result, in order. What `prepare` returns must free the GIL, and be safe for threads.

        Progress counts the lengths of the blocks.
        """

    def fan_out(
        self, stage: str, prepare: Callable[[], Callable[[In], Out]], items: Sequence[In], *, cost: int
    ) -> list[Out]:
        """Return all that `stream` yields."""
        return list(self.stream(stage, prepare, items, cost=cost))


@dataclass(frozen=True)
class Analysis(Generic[P]):
    """An analysis: its options, its results, and the function that leads from the one to the other."""

    name: str
    description: str
    parameters: type[P]
    tables: tuple[Table, ...]
    summary: tuple[Column, ...]
    compute: Callable[[Context, P], Result]
    needs: "tuple[Analysis[Any], ...]" = ()
    """Run first with the parameters that have the same name, or reused if fresh."""
    reads: tuple[str, ...] | None = None
    """The only asset properties that it needs; None for all."""
    check: Callable[[Database, NetworkInfo, P], None] | None = None
    """Refuses parameters that do not fit the network, before the run is queued."""
    plan: Callable[[Result, P, float | None], list[Edit]] | None = None
    """The edits that carry its result out, given a choice among its plans."""
    kinds: tuple[str, ...] = (WATER,)
    """The kinds of network that it runs on."""
    files: Mapping[str, str] = field(default_factory=dict)
    """The files that it writes, each with a description."""
    depends_on: frozenset[str] | None = None
    """The `inputs` whose change makes its result stale, beside those of its needs; None for any change."""
    changes: frozenset[str] = frozenset()
    """The inputs that its result's `change` writes."""
    title: str = ""
    """Its name for people, in a few words."""
    question: str = ""
    """The question that it answers."""
    topic: Topic = Topic.OVERALL
    finding: Callable[[Outcome], Iterable[str]] = lambda outcome: ()
    """Yields the answer, sentence by sentence."""
    charts: tuple[Chart, ...] = ()
    map: tuple[Colouring, ...] = ()
    """What to show on the map: the first of these that a run has values for."""
    common: tuple[str, ...] = ()
    """The few parameters that most users set."""
    own_units: Callable[[Outcome], Mapping[str, Unit]] = lambda outcome: {}
    """The units of the columns whose name does not tell it, such as a budget that may be a length."""

    @property
    def asset_properties(self) -> list[str]:
        """Return the properties that it writes on the assets, as the graph names them."""
        names = [name for table in self.tables for name in table.writes.values()]
        names += [column.removeprefix("links.") for column in sorted(self.changes) if column.startswith("links.")]
        return list(dict.fromkeys(map(camel_case, names)))

    def is_touched_by(self, changed: Collection[str]) -> bool:
        """Return whether a change of these inputs makes its result stale."""
        if self.depends_on is None:
            return bool(changed)
        return not self.depends_on.isdisjoint(changed) or any(need.is_touched_by(changed) for need in self.needs)

    def table(self, name: str) -> Table:
        """Return the table of this name."""
        return next(table for table in self.tables if table.name == name)
