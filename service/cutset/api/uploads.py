"""Uploads, and what is loaded from them."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Annotated, Any

import strawberry
from starlette.datastructures import UploadFile
from strawberry.file_uploads import Upload

from cutset.analyses.declaration import checked
from cutset.api.context import Info
from cutset.api.corrections import CorrectionList, parsed
from cutset.api.generate import argument, described, with_parameters
from cutset.api.networks import Finding, Network
from cutset.api.runs import NetworkName
from cutset.services.hazard import store_hazard
from cutset.services.loading import load_any
from cutset.store import files as stored
from cutset.store.database import Database
from cutset.store.inputs import checked_references, opened_inputs
from cutset.store.networks import NetworkInfo
from cutset.store.staging import check_name, check_unused
from cutset_loaders.corrections import Correction
from cutset_loaders.errors import InputError
from cutset_loaders.files.uploads import safe_name
from cutset_loaders.loading import FILE_ROLES, LoadOptions, read_network_files


def _uploads(text: str) -> Any:
    return argument(f"Uploads: {text}.")


@strawberry.type(description="A file that the server keeps for a week.")
class UploadedFile:
    id: str = described("Give this wherever a file is asked for.")
    name: str = described("Its name, with unusual signs replaced.")
    size: float = described("Its size in bytes.")


async def _upload(
    info: Info, file: Annotated[Upload, argument("As a GraphQL multipart request sends it.")]
) -> UploadedFile:
    given: object = file
    if not isinstance(given, UploadFile):
        raise InputError("send the file itself, in a multipart request")
    found = await asyncio.to_thread(stored.write_upload, info.context.db, safe_name(given.filename or ""), given.file)
    return UploadedFile(id=found.id, name=found.name, size=found.size)


def _opened(stack: ExitStack, db: Database, name: str, ids: Sequence[str]) -> list[Any]:
    return stack.enter_context(opened_inputs(db, checked_references(db, name, ids, local=False))) if ids else []


def _load_uploads(
    db: Database,
    name: str,
    given: Mapping[str, Sequence[str] | None],
    options: LoadOptions,
    corrections: Sequence[Correction],
) -> NetworkInfo:
    if not given["files"]:
        raise InputError("give at least one file")
    with ExitStack() as stack:
        paths = {role: _opened(stack, db, role, ids or ()) for role, ids in given.items()}
        network, report = read_network_files(
            paths["files"], {role: paths[role] for role in FILE_ROLES}, options, corrections
        )
    return load_any(db, name, network, report)


async def _load(
    info: Info,
    name: NetworkName,
    files: Annotated[list[str], _uploads("an INP file, GIS layers or roads; tables are told apart by their headings")],
    replace: Annotated[bool, argument("Whether a network of this name may be replaced.")] = False,
    valves: Annotated[list[str] | None, _uploads("tables or layers of isolation valves")] = None,
    pipes: Annotated[list[str] | None, _uploads("tables of materials and install years")] = None,
    customers: Annotated[list[str] | None, _uploads("tables or layers of customers")] = None,
    sources: Annotated[list[str] | None, _uploads("tables or layers of a GIS network's sources")] = None,
    mapping: Annotated[str | None, argument("An upload: a TOML file that says what layers and columns hold.")] = None,
    places: Annotated[list[str] | None, _uploads("tables or layers of towns or zones")] = None,
    routes: Annotated[list[str] | None, _uploads("tables of the places along each route")] = None,
    od: Annotated[list[str] | None, _uploads("tables of trips")] = None,
    hydrants: Annotated[list[str] | None, _uploads("tables or layers of hydrants")] = None,
    breaks: Annotated[list[str] | None, _uploads("tables or layers of past main breaks")] = None,
    corrections: CorrectionList = None,
    **values: Any,
) -> Network:
    check_name(name)
    if not replace:
        await asyncio.to_thread(check_unused, info.context.db, name)
    roles = {
        "files": files,
        "valves": valves,
        "pipes": pipes,
        "customers": customers,
        "sources": sources,
        "mapping": [mapping] if mapping else [],
        "places": places,
        "routes": routes,
        "od": od,
        "hydrants": hydrants,
        "breaks": breaks,
    }
    options = checked(LoadOptions, values)
    return Network.of(
        await info.context.slowly(_load_uploads, info.context.db, name, roles, options, parsed(corrections))
    )


@strawberry.type(description="A network with something added to it.")
class Addition:
    network: Network = described("The network at its new revision.")
    findings: list[Finding] = described("What was noticed on the way. It joins the report of the load.")


def _add_uploads(
    db: Database, name: str, breaks: Sequence[str], rule: str | None, seed: int, crs: str | None
) -> Addition:
    # PROJ is slow to import, which a server's start is spared.
    from cutset.services.additions import add_to_network

    with ExitStack() as stack:
        paths = _opened(stack, db, "breaks", breaks)
        changed, report = add_to_network(db, name, breaks=paths, generate_valves=rule, seed=seed, crs=crs)
    return Addition(network=Network.of(changed), findings=[Finding(**vars(finding)) for finding in report.findings])


async def _add(
    info: Info,
    network: NetworkName,
    breaks: Annotated[list[str] | None, _uploads("tables or layers of past main breaks")] = None,
    generate_valves: Annotated[str | None, argument("Make up valves, as `loadNetwork` does.")] = None,
    seed: Annotated[int, argument("The random seed for generated valves.")] = 0,
    crs: Annotated[str | None, argument("The network's coordinate system, if it was loaded without.")] = None,
) -> Addition:
    return await info.context.slowly(_add_uploads, info.context.db, network, breaks or (), generate_valves, seed, crs)


def _store_hazard(
    db: Database, network: str, ids: Mapping[str, str | None], units: dict[str, str], crs: str | None
) -> NetworkInfo:
    with ExitStack() as stack:
        paths = {column: _opened(stack, db, column, [one])[0] for column, one in ids.items() if one}
        changed, _ = store_hazard(db, network, paths, units, crs)
    return changed


_Polygons = Annotated[str | None, argument("An upload: a polygon layer with a field of this name.")]


async def _hazard(
    info: Info,
    network: NetworkName,
    pga: Annotated[str | None, argument("An upload: a GeoTIFF of peak ground acceleration.")] = None,
    pga_units: Annotated[str, argument("The unit of `pga`: g, percent-g, gal or ln-g.")] = "g",
    pgv: Annotated[str | None, argument("An upload: a GeoTIFF of peak ground velocity.")] = None,
    pgv_units: Annotated[str, argument("The unit of `pgv`: cm-s, m-s or ln-cm-s.")] = "cm-s",
    material: _Polygons = None,
    ground: _Polygons = None,
    liquefaction: _Polygons = None,
    crs: Annotated[str | None, argument("The network's coordinate system, if it was loaded without.")] = None,
) -> Network:
    ids = {"pga_g": pga, "pgv_cm_s": pgv, "material": material, "ground": ground, "liquefaction": liquefaction}
    units = {"pga_g": pga_units, "pgv_cm_s": pgv_units}
    return Network.of(await info.context.slowly(_store_hazard, info.context.db, network, ids, units, crs))


UPLOAD = {"upload_file": described("Stores a file, for a load or a run to read.", resolver=_upload)}
MUTATIONS = {
    "load_network": described(
        "Loads a network from uploads, whole or not at all.", resolver=with_parameters(_load, LoadOptions)
    ),
    "add_to_network": described(
        "Adds a break history, generated valves or a CRS to a network, as one new revision.", resolver=_add
    ),
    "store_hazard": described("Stores maps of ground motion and ground on a network's assets.", resolver=_hazard),
}
