"""States, types and distances that could be read in a way that leaves a break live or a customer unwarned."""

import pytest

from cutset_loaders.report import Topic
from support.layers import layer, read, save, table

MAIN = [([(0, 0), (1000, 0)], {"id": "M"})]
US_MODEL = """[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 1000 6 100
[COORDINATES]\nR 0 0\nJ 60 40\n[VERTICES]\nP 60 0\n"""


def town(tmp_path, **layers):
    return read(save({name: layer(rows) for name, rows in ({"mains": MAIN} | layers).items()}, tmp_path / "x.gpkg"))


def points(**columns):
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    return [((100 * at, 0), {"id": f"V{at}"} | row) for at, row in enumerate(rows, 1)]


def model_with(tmp_path, role, text):
    (tmp_path / "m.inp").write_text(US_MODEL)
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return read(tmp_path / "m.inp", roles={role: [tmp_path / "t.csv"]})


def test_valves_among_nodes_can_be_closed_broken_and_retired(tmp_path):
    nodes = points(nodetype_id=["SHUTOFF_VALVE"] * 3, state=[1, 1, 0], closed=[True, False, False], broken=[0, 1, 0])
    network, _ = town(tmp_path, v_edit_node=nodes)
    assert table(network.valves, "normally_closed", "broken") == {"V1": (True, False), "V2": (False, True)}


@pytest.mark.parametrize(
    ("heading", "texts", "column"),
    [
        ("IS_OPERATIONAL", ["Y", "N"], "broken"),
        ("OPERATIVA", ["S", "N"], "broken"),
        ("shut", ["N", "Y"], "normally_closed"),
        ("POSICION", ["A", "C"], "normally_closed"),
        ("Position", ["O", "F"], "normally_closed"),
        ("condition", ["Good", "Does not close"], "broken"),
        ("Zustand", ["gut", "schließt nicht"], "broken"),
    ],
)
def test_layers_and_tables_read_the_same_states(tmp_path, heading, texts, column):
    in_layer, _ = town(tmp_path, valves=points(**{heading: texts}))
    in_table, _ = model_with(tmp_path, "valves", f"id,pipe,along,{heading}\nV1,P,9,{texts[0]}\nV2,P,99,{texts[1]}")
    assert table(in_layer.valves, column) == table(in_table.valves, column) == {"V1": False, "V2": True}


def test_an_unread_flag_that_is_headed_by_a_state_opens_the_report(tmp_path):
    _, of_layer = town(tmp_path, valves=points(FoundStuck=["Y", "N"]))
    _, of_table = model_with(tmp_path, "valves", "id,pipe,along,FoundStuck\nV1,P,9,Y\nV2,P,99,N")
    for report in (of_layer, of_table):
        assert "FoundStuck" in " ".join(report.messages(Topic.ATTENTION))


@pytest.mark.parametrize(("other", "is_sluice"), [("WO", True), ("Gate", False)])
def test_sv_is_a_sluice_valve_among_british_types(tmp_path, other, is_sluice):
    network, report = town(tmp_path, valves=points(type=["SV", other]))
    assert ("V1" in table(network.valves, "link")) == is_sluice
    assert ("sluice" in " ".join(report.messages(Topic.ATTENTION))) != is_sluice


def test_a_second_column_tells_which_flow_valve_it_is(tmp_path):
    devices = points(ASSETGROUP=["Flow Valve", "System Valve"], ASSETTYPE=["Check", "Zone"])
    network, _ = town(tmp_path, WaterDevice=devices, sources=[((0, 0), {"id": "S"})])
    assert list(network.links["id"][network.links["has_check_valve"]]) == ["V1"]


@pytest.mark.parametrize(
    ("status", "is_kept", "is_doubted"),
    [("Proposed Abandonment", True, False), ("Out of service", False, True), ("Abandoned", False, False)],
)
def test_a_main_that_may_still_hold_water_is_kept_or_named(tmp_path, status, is_kept, is_doubted):
    loop = ([(0, 0), (0, 50), (1000, 50), (1000, 0)], {"id": "loop", "status": status})
    doubts = table(town(tmp_path, mains=[*MAIN, loop])[0].links, "doubt")
    assert ("loop" in doubts, "'loop'" in (doubts["M"] or "")) == (is_kept, is_doubted)


@pytest.mark.parametrize("water", ["Non-Potable", "Potable"])
def test_a_customer_does_not_join_a_line_that_cannot_supply_it(tmp_path, water):
    detached = ([(100, 10), (200, 10)], {"id": "other", "WATERTYPE": water})
    customers = [((150, 12), {"id": "C", "SITEADDR": "1 Test Road"})]
    network, _ = town(tmp_path, mains=[*MAIN, detached], sources=[((0, 0), {"id": "S"})], customers=customers)
    assert table(network.customers, "link", "address") == {"C": ("M", "1 Test Road")}


def test_distances_that_fit_only_in_feet_are_feet_and_give_a_point(tmp_path):
    network, report = model_with(tmp_path, "customers", "id,pipe,along\nA,P,100\nB,P,800")
    assert table(network.customers, "along_m", "x", "y") == {
        "A": pytest.approx((30.48, 10, 0)),
        "B": pytest.approx((243.84, 60, 20)),
    }
    assert "read in feet" in report.messages(Topic.ATTENTION)[0]


def test_a_customer_with_an_impossible_distance_stays_on_its_pipe(tmp_path):
    network, report = model_with(tmp_path, "customers", "id,pipe,along (m)\nA,P,100\nB,P,9000")
    assert table(network.customers, "link", "along_m") == {"A": ("P", 100), "B": ("P", None)}
    assert table(network.customers, "doubt")["B"]
    assert "row 3" in report.messages(Topic.ATTENTION)[0]


def test_a_hydrant_that_is_out_of_service_is_kept(tmp_path):
    in_table, _ = model_with(tmp_path, "hydrants", "id,pipe,status\nV1,P,out of service\nV2,P,abandoned")
    in_layer, _ = town(tmp_path, hydrants=points(status=["out of service", "abandoned"]))
    assert list(in_table.hydrants["id"]) == list(in_layer.hydrants["id"]) == ["V1"]
