import networkx as nx
import numpy as np
import pytest

from cutset.graphs.rankings import rank_correlation, top_overlap
from cutset.hydraulics.engine import Engine, NodeValue
from cutset.hydraulics.options import Delivery
from cutset.store import runs
from cutset.water.betweenness.analyses import weighted_betweenness
from cutset.water.betweenness.resistance import link_resistance
from cutset.workers.worker import submit
from cutset_loaders.errors import CutsetError, InputError
from cutset_loaders.water import read_water_network
from support.networks import build, example, random_network, town

SHARES = {"source_share": ["River=2", "Lake=1"]}


@pytest.fixture(scope="module")
def net3(load):
    return load(example("Net3"))


@pytest.fixture(scope="module")
def zj(data, load):
    return load(read_water_network([data / "water" / "benchmarks" / "ZJ.inp"])[0])


def size_ratios(result):
    return result.tables["curve"].set_index(["order", "removed"])["size_ratio"]


def test_web_of_net3(net3, analyse, cypher):
    result = analyse("weighted-betweenness", net3, **SHARES)
    expected = {"60": 0.6667, "329": 0.6667, "125": 0.6303, "183": 0.6014, "179": 0.5692, "101": 0.3333}
    assert result.summary["k"] == 9
    stored = cypher(
        "MATCH (p:Pipe {network: $n}) WHERE p.id IN $ids RETURN p.id AS id, p.web AS web", n=net3, ids=[*expected]
    )
    assert {row["id"]: row["web"] for row in stored} == pytest.approx(expected, abs=5e-5)


def test_source_shares_come_from_the_intact_run_and_leave_tanks_out(net3, analyse):
    shares = analyse("weighted-betweenness", net3).tables["sources"].set_index("source")["share"]
    assert shares.to_dict() == pytest.approx({"River": 0.83, "Lake": 0.17}, abs=0.01)
    series = analyse("hydraulics", net3, step_h=1 / 60, water_age=False).tables["node_series"]
    volumes = series.groupby("node")["outflow_lps"].sum()[shares.index]
    assert shares.to_numpy() == pytest.approx((volumes / volumes.sum()).to_numpy(), abs=0.002)


def test_a_tank_counts_where_nothing_else_supplies(load, analyse):
    network = build(["R-A", "A-T1", "T2-B"], demands={"B": 0.1})
    assert analyse("weighted-betweenness", load(network)).tables["sources"]["source"].tolist() == ["R", "T2"]


def test_attacks_on_net3(net3, analyse):
    once = size_ratios(analyse("attack", net3, share=0.05, **SHARES))
    assert [once["web", 1], once["betweenness", 1]] == pytest.approx([96 / 97, 75 / 97])
    assert [once["web", 5], once["betweenness", 5]] == pytest.approx([92 / 97, 75 / 97])
    assert once["random", 0] == 1 > once["random", 5] > once["betweenness", 5]
    assert size_ratios(analyse("attack", net3, share=0.05, rerank=True, order=["web"], **SHARES))["web", 5] == 0


def test_attack_on_zj(zj, analyse):
    ratios = size_ratios(analyse("attack", zj, share=0.01))
    assert [ratios["web", 1], ratios["betweenness", 1]] == [0, 1]


