"""How layers in other schemas and languages are read, and what happens to what is not understood."""

import json
import shutil
from dataclasses import asdict

import geopandas
import pandas as pd
import pytest

from cutset_loaders.errors import InputError
from cutset_loaders.files.archives import opened_up
from cutset_loaders.inspection import inspect_files
from cutset_loaders.loading import LoadOptions
from cutset_loaders.report import Topic
from support.folders import CASES
from support.layers import around, layer, read, save, table, utility

MAIN = [([(0, 0), (1000, 0)], {"id": "M"})]
SOURCE = [((0, 0), {"id": "S"})]

# Layer names; headings of the id, the type and the state; a gate, an air valve, open, closed and abandoned.
SCHEMAS = {
    "fr": (
        "Canalisations Vannes Captages Abonnés",
        "Identifiant Fonction État",
        "Sectionnement Ventouse Ouverte Fermée Abandonnée",
    ),
    "de": (
        "Wasserleitungen Armaturen Brunnen Kunden",
        "Nummer Art Stellung",
        "Absperrschieber Entlüfter offen zu stillgelegt",
    ),
    "es": ("Tuberías Válvulas Pozos Abonados", "Código Tipo Estado", "Compuerta Ventosa Abierta Cerrada Abandonada"),
    "pt": ("Rede Registros Poços Consumidores", "Código Tipo Situação", "Gaveta Ventosa Aberta Fechada Desativada"),
    "zh": ("给水管线 阀门 水厂 用户", "编号 阀门类型 状态", "闸阀 排气阀 开启 关闭 废弃"),
    "infoworks": (
        "wn_pipe wn_valve wn_fixed_head wn_address_point",
        "asset_id VLV_TYPE NORM_POS",
        "Sluice DAV O C Abandoned",
    ),
    "upper": (
        "WATERMAINS WATERVALVES WELLS CUSTOMERS",
        "UNITID VALVE_FUNC OPERATIONA",
        "GATE AIR_RELEASE OPEN CLOSED REMOVED",
    ),
}


def town(tmp_path, **layers):
    layers = {"mains": MAIN, "sources": SOURCE} | layers
    return save({name: layer(rows) for name, rows in layers.items() if rows}, tmp_path / "town.gpkg")


def valves_with(column, *values):
    return [((100 * at, 0), {"id": f"V{at}", column: value}) for at, value in enumerate(values, 1)]


def same_network(one, other):
    for name in ("nodes", "links", "valves", "customers", "hydrants"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name))


@pytest.mark.parametrize("schema", SCHEMAS)
def test_other_schemas_and_languages_need_no_mapping(tmp_path, schema):
    names, headings, values = (text.split() for text in SCHEMAS[schema])
    gate, air, is_open, closed, abandoned = values
    cells = [(gate, is_open), (air, is_open), (gate, abandoned), (gate, closed)]
    valves = [((200 * at, 0), dict(zip(headings, (f"V{at}", *row), strict=True))) for at, row in enumerate(cells, 1)]
    rows = [[([(0, 0), (1000, 0)], {headings[0]: "M"})], valves, SOURCE, [((500, 9), {headings[0]: "C"})]]
    network, report = read(save(dict(zip(names, map(layer, rows), strict=True)), tmp_path / "x.gpkg"))
    assert around(network, "M", 300) == (["V1", "V4"], 1)
    assert table(network.valves, "normally_closed", "doubt") == {"V1": (False, None), "V4": (True, None)}
    assert not report.messages(Topic.ATTENTION)


def test_the_utility_networks_mixed_layers_are_sorted_by_asset_group(tmp_path):
    def asset(name, group, kind="Unknown", **more):
        return {"assetid": name, "ASSETGROUP": group, "ASSETTYPE": kind, "lifecyclestatus": "In Service"} | more

    lines = [
        ([(0, 0), (1000, 0)], asset("M", "Water Main", "Distribution Main")),
        ([(500, 0), (500, 20)], asset("L", "Service", "Residential Service")),
    ]
    devices = [
        ((0, 0), asset("W", "Supply", "Water Well")),
        ((100, 0), asset("V1", "System Valve", "Gate", normalstatus="Open")),
        ((700, 0), asset("V2", "System Valve", "Butterfly", normalstatus="Closed")),
        ((800, 0), asset("R", "Pressure Valve", "Pressure Reducing")),
        ((500, 0.5), asset("SV", "Service Valve", "Gate")),
        ((500, 20), asset("C", "Service Connection", "Residential")),
        ((300, 2), asset("H", "Fire Hydrant", "Fire Hydrant")),
        ((400, 0), asset("A", "Anode")),
    ]
    network, _ = read(town(tmp_path, mains=[], sources=[], WaterLine=lines, WaterDevice=devices))
    assert around(network, "M", 300) == (["V1", "V2"], 1)
    assert table(network.valves, "normally_closed") == {"V1": False, "V2": True}
    assert table(network.links, "valve_type")["R"] == "PRV"
    assert (table(network.customers, "joined_by"), list(network.hydrants["id"])) == ({"C": "service_line"}, ["H"])


