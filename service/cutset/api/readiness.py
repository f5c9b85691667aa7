"""What a network can run, and what it lacks."""

import asyncio
from functools import partial
from typing import Any

import strawberry
from strawberry.scalars import JSON

from cutset.api.context import Info
from cutset.api.generate import argument_type, described
from cutset.services.readiness import MissingData, readiness
from cutset_loaders.columns import camel_case

argument_type(MissingData)


@strawberry.type(description="One thing that a network lacks for an analysis.")
class Lack:
    data: MissingData = described("What is missing.")
    message: str = described("The same in a sentence.")
    stops_run: bool = described("False if the analysis would run all the same, but have little to say.")


@strawberry.type(description="Whether one analysis suits a network.")
class Readiness:
    analysis: str = described("The analysis's name.")
    can_run: bool = described("Whether the network has all that the run needs. Its options can still be wrong.")
    lacks: list[Lack] = described("What the network lacks for it. The map page offers it only if this is empty.")
    parameters: JSON = described("The parameters that it needs on this network, in place of their defaults.")
    idle_parameters: list[str] = described("For an analysis of both kinds of network, those that play no part here.")


async def _readiness(root: Any, info: Info) -> list[Readiness]:
    cache = info.context.services.shutoffs
    _, found = await asyncio.to_thread(cache.cached, root.stored, "readiness", partial(readiness, info.context.db))
    return [
        Readiness(
            analysis=one.analysis,
            can_run=one.can_run,
            lacks=[Lack(**vars(lack)) for lack in one.lacks],
            parameters=JSON({camel_case(name): value for name, value in one.parameters.items()}),
            idle_parameters=list(map(camel_case, one.idle_parameters)),
        )
        for one in found
    ]


READINESS = described("Which analyses it can run, and what it lacks for the others.", resolver=_readiness)
