"""Customers and hydrants: the assets that draw from a pipe or a node."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cutset_loaders.columns import Column, frame
from cutset_loaders.network import WaterNetwork, positions
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import CUSTOMER_COLUMNS, HYDRANT_COLUMNS, PIPE

Connection = Mapping[str, Any]
"""Values for the columns of a customer or a hydrant. It has an `id`, and either a `link` or a `node`."""

_TOTALS = {"customers": "count", "critical_customers": "critical_count"}
"""The columns of a pipe or a node, each with the customers' column that it includes."""


def with_more_customers(network: WaterNetwork, customers: Sequence[Connection], report: Report) -> WaterNetwork:
    """Return the network with these customers too. Each is one customer, unless it has a `count`."""
    rows = []
    for customer in customers:
        count = 1 if customer.get("count") is None else customer["count"]
        critical_count = customer.get("critical_count")
        if critical_count is None and customer.get("critical") is not None:
            critical_count = count if customer["critical"] else 0
        is_critical = bool(customer.get("critical") or critical_count)
        rows.append({**customer, "count": count, "critical_count": critical_count, "critical": is_critical})
    table = _appended(network.customers, rows, CUSTOMER_COLUMNS, "customers", report)
    return with_customer_table(network, _with_points(table, network))


def with_more_hydrants(network: WaterNetwork, hydrants: Sequence[Connection], report: Report) -> WaterNetwork:
    """Return the network with these hydrants too."""
    table = _appended(network.hydrants, hydrants, HYDRANT_COLUMNS, "hydrants", report)
    return replace(network, hydrants=_with_points(table, network))


def with_customer_table(network: WaterNetwork, customers: pd.DataFrame) -> WaterNetwork:
    """Return the network with this table of customers, and with the counts on its pipes and nodes to match."""
    tables = {}
    for table, place in (("nodes", "node"), ("links", "link")):
        assets = getattr(network, table)
        for total, column in _TOTALS.items():
            if not any((rows[column].notna() & rows[place].notna()).any() for rows in (customers, network.customers)):
                continue
            before = _summed(network.customers, place, column, assets)
            unlisted = np.maximum(assets[total].to_numpy(float, na_value=0) - before, 0)
            counts = pd.Series(unlisted + _summed(customers, place, column, assets)).astype("Int64")
            assets = assets.assign(**{total: counts.where(network.links_of(PIPE)) if place == "link" else counts})
        tables[table] = assets
    return replace(network, customers=customers, nodes=tables["nodes"], links=tables["links"])


def _with_points(table: pd.DataFrame, network: WaterNetwork) -> pd.DataFrame:
    """Return the table with coordinates for the rows that have none, but have a distance along their pipe."""
    wanted = (table["x"].isna() & table["along_m"].notna()).to_numpy()
    if not wanted.any():
        return table
    links = positions(table["link"][wanted], network.links["id"])
    lengths_m = network.links["length_m"].to_numpy(float)[links]
    shares = np.clip(table["along_m"].to_numpy(float)[wanted] / lengths_m, 0, 1)
    points, owner = network.vertices()
    # All the links are walked as one line, so that one interpolation serves every row.
    walked = np.append(0, np.cumsum(np.nan_to_num(np.hypot(*np.diff(points, axis=0).T))))
    first = np.searchsorted(owner, links)
    last = np.searchsorted(owner, links, side="right") - 1
    at = walked[first] + shares * (walked[last] - walked[first])
    is_drawn = ~np.isnan(points[first, 0] + points[last, 0])
    located = table.copy()
    for axis, name in enumerate("xy"):
        located.loc[wanted, name] = np.where(is_drawn, np.interp(at, walked, points[:, axis]), np.nan)
    return located


def _summed(customers: pd.DataFrame, place: str, column: str, assets: pd.DataFrame) -> np.ndarray:
    rows = positions(customers[place], assets["id"])
    counts = customers[column].to_numpy(float, na_value=0)
    return np.bincount(rows[rows >= 0], counts[rows >= 0], len(assets))


def _appended(
    table: pd.DataFrame, rows: Sequence[Connection], columns: Sequence[Column], what: str, report: Report
) -> pd.DataFrame:
    """Add rows to a table. An id that is taken gets #2, #3 and so on, as one account may have several connections."""
    uses = dict.fromkeys(table["id"], 1)
    numbered = []
    for ordinal, row in enumerate(rows, start=len(table)):
        name = row["id"]
        while name in uses:
            uses[row["id"]] += 1
            name = f"{row['id']}#{uses[row['id']]}"
        uses[name] = 1
        numbered.append({**row, "id": name, "ordinal": ordinal})
    if renamed := sum(uses.values()) - len(uses):
        report.add(Topic.ASSUMED, f"{renamed:,} {what} share an id with an earlier one, and have #2 or the like added")
    added = frame(numbered, columns)
    return pd.concat([table, added], ignore_index=True) if len(table) else added
