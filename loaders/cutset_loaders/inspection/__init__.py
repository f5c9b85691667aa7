"""How files would be read, without loading them. Nothing here shows a customer's own values."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from cutset_loaders.corrections import CORRECTED, IGNORED, Correction
from cutset_loaders.errors import InputError
from cutset_loaders.inspection.readings import Inspection, LayerReading
from cutset_loaders.inspection.roads import road_readings
from cutset_loaders.inspection.water import add_water_readings
from cutset_loaders.loading import ByRole, Load, LoadOptions, NetworkKind
from cutset_loaders.network import WaterNetwork
from cutset_loaders.roads.network import RoadNetwork

__all__ = ["Inspection", "LayerReading", "inspect_files"]


def inspect_files(
    files: Sequence[Path], by_role: ByRole, options: LoadOptions, corrections: Sequence[Correction] = ()
) -> Inspection:
    """Return how `read_network_files` reads these files. Raises InputError only if they cannot even be opened."""
    load = Load(files, by_role, options, corrections)
    inspection = Inspection(load.kind)
    if load.kind == NetworkKind.WATER:
        with load.reading():
            add_water_readings(inspection, load)
    try:
        network, report = load.read()
    except InputError as error:
        # The first row of a table without a header may be a customer.
        inspection.error = str(error).partition("; its first row is")[0]
        inspection.findings = load.about_files.findings
    else:
        inspection.counts = _counts(network)
        inspection.findings = report.findings
    if load.kind == NetworkKind.ROAD:
        # Only a load shows which of several files of roads is chosen.
        inspection.layers = road_readings(load)
    for file in load.left_out:
        inspection.layers.append(LayerReading(file.stem, file.name, IGNORED, f"as {CORRECTED}", roles=[IGNORED]))
    return inspection


def _counts(network: WaterNetwork | RoadNetwork) -> dict[str, int]:
    """Return how many assets of each kind the network has, for the kinds that it has any of."""
    if isinstance(network, RoadNetwork):
        counts = Counter(intersection=len(network.nodes), road=len(network.links), place=len(network.places))
    else:
        counts = Counter([*network.nodes["kind"], *network.links["kind"]])
        counts.update(valve=len(network.valves), customer=len(network.customers), hydrant=len(network.hydrants))
    return {kind: count for kind, count in counts.items() if count}
