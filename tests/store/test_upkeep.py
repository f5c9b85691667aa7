"""Backups, upgrades, retention and the doctor. The first restore empties this test process's database."""

import json
import zipfile
from collections import Counter

import pytest
from graphql import build_schema, find_breaking_changes

from cutset.analyses.stored import stored_result
from cutset.api.schema import schema
from cutset.errors import ConflictError, DatabaseError
from cutset.services.findings import NO_FINDING, Findings
from cutset.services.shutoffs.stored import Shutoffs
from cutset.services.upserts import upsert
from cutset.store import events, files, runs, tokens, upkeep
from cutset.store.backup import back_up, restore
from cutset.store.connect import current_format, migrate, stored_format
from cutset.store.networks import list_networks, load_findings, snapshot
from cutset.store.tokens import Role
from cutset_loaders.assets.records import submitted
from cutset_loaders.errors import InputError
from support.folders import RELEASED
from support.networks import town
from support.roads import NORTH, six_towns, write_raster


def contents(cypher):
    nodes = "MATCH (n) RETURN labels(n) AS labels, properties(n) AS n"
    relationships = (
        "MATCH (a)-[r]->(b) RETURN properties(a) AS a, type(r) AS type, properties(r) AS r, properties(b) AS b"
    )

    def text(value):
        return sorted((key, repr(item)) for key, item in value.items()) if isinstance(value, dict) else sorted(value)

    return Counter(repr([text(value) for value in row.values()]) for row in cypher(nodes) + cypher(relationships))


def test_data_of_format_1_opens_whole(db, analyse, graphql):
    assert restore(db, RELEASED / "format-1.zip", replace=True)[0].format == 1
    assert stored_format(db) == current_format()
    fork, original = list_networks(db)
    assert (original.name, original.kind, original.crs, fork.fork_of, fork.revision) == (
        "town",
        "water",
        "EPSG:32616",
        "town",
        2,
    )
    assert "does not touch" in load_findings(db, original.scope)[0].message
    plan = Shutoffs(db).plan("town", ["C-D"])[1]
    assert ([valve.valve for valve in plan.valves_to_close], plan.failed_valves, plan.drained.customers) == (
        ["V5"],
        ["V6"],
        19,
    )
    told = {run.analysis: Findings.of(db, run) for run in runs.latest(db, "town", limit=9)}
    assert all(one.finding() != NO_FINDING and one.charts() and one.map() for one in told.values())
    assert "100% of the demand (31 L/s)" in told["segments"].finding()
    old = {run.analysis: stored_result(db, run) for run in runs.latest(db, "town", limit=9)}
    before, now = old["segments"].tables, analyse("segments", "town").tables
    assert before["members"].iloc[:, :3].equals(now["members"].iloc[:, :3])
    # Format 1 counted the broken V6 as holding, so the segment behind it lost only its own 16 L/s.
    assert before["segments"]["lost_demand_lps"].tolist() == [31, 31, 28, 24, 16, 2, 0, 0]
    assert now["segments"]["lost_demand_lps"].tolist() == [31, 31, 28, 24, 24, 2, 0, 0]
    assert len(old["valve-connectivity"].tables["valves"]["vcci_lps"].dropna()) == original.counts["valve"]
    analyse("break-risk", "town")
    # The old sweep was not held against physics, so it is kept but not built on.
    assert len(runs.latest(db, "town", analysis="segment-shortfall", limit=9)) == 2
    assert upsert(db, "plan", [submitted("", {"id": "A", "customers": 3})]).revision == 3
    assert graphql('{ network(name: "town") { drawing { placement } } }')["network"]["drawing"]


