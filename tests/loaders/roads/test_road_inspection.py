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
