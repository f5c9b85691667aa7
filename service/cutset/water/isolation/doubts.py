"""What a shut-off takes on trust, and what to do if that turns out wrong."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cutset.arrays import BoolArray, IntArray
from cutset.water.isolation.area import Area
from cutset.water.isolation.devices import UNKNOWN, device_name, stopped_links
from cutset.water.isolation.drainage import Drainage
from cutset.water.isolation.partition import unplaced_counts
from cutset.water.isolation.segments import source_nodes
from cutset.water.isolation.supply import NONE, Supply
from cutset.water.isolation.weak_sources import WeakSources
from cutset_loaders.errors import some
from cutset_loaders.network import positions


@dataclass(frozen=True)
class Fallback:
    """What changes if something does not hold."""

    valves_to_close: list[str]
    """The further valves that must then be closed."""
    loses: Area
    """What then loses water as well."""
    sources: list[str]
    """The sources that no valve then parts from the work."""
    were_optional: Sequence[str] = ()
    """Those of the further valves that the shut-off already lists, as optional."""

    def __bool__(self) -> bool:
        return bool(self.valves_to_close or self.sources or self.loses)

    @property
    def advice(self) -> str:
        """The same as the second half of a sentence that starts with "If"."""
        steps = []
        if self.valves_to_close:
            listed = f" ({some(self.were_optional, 20)} is then no longer optional)" if self.were_optional else ""
            steps.append(f"also close {some(self.valves_to_close, 20)}{listed}")
        if self.sources:
            steps.append(f"the shut-off reaches the source {some(self.sources)}, which must be shut")
        if self.loses.customers or self.loses.demand_lps or self.loses.length_m:
            steps.append(f"a further {self.loses.summary} would lose water")
        return "; ".join(steps) or "no further valve is needed"


@dataclass(frozen=True)
class Doubt:
    """Something that the answer relies on, and that may be otherwise."""

    kind: str
    """One of valve, link and node."""
    id: str
    message: str
    fallback: Fallback


class Doubts:
    """Finds the doubts of shut-offs on one network."""

    def __init__(self, supply: Supply) -> None:
        network = supply.network
        borders = supply.borders
        self._supply = supply
        self._valve_ids = network.valves["id"].to_numpy()
        self._valve_doubts = network.valves["doubt"].to_numpy()
        self._weak_sources = WeakSources(supply)
        self._is_stopped = stopped_links(network)
        self._source_rows = np.flatnonzero(source_nodes(network))
        is_guessed = borders.is_device & network.links["direction"].notna().to_numpy()[borders.link]
        self._guessed_devices = np.flatnonzero(is_guessed & (not supply.two_way_links))
        self._firm_before = supply.flood.reached(supply.sources, supply.feeds & supply.is_firm)
        self._has_uncertain_feeds = bool((borders.passage.feeds & ~supply.is_firm).any())

    def sources_inside(self, cells: BoolArray) -> list[str]:
        """Return the ids of the sources in these cells, tanks included."""
        rows = self._source_rows[cells[self._supply.cells.of_node[self._source_rows]]]
        return list(self._supply.network.nodes["id"].to_numpy()[rows])

    def fallback(self, drainage: Drainage, otherwise: Drainage) -> Fallback:
        """Return what the second of two shut-offs needs and loses beyond the first."""
        further = otherwise.needed - drainage.needed
        optional = further & {valve.border for valve in drainage.boundary}
        loses = Area(self._supply.cells, otherwise.out_of_service & ~drainage.out_of_service)
        sources = self.sources_inside(otherwise.drained & ~drainage.drained)
        return Fallback(self._names(further), loses, sources, self._names(optional))

    def _names(self, borders: Iterable[int]) -> list[str]:
        return sorted(self._valve_ids[self._supply.borders.valve[list(borders)]])

    def of(self, drainage: Drainage) -> list[Doubt]:
        """Return a shut-off's doubts: first those that could leave the work live."""
        return [
            *self._guessed_valves(drainage),
            *self._held_back(drainage),
            *self._uncertain_feeds(drainage),
            *self._left_on_weak_sources(drainage),
            *self._safe_readings(drainage),
        ]

    def _guessed_valves(self, drainage: Drainage) -> Iterator[Doubt]:
        borders = self._supply.borders
        closed = [border for border in drainage.held if drainage.is_shut[border]]
        for border in sorted({*(valve.border for valve in drainage.boundary), *closed}):
            valve = borders.valve[border]
            if not self._valve_doubts[valve]:
                continue
            fallback = self.fallback(drainage, drainage.varied(failed=[border]))
            if border in drainage.needed or fallback:
                name = self._valve_ids[valve]
                message = (
                    f"Valve {name}: {self._valve_doubts[valve]}. If it does not stop the water, {fallback.advice}."
                )
                yield Doubt("valve", name, message, fallback)

    def _held_back(self, drainage: Drainage) -> Iterator[Doubt]:
        network = self._supply.network
        borders = self._supply.borders
        for border in drainage.held:
            if drainage.is_shut[border]:
                continue
            fallback = self.fallback(drainage, drainage.varied(leaking=[border]))
            link = int(borders.link[border])
            link_id = str(network.links["id"].iat[link])
            if (node := borders.loose_end[border]) != NONE:
                name = str(network.nodes["id"].iat[node])
                message = f"The loose end {name} nearly meets pipe {link_id}. If they are joined, {fallback.advice}."
                yield Doubt("node", name, message, fallback)
            else:
                state = "staying closed" if self._is_stopped[link] else "holding back water"
                message = f"The work relies on {device_name(network, link)} {state}. If it does not, {fallback.advice}."
                yield Doubt("link", link_id, message, fallback)

    def _uncertain_feeds(self, drainage: Drainage) -> Iterator[Doubt]:
        """Supply that now depends on a standby pump, or on a link that the load was unsure of."""
        if not self._has_uncertain_feeds:
            return
        supply = self._supply
        borders = supply.borders
        firm = supply.flood.reached(supply.sources, drainage.feeds & supply.is_firm, drainage.drained)
        uncertain = drainage.wet & ~firm
        if not (uncertain & self._firm_before).any():
            return
        entering = drainage.feeds & firm[borders.sides] & uncertain[borders.sides[:, ::-1]]
        for border, way in np.argwhere(entering).tolist():
            start = np.arange(supply.cells.count) == borders.sides[border, 1 - way]
            area = Area(supply.cells, supply.flood.reached(start, drainage.feeds, ~uncertain) & self._firm_before)
            if area.customers or area.demand_lps or area.length_m:
                kind, name, condition = self._condition(border)
                yield Doubt(kind, name, f"Supply to {area.summary} lasts only if {condition}.", Fallback([], area, []))

    def _left_on_weak_sources(self, drainage: Drainage) -> Iterator[Doubt]:
        for zone in self._weak_sources.zones(drainage):
            if zone.area.customers or zone.area.demand_lps or zone.area.length_m:
                message = f"Supply to {zone.area.summary} lasts only if {zone.condition}."
                yield Doubt("node", zone.source, message, Fallback([], zone.area, []))

    def _condition(self, border: int) -> tuple[str, str, str]:
        """Return the kind and id of what makes a border's supply uncertain, and what has to be true of it."""
        network = self._supply.network
        valve = self._supply.borders.valve[border]
        if valve != NONE and network.valves["may_not_isolate"].iat[valve]:
            name = self._valve_ids[valve]
            return "valve", name, f"valve {name}, which is closed but of an unknown type, leaves the main open"
        link = int(self._supply.borders.link[border])
        row = network.links.iloc[link]
        name = device_name(network, link)
        if row["direction"]:
            return "link", row["id"], f"{name} passes water that way; its direction is {row['direction']}"
        if row["doubt"]:
            return "link", row["id"], f"{name} carries water: {row['doubt']}"
        if row["kind"] == "pump":
            return "link", row["id"], f"the standby {name} starts"
        return "link", row["id"], f"a control opens {name}"

    def _safe_readings(self, drainage: Drainage) -> Iterator[Doubt]:
        """Guesses that can only have made the shut-off larger than it need be."""
        supply = self._supply
        network = supply.network
        nothing = Fallback([], Area(supply.cells, np.zeros_like(drainage.drained)), [])
        for valve in sorted(supply.borders.valve[list(drainage.passed_valves)].tolist()):
            if network.valves["may_not_isolate"].iat[valve]:
                name = self._valve_ids[valve]
                cause = self._valve_doubts[valve] or "its type is unknown"
                message = f"Valve {name}: {cause}. It is not relied on; if it isolates, a smaller shut-off may do."
                yield Doubt("valve", name, message, nothing)
        touching = self._guessed_devices[drainage.out_of_service[supply.borders.sides[self._guessed_devices]].any(1)]
        for link in np.unique(supply.borders.link[touching]).tolist():
            if network.links["direction"].iat[link] == UNKNOWN:
                reading = "is unknown, so it is taken to pass water both ways"
            else:
                reading = "is a guess: supply is taken to pass it one way only, but it is not relied on to hold water"
            message = f"The direction of {device_name(network, link)} {reading}."
            yield Doubt("link", str(network.links["id"].iat[link]), message, nothing)


