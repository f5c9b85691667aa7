"""Small networks on which a shut-off is easy to get wrong, through the command line."""

import json
import shutil

import geopandas
import pandas as pd
import pytest

from cutset_loaders.loading import LoadOptions, read_network_files
from support.folders import CASES

SHUTOFF_CASES = CASES / "shutoffs"


@pytest.fixture
def case(load, cutset):
    """Loads a case. Gives its name, and a function that answers a shut-off on it."""

    def load_case(folder, *files, crs=None, **by_role):
        folder = SHUTOFF_CASES / folder
        tables = {role: [folder / name] for role, name in by_role.items()}
        if (folder / "valves.csv").exists():
            tables["valves"] = [folder / "valves.csv"]
        paths = [folder / name for name in files] or sorted(folder.glob("*.inp")) or sorted(folder.iterdir())
        name = load(read_network_files(paths, tables, LoadOptions(crs=crs))[0])
        return name, lambda *options: json.loads(cutset("shutoff", name, *options, "--json").stdout)

    return load_case


def closed(answer):
    return {valve["id"]: "optional" if valve["optional"] else "must" for valve in answer["valves_to_close"]}


def ids(rows):
    return [row["id"] for row in rows]


def lost(answer):
    out = answer["out_of_service"]
    return out["demand_lps"], out["customers"], out["critical_customers"]


def test_a_broken_valve_bounds_nothing_in_any_analysis(case, analyse):
    name, shutoff = case("broken-valve-criticality")
    held, failed = shutoff("--pipe", "AA"), shutoff("--pipe", "AA", "--failed-valve", "vAB")
    assert (lost(held)[0], lost(failed)[0]) == (1, 102)
    segments = analyse("segments", name).tables
    own = segments["members"].query("id == 'AA'")["segment"].item()
    assert segments["segments"].set_index("segment")["lost_demand_lps"][own] == 1
    assert analyse("segment-shortfall", name).tables["segments"].set_index("segment")["shortfall_lps"][own] == (
        pytest.approx(1, abs=0.001)
    )
    vcci = analyse("valve-connectivity", name).tables["valves"].set_index("valve")["vcci_lps"]
    assert (vcci["vAB"], vcci["vAC"]) == (101, 0)
    criticality = analyse("valve-criticality", name).tables
    assert criticality["paths"].query("valve == 'vAB'")["extra_shortfall_lps"].iloc[0] == pytest.approx(101, abs=0.01)
    assert criticality["valves"].set_index("valve")["vc_lps"]["vAB"] == pytest.approx(14, abs=0.2)
    benefits = analyse("valve-maintenance", name).tables["valves"].set_index("valve")["benefit_lps"]
    assert benefits["vAB"] == pytest.approx(14 * 0.043, abs=0.01)
    assert benefits["vAB"] > benefits["vHB"]


def test_a_pump_that_nothing_starts_supplies_nobody(case):
    answer = case("closed-link-supplies", customers="customers.csv")[1]("--pipe", "P1", "--hydraulics")
    assert lost(answer) == (20, 2000, None)
    assert answer["hydraulics"]["shortfall_lps"] == pytest.approx(20)
    assert any("Starting pump OLD could restore 2,000 customers" in warning for warning in answer["warnings"])


def test_a_customer_is_on_the_main_that_it_names(case):
    shutoff = case("customer-on-wrong-main")[1]
    assert lost(shutoff("--pipe", "STREET", "--along-m", 400))[2] == 1
    assert lost(shutoff("--pipe", "TRUNK", "--along-m", 400))[2] == 0


def test_each_row_of_a_customer_list_counts_and_pipes_and_nodes_mix(case):
    answer = case("customer-rows", customers="accounts.csv")[1]("--pipe", "P1")
    assert [(row["id"], row["address"]) for row in answer["customers"]] == [
        ("1001", "1 Elm St"),
        ("1002", "3 Elm St"),
        ("1003", "5 Elm St"),
    ]
    assert lost(answer)[1] == 3
    assert lost(case("customer-rows", customers="mixed.csv")[1]("--pipe", "P1"))[1] == 47


def test_esri_layers_name_the_customer_the_hydrant_and_how_to_find_each_valve(case):
    answer = case("esri-fields")[1]("--pipe", "M1", "--along-m", 380)
    assert set(closed(answer)) == {"V1", "V2"}
    # C1 is on the drained stretch. C2 is on the dead end beyond V2, so it is cut off too.
    customers = [(row["id"], row["account"], row["critical"]) for row in answer["customers"]]
    assert customers == [("C1", "A1", True), ("C2", "A2", False)]
    assert ids(answer["hydrants"]) == ["H1"]
    assert all(answer["valves_to_close"][0][detail] for detail in ("location", "turns", "diameter_mm", "latitude"))


def test_a_tank_feeds_nobody_backwards_through_a_booster_drawn_as_a_point(case):
    answer = case("gis-one-way")[1]("--pipe", "LOW", "--along-m", 150)
    assert ids(answer["customers"]) == ["c"]
    assert any("BOOSTER" in warning for warning in answer["warnings"])


