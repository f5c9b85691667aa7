"""The fastest loops over EPANET's toolkit that we know, as baselines. Each times only its solving."""

import os
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cutset.hydraulics import toolkit as en

_KEEP_FLOWS = 0
_FRESH_FLOWS = 10


class Toolkit:
    """A user's own INP file, pressure-driven, with its patterns moved on to a starting time."""

    def __init__(self, path: Path, start_s: int, duration_s: int = 0, required_m: float = 20) -> None:
        self.project = en.createproject()
        en.open(self.project, str(path), os.devnull, "")
        en.setreport(self.project, b"STATUS NO")
        en.setreport(self.project, b"MESSAGES NO")
        en.setoption(self.project, en.PRESS_UNITS, en.METERS)
        en.setdemandmodel(self.project, en.PDA, 0, required_m, 0.5)
        en.settimeparam(self.project, en.PATTERNSTART, start_s)
        en.settimeparam(self.project, en.DURATION, duration_s)
        self._duration_s = duration_s
        self.values = np.empty(en.getcount(self.project, en.NODECOUNT))
        en.openH(self.project)
        en.initH(self.project, _KEEP_FLOWS)
        en.runH(self.project)

    def seconds_per_closure(self, closures: Sequence[Sequence[str]]) -> float:
        """Close, solve from the last flows, sum and reopen: no search for dry nodes, no retry and no storing."""
        project = self.project
        indices = [[en.getlinkindex(project, name) for name in names] for names in closures]
        indices = [[link for link in links if en.getlinktype(project, link) != en.CVPIPE] for links in indices]
        settings = {link: en.getlinkvalue(project, link, en.SETTING) for links in indices for link in links}
        is_set = {link: bool(settings[link]) and en.getlinktype(project, link) != en.PIPE for link in settings}
        started = time.perf_counter()
        for links in indices:
            if self._duration_s:
                en.initH(project, _KEEP_FLOWS)
            were_open = [link for link in links if is_set[link] or en.getlinkvalue(project, link, en.STATUS)]
            for link in links:
                en.setlinkvalue(project, link, en.STATUS, en.CLOSED)
            try:
                self._simulate()
            except en.EpanetError:
                # The loop gets away without an answer for this closure, which flatters it.
                en.initH(project, _FRESH_FLOWS)
            for link in were_open:
                if is_set[link]:
                    en.setlinkvalue(project, link, en.SETTING, settings[link])
                else:
                    en.setlinkvalue(project, link, en.STATUS, en.OPEN)
        return (time.perf_counter() - started) / len(closures)

    def _simulate(self) -> None:
        while True:
            en.runH(self.project)
            en.getnodevalues(self.project, en.DEMANDFLOW, self.values)
            self.values.sum()
            if not self._duration_s or not en.nextH(self.project):
                return
