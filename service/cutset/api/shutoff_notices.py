"""The customers and hydrants that a shut-off concerns, as a control room lists them."""

import asyncio
from typing import Any

import strawberry

from cutset.api.context import Info
from cutset.api.generate import argument_type, described
from cutset.api.pages import DEFAULT_PAGE, After, First, Page, offset_of, offset_page, page_size
from cutset.services.shutoffs import notices
from cutset.services.shutoffs.details import connection_details

argument_type(notices.Effect)


@strawberry.type
class _Placed:
    id: str = described("Its id.")
    x: float | None = described("Its easting or longitude, in the network's coordinates.")
    y: float | None = described("Its northing or latitude.")
    link_id: str | None = described("The pipe that it draws from; null if it draws from a node.")
    node_id: str | None = described("The node that it draws from; null if it draws from a pipe.")


@strawberry.type(description="A customer to tell of a shut-off. Personal data is null for those who may not see it.")
class Notice(_Placed):
    effect: notices.Effect = described("What the shut-off means for it.")
    critical: bool = described("Whether it must not lose water.")
    count: int = described("How many customers it stands for.")
    category: str | None = described("Its kind.")
    account: str | None = described("Its account number.")
    name: str | None = described("Its name.")
    address: str | None = described("Its address.")
    phone: str | None = described("Its phone number.")
    restored_by: str | None = described("The valve to open that gives it water back.")
    clashes_with: list[str] = described("If it is out only in a clash, the titles of the other shut-offs in that.")
    is_fed_for_now: bool = described("Whether it has water for as long as another shut-off keeps a valve open.")


@strawberry.type(description="A hydrant that is out of service.")
class DryHydrant(_Placed):
    location: str | None = described("Where to find it, in words.")


def _place(row: dict[str, Any]) -> dict[str, Any]:
    return {"id": row["id"], "x": row["x"], "y": row["y"], "link_id": row["link"], "node_id": row["node"]}


async def notice_page(root: Any, info: Info, first: First = DEFAULT_PAGE, after: After = None) -> Page:
    """Return a page of the customers to tell, the critical ones first."""
    start = offset_of(after, "notices")
    with_personal_data = info.context.identified().personal_data

    def read() -> Page:
        effects = notices.effects(root.plan)
        critical = notices.critical_ids(root.plan)
        restored_by = notices.restored_by(root.plan)
        clashes_with = notices.clashes_with(root.plan)
        fed_for_now = notices.fed_for_now(root.plan)
        ids = sorted(effects, key=lambda name: name not in critical)[start : start + page_size(first)]
        rows = connection_details(info.context.db, root.network, "customer", ids, with_personal_data=with_personal_data)
        items = [
            Notice(
                **_place(row),
                category=row.get("category"),
                account=row.get("account"),
                name=row.get("name"),
                address=row.get("address"),
                phone=row.get("phone"),
                effect=effects[row["id"]],
                critical=bool(row["critical"]),
                count=1 if row["count"] is None else row["count"],
                restored_by=restored_by.get(row["id"]),
                clashes_with=clashes_with.get(row["id"], []),
                is_fed_for_now=row["id"] in fed_for_now,
            )
            for row in rows
        ]
        return offset_page(items, len(effects), "notices", start)

    return await asyncio.to_thread(read)


async def hydrant_page(root: Any, info: Info, first: First = DEFAULT_PAGE, after: After = None) -> Page:
    """Return a page of the hydrants that are out of service."""
    start = offset_of(after, "dryHydrants")
    ids = root.plan.hydrants
    shown = ids[start : start + page_size(first)]
    rows = await asyncio.to_thread(connection_details, info.context.db, root.network, "hydrant", shown)
    items = [DryHydrant(**_place(row), location=row["location"]) for row in rows]
    return offset_page(items, len(ids), "dryHydrants", start)