def test_the_random_attack_follows_its_seed(net3, analyse):
    first, again, other = (size_ratios(analyse("attack", net3, order=["random"], seed=s, **SHARES)) for s in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_twinning_net3(net3, analyse):
    assert analyse("pipe-twinning", net3, share=0.15, **SHARES).summary["highest_web_after"] == pytest.approx(1 / 3)


def test_twinning_zj(zj, analyse):
    summary = analyse("pipe-twinning", zj, share=0.05).summary
    assert [summary["highest_web_before"], summary["highest_web_after"]] == pytest.approx([1, 0.5])


def test_twinning_equals_web_on_a_network_with_the_twins_laid(load, analyse):
    pipes = [("R-A", "100 200 120"), ("R-A#2", "100 100 120"), "A-B", "B-C", ("A-C", "900 150 120")]
    twinning = analyse("pipe-twinning", load(build(pipes)), share=0.4, k=3).tables["pipes"].set_index("pipe")
    assert twinning.index[twinning["is_twinned"]].tolist() == ["R-A", "A-B"]
    laid = analyse("weighted-betweenness", load(build([*pipes, ("R-A#3", "100 200 120"), "A-B#2"])), k=3)
    assert laid.column("links", "web", twinning.index) == pytest.approx(twinning["web_after"].to_numpy())


@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 110), ("D-W", 0.5), ("C-M", 0.012)])
def test_resistance_gives_epanets_head_loss_at_one_metre_a_second(formula, roughness):
    network = build([("R-A", f"1000 200 {roughness}")], demands={"A": 10 * np.pi}, extra=f"Headloss {formula}")
    engine = Engine(network, Delivery())
    with engine.simulation(0) as moments:
        next(moments)
        loss_m = 50 - engine.nodes(NodeValue.HEAD_M)[0]
    assert link_resistance(network)[0] / (2 * 9.81) == pytest.approx(loss_m, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_connectivity_equals_networkx(seed, load, analyse):
    network = random_network(seed, islands=10)
    usable = network.links[~network.permanently_closed]
    graph = nx.empty_graph(network.nodes["id"], nx.MultiGraph)
    graph.add_edges_from(zip(usable["from_node"], usable["to_node"], usable["id"], strict=True))
    result = analyse("connectivity", load(network))
    nodes, links = result.tables["nodes"].set_index("node"), result.tables["links"].set_index("link")
    assert set(links.index[links["is_bridge"]]) == {next(iter(graph[a][b])) for a, b in nx.bridges(graph)}
    assert set(nodes.index[nodes["is_articulation_point"]]) == set(nx.articulation_points(graph))
    parts = [frozenset(group.index) for _, group in nodes.groupby("component")]
    assert set(parts) == set(map(frozenset, nx.connected_components(graph)))
    assert parts == sorted(parts, key=len, reverse=True)
    simple = nx.Graph(graph)
    assert nodes["node_betweenness"].to_dict() == pytest.approx(nx.betweenness_centrality(simple, normalized=False))
    for (a, b), expected in nx.edge_betweenness_centrality(simple, normalized=False).items():
        assert links["edge_betweenness"][list(graph[a][b])].sum() == pytest.approx(expected)


def test_twin_mains_are_not_bridges(load, analyse):
    links = analyse("connectivity", load(build(["R-A", "A-R#2", "A-B"])), betweenness=False).tables["links"]
    assert links["link"][links["is_bridge"]].tolist() == ["A-B"]
    assert links["edge_betweenness"].isna().all()


def test_on_a_tree_web_predicts_the_shortfall_exactly(load, analyse):
    network = build(["R-A", "A-B", "B-C", "A-D"], demands={"A": 1, "B": 1, "C": 1, "D": 5})
    agreement = analyse("ranking-agreement", load(network)).tables["agreement"].set_index(["score", "impact"])
    assert agreement.loc[("web", "shortfall_ratio")].tolist() == pytest.approx([1, 1, 4])
    assert agreement.loc[("betweenness", "shortfall_ratio"), "top_overlap"] == 0


def test_agreement_is_fair_to_ties():
    scores, flat = np.arange(10.0), np.zeros(10)
    assert top_overlap(scores, flat, 0.2) == pytest.approx(0.2)
    assert np.isnan(rank_correlation(scores, flat))
    assert rank_correlation(scores, -(scores**3)) == pytest.approx(-1)


def test_a_long_run_is_announced(net3, analyse, monkeypatch):
    assert analyse("weighted-betweenness", net3, **SHARES).warnings == []
    monkeypatch.setattr(weighted_betweenness, "LONG_RUN_S", 0)
    assert "With K = 9 this takes about" in analyse("weighted-betweenness", net3, **SHARES).warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k 0: must be greater than or equal to 1"),
        ({"source_share": ["Sea=1"]}, "no node 'Sea'"),
        ({"source_share": ["101=1"]}, "'101' is not a reservoir"),
        ({"source_share": ["Lake"]}, "write it as ID=SHARE"),
        ({"source_share": ["Lake=0"]}, "above 0"),
    ],
)
def test_bad_options_are_refused_before_queueing(db, net3, options, message):
    with pytest.raises(InputError, match=message):
        submit(db, weighted_betweenness.WEIGHTED_BETWEENNESS, net3, options)
    assert runs.latest(db, net3, status=runs.Status.QUEUED, limit=1) == []


@pytest.mark.parametrize(
    ("network", "message"),
    [(build(["R-A"], demands={"A": 0}), "no junction has a demand"), (build(["A-B"], reservoirs=()), "has no source")],
)
def test_a_network_without_demand_or_source_is_refused(network, message, load, analyse):
    with pytest.raises(CutsetError, match=message):
        analyse("weighted-betweenness", load(network))


def test_shares_and_orders_pass_through_the_command_and_the_mutation(net3, load, cutset, graphql, tmp_path):
    cutset("run", "weighted-betweenness", net3, "--k", 3, "--source-share", "Lake=1", "--out", ".")
    assert (tmp_path / "sources.csv").read_text().split() == ["source,share", "Lake,1.0"]
    run = graphql(
        """mutation($n: String!) { runAttack(network: $n, order: [WEB], sourceShare: [{id: "R", share: 1}]) {
             id parameters } }""",
        n=load(town()),
    )["runAttack"]
    assert (run["parameters"]["order"], run["parameters"]["sourceShare"]) == (["web"], [{"id": "R", "share": 1}])
    graphql("mutation($id: String!) { cancelRun(id: $id) { id } }", id=run["id"])
