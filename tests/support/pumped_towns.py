"""Seeded towns with every kind of device that the batched solver covers."""

import random

from cutset_loaders.assets.valves import ValveLayer
from cutset_loaders.inp.reader import parse_inp
from cutset_loaders.report import Report

ROUGHNESS = {"H-W": (90, 140), "D-W": (0.05, 1.5), "C-M": (0.010, 0.014)}


def pumped_town(seed):
    """A pumped zone with a tank, a lower zone behind a regulating valve, and a higher one behind a booster."""
    town = _Town(random.Random(seed))
    town.add_main_zone()
    town.add_lower_zone()
    town.add_higher_zone()
    layer = ValveLayer(parse_inp(town.text(), "town.inp", Report()))
    layer.generate("n-1", seed)
    return layer.finish(Report())


class _Town:
    def __init__(self, rng):
        self.rng = rng
        self.headloss = rng.choice(["H-W", "H-W", "D-W", "D-W", "C-M"])
        names = "JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES DEMANDS EMITTERS CURVES PATTERNS CONTROLS"
        self.sections = {name: [] for name in names.split()}
        for name in ("day", "night"):
            self.add("PATTERNS", name, *(rng.uniform(0.4, 1.6) for _ in range(12)))
        self.main = []

    def add(self, section, *fields):
        words = [f"{field:.4f}" if isinstance(field, float) else str(field) for field in fields]
        self.sections[section].append(" ".join(words))

    def text(self):
        parts = [f"[{name}]\n" + "\n".join(lines) for name, lines in self.sections.items()]
        options = f"[OPTIONS]\nUNITS LPS\nHEADLOSS {self.headloss}\nACCURACY 0.00001\nTRIALS 100"
        return "\n".join([*parts, options, "[TIMES]\nPATTERN TIMESTEP 2:00\nSTART CLOCKTIME 3 AM"])

    def pipe(self, start, end, diameter_mm=None, status="Open"):
        rng = self.rng
        name = f"P{len(self.sections['PIPES'])}"
        size = (rng.uniform(80, 600), diameter_mm or rng.choice([80, 100, 150, 200]))
        self.add(
            "PIPES", name, start, end, *size, rng.uniform(*ROUGHNESS[self.headloss]), rng.choice([0, 0, 2]), status
        )
        return name

    def zone(self, prefix, size, ground_m):
        """A random tree with some loops, a few of which have check valves."""
        rng = self.rng
        nodes = [f"{prefix}{number}" for number in range(size)]
        for number, node in enumerate(nodes):
            self.add(
                "JUNCTIONS", node, ground_m + rng.uniform(0, 8), rng.uniform(0.1, 2.0), rng.choice(["day", "night"])
            )
            if rng.random() < 0.1:
                self.add("DEMANDS", node, rng.uniform(0.1, 1.0), "day")
                self.add("DEMANDS", node, rng.uniform(0.1, 1.0), "night")
            if rng.random() < 0.1:
                self.add("EMITTERS", node, rng.uniform(0.02, 0.2))
            if number:
                self.pipe(rng.choice(nodes[max(0, number - 4) : number]), node, 200 if number < 4 else None)
        for _ in range(size // 3):
            self.pipe(*rng.sample(nodes, 2), status=rng.choice(["Open"] * 5 + ["CV", "Closed"]))
        return nodes

    def pump(self, name, start, end, flow_lps, lift_m):
        shape = self.rng.choice(["one point", "three points", "table", "power"])
        points = {
            "one point": [(1.0, 1.0)],
            "three points": [(0.0, 1.4), (1.0, 1.0), (1.8, 0.4)],
            "table": [(0.0, 1.45), (0.6, 1.25), (1.0, 1.0), (2.0, 0.2)],
            "power": [],
        }[shape]
        for flow, lift in points:
            self.add("CURVES", name, flow * flow_lps, lift * lift_m)
        drive = ("HEAD", name) if points else ("POWER", flow_lps * lift_m / 102)
        self.add("PUMPS", name, start, end, *drive, "SPEED", self.rng.choice([1, 1, 0.95]))

    def add_main_zone(self):
        rng = self.rng
        self.main = self.zone("M", rng.randint(12, 30), 20)
        self.add("RESERVOIRS", "R", 15)
        self.pump("lift", "R", self.main[0], 60.0, 45.0)
        has_curve = rng.random() < 0.3
        self.add("TANKS", "T", 52, rng.uniform(1.5, 4), 0.5, 5, rng.uniform(8, 14), 0, "bowl" if has_curve else "")
        if has_curve:
            for point in ((0, 0), (2, 150), (6, 700)):
                self.add("CURVES", "bowl", *point)
        self.pipe(*rng.sample(["T", self.main[2]], 2), 250)
        self.add("CONTROLS", "LINK lift CLOSED IF NODE T ABOVE", rng.uniform(4.2, 4.9))
        self.add("CONTROLS", "LINK lift OPEN IF NODE T BELOW", rng.uniform(1, 2))
        timed = self.pipe(*rng.sample(self.main, 2))
        self.add("CONTROLS", "LINK", timed, "CLOSED AT TIME", rng.choice(["1:30", "4"]))
        self.add("CONTROLS", "LINK", timed, "OPEN AT CLOCKTIME 10:15 AM")

    def add_lower_zone(self):
        rng = self.rng
        lower = self.zone("L", rng.randint(4, 10), 0)
        kind, setting = rng.choice([("PRV", 28.0), ("PRV", 18.0), ("PSV", 26.0), ("FCV", 4.0), ("TCV", 300.0)])
        self.add("VALVES", "V", rng.choice(self.main[3:]), lower[0], 100, kind, setting, rng.choice([0, 3]))
        self.add("CONTROLS", "LINK V", setting * 1.1, "AT TIME 5")
        # A standby source comes in when the zone loses its pressure.
        self.add("RESERVOIRS", "standby", 24)
        standby = self.pipe("standby", lower[-1], 80, "Closed")
        self.add("CONTROLS", "LINK", standby, "OPEN IF NODE", lower[1], "BELOW 3")

    def add_higher_zone(self):
        higher = self.zone("H", self.rng.randint(3, 8), 50)
        self.pump("booster", self.rng.choice(self.main[:4]), higher[0], 10.0, 32.0)
        self.add("TANKS", "high", 82, 2, 0, 3, 6, 0)
        self.pipe(higher[1], "high", 150)
