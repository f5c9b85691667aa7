"""Forks, edits, plans and comparisons."""

import asyncio
from dataclasses import asdict
from typing import Annotated, Any

import pandas as pd
import strawberry

from cutset.analyses.declaration import checked
from cutset.api.context import Info
from cutset.api.generate import argument, described, input_type, model_input, row_type
from cutset.api.networks import Network
from cutset.api.pages import rows_field
from cutset.api.runs import NetworkName, RunId
from cutset.edits import Edit
from cutset.services import comparison, what_if
from cutset.services.what_if import EDITS
from cutset.store.networks import find_network
from cutset.store.staging import delete_network
from cutset.store.tokens import Role
from cutset_loaders.errors import InputError

_EditInput = input_type(
    "Edit",
    "One change. Give exactly one field.",
    {name: (model_input(kind), kind.__doc__ or "") for name, kind in EDITS.items()},
)
_Edits: Any = Annotated[list[_EditInput], argument("The changes, in order. All are made or none.")]  # type: ignore[valid-type]
_ForkName = Annotated[str, argument("A name that no network has yet.")]


def _parsed(inputs: list[Any]) -> list[Edit]:
    edits = []
    for number, given in enumerate(inputs, start=1):
        parts = {name: values for name, values in asdict(given).items() if values is not None}
        if len(parts) != 1:
            raise InputError(f"edit {number} must have exactly one field, not {len(parts)}")
        ((name, values),) = parts.items()
        try:
            edits.append(checked(EDITS[name], values))
        except InputError as error:
            raise InputError(f"edit {number} ({name}): {error}") from None
    return edits


async def _fork(info: Info, network: NetworkName, name: _ForkName, edits: _Edits = ()) -> Network:
    return Network.of(await info.context.slowly(what_if.fork, info.context.db, network, name, _parsed(edits)))


async def _may_change(info: Info, network: str) -> None:
    """Refuse all but an admin unless the network is a fork, since operators rely on the others."""
    if (await asyncio.to_thread(find_network, info.context.db, network)).fork_of is None:
        info.context.identified().require(Role.ADMIN, "changing a network that is no fork")


async def _edit(info: Info, network: NetworkName, edits: _Edits) -> Network:
    await _may_change(info, network)
    return Network.of(await info.context.slowly(what_if.edit, info.context.db, network, _parsed(edits)))


async def _apply(
    info: Info,
    run: RunId,
    name: _ForkName,
    choice: Annotated[
        float | None, argument("The budget (default: the largest) or the zone to shut (default: 1).")
    ] = None,
) -> Network:
    return Network.of(await info.context.slowly(what_if.apply_plan, info.context.db, run, name, choice))


async def _delete(info: Info, network: NetworkName) -> bool:
    await _may_change(info, network)
    await info.context.slowly(delete_network, info.context.db, network)
    return True


MUTATIONS = {
    "fork_network": described("Copies a network, with any edits. The original is untouched.", resolver=_fork),
    "edit_network": described(
        "Changes a network in place, as one new revision. Unless it is a fork, only an admin may.", resolver=_edit
    ),
    "apply_plan": described("Forks a run's network with the run's plan carried out.", resolver=_apply),
    "delete_network": described(
        "Deletes a network with all its runs. Unless it is a fork, only an admin may.", resolver=_delete
    ),
}


@strawberry.type(description="One result of two runs, asset by asset.")
class Comparison:
    frame: strawberry.Private[pd.DataFrame]
    table: str = described("The table compared.")
    column: str = described("The column compared.")
    warnings: list[str] = described("What else differs between the runs.")
    assets = rows_field(
        "Each asset's values in both runs, the largest change first.",
        row_type("AssetChange", "One asset in both runs.", comparison.COLUMNS),
    )


async def compare_runs(
    info: Info,
    before: RunId,
    after: RunId,
    table: Annotated[
        str | None, argument("The table to compare. Default: the first with a row for each asset.")
    ] = None,
    column: Annotated[
        str | None, argument("The column to compare. Default: the one that the table is ranked by.")
    ] = None,
) -> Comparison:
    """Return one column of two runs, asset by asset."""
    found = await asyncio.to_thread(comparison.compare, info.context.db, before, after, table, column)
    return Comparison(frame=found.rows, table=found.table, column=found.column, warnings=found.warnings)
