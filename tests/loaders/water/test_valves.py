from dataclasses import replace

import numpy as np
import pytest

from cutset.water.valves import failure_paths
from cutset.water.valves.failure_paths import segment_links, valve_paths
from cutset.water.valves.indices import connectivity_criticality_lps, importance_index
from cutset_loaders.errors import InputError
from cutset_loaders.water import read_water_network
from support.networks import BruteForce, build, random_network, segmented, town


def paths_of(valve, pipes, breaks, least=1e-4, fails=0.043):
    """Each letter is a segment, and each pipe has one valve."""
    network = build(pipes, [f"{pipe}@{pipe[0]}" for pipe in pipes], reservoirs=())
    segments = segmented(network)
    letter = dict(zip(segments.of_node.tolist(), network.nodes["id"], strict=True))
    probability = np.array([breaks(letter[segment]) for segment in range(segments.count)])
    found = valve_paths(segments, segment_links(segments, fails), probability, least)
    row = pipes.index(valve)
    return {"".join(letter[s] for s in p.path.segments): p.path.probability for p in found if p.valve == row}


def test_the_thesis_example_has_ten_failure_paths():
    found = paths_of("C-D", ["A-B", "A-D", "B-C", "C-D", "C-E", "D-E", "E-F"], lambda _: 0.5)
    assert found.keys() == {"C", "CB", "CBA", "CE", "CEF", "D", "DA", "DAB", "DE", "DEF"}
    assert found["CBA"] == pytest.approx(0.5 * 0.043**2)


def test_a_likely_break_behind_an_unlikely_segment_is_found():
    assert paths_of("A-B", ["A-B", "B-C", "C-D"], lambda s: 0.5 if s == "D" else 1e-6).keys() == {"BCD"}


def test_parallel_valves_hold_only_together():
    found = paths_of("A-B", ["A-B", "B-C", "B-C#2"], lambda _: 0.1)
    assert found["BC"] == pytest.approx(0.1 * (1 - 0.957**2))


def test_too_many_paths_are_refused(monkeypatch):
    monkeypatch.setattr(failure_paths, "MOST_PATHS", 10)
    with pytest.raises(InputError, match="raise min_path_probability"):
        paths_of("A-B", ["A-B", "B-C", "A-C"], lambda _: 1.0, fails=1.0)


@pytest.mark.parametrize("seed", range(60))
def test_vcci_equals_brute_force(seed):
    network = random_network(seed, islands=2)
    truth = BruteForce(network)
    segment_of = {member: segment for segment in truth.segments for member in segment}

    def lost(closed):
        return truth.demand_of(truth.wet() - truth.wet(truth.grown(closed)))

    expected = dict.fromkeys(network.valves["id"], 0)
    for valve, sides in truth.open_valves.items():
        a, b = (segment_of[side] for side in sides)
        expected[valve] = lost(a | b) - (lost(a) + lost(b)) / 2
    assert connectivity_criticality_lps(segmented(network)) == pytest.approx(list(expected.values()))


def test_vii_counts_customers_where_there_are_any():
    network = town()
    row = network.valves["id"].tolist().index("D-E@D")
    assert importance_index(segmented(network))[row] == pytest.approx(24 / 31)
    with_customers = replace(network, nodes=network.nodes.assign(customers=[6, 1, 1, 1, 1, None]))
    assert importance_index(segmented(with_customers))[row] == pytest.approx(0.2)


def test_the_highest_vcci_of_ky8(data, load, analyse):
    network, _ = read_water_network([data / "water" / "valves" / "kentucky" / "ky8_v.inp"])
    top = analyse("valve-connectivity", load(network), two_way_links=True).tables["valves"].iloc[0]
    assert (top["valve"], top["vcci_lps"]) == ("~@AV-533", pytest.approx(6.978, abs=5e-4))


def test_valve_criticality_of_a_chain_worked_by_hand(load, analyse, graphql):
    network = build(["R-A", "A-B", "B-C"], ["A-B@A", "B-C@B"], demands={"A": 4, "B": 2, "C": 1})
    a, b, c = 0.1, 0.2, 0.3
    links = network.links.assign(breaks_per_km_year=-10 * np.log1p(-np.array([a, b, c])))
    name = load(replace(network, links=links, valves=network.valves.assign(failure_probability=[None, 0.5])))
    result = analyse("valve-criticality", name)
    valves = result.tables["valves"].set_index("valve")
    # Each valve saves only what lies upstream of it, and only from a break downstream.
    assert valves["vc_lps"].to_dict() == pytest.approx({"A-B@A": 4 * (b + 0.5 * c), "B-C@B": 2 * c})
    assert valves["use_probability"].to_dict() == pytest.approx({"A-B@A": a + b + 0.5 * c, "B-C@B": c + b + 0.043 * a})
    assert (result.summary["paths"], result.summary["closures"]) == (6, 6)
    found = graphql(
        """query($n: String!) { network(name: $n) {
             valves(orderBy: VC_LPS, descending: true, first: 1) { items { id } }
             runs { result { ... on ValveCriticalityResult {
               paths(ids: ["A-B@A"]) { items { path contributionLps } } } } } } }""",
        n=name,
    )["network"]
    assert found["valves"]["items"] == [{"id": "A-B@A"}]
    paths = found["runs"][0]["result"]["paths"]["items"]
    assert [path["path"] for path in paths] == ["S2", "S3 > S2", "S1"]
    assert [path["contributionLps"] for path in paths] == pytest.approx([4 * b, 2 * c, 0])


@pytest.mark.parametrize("analysis", ["valve-connectivity", "valve-criticality"])
def test_a_network_without_valves_gives_an_empty_table(analysis, load, analyse):
    assert analyse(analysis, load(build(["R-A"]))).tables["valves"].empty
