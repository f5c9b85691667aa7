"""Adds to a stored network what its load lacked: a break history, trial valves or a coordinate system."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cutset.services.changing import change, record_change
from cutset.store import descriptions, networks
from cutset.store.database import Database, Statements
from cutset.store.networks import WATER, NetworkInfo
from cutset_loaders.assets.additions import with_crs, with_generated_valves
from cutset_loaders.assets.breaks import with_breaks
from cutset_loaders.errors import InputError
from cutset_loaders.files.input_file import identified
from cutset_loaders.report import NO_CRS, NO_VALVES, Report


def add_to_network(
    db: Database,
    name: str,
    *,
    breaks: Sequence[Path] = (),
    generate_valves: str | None = None,
    seed: int = 0,
    crs: str | None = None,
) -> tuple[NetworkInfo, Report]:
    """Make the additions as one revision. Return it with what was noticed, which also joins the load's report."""
    if not (breaks or generate_valves or crs):
        raise InputError("give breaks, a rule for generated valves, or a CRS")
    info = networks.find_network(db, name)
    if breaks or generate_valves:
        info.require(WATER)
    settled = [message for message, given in ((NO_VALVES, generate_valves), (NO_CRS, crs)) if given]
    noticed = Report()
    earlier = Report()

    def added(network: Any) -> Any:
        # This runs again if the network changes in the meantime.
        noticed.findings.clear()
        earlier.findings = networks.load_findings(db, networks.find_network(db, name).scope)
        if crs:
            network = with_crs(network, crs, noticed)
        for file in identified(breaks, crs=network.crs):
            network = with_breaks(network, file, noticed)
        if generate_valves:
            network = with_generated_valves(network, generate_valves, seed, noticed)
        return network

    def finish(tx: Statements, advanced: NetworkInfo) -> None:
        kept = [one for one in earlier.findings if one.message not in settled and one not in noticed.findings]
        networks.write_model(tx, advanced.scope, descriptions.report_property(Report(kept + noticed.findings)))
        record_change(tx, advanced)

    return change(db, name, added, finish, kind=info.kind), noticed
