"""A shut-off as it is printed: first what to turn, then who is out, then the rest."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from cutset.cli.output import console, print_measured, print_warnings, shown
from cutset.units import UnitSystem, retold, unit_of, worded
from cutset_loaders.errors import some

Document = Mapping[str, Any]
"""As `cutset shutoff --json` prints it."""

_ROWS_SHOWN = 25
_NODES_SHOWN = 10
_AREAS = ("drained", "isolated", "out_of_service", "neighbours")
_TOTALS = ("segments", "pipes", "nodes", "demand_lps", "customers", "critical_customers", "volume_m3", "length_m")


def print_shutoff(answer: Document, links: Sequence[str], units: UnitSystem = UnitSystem.METRIC) -> None:
    """Print the answer, with its hydraulics if it has them. Warnings go to the error stream."""
    _print_valves_to_close(answer["valves_to_close"], links, units)
    if answer["failed_valves"]:
        failed = some(answer["failed_valves"], 20)
        console.print(f"Do not rely on {failed}: broken, failed or out of reach. The list goes past them.")
    _print_valves_to_open(answer["valves_to_open"], units)
    _print_valves_to_check(answer, units)
    _print_losses(answer, units)
    if answer["failed_valves"]:
        _heading("How it grows past the valves that do not hold")
        _print_branch(answer["expansion_tree"], units)
    if hydraulics := answer.get("hydraulics"):
        _print_hydraulics(hydraulics, units)
    print_warnings(answer["warnings"], units)
    if answer["warnings"] and _streams_differ():
        # A sheet that is saved for the crew must carry its warnings.
        _heading("Warnings")
        for warning in answer["warnings"]:
            console.print(retold(warning, units))


def _streams_differ() -> bool:
    """Return whether the answer goes to a file or a pipe while the error stream stays on the terminal."""
    return sys.stderr.isatty() and not sys.stdout.isatty()


def _heading(text: str) -> None:
    console.print(f"\n{text}", style="bold")


def _valve_row(valve: Document, **leading: Any) -> dict[str, Any]:
    has_position = valve["along_m"] is not None
    degrees = None if valve["latitude"] is None else f"{valve['latitude']:.6f}, {valve['longitude']:.6f}"
    return {
        "valve": valve["id"],
        **leading,
        "on link": valve["link"],
        "at node": None if has_position else valve["node"],
        "along_m": valve["along_m"],
        "size_mm": valve["diameter_mm"],
        "turns": valve["turns"],
        "lat, lon": degrees,
        "location": valve["location"],
    }


def _print_valves_to_close(valves: Sequence[Document], links: Sequence[str], units: UnitSystem) -> None:
    rows = [_valve_row(valve, close="optional" if valve["optional"] else "must") for valve in valves]
    print_measured(rows, units, f"Valves to close for {some(links)}" if links else "Valves to close")
    if any(valve["optional"] for valve in valves):
        console.print("Optional: nothing on the far side can push water into the work. Closing it stops a drain-down.")


def _print_valves_to_open(valves: Sequence[Document], units: UnitSystem) -> None:
    if not valves:
        return
    _heading("Valves to open, to give water back")
    print_measured([_valve_row(valve, restores=retold(valve["restores"]["summary"], units)) for valve in valves], units)
    for valve in valves:
        if valve["close_first"]:
            console.print(f"Before opening {valve['id']}, close the optional {some(valve['close_first'], 20)}.")
        if valve["doubt"]:
            console.print(f"{valve['id']}: {retold(valve['doubt'], units)}.")


def _print_valves_to_check(answer: Document, units: UnitSystem) -> None:
    valves = answer["valves_to_check"]
    if not valves:
        return
    unless = ", unless they are opened as above" if answer["valves_to_open"] else ""
    _heading(f"Closed valves that must hold{unless}")
    print_measured([_valve_row(valve) for valve in valves], units)
    for valve in valves:
        console.print(f"If {valve['id']} passes water, {retold(valve['if_it_passes']['advice'], units)}.")


def _print_losses(answer: Document, units: UnitSystem) -> None:
    rows = []
    for name in _AREAS:
        totals = {total: answer[name][total] for total in _TOTALS}
        counts = {total: len(value) if isinstance(value, list) else value for total, value in totals.items()}
        rows.append({"area": name.replace("_", " ")} | counts)
    _heading("Who loses water (neighbours keep it)")
    print_measured(rows, units)
    out = answer["out_of_service"]
    length = unit_of("length_m", units)
    parts = []
    for part in out["part_pipes"]:
        start, end = (part[name] * length.factor for name in ("from_m", "to_m"))
        parts.append(f"{part['pipe']} from {start:,.0f} to {end:,.0f} {length.symbol}")
    for what, names in (
        ("Nodes out of service", out["nodes"]),
        (_against_flow_heading(answer), answer["against_flow_nodes"]),
        ("Pipes that are only partly out", parts),
        ("Hydrants out of service", [hydrant["id"] for hydrant in answer["hydrants"]]),
    ):
        if names:
            console.print(f"{what}: {some(map(shown, names), 12)}")
    _print_customers(answer["customers"], "Customers to notify")
    _print_customers(answer["customers_at_risk"], "Customers who may lose water too; see the warnings")
    _print_customers(answer["customers_on_tanks"], "Customers who are left on tanks alone")


def _against_flow_heading(answer: Document) -> str:
    if set(answer["against_flow_nodes"]) <= set(answer["out_of_service"]["nodes"]):
        return "Of these, dry because a one-way device or a stopped link holds the water back"
    return "Counted as supplied, but only against a one-way device or through a stopped link"


def _print_customers(customers: Sequence[Document], title: str) -> None:
    if not customers:
        return
    _heading(title)
    rows = []
    for customer in customers[:_ROWS_SHOWN]:
        row = {"customer": customer["id"], "critical": "critical" if customer["critical"] else None}
        row |= {name: customer[name] for name in ("name", "address", "phone")}
        row["account"] = None if customer["account"] == customer["id"] else customer["account"]
        row["count"] = None if customer["count"] == 1 else customer["count"]
        rows.append(row)
    print_measured(rows, UnitSystem.METRIC)
    if len(customers) > _ROWS_SHOWN:
        console.print(f"and {len(customers) - _ROWS_SHOWN:,} more; --out FILE.csv lists them all")


def _print_branch(steps: Sequence[Document], units: UnitSystem) -> None:
    children: dict[str | None, list[Document]] = {}
    for step in steps:
        children.setdefault(step["parent"], []).append(step)
    stack = children[None][::-1]
    while stack:
        step = stack.pop()
        way = f"{step['failed_valve']} fails: " if step["failed_valve"] else ""
        demand = worded(step["cut_off"]["demand_lps"], "demand_lps", units)
        cut = f"{len(step['cut_off']['segments'])} segments ({demand})"
        valves = some(step["valves"]) or "none"
        console.print(f"{'  ' * step['depth']}{way}{step['segment']} cuts off {cut}; valves {valves}")
        stack += children.get(step["segment"], [])[::-1]


def _print_hydraulics(hydraulics: Document, units: UnitSystem) -> None:
    _print_service(hydraulics, f"From hour {hydraulics['start_h']:g}", units)
    for time in hydraulics["tank_times"]:
        state = "is empty after" if time["runs_empty"] else "lasts for at least"
        console.print(f"Tank {some(time['tanks'])} {state} {time['hours']:,.1f} hours.")
    if restored := hydraulics["restored"]:
        _print_service(restored, "With the valves to open opened", units)
        if restored["min_pressure_m"] is not None:
            unit = unit_of("pressure_m", units)
            least, most = (restored[name] * unit.factor for name in ("min_pressure_m", "max_pressure_m"))
            pressures = f"{least:,.1f} to {most:,.1f} {unit.symbol}"
            rise = f"{(restored['largest_rise_m'] or 0) * unit.factor:,.1f} {unit.symbol}"
            console.print(f"Those who get water back have {pressures}. No pressure rises by more than {rise}.")
    _print_fire_cover(hydraulics["fire_cover"], units)


def _print_fire_cover(cover: Document, units: UnitSystem) -> None:
    if cover["weak"]:
        _heading(
            f"Nearby hydrants that keep water but fall below their need, {len(cover['weak'])} of {cover['tested']}"
        )
        print_measured([{name: _rounded(value) for name, value in hydrant.items()} for hydrant in cover["weak"]], units)
    elif cover["tested"]:
        console.print(f"All {cover['tested']} nearby hydrants that keep water still give the needed fire flow.")
    print_warnings(cover["warnings"], units)


def _print_service(service: Document, when: str, units: UnitSystem) -> None:
    if not service["converged"]:
        print_warnings([f"{when}, the hydraulics of this shut-off did not converge."])
        return
    unit = unit_of("shortfall_lps", units)
    total = shown(round(service["shortfall_lps"], 6) * unit.factor)
    excess = shown(round(service["excess_shortfall_lps"], 6) * unit.factor)
    _heading(f"{when}: {total} {unit.symbol} short, {excess} more than intact. Worst hit:")
    rows = service["nodes"][:_NODES_SHOWN]
    print_measured([{name: _rounded(value) for name, value in row.items()} for row in rows], units)
    print_warnings(service["warnings"], units)


def _rounded(value: Any) -> Any:
    """Return a figure without the solver's noise, such as a satisfaction of 7e-05 for a dry node."""
    return round(value, 3) + 0.0 if isinstance(value, float) else value
