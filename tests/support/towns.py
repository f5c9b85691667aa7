"""Random towns with valves anywhere and one-way devices, and a slow flood fill that shares no code with Cutset."""

import json
import random
from collections import defaultdict
from dataclasses import dataclass, field

BLOCK_M = 100
EAST, NORTH = 500_000, 4_000_000
CRS = "EPSG:32616"
DEVICES = ("check", "pump", "prv", "stopped")


@dataclass
class Link:
    id: str
    start: str
    end: str
    kind: str = "pipe"
    length_m: float = 0.0


@dataclass
class Valve:
    id: str
    link: str
    along_m: float
    state: str = "open"


@dataclass
class Town:
    points: dict = field(default_factory=dict)
    links: dict = field(default_factory=dict)
    valves: list = field(default_factory=list)
    customers: dict = field(default_factory=dict)
    """Each one's pipe and distance along it."""
    reservoirs: list = field(default_factory=list)
    tanks: list = field(default_factory=list)

    def lay(self, name, start, end, kind="pipe"):
        (x1, y1), (x2, y2) = self.points[start], self.points[end]
        self.links[name] = Link(name, start, end, kind, abs(x2 - x1) + abs(y2 - y1))
        return self.links[name]

    def point_on(self, link, along_m):
        link = self.links[link]
        (x1, y1), (x2, y2) = self.points[link.start], self.points[link.end]
        share = along_m / link.length_m
        return x1 + share * (x2 - x1), y1 + share * (y2 - y1)

    @property
    def streets(self):
        return [link for link in self.links.values() if link.kind == "pipe" and link.id.startswith("P")]

    def random_break(self, rng):
        """Valves stand on whole metres, so this is never on one."""
        link = rng.choice(self.streets)
        return link.id, rng.randrange(int(link.length_m)) + 0.5


def random_town(seed, *, valves_at_ends=True, devices=DEVICES):
    """A connected grid of streets. Each source stands outside it, behind a valve that works."""
    rng, town = random.Random(seed), Town()
    size = rng.randint(3, 5)
    town.points = {f"J{i}{j}": (i * BLOCK_M, j * BLOCK_M) for i in range(size) for j in range(size)}
    pairs = [(f"J{i}{j}", f"J{i + 1}{j}") for i in range(size - 1) for j in range(size)]
    pairs += [(f"J{i}{j}", f"J{i}{j + 1}") for i in range(size) for j in range(size - 1)]
    rng.shuffle(pairs)
    joined = {name: {name} for name in town.points}
    for number, pair in enumerate(pairs):
        a, b = rng.sample(pair, 2)
        if b in joined[a] and rng.random() < 0.4:
            continue
        both = joined[a] | joined[b]
        joined |= dict.fromkeys(both, both)
        if rng.random() < 0.15:
            _lay_device(town, number, a, b, rng.choice(devices))
        else:
            town.lay(f"P{number}", a, b)
    for link in list(town.links.values()):
        places = [0, link.length_m] * 8 * valves_at_ends
        places += range(4, int(link.length_m) - 3, 2) if link.kind == "pipe" else ()
        for along_m in set(rng.sample(places, min(rng.choice([0, 1, 1, 2, 2, 3]), len(places)))):
            state = rng.choices(["open", "closed", "broken"], [16, 1.5, 2])[0]
            town.valves.append(Valve(f"V{link.id}_{along_m:g}", link.id, along_m, state))
    for link in town.streets:
        for _ in range(rng.randint(0, 2)):
            town.customers[f"C{len(town.customers)}"] = link.id, rng.randrange(6, int(link.length_m) - 6) + 0.25
    for number, row in enumerate(rng.sample(range(size), rng.randint(1, 3))):
        name = f"T{number}" if number and rng.random() < 0.5 else f"R{number}"
        (town.tanks if name[0] == "T" else town.reservoirs).append(name)
        column, outside = rng.choice([(0, -1), (size - 1, size)])
        town.points[name] = (outside * BLOCK_M, row * BLOCK_M)
        town.lay(f"F{number}", name, f"J{column}{row}")
        town.valves.append(Valve(f"VF{number}", f"F{number}", 50))
    return town


