"""Checks that a network from layers is plausible, for the top of the report."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cutset_loaders.arrays import BoolArray
from cutset_loaders.errors import InputError, some
from cutset_loaders.mains.features import Feature
from cutset_loaders.mains.joining import Mains
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import RESERVOIR, TANK
from cutset_loaders.tables.units import METRES

_SAMPLE = 500
_NOTABLE_SHARE = 0.02
_FEWEST = 10
"""Among fewer features than this, a share says nothing."""


def check_lengths(mains: Mains, report: Report) -> None:
    """Compare stated lengths with drawn ones, which shows a wrong CRS or unit."""
    ratios = []
    has_unit = False
    for line in range(0, len(mains.pipes), len(mains.pipes) // _SAMPLE + 1):
        row = mains.pipes[line].row
        try:
            stated_m = row.measure("length", METRES)
        except InputError:
            continue
        if stated_m:
            ratios.append(mains.topology.lengths[line] / stated_m)
            has_unit |= bool(row.unit("length") or row.cell_unit("length"))
    if not ratios:
        return
    ratio = float(np.median(ratios))
    sizes = [1.0] if has_unit else [METRES[unit] for unit in ("m", "ft", "km", "mi")]
    if not any(0.8 < ratio / size < 1.25 for size in sizes):
        what = f"pipes are drawn {ratio:.3g} times as long as their stated lengths"
        report.add(Topic.ATTENTION, f"{what}, and the drawn lengths are used; is the CRS or its unit wrong?")


def check_valves(too_far: Sequence[Feature], network: WaterNetwork, report: Report) -> None:
    """Say if many valves found no pipe, or if most stand closed."""
    valves = network.valves[network.valves["origin"] != "implied"]
    total = len(too_far) + len(valves)
    if too_far:
        what = f"{len(too_far):,} of {total:,} isolation valves are too far from any pipe, and are left out"
        names = some((valve.id for valve in too_far), 3)
        report.add(Topic.ATTENTION, f"{what} ({names}); a wider --tolerance-m or valve_tolerance_m takes them in")
    for column, state in (("normally_closed", "closed"), ("broken", "broken")):
        count = int(valves[column].sum())
        if len(valves) >= _FEWEST and 2 * count > len(valves):
            report.add(
                Topic.ATTENTION, f"{count:,} of {len(valves):,} valves are {state}; is a flag the wrong way round?"
            )


def without_source(network: WaterNetwork) -> BoolArray:
    """Return for each node whether no open way leads to it from a reservoir or a tank."""
    ends = network.ends[~network.permanently_closed]
    graph = coo_array((np.ones(len(ends)), ends.T), shape=(len(network.nodes),) * 2)
    _, part = connected_components(graph, directed=False)
    return ~np.isin(part, part[network.nodes_of(RESERVOIR, TANK)])


def check_supply(network: WaterNetwork, report: Report) -> None:
    """Say how much of the network no source reaches, and how many ends nearly meet a pipe."""
    loose = int(network.nodes["near_link"].notna().sum())
    if loose > _NOTABLE_SHARE * len(network.links):
        what = f"{loose:,} ends nearly meet another pipe, and are not joined to it"
        report.add(Topic.ATTENTION, f"{what}; see Loose ends, or try a wider --tolerance-m")
    is_source = network.nodes_of(RESERVOIR, TANK)
    if not is_source.any():
        report.add(Topic.ATTENTION, "there is no source, so a shut-off cannot say who else is cut off; give --sources")
        return
    is_dry_node = without_source(network)
    is_dry_link = is_dry_node[network.ends].all(axis=1)
    at_nodes = network.nodes["customers"].to_numpy(float, na_value=0)
    on_links = network.links["customers"].to_numpy(float, na_value=0)
    lengths_m = network.links["length_m"].fillna(0).to_numpy(float)
    if total := at_nodes.sum() + on_links.sum():
        dry = at_nodes[is_dry_node].sum() + on_links[is_dry_link].sum()
        share = dry / total
        what = f"{dry:,.0f} of {total:,.0f} customers ({share:.0%}) have"
    else:
        share = lengths_m[is_dry_link].sum() / (lengths_m.sum() or 1)
        what = f"{share:.0%} of the pipes, by length, have"
    if share >= _NOTABLE_SHARE:
        report.add(Topic.ATTENTION, f"{what} no way to a source; a source, a pipe or a joint may be missing")
