"""What a road network keeps of its trips and its susceptibility when its files are loaded again without them."""

from dataclasses import replace

import pandas as pd

from cutset_loaders.errors import some
from cutset_loaders.report import Report, Topic
from cutset_loaders.roads.network import RoadNetwork


def with_earlier_data(new: RoadNetwork, old: RoadNetwork, report: Report) -> RoadNetwork:
    """Return the new network with whatever its files lack and still fits, and report what is kept and dropped."""
    if new.links["susceptibility"].isna().all() and old.links["susceptibility"].notna().any():
        new = _with_susceptibility(new, old, report)
    if new.trips.empty and len(old.trips):
        new = _with_trips(new, old, report)
    return new


def _points(network: RoadNetwork) -> "pd.Series[str]":
    """Return a text for each intersection, by its id, that is the same if it lies in the same place."""
    nodes = network.nodes.set_index("id")
    return nodes["x"].astype(str) + " " + nodes["y"].astype(str) + f" {network.crs}"


def _shapes(network: RoadNetwork) -> "pd.Series[str]":
    """Return such a text for each road."""
    links = network.links.set_index("id")
    points = _points(network)
    ends = links["from_node"].map(points) + links["to_node"].map(points)
    return ends + links["vertices_x"].map(repr) + links["vertices_y"].map(repr) + links["structure"].fillna("")


def _with_susceptibility(new: RoadNetwork, old: RoadNetwork, report: Report) -> RoadNetwork:
    earlier = old.links.set_index("id")["susceptibility"].dropna()
    fits = _shapes(old)[earlier.index] == _shapes(new).reindex(earlier.index)
    if fits.any():
        report.add(Topic.ASSUMED, f"{fits.sum():,} unchanged roads keep their susceptibility")
    if not fits.all():
        dropped = earlier.index[~fits]
        report.add(
            Topic.DROPPED, f"the susceptibility of {len(dropped):,} roads that moved or are gone: {some(dropped)}"
        )
    return replace(new, links=new.links.assign(susceptibility=new.links["id"].map(earlier[fits]).astype(float)))


def _with_trips(new: RoadNetwork, old: RoadNetwork, report: Report) -> RoadNetwork:
    places = new.places
    if places.empty:
        stays = old.places["node"].map(_points(old)) == old.places["node"].map(_points(new))
        places = old.places[stays][new.places.columns].reset_index(drop=True)
    fits = old.trips["origin"].isin(places["id"]) & old.trips["destination"].isin(places["id"])
    kept = old.trips[fits].reset_index(drop=True)
    if not fits.all():
        gone = sorted({*old.trips["origin"], *old.trips["destination"]} - set(places["id"]))
        lost = old.trips["trips"][~fits].sum()
        report.add(Topic.DROPPED, f"{lost:,.6g} earlier trips, whose places are gone: {some(gone)}")
    if kept.empty:
        return new
    report.add(Topic.ASSUMED, f"the files have no trips, so {kept['trips'].sum():,.6g} earlier ones are kept")
    return replace(new, places=places, trips=kept, trips_are_modelled=old.trips_are_modelled)
