"""A reload changes what differs, and ends in the graph that a first load makes."""

from collections import Counter
from dataclasses import replace

import pytest

from cutset.services import loading
from cutset.store import runs, staging
from support.networks import build, random_network, town
from support.roads import random_roads

OWN_TO_A_LOAD = {"network", "scope", "ordinal"}


def graph_of(cypher, name):
    def shown(values):
        return sorted((key, repr(value)) for key, value in values.items() if key not in OWN_TO_A_LOAD)

    nodes = cypher("MATCH (n:Element {network: $n}) RETURN labels(n) AS labels, properties(n) AS n", n=name)
    relationships = cypher(
        """MATCH (a:Element {network: $n})-[r]->(b:Element)
           RETURN [a.space, a.id, type(r), b.space, b.id] AS ends, properties(r) AS r""",
        n=name,
    )
    texts = [repr((sorted(row["labels"]), shown(row["n"]))) for row in nodes if row["n"]["space"] != "model"]
    return Counter(texts + [repr((row["ends"], shown(row["r"]))) for row in relationships])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [random_network, random_roads])
def test_a_reload_equals_a_first_load(load, cypher, make, seed):
    name = load(make(seed))
    other = make(seed + 50)
    load(other, name)
    assert graph_of(cypher, name) == graph_of(cypher, load(other))


def test_unchanged_assets_keep_their_nodes_their_results_and_what_analysts_attached(db, load, analyse, cypher):
    name = load(town())
    analyse("valve-connectivity", name)
    cypher("MATCH (p:Pipe {network: $n, id: 'A-B'}) SET p.myNote = 'wet' CREATE (p)<-[:ABOUT]-(:Note {n: $n})", n=name)
    network = town()
    load(replace(network, links=network.links.assign(tag="surveyed")), name)
    noted = cypher("MATCH (:Note {n: $n})-[:ABOUT]->(p) RETURN p.network AS n, p.myNote AS note, p.tag AS tag", n=name)
    assert noted == [{"n": name, "note": "wet", "tag": "surveyed"}]
    assert not runs.on_assets(db, name)["valve-connectivity"].is_stale
    cypher("MATCH (n:Note {n: $n}) DETACH DELETE n", n=name)


@pytest.mark.parametrize("most_labelled", [1, 1000])
def test_a_reload_too_large_for_one_transaction_is_staged_and_ends_alike(load, cypher, monkeypatch, most_labelled):
    monkeypatch.setattr(staging, "MOST_LABELLED_AT_ONCE", most_labelled)
    name = load(town())
    monkeypatch.setattr(loading, "MOST_CHANGED_IN_PLACE", 1)
    other = build(["R-X", "X-Y"], ["X-Y@X"])
    load(other, name)
    assert graph_of(cypher, name) == graph_of(cypher, load(other))
