"""A network's assessment."""

import asyncio
from typing import Any

from cutset.api.context import Info
from cutset.api.runs import Run
from cutset.services import assessing


async def network_assessment(root: Any, info: Info) -> Run | None:
    """Return the newest finished assessment of a network."""
    run = await asyncio.to_thread(assessing.latest, info.context.db, root.name)
    return Run.of(run) if run else None
