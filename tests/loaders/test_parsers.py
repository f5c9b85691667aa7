"""Whatever is done to a file, each of our parsers gives a result or a named error."""

import os
import random
import re

import pytest
from affine import Affine

from cutset.roads.trips.stays import StayRules, find_stays
from cutset_loaders.assets.records import read_records
from cutset_loaders.errors import CutsetError
from cutset_loaders.files.archives import opened_up
from cutset_loaders.gis.rasters import Grid
from cutset_loaders.loading import LoadOptions, read_network_files
from cutset_loaders.report import Report
from cutset_loaders.roads.inventory import read_inventory
from cutset_loaders.roads.traces import Traces
from support.layers import utility
from support.networks import inp_text
from support.roads import GRAPHML, OSM, TNTP, UTM

ROUNDS = int(os.environ.get("CUTSET_TEST_ROUNDS", 25))
TOKENS = [
    *(
        "",
        " ",
        "\n",
        "\r",
        "\t",
        ",",
        ";",
        '"',
        "'",
        "[",
        "]",
        "<",
        ">",
        "{",
        "}",
        ":",
        "=",
        "\\",
        "\0",
        "\ufeff",
        "é",
        "管",
    ),
    *(
        "0",
        "-1",
        "1e999",
        "1e300",
        "nan",
        "inf",
        "9" * 40,
        "0.0000001",
        "²",
        "٣",
        "null",
        "true",
        "[]",
        "{}",
        "A",
        "x" * 300,
    ),
]
LAYERS = {f"{name}.geojson": table.to_crs(4326).to_json(drop_id=True) for name, table in utility().items()}
MODEL = inp_text(
    ["R-A", "A-B", "B-T"], extra="[PATTERNS]\n1 1 2\n[CONTROLS]\nLINK A-B CLOSED AT TIME 2\n[COORDINATES]\nR 0 0"
)
ROAD_TABLES = {
    "links.csv": "id,from,to,oneway,length (km),speed,s,geometry\n1,A,B,no,1.2,50,0.5,\n"
    '2,B,C,-1,,30 mph,1,"LINESTRING (15.01 45, 15.02 45.01)"',
    "nodes.csv": "id,lon,lat,node_type\nA,15,45,\nB,15.01,45,\nC,15.02,45.01,centroid",
    "towns.csv": "place,lon,lat,weight,routes\nP,15,45,2,x;y\nQ,15.02,45.01,3,x",
    "routes.csv": "route,place,order\nz,P,1\nz,Q,2",
    "od.csv": "origin,destination,trips\nP,Q,5",
}


def network(paths):
    with opened_up(paths) as files:
        return read_network_files(files, {}, LoadOptions())


def inventory(paths):
    return read_inventory(paths[0], Grid(UTM, Affine(500, 0, 495_000, 0, -500, 5_005_000), 20, 20), Report())


def traces(paths):
    with Traces(paths, Report()) as found:
        list(found.samples())
        return [find_stays(*batch, StayRules(200, 60, 40)) for batch in found.in_order(lambda: None)]


SAMPLES = {
    "inp": (network, {"m.inp": MODEL}, ["m.inp"]),
    "water tables": (
        network,
        {
            "m.inp": MODEL,
            "v.csv": "id;link;node;position;failure probability (%)\nV;A-B;A;open;2,5",
            "p.csv": "pipe,material,install date,break rate\nA-B,PE,2001-02-03,0.25",
            "c.csv": "node\tcustomers\tfloor area (ft2)\nA\t1,200\t30",
        },
        ["v.csv", "p.csv", "c.csv"],
    ),
    "gis": (network, LAYERS, list(LAYERS)),
    "mapping": (
        network,
        {
            **LAYERS,
            "m.toml": 'tolerance_m = 2\n[pipes]\nlayer = "Mains"\ncolumns = {id = "FACILITYID"}\n'
            'units = {diameter = "in"}\nexclude = {STATUS = ["x"]}',
        },
        ["m.toml"],
    ),
    "road lines": (network, {"roads.geojson": LAYERS["Mains.geojson"]}, ["roads.geojson"]),
    "road tables": (network, ROAD_TABLES, list(ROAD_TABLES)),
    "tntp": (
        network,
        {
            "a_net.tntp": TNTP,
            "a_node.tntp": "node x y\n1 15.001 45 ;\n3 15.1 45.2 ;",
            "a_trips.tntp": "Origin 1\n2 : 7.0;",
        },
        ["a_net.tntp", "a_node.tntp", "a_trips.tntp"],
    ),
    "graphml": (network, {"a.graphml": GRAPHML}, ["a.graphml"]),
    "osm": (network, {"a.osm": OSM}, ["a.osm"]),
    "records": (
        lambda paths: read_records(paths[0], Report()),
        {"r.csv": "id,kind,installed,break date,condition,customers,x\nP,pipe,1999,3 Mar 2020;13/02/2021,good,4,y"},
        ["r.csv"],
    ),
    "inventory": (inventory, {"i.csv": "lon,lat,landslide\n15,45.15,yes\n15.01,45.16,no"}, ["i.csv"]),
    "traces": (
        traces,
        {"t.csv": "vehicle,time,lon,lat\n" + "a,2021-11-01 10:33:01,15,45\na,2021-11-01 10:53:01,15,45\n" * 2},
        ["t.csv"],
    ),
}


def damaged(text, rng):
    pieces = re.findall(r"[\w.+-]+|.", text, re.DOTALL)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, words = rng.randrange(len(pieces)), [n for n, piece in enumerate(pieces) if piece[:1].isalnum()] or [0]
        match rng.randrange(8):
            case 0:
                pieces[at : at + rng.randint(1, 9)] = [""]
            case 1:
                pieces[at:at] = pieces[at : at + rng.randint(1, 30)]
            case 2:
                pieces[at + 1 :] = []
            case 3:
                pieces.insert(at, rng.choice(TOKENS))
            case 4:
                pieces[rng.choice(words)] = pieces[rng.choice(words)]
            case _:
                pieces[rng.choice(words)] = rng.choice(TOKENS)
    content = bytearray("".join(pieces).encode())
    if content and rng.random() < 0.1:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


@pytest.mark.timeout(ROUNDS * 5)
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_result_or_a_named_error(name, tmp_path):
    parse, files, targets = SAMPLES[name]
    paths, crashes = [tmp_path / file for file in files], []
    for seed in (None, *range(ROUNDS)):
        rng = random.Random(seed)
        target = None if seed is None else rng.choice(targets)
        for path in paths:
            path.write_bytes(damaged(files[path.name], rng) if path.name == target else files[path.name].encode())
        try:
            parse(paths)
        except CutsetError as error:
            assert seed is not None, error
        except Exception as error:
            crashes.append(f"seed {seed}, {target}: {error!r}")
    assert crashes == []
