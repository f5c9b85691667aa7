"""No row, sheet or telling column of a table is lost in silence."""

import json

import openpyxl
import pytest

from cutset_loaders.errors import InputError
from cutset_loaders.report import Topic
from cutset_loaders.water import read_water_network
from support.folders import CASES
from support.networks import inp_text

FILE_CASES = CASES / "files"


def case(folder, table, role="valves"):
    (model,) = (FILE_CASES / folder).glob("*.inp")
    return read_water_network([model], **{role: [FILE_CASES / folder / table]})


@pytest.fixture
def read(tmp_path):
    """Reads a CSV text, or a workbook, beside a chain of pipes."""

    def read_with(table, role="valves", pipes=("R-A", "A-B", "B-C", "C-D"), extra=""):
        model = tmp_path / "net.inp"
        model.write_text(inp_text(list(pipes), extra=extra))
        path = tmp_path / ("t.csv" if isinstance(table, str) else "t.xlsx")
        if isinstance(table, str):
            path.write_text(table, encoding="utf-8")
        else:
            table.save(path)
        return read_water_network([model], **{role: [path]})

    return read_with


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.split("\n"):
            sheet.append([cell or None for cell in line.split(",")])
    return book


def said(report, topic):
    return "\n".join(report.messages(topic))


def column(assets, name):
    return {row["id"]: row[name] for row in json.loads(assets.to_json(orient="records"))}


def test_a_stray_quote_is_refused_with_its_line():
    with pytest.raises(InputError, match="row 2: a value runs on to row 4; is a quote left open"):
        case("stray-quote-drops-rows", "stray-quote.csv")
    assert len(case("stray-quote-drops-rows", "no-quote.csv")[0].valves) == 3


@pytest.mark.parametrize(
    "rows",
    ['R-A,A,"old,open\nA-B,A,ok,open\nB-C,B,6",open\n', 'R-A,A,"old,open\nA-B,A,"ok",open\n', 'R-A,A,"old,closed'],
)
def test_a_stray_quote_that_is_closed_later_or_stands_last(read, rows):
    with pytest.raises(InputError, match=r"row 2: .*is a quote left open"):
        read(f"link,node,note,status\n{rows}")


def test_a_text_may_run_over_several_lines(read):
    network, _ = read('id,link,node,location,note\nV1,R-A,A,"Main St,\nby no. 4",6" pipe\nV2,A-B,A,,"a\n\nb"\n')
    assert column(network.valves, "location") == {"V1": "Main St, by no. 4", "V2": None}


def test_rows_above_the_header_and_columns_without_one_are_named(read):
    _, report = read("Valves\nB-C,B,\nlink,node,\nR-A,A,closed\n")
    assert "rows 2, which stand above the header" in said(report, Topic.IGNORED)
    assert "positions 3, which have no heading" in said(report, Topic.IGNORED)


def test_every_fitting_sheet_is_read():
    network, report = case("xlsx-second-sheet", "two-sheets.xlsx")
    assert len(network.valves) == 5
    assert "the sheets read are" in said(report, Topic.ASSUMED)


def test_sheets_of_other_assets_and_hidden_ones_are_named_and_skipped(read):
    book = workbook(
        Hydrants="id,link,node\nH1,C-D,C",
        North="id,link,node\nV1,R-A,A",
        South="node,link,id,status\nA,A-B,V2,closed\nA,nowhere,V9,",
        Distribution="id,link,node\nV5,C-D,D",
        Abandoned="id,link,node\nV3,B-C,B",
        Copy="id,link,node\nV4,B-C,C",
        Levels="node,level\nD,4",
        About="A note",
    )
    book["Copy"].sheet_state = "hidden"
    network, report = read(book)
    assert column(network.valves, "normally_closed") == {"V1": False, "V2": True, "V5": False}
    assert report.messages(Topic.IGNORED) == [
        "t.xlsx: sheets Hydrants (its name says hydrants), Abandoned (its name says retired), Copy (hidden), "
        "Levels (other headings), About (no fitting header)"
    ]
    assert "'Levels' is not read" in said(report, Topic.ATTENTION)
    assert "t.xlsx sheet 'South' row 3" in said(report, Topic.MISFIT)
    assert read(book, "hydrants")[0].hydrants["id"].tolist()[0] == "H1"


def test_cells_are_read_as_the_sheet_shows_them(read):
    assert case("xlsx-percent-twice", "pct.xlsx")[0].valves["failure_probability"][0] == 0.05
    (valve,) = case("xlsx-leading-zeros", "valves.xlsx")[0].valves.itertuples()
    assert (valve.id, valve.link, valve.node) == ("V1", "002", "007")
    book = workbook(Valves="id,link,node\nV1,A-B,A\nV2,,B")
    book.active.merge_cells("B2:B3")
    assert column(read(book)[0].valves, "link") == {"V1": "A-B", "V2": "A-B"}


