"""Which run each result on the assets comes from."""

import json
from collections.abc import Collection

import pandas as pd

from cutset.analyses.catalogue import find_analysis
from cutset.store import runs
from cutset.store.database import Database
from cutset.store.networks import NetworkInfo, space_in
from cutset.store.runs import Run
from cutset_loaders.columns import camel_case, snake_case


def runs_by_property(db: Database, info: NetworkInfo, space: str) -> dict[str, Run]:
    """Return the run behind each result property of one space, by the property's name in the graph."""
    found: dict[str, Run] = {}
    for run in runs.on_assets(db, info.name).values():
        analysis = find_analysis(run.analysis)
        for table in analysis.tables:
            if table.space and space_in(info.kind, table.space) == space:
                own = run.asset_properties if analysis.changes else map(camel_case, table.writes.values())
                found |= dict.fromkeys(own, run)
    return found


def marks(behind: dict[str, Run], present: Collection[str]) -> dict[str, str]:
    """Return the two texts that trace a row's or a layer's results, given the properties that it has."""
    shown = {name: run for name, run in behind.items() if name in present}
    texts = {
        "result_runs": ";".join(dict.fromkeys(f"{run.analysis}={run.id}" for run in shown.values())),
        "stale_results": ";".join(snake_case(name) for name, run in shown.items() if run.is_stale),
    }
    return {name: text for name, text in texts.items() if text}


def results_table(db: Database, info: NetworkInfo) -> pd.DataFrame:
    """Return a row for each run whose results a network shows, with its options."""
    rows = [
        (
            run.analysis,
            run.id,
            run.is_stale,
            ";".join(map(snake_case, run.asset_properties)),
            json.dumps(run.parameters),
            f"{run.finished_at:%Y-%m-%dT%H:%M:%SZ}",
        )
        for run in runs.on_assets(db, info.name).values()
    ]
    return pd.DataFrame(rows, columns=["analysis", "run", "is_stale", "columns", "options", "finished_at"])
