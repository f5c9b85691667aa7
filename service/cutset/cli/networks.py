"""`cutset networks` and `cutset delete`, and how a network and its report are printed."""

from typing import Annotated

import typer

from cutset.cli.common import NetworkName, database
from cutset.cli.output import console, print_table
from cutset.store.networks import NetworkInfo, list_networks
from cutset.store.staging import delete_network
from cutset_loaders.report import Report, Topic

_HEADINGS = {
    Topic.ATTENTION: "Check these first",
    Topic.MISFIT: "Rows that do not fit the model, left out",
    Topic.ISLAND: "Islands",
    Topic.VALVES: "Valves",
    Topic.ASSUMED: "Assumed",
    Topic.LOOSE: "Loose ends",
    Topic.DROPPED: "Dropped",
    Topic.SNAPPED: "Snapped",
    Topic.IGNORED: "Ignored",
}
_KINDS = {
    "water": ("junction", "reservoir", "tank", "pipe", "pump", "valve", "segment"),
    "road": ("intersection", "road", "place"),
}
_KINDS_IF_ANY = ("customer", "hydrant")
_FINDINGS_SHOWN = 25


def print_network(verb: str, info: NetworkInfo) -> None:
    """Print one line on what a network holds."""
    counts = {kind: info.counts.get(kind, 0) for kind in _KINDS[info.kind]}
    counts |= {kind: info.counts[kind] for kind in _KINDS_IF_ANY if info.counts.get(kind)}
    contents = ", ".join(f"{n:,} {kind}{'' if n == 1 else 's'}" for kind, n in counts.items())
    console.print(f"{verb} {info.name}, revision {info.revision}: {contents}.")


def print_load(info: NetworkInfo, report: Report) -> None:
    """Print what was loaded, and its report."""
    print_network("Loaded", info)
    print_findings(report)


def print_findings(report: Report) -> None:
    """Print a summary of each topic, the most urgent topic first."""
    is_shortened = False
    for topic, heading in _HEADINGS.items():
        # Each row that does not fit is one for the user to correct.
        lines = report.messages(topic) if topic == Topic.MISFIT else report.summary(topic)
        if lines:
            console.print(f"{heading}:", style="bold")
        for line in lines[:_FINDINGS_SHOWN]:
            console.print(f"  {line}")
        if len(lines) > _FINDINGS_SHOWN:
            console.print(f"  and {len(lines) - _FINDINGS_SHOWN} more")
        is_shortened |= min(len(lines), _FINDINGS_SHOWN) < len(report.messages(topic))
    if is_shortened:
        console.print("For every finding, see --json, or `export --layer report` after a load.")


def networks() -> None:
    """List the networks."""
    with database() as db:
        print_table([_row(info) for info in list_networks(db)])


def _row(info: NetworkInfo) -> dict[str, object]:
    return {
        "network": info.name,
        "revision": info.revision,
        "pipes": info.counts.get("pipe", 0),
        "valves": info.counts.get("valve", 0),
        "segments": info.counts.get("segment", 0),
        "roads": info.counts.get("road"),
        "fork_of": info.fork_of,
        "generated_valves": info.has_generated_valves,
        "loaded": f"{info.loaded_at:%Y-%m-%d %H:%M} UTC",
    }


def delete(network: NetworkName, yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False) -> None:
    """Delete a network with all its runs."""
    if not yes:
        typer.confirm(f"Delete {network} and all its runs?", abort=True)
    with database() as db:
        delete_network(db, network)
    console.print(f"Deleted {network}.")
