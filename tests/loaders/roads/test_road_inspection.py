from cutset_loaders.files.archives import opened_up
from cutset_loaders.inspection import inspect_files
from cutset_loaders.loading import LoadOptions
from support.folders import CASES


def test_an_inspection_shows_each_file_column_and_value():
    with opened_up([CASES / "roads/false-detours"]) as files:
        readings = {reading.place: reading for reading in inspect_files(files, {}, LoadOptions()).layers}
    roles = {place: reading.role for place, reading in readings.items()}
    assert roles == {"link.csv": "roads", "od.csv": "trips", "roads.osm": "ignored", "roads.geojson": "ignored"}
    meanings = {value.text: value.meaning for column in readings["link.csv"].columns for value in column.values}
    assert meanings == {"primary": "primary, kept", "footway": "footway, left out", "auto": "kept", "walk": "left out"}
    (layer,) = inspect_files(
        [CASES / "roads/false-detours/roads.geojson"], {}, LoadOptions(road_classes="steps")
    ).layers
    meanings = {value.text: value.meaning for column in layer.columns for value in column.values}
    assert meanings == {"primary": "primary, left out", "steps": "steps, kept", "B": "both ways"}


def test_an_inspection_shows_what_it_found_before_a_load_fails(tmp_path):
    (tmp_path / "links.csv").write_text("from,to,Length (ft),lanes\nA,B,far,2")
    inspection = inspect_files([tmp_path / "links.csv"], {}, LoadOptions())
    assert "links.csv row 2" in inspection.error
    columns = [(column.name, column.use, column.unit) for column in inspection.layers[0].columns]
    assert ("Length (ft)", "length", "ft") in columns


def test_the_command_takes_the_options_and_files_of_a_road_load(cutset):
    folder = CASES / "roads/false-detours"
    shown = cutset("inspect", folder / "link.csv", "--od", folder / "od.csv", "--road-classes", "primary").stdout
    assert "link.csv: roads, by its headings" in shown
    assert "footway (1): footway, left out" in shown
    assert "od.csv: trips" in shown


def test_uploaded_roads_can_be_inspected(graphql, upload):
    query = """query($f: [String!]!, $od: [String!]) {
        inspectFiles(files: $f, od: $od) { kind error mapping layers { role } counts { kind count } } }"""
    links = upload("links.csv", b"from,to,length\nA,B,100")
    trips = upload("x.csv", b"origin,destination,trips\nA,B,7")
    found = graphql(query, f=[links], od=[trips])["inspectFiles"]
    assert (found["kind"], found["error"], found["mapping"]) == ("road", None, None)
    assert [layer["role"] for layer in found["layers"]] == ["roads", "trips"]
    assert {"kind": "place", "count": 2} in found["counts"]
