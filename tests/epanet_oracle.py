"""EPANET itself, on a file, with none of the product's code in between."""

import warnings

import numpy as np
from epanet import toolkit as en


def heads(path, folder, hours=6):
    """Heads in m, a row for each whole hour and a column for each node in EPANET's order."""
    project = en.createproject()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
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
