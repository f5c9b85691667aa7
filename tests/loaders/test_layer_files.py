"""Reading GIS files: coded domains, code pages, empty layers and local coordinates."""

import json
import shutil

import geopandas
import numpy as np
import pytest
import shapely

from cutset_loaders.errors import InputError
from cutset_loaders.gis.crs import LON_LAT, crs_name, is_local, lengths_m, reprojected
from cutset_loaders.gis.domains import defined_domains
from cutset_loaders.gis.layers import read_layers
from cutset_loaders.report import Report, Topic
from cutset_loaders.tables.reader import YES_NO
from cutset_loaders.water import read_water_network
from cutset_loaders.writers import write_layers
from support.folders import CASES
from support.layers import layer, save


@pytest.mark.parametrize("name", ["water.gpkg", "water.gdb"])
def test_coded_domains_give_names_and_keep_their_codes(tmp_path, name):
    shutil.unpack_archive(CASES / "files/geodatabase/water.zip", tmp_path)
    shutil.copy(CASES / "files/geodatabase/water.gpkg", tmp_path)
    valves = next(found for found in read_layers(tmp_path / name, Report()) if found.name == "valves")
    pairs = sorted(zip(valves.stored("VALVETYPE"), valves.attributes["VALVETYPE"], strict=True))
    assert pairs == [("1", "Gate"), ("1", "Gate"), ("2", "Air Release")]
    assert valves.holds("VALVETYPE", [2]) == valves.holds("VALVETYPE", ["air release"])
    assert sum(valves.holds("VALVETYPE", [2])) == 1


def test_each_subtype_of_a_geodatabase_has_its_own_domains():
    def domain(name, text):
        values = f"<CodedValues><CodedValue><Name>{text}</Name><Code>1</Code></CodedValue></CodedValues>"
        return f"<GPCodedValueDomain2><DomainName>{name}</DomainName>{values}</GPCodedValueDomain2>"

    def subtype(code, name):
        info = f"<SubtypeFieldInfo><FieldName>assettype</FieldName><DomainName>{name}s</DomainName></SubtypeFieldInfo>"
        names = f"<SubtypeName>{name}</SubtypeName><SubtypeCode>{code}</SubtypeCode>"
        return f"<Subtype>{names}<FieldInfos>{info}</FieldInfos></Subtype>"

    subtypes = f"<Subtypes>{subtype(2, 'Valve')}{subtype(7, 'Hydrant')}</Subtypes>"
    devices = f"<DEFeatureClassInfo><Name>Device</Name><SubtypeFieldName>ASSETGROUP</SubtypeFieldName>{subtypes}"
    found = defined_domains([f"{devices}</DEFeatureClassInfo>", domain("Valves", "Gate"), domain("Hydrants", "Fire")])
    assert found["device"].decoded({"ASSETGROUP": ["2", "7", "9"], "ASSETTYPE": ["1", "1", "1"]}) == {
        "ASSETGROUP": ["Valve", "Hydrant", "9"],
        "ASSETTYPE": ["Gate", "Fire", "1"],
    }


def test_esri_json_with_its_domains_subtypes_and_crs(tmp_path):
    states = {"type": "codedValue", "codedValues": [{"name": "Turns freely", "code": 1}]}
    document = {
        "spatialReference": {"wkid": 102100, "latestWkid": 3857},
        "exceededTransferLimit": True,
        "typeIdField": "KIND",
        "types": [{"id": 3, "name": "Main"}],
        "fields": [
            {"name": "OBJECTID", "type": "esriFieldTypeOID"},
            {"name": "KIND", "type": "esriFieldTypeSmallInteger"},
            {"name": "OPERABLE", "type": "esriFieldTypeSmallInteger", "domain": states},
            {"name": "LAID", "type": "esriFieldTypeDate"},
        ],
        "features": [
            {
                "attributes": {"OBJECTID": 12, "KIND": 3, "OPERABLE": 1, "LAID": -315619200000},
                "geometry": {"paths": [[[0, 0], [30, 40]]]},
            },
            {"attributes": {"OBJECTID": 13, "KIND": None, "OPERABLE": 0, "LAID": None}},
        ],
    }
    path = tmp_path / "mains.json"
    path.write_text(json.dumps(document))
    report = Report()
    (mains,) = read_layers(path, report)
    assert mains.crs == "EPSG:3857"
    assert mains.shapes[0].length == 50
    assert mains.attributes["OBJECTID"] == ["12", "13"]
    assert mains.attributes["KIND"] == ["Main", ""]
    first, second = mains.table({"operable": "OPERABLE", "year": "LAID"}).rows
    assert first.text("operable") == "Turns freely"
    assert (first.choice("operable", YES_NO), second.choice("operable", YES_NO)) == (True, False)
    assert (first.year("year"), second.year("year")) == (1960, None)
    assert "only the first 2 features" in report.messages(Topic.ATTENTION)[0]