def test_an_unknown_type_beside_known_ones_is_not_relied_on(tmp_path):
    network, report = read(town(tmp_path, valves=valves_with("type", "Gate", "Zork", None)))
    assert table(network.valves, "may_not_isolate", "doubt") == {
        "V1": (False, None),
        "V2": (True, "its type is 'Zork', which is not understood"),
        "V3": (False, None),
    }
    assert "no shut-off relies on 1 valve" in report.messages(Topic.ATTENTION)[0]


def test_if_no_type_is_understood_all_isolate_and_the_report_asks_for_a_mapping(tmp_path):
    path = town(tmp_path, valves=valves_with("type", "7", "9"))
    network, report = read(path)
    assert not network.valves["may_not_isolate"].any()
    assert network.valves["doubt"].notna().all()
    assert "needs a mapping" in report.messages(Topic.ATTENTION)[0]
    (tmp_path / "m.toml").write_text('[layers.valves.kinds.type]\n7 = "isolation_valve"\n9 = "air_valve"')
    assert table(read(path, tmp_path / "m.toml")[0].valves, "doubt") == {"V1": None}
    (tmp_path / "m.toml").write_text('[layers.valves.kinds.type]\n7 = "gate"')
    with pytest.raises(InputError, match=r"m.toml: layers.valves.kinds.type.7: .*isolation_valve"):
        read(path, tmp_path / "m.toml")


def test_an_unread_state_is_a_doubt_on_the_valve_and_its_pipe(tmp_path):
    network, report = read(town(tmp_path, valves=valves_with("status", "Open", "Q")))
    assert [bool(doubt) for doubt in table(network.valves, "doubt").values()] == [False, True]
    assert [name for name, doubt in table(network.links, "doubt").items() if doubt] == ["M:3"]
    assert "status 'Q' (1)" in report.messages(Topic.ATTENTION)[0]


@pytest.mark.parametrize(
    ("column", "values", "closed"),
    [
        ("XK7", ["Open", "Closed"], [False, True]),
        ("INSPECTION_STATUS", ["Open", "Closed"], [False, False]),
        ("REMARKS", ["new lid", "stuck"], [False, False]),
        ("STATE", ["NC", "NC"], [False, False]),
    ],
)
def test_a_column_that_looks_like_states_is_named_at_the_top(tmp_path, column, values, closed):
    network, report = read(town(tmp_path, valves=valves_with(column, *values)))
    assert network.valves["normally_closed"].tolist() == closed
    assert network.valves["doubt"].isna().all()
    assert column in report.messages(Topic.ATTENTION)[0]


def test_lines_are_pipes_only_on_evidence(tmp_path):
    def line(y, **values):
        return [([(0, 0), (0, y), (900, y), (900, 0)], {"id": f"L{y}"} | values)]

    others = {"sewer_mains": line(10, dn=300), "main_roads": line(20), "layer7": line(30), "zone2": line(40, dn=100)}
    network, report = read(town(tmp_path, **others), kind="water")
    assert set(network.links["parent_id"]) == {"M", "L40"}
    assert sum("can give it a role" in message for message in report.messages(Topic.IGNORED)) == 3
    assert "layer7 is left out" in report.messages(Topic.ATTENTION)[0]