def test_data_of_format_2_opens_whole(db, analyse, cutset):
    assert restore(db, RELEASED / "format-2.zip", replace=True)[0].format == 2
    assert {info.name: info.kind for info in list_networks(db)} == {"plan": "water", "roads": "road", "town": "water"}
    (run,) = runs.latest(db, "roads", analysis="road-closure", limit=9)
    assert "The worst closure is that of road" in Findings.of(db, run).finding()
    before = stored_result(db, run).tables["roads"].loc[:, :"name"]
    assert before.equals(analyse("road-closure", "roads").tables["roads"].loc[:, :"name"])
    assert "Renewal" in cutset("plan", "list", "town").stdout
    upsert(db, "town", [submitted("", {"id": "WM-1", "customers": 4})])
    assert snapshot(db, "town")[1].nodes.set_index("id")["customers"]["A"] == 4


def test_format_2s_moved_valves_become_doubts_and_its_outdated_runs_are_not_built_on(db, load, analyse, cypher):
    name = load(town())
    cypher("MATCH (v:Valve {network: $name, id: 'D-E@D'}) SET v.broken = true", name=name)
    analyse("valve-criticality", name)
    cypher("MATCH (v:Valve {network: $name}) SET v.origin = 'gis' REMOVE v.mayNotIsolate", name=name)
    db.write("admin/set_format", version=2)
    migrate(db)
    assert "Valve C-D@C: it counts as at one end of its pipe" in Shutoffs(db).plan(name, ["C-D"])[1].warnings[0]
    analyse("valve-maintenance", name)
    assert len(runs.latest(db, name, analysis="valve-criticality", limit=9)) == 2


def test_a_backup_restores_to_equal_contents(db, cutset, cypher, load, analyse, tmp_path):
    analyse(
        "landslide-susceptibility",
        load(six_towns()),
        raster=write_raster(tmp_path / "s.tif", [[0.5]], cell=9e4, north=NORTH + 9e3),
    )
    upsert(db, name := load(town()), [submitted("", {"id": "A", "customers": 3})])
    cypher(
        """MATCH (p:Pipe {network: $name, id: 'A-B'})
        CREATE (p)<-[:`OF AN` {n: 1}]-(:`Analyst's` {day: date('2024-01-02'),
          at: datetime('2024-07-01T10:00[Europe/Berlin]'),
          local: localdatetime('2024-01-02T03:04:05.000000006'), times: [time('10:00+02:00')],
          long: duration('P1M2DT3.5S'),
          place: point({latitude: 1, longitude: 2}), flat: point({x: 1, y: 2, z: 3}),
          odd: [0.0 / 0, 1.0 / 0], none: []})""",
        name=name,
    )
    before = contents(cypher)
    cutset("backup", "all.zip")
    load(town())
    with pytest.raises(ConflictError, match="--replace"):
        restore(db, tmp_path / "all.zip")
    cutset("restore", "all.zip", "--replace")
    assert contents(cypher) == before


def test_a_damaged_or_newer_backup_is_refused_before_anything_is_deleted(db, cypher, load, tmp_path):
    load(town())
    back_up(db, whole := tmp_path / "whole.zip")
    before, content = contents(cypher), whole.read_bytes()
    (tmp_path / "cut.zip").write_bytes(content[:-50])
    (tmp_path / "rotten.zip").write_bytes(content[:900] + b"\0" * 9 + content[909:])
    with zipfile.ZipFile(tmp_path / "newer.zip", "w") as newer:
        newer.writestr("cutset-backup.json", json.dumps({"format": 99, "made_at": "", "nodes": 0, "relationships": 0}))
    for file, message in (("cut", "not a whole"), ("rotten", "not a whole"), ("newer", "format 99 .* upgrade")):
        with pytest.raises(InputError, match=message):
            restore(db, tmp_path / f"{file}.zip", replace=True)
    assert contents(cypher) == before


