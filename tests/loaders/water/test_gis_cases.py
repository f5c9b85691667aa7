"""Small utilities' layers, each of which was once read wrongly."""

import pytest

from cutset_loaders.report import Topic
from support.folders import CASES
from support.layers import around, read, table

GIS_CASES = CASES / "gis"


def case(name, *files, **options):
    folder = GIS_CASES / name
    return read(*([folder / f"{file}.geojson" for file in files] or [folder]), **options)


@pytest.mark.parametrize(
    ("name", "files", "pipe", "along_m", "valves", "customers"),
    [
        ("air-and-washout-valves", [], "M", 200, ["V0", "V7"], 0),
        ("air-valve-layer", ["mains", "sources", "valves", "air_valves"], "M1", 500, ["V1", "V2"], 0),
        ("all-ids-zero", [], "2", 50, ["V1", "V2"], 0),
        ("coded-domains", [], "M", 250, ["V1", "V2"], 0),
        ("dwellings-as-wells", [], "M1", 500, ["V1", "V2"], 1),
        ("gis-valve-status", [], "M1", 700, ["V2", "V3"], 2),
        ("main-valve-near-service-tee", [], "M2", 50, ["V1"], 10),
        ("meter-layer-unreported", [], "M", 100, ["V"], 5),
        ("named-end-on-mid-pipe", [], "MAIN", 150, ["V1"], 31),
        ("project-folder", [], "M", 150, ["V"], 0),
    ],
)
def test_the_valves_and_customers_around_a_break(name, files, pipe, along_m, valves, customers):
    assert around(case(name, *files)[0], pipe, along_m) == (valves, customers)


def test_typed_valves_isolate_pass_one_way_or_are_left_out():
    network, report = case("air-valve-layer", "mains", "sources", "typed_valves")
    links = network.links.set_index("id")
    assert list(network.valves["id"]) == ["K13"]
    assert list(links.index[links["valve_type"] == "PRV"]) == ["K0", "K11"]
    assert list(links.index[links["has_check_valve"]]) == ["K3", "K4", "K5", "K6", "K7", "K12"]
    assert {f.asset for f in report.findings if f.topic == Topic.DROPPED} == {"K1", "K2", "K8", "K9", "K10"}


@pytest.mark.parametrize(
    ("name", "files", "sizes_mm"),
    [
        ("diameter-with-units", [], [63, 25.4, 90, 152.4]),
        ("small-mm-read-as-inches", [], [110, 63, 32, 25, 25]),
        ("gis-diameters-and-dates", ["dia-typed"], [152.4, 152.4, 150, 150]),
        ("gis-diameters-and-dates", ["dia-small-mm"], [32, 32, 25, 63]),
        ("gis-diameters-and-dates", ["dia-mixed"], [152.4, 203.2, 304.8, 150]),
    ],
)
def test_diameters_get_their_unit_from_the_cell_or_from_their_sizes(name, files, sizes_mm):
    network, report = case(name, *files)
    assert network.links["diameter_mm"].tolist() == pytest.approx(sizes_mm)
    assert any("'150'" in message for message in report.messages(Topic.ATTENTION)) == (files == ["dia-mixed"])


def test_dates_in_epoch_milliseconds_give_years():
    network, _ = case("gis-diameters-and-dates", "esri-epoch")
    assert network.links["install_year"].dropna().tolist() == [2010, 1960, 2000]


def test_houses_are_no_wells_and_a_district_meter_is_no_customer():
    network, _ = case("dwellings-as-wells")
    assert (network.nodes_of("reservoir").sum(), len(network.customers)) == (1, 3)
    _, report = case("meter-layer-unreported")
    assert any(message.startswith("subscriber.geojson holds customers") for message in report.messages(Topic.ASSUMED))
    assert any(message.startswith("meter.geojson") for message in report.messages(Topic.IGNORED))


def test_a_column_with_another_name_closes_a_valve():
    assert table(case("gis-valve-status")[0].valves, "normally_closed") == {"V1": False, "V2": False, "V3": True}


def test_a_pump_on_a_pipe_splits_it_and_points_away_from_the_source():
    network, _ = case("pump-on-pipe")
    links = network.links.set_index("id")
    assert links["kind"].to_dict() == {"P:1": "pipe", "P:2": "pipe", "PU": "pump"}
    assert links.loc["PU", ["from_node", "to_node", "direction"]].tolist() == ["P:1/end", "P:2/start", "guessed"]


def test_junctions_in_one_place_keep_their_demand():
    network, report = case("twin-junction-loses-demand")
    assert (network.demand_lps.sum(), network.nodes["customers"].sum()) == (2, 40)
    assert any("(J2): it is merged with junction 'J1'" in message for message in report.messages(Topic.SNAPPED))


@pytest.mark.parametrize("is_given", [False, True])
def test_a_valve_drawn_as_a_line_joins_its_pipes(is_given):
    roles = {"valves": [GIS_CASES / "valves-drawn-as-lines" / "valves.geojson"]} if is_given else {}
    network, _ = case("valves-drawn-as-lines", *(["pipes", "sources"] if is_given else []), roles=roles)
    assert network.valves[["id", "link"]].to_numpy().tolist() == [["V1", "V1"]]
    assert table(network.links, "from_node", "to_node")["V1"] == ("P1/end", "P2/start")
