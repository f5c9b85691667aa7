"""Puts a network into the graph with its segments, all at once or not at all."""

from cutset.analyses.segments import READS, find_segments, store_segments
from cutset.store import staging
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, read_network
from cutset.water import geometry
from cutset.water.segments import Segmentation, islands
from cutset_loaders.errors import some
from cutset_loaders.network import WaterNetwork
from cutset_loaders.report import Report, Topic


def load_network(
    db: Database, name: str, network: WaterNetwork, report: Report, *, fork_of: NetworkInfo | None = None
) -> NetworkInfo:
    """Unless it is a fork, replaces any network of this name. Adds what the segments show to the report."""
    with staging.staging(db, name) as target:
        staging.write_assets(db, target, network, geometry.as_lists(geometry.link_boxes(network)))
        segments, table = find_segments(db, target.scope, read_network(db, target.scope, only=READS))
        db.transaction(lambda tx: store_segments(tx, target, segments, table))
        _report_on(segments, report)
        return staging.publish(db, target, network, report, segments.count, fork_of)


def _report_on(segments: Segmentation, report: Report) -> None:
    network = segments.network
    for island in islands(segments):
        nodes, links = (network.nodes["id"][island[segments.of_node]], network.links["id"][segments.links_in(island)])
        members = f"nodes {some(nodes, 5)}" if len(nodes) else f"links {some(links, 5)}"
        report.add(Topic.ISLAND, f"no source reaches {members} ({segments.demand_lps[island].sum():.3g} L/s)")
    near, far = segments.sides.T
    if bypassed := network.valves["id"][near == far].tolist():
        report.add(Topic.VALVES, f"the same segment lies on both sides of {some(bypassed)}")
