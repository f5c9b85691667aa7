"""Corrections of how layers and tables are read."""

import pytest

from cutset_loaders.corrections import Correction
from cutset_loaders.errors import InputError
from cutset_loaders.inspection import inspect_files
from cutset_loaders.loading import LoadOptions, read_network_files
from cutset_loaders.report import Topic
from support.layers import layer, save, table
from support.networks import inp_text


def read(paths, *corrections):
    return read_network_files(paths, {}, LoadOptions(), [Correction(**one) for one in corrections])


def inspected(paths, *corrections):
    found = inspect_files(paths, {}, LoadOptions(), [Correction(**one) for one in corrections])
    return found, {reading.place: reading for reading in found.layers}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """A main with two valves, in layers whose names and codes say nothing."""
    layers = {
        "Mains": layer([([(0, 0), (300, 0)], {"ID": "M", "W": 15})]),
        "L7": layer([((100, 0), {"NR": "a", "Z": "1"}), ((200, 0), {"NR": "b", "Z": "2"})]),
    }
    return save(layers, tmp_path_factory.mktemp("survey") / "town.gpkg")


def test_a_role_a_column_a_unit_and_a_value_are_corrected_and_the_mapping_keeps_them(survey, tmp_path):
    mains, points = inspected([survey])[1].values()
    assert (points.role, "valves" in points.roles, "pipes" in points.roles) == ("ignored", True, False)
    values = [{"text": "1", "meaning": "open"}, {"text": "2", "meaning": "closed"}]
    columns = [{"name": "NR", "use": "id"}, {"name": "Z", "use": "state", "values": values}]
    corrections = (
        {"place": points.place, "role": "valves", "columns": columns},
        {"place": mains.place, "columns": [{"name": "W", "use": "diameter", "unit": "cm"}]},
    )
    (mapping := tmp_path / "mapping.toml").write_text(inspected([survey], *corrections)[0].mapping)
    for network, _ in (read([survey], *corrections), read([survey, mapping])):
        assert table(network.valves, "normally_closed") == {"a": False, "b": True}
        assert set(network.links["diameter_mm"]) == {150}
    # A correction overrules the mapping, whose fields the new role need not have.
    network, _ = read([survey, mapping], {"place": points.place, "role": "hydrants"})
    assert (len(network.valves), len(network.hydrants)) == (0, 2)


@pytest.mark.parametrize(
    ("correction", "message"),
    [
        ({"role": "sewers"}, "a layer has no role 'sewers'"),
        ({"columns": [{"name": "X", "use": "id"}]}, "has no column 'X'; it has ID, W"),
        ({"columns": [{"name": "W", "use": "turns"}]}, "column W: pipes have no 'turns'"),
        ({"columns": [{"name": "W", "use": "kind", "values": [{"text": "15", "meaning": "prv"}]}]}, "cannot mean"),
    ],
)
def test_a_correction_that_does_not_fit_names_its_place(survey, correction, message):
    place = next(iter(inspected([survey])[1]))
    with pytest.raises(InputError, match=f"{place}.*{message}"):
        read([survey], {"place": place, **correction})


@pytest.mark.parametrize("rule", ["closed_when = { Q = 2 }", 'states.Q = { 1 = "open", 2 = "closed" }'])
def test_saved_choices_fit_an_export_that_writes_its_codes_with_a_decimal_point(tmp_path, rule):
    layers = {
        "Mains": layer([([(0, 0), (300, 0)], {"ID": "M"})]),
        "Valves": layer([((100, 0), {"ID": "a", "Q": "1.0"}), ((200, 0), {"ID": "b", "Q": "2.0"})]),
    }
    (mapping := tmp_path / "mapping.toml").write_text(f"[valves]\n{rule}")
    network, _ = read([save(layers, tmp_path / "town.gpkg"), mapping])
    assert table(network.valves, "normally_closed") == {"a": False, "b": True}


def test_a_table_gets_another_role_or_is_left_out(tmp_path):
    (model := tmp_path / "town.inp").write_text(inp_text(["R-A", "A-B"]))
    (rows := tmp_path / "list.csv").write_text("link,node,date\nA-B,A,2020-03-04")
    assert len(read([model, rows])[0].valves) == 1
    network, _ = read([model, rows], {"place": "list.csv", "role": "breaks"})
    assert (len(network.valves), table(network.links, "break_dates")["A-B"]) == (0, ["2020-03-04"])
    found, readings = inspected([model, rows], {"place": "list.csv", "role": "ignored"}, {"place": "gone.csv"})
    assert (readings["list.csv"].role, "valve" in found.counts) == ("ignored", False)
    assert any(one.topic == Topic.ATTENTION and "'gone.csv'" in one.message for one in found.findings)


def test_another_layer_is_chosen_as_the_roads(tmp_path):
    layers = {
        "roads": layer([([(0, 0), (100, 0)], {"id": "old", "highway": "primary"})]),
        "survey": layer([([(0, 0), (0, 100)], {"id": "new"})]),
    }
    path = save(layers, tmp_path / "region.gpkg")
    place = next(place for place in inspected([path])[1] if "survey" in place)
    assert list(read([path])[0].links["id"]) == ["old"]
    assert list(read([path], {"place": place, "role": "roads"})[0].links["id"]) == ["new"]
