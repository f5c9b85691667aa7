"""A network as it stands some way into its simulation, so that a closure can start there at time 0."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cutset.arrays import FloatArray
from cutset.hydraulics.engine import Engine
from cutset.hydraulics.options import DAY_S, Delivery
from cutset.hydraulics.values import STATE_ACTIVE, STATE_CLOSED, LinkValue, NodeValue
from cutset_loaders.model import Model, Premise
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import PUMP, VALVE_LINK


@dataclass(frozen=True)
class Restart:
    """A network whose time 0 is a later time of the original, with the water ages reached by then."""

    network: WaterNetwork
    age_h: FloatArray | None = None
    converged: bool = True
    """Whether every step up to the start did."""


def restart_at(network: WaterNetwork, start_s: int, delivery: Delivery, *, with_age: bool) -> Restart:
    """Return the network with the tank levels, link settings, patterns and clock that it has at `start_s`."""
    model = _later(network.model, start_s)
    nodes = network.nodes
    is_tank = nodes["min_level_m"].notna()
    # Without tanks or controls, no moment depends on the one before it.
    has_memory = network.model.actions() or is_tank.any()
    if start_s == 0 or not (has_memory or with_age):
        return Restart(replace(network, model=model))
    engine = Engine(network, delivery)
    with engine.simulation(start_s, with_age=with_age) as moments:
        converged = [moment.converged for moment in moments]
        level_m = engine.nodes(NodeValue.HEAD_M) - nodes["elevation_m"]
        level_m = level_m.clip(nodes["min_level_m"], nodes["max_level_m"]).where(is_tank)
        links = _with_current_settings(network, engine)
        age_h = engine.nodes(NodeValue.AGE_H) if with_age else None
    later = replace(network, nodes=nodes.assign(initial_level_m=level_m), links=links, model=model)
    return Restart(later, age_h, all(converged))


def _with_current_settings(network: WaterNetwork, engine: Engine) -> pd.DataFrame:
    """Return the links with the statuses, settings and speeds that the controls have given them."""
    links = network.links
    controlled = links["id"].isin(network.model.controlled_links()).to_numpy()
    state = engine.links(LinkValue.STATE)
    setting = engine.links(LinkValue.SETTING)
    # A valve that is held open or closed reports no setting. One that regulates may be closed for the moment.
    is_valve = network.links_of(VALVE_LINK) & (links["valve_type"] != "GPV").to_numpy()
    regulates = is_valve & ((setting != 0) | (state == STATE_ACTIVE))
    is_pump = network.links_of(PUMP)
    closed = (state == STATE_CLOSED) | (is_pump & (setting == 0))
    status = np.select([regulates, closed], ["active", "closed"], "open")
    return links.assign(
        status=links["status"].mask(controlled, status),
        setting=links["setting"].mask(controlled & regulates, setting),
        speed=links["speed"].mask(controlled & is_pump & ~closed, setting),
    )


def _later(model: Model, start_s: int) -> Model:
    """Return the model with its patterns, clock, timers and rules moved on, so that `start_s` is its time 0."""
    times = model.times
    steps, rest_s = divmod(times.pattern_start_s + start_s, times.pattern_step_s)
    clock_s = (times.clock_start_s + start_s) % DAY_S
    controls = []
    for control in model.controls:
        if control.trigger != "time":
            controls.append(control)
        elif control.value >= start_s:
            controls.append(control.model_copy(update={"value": control.value - start_s}))
    rules = []
    for rule in model.rules:
        premises = [_later_premise(premise, start_s) for premise in rule.premises]
        rules.append(rule.model_copy(update={"premises": premises}))
    changes = {
        "times": times.model_copy(update={"pattern_start_s": rest_s, "clock_start_s": clock_s, "report_start_s": 0}),
        "patterns": {name: np.roll(factors, -steps).tolist() for name, factors in model.patterns.items()},
        "controls": controls,
        "rules": rules,
    }
    return model.model_copy(update=changes)


def _later_premise(premise: Premise, start_s: int) -> Premise:
    if premise.attribute != "TIME":
        return premise
    remaining_s = float(premise.value) - start_s
    if remaining_s >= 0:
        return premise.model_copy(update={"value": remaining_s})
    # The time has passed, so the premise is now always true or always false.
    is_always_true = premise.relation in (">", ">=", "ABOVE", "<>", "NOT")
    return premise.model_copy(update={"relation": ">=" if is_always_true else "<", "value": 0.0})
