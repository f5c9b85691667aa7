"""Opens a network in EPANET's toolkit: metric, pressure-driven, and under ids of our own."""

import os
import re
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics import toolkit as en
from cutset.hydraulics.options import LEAST_PRESSURE_RANGE_M, Delivery
from cutset_loaders.inp.names import Names
from cutset_loaders.network import WaterNetwork

_ROUNDING_M = 1e-9
_AGE_TOLERANCE_H = 0.01
_ERRORS_SHOWN = 3
_ERROR_IN_REPORT = re.compile(r"Error (?!200)\d+: (.*(?:\n +[NLPC]\d+ .*)?)")
"""An error's text, with the input line below it. Error 200 only says that there were others."""
_ALIAS = re.compile(r"\b[NLPC]\d+\b")


def for_epanet(network: WaterNetwork, delivery: Delivery, *, with_age: bool = True) -> WaterNetwork:
    """Return the network pressure-driven and quiet, without what is disabled or plays no part."""
    model = network.model
    # In floating point 2.1 minus 2 may fall short of the least range, which EPANET refuses.
    least_required_m = delivery.min_pressure_m + LEAST_PRESSURE_RANGE_M + _ROUNDING_M
    options = {
        "MINIMUM PRESSURE": delivery.min_pressure_m,
        "REQUIRED PRESSURE": max(delivery.required_pressure_m, least_required_m),
        "PRESSURE EXPONENT": delivery.exponent,
        "TOLERANCE": _AGE_TOLERANCE_H,
    }
    # EPANET checks each pressure against the other as it reads it, so these must come last and in this order.
    kept = {name: value for name, value in model.options.items() if name not in options}
    switches = {"DEMAND MODEL": "PDA", "BACKFLOW ALLOWED": "NO", "UNBALANCED": "CONTINUE"}
    rules = [rule.model_copy(update={"id": f"R{row}"}) for row, rule in enumerate(model.rules) if rule.enabled]
    changes = {
        "title": [],
        "options": kept | options,
        "switches": switches | {"QUALITY": "AGE" if with_age else "NONE"},
        "controls": [control for control in model.controls if control.enabled],
        "rules": rules,
        "verbatim": {"REPORT": [["STATUS", "NO"], ["SUMMARY", "NO"], ["MESSAGES", "NO"]]},
    }
    return replace(network, model=model.model_copy(update=changes))


def in_metric(network: WaterNetwork) -> WaterNetwork:
    """Return the network in L/s and metres, without the map and the notes, which only slow the reading."""
    return replace(
        network,
        nodes=network.nodes.assign(x=np.nan, y=np.nan, tag=None, description=None),
        links=network.links.assign(vertices_x=None, vertices_y=None, tag=None, description=None),
        model=network.model.model_copy(update={"flow_units": "LPS", "pressure_units": "METERS"}),
    )


def open_text(text: str, network: WaterNetwork, names: Names) -> Any:
    """Return the open project for the INP text of a metric network, or of a variant of it, with its solver ready."""
    power_kw = {names.links[pump]: kw for pump, kw in network.constant_power_kw.items()}
    handle, name = tempfile.mkstemp(".inp", "cutset-")
    try:
        with open(handle, "w", encoding="utf-8") as file:
            file.write(text)
        return _opened(Path(name), os.devnull, power_kw)
    except UnsuitableNetworkError as error:
        raise UnsuitableNetworkError(f"EPANET cannot simulate this network: {_causes(text, names) or error}") from None
    finally:
        os.remove(name)


def _opened(path: Path, report: str, power_kw: Mapping[str, float]) -> Any:
    project = en.createproject()
    try:
        en.open(project, str(path), report, "")
        # EPANET 2.3.5 reads a metric file's kW as a third too much, but takes them rightly this way.
        for pump, kw in power_kw.items():
            en.setlinkvalue(project, en.getlinkindex(project, pump), en.PUMP_POWER, kw)
        en.openH(project)
    except en.EpanetError as error:
        en.close(project)
        en.deleteproject(project)
        raise UnsuitableNetworkError(str(error)) from None
    return project


def _causes(text: str, names: Names) -> str:
    """Return why EPANET refuses a text. Its exception gives only a number, but its report names the asset."""
    with tempfile.TemporaryDirectory(prefix="cutset-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "model.inp")
        report = Path(folder, "report.txt")
        path.write_text(text.replace("MESSAGES NO", "MESSAGES YES"), encoding="utf-8")
        with suppress(UnsuitableNetworkError):
            close_project(_opened(path, str(report), {}))
        errors = _ERROR_IN_REPORT.findall(report.read_text(errors="replace"))
    users_ids = {alias: repr(name) for name, alias in names.changed()}
    causes = " ".join("; ".join(errors[:_ERRORS_SHOWN]).split())
    return _ALIAS.sub(lambda alias: users_ids.get(alias[0], alias[0]), causes)


def close_project(project: Any) -> None:
    """Free a project and its solver."""
    en.closeH(project)
    en.deleteproject(project)
