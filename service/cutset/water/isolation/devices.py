"""Which way each link lets water through, by its kind, its status and the model's controls."""

from dataclasses import dataclass

import numpy as np

from cutset.arrays import BoolArray
from cutset_loaders.model import Action
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PIPE, PUMP

PROPERTIES_READ = (
    "kind",
    "status",
    "has_check_valve",
    "valve_type",
    "normally_closed",
    "speed",
    "speed_pattern",
    "direction",
    "doubt",
)
FORWARDS = 0
BACKWARDS = 1
"""The columns of an array that has a value for each direction."""
UNKNOWN = "unknown"


@dataclass(frozen=True)
class Passage:
    """For each link or joint, a row of two flags: forwards and backwards."""

    feeds: BoolArray
    """Supply may pass."""
    is_firm: BoolArray
    """Supply passes without anything having to start, and whatever the load guessed."""
    pushes: BoolArray
    """Water may pass on its way to a trench. Where there is any doubt, it may."""

    @classmethod
    def free(cls, count: int) -> "Passage":
        """Return the passage of things that stop nothing."""
        return cls(*(np.ones((count, 2), dtype=bool) for _ in range(3)))

    @property
    def is_free(self) -> BoolArray:
        """Return which of them certainly let water pass both ways."""
        return np.asarray((self.feeds & self.is_firm & self.pushes).all(axis=1))


def one_way_links(network: WaterNetwork) -> BoolArray:
    """Return the check valves, the pumps, and the pressure valves that nothing ever holds fully open."""
    return _start_one_way(network) & ~_may_be_held_open(network)


def stopped_links(network: WaterNetwork) -> BoolArray:
    """Return the links that start closed and that no control, rule or speed pattern can open."""
    return _start_closed(network) & ~_may_open(network)


def link_passage(network: WaterNetwork) -> Passage:
    """Return what each link lets through, whatever the isolation valves on it do."""
    links = network.links
    passage = Passage.free(len(links))
    is_guessed = links["direction"].notna().to_numpy()
    is_one_way = one_way_links(network) & (links["direction"] != UNKNOWN).to_numpy()
    passage.feeds[is_one_way, BACKWARDS] = False
    passage.pushes[is_one_way & ~is_guessed, BACKWARDS] = False
    passage.is_firm[_start_one_way(network), BACKWARDS] = False

    # Where a link's own valve is the closed thing, opening that valve opens the link.
    closed_valves = network.valve_link[network.valves["normally_closed"].to_numpy(bool)]
    is_own_doing = network.links_of(PUMP) | (np.bincount(closed_valves, minlength=len(links)) == 0)
    is_stopped = stopped_links(network) & is_own_doing
    is_doubted = links["doubt"].notna().to_numpy()
    passage.feeds[is_stopped] = False
    passage.pushes[is_stopped & ~is_doubted] = False
    passage.is_firm[(_start_closed(network) & is_own_doing) | is_doubted | is_guessed] = False
    return passage


def device_name(network: WaterNetwork, link: int) -> str:
    """Return what a message calls a link, such as `pump 10` or `check valve P-7`."""
    links = network.links
    kind = links["kind"].iat[link]
    if links["has_check_valve"].iat[link]:
        kind = "check valve"
    elif kind not in (PIPE, PUMP):
        kind = links["valve_type"].iat[link] or "valve"
    return f"{kind!s} {links['id'].iat[link]!s}"


def _start_one_way(network: WaterNetwork) -> BoolArray:
    links = network.links
    regulates = links["valve_type"].isin(("PRV", "PSV")) & (links["status"] != "open")
    return network.links_of(PUMP) | (links["has_check_valve"] | regulates).to_numpy(bool)


def _may_be_held_open(network: WaterNetwork) -> BoolArray:
    """A pressure valve that a control holds fully open passes water both ways."""
    opened = {action.link for action in network.model.actions() if action.status == "open"}
    links = network.links
    return (links["valve_type"].isin(("PRV", "PSV")) & links["id"].isin(opened)).to_numpy(bool)


def _start_closed(network: WaterNetwork) -> BoolArray:
    links = network.links
    is_closed = ((links["status"] == "closed") | (links["speed"] == 0)).to_numpy(bool, copy=True)
    # A speed pattern overrides a pump's status from the first moment.
    for link, speeds in _speed_patterns(network).items():
        times = network.model.times
        is_closed[link] = speeds[times.pattern_start_s // times.pattern_step_s % len(speeds)] == 0
    return is_closed


def _may_open(network: WaterNetwork) -> BoolArray:
    links = network.links
    pumps = set(links["id"][network.links_of(PUMP)])
    opened = {action.link for action in network.model.actions() if _opens(action, action.link in pumps)}
    may_open = links["id"].isin(opened).to_numpy(bool, copy=True)
    for link, speeds in _speed_patterns(network).items():
        may_open[link] |= max(speeds) > 0
    return may_open


def _opens(action: Action, is_pump: bool) -> bool:
    if action.status is not None:
        return action.status != "closed"
    return not is_pump or bool(action.setting)


def _speed_patterns(network: WaterNetwork) -> dict[int, list[float]]:
    names = network.links["speed_pattern"]
    patterns = {link: network.model.patterns.get(names.iat[link]) for link in np.flatnonzero(names.notna()).tolist()}
    return {link: speeds for link, speeds in patterns.items() if speeds}