class UnplacedCustomers:
    """Customers of whom only the pipe is known. Where valves divide that pipe, nobody knows which side they are on."""

    def __init__(self, supply: Supply) -> None:
        network = supply.network
        links = network.links
        counts = unplaced_counts(network)
        pipe_of_link, self._pipe_ids = pd.factorize(links["parent_id"].fillna(links["id"]).to_numpy())
        pipe = pipe_of_link[network.stretches.link]
        is_kept = ((np.bincount(pipe) > 1) & (np.bincount(pipe, counts) > 0))[pipe]
        self._pipe = pipe[is_kept]
        self._cell = supply.cells.of_stretch[is_kept]
        self._counts = counts[is_kept]
        customers = network.customers
        self._rows = np.flatnonzero(customers["link"].notna() & customers["along_m"].isna())
        self._pipe_of_row = pipe_of_link[positions(customers["link"].iloc[self._rows], links["id"])]
        self._cell_of_row = supply.cells.of_customer[self._rows]

    def rows_at_risk(self, out_of_service: BoolArray) -> IntArray:
        """Return the listed customers who are counted as keeping water, though part of their pipe is out."""
        is_touched = np.isin(self._pipe_of_row, self._pipe[out_of_service[self._cell]])
        return self._rows[is_touched & ~out_of_service[self._cell_of_row]]

    def warning(self, out_of_service: BoolArray) -> str | None:
        """Return what to say if a pipe with such customers is only partly out of service."""
        is_out = out_of_service[self._cell]
        is_spared = ~is_out & np.isin(self._pipe, self._pipe[is_out])
        if not is_spared.any():
            return None
        pipes = some(self._pipe_ids[np.unique(self._pipe[is_spared])])
        spared = int(self._counts[is_spared].sum())
        effect = f"up to {spared:,} more may lose water" if spared else "some of those counted may keep their water"
        return f"Only part of pipe {pipes} is out, and its customers have no position along it, so {effect}."
