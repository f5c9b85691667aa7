"""A small network for reports, whose ids would do harm if they were not kept as text."""

from dataclasses import replace

from cutset_loaders.assets.valves import ValveLayer
from cutset_loaders.inp.reader import parse_inp
from cutset_loaders.report import Report
from support.roads import UTM

HOSTILE = ("=1+1", "<script>alert(1)</script>", r"$\frac{1}{$", "</svg><img/src=x>{{7*7}}", "007")


def hostile_town():
    """A row of five pipes of 1,000 ft, each with a valve at its start."""
    pipes = [(name, f"N{at}", f"N{at + 1}") for at, name in enumerate(HOSTILE)]
    lines = [
        "[RESERVOIRS]\nN0 200\n[JUNCTIONS]",
        *(f"{end} 0 10" for _, _, end in pipes),
        "[PIPES]",
        *(f"{name} {start} {end} 1000 6 120" for name, start, end in pipes),
        "[OPTIONS]\nUNITS GPM\n[COORDINATES]",
        *(f"N{at} {500_000 + 300 * at} {5_000_000 + 50 * (at % 2)}" for at in range(len(pipes) + 1)),
    ]
    layer = ValveLayer(parse_inp("\n".join(lines), "test.inp", Report()))
    for name, start, _ in pipes:
        layer.at_end(name, start, "table")
    return replace(layer.finish(Report()), crs=UTM)
