"""Opens a network in EPANET's toolkit: metric, pressure-driven, and under ids of our own."""

import os
import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from epanet import toolkit as en

from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.options import Delivery
from cutset_loaders.inp.names import Names
from cutset_loaders.inp.writer import format_inp
from cutset_loaders.network import WaterNetwork

_WAGNER_EXPONENT = 0.5
_AGE_TOLERANCE_H = 0.01
_ERRORS_SHOWN = 3


def open_project(network: WaterNetwork, delivery: Delivery) -> tuple[Any, Names]:
    model = network.model
    options = {
        "MINIMUM PRESSURE": delivery.min_pressure_m,
        "REQUIRED PRESSURE": delivery.required_pressure_m,
        "PRESSURE EXPONENT": _WAGNER_EXPONENT,
        "TOLERANCE": _AGE_TOLERANCE_H,
    }
    changes = {
        "flow_units": "LPS",
        "pressure_units": "METERS",
        "title": [],
        "options": model.options | options,
        "switches": {"DEMAND MODEL": "PDA", "BACKFLOW ALLOWED": "NO", "UNBALANCED": "CONTINUE", "QUALITY": "AGE"},
        "controls": [control for control in model.controls if control.enabled],
        "rules": [rule.model_copy(update={"id": f"R{n}"}) for n, rule in enumerate(model.rules) if rule.enabled],
        "verbatim": {"REPORT": [["STATUS", "NO"], ["SUMMARY", "NO"], ["MESSAGES", "NO"]]},
    }
    bare = replace(
        network,
        nodes=network.nodes.assign(x=None, y=None, tag=None, description=None),
        links=network.links.assign(vertices_x=None, vertices_y=None, tag=None, description=None),
        model=model.model_copy(update=changes),
    )
    names = Names.of(bare, keep=False)
    with tempfile.TemporaryDirectory(prefix="cutset-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "model.inp")
        path.write_text(format_inp(bare, names), encoding="utf-8")
        try:
            project = _opened(path, os.devnull)
        except UnsuitableNetworkError as error:
            raise UnsuitableNetworkError(
                f"EPANET cannot simulate this network: {_causes(path, names) or error}"
            ) from None
    # EPANET 2.3.5 reads a metric file's kW as a third too much, but takes them rightly through the toolkit.
    for name, power_kw, curve in network.links[["id", "power_kw", "curve"]].dropna(subset="power_kw").to_numpy():
        if curve is None:
            en.setlinkvalue(project, en.getlinkindex(project, names.links[name]), en.PUMP_POWER, power_kw)
    return project, names


def _opened(path: Path, report: str) -> Any:
    project = en.createproject()
    try:
        with warnings.catch_warnings(action="ignore"):
            en.open(project, str(path), report, "")
            en.openH(project)
            en.closeH(project)
    except Exception as error:  # The toolkit raises nothing more specific.
        en.close(project)
        en.deleteproject(project)
        raise UnsuitableNetworkError(str(error)) from None
    return project


def _causes(path: Path, names: Names) -> str:
    """The exception gives only a number. The report names the asset, under its alias."""
    report = path.with_suffix(".txt")
    path.write_text(path.read_text(encoding="utf-8").replace("MESSAGES NO", "MESSAGES YES"), encoding="utf-8")
    try:
        en.deleteproject(_opened(path, str(report)))
    except UnsuitableNetworkError:
        real = {alias: repr(name) for name, alias in names.changed()}
        found = re.findall(r"Error (?!200)\d+: (.*(?:\n +[NLPC]\d+ .*)?)", report.read_text(errors="replace"))
        causes = " ".join("; ".join(found[:_ERRORS_SHOWN]).split())
        return re.sub(r"\b[NLPC]\d+\b", lambda alias: real.get(alias[0], alias[0]), causes)
    return ""