def test_empty_layers_are_named(tmp_path):
    mains = layer([([(0, 0), (9, 0)], {"id": "A"})])
    report = Report()
    layers = read_layers(save({"mains": mains, "pumps": mains[:0]}, tmp_path / "town.gpkg"), report)
    assert [found.name for found in layers] == ["mains"]
    assert report.messages(Topic.IGNORED) == ["town.gpkg: these layers are empty: pumps"]


def test_a_shapefile_without_a_cpg_file_is_read_as_it_was_written():
    read = {}
    for name, said in (("gbk", "gb18030"), ("utf", "UTF-8")):
        report = Report()
        (found,) = read_layers(CASES / f"gis/shapefile-without-cpg/{name}.shp", report)
        read[name] = found.attributes
        assert said in report.messages(Topic.ASSUMED)[0]
    assert read["gbk"] == {"id": ["管1"], "材质": ["铸铁"], "管径": ["300"]}
    assert read["utf"] == {"id": ["Süd-1"], "Straße": ["Große"]}


@pytest.mark.parametrize("name", ["undefined0.gpkg", "undefined-1.gpkg"])
def test_an_undefined_crs_takes_the_given_one(name):
    (lines,) = read_layers(CASES / "gis/undefined-crs" / name, Report(), crs="EPSG:32616")
    assert lengths_m(lines.shapes, lines.crs) == pytest.approx([100], abs=0.1)
    with pytest.raises(InputError, match=r"has no CRS.*--crs m or --crs ft"):
        read_layers(CASES / "gis/undefined-crs" / name, Report())[0].known_crs()


@pytest.mark.parametrize(("unit", "size_m"), [("m", 1), ("ft", 0.3048), ("US-ft", 1200 / 3937), ("mm", 0.001)])
def test_a_unit_is_a_local_plane(unit, size_m):
    crs = crs_name(unit)
    assert is_local(crs)
    assert crs_name(crs) == crs
    assert lengths_m(np.array([shapely.LineString([(0, 0), (3e3, 4e3)])]), crs) == pytest.approx(5e3 * size_m, rel=1e-9)
    with pytest.raises(InputError, match="no place on the Earth"):
        reprojected(np.zeros((1, 2)), crs, LON_LAT)


@pytest.mark.parametrize("file_format", ["geojson", "gpkg", "parquet"])
def test_a_network_in_local_feet_loads_and_is_written(tmp_path, file_format):
    shapes = {"pipes": shapely.LineString([(0, 0), (30, 40)]), "sources": shapely.Point(0, 0)}
    for name, shape in shapes.items():
        feature = {"type": "Feature", "properties": {"id": name}, "geometry": shape.__geo_interface__}
        (tmp_path / f"{name}.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    network, _ = read_water_network([tmp_path / f"{name}.geojson" for name in shapes], crs="ft")
    assert network.links["length_m"].tolist() == pytest.approx([15.24])
    assert sorted(network.nodes["x"]) == [0, 30]

    path = tmp_path / f"out.{file_format}"
    write_layers({"pipes": network.links[["id"]].assign(geometry=shapes["pipes"])}, path, file_format, network.crs)
    written = geopandas.read_parquet(path) if file_format == "parquet" else geopandas.read_file(path)
    assert written.geometry[0].length == 50
    if file_format == "gpkg":
        assert read_layers(path, Report())[0].crs == network.crs