def _lay_device(town, number, a, b, kind):
    (x1, y1), (x2, y2) = town.points[a], town.points[b]
    for name, share in ((f"I{number}", 0.45), (f"O{number}", 0.55)):
        town.points[name] = (round(x1 + share * (x2 - x1)), round(y1 + share * (y2 - y1)))
    town.lay(f"P{number}a", a, f"I{number}")
    town.lay(f"D{number}", f"I{number}", f"O{number}", kind)
    town.lay(f"P{number}b", f"O{number}", b)


class Flood:
    """Each link is a chain of stations, and water walks along them from every source."""

    def __init__(self, town, *spots):
        self.town, self.arcs = town, defaultdict(list)
        on_link = defaultdict(list)
        for valve in town.valves:
            on_link[valve.link].append((valve.along_m, valve.id))
        for link, along_m in (*town.customers.values(), *spots):
            on_link[link].append((along_m, None))
        for link in town.links.values():
            here = link.start
            stations = [*on_link[link.id], *([(link.length_m / 2, link.kind)] if link.kind != "pipe" else [])]
            for along_m, what in sorted(set(stations), key=lambda station: station[0]):
                self._join(here, here := (link.id, along_m), None)
                if what:
                    self._join(here, here := (link.id, along_m, "beyond"), what)
            self._join(here, link.end, None)

    def _join(self, a, b, what):
        if what != "stopped":
            self.arcs[a].append((b, what))
        if what not in DEVICES:
            self.arcs[b].append((a, what))

    def wet(self, close=(), opened=(), tanks=True):
        """All that water reaches once the crew has turned these valves. A broken one does not turn."""
        states = {valve.id: valve.state for valve in self.town.valves}
        shut = {name for name, state in states.items() if state == "closed" and name not in opened}
        shut |= {name for name in close if states[name] != "broken"}
        found = {*self.town.reservoirs, *(self.town.tanks if tanks else ())}
        waiting = list(found)
        while waiting:
            for other, what in self.arcs[waiting.pop()]:
                if what not in shut and other not in found:
                    found.add(other)
                    waiting.append(other)
        return found

    def served(self, *arguments, **options):
        wet = self.wet(*arguments, **options)
        return {name for name, place in self.town.customers.items() if place in wet}


def inp_text(town, *, demand_lps=0.1, closed_links=()):
    lines = {name: [] for name in ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "STATUS")}
    lines["RESERVOIRS"] = [f"{name} 80" for name in town.reservoirs]
    lines["TANKS"] = [f"{name} 70 5 0 10 10 0" for name in town.tanks]
    lines["JUNCTIONS"] = [f"{name} 0 {demand_lps}" for name in town.points if name[0] not in "RT"]
    for link in town.links.values():
        ends = f"{link.id} {link.start} {link.end}"
        if link.kind in ("pipe", "check"):
            lines["PIPES"].append(f"{ends} {link.length_m} 200 120 0 {'CV' if link.kind == 'check' else 'Open'}")
        elif link.kind == "prv":
            lines["VALVES"].append(f"{ends} 200 PRV 60")
        else:
            lines["PUMPS"].append(f"{ends} HEAD lift")
        if link.kind == "stopped" or link.id in closed_links:
            lines["STATUS"].append(f"{link.id} Closed")
    lines["CURVES"] = ["lift 20 5"]
    lines["COORDINATES"] = [f"{name} {EAST + x} {NORTH + y}" for name, (x, y) in town.points.items()]
    lines["OPTIONS"] = ["UNITS LPS"]
    return "\n".join(f"[{name}]\n" + "\n".join(rows) for name, rows in lines.items()) + "\n"


