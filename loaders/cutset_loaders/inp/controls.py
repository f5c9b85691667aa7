"""The [STATUS], [CONTROLS] and [RULES] sections."""

import re
from typing import Literal

from cutset_loaders.inp.assets import Row, Rows
from cutset_loaders.inp.lines import Line, is_number
from cutset_loaders.inp.units import Units
from cutset_loaders.model import Action, Control, Premise, Rule
from cutset_loaders.report import Report, Topic
from cutset_loaders.schema import JUNCTION, PIPE, PUMP

_STATUSES = ("OPEN", "CLOSED", "ACTIVE")
_ATTRIBUTES = {
    "node": ("DEMAND", "HEAD", "GRADE", "LEVEL", "PRESSURE", "FILLTIME", "DRAINTIME"),
    "link": ("FLOW", "STATUS", "SETTING", "POWER"),
    "system": ("DEMAND", "TIME", "CLOCKTIME"),
}
_RELATIONS = ("=", "<>", "<=", ">=", "<", ">", "IS", "NOT", "BELOW", "ABOVE")
_NODE_WORDS = ("NODE", "JUNC", "RESER", "TANK")
_LINK_WORDS = ("LINK", "PIPE", "PUMP", "VALVE")


def _action(line: Line, link: Row, at: int, units: Units) -> Action:
    if link.get("has_check_valve"):
        raise line.error(f"pipe {link['id']!r} has a check valve, so its status cannot be set")
    if not is_number(line.text(at, "the status or setting")):
        return Action(link=link["id"], status=line.keyword(at, "the status", _STATUSES).lower())
    setting = line.value(at, "the setting") * units.setting(link.get("valve_type"))
    return Action(link=link["id"], setting=setting)


def apply_statuses(lines: list[Line], links: Rows, units: Units) -> None:
    """Set the initial status or setting of the links that the lines name."""
    for line in lines:
        named = [line.lookup(0, "link", links)] if len(line.tokens) < 3 else _links_in_range(line, links)
        for link in named:
            action = _action(line, link, max(len(line.tokens) - 1, 1), units)
            if action.status in ("open", "closed"):
                link["status"] = action.status
                if link["kind"] == PUMP and action.status == "open":
                    link["speed"] = 1.0
            elif link["kind"] == PUMP and action.setting is not None:
                link |= {"speed": action.setting, "status": "open" if action.setting else "closed"}
            elif link["kind"] not in (PIPE, PUMP) and link["valve_type"] != "GPV":
                link["status"] = "active"
                link["setting"] = link["setting"] if action.setting is None else action.setting


def _links_in_range(line: Line, links: Rows) -> list[Row]:
    """Return the links from one id to another: by number if both start with one, and else in alphabetical order."""
    first, last = line.tokens[:2]
    settable = {name: link for name, link in links.items() if not link.get("has_check_valve")}
    if _leading_number(first) and _leading_number(last):
        numbers = range(_leading_number(first), _leading_number(last) + 1)
        return [link for name, link in settable.items() if _leading_number(name) in numbers]
    return [link for name, link in settable.items() if first <= name <= last]


def _leading_number(name: str) -> int:
    found = re.match(r"[0-9]{1,18}", name)
    return int(found[0]) if found else 0


def read_control(line: Line, nodes: Rows, links: Rows, units: Units) -> Control:
    """Return the simple control on a line."""
    action = _action(line, line.lookup(1, "link", links), 2, units)
    enabled = line.tokens[-1].upper() != "DISABLED"
    word = line.text(4, "the condition").upper()
    if word.startswith(("TIME", "CLOCKTIME")):
        clock: Literal["time", "clocktime"] = "time" if word.startswith("TIME") else "clocktime"
        return Control(action=action, trigger=clock, value=line.seconds(5), enabled=enabled)
    node = line.lookup(5, "node", nodes)
    above = line.keyword(6, "the comparison", ("ABOVE", "BELOW")) == "ABOVE"
    value = line.value(7, "the level") * (units.pressure if node["kind"] == JUNCTION else units.length)
    return Control(action=action, trigger="above" if above else "below", node=node["id"], value=value, enabled=enabled)


def read_rules(lines: list[Line], nodes: Rows, links: Rows, units: Units, report: Report | None = None) -> list[Rule]:
    """Return the rules. One that lacks an IF or a THEN is reported and left out."""
    rules: list[Rule] = []
    headings: list[Line] = []
    part = ""
    for line in lines:
        word = line.keyword(0, "a clause", ("RULE", "IF", "AND", "OR", "THEN", "ELSE", "PRIO", "DISABLED"))
        if word == "RULE":
            rules.append(Rule(id=line.text(1, "the rule's id")))
            headings.append(line)
        elif not rules:
            raise line.error("a clause stands before the first RULE")
        part = part if word in ("AND", "OR") else word
        rule = rules[-1]
        if part == "IF":
            rule.premises.append(_premise(line, word, nodes, links, units))
        elif part in ("THEN", "ELSE") and word != "OR":
            action = _action(line, line.lookup(2, "link", links), 5, units)
            (rule.then if part == "THEN" else rule.otherwise).append(action)
        elif word == "PRIO":
            rule.priority = line.value(1, "the priority")
        elif word == "DISABLED":
            rule.enabled = False
        elif word != "RULE":
            raise line.error(f"{word} cannot follow {part}")
    whole = []
    for rule, heading in zip(rules, headings, strict=True):
        if rule.premises and rule.then:
            whole.append(rule)
        elif report:
            report.add(Topic.IGNORED, f"{heading.place}: rule {rule.id!r} needs an IF and a THEN")
    return whole


def _premise(line: Line, logic: str, nodes: Rows, links: Rows, units: Units) -> Premise:
    word = line.keyword(1, "the subject", (*_NODE_WORDS, *_LINK_WORDS, "SYSTEM"))
    subject: Literal["node", "link", "system"] = (
        "node" if word in _NODE_WORDS else "link" if word in _LINK_WORDS else "system"
    )
    asset = {} if subject == "system" else line.lookup(2, subject, nodes if subject == "node" else links)
    at = 3 if asset else 2
    attribute = line.keyword(at, "the attribute", _ATTRIBUTES[subject])
    value: float | str
    if attribute in ("TIME", "CLOCKTIME"):
        value = line.seconds(at + 2)
    elif is_number(line.text(at + 2, "the value")):
        value = line.value(at + 2, "the value") * units.premise(attribute, asset.get("valve_type"))
    else:
        value = line.keyword(at + 2, "the value", _STATUSES)
    relation = line.keyword(at + 1, "the relation", _RELATIONS)
    return Premise(
        logic=logic, subject=subject, id=asset.get("id"), attribute=attribute, relation=relation, value=value
    )
