"""Opens a network in EPANET's toolkit: metric, pressure-driven, and under ids of our own."""

import os
import re
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from epanet import toolkit as en

from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.options import Delivery
from cutset_loaders.inp.names import Names
from cutset_loaders.network import WaterNetwork

_WAGNER_EXPONENT = 0.5
_AGE_TOLERANCE_H = 0.01
_ERRORS_SHOWN = 3


def for_epanet(network: WaterNetwork, delivery: Delivery, *, with_age: bool = True) -> WaterNetwork:
    """Pressure-driven and quiet, without what is disabled or plays no part."""
    model = network.model
    options = {
        "MINIMUM PRESSURE": delivery.min_pressure_m,
        "REQUIRED PRESSURE": delivery.required_pressure_m,
        "PRESSURE EXPONENT": _WAGNER_EXPONENT,
        "TOLERANCE": _AGE_TOLERANCE_H,
    }
    switches = {"DEMAND MODEL": "PDA", "BACKFLOW ALLOWED": "NO", "UNBALANCED": "CONTINUE"}
    changes = {
        "title": [],
        "options": model.options | options,
        "switches": switches | {"QUALITY": "AGE" if with_age else "NONE"},
        "controls": [control for control in model.controls if control.enabled],
        "rules": [rule.model_copy(update={"id": f"R{n}"}) for n, rule in enumerate(model.rules) if rule.enabled],
        "verbatim": {"REPORT": [["STATUS", "NO"], ["SUMMARY", "NO"], ["MESSAGES", "NO"]]},
    }
    return replace(network, model=model.model_copy(update=changes))


def in_metric(network: WaterNetwork) -> WaterNetwork:
    """In L/s and metres, and without the map and the notes, which only slow the reading."""
    return replace(
        network,
        nodes=network.nodes.assign(x=np.nan, y=np.nan, tag=None, description=None),
        links=network.links.assign(vertices_x=None, vertices_y=None, tag=None, description=None),
        model=network.model.model_copy(update={"flow_units": "LPS", "pressure_units": "METERS"}),
    )


def open_text(text: str, network: WaterNetwork, names: Names) -> Any:
    """Opens the INP text of a metric network, or of a variant of it, with its solver ready."""
    handle, name = tempfile.mkstemp(".inp", "cutset-")
    try:
        with open(handle, "w", encoding="utf-8") as file:
            file.write(text)
        return _opened(Path(name), os.devnull, {names.links[p]: kw for p, kw in network.constant_power_kw.items()})
    except UnsuitableNetworkError as error:
        raise UnsuitableNetworkError(f"EPANET cannot simulate this network: {_causes(text, names) or error}") from None
    finally:
        os.remove(name)


def _opened(path: Path, report: str, power_kw: Mapping[str, float]) -> Any:
    project = en.createproject()
    try:
        with warnings.catch_warnings(action="ignore"):
            en.open(project, str(path), report, "")
            # EPANET 2.3.5 reads a metric file's kW as a third too much, but takes them rightly this way.
            for pump, kw in power_kw.items():
                en.setlinkvalue(project, en.getlinkindex(project, pump), en.PUMP_POWER, kw)
            en.openH(project)
    except Exception as error:  # The toolkit raises nothing more specific.
        en.close(project)
        en.deleteproject(project)
        raise UnsuitableNetworkError(str(error)) from None
    return project


def _causes(text: str, names: Names) -> str:
    """The exception gives only a number. The report names the asset, under its alias."""
    with tempfile.TemporaryDirectory(prefix="cutset-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "model.inp")
        report = Path(folder, "report.txt")
        path.write_text(text.replace("MESSAGES NO", "MESSAGES YES"), encoding="utf-8")
        with suppress(UnsuitableNetworkError):
            close_project(_opened(path, str(report), {}))
        found = re.findall(r"Error (?!200)\d+: (.*(?:\n +[NLPC]\d+ .*)?)", report.read_text(errors="replace"))
    real = {alias: repr(name) for name, alias in names.changed()}
    causes = " ".join("; ".join(found[:_ERRORS_SHOWN]).split())
    return re.sub(r"\b[NLPC]\d+\b", lambda alias: real.get(alias[0], alias[0]), causes)


def close_project(project: Any) -> None:
    en.closeH(project)
    en.deleteproject(project)
