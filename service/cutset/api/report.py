"""Where to get an assessment's report and its action list."""

from typing import Annotated, Any

import strawberry

from cutset.api.downloads import download_url
from cutset.api.generate import argument, described
from cutset.assessment.declaration import ASSESSMENT
from cutset.store.runs import Status


@strawberry.type(description="The addresses of an assessment's report and of its action list.")
class ReportLinks:
    url: str = described(
        "The report, as one HTML file that opens in the browser. It is in the units that the model came in; "
        "add &units=us or &units=metric to choose."
    )
    actions_xlsx_url: str = described("The action list as a workbook.")
    actions_gpkg_url: str = described("The action list as a GeoPackage.")


def report_links(
    root: Any,
    beside: Annotated[str | None, argument("The id of another assessment, to set beside this one.")] = None,
) -> ReportLinks | None:
    """Return the links of a run, or None unless it is an assessment that has succeeded."""
    if root.analysis != ASSESSMENT.name or root.status != Status.SUCCEEDED:
        return None
    return ReportLinks(
        url=download_url(report=root.id, beside=beside),
        actions_xlsx_url=download_url(actions=root.id, format="xlsx"),
        actions_gpkg_url=download_url(actions=root.id, format="gpkg"),
    )
