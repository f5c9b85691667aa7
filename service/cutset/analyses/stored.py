"""Reads a finished run back as the result that its analysis gave."""

from cutset.analyses.catalogue import find_analysis
from cutset.analyses.declaration import Result
from cutset.store import results
from cutset.store.database import Database
from cutset.store.runs import Run


def stored_result(db: Database, run: Run) -> Result:
    """Return the tables, summary and warnings of a run that has succeeded."""
    declared = find_analysis(run.analysis).tables
    tables = {table.name: results.read_table(db, run.id, table.name, table.columns) for table in declared}
    return Result(tables, run.summary, run.warnings)
