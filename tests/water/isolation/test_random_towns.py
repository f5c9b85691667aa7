"""Shut-offs and the analyses of closures on random towns, against a flood fill and against EPANET."""

import random
import warnings
from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from cutset.graphs.cut_offs import cut_off_sums
from cutset.graphs.reach import Reach
from cutset.graphs.removals import lost_weights
from cutset.hydraulics import toolkit as en
from cutset.water.isolation.locating import Position
from cutset.water.isolation.segment_losses import segment_table
from cutset.water.isolation.segments import Segmentation
from cutset.water.isolation.shutoff import Area, Planner
from cutset.water.isolation.supply import Supply
from cutset.water.planning.rationing import Rationing
from cutset.water.valves.failure_paths import drained_cells, segment_links, valve_paths
from cutset.water.valves.indices import connectivity_criticality_lps
from cutset.water.valves.placement import Placer
from cutset.water.what_if.editor import edited
from cutset.water.what_if.edits import AddValve
from cutset_loaders.water import read_water_network
from support import towns

FORMS = {
    "tables": (towns.write_tables, {}),
    "model with layers": (towns.write_model_with_layers, {"valves_at_ends": False}),
    "layers": (towns.write_layers, {"valves_at_ends": False, "devices": ["pump"]}),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    @cache
    def read_town(seed, form="tables"):
        write, options = FORMS[form]
        town = towns.random_town(seed, **options)
        network, _ = read_water_network(**write(town, tmp_path_factory.mktemp("town")))
        return town, Planner(Segmentation.found(network))

    return read_town


def must_close(shutoff):
    return {valve.valve for valve in shutoff.valves_to_close if not valve.optional}


def breaks(town, planner, seed, count=6):
    rng = random.Random(seed)
    for _ in range(count):
        spot = town.random_break(rng)
        yield spot, towns.Flood(town, spot), planner.plan([], positions=[Position(*spot)])


@pytest.mark.parametrize(
    ("form", "seed"), [(form, seed) for form in FORMS for seed in range(40 if form == "tables" else 15)]
)
def test_the_valves_stop_the_break_and_exactly_the_listed_customers_are_dry(form, seed, read):
    town, planner = read(seed, form)
    for spot, flood, shutoff in breaks(town, planner, seed):
        must = must_close(shutoff)
        assert spot not in flood.wet(must)
        assert [valve for valve in must if spot not in flood.wet(must - {valve})] == []
        for closed in (must, {valve.valve for valve in shutoff.valves_to_close}):
            assert set(shutoff.customers) & flood.served() == flood.served() - flood.served(closed)
            assert flood.served(closed).isdisjoint(shutoff.customers)
        assert shutoff.out_of_service.customers == len(shutoff.customers)


@pytest.mark.parametrize("seed", range(40))
def test_the_closed_valves_to_check_and_to_open_equal_brute_force(seed, read):
    town, planner = read(seed)
    closed = [valve.id for valve in town.valves if valve.state == "closed"]
    for spot, flood, shutoff in breaks(town, planner, seed):
        must = must_close(shutoff)
        assert {v.valve for v in shutoff.valves_to_check} == {v for v in closed if spot in flood.wet(must, [v])}
        for valve in shutoff.valves_to_check:
            further = valve.if_it_passes
            assert further.sources or spot not in flood.wet({*must, *further.valves_to_close}, [valve.valve])

        every = {valve.valve for valve in shutoff.valves_to_close}
        lost = (flood.wet() - flood.wet(every)) & {*town.customers.values(), *town.points}
        trials = [opened for count in range(len(closed) + 1) for opened in combinations(closed, count)]
        wets = [(opened, flood.wet(every, opened)) for opened in trials] if len(closed) < 8 else []
        ranked = [(-len(lost & wet), len(opened)) for opened, wet in wets if spot not in wet]
        opened = [valve.valve for valve in shutoff.valves_to_open]
        wet = flood.wet({*must, *(first for valve in shutoff.valves_to_open for first in valve.close_first)}, opened)
        assert spot not in wet
        assert not ranked or (-len(lost & wet), len(opened)) == min(ranked)
        restored = {name for valve in shutoff.valves_to_open for name in valve.restores.customer_ids}
        assert restored == {name for name, place in town.customers.items() if place in lost & wet}


@pytest.mark.parametrize("seed", range(30))
def test_closing_and_opening_given_valves_and_leaving_tanks_out(seed, read):
    town, planner = read(seed)
    rng = random.Random(seed)
    flood = towns.Flood(town)
    close = rng.sample([valve.id for valve in town.valves if valve.state != "closed"], 4)
    opened = [valve.id for valve in town.valves if valve.state == "closed" and rng.random() < 0.5]
    shutoff = planner.plan([], close_valves=close, open_valves=opened)
    assert set(shutoff.customers) == flood.served() - flood.served(close, opened)
    on_tanks = (flood.served(close, opened) - flood.served(close, opened, tanks=False)) & flood.served(tanks=False)
    assert {name for zone in shutoff.tank_zones for name in zone.area.customer_ids} == on_tanks
    for spot, flood, shutoff in breaks(town, Planner(planner.segments, tanks_are_sources=False), seed, 3):
        must = must_close(shutoff)
        assert spot not in flood.wet(must)
        before = flood.served(tanks=False)
        assert set(shutoff.customers) & before == before - flood.served(must, tanks=False)


@pytest.mark.parametrize("seed", range(12))
def test_epanet_supplies_all_who_are_said_to_keep_water(seed, read, tmp_path):
    town, planner = read(seed)
    for _, flood, shutoff in breaks(town, planner, seed, 3):
        (tmp_path / "plain.inp").write_text(towns.as_plain_model(town, must_close(shutoff)))
        project = en.createproject()
        en.open(project, str(tmp_path / "plain.inp"), str(tmp_path / "plain.txt"), "")
        en.setdemandmodel(project, en.PDA, 0, 10, 0.5)
        en.openH(project)
        en.initH(project, 0)
        with warnings.catch_warnings(action="ignore"):
            en.runH(project)
        given = {
            name: en.getnodevalue(project, en.getnodeindex(project, name), en.DEMANDFLOW) for name in town.customers
        }
        en.deleteproject(project)
        # Not equal, since EPANET lets a trickle run backwards through a pump that has nothing upstream.
        assert {name for name, lps in given.items() if lps > 0.005} >= flood.served() - set(shutoff.customers)


def work_on(planner, segments, failed=()):
    """The shut-off for work on every link of some segments, or None if one of them has no link."""
    of, stretches = planner.segments, planner.segments.network.stretches
    rows = np.flatnonzero(np.isin(of.of_stretch, segments))
    if len(set(of.of_stretch[rows])) < len(set(segments)):
        return None
    ids = of.network.links["id"].to_numpy()[stretches.link]
    places = [Position(ids[row], (stretches.from_m[row] + stretches.to_m[row]) / 2) for row in rows]
    return planner.plan([], failed, positions=places)


def lost_lps(shutoff):
    supply = shutoff.drainage.supply
    return supply.cells.demand_lps[shutoff.out_of_service.mask & supply.supplied].sum()


@pytest.mark.parametrize("seed", range(20))
def test_segments_and_valve_indices_lose_what_the_shutoff_does(seed, read):
    two_way = seed % 4 == 3
    segments = read(seed)[1].segments
    planner, valves = Planner(segments, two_way_links=two_way), segments.network.valves["id"]
    for number, row in segment_table(Supply(segments, two_way_links=two_way)).iterrows():
        if shutoff := work_on(planner, [number]):
            assert row["lost_demand_lps"] == pytest.approx(lost_lps(shutoff))
            supply = planner.supply
            others = Area(
                supply.cells, shutoff.out_of_service.mask & supply.supplied & (supply.cells.segment != number)
            )
            assert row["unintended_demand_lps"] == pytest.approx(others.demand_lps)
            assert row["unintended_customers"] == others.customers
            assert row["unintended_segments"] == len(others.segments)
            assert row["is_critical"] == bool(others)
    vcci = connectivity_criticality_lps(segments, two_way_links=two_way)
    for valve in np.flatnonzero(segments.joins):
        pairs = [
            [work_on(planner, [side], failed) for failed in ([], [valves[valve]])] for side in segments.sides[valve]
        ]
        if all(held for held, _ in pairs):
            assert vcci[valve] == pytest.approx(np.mean([lost_lps(failed) - lost_lps(held) for held, failed in pairs]))
    paths = valve_paths(segments, segment_links(segments, 0.05), np.full(segments.count, 0.1), 1e-3)
    paths = [found for found in paths if segments.network.valve_holds[found.valve]][::7]
    assert paths
    for found, both in zip(paths, drained_cells(planner.supply, paths), strict=True):
        for cells, failed in zip(both, ([], [valves[found.valve]]), strict=True):
            if shutoff := work_on(planner, found.path.segments, failed):
                assert cells == set(np.flatnonzero(shutoff.drained.mask))


def expected_loss_lps(network, rates):
    planner, stretches = Planner(Segmentation.found(network)), network.stretches
    middles = (stretches.from_m + stretches.to_m) / 2
    return sum(
        rates[link] * share * lost_lps(planner.plan([], positions=[Position(network.links["id"][link], along_m)]))
        for link, share, along_m in zip(stretches.link, stretches.share, middles, strict=True)
        if rates[link]
    )


@pytest.mark.parametrize("seed", range(8))
def test_plans_lose_what_the_shutoff_does(seed, read):
    planner = read(seed)[1]
    network = planner.segments.network
    rates = network.links["length_m"].fillna(0).to_numpy() / 1000
    placer = Placer(network, rates)
    before = placer.expected_loss_lps()
    assert before == pytest.approx(expected_loss_lps(network, rates))
    placed = list(placer.place(4))
    better = edited(network, [AddValve(link=link, node=node) for step in placed for link, node in step.places])
    assert before - sum(step.gain_lps for step in placed) == pytest.approx(expected_loss_lps(better, rates))

    rationing, supply = Rationing(planner.segments), planner.supply
    zone = rationing.zones(0.3, 0.001, seed, lambda done, total: done < 3)[0][rationing.unit]
    for number in range(zone.max() + 1):
        is_shut = (zone == number)[supply.cells.segment]
        assert (supply.flood.reached(supply.sources, supply.feeds, is_shut) == supply.supplied & ~is_shut).all()


@pytest.mark.parametrize("seed", range(30))
def test_dominators_and_removals_equal_networkx_on_directed_graphs(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 40))
    arcs, sources, weights = rng.integers(0, size, (2 * size, 2)), rng.random(size) < 0.1, rng.random(size)
    graph = nx.DiGraph([*map(tuple, arcs.tolist()), *(("root", node) for node in np.flatnonzero(sources).tolist())])
    graph.add_node("root")

    def lost(removed):
        return weights[
            list(nx.descendants(graph, "root") - nx.descendants(nx.restricted_view(graph, removed, []), "root"))
        ]

    reach = Reach(size, arcs, sources, np.ones(len(arcs), dtype=bool))
    alone = [lost([node]).sum() for node in range(size)]
    assert cut_off_sums(reach, weights[:, None])[:, 0] + weights * reach.reached() == pytest.approx(alone)
    sets = [rng.integers(0, size, rng.integers(1, 5)).tolist() for _ in range(20)]
    assert lost_weights(reach, weights, sets) == pytest.approx([lost(removed).sum() for removed in sets])
