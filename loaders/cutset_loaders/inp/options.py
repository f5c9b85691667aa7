"""The [OPTIONS] and [TIMES] sections."""

from cutset_loaders.inp.lines import Line, Sections
from cutset_loaders.inp.units import FLOWS_LPS, M_PER_FT, PRESSURE_UNITS, US_FLOWS_LPS, Units
from cutset_loaders.model import Model, Times
from cutset_loaders.report import Report, Topic

_NUMERIC = (
    *("SPECIFIC GRAVITY", "VISCOSITY", "DIFFUSIVITY", "TRIALS", "ACCURACY", "TOLERANCE", "HEADERROR"),
    *("FLOWCHANGE", "CHECKFREQ", "MAXCHECK", "DAMPLIMIT", "DEMAND MULTIPLIER", "EMITTER EXPONENT"),
    *("MINIMUM PRESSURE", "REQUIRED PRESSURE", "PRESSURE EXPONENT", "HTOL", "QTOL", "RQTOL"),
)
_ABOVE_ZERO = ("SPECIFIC GRAVITY", "VISCOSITY", "TRIALS", "ACCURACY", "EMITTER EXPONENT")
_SWITCHES = {
    "DEMAND MODEL": ("DDA", "PDA"),
    "BACKFLOW ALLOWED": ("YES", "NO"),
    "UNBALANCED": ("STOP", "CONT"),
    "QUALITY": ("",),
}
TIME_KEYWORDS = {
    "DURATION": "duration_s",
    "HYDRAULIC TIMESTEP": "hydraulic_step_s",
    "QUALITY TIMESTEP": "quality_step_s",
    "RULE TIMESTEP": "rule_step_s",
    "PATTERN TIMESTEP": "pattern_step_s",
    "PATTERN START": "pattern_start_s",
    "REPORT TIMESTEP": "report_step_s",
    "REPORT START": "report_start_s",
    "START CLOCKTIME": "clock_start_s",
}
# EPANET takes a viscosity this small as absolute, and a larger one as relative to water.
_LARGEST_ABSOLUTE_VISCOSITY = 1e-3
_WATER_VISCOSITY_M2_S = 1.1e-5 * M_PER_FT**2


def _starts_with(line: Line, keyword: str) -> bool:
    """EPANET knows a keyword by its first few letters."""
    return all(line.optional(i).upper().startswith(word[:4]) for i, word in enumerate(keyword.split()))


def read_options(sections: Sections, report: Report) -> Model:
    """A model with its options and times filled in."""
    model = Model(times=_read_times(sections["TIMES"], report))
    flow_units = pressure_units = None
    for line in sections["OPTIONS"]:
        if keyword := next((k for k in _NUMERIC if _starts_with(line, k) and not _is_headloss(line)), None):
            at = len(keyword.split())
            model.options[keyword] = (
                line.positive(at, keyword) if keyword in _ABOVE_ZERO else line.value(at, keyword, least=0)
            )
        elif keyword := next((k for k in _SWITCHES if _starts_with(line, k)), None):
            at = len(keyword.split())
            line.keyword(at, keyword, _SWITCHES[keyword])
            model.switches[keyword] = " ".join(line.tokens[at:])
        elif _starts_with(line, "UNITS"):
            flow_units = line.keyword(1, "the flow unit", (*FLOWS_LPS, "SI")).replace("SI", "LPS")
        elif _starts_with(line, "PRESSURE"):
            pressure_units = line.keyword(1, "the pressure unit", PRESSURE_UNITS)
        elif _is_headloss(line):
            model.headloss = line.keyword(1, "the headloss formula", ("H-W", "D-W", "C-M"))
        elif _starts_with(line, "PATTERN"):
            model.default_pattern = line.optional(1) or model.default_pattern
        else:
            report.add(Topic.IGNORED, f"{line.place}: option {' '.join(line.tokens)!r}")
    if flow_units is None:
        report.add(Topic.ASSUMED, "the model names no flow unit; GPM and feet are EPANET's default")
    model.flow_units = flow_units or "GPM"
    model.pressure_units = pressure_units or ("PSI" if model.flow_units in US_FLOWS_LPS else "METERS")
    units = Units.of(model)
    model.options = {keyword: value * units.option(keyword) for keyword, value in model.options.items()}
    if model.options.get("VISCOSITY", 1.0) <= _LARGEST_ABSOLUTE_VISCOSITY:
        model.options["VISCOSITY"] *= units.length**2 / _WATER_VISCOSITY_M2_S
    return model


def _is_headloss(line: Line) -> bool:
    return line.tokens[0].upper().startswith("HEADL")


def _read_times(lines: list[Line], report: Report) -> Times:
    given: dict[str, int] = {}
    for line in lines:
        if keyword := next((k for k in TIME_KEYWORDS if _starts_with(line, k)), None):
            # A step of zero stands for the default.
            if seconds := line.seconds(len(keyword.split())):
                given[TIME_KEYWORDS[keyword]] = seconds
        elif not (_starts_with(line, "STATISTIC") and line.optional(1).upper() == "NONE"):
            report.add(Topic.IGNORED, f"{line.place}: {' '.join(line.tokens)!r}")
    return Times(**given)
