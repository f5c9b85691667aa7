import openpyxl
import pandas as pd
import pytest

from cutset_loaders.errors import InputError
from cutset_loaders.report import Topic
from cutset_loaders.water import read_water_network
from support.networks import example, inp_text


@pytest.fixture
def read(tmp_path):
    def read_with(table=None, role="valves", extra="", encoding="utf-8", pipes=None, **options):
        model = tmp_path / "net.inp"
        model.write_text(inp_text(pipes or ["R-A", "A-007", "007-NA", "A-1E5"], extra=extra))
        if table is None:
            return read_water_network([model], **options)
        path = tmp_path / f"{role or 'table'}.csv"
        path.write_text(table, encoding=encoding)
        return read_water_network([model], **{role: [path]}, **options) if role else read_water_network([model, path])

    return read_with


def places(network):
    return {v.id: (v.link, v.node) for v in network.valves.itertuples()}


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        ("id,link,node\nV1,A-007,007\nV2,007-NA,NA\n", "utf-8"),
        ("Valve ID;Pipe;Node\r\nV1;A-007;007\r\n;;\r\nV2; 007-NA ;NA\r\n", "utf-8-sig"),
        ("Valves of the town\n\nID\tLINK\tNODE\nV1\tA-007\t007\nV2\t007-NA\tNA", "utf-16"),
        ('id,link,node,note\nV1,A-007,="007","a, b"\nV2,007-NA,NA,Straße\n', "cp1252"),
    ],
)
def test_pairs_are_read_as_people_save_them(read, table, encoding):
    assert places(read(table, encoding=encoding)[0]) == {"V1": ("A-007", "007"), "V2": ("007-NA", "NA")}


