"""The options of `earthquake`, and the study that they and a network make."""

from enum import StrEnum
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from cutset.analyses.options import LONGEST_H, DeliveryOptions, Pair
from cutset.analyses.solving import SolverOptions
from cutset.arrays import BoolArray, FloatArray
from cutset.errors import UnsuitableNetworkError
from cutset.hydraulics.damaged import FireFighting
from cutset.hydraulics.options import HOUR_S, Delivery
from cutset.water.earthquake import fragility
from cutset.water.earthquake.sampling import DamageModel, Shaking, ignitions_per_m2
from cutset.water.earthquake.trials import ORIFICE_EXPONENT, Study
from cutset.water.supply.simulable import check_simulable
from cutset_loaders.assets.hazard_terms import check_pga_g, recognised
from cutset_loaders.errors import some
from cutset_loaders.network import WaterNetwork
from cutset_loaders.schema import JUNCTION, PIPE

USUAL_PGA_G = (0.2, 0.25, 0.3, 0.35, 0.4, 0.45)
_CLASSES = {
    "material": (fragility.MATERIAL_FACTORS, "cast iron"),
    "ground": (fragility.GROUND_FACTORS, "alluvial"),
    "liquefaction": (fragility.LIQUEFACTION_FACTORS, "none"),
}


class ShakingSource(StrEnum):
    """Where the ground motion comes from."""

    UNIFORM = "uniform"
    PGA_MAP = "pga-map"
    PGV_MAP = "pgv-map"


class LeakTable(StrEnum):
    """How the angles in the paper's table of leak areas are read."""

    RADIANS = "radians"
    AS_PRINTED = "as-printed"


class ClassFactor(Pair):
    """A factor on the repair rate of one class of pipe."""

    name: str = Field(description="The material, ground or degree of liquefaction.")
    factor: float = Field(ge=0, le=100, description="The factor.")


