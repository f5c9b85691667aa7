import itertools
import math

import networkx as nx
import numpy as np
import pytest
import shapely

from cutset.graphs.percolation import Percolation
from cutset.roads.closures import losses as closures
from cutset.roads.landslides.natural_breaks import natural_breaks
from cutset.roads.landslides.terrain import highest_along, slope_and_aspect
from cutset.roads.robustness import curves as robustness
from cutset.roads.robustness.sections import physical
from cutset.roads.travel import Demand, Travel
from cutset.roads.trips.flows import loaded_flows
from cutset_loaders.columns import records
from support.roads import distances, random_roads, read

SEEDS = range(12)


def trip_costs(network, closed=(), weight="length_m"):
    search, node = distances(network, closed, weight), dict(network.places[["id", "node"]].to_numpy())
    found = {origin: search(origin) for origin in set(node.values())}
    pairs = zip(network.trips["origin"], network.trips["destination"], strict=True)
    return np.array([found[node[a]].get(node[b], math.inf) for a, b in pairs])


@pytest.mark.parametrize("seed", SEEDS)
def test_percolation_and_accessibility_equal_a_recomputation_after_each_removal(seed):
    network = random_roads(seed)
    sections = physical(network, Travel.of(network, by_time=False))
    order = np.random.default_rng(seed).permutation(len(sections.ids))
    sizes = sections.percolation().in_order(order).sizes
    access = sections.gravity.curve(sections.links[order], 1e-4)
    places = records(network.places)
    for step in range(len(order) + 1):
        gone = list(sections.ids[order[:step]])
        left = network.links[~network.links["id"].isin(gone) & network.can_fail]
        graph = nx.Graph(zip(left["from_node"], left["to_node"], strict=True))
        graph.add_nodes_from(network.nodes["id"][~network.nodes["is_centroid"]])
        assert sizes[step].tolist() == sorted([0, *map(len, nx.connected_components(graph))], reverse=True)[:2]
        search = distances(network, gone)
        away = {place["id"]: search(place["node"]) for place in places}
        expected = sum(
            a["weight"] * b["weight"] * math.exp(-1e-4 * away[a["id"]].get(b["node"], math.inf))
            for a, b in itertools.permutations(places, 2)
        )
        assert access[step] == pytest.approx(expected, abs=1e-9)


def test_a_square_lattice_breaks_up_near_a_half():
    node = np.arange(150 * 150).reshape(150, 150)
    edges = np.vstack([np.column_stack([n[:-1].ravel(), n[1:].ravel()]) for n in (node, node.T)])
    outcome = robustness.at_random(Percolation(node.size, edges), len(edges), 30, 0)
    assert outcome.critical_phi == pytest.approx(0.5, abs=0.01)
    assert outcome.critical_removed / len(edges) == pytest.approx(0.5, abs=0.01)


def test_a_part_that_was_always_separate_does_not_set_the_critical_point():
    edges = np.array([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (6, 7), (7, 8), (8, 9), (9, 10)])
    assert Percolation(11, edges).in_order(np.array([0, 2, 1, 3, 4, 5, 6, 7, 8])).key_edge == 2


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("weight", ["length_m", "time_s"])
def test_each_closure_equals_a_search_without_that_road(seed, weight):
    network = random_roads(seed)
    travel, demand = Travel.of(network, by_time=weight == "time_s"), Demand.of(network)
    losses = closures.single_losses(travel, demand, network.can_fail)
    ways_round = closures.detours(travel, np.arange(len(losses)), travel.nothing_closed())
    trips, intact = network.trips["trips"].to_numpy(), trip_costs(network, (), weight)
    for row, road in enumerate(records(network.links[network.can_fail])):
        costs = trip_costs(network, [road["id"]], weight)
        served = np.isfinite(costs)
        assert losses[row, 0] == pytest.approx(trips[served] @ (costs[served] - intact[served]), abs=1e-6)
        assert losses[row, 2] == trips[~served & np.isfinite(intact)].sum()
        search, ends = distances(network, [road["id"]], weight), (road["from_node"], road["to_node"])
        ways = [search(a).get(b, math.inf) for a, b in (ends, ends[::-1])[: 1 if road["one_way"] else 2]]
        own = (road[weight], road[f"reverse_{weight}"] or road[weight])
        assert ways_round[row] == pytest.approx(max(0, *(way - cost for way, cost in zip(ways, own, strict=False))))
    assert not losses[~network.can_fail].any()


@pytest.mark.parametrize("seed", SEEDS)
def test_loaded_flows_travel_exactly_the_shortest_distances(seed):
    network = random_roads(seed)
    flows, stranded = loaded_flows(Travel.of(network, by_time=False), Demand.of(network))
    costs, trips = trip_costs(network), network.trips["trips"].to_numpy()
    assert flows @ network.links["length_m"] == pytest.approx(trips[np.isfinite(costs)] @ costs[np.isfinite(costs)])
    assert stranded == trips[np.isinf(costs)].sum()


def test_equally_short_paths_share_the_trips_even_over_links_of_no_length():
    links = "from,to,length_m\nA,B,5\nA,C,5\nB,D,5\nC,D,5\nD,E,0\nE,F,1"
    network, _ = read({"l.csv": links, "od.csv": "o,d,trips\nA,F,8"})
    assert loaded_flows(Travel.of(network, by_time=False), Demand.of(network))[0].tolist() == [4, 4, 4, 4, 8, 8]


@pytest.mark.parametrize("seed", range(5))
def test_natural_breaks_are_the_best_of_all_partitions(seed):
    values = np.random.default_rng(seed).gamma(1, 3, 14).round()

    def deviation(breaks):
        label = np.searchsorted(breaks, values, side="right")
        return sum(values[label == k].var() * (label == k).sum() for k in set(label))

    best = min(map(deviation, itertools.combinations(np.unique(values)[1:], 3)))
    assert deviation(natural_breaks(values, 4)) == pytest.approx(best)


def test_slope_and_aspect_of_a_plane_hold_to_its_edges_and_round_a_gap():
    rows, columns = np.mgrid[:5, :6].astype(float)
    elevation = 10 * columns + 20 * rows
    elevation[2, 2] = np.nan
    slope, aspect = slope_and_aspect(elevation, (10, 20))
    assert slope[~np.isnan(elevation)] == pytest.approx(math.degrees(math.atan(math.sqrt(2))))
    assert aspect[~np.isnan(elevation)] == pytest.approx(315)


def test_a_line_sees_every_cell_that_it_passes():
    rng = np.random.default_rng(0)
    cells, points = rng.random((8, 9)).astype("float32"), rng.uniform(-3, 12, (300, 2))
    highest, covered = highest_along(cells, points, np.repeat(np.arange(100), 3), 100)
    boxes = np.array([[shapely.box(x, y, x + 1, y + 1) for x in range(9)] for y in range(8)])
    for line, found, share in zip(shapely.linestrings(points.reshape(100, 3, 2)), highest, covered, strict=True):
        assert found == pytest.approx(max(cells[shapely.intersects(boxes, line)], default=np.nan), nan_ok=True)
        assert share == pytest.approx(line.intersection(shapely.box(0, 0, 9, 8)).length / line.length)
