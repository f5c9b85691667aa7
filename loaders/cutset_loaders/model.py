"""The parts of a hydraulic model that belong to no single asset. Metric throughout."""

from typing import Literal

from pydantic import BaseModel

CurveUse = Literal["head", "efficiency", "volume", "other"]


class Curve(BaseModel):
    use: CurveUse
    x: list[float]
    y: list[float]


class Action(BaseModel):
    """Gives a link a status (open, closed, active) or a setting."""

    link: str
    status: str | None = None
    setting: float | None = None


class Control(BaseModel):
    action: Action
    trigger: Literal["above", "below", "time", "clocktime"]
    node: str | None = None
    value: float
    """A level or pressure in m, or a time in s."""
    enabled: bool = True


class Premise(BaseModel):
    logic: str
    subject: Literal["node", "link", "system"]
    id: str | None = None
    attribute: str
    relation: str
    value: float | str


class Rule(BaseModel):
    id: str
    premises: list[Premise] = []
    then: list[Action] = []
    otherwise: list[Action] = []
    priority: float = 0
    enabled: bool = True


class Times(BaseModel):
    duration_s: int = 0
    hydraulic_step_s: int = 3600
    quality_step_s: int | None = None
    rule_step_s: int | None = None
    pattern_step_s: int = 3600
    pattern_start_s: int = 0
    report_step_s: int = 3600
    report_start_s: int = 0
    clock_start_s: int = 0


class Model(BaseModel):
    title: list[str] = []
    flow_units: str = "LPS"
    """The units of the loaded file, which exports use again."""
    pressure_units: str = "METERS"
    headloss: str = "H-W"
    default_pattern: str = "1"
    options: dict[str, float] = {}
    """Numeric EPANET options by keyword."""
    switches: dict[str, str] = {}
    """The other EPANET options by keyword."""
    times: Times = Times()
    patterns: dict[str, list[float]] = {}
    curves: dict[str, Curve] = {}
    controls: list[Control] = []
    rules: list[Rule] = []
    verbatim: dict[str, list[list[str]]] = {}
    """Sections that no analysis reads, in the file's own units, kept for export."""

    def actions(self) -> list[Action]:
        """Whatever an enabled control or rule can do."""
        actions = [control.action for control in self.controls if control.enabled]
        actions += [action for rule in self.rules if rule.enabled for action in rule.then + rule.otherwise]
        return actions

    def controlled_links(self) -> set[str]:
        return {action.link for action in self.actions()}

    def demand_pattern(self, pattern: str) -> list[float]:
        """The multipliers of a demand, given its pattern id or the empty text."""
        return self.patterns.get(pattern or self.default_pattern) or [1.0]

    @property
    def demand_multiplier(self) -> float:
        return self.options.get("DEMAND MULTIPLIER", 1.0)
