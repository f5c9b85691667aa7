"""Units follow from names, and a network remembers which units it came in."""

from dataclasses import replace

import pytest

from cutset.services.findings import network_units
from cutset.services.what_if import fork
from cutset.store.networks import find_network
from cutset.units import UnitSystem, converted, distance, percent, retold, unit_of, worded
from cutset_loaders.customary import water_is_customary
from cutset_loaders.inp.reader import parse_inp
from cutset_loaders.model import Model
from cutset_loaders.report import Report
from support.networks import inp_text, town
from support.roads import OSM, TNTP, read

US = UnitSystem.US


@pytest.mark.parametrize(
    ("name", "value", "metric", "us"),
    [
        ("demand_lps", 63.0902, "63.1 L/s", "1,000 gpm"),
        ("length_m", 304.8, "305 m", "1,000 ft"),
        ("diameterMm", 152.4, "152 mm", "6 in"),
        ("min_pressure_m", 14.07, "14.1 m", "20 psi"),
        ("pressure_change_m", -7.03, "-7.03 m", "-9.99 psi"),
        ("head_m", 30.48, "30.5 m", "100 ft"),
        ("volume_m3", 3.785412, "3.79 m³", "1,000 gal"),
        ("floor_area_m2", 9.290304, "9.29 m²", "100 ft²"),
        ("extra_travel_km", 16.09344, "16.1 km", "10 mi"),
        ("breaks_per_km_year", 1, "1 per km a year", "1.61 per mi a year"),
        ("velocity_mps", 0.6096, "0.61 m/s", "2 ft/s"),
        ("pgv_cm_s", 25.4, "25.4 cm/s", "10 in/s"),
        ("duration_h", 2, "2 h", "2 h"),
        ("s_l", 0.5, "0.5", "0.5"),
        ("customers", 1200, "1,200", "1,200"),
    ],
)
def test_a_name_tells_its_unit(name, value, metric, us):
    assert (worded(value, name, UnitSystem.METRIC), worded(value, name, US)) == (metric, us)
    assert converted(value, name, UnitSystem.METRIC) == value


def test_figures_read_naturally_and_rounding_hides_no_loss():
    shares = [0, 0.0004, 0.0525001, 0.64, 0.996, 0.99996, 1, 2.55]
    assert list(map(percent, shares)) == ["0%", "under 0.1%", "5.3%", "64%", "99.6%", "over 99.9%", "100%", "255%"]
    assert [distance(metres, US) for metres in (304.8, 3218.688)] == ["1,000 ft", "2 mi"]
    assert unit_of("vc_lps", US).heading("Criticality (VC)") == "Criticality (VC, gpm)"


def test_a_stored_warning_gains_us_figures_but_an_id_does_not():
    assert retold("Pipe '12 m' of 1,524 m lacks 6.309 L/s.", US) == (
        "Pipe '12 m' of 1,524 m [5,000 ft] lacks 6.309 L/s [100 gpm]."
    )
    assert retold("a pressure below 14.07 m, 5 minutes on", US) == "a pressure below 14.07 m [20 psi], 5 minutes on"
    assert retold("A metre of 150 mm pipe, or of 127 mm, and 600 litres", US) == (
        "A metre [3.28 ft] of 150 mm [6 in] pipe, or of 127 mm [5 in], and 600 litres [159 gal]"
    )
    assert retold("6 L/s", UnitSystem.METRIC) == "6 L/s"


@pytest.mark.parametrize(
    ("diameter_mm", "crs", "expected"),
    [(203.2, None, True), (200.0, "EPSG:2264", False), (None, "EPSG:2264", True), (None, "EPSG:32633", False)],
)
def test_mains_without_a_model_are_judged_by_their_sizes_or_else_their_map(diameter_mm, crs, expected):
    network = town()
    drawn = replace(network, model=Model(), crs=crs, links=network.links.assign(diameter_mm=diameter_mm))
    assert water_is_customary(drawn) is expected


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"links.csv": "id,from,to,length_mi\nr,A,B,2"}, True),
        ({"links.csv": "id,from,to,length_km\nr,A,B,2"}, False),
        ({"a_net.tntp": TNTP}, False),
        ({"roads.osm": OSM}, True),
    ],
)
def test_roads_are_judged_by_their_lengths_and_speed_limits(files, expected):
    assert read(files)[1].are_roads_customary is expected


def test_a_fork_inherits_the_units_and_a_reload_renews_them(db, load, graphql):
    name = load(parse_inp(inp_text(["R-A"]).replace("LPS", "GPM"), "us.inp", Report()))
    assert network_units(db, fork(db, name, f"{name}-fork")) == US
    assert network_units(db, replace(find_network(db, name), units=None)) == US
    load(parse_inp(inp_text(["R-A"]), "metric.inp", Report()), name)
    query = "query($name: String!) { network(name: $name) { units } }"
    assert [graphql(query, name=one)["network"]["units"] for one in (name, f"{name}-fork")] == ["METRIC", "US"]
