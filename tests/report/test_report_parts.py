"""The report's geometry, charts and wording, against values worked out by hand."""

import base64
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy.spatial.distance import pdist

from cutset.analyses.presentation import ChartKind
from cutset.report import atlas, words
from cutset.report.charts import draw_chart
from cutset.report.frame import LABEL_RADIUS_MM, Frame
from cutset.report.maps import Stroke, draw_map
from cutset.report.risk import Concentration
from cutset.report.sketch import Sketch, sketch_of
from cutset.services.charts import DrawnChart, Series
from support.networks import build, town


def two_nodes(first, second, crs):
    places = f"[COORDINATES]\nR {first[0]} {first[1]}\nA {second[0]} {second[1]}"
    return sketch_of(build(["R-A"], extra=places), crs)


def drawn(sketch):
    everything = np.ones(sketch.vertex_link.max() + 1, dtype=bool)
    return draw_map(sketch, Frame.around(sketch.bounds, 178, 120), [Stroke("All", "black", 0.3, everything)])


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2263"])
def test_the_scale_bar_is_true_in_degrees_in_mercator_and_in_feet(crs):
    west = (-74.0, 40.7)
    east = pyproj.Geod(ellps="WGS84").fwd(*west, 90, 5000)[:2]
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    bars = drawn(two_nodes(project(*west), project(*east), crs)).bars
    # The 5 km fill the 166 mm between the margins.
    assert (bars["metric"].label, bars["us"].label) == ("1 km", "2,000 ft")
    assert bars["metric"].length_mm == pytest.approx(166 / 5, abs=0.02)
    assert bars["us"].length_mm == pytest.approx(166 * 609.6 / 5000, abs=0.02)


def test_a_local_plane_has_a_scale_but_no_north_and_an_unknown_one_has_neither():
    local = drawn(two_nodes((0, 0), (1660, 0), "ft"))
    assert (local.bars["us"].label, local.bars["us"].length_mm, local.knows_north) == ("200 ft", 20, False)
    unknown = two_nodes((0, 0), (1660, 0), None)
    assert drawn(unknown).bars == {}
    assert "no scale" in unknown.note


def test_a_network_without_coordinates_is_a_diagram_with_its_actions_on_their_links():
    sketch = sketch_of(build(["R-A", "A-B"]), "EPSG:32633")
    actions = pd.DataFrame({"link": ["A-B", "gone"], "x": np.nan, "y": np.nan})
    points = sketch.action_points(actions)
    assert points[0] == pytest.approx(sketch.line(1).mean(axis=0))
    assert np.isnan(points[1]).all()
    assert sketch.is_schematic
    assert drawn(sketch).bars == {}


def test_a_stray_point_does_not_shrink_the_map():
    points = np.vstack([np.random.default_rng(0).uniform(1000, 1010, (999, 2)), [0, 0]])
    sketch = Sketch(town(), points, points, np.arange(1000) // 2)
    assert sketch.bounds.ravel() == pytest.approx([1000, 1000, 1010, 1010], abs=0.1)
    assert "left off" in sketch.note


def test_the_labels_of_crowded_actions_stay_apart_and_on_the_map():
    frame = Frame(178, 120, np.zeros(2), 1)
    places = frame.label_places(np.random.default_rng(0).normal((20, 20), 1, (atlas.MOST_NUMBERED, 2)))
    assert pdist(places).min() > 2 * LABEL_RADIUS_MM
    assert frame.holds(places, LABEL_RADIUS_MM).all()


def test_the_map_of_100_000_links_stays_small():
    rng = np.random.default_rng(0)
    starts = rng.uniform(0, 300, (100_000, 2))
    points = np.stack([starts, starts + rng.normal(0, 1, starts.shape)], axis=1).reshape(-1, 2)
    sketch = replace(sketch_of(town(), None), vertices=points, vertex_link=np.arange(200_000) // 2)
    assert len(drawn(sketch).picture) < 700_000


def test_the_worst_length_is_that_with_most_loss_per_metre():
    curve = Concentration.of(np.array([60.0, 40.0]), np.array([800.0, 200.0]))
    assert [curve.loss_share(share) for share in (0.1, 0.2, 0.6)] == pytest.approx([0.2, 0.4, 0.7])
    assert Concentration.of(np.zeros(2), np.ones(2)) is None


def test_the_worst_colour_goes_to_little_of_the_length_however_many_pipes_that_is():
    losses = np.array([1.0, 10.0, 100.0, 100.0, 100.0, 0.0])
    assert atlas.loss_limits(losses, np.array([700, 200, 30, 30, 40, 5000])) == [1, 10, 100]
    assert atlas.loss_limits(np.array([4.0]), np.ones(1)) == [2]
    assert atlas.loss_limits(np.zeros(2), np.ones(2)) == []


@pytest.mark.parametrize(
    ("warning", "told"),
    [
        ("there is no source; give --sources", "There is no source."),
        ("a.csv: SV is left out; if it is a valve, `cutset inspect` helps", "a.csv: SV is left out."),
        ("Pipe a--b is shut; its street is dry.", "Pipe a--b is shut; its street is dry."),
    ],
)
def test_the_board_reads_a_warning_without_its_advice_on_options(warning, told):
    assert words.sentence(words.without_advice(warning)) == told


@pytest.mark.parametrize("kind", ChartKind)
def test_a_chart_keeps_users_text_as_text(kind):
    names = [r"$\frac{1}{$", "_a <b>&", "水\x07管"]
    series = [Series(name, [0, 1, 2], [1, 2, 3], [0, None, 2], [2, None, 4]) for name in names]
    picture = draw_chart(DrawnChart("Title", kind, "x", "y", names, series), 86, 52)
    svg = ElementTree.fromstring(base64.b64decode(picture.address.partition(",")[2]))
    texts = {element.text for element in svg.iter("{http://www.w3.org/2000/svg}text")}
    assert {r"$\frac{1}{$", "_a <b>&", "水\ufffd管"} <= texts


def test_a_chart_of_forty_years_is_not_cut_short():
    years = [str(year) for year in range(1981, 2021)]
    chart = DrawnChart("Title", ChartKind.BARS, "Year", "Breaks", years, [Series("Breaks", [*range(40)], [3] * 40)])
    picture = draw_chart(chart, 86, 52)
    assert picture.note == ""
    assert b">2020<" in base64.b64decode(picture.address.partition(",")[2])


@pytest.mark.parametrize(
    ("before", "after", "unit", "told"),
    [
        (200, 50, "customers", "−75%"),
        (200, 200, "customers", "no change"),
        (0, 3, "customers", "+3"),
        (10, 12.5, "%", "+2.5 points"),
        (100_000, 99_999, "customers", "down under 0.1%"),
        (None, 3, "customers", words.MISSING),
    ],
)
def test_a_change_is_told_in_percent_or_in_points(before, after, unit, told):
    assert words.change(before, after, unit) == told


@pytest.mark.slow
def test_the_server_starts_without_matplotlib():
    code = "import sys, cutset.api.app; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
