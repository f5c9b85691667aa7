"""The [OPTIONS] and [TIMES] sections."""

from cutset_loaders.inp.lines import Line, Sections, is_number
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


def _option_of(line: Line) -> str | None:
    """Return the option that a line sets. EPANET reads a second word only where the first has two uses."""
    if line.tokens[0].upper().startswith("HEADL"):
        return "HEADLOSS"
    options = (*_SWITCHES, *_NUMERIC, "UNITS", "PRESSURE", "PATTERN")
    if option := next((option for option in options if _starts_with(line, option)), None):
        return option
    if len(line.tokens) > 2 and is_number(line.tokens[2]):
        return next((option for option in _NUMERIC if " " in option and line.tokens[0][:3].upper() == option[:3]), None)
    return None


def read_options(sections: Sections, report: Report) -> Model:
    """Return a model with its options and times filled in."""
    model = Model(times=_read_times(sections["TIMES"], report))
    flow_units = None
    pressure_units = None
    for line in sections["OPTIONS"]:
        option = _option_of(line)
        at = len((option or "").split())
        if option is None or not line.optional(at):
            report.add(Topic.IGNORED, f"{line.place}: option {' '.join(line.tokens)!r}")
        elif option in _ABOVE_ZERO:
            model.options[option] = line.positive(at, option)
        elif option == "DAMPLIMIT":
            model.options[option] = max(line.value(at, option), 0.0)
        elif option in _NUMERIC:
            model.options[option] = line.value(at, option, least=0)
        elif option in _SWITCHES:
            line.keyword(at, option, _SWITCHES[option])
            model.switches[option] = " ".join(line.tokens[at:])
        elif option == "UNITS":
            flow_units = line.keyword(at, "the flow unit", (*FLOWS_LPS, "SI")).replace("SI", "LPS")
        elif option == "PRESSURE":
            pressure_units = line.keyword(at, "the pressure unit", PRESSURE_UNITS)
        elif option == "HEADLOSS":
            model.headloss = line.keyword(at, "the headloss formula", ("H-W", "D-W", "C-M"))
        else:
            model.default_pattern = line.tokens[at]
    if flow_units is None:
        report.add(Topic.ASSUMED, "the model names no flow unit; GPM and feet are EPANET's default")
    model.flow_units = flow_units or "GPM"
    model.pressure_units = pressure_units or ("PSI" if model.flow_units in US_FLOWS_LPS else "METERS")
    units = Units.of(model)
    model.options = {keyword: value * units.option(keyword) for keyword, value in model.options.items()}
    if model.options.get("VISCOSITY", 1.0) <= _LARGEST_ABSOLUTE_VISCOSITY:
        model.options["VISCOSITY"] *= units.length**2 / _WATER_VISCOSITY_M2_S
    return model


def _time_of(line: Line) -> str | None:
    """Return the keyword of a line of [TIMES]. Only a pattern's and a report's times need their second word."""
    for keyword in TIME_KEYWORDS:
        first_word = keyword.split()[0]
        if _starts_with(line, keyword if first_word in ("PATTERN", "REPORT") else first_word):
            return keyword
    return None


def _read_times(lines: list[Line], report: Report) -> Times:
    given: dict[str, int] = {}
    for line in lines:
        if keyword := _time_of(line):
            # The time is the last number, whatever words stand before it.
            numbers = [at for at, token in enumerate(line.tokens) if is_number(token.partition(":")[0])]
            given[TIME_KEYWORDS[keyword]] = line.seconds(max(numbers, default=len(keyword.split())))
        elif not (_starts_with(line, "STATISTIC") and line.optional(1).upper() == "NONE"):
            report.add(Topic.IGNORED, f"{line.place}: {' '.join(line.tokens)!r}")
    # A step of zero stands for the default.
    return Times(**{name: seconds for name, seconds in given.items() if seconds})