def test_what_is_implausible_opens_the_report(tmp_path):
    mains = [([(0, 0), (100, 0)], {"id": "A", "length_m": 328}), ([(0, 90), (100, 90)], {"id": "B", "length_m": 328})]
    sources = [*SOURCE, ((250, 0), {"id": "far"})]
    customers = [((50, 5), {}), ((50, 95), {})]
    _, report = read(town(tmp_path, mains=mains, sources=sources, customers=customers))
    text = "\n".join(report.messages(Topic.ATTENTION))
    assert "drawn 0.305 times as long" in text
    assert "'far' is 150 m from any pipe" in text
    assert "1 of 2 customers (50%) have no way to a source" in text


def test_inspection_writes_a_mapping_that_loads_the_same_and_shows_nothing_personal(tmp_path):
    person = {
        "name": "Test Clinic",
        "address": "1 Test Road",
        "phone": "555-0100",
        "state": "Testshire",
        "note": "Dialysis",
    }
    layers = utility() | {"Customers": layer([((20, 9), person), ((20, 290), person)])}
    layers["Valves"]['odd "name"'] = "stuck"
    path = save(layers, tmp_path / "x.gpkg")
    inspection = inspect_files([path], {}, LoadOptions(tolerance_m=2.5))
    shown = json.dumps(asdict(inspection))
    assert not [value for value in person.values() if value in shown]
    valves = next(found for found in inspection.layers if found.role == "valves")
    kinds = next(column for column in valves.columns if column.name == "VALVETYPE")
    assert [(v.text, v.count, v.meaning) for v in kinds.values][:2] == [
        ("Gate", 5, "isolation_valve"),
        ("Hydrant", 1, "hydrant_valve"),
    ]
    (tmp_path / "m.toml").write_text(inspection.mapping, encoding="utf-8")
    same_network(read(path, tmp_path / "m.toml")[0], read(path, tolerance_m=2.5)[0])
    corrected = inspection.mapping.replace('Closed = "closed"', 'Closed = "open"')
    (tmp_path / "m.toml").write_text(corrected, encoding="utf-8")
    assert not read(path, tmp_path / "m.toml")[0].valves["normally_closed"].any()


def test_inspect_from_the_command_line_never_overwrites_other_corrections(cutset, tmp_path):
    path = save(utility(), tmp_path / "x.gpkg")
    assert "Hydrant (1): hydrant valve" in cutset("inspect", path, "--out", "m.toml").stdout
    (tmp_path / "m.toml").write_text("tolerance_m = 3")
    assert "m.toml exists" in cutset("inspect", path, "--out", "m.toml", code=1).stderr
    assert (tmp_path / "m.toml").read_text() == "tolerance_m = 3"


def test_uploads_can_be_inspected(graphql, upload, tmp_path):
    query = """query($f: [String!]!) { inspectFiles(files: $f) {
        kind error mapping counts { kind count } findings { topic } layers { name role columns { name use } } } }"""
    path = save(utility(), tmp_path / "x.gpkg")
    found = graphql(query, f=[upload("x.gpkg", path.read_bytes())])["inspectFiles"]
    assert (found["kind"], found["error"], found["findings"][0]["topic"]) == ("water", None, "attention")
    assert [layer["role"] for layer in found["layers"]] == ["pipes", "valves", "sources", "customers"]
    assert {"kind": "valve", "count": 4} in found["counts"]
    assert "[layers.Valves.kinds.VALVETYPE]" in found["mapping"]


@pytest.mark.parametrize(
    "name", ["air-and-washout-valves", "coded-domains", "meter-layer-unreported", "project-folder", "pump-on-pipe"]
)
def test_a_folder_loads_the_same_with_its_own_mapping(tmp_path, name):
    folder = CASES / "gis" / name
    with opened_up([folder]) as files:
        (tmp_path / "m.toml").write_text(inspect_files(files, {}, LoadOptions()).mapping, encoding="utf-8")
    same_network(read(folder, tmp_path / "m.toml")[0], read(folder)[0])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["qwat", "giswater"])
def test_real_layers_load_the_same_with_their_own_mapping(data, tmp_path, name):
    files = sorted((data / "water" / "gis" / name).glob("*.g*"))
    (tmp_path / "m.toml").write_text(inspect_files(files, {}, LoadOptions()).mapping, encoding="utf-8")
    same_network(read(*files, tmp_path / "m.toml")[0], read(*files)[0])