def test_a_formula_without_a_value_is_named():
    with pytest.raises(InputError, match=r"formula\.xlsx row 2: the formula under .* has no value"):
        case("valve-state-columns", "formula.xlsx")


@pytest.mark.parametrize(("table", "links"), [("z1.csv", ["001", "002"]), ("z2.xlsx", ["001"])])
def test_ids_that_lost_their_zeros_match(table, links):
    network, report = case("leading-zeros", table)
    assert network.valves["link"].tolist() == links
    assert not report.messages(Topic.MISFIT)


@pytest.mark.parametrize(
    ("role", "table"),
    [
        ("valves", "node\n7\n8"),
        ("customers", "node,customers\n7.0,3\n8,1"),
        ("customers", "node,account\n7,3\n8,1"),
        ("hydrants", "node\n7\n8"),
    ],
)
def test_lost_zeros_match_only_where_one_id_fits(read, role, table):
    _, report = read(table, role, pipes=["R-007", "007-08", "08-008"])
    assert " is 007" in said(report, Topic.ASSUMED)
    assert "8 could be 008 or 08" in said(report, Topic.MISFIT)
    assert "row 2" not in said(report, Topic.MISFIT)
    assert "row 3" in said(report, Topic.MISFIT)


def test_lost_zeros_in_a_table_of_pipes(read):
    network, _ = read("pipe,material\n12,PE", "pipes", extra="[PIPES]\n0012 A D 1 100 100")
    assert column(network.links, "material")["0012"] == "PE"


def test_states_that_contradict_each_other_are_named_and_read_safely():
    network, report = case("valve-state-columns", "two-cols.csv")
    (valve,) = network.valves.itertuples()
    assert valve.normally_closed and valve.broken
    assert "contradicts" in valve.doubt
    assert report.messages(Topic.MISFIT) == [
        "two-cols.csv row 2: closed 'yes' contradicts status 'open'; the valve counts as closed",
        "two-cols.csv row 2: broken 'yes' contradicts condition 'good'; the valve counts as broken",
    ]
    assert "row 2" in said(report, Topic.ATTENTION)


def test_other_headings_for_states():
    (valve,) = case("valve-state-columns", "valve-status.csv")[0].valves.itertuples()
    assert valve.normally_closed and valve.broken


@pytest.mark.parametrize(
    "table",
    [
        "Vanne;Conduite;Nœud;État;Manoeuvrable\nV;A-B;A;Fermée;non",
        "Schieber;Leitung;Knoten;Stellung;Zustand\nV;A-B;A;zu;defekt",
        "Válvula,Tubería,Nodo,Estado,Averiada\nV,A-B,A,cerrada,sí",
        "Válvula,Tubulação,Nodo,Posição,Condição\nV,A-B,A,fechada,emperrada",
        "阀门编号,管道编号,节点编号,开关状态,损坏\nV,A-B,A,常闭,是",
        "id,link,node,Status,VLV_POS,Condition\nV,A-B,A,Active,CL,Seized",
        "id,link,node,NormallyOpen,status\nV,A-B,A,0,Broken",
    ],
)
def test_states_in_other_languages_and_schemas(read, table):
    network, report = read(table)
    (valve,) = network.valves.itertuples()
    assert (valve.id, valve.normally_closed, valve.broken) == ("V", True, True)
    assert not report.messages(Topic.ATTENTION)


def test_an_unread_column_of_states_and_a_state_that_is_not_understood_are_findings(read):
    network, report = read("id,link,node,F7,Valve Status,Street\nV1,R-A,A,open,Z9,Mill Close Road 4\nV2,A-B,A,shut,,")
    assert column(network.valves, "doubt") == {"V1": "its Valve Status 'Z9' is not understood", "V2": None}
    first, second = report.messages(Topic.ATTENTION)
    assert "row 2 (Valve Status 'Z9')" in first
    assert "'F7' is not read, but its values look like states (shut)" in second


def test_only_isolation_valves_in_service_isolate(read):
    rows = ["gate,R-A,A,Gate,", "air,A-B,A,Air Release,", "odd,A-B,B,K7,", "bare,B-C,B,,", "old,B-C,C,Gate,Abandoned"]
    network, report = read(
        "\n".join(["id,link,node,type,status", *rows, "T,,,washout,"]), extra="[VALVES]\nT A D 99 TCV 0"
    )
    assert column(network.valves, "may_not_isolate") == {"gate": False, "odd": True, "bare": False}
    assert column(network.valves, "doubt")["odd"] == "its type 'K7' is not a known type of isolation valve"
    assert "type 'Air Release' is no isolation valve in service (1: row 3)" in said(report, Topic.DROPPED)


