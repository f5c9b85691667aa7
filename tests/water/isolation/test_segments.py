from dataclasses import replace

import pandas as pd
import pytest

from cutset.demo.examples import example_path
from cutset.store.networks import find_network
from cutset.water.isolation.segment_losses import segment_table
from cutset.water.isolation.supply import Supply
from cutset_loaders.water import read_water_network
from support.networks import BruteForce, build, random_network, segmented, town


def members_by_segment(result):
    groups = result.tables["members"].groupby("segment")
    return {name: frozenset(zip(rows["kind"], rows["id"], strict=True)) for name, rows in groups}


@pytest.mark.parametrize(
    ("model", "valves", "expected"),
    [
        (None, "wntr/valve_layer_random.csv", (23, 5, 0, 690.69, 284.63)),
        ("kentucky/ky22_v.inp", None, (68, 21, 0, 15.10, 1.43)),
        ("kentucky/ky8_v.inp", None, (294, 65, 0, 107.67, 10.02)),
        ("bpdrr/BBM_EPS.inp", "bpdrr/valve.csv", (4812, 1492, 3, 1023.36, 45.76)),
        ("vitens_benchmark.inp", None, (2867, 594, 28, 263.72, 25.34)),
    ],
)
def test_real_networks_match_an_independent_flood_fill(model, valves, expected, data, load, analyse):
    folder = data / "water" / "valves"
    files = [folder / model if model else example_path("Net3"), *([folder / valves] if valves else [])]
    summary = analyse("segments", load(read_water_network(files)[0]), two_way_links=True).summary
    names = ("segments", "critical", "never_supplied", "demand_lps", "largest_unintended_demand_lps")
    assert [summary[name] for name in names] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(("layer", "expected"), [("random", "random"), ("stategic_1", "strategic")])
def test_partitions_equal_those_of_wntr(layer, expected, data, load, analyse):
    folder = data / "water" / "valves" / "wntr"
    network, _ = read_water_network([example_path("Net3")], valves=[folder / f"valve_layer_{layer}.csv"])
    parts = {}
    for kind in ("node", "link"):
        for name, segment in pd.read_csv(folder / f"{kind}_segments_{expected}.csv", dtype=str).to_numpy():
            parts.setdefault(segment, set()).add((kind, name))
    assert set(members_by_segment(analyse("segments", load(network))).values()) == set(map(frozenset, parts.values()))


@pytest.mark.parametrize("seed", range(6))
def test_segments_in_the_graph_equal_brute_force(seed, load, analyse):
    network, tanks = random_network(seed, islands=15), seed % 2 == 0
    result = analyse("segments", load(network), tanks_are_sources=tanks)
    truth, members = BruteForce(network, tanks), members_by_segment(result)
    assert set(members.values()) == set(truth.segments)
    wet = truth.wet()
    for row in result.tables["segments"].itertuples():
        isolated = truth.others_lost(members[row.segment])
        assert row.is_critical == bool(isolated)
        assert row.is_supplied == (members[row.segment] <= wet)
        assert row.unintended_demand_lps == pytest.approx(truth.demand_of(isolated))


def test_the_linear_pass_equals_a_search_per_segment():
    for seed in range(100, 160):
        network = random_network(seed)
        segments, truth = segmented(network), BruteForce(network)
        expected = [
            (sum(other <= isolated for other in truth.segments), truth.demand_of(isolated))
            for isolated in map(truth.others_lost, truth.segments)
        ]
        table = segment_table(Supply(segments))
        found = zip(table["unintended_segments"], table["unintended_demand_lps"], strict=True)
        assert sorted(found) == sorted(expected), seed


def test_ids_do_not_depend_on_the_order_of_the_file(load, analyse):
    network = random_network(7, islands=4)
    tables = {name: getattr(network, name)[::-1].reset_index(drop=True) for name in ("nodes", "links", "valves")}
    reversed_network = replace(network, **{name: t.assign(ordinal=t.index) for name, t in tables.items()})
    forwards, backwards = (members_by_segment(analyse("segments", load(n))) for n in (network, reversed_network))
    assert forwards == backwards


def test_segments_are_nodes_with_members_and_bounding_valves(load, cypher):
    (row,) = cypher(
        """MATCH (:Pipe {network: $name, id: 'C-D'})-[:IN_SEGMENT]->(s:Segment)<-[:BOUNDS]-(v:Valve),
                 (v)-[:ON]->(:Pipe), (v)-[:AT]->(j:Junction)
           WITH s, j ORDER BY j.id
           RETURN s.isCritical AS critical, s.demandLps AS own, s.unintendedDemandLps AS cut,
                  collect(j.id) AS at""",
        name=load(town()),
    )
    assert row == {"critical": True, "own": 8, "cut": 16, "at": ["C", "D"]}


def test_a_valve_with_one_segment_on_both_sides_is_reported(load, analyse):
    result = analyse("segments", load(build(["R-A", "A-B", "A-B#2"], ["A-B@B"])))
    assert result.tables["bypassed_valves"]["valve"].tolist() == ["A-B@B"]


def test_a_network_with_no_source_has_no_critical_segment(load, analyse):
    summary = analyse("segments", load(build(["A-B"], reservoirs=()))).summary
    assert (summary["critical"], summary["never_supplied"]) == (0, 1)


def test_a_valve_deleted_in_cypher_gives_new_segments_and_a_new_revision(db, load, analyse, cypher):
    name = load(town())
    before = find_network(db, name)
    cypher("MATCH (v:Valve {network: $name, id: 'D-E@D'}) DETACH DELETE v", name=name)
    assert analyse("segments", name).summary["segments"] == before.counts["segment"] - 1
    after = find_network(db, name)
    assert (after.revision, after.counts["segment"]) == (2, before.counts["segment"] - 1)