QWAT_MAPPING = """
[pipes]
layer = "pipe"
columns = { id = "id", from_node = "fk_node_a", to_node = "fk_node_b" }
include = { status = "en service" }
exclude = { function = ["Branchement privé", "Branchement commun", "Conduite d'hydrant", "Conduite de vidange"] }
[valves]
layer = "valve"
columns = { id = "id", pipe = "fk_pipe" }
include = { status = "en service", function = ["vanne réseau", "vanne bypass"] }
[customers]
layer = "subscriber"
"""
# By the data's own node and pipe columns: 18 subscribers that name their service line, and one that names none.
AROUND_1769 = (["11930", "30475", "47685", "56460"], 19)


@pytest.mark.slow
@pytest.mark.parametrize("is_hidden", [False, True])
def test_qwats_network_valves_stand_on_the_pipes_that_they_name(data, tmp_path, is_hidden):
    path = data / "water" / "gis" / "qwat" / "qwat.gpkg"
    valves = geopandas.read_file(path, layer="valve")
    named = valves.query("function in ('vanne réseau', 'vanne bypass') and status == 'en service'")
    wanted = {str(row.id): str(int(row.fk_pipe)) for row in named.dropna(subset="fk_pipe").itertuples()}
    if is_hidden:
        path = save({"valve": valves.drop(columns="fk_pipe")}, shutil.copyfile(path, tmp_path / "copy.gpkg"))
    network, _ = read(path)
    parents = table(network.links, "parent_id")
    meeting = network.links.melt("parent_id", ["from_node", "to_node"]).groupby("value")["parent_id"].agg(list)
    found = 0
    for valve, (link, node) in table(network.valves, "link", "node").items():
        # A valve on the joint of just two pipes is on both, and only its column can name one.
        pipes = meeting[node] if is_hidden and len(meeting[node]) == 2 else [parents[link]]
        found += wanted.get(valve) in pipes
    assert found >= 0.99 * len(wanted)
    assert around(network, "1769") == AROUND_1769


@pytest.mark.slow
def test_qwat_gives_the_same_shutoff_with_a_mapping_written_by_hand(data, tmp_path):
    (tmp_path / "m.toml").write_text(QWAT_MAPPING, encoding="utf-8")
    network, _ = read(data / "water" / "gis" / "qwat" / "qwat.gpkg", tmp_path / "m.toml")
    assert around(network, "1769") == AROUND_1769


def test_a_valve_at_a_junction_is_not_put_on_a_pipe_that_is_far_too_narrow_for_it(tmp_path):
    pipes = [([(0, 0), (100, 0)], 200), ([(100, 0), (200, 0)], 150), ([(100, 0), (100, 50)], 40)]
    layers = {
        "mains": layer([(line, {"id": f"M{size}", "diameter": size}) for line, size in pipes]),
        "valves": layer([((100, 0), {"id": "V", "diameter": 100})]),
    }
    network, _ = read(save(layers, tmp_path / "x.gpkg"))
    assert table(network.valves, "link") == {"V": "M150"}


def test_a_valve_that_is_nearer_to_an_abandoned_pipe_has_a_doubt(tmp_path):
    pipes = [([(0, 0), (100, 0)], "M", "active"), ([(50, -9), (50, 9)], "old", "abandoned")]
    layers = {
        "mains": layer([(line, {"id": name, "status": status}) for line, name, status in pipes]),
        "valves": layer([((50, 0.008), {"id": "V"}), ((20, 0.008), {"id": "W"})]),
    }
    doubts = table(read(save(layers, tmp_path / "x.gpkg"))[0].valves, "doubt")
    assert "'old'" in doubts["V"]
    assert doubts["W"] is None


def test_a_summary_has_one_line_for_features_that_share_a_cause(tmp_path):
    types = ["air valve"] * 4 + ["washout", "gate"]
    valves = [((10 * at, 0), {"id": f"V{at}", "type": kind}) for at, kind in enumerate(types, 1)]
    valves += [((10 * at, 20 + at), {"id": f"far{at}", "type": "gate"}) for at in range(3)]
    _, report = read(save({"mains": layer(MAIN), "valves": layer(valves)}, tmp_path / "x.gpkg"))
    assert [line.partition("): ")[2] for line in report.summary(Topic.DROPPED)] == [
        "its type is 'air valve', which is no isolation valve (and 3 more like it)",
        "its type is 'washout', which is no isolation valve",
        "the nearest pipe is 20.01 m away (and 2 more like it)",
    ]