def write_tables(town, folder):
    """A model with tables that give distances. Returns the arguments of `read_water_network`."""
    (folder / "town.inp").write_text(inp_text(town))
    rows = ["id,link,node,distance,position,broken"]
    for valve in town.valves:
        link = town.links[valve.link]
        # Half of the distances are from the pipe's end.
        from_end = valve.along_m == link.length_m or valve.along_m % 4 == 2
        distance_m = link.length_m - valve.along_m if from_end else valve.along_m
        state = f"{'closed' if valve.state == 'closed' else 'open'},{'yes' if valve.state == 'broken' else 'no'}"
        rows.append(f"{valve.id},{link.id},{link.end if from_end else link.start},{distance_m or ''},{state}")
    (folder / "valves.csv").write_text("\n".join(rows))
    rows = ["id,pipe,along_m", *(f"{name},{pipe},{along_m}" for name, (pipe, along_m) in town.customers.items())]
    (folder / "customers.csv").write_text("\n".join(rows))
    return {"files": [folder / "town.inp"], "valves": [folder / "valves.csv"], "customers": [folder / "customers.csv"]}


def _write_layer(path, features):
    def shape(points):
        moved = [[EAST + x, NORTH + y] for x, y in points]
        return {"type": "LineString", "coordinates": moved} if moved[1:] else {"type": "Point", "coordinates": moved[0]}

    rows = [{"type": "Feature", "properties": values, "geometry": shape(points)} for points, values in features]
    crs = {"type": "name", "properties": {"name": CRS}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": rows}))
    return [path] if rows else []


def _write_points(town, folder):
    valves = [([town.point_on(v.link, v.along_m)], {"id": v.id, "status": v.state}) for v in town.valves]
    customers = []
    for name, place in town.customers.items():
        x, y = town.point_on(*place)
        customers.append(([(x + 2 * (x % BLOCK_M == 0), y + 2 * (y % BLOCK_M == 0))], {"id": name}))
    return _write_layer(folder / "valves.geojson", valves) + _write_layer(folder / "customers.geojson", customers)


def write_model_with_layers(town, folder):
    (folder / "town.inp").write_text(inp_text(town))
    return {"files": [folder / "town.inp", *_write_points(town, folder)], "crs": CRS}


def write_layers(town, folder):
    """Layers alone. The devices are pumps that name their nodes."""

    def lines(*kinds):
        chosen = [link for link in town.links.values() if link.kind in kinds]
        values = [{"id": link.id, "from_node": link.start, "to_node": link.end} for link in chosen]
        return [
            ([town.points[link.start], town.points[link.end]], row) for link, row in zip(chosen, values, strict=True)
        ]

    def points(names):
        return [([town.points[name]], {"id": name}) for name in names]

    layers = {
        "pipes": lines("pipe"),
        "pumps": lines("pump"),
        "sources": points(town.reservoirs),
        "tanks": points(town.tanks),
    }
    files = [path for name, rows in layers.items() for path in _write_layer(folder / f"{name}.geojson", rows)]
    return {"files": files + _write_points(town, folder)}


def as_plain_model(town, shut):
    """The town with a node at every station and a short pipe for every valve, for EPANET. Returns its INP text."""
    plain = Town(dict(town.points), reservoirs=town.reservoirs, tanks=town.tanks)
    closed = []
    for link in town.links.values():
        stations = [(valve.along_m, valve) for valve in town.valves if valve.link == link.id]
        stations += [(along_m, name) for name, (pipe, along_m) in town.customers.items() if pipe == link.id]
        stations += [(link.length_m / 2, link)] * (link.kind != "pipe")
        here = link.start
        for number, (_, what) in enumerate([*sorted(stations, key=lambda station: station[0]), (0, link.end)]):
            there = what if isinstance(what, str) else f"N{link.id}_{number}"
            plain.links[f"{link.id}_{number}"] = Link(f"{link.id}_{number}", here, there, "pipe", 10)
            plain.points.setdefault(here := there, (0, 0))
            if not isinstance(what, str):
                plain.points[here := f"{there}x"] = (0, 0)
                plain.links[what.id] = Link(what.id, there, here, getattr(what, "kind", "pipe"), 1)
                closed += [what.id] * (what.id in shut or getattr(what, "state", "") == "closed")
    return inp_text(plain, demand_lps=0.01, closed_links=closed)
