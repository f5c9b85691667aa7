"""Everything about one asset, labelled for people."""

import asyncio
from typing import Annotated

import strawberry
from strawberry.scalars import JSON

from cutset.analyses.presentation import label_of
from cutset.analyses.properties import SPACES, stored_columns
from cutset.api.context import Info
from cutset.api.generate import argument, described
from cutset.api.properties import is_personal
from cutset.api.runs import NetworkName
from cutset.api.shutoff_parts import NamedValve
from cutset.services.provenance import runs_by_property
from cutset.store.networks import find_network
from cutset_loaders.columns import camel_case
from cutset_loaders.errors import InputError

_NOT_IN_JSON = ("inf", "-inf", "nan")


@strawberry.type(description="One property of an asset, or one result on it.")
class AssetFact:
    name: str = described("The property.")
    label: str = described("Its name in words, without the unit.")
    value: JSON = described("Its value, in metric units.")
    is_share: bool = described("Whether it is a share of 1.")
    is_diagnostic: bool = described("Whether it tells of a solver rather than of the network.")
    analysis: str | None = described("The analysis that it comes from; null if it was loaded.")
    is_stale: bool = described("Whether something that this analysis reads has changed since.")


@strawberry.type(description="What is known of one asset.")
class AssetDetails:
    facts: list[AssetFact] = described("Its properties and results, without those that the caller may not see.")
    valve: NamedValve | None = described("How to find and turn it, if it is a valve.")


async def asset_details(
    info: Info,
    network: NetworkName,
    space: Annotated[str, argument(f"One of {', '.join(SPACES)}.")],
    id: Annotated[str, argument("The asset's id.")],
) -> AssetDetails | None:
    """Return an asset's labelled properties and results, or None if there is no such asset."""
    if space not in SPACES:
        raise InputError(f"space must be one of {', '.join(SPACES)}, not {space[:40]!r}")
    found = await asyncio.to_thread(find_network, info.context.db, network)
    info.context.networks_read.append(found)
    stored = await info.context.element(found.scope, space, id)
    if stored is None:
        return None
    runs = await asyncio.to_thread(runs_by_property, info.context.db, found, space)
    sees_all = info.context.identified().personal_data
    facts = []
    for column in stored_columns(space):
        name = camel_case(column.name)
        is_hidden = is_personal(space, column.name) and not sees_all
        if name not in stored or is_hidden or str(stored[name]) in _NOT_IN_JSON:
            continue
        run = runs.get(name)
        fact = AssetFact(
            name=name,
            label=label_of(column),
            value=stored[name],
            is_share=column.is_share,
            is_diagnostic=column.is_diagnostic,
            analysis=run.analysis if run else None,
            is_stale=bool(run and run.is_stale),
        )
        facts.append(fact)
    return AssetDetails(facts=facts, valve=NamedValve(network=found, id=id) if space == "valve" else None)