def test_if_no_type_is_understood_all_isolate_and_the_report_asks(read):
    network, report = read("link,node,type\nR-A,A,1\nA-B,A,2")
    assert network.valves["may_not_isolate"].sum() == 0
    assert len(network.valves) == 2
    assert "no type under 'type' is understood (1, 2), so all isolate" in said(report, Topic.ATTENTION)


@pytest.mark.parametrize(("size", "expected_mm"), [("6", 152.4), ("150", 150), ("0.15", 150), ("DN80", 80)])
def test_valve_sizes_take_the_unit_that_suits_their_pipes(read, size, expected_mm):
    (valve,) = read(f"link,node,size,turns\nR-A,A,{size},19 1/2")[0].valves.itertuples()
    assert (valve.diameter_mm, valve.turns) == pytest.approx((expected_mm, 19.5))


def test_distances_in_feet_and_ones_that_cannot_be_used(read):
    table = "id,link,node,distance\nV1,A-B,A,90 ft\nV2,B-C,C,N of kerb\nV3,C-D,,3"
    network, report = read(table, extra="[OPTIONS]\nUnits GPM")
    assert column(network.valves, "node") == {"V1": "B", "V2": "C", "V3": "C"}
    assert "the valve is put at node 'C'" in said(report, Topic.MISFIT)
    assert "'distance' is read in metres" in said(report, Topic.ATTENTION)


def test_a_row_for_each_account_and_a_mix_of_pipes_and_nodes():
    network, _ = case("customer-rows", "accounts.csv", "customers")
    assert network.customers["id"].tolist() == ["1001", "1002", "1003"]
    assert column(network.links, "customers")["P1"] == 3
    network, report = case("customer-rows", "mixed.csv", "customers")
    assert (column(network.links, "customers")["P1"], column(network.nodes, "customers")["B"]) == (40, 7)
    assert not report.messages(Topic.MISFIT)


def test_priority_words_mark_critical_customers(read):
    marks = {"High": True, "Dialysis": True, "oui": True, "1": True, "Q7": True, "Low": False, "non-critical": False}
    marks |= {"Residential (dialysis)": True, "niedrig": False}
    rows = [f"{mark},A-B,{mark},Customer {at},555" for at, mark in enumerate(marks)]
    network, report = read("\n".join(["Acct No,Pipe,Priority,Owner Name,Tel", *rows]), "customers")
    assert column(network.customers, "critical") == marks
    assert network.customers["name"][0] == "Customer 0"
    assert "1 marks under 'Priority' are not understood (row 6)" in said(report, Topic.ATTENTION)


def test_a_yes_beside_a_count_makes_them_all_critical(read):
    network, _ = read("node,customers,critical\nA,4,yes\nB,5,2\nC,6,no", "customers")
    assert network.nodes["critical_customers"].dropna().tolist() == [4, 2, 0]


def test_names_do_not_become_ids(read):
    network, _ = read("customer,pipe\nTest Clinic,A-B\nTest School,A-B", "customers")
    assert column(network.customers, "name") == {"t-2": "Test Clinic", "t-3": "Test School"}


@pytest.mark.parametrize(
    "table",
    [
        "Test Clinic,1 Test St,A-B",
        "name,pipe\nA-B,Test Clinic",
        "name,pipe\nx,A-B\nA-B,Test Clinic\nB-C,5550100999\nC-D,Test's",
        "name,pipe,customers\nx,A-B,Test Clinic",
        "name,pipe,customers\nx,A-B,5550100999",
        "name,pipe,distance\nx,A-B,1 Test St",
        "name,pipe,critical\nx,A-B,Test treatment",
    ],
)
def test_no_message_holds_personal_data(read, table):
    try:
        messages = "\n".join(finding.message for finding in read(table, "customers")[1].findings)
    except InputError as error:
        messages = str(error)
    assert "row " in messages
    assert "Test" not in messages
    assert "5550100999" not in messages


def test_hydrants_out_of_service_are_left_out(read):
    network, report = read("Hydrant No,pipe,distance (ft),status\nH1,A-B,10,active\nH2,A-B,20,abandoned", "hydrants")
    assert column(network.hydrants, "along_m") == {"H1": pytest.approx(3.048)}
    assert "H2" in said(report, Topic.DROPPED)


def test_a_row_of_units_under_the_header(read):
    network, report = read("id,link,along,size\n,,[ft],in\nV1,A-B,100,6")
    (valve,) = network.valves.itertuples()
    assert (valve.along_m, valve.diameter_mm) == pytest.approx((30.48, 152.4))
    assert not report.messages(Topic.MISFIT)
