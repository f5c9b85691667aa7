"""How uploads would be read, before anything is loaded."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Annotated, Any

import strawberry

from cutset.analyses.declaration import checked
from cutset.api.access import guarded
from cutset.api.context import Info
from cutset.api.corrections import CorrectionList, parsed
from cutset.api.generate import argument, described, with_parameters
from cutset.store.database import Database
from cutset.store.inputs import checked_references, opened_inputs
from cutset.store.tokens import Role
from cutset_loaders.corrections import Correction
from cutset_loaders.errors import InputError
from cutset_loaders.loading import LoadOptions

_FINDINGS_PER_TOPIC = 200


@strawberry.type(description="One value of a column of states or kinds.")
class InspectedValue:
    text: str = described("The value, as the file has it.")
    count: int = described("How many features have it.")
    meaning: str = described("The state or the kind that it is read as, in the words of a mapping file.")


@strawberry.type(description="What a column gives.")
class InspectedColumn:
    name: str = described("Its heading.")
    use: str | None = described("A field, or state, kind, filter or extra. Null if it is not read.")
    unit: str | None = described("The unit of its numbers, as stated or guessed.")
    values: list[InspectedValue] = described("Its most common values, if it holds states or kinds.")
    units: list[str] = described("The units that a correction can give it.")
    meanings: list[str] = described("The meanings that a correction can give its values.")


@strawberry.type(description="What a layer, a table or a model is taken for.")
class InspectedLayer:
    name: str = described("What a mapping file calls it.")
    place: str = described("Its file, and its name in that file.")
    role: str = described("What it holds, such as pipes or valves; or ignored.")
    reason: str = described("Why it has that role.")
    geometry: str | None = described("Its shapes: points, lines or polygons. Null if it has none.")
    features: int | None = described("How many features it has, if it is a layer.")
    columns: list[InspectedColumn] = described("How each of its columns is read.")
    roles: list[str] = described("The roles that a correction can give it.")
    uses: list[str] = described("The uses that a correction can give its columns.")


@strawberry.type(description="Something that a load would report.")
class InspectedFinding:
    topic: str = described("Its part of the report. `attention` holds what would make answers wrong.")
    message: str = described("What was noticed.")


@strawberry.type(description="How many assets of one kind a load would give.")
class InspectedCount:
    kind: str = described("The kind of asset, such as pipe or valve.")
    count: int = described("How many there are.")


@strawberry.type(description="How files would be read. It holds no personal data.")
class Inspection:
    kind: str = described("The kind of network: water or road.")
    layers: list[InspectedLayer] = described("Every layer and table.")
    counts: list[InspectedCount] = described("What the network would hold.")
    findings: list[InspectedFinding] = described(f"The load's report, with up to {_FINDINGS_PER_TOPIC} of each topic.")
    mapping: str | None = described("A mapping file to correct and upload. Null where there are no water layers.")
    error: str | None = described("Why the load would fail, if it would.")


def _layer(layer: Any) -> InspectedLayer:
    columns = []
    for column in layer.columns:
        values = [InspectedValue(**vars(value)) for value in column.values]
        columns.append(InspectedColumn(**vars(column) | {"values": values}))
    return InspectedLayer(**vars(layer) | {"columns": columns})


def _inspect_uploads(
    db: Database, given: Mapping[str, Sequence[str] | None], options: LoadOptions, corrections: Sequence[Correction]
) -> Inspection:
    # GDAL takes a second to import, which a server's start is spared.
    from cutset_loaders.inspection import inspect_files

    if not given["files"]:
        raise InputError("give at least one file")
    with ExitStack() as stack:
        paths = {
            role: stack.enter_context(opened_inputs(db, checked_references(db, role, ids, local=False)))
            for role, ids in given.items()
            if ids
        }
        found = inspect_files(paths.pop("files"), paths, options, corrections)
    by_topic: dict[str, list[InspectedFinding]] = {"attention": []}
    for finding in found.findings:
        by_topic.setdefault(finding.topic, []).append(InspectedFinding(topic=finding.topic, message=finding.message))
    return Inspection(
        kind=found.kind,
        layers=[_layer(layer) for layer in found.layers],
        counts=[InspectedCount(kind=kind, count=count) for kind, count in found.counts.items()],
        findings=[finding for findings in by_topic.values() for finding in findings[:_FINDINGS_PER_TOPIC]],
        mapping=found.mapping,
        error=found.error,
    )


def _uploads(text: str) -> Any:
    return argument(f"Uploads: {text}.")


async def _inspect(
    info: Info,
    files: Annotated[list[str], _uploads("the files, as `loadNetwork` takes them")],
    valves: Annotated[list[str] | None, _uploads("tables or layers of isolation valves")] = None,
    pipes: Annotated[list[str] | None, _uploads("tables of materials and install years")] = None,
    customers: Annotated[list[str] | None, _uploads("tables or layers of customers")] = None,
    hydrants: Annotated[list[str] | None, _uploads("tables or layers of hydrants")] = None,
    sources: Annotated[list[str] | None, _uploads("tables or layers of a GIS network's sources")] = None,
    mapping: Annotated[str | None, argument("An upload: a mapping file to start from.")] = None,
    places: Annotated[list[str] | None, _uploads("tables or layers of towns or zones, for roads")] = None,
    routes: Annotated[list[str] | None, _uploads("tables of the places along each route")] = None,
    od: Annotated[list[str] | None, _uploads("tables of trips between places")] = None,
    breaks: Annotated[list[str] | None, _uploads("tables or layers of past main breaks")] = None,
    corrections: CorrectionList = None,
    **values: Any,
) -> Inspection:
    given = {"files": files, "valves": valves, "pipes": pipes, "customers": customers, "hydrants": hydrants}
    given |= {"sources": sources, "places": places, "routes": routes, "od": od, "breaks": breaks}
    given["mapping"] = [mapping] if mapping else None
    options = checked(LoadOptions, values)
    return await info.context.slowly(_inspect_uploads, info.context.db, given, options, parsed(corrections))


_FIELD = described(
    "How each layer, column and value of some uploads would be read. Nothing is stored.",
    resolver=with_parameters(_inspect, LoadOptions),
)
INSPECT_FILES = guarded(Role.ANALYSE, {"inspect_files": _FIELD})["inspect_files"]