def test_a_workbook_is_searched_for_the_sheet_with_the_table(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet()
    for row in (["id", "link", "node"], [12.0, "A-1E5", "1E5"]):
        sheet.append(row)
    book.save(tmp_path / "valves.xlsx")
    assert places(read(valves=[tmp_path / "valves.xlsx"])[0]) == {"12": ("A-1E5", "1E5")}


def test_a_wntr_layer_keeps_its_index_as_the_valve_id(read):
    assert places(read(",link,node\n0,R-A,A\n")[0]) == {"0": ("R-A", "A")}


def test_flags_put_valves_at_the_start_and_the_end(read):
    network, _ = read("pipeID,V1,V2\nR-A,1,0\nA-007,0,0\nA-1E5,0,yes\n")
    assert set(places(network).values()) == {("R-A", "R"), ("A-1E5", "1E5")}


def test_a_tcv_beside_a_table_of_flags_is_a_throttle_unless_asked(read):
    flags, extra = "pipe,V1,V2\nR-A,1,0\n", "[VALVES]\nV NA 1E5 100 TCV 20"
    network, report = read(flags, extra=extra)
    assert list(places(network)) == ["R-A@R"]
    assert "throttles" in report.messages(Topic.ASSUMED)[0]
    assert "V" in places(read(flags, extra=extra, valve_types=["TCV"])[0])


def test_a_marked_node_cuts_one_of_its_two_links(read):
    network, report = read("node,is_valve\n007,1\nA,1\nNA,0\n")
    assert places(network) == {"007": ("007-NA", "007")}
    assert "row 3: node 'A' joins 3 links" in report.messages(Topic.MISFIT)[0]


def test_tcv_links_are_valves_and_a_table_can_describe_them(read):
    extra = "[VALVES]\nV NA 1E5 100 TCV 0\nW R NA 100 TCV 0\nP A NA 100 PRV 9\n[STATUS]\nW Closed"
    network, _ = read("id;condition;failure probability\nV;Broken;0,25\n", extra=extra)
    valves = network.valves.set_index("id")
    assert valves["broken"].to_dict() == {"V": True, "W": False}
    assert valves["normally_closed"].to_dict() == {"V": False, "W": True}
    assert valves.loc["V", "failure_probability"] == 0.25
    assert read(extra=extra, valve_types=["PRV"])[0].valves["id"].tolist() == ["P", "W@NA"]


def test_a_closed_link_implies_a_closed_valve_unless_a_control_opens_it(read):
    closed = "[STATUS]\nA-007 Closed\nA-1E5 Closed\n[CONTROLS]\nLINK A-1E5 OPEN AT TIME 3"
    (valve,) = read(extra=closed)[0].valves.itertuples()
    assert (valve.link, valve.node, valve.origin, valve.normally_closed) == ("A-007", "007", "implied", True)


def test_a_valve_that_does_not_fit_is_reported_with_the_real_ends(read):
    network, report = read("link,node\nR-A,A\nA-007,NA\nX,A\n")
    assert len(network.valves) == 1
    assert report.messages(Topic.MISFIT) == [
        "valves.csv row 3: pipe 'A-007' does not touch node 'NA' (its ends are A, 007)",
        "valves.csv row 4: the model has no link 'X'",
    ]


@pytest.mark.parametrize(
    ("role", "table", "message"),
    [
        ("valves", "", "it is empty"),
        ("valves", "a,b\n1,2\n", "no header with the columns link and node"),
        ("valves", "link,node\nX,Y\n", "no other row fits"),
        ("valves", "id,link,node\nV,R-A,A\nV,R-A,R\n", "valve id 'V' is used"),
        ("valves", "link,node,status\nR-A,A,ajar\n", "row 2: position 'ajar' is not one of"),
        ("valves", "link,node,status\nR-A,A,open\nR-A,A,closed\n", "row 3: the valve at this place has another"),
        ("valves", "link,pipe,node\nR-A,R-A,A\n", "'link' and 'pipe' both give the link"),
        ("valves", 'link,node\nR-A,A\n"A-007,A\nR-A,R\n', "is a quote left open"),
        ("valves", "pipe,V1\nR-A,1\n", "needs all three"),
        ("pipes", "pipe,year\n", "no rows under the header"),
        ("customers", "node;floor_area_m2\nA;12.500\n", "could hold decimals or thousands"),
        ("pipes", "pipe,year\nR-A,85\n", "row 2: install_year must be a four-digit year"),
        ("customers", "node,customers\nA,-3\n", "row 2: customers must be from 0"),
        ("customers", "node,customers\nA,1,200\n", "row 2: more cells than headings"),
        ("customers", "node,customers\nA,1\nA,2\n", "row 3: node 'A' has other values"),
    ],
)
def test_a_bad_table_is_refused_with_the_row_and_the_cause(read, role, table, message):
    with pytest.raises(InputError, match=message):
        read(table, role)


def test_attribute_tables_are_recognised_by_their_headings(read):
    pipes = read("Pipe ID,Material,Install date\nR-A,cast iron,03/04/1961\nA-007,,n/a\n", None)[0].links
    assert pipes["material"].tolist()[:2] == ["cast iron", None]
    assert pipes["install_year"][0] == 1961
    assert pd.isna(pipes["install_year"][1])
    nodes = read('node,Customers (count)\nNA,"1,200"\n', None)[0].nodes.set_index("id")
    assert nodes["customers"].dropna().to_dict() == {"NA": 1200}


@pytest.mark.parametrize("text", ["1234500,5", "1.234.500,5", "1,234,500.5", "1 234 500,5", "\uff11234500.5"])
def test_numbers_with_thousands_marks(read, text):
    assert read(f"node;floor_area_m2\nA;{text}\n", "customers")[0].nodes["floor_area_m2"][0] == 1234500.5


def test_a_stray_byte_in_utf8_is_named_rather_than_garbling_the_rest(read, tmp_path):
    (tmp_path / "mixed.csv").write_bytes("pipe,material\nR-A,Béton armé créé\n".encode() + b"A-007,\xe9\n")
    with pytest.raises(InputError, match="line 3: this is not UTF-8"):
        read(customers=[tmp_path / "mixed.csv"])


def test_without_valves_the_report_offers_generated_ones(read):
    assert "--generate-valves" in read()[1].messages(Topic.VALVES)[0]


def test_generated_valves_are_labelled_and_repeatable():
    first, again, other = (example("Net3", generate_valves="40", seed=seed).valves for seed in (1, 1, 2))
    generated = first[first["origin"] == "generated"]
    assert len(generated) == 40
    assert generated["id"].str.startswith("GEN-").all()
    assert first.equals(again)
    assert not first.equals(other)