def test_a_restore_that_broke_off_is_never_served_and_can_be_run_again(db, client, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        write = db.write

        def break_off(name, **parameters):
            if name == "backup/create_relationships":
                raise KeyboardInterrupt
            return write(name, **parameters)

        patch.setattr(db, "write", break_off)
        restore(db, RELEASED / "format-1.zip", replace=True)
    with pytest.raises(DatabaseError, match="run `cutset restore` again"):
        migrate(db)
    assert client.get("/ready").status_code == 503
    restore(db, RELEASED / "format-1.zip")
    assert len(snapshot(db, "town")[1].links) == 6


def test_retention_keeps_the_latest_result_of_each_analysis_and_recent_uploads(db, cypher, load, analyse, upload):
    name = load(town())
    for analysis in ("valve-connectivity", "valve-connectivity", "segments"):
        analyse(analysis, name)
    kept = runs.latest(db, name, limit=2)
    assert name not in upkeep.prune_runs(db, 1)
    assert upkeep.prune_runs(db, 0, dry_run=True)[name] == upkeep.prune_runs(db, 0)[name] == 1
    assert runs.latest(db, name, limit=9) == kept
    old, recent = upload("a.csv", "a"), upload("b.csv", "b")
    cypher("MATCH (f:File {id: $id}) SET f.createdAt = datetime() - duration('P8D')", id=old)
    upkeep.prune_uploads(db)
    assert list(files.existing(db, [old, recent])) == [recent]
    assert cypher("MATCH (c:Chunk) WHERE NOT (c)--() RETURN c") == []


def test_the_doctor_tries_each_part_and_names_what_fails(cutset):
    wrong = {
        "CUTSET_NEO4J_URI": cutset("db", "env").stdout.split()[0].partition("=")[2],
        "CUTSET_NEO4J_PASSWORD": "wrong",
    }
    lines = {line.split()[1]: line for line in cutset("doctor", code=1, **wrong).stdout.splitlines()}
    assert lines["database"].startswith("FAILED")
    assert "refused the login" in lines["database"]
    assert all(lines[part].startswith("ok") for part in ("hydraulics", "dask", "page"))


@pytest.mark.parametrize("released", sorted(RELEASED.glob("*.graphql.zip")), ids=lambda path: path.name)
def test_the_schema_breaks_no_released_query(released):
    old, new = build_schema(zipfile.Path(released, "schema.graphql").read_text("utf-8")), build_schema(schema.as_str())
    assert [change.description for change in find_breaking_changes(old, new)] == []
    del new.query_type.fields["shutoff"]
    assert find_breaking_changes(old, new)


def test_a_restore_never_widens_access_unless_asked_to(db, cypher, tmp_path):
    def working():
        return {row["name"] for row in cypher("MATCH (t:Token) WHERE t.hash IS NOT NULL RETURN t.name AS name")}

    restore(db, RELEASED / "format-1.zip", replace=True)
    try:
        tokens.create(db, "former", Role.ADMIN)
        back_up(db, tmp_path / "before.zip")
        tokens.create(db, "present", Role.ADMIN)
        tokens.revoke(db, "former")
        for backup in (tmp_path / "before.zip", RELEASED / "format-1.zip"):
            assert "The tokens stay as they were" in restore(db, backup, replace=True)[1][0]
            assert working() == {"present"}
        assert "work again: former" in restore(db, tmp_path / "before.zip", replace=True, with_access=True)[1][0]
        assert working() == {"former"}
    finally:
        cypher("MATCH (t:Token) DELETE t")


@pytest.fixture
def _feed_whole_again(cypher):
    """Lets later tests read the feed from its start."""
    yield
    cypher("MATCH (f:Feed) REMOVE f.prunedThrough")


@pytest.mark.usefixtures("_feed_whole_again")
def test_a_cursor_behind_the_retention_gets_a_clear_error(db, cypher, load):
    cypher("MATCH (w:Webhook) DETACH DELETE w")
    load(town())
    last = events.last_number(db)
    assert upkeep.prune_changes(db, 0) > 0
    name = load(town())
    with pytest.raises(events.CursorExpiredError, match="deleted as too old"):
        events.after(db, last - 1, 10)
    assert {event.network for event in events.after(db, last, 10).items} == {name}
    assert events.after(db, None, 10) == events.after(db, last, 10)