class EarthquakeOptions(SolverOptions, DeliveryOptions):
    """The options of `earthquake`."""

    usual_delivery: ClassVar[Delivery] = Delivery(required_pressure_m=10.0)

    pga_g: tuple[float, ...] = Field(
        (),
        max_length=50,
        description="A uniform peak ground acceleration (PGA); repeat for a sweep. Default: 0.2 to 0.45.",
        title="Ground acceleration (PGA)",
    )
    shaking: ShakingSource = Field(
        ShakingSource.UNIFORM, description="uniform, or a map that `cutset hazard` has stored."
    )
    trials: int = Field(1000, ge=1, le=1_000_000, description="Trials for each PGA.")
    seed: int = Field(0, ge=0, lt=2**31, description="Seed for the trials.", title="Random seed")
    floor_area_m2: float | None = Field(
        None,
        ge=0,
        le=1e10,
        description="All floor area, shared out by demand. Default: each node's own.",
        title="Floor area of all buildings",
    )
    start_h: float = Field(
        0.0,
        ge=0,
        le=LONGEST_H,
        description="The hour of the model at which it strikes.",
        title="Start, in the model's time",
    )
    hours: int = Field(12, ge=1, le=168, description="The hours to follow.", title="Hours to follow")
    demand_factor: float = Field(
        0.5,
        gt=0,
        le=10,
        description="Domestic demand afterwards, against normal.",
        title="Household demand afterwards, against normal",
    )
    required_pressure_m: float | None = Field(
        None,
        gt=0,
        le=1000,
        description="From this pressure on, all is delivered, unless a junction has its own. "
        "Default: a pressure-driven model's own, or 10.",
        title="Pressure that delivers all",
    )
    break_share: float = Field(
        0.2,
        ge=0,
        le=1,
        description="The share of damage points that are breaks.",
        title="Share of damage that is breaks",
    )
    leak_table: LeakTable = Field(
        LeakTable.RADIANS,
        description="radians, or as-printed, where cracks are the whole bore.",
        title="Reading of the leak table",
    )
    crack_length_m: float = Field(13.0, gt=0, le=1000, description="The length of a longitudinal crack.")
    fire_flow_lps: float = Field(
        45.0, gt=0, le=10_000, description="What one fire asks for.", title="Flow for each fire"
    )
    fire_duration_h: float = Field(2.0, ge=1, le=168, description="How long a fire burns.")
    fire_pressure_m: float = Field(
        10.0,
        ge=0,
        le=1000,
        description="Fire flow is drawn only so far as the node holds this.",
        title="Pressure to keep in a fire",
    )
    ala_k1: float = Field(
        1.0,
        ge=0,
        le=100,
        description="A factor on the repair rate from a PGV map: K1 of the American Lifelines Alliance.",
        title="Factor on repairs from velocity (K1)",
    )
    material_factor: tuple[ClassFactor, ...] = Field(
        (), description="A material's factor, as NAME=FACTOR; repeat for more.", title="Factors by material"
    )
    ground_factor: tuple[ClassFactor, ...] = Field(
        (), description="A ground's factor, as NAME=FACTOR; repeat for more.", title="Factors by ground"
    )
    liquefaction_factor: tuple[ClassFactor, ...] = Field(
        (), description="A degree's factor, as NAME=FACTOR; repeat for more.", title="Factors by liquefaction"
    )

    @field_validator("pga_g")
    @classmethod
    def _are_in_g(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        for value in values:
            check_pga_g(value, value)
        return tuple(sorted(set(values)))

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.pga_g and self.shaking != ShakingSource.UNIFORM:
            raise ValueError("give pga_g or a map, not both")
        return self

    def idle(self, network: WaterNetwork) -> dict[str, str]:
        idle = super().idle(network)
        if self.shaking == ShakingSource.PGV_MAP:
            factors = ("material_factor", "ground_factor", "liquefaction_factor")
            idle |= dict.fromkeys(factors, "the repair rate from a PGV map has only the factor ala_k1")
        else:
            idle["ala_k1"] = "it applies only with shaking=pgv-map"
        if not (self.floor_area_m2 or (self.floor_area_m2 is None and network.nodes["floor_area_m2"].any())):
            fighting = ("fire_flow_lps", "fire_duration_h", "fire_pressure_m")
            idle |= dict.fromkeys(fighting, "no fire starts without a floor area")
        if self.break_share == 1:
            idle |= dict.fromkeys(("leak_table", "crack_length_m"), "all damage is breaks")
        return idle


class StudyBuilder:
    """Makes the study from a network and the options, and notes every default that it uses on the way."""

    def __init__(self, network: WaterNetwork, options: EarthquakeOptions) -> None:
        check_simulable(network)
        if not network.demand_lps.any():
            raise UnsuitableNetworkError("no junction has a demand")
        self._network = network
        self._options = options
        self._is_pipe = network.links_of(PIPE)
        self.warnings = options.delivery_notes(network)
        self.assumptions: list[dict[str, Any]] = [
            {"name": name, "value": str(field.default)}
            for name, field in EarthquakeOptions.model_fields.items()
            if getattr(options, name) == field.default and field.default not in (None, ()) and name != "solver"
        ]
        delivery = options.delivery(network)
        for name in ("min_pressure_m", "required_pressure_m"):
            if getattr(delivery, name) == getattr(options.usual_delivery, name):
                self._assume(name, str(getattr(delivery, name)))
        self._assume("leak areas", "those of cast iron, for every material")
        emitter_exponent = network.model.options.get("EMITTER EXPONENT", ORIFICE_EXPONENT)
        if network.nodes["emitter_coefficient"].notna().any() and emitter_exponent != ORIFICE_EXPONENT:
            self._assume("the model's own emitters", "orifices with the same flow at 30 m")
        as_printed = options.leak_table == LeakTable.AS_PRINTED
        self.study = Study(
            network=network,
            shakings=self._shakings(),
            damage=DamageModel(options.break_share, options.crack_length_m, as_printed),
            fighting=FireFighting(options.fire_flow_lps, options.fire_duration_h, options.fire_pressure_m),
            delivery=delivery,
            start_s=round(options.start_h * HOUR_S),
            hours=options.hours,
            demand_factor=options.demand_factor,
            trials=options.trials,
            seed=options.seed,
        )

    def _assume(self, name: str, value: str, assets: int | None = None) -> None:
        self.assumptions.append({"name": name, "value": value, "assets": assets})

    def _factor(self, column: str) -> FloatArray:
        """Return each link's factor on the repair rate for its material, its ground or its liquefaction."""
        usual, default = _CLASSES[column]
        given = {recognised(column, own.name): own.factor for own in getattr(self._options, f"{column}_factor")}
        factors = usual | given
        written = self._network.links[column]
        names = written.map({text: recognised(column, text) for text in written.dropna().unique()})
        for name, count in names[self._is_pipe].value_counts().items():
            if name in usual and name not in given:
                self._assume(f"{column} factor", f"{name}: {usual[name]:g}", count)
        is_known = names.isin(factors)
        if count := int((~is_known & self._is_pipe).sum()):
            self._assume(column, f"{default}: {factors[default]:g}", count)
        if len(unknown := written[~is_known & names.notna()].value_counts()):
            listed = some((f"{text!r} ({count} pipes)" for text, count in unknown.items()), 50)
            self.warnings.append(f"Unknown {column}, taken as {default}: {listed}. Give a {column}_factor for it.")
        return names.where(is_known, default).map(factors).to_numpy(np.float64)

    def _floor_area_m2(self) -> FloatArray:
        """Return the floor area at each node: the given total shared out by demand, or else the node's own."""
        network = self._network
        total = self._options.floor_area_m2
        if total is not None:
            return np.asarray(total * network.demand_lps / network.demand_lps.sum())
        own = network.nodes["floor_area_m2"]
        if missing := int((own.isna() & (network.demand_lps > 0)).sum()):
            self._assume("floor_area_m2", "0", missing)
        if own.isna().all():
            self.warnings.append("No floor area is known, so there are no fires. Give floor_area_m2.")
        return own.fillna(0).to_numpy(np.float64) * network.nodes_of(JUNCTION)

    def _mapped(self, table: pd.DataFrame, column: str, needed: BoolArray) -> FloatArray:
        """Return a column that a hazard map has filled. Raise if it is empty where it is needed."""
        if missing := table["id"][table[column].isna() & needed].tolist():
            option = column.partition("_")[0]
            raise UnsuitableNetworkError(
                f"{some(missing, 3)} have no {column}; store a map with `cutset hazard --{option}`"
            )
        return table[column].fillna(0).to_numpy(np.float64)

    def _shakings(self) -> tuple[Shaking, ...]:
        network = self._network
        options = self._options
        length_km = network.links["length_m"].fillna(0).to_numpy(float) / 1000
        floor_m2 = self._floor_area_m2()
        if options.shaking == ShakingSource.PGV_MAP:
            pgv_cm_s = self._mapped(network.links, "pgv_cm_s", self._is_pipe)
            repairs = options.ala_k1 * fragility.ALA_REPAIRS_PER_KM * pgv_cm_s
            pga_g = self._mapped(network.nodes, "pga_g", floor_m2 > 0)
            return (Shaking(float(pga_g.mean()), repairs * length_km, ignitions_per_m2(pga_g) * floor_m2),)
        weighted_km = length_km * fragility.size_factor(network.links["diameter_mm"].fillna(0).to_numpy(float))
        for column in _CLASSES:
            weighted_km = weighted_km * self._factor(column)

        def shaking(label: float, at_links: FloatArray, at_nodes: FloatArray) -> Shaking:
            return Shaking(
                label, fragility.repairs_per_km(at_links) * weighted_km, ignitions_per_m2(at_nodes) * floor_m2
            )

        if options.shaking == ShakingSource.PGA_MAP:
            at_links = self._mapped(network.links, "pga_g", self._is_pipe)
            at_nodes = self._mapped(network.nodes, "pga_g", floor_m2 > 0)
            return (shaking(float(at_links[self._is_pipe].mean()), at_links, at_nodes),)
        if not options.pga_g:
            self._assume("pga_g", some(USUAL_PGA_G))
        return tuple(shaking(pga, np.array(pga), np.array(pga)) for pga in options.pga_g or USUAL_PGA_G)