def test_a_gis_valve_stays_in_the_middle_of_a_models_pipe(case, cutset, tmp_path):
    name, shutoff = case("mid-pipe-valve", "model.inp", valves="valves.geojson", crs="EPSG:32616")
    for work in (["--pipe", "P1", "--along-m", 100], ["--at=500100,4000000"], ["--pipe", "P1"]):
        answer = shutoff(*work)
        assert (closed(answer)["V0"], lost(answer)[0]) == ("must", 7)
    answer = shutoff("--pipe", "P1", "--along-m", 600, "--out", "work.gpkg")
    assert (closed(answer), lost(answer)[0]) == ({"V1": "must", "V2": "optional"}, 6)
    assert answer["drained"]["part_pipes"] == [
        {"pipe": "P1", "from_m": pytest.approx(400), "to_m": 1000, "pipe_length_m": 1000},
        {"pipe": "P2", "from_m": 0, "to_m": pytest.approx(5), "pipe_length_m": 100},
    ]
    pipes = geopandas.read_file(tmp_path / "work.gpkg", layer="pipes").set_index("id")
    assert pipes.geometry["P1"].bounds == pytest.approx((500400, 4000000, 501000, 4000000))
    cutset("export", name, "out.inp")
    exported = read_network_files([tmp_path / "out.inp"], {}, LoadOptions())[0]
    assert exported.links.set_index("id")["length_m"].to_dict() == {"P0": 100, "P1": 1000, "P2": 100}


def test_a_boundary_valve_is_offered_checked_and_can_be_tried(case, cutset):
    name, shutoff = case("open-boundary-valve")
    answer = shutoff("--pipe", "P1", "--hydraulics")
    (valve,) = answer["valves_to_open"]
    assert (valve["id"], valve["restores"]["demand_lps"], valve["close_first"]) == ("BV", 6, ["V2"])
    assert not valve["joins_pressure_zones"]
    assert answer["hydraulics"]["restored"]["shortfall_lps"] == pytest.approx(0, abs=1e-6)
    assert 59 < answer["hydraulics"]["restored"]["min_pressure_m"] < 60
    tried = shutoff("--pipe", "P1", "--open-valve", "BV")
    assert (closed(tried), lost(tried)[0]) == ({"V1": "must", "V2": "must"}, 0)

    (valve,) = shutoff("--pipe", "P2")["valves_to_check"]
    assert (valve["id"], valve["if_it_passes"]["sources"]) == ("BV", ["R"])
    assert "If BV passes water, the shut-off reaches the source R" in cutset("shutoff", name, "--pipe", "P2").stdout
    assert "R" in shutoff("--pipe", "P2", "--failed-valve", "BV")["drained"]["nodes"]
    alone = shutoff("--close-valve", "V1", "--hydraulics")
    assert (closed(alone), alone["out_of_service"]["nodes"], lost(alone)[0]) == ({"V1": "must"}, ["B", "C"], 6)
    assert alone["hydraulics"]["shortfall_lps"] == pytest.approx(6)


def test_the_valve_that_holds_back_a_tank_is_never_optional(case):
    answer = case("tank-valve-optional")[1]("--pipe", "P1", "--no-tanks-are-sources")
    assert (closed(answer), lost(answer)[0]) == ({"V1": "must", "V2": "must"}, 6)


def test_the_customers_and_hydrants_that_are_out_are_named_and_written(case, tmp_path):
    shutoff = case("who-to-notify")[1]
    for file in ("notify.csv", "notify.xlsx", "work.geojson"):
        answer = shutoff("--pipe", "STREET", "--along-m", 400, "--out", file)
    assert (ids(answer["customers"]), ids(answer["hydrants"])) == (["CLINIC", "HOME-1"], ["FH1"])
    for listed in (pd.read_csv(tmp_path / "notify.csv"), pd.read_excel(tmp_path / "notify.xlsx")):
        assert listed[["id", "critical"]].to_numpy().tolist() == [["CLINIC", True], ["HOME-1", False]]
    assert set(geopandas.read_file(tmp_path / "work.geojson")["kind"]) == {"valve", "pipe", "customer", "hydrant"}


@pytest.mark.parametrize("device", ["[VALVES]\nPRV B L0 150 PRV 35", "[PUMPS]\nPRV B L0 POWER 1"])
def test_a_zone_behind_a_one_way_device_is_out(device, case, analyse, tmp_path):
    folder = shutil.copytree(SHUTOFF_CASES / "zone-behind-prv", tmp_path / "case")
    model = folder / "model.inp"
    model.write_text(model.read_text().replace("[VALVES]\nPRV B L0 150 PRV 35", device))
    name, shutoff = case(folder, customers="customers.csv")
    answer = shutoff("--pipe", "P1", "--hydraulics")
    assert lost(answer) == (20, 2000, 3)
    assert answer["hydraulics"]["shortfall_lps"] == pytest.approx(20, abs=0.01)
    assert lost(shutoff("--pipe", "P1", "--two-way-links")) == (0, 0, 0)
    for two_way, is_critical in ((False, True), (True, False)):
        segments = analyse("segments", name, two_way_links=two_way).tables["segments"].set_index("segment")
        assert segments["is_critical"][answer["drained"]["segments"][0]] == is_critical


def test_a_zone_that_is_left_on_its_tank_is_told_for_how_long(case):
    answer = case("zone-on-tank")[1]("--pipe", "P1", "--hydraulics")
    (zone,) = answer["tank_zones"]
    assert (zone["tanks"], zone["area"]["nodes"]) == (["T"], ["B", "C", "T"])
    assert (zone["volume_m3"], zone["hours"]) == pytest.approx((39.27, 1.818), abs=0.005)
    assert answer["hydraulics"]["tank_times"] == [
        {"tanks": ["T"], "hours": pytest.approx(1.818, abs=0.005), "runs_empty": True}
    ]
    assert "Left on tank T alone, for about 1.8 hours" in answer["warnings"][0]
