"""The K-path kernel against NetworkX and igraph."""

import random
from itertools import islice, pairwise

import igraph
import networkx as nx
import numpy as np
import pytest

from cutset.graphs.decay import decay_curves
from cutset.graphs.kpaths.betweenness import KPathBetweenness


def random_case(seed):
    """Trees, chains, loops and islands, with parallel links, self-loops and zero lengths."""
    rng = random.Random(seed)
    size = rng.randint(2, 22)
    links = [(n, rng.randrange(max(0, n - 4), n)) for n in range(1, size) if rng.random() < 0.93]
    links += [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(1, 9))]
    lengths = [0.0 if rng.random() < 0.1 else rng.uniform(0.1, 10) for _ in links]
    sources, targets = np.zeros(size), np.array([rng.random() * (rng.random() < 0.7) for _ in range(size)])
    for source in rng.sample(range(size), min(rng.randint(1, 3), size - 1)):
        sources[source], targets[source] = rng.uniform(0.1, 1), 0
    return np.array(links), np.array(lengths), sources, targets, rng.choice([1, 2, 3, 7, 25, 10_000])


def plain_scores(links, lengths, sources, targets, k):
    """None where paths tie at the K-th place, so that there is more than one right answer."""
    graph = nx.Graph()
    graph.add_nodes_from(range(len(sources)))
    for row, (a, b) in enumerate(links):
        if a != b:
            edge = graph.get_edge_data(a, b, {"length": np.inf, "rows": []})
            graph.add_edge(a, b, length=min(edge["length"], lengths[row]), rows=[*edge["rows"], row])
    scores, total = np.zeros(len(links)), 0
    for source in np.flatnonzero(sources):
        for target in nx.node_connected_component(graph, source) & set(np.flatnonzero(targets)):
            paths = list(islice(nx.shortest_simple_paths(graph, source, target, "length"), k + 1))
            distances = np.array([nx.path_weight(graph, path, "length") for path in paths])
            if len(paths) > k and np.isclose(distances[-1], distances[-2]):
                return None
            ease = 1 / np.maximum(distances[:k], 1e-12)
            total += sources[source] * targets[target]
            for path, share in zip(paths, ease / ease.sum(), strict=False):
                for rows in (graph.edges[pair]["rows"] for pair in pairwise(path)):
                    conductance = 1 / np.maximum(lengths[rows], 1e-12)
                    scores[rows] += sources[source] * targets[target] * share * conductance / conductance.sum()
    return scores / (total or 1)


@pytest.mark.parametrize("block", range(8))
def test_scores_equal_networkx_on_random_graphs(block):
    compared = 0
    for seed in range(40 * block, 40 * block + 40):
        case = random_case(seed)
        if (expected := plain_scores(*case)) is not None:
            assert KPathBetweenness(*case).scores() == pytest.approx(expected, abs=1e-9), seed
            compared += 1
    assert compared >= 35


@pytest.mark.parametrize(("side", "k", "every"), [(7, 60, 1), (12, 2500, 70)])
def test_scores_equal_igraph_on_a_grid_where_paths_wall_each_other_in(side, k, every):
    graph = igraph.Graph.Lattice([side, side], circular=False)
    lengths = np.random.default_rng(side).lognormal(0, 1.5, graph.ecount())
    sources, targets, expected = np.zeros(side**2), np.zeros(side**2), np.zeros(graph.ecount())
    sources[side + 2], targets[side + 3 :: every] = 1, 1
    for target in np.flatnonzero(targets):
        paths = graph.get_k_shortest_paths(side + 2, int(target), k, weights=lengths, output="epath")
        ease = np.array([1 / lengths[path].sum() for path in paths])
        for path, share in zip(paths, ease / ease.sum() / targets.sum(), strict=True):
            expected[path] += share
    found = KPathBetweenness(np.array(graph.get_edgelist()), lengths, sources, targets, k).scores()
    assert found == pytest.approx(expected, abs=1e-9)


def test_where_every_path_ties_all_the_weight_still_reaches_the_source():
    graph = igraph.Graph.Lattice([6, 6], circular=False)
    links, sources = np.array(graph.get_edgelist()), np.eye(36)[0]
    for length in (0.0, 1.0):
        scores = KPathBetweenness(links, np.full(len(links), length), sources, 1 - sources, 30).scores()
        assert scores[(links == 0).any(axis=1)].sum() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(30))
def test_decay_curves_equal_a_fresh_search_after_each_removal(seed):
    links, lengths, sources, targets, _ = random_case(seed)
    lengths, targets[np.argmin(sources)] = lengths + 0.01, 1
    removals = np.random.default_rng(seed).permutation(len(links))[: seed + 1]
    sizes, efficiencies = decay_curves(links, lengths, sources > 0, targets > 0, removals)
    starts, goals = set(np.flatnonzero(sources)), set(np.flatnonzero(targets))
    for step in range(len(removals) + 1):
        graph = nx.empty_graph(len(sources), nx.MultiGraph)
        graph.add_weighted_edges_from(
            (*links[row], lengths[row]) for row in range(len(links)) if row not in removals[:step]
        )
        distance = nx.multi_source_dijkstra_path_length(graph, starts)
        parts = [len(part) for part in nx.connected_components(graph) if part & starts and part & goals]
        assert sizes[step] == max(parts, default=0)
        assert efficiencies[step] == pytest.approx(np.mean([1 / distance.get(goal, np.inf) for goal in goals]))
