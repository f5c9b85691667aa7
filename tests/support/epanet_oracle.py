"""EPANET itself, on a file, with none of the product's solver code in between."""

from dataclasses import replace

import numpy as np

from cutset.hydraulics import toolkit as en
from cutset_loaders.inp.names import Names
from cutset_loaders.inp.writer import format_inp


def heads(path, folder, hours=6):
    """Heads in m, a row for each whole hour and a column for each node in EPANET's order."""
    project = en.createproject()
    try:
        en.open(project, str(path), str(folder / "report.txt"), "")
        en.settimeparam(project, en.DURATION, min(en.gettimeparam(project, en.DURATION), hours * 3600))
        en.openH(project)
        en.initH(project, 0)
        nodes, rows = range(1, en.getcount(project, en.NODECOUNT) + 1), []
        while True:
            if en.runH(project) % 3600 == 0:
                rows.append([en.getnodevalue(project, node, en.HEAD) for node in nodes])
            if en.nextH(project) == 0:
                return np.array(rows) * (0.3048 if en.getflowunits(project) < en.LPS else 1)
    finally:
        en.deleteproject(project)


def _runs_dry_within_a_second(project):
    """EPANET would let such a tank supply for the whole of the next step."""
    count = en.getcount(project, en.NODECOUNT)
    for tank in range(count - en.getcount(project, en.TANKCOUNT) + 1, count + 1):
        held_l = 1000 * (en.getnodevalue(project, tank, en.TANKVOLUME) - en.getnodevalue(project, tank, en.MINVOLUME))
        if en.getnodevalue(project, tank, en.MAXVOLUME) and held_l < -en.getnodevalue(project, tank, en.DEMAND) > 0.01:
            return True
    return False


def shortfall_lps(network, shut, hours, folder):
    """The mean shortfall from a new file in which these links are closed and nothing controls them."""
    links, model = network.links, network.model
    is_shut = links["id"].isin(shut)
    changes = {"controls": [c for c in model.controls if c.action.link not in shut], "flow_units": "LPS"}
    closed = replace(
        network,
        links=links.assign(status=links["status"].mask(is_shut, "closed")),
        model=model.model_copy(update=changes | {"pressure_units": "METERS", "verbatim": {}}),
    )
    path = folder / "closed.inp"
    path.write_text(format_inp(closed, Names.of(closed, keep=True)))
    project = en.createproject()
    en.open(project, str(path), str(folder / "report.txt"), "")
    en.setdemandmodel(project, en.PDA, 0, 20, 0.5)
    en.settimeparam(project, en.DURATION, hours * 3600)
    usual_step_s = en.gettimeparam(project, en.HYDSTEP)
    en.openH(project)
    en.initH(project, 0)
    nodes, volume, step = range(1, en.getcount(project, en.NODECOUNT) + 1), 0, 1
    while step:
        en.runH(project)
        short = sum(en.getnodevalue(project, node, en.DEMANDDEFICIT) for node in nodes)
        en.settimeparam(project, en.HYDSTEP, 1 if _runs_dry_within_a_second(project) else usual_step_s)
        step = en.nextH(project)
        volume += short * step
    en.deleteproject(project)
    return volume / (hours * 3600) if hours else short


def hourly_flows(path, folder):
    """Totals over all nodes at each whole hour from 1, in the file's flow unit."""
    project, rows = en.createproject(), []
    values = {"required": en.FULLDEMAND, "delivered": en.DEMANDFLOW, "emitted": en.EMITTERFLOW}
    en.open(project, str(path), str(folder / "report.txt"), "")
    en.openH(project)
    en.initH(project, 0)
    nodes = range(1, en.getcount(project, en.NODECOUNT) - en.getcount(project, en.TANKCOUNT) + 1)
    while True:
        if (time_s := en.runH(project)) and time_s % 3600 == 0:
            rows.append([sum(en.getnodevalue(project, node, value) for node in nodes) for value in values.values()])
        if en.nextH(project) == 0:
            break
    en.deleteproject(project)
    return dict(zip(values, np.array(rows).T, strict=True))
