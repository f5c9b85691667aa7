"""Puts an asset system's records on a network's customers and hydrants, and creates those that are new."""

from dataclasses import replace
from functools import cached_property

import pandas as pd

from cutset_loaders.assets.connections import with_customer_table
from cutset_loaders.assets.pipe_positions import Misfit, PipePositions
from cutset_loaders.assets.records import PLACE_FIELDS, AssetKind, Values
from cutset_loaders.columns import Column, frame, records
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import CUSTOMER_COLUMNS, HYDRANT_COLUMNS

_COLUMNS = {AssetKind.CUSTOMER: CUSTOMER_COLUMNS, AssetKind.HYDRANT: HYDRANT_COLUMNS}
_COLUMN_OF = {"customers": "count", "critical_customers": "critical_count"}
_CRITICAL_FIELDS = {"critical", "customers", "critical_customers"}


class Connections:
    """A network's customers and hydrants, with values written over them."""

    def __init__(self, network: WaterNetwork) -> None:
        self._network = network
        self._tables = {AssetKind.CUSTOMER: network.customers, AssetKind.HYDRANT: network.hydrants}
        self._ids = {kind: set(table["id"]) for kind, table in self._tables.items()}
        self._written: dict[AssetKind, dict[str, Values]] = {}

    def has(self, kind: AssetKind, name: str) -> bool:
        """Return whether the network has such a customer or hydrant."""
        return name in self._ids[kind]

    def mismatch(self, kind: AssetKind, external_id: str, record: Values) -> str | None:
        """Return why a record can neither go on an asset nor create one, or None."""
        try:
            has_place = self._place(record) is not None
        except Misfit as misfit:
            return str(misfit)
        if has_place or self.has(kind, record.get("asset", external_id)):
            return None
        return f"the network has no such {kind}, and the record names no pipe or node for a new one"

    def write(self, kind: AssetKind, name: str, record: Values, values: Values) -> list[str]:
        """Set these of a record's values on its asset, and return the columns that changed."""
        if kind not in self._written:
            self._written[kind] = {row["id"]: row for row in records(self._tables[kind])}
        rows = self._written[kind]
        row = rows.setdefault(name, {"id": name, "ordinal": len(rows)})
        self._ids[kind].add(name)
        before = dict(row)
        row |= {_COLUMN_OF.get(field, field): value for field, value in values.items() if field not in PLACE_FIELDS}
        if place := self._place(record):
            # A record that repeats the pipe says nothing against the position that the load found on it.
            if "along_m" in record or not self._is_on(row, record):
                row |= place | {"joined_by": "named", "doubt": None}
        elif "along_m" in record and row.get("link"):
            row["along_m"] = record["along_m"]
        if kind == AssetKind.CUSTOMER:
            _settle_counts(row, values)
        return [column for column, value in row.items() if before.get(column) != value]

    def put_on(self, network: WaterNetwork) -> WaterNetwork:
        """Return the network with all that was written."""
        if AssetKind.HYDRANT in self._written:
            network = replace(network, hydrants=self._table(AssetKind.HYDRANT))
        if AssetKind.CUSTOMER in self._written:
            network = with_customer_table(network, self._table(AssetKind.CUSTOMER))
        return network

    def _table(self, kind: AssetKind) -> pd.DataFrame:
        stored = [Column("element", str, "")] if "element" in self._tables[kind] else []
        return frame(list(self._written[kind].values()), [*_COLUMNS[kind], *stored])

    @cached_property
    def _pipes(self) -> PipePositions:
        return PipePositions(self._network)

    @cached_property
    def _nodes(self) -> set[str]:
        return set(self._network.nodes["id"])

    @cached_property
    def _parents(self) -> dict[str, str | None]:
        return dict(zip(self._network.links["id"], self._network.links["parent_id"], strict=True))

    def _is_on(self, row: Values, record: Values) -> bool:
        link = row.get("link")
        return link is not None and "pipe" in record and record["pipe"] in (link, self._parents[link])

    def _place(self, record: Values) -> Values | None:
        if "pipe" in record:
            link, along_m = self._pipes.at(record["pipe"], record.get("along_m"))
            return {"link": link, "node": None, "along_m": along_m}
        if "node" not in record:
            return None
        if record["node"] not in self._nodes:
            raise Misfit(f"the model has no node {record['node']!r}")
        return {"link": None, "node": record["node"], "along_m": None}


def _settle_counts(customer: Values, written: Values) -> None:
    """Make a customer's critical flag and counts agree, following whichever of them the record gave."""
    if customer.get("count") is None:
        customer["count"] = 1
    if written.get("critical") is not None and written.get("critical_customers") is None:
        customer["critical_count"] = customer["count"] if customer["critical"] else 0
    elif written.keys() & _CRITICAL_FIELDS and customer.get("critical_count") is not None:
        is_cleared = "critical" in written and written.get("critical_customers") is None
        customer["critical_count"] = 0 if is_cleared else min(customer["critical_count"], customer["count"])
    customer["critical"] = bool(customer.get("critical_count"))
