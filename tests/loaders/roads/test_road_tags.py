"""Tags and columns that close a road or one of its directions, and units that look wrong."""

import pytest

from cutset_loaders.report import Topic
from support.layers import layer, read, save, table


def osm(tmp_path, tags):
    nodes = "".join(f'<node id="{n}" lat="47" lon="8.0{n}"/>' for n in (1, 2, 3))
    texts = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
    plain = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    tagged = f'<way id="2"><nd ref="2"/><nd ref="3"/>{texts}</way>'
    (tmp_path / "a.osm").write_text(f'<osm version="0.6">{nodes}{plain}{tagged}</osm>')
    return read(tmp_path / "a.osm")[0].links


@pytest.mark.parametrize(
    ("tag", "value", "start", "is_one_way", "has_doubt"),
    [
        ("motor_vehicle:backward", "no", "2", True, False),
        ("vehicle:forward", "no", "3", True, False),
        ("oneway:motor_vehicle", "yes", "2", True, False),
        ("oneway", "reversible", "2", False, True),
        ("motor_vehicle:conditional", "no @ (Nov-Apr)", "2", False, True),
        ("access:conditional", "destination @ (22:00-06:00)", "2", False, False),
    ],
)
def test_tags_that_close_a_direction_or_a_season(tmp_path, tag, value, start, is_one_way, has_doubt):
    links = osm(tmp_path, {"highway": "primary", tag: value})
    found_start, one_way, doubt = table(links, "from_node", "one_way", "doubt")["2"]
    assert (found_start, one_way, bool(doubt)) == (start, is_one_way, has_doubt)


def test_impassable_roads_are_left_out_and_trains_for_cars_are_kept(tmp_path):
    assert len(osm(tmp_path, {"highway": "primary", "smoothness": "impassable"})) == 1
    assert len(osm(tmp_path, {"route": "shuttle_train", "motorcar": "yes"})) == 2


def test_each_direction_has_its_own_speed(tmp_path):
    links = osm(tmp_path, {"highway": "primary", "maxspeed:forward": "30", "maxspeed:backward": "90"})
    time_s, reverse_time_s = table(links, "time_s", "reverse_time_s")["2"]
    assert time_s == pytest.approx(3 * reverse_time_s)


def streets(tmp_path, headings, *rows):
    lines = [
        ([(at, 0), (at + 100, 0)], dict(zip(headings, row, strict=True)))
        for at, row in zip(range(0, 900, 100), rows, strict=False)
    ]
    return read(save({"roads": layer(lines)}, tmp_path / "x.gpkg"))


def test_the_columns_of_bd_topo(tmp_path):
    rows = [
        ("a", "Double sens", "Libre", 36),
        ("b", "Sens direct", "A péage", 72),
        ("c", "Sans objet", "Physiquement impossible", 0),
    ]
    network, _ = streets(tmp_path, ("ID", "SENS", "ACCES_VL", "VIT_MOY_VL"), *rows)
    assert table(network.links, "one_way") == {"a": False, "b": True}
    assert list(network.links["time_s"]) == pytest.approx([10, 5], rel=0.01)


def test_private_streets_are_left_out_and_limits_in_mph_open_the_report(tmp_path):
    network, report = streets(tmp_path, ("ID", "SPEED_LIMIT", "PRIVATE"), ("a", 25, "N"), ("b", 45, "Y"))
    assert list(network.links["id"]) == ["a"]
    assert "mph" in " ".join(report.messages(Topic.ATTENTION))


def test_round_degrees_still_show_that_lengths_are_miles(tmp_path):
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord\n1,-87,36\n2,-86.99,36")
    (tmp_path / "link.csv").write_text("link_id,from_node_id,to_node_id,length,free_speed\na,1,2,0.56,30")
    network, report = read(tmp_path)
    assert network.links["length_m"].item() == pytest.approx(901.23264)
    assert "mph" in " ".join(report.messages(Topic.ATTENTION))
