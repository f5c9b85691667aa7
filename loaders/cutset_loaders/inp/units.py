"""Factors from an INP file's units to metric. The reader multiplies by them and the writer divides."""

from dataclasses import dataclass

from cutset_loaders.model import CurveUse, Model

M_PER_FT = 0.3048
_LITRES_PER_FT3 = 28.316846592
_LITRES_PER_GALLON = 3.785411784
_DAY_S = 86_400
# These three are EPANET's own roundings, so that a converted model is the same model to it.
_PSI_PER_FT = 0.4333
_KW_PER_HP = 0.7457
_PER_PSI = {"PSI": 1.0, "KPA": 6.895, "BAR": 0.068948}

US_FLOWS_LPS = {
    "CFS": _LITRES_PER_FT3,
    "GPM": _LITRES_PER_GALLON / 60,
    "MGD": _LITRES_PER_GALLON * 1e6 / _DAY_S,
    "IMGD": 4.54609e6 / _DAY_S,
    "AFD": 43_560 * _LITRES_PER_FT3 / _DAY_S,
}
FLOWS_LPS = US_FLOWS_LPS | {
    "LPS": 1.0,
    "LPM": 1 / 60,
    "MLD": 1e6 / _DAY_S,
    "CMH": 1000 / 3600,
    "CMD": 1000 / _DAY_S,
    "CMS": 1000.0,
}
PRESSURE_UNITS = ("PSI", "KPA", "BAR", "METERS", "FEET")


@dataclass(frozen=True)
class Units:
    flow: float = 1.0
    length: float = 1.0
    diameter: float = 1.0
    pressure: float = 1.0
    power: float = 1.0
    roughness: float = 1.0
    emitter: float = 1.0

    @classmethod
    def of(cls, model: Model) -> "Units":
        """The units that the model's file uses."""
        m_per_psi = M_PER_FT / (_PSI_PER_FT * model.options.get("SPECIFIC GRAVITY", 1.0))
        pressures = {name: m_per_psi / per_psi for name, per_psi in _PER_PSI.items()}
        pressure = (pressures | {"METERS": 1.0, "FEET": M_PER_FT})[model.pressure_units]
        flow = FLOWS_LPS[model.flow_units]
        if model.flow_units not in US_FLOWS_LPS:
            return cls(flow=flow, pressure=pressure, emitter=flow)
        return cls(
            flow=flow,
            length=M_PER_FT,
            diameter=25.4,
            pressure=pressure,
            power=_KW_PER_HP,
            roughness=M_PER_FT if model.headloss == "D-W" else 1.0,
            emitter=flow / m_per_psi ** model.options.get("EMITTER EXPONENT", 0.5),
        )

    @property
    def volume(self) -> float:
        return self.length**3

    def setting(self, valve_type: str | None) -> float:
        if valve_type in ("PRV", "PSV", "PBV"):
            return self.pressure
        return self.flow if valve_type == "FCV" else 1.0

    def curve(self, use: CurveUse) -> tuple[float, float]:
        return {
            "head": (self.flow, self.length),
            "efficiency": (self.flow, 1.0),
            "volume": (self.length, self.volume),
            "other": (1.0, 1.0),
        }[use]

    def option(self, keyword: str) -> float:
        return {
            "HEADERROR": self.length,
            "FLOWCHANGE": self.flow,
            "MINIMUM PRESSURE": self.pressure,
            "REQUIRED PRESSURE": self.pressure,
        }.get(keyword, 1.0)

    def premise(self, attribute: str, valve_type: str | None) -> float:
        return {
            "DEMAND": self.flow,
            "FLOW": self.flow,
            "HEAD": self.length,
            "GRADE": self.length,
            "LEVEL": self.length,
            "PRESSURE": self.pressure,
            "SETTING": self.setting(valve_type),
        }.get(attribute, 1.0)
