"""The thresholds and tables that are this product's defaults, not the monograph's."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

from pydantic import ValidationInfo, field_validator

from mpcc.errors import choices
from mpcc.model import quantities as q
from mpcc.model.frozen import FrozenDict, Named, Value

Milestone = Literal["SRR", "PDR", "CDR", "SIR", "PSR"]
MILESTONES: tuple[Milestone, ...] = get_args(Milestone)

MATURITIES = {
    "E1": "estimated",
    "E2": "layout",
    "C3": "preliminary design",
    "C4": "released design",
    "A5": "existing hardware",
    "A6": "measured",
    "S7": "specified",
}
EUROPEAN_CLASSES = {"new": "E1", "modified": "C3", "off the shelf": "A5"}
GROWING = ("E1", "E2", "C3", "C4", "A5")


class GrowthRow(Value):
    """Allowances for one category (by default the row's name), up to a unit mass."""

    category: str | None = None
    """The parts' category; by default the row's name."""
    up_to: q.Mass | None = None
    """The heaviest unit that the row serves. One row of each category has none."""
    E1: q.Fraction
    """The allowance on an estimate."""
    E2: q.Fraction
    """The allowance on a layout."""
    C3: q.Fraction
    """The allowance on a preliminary design."""
    C4: q.Fraction
    """The allowance on a released design."""
    A5: q.Fraction
    """The allowance on existing hardware."""


def _percent(keys: Any, *values: float) -> FrozenDict[str, float]:
    return FrozenDict({key: value / 100 for key, value in zip(keys, values, strict=True)})


def _row(*percent: float, **more: Any) -> GrowthRow:
    return GrowthRow.model_construct(**{**_percent(GROWING, *percent), **more})


DEFAULT_GROWTH = {
    "small electronics": _row(30, 25, 20, 10, 3, category="electronics", up_to=5.0),
    "medium electronics": _row(25, 20, 15, 5, 3, category="electronics", up_to=15.0),
    "large electronics": _row(20, 15, 10, 5, 3, category="electronics"),
    **dict.fromkeys(("structure", "battery", "mechanisms", "propulsion"), _row(25, 15, 10, 5, 3)),
    "brackets": _row(30, 20, 15, 6, 3),
    "solar array": _row(30, 20, 10, 5, 3),
    "thermal": _row(25, 20, 15, 5, 2),
    **dict.fromkeys(("harness", "instrumentation"), _row(55, 30, 25, 10, 5)),
}
EUROPEAN_GROWTH = _row(20, 20, 10, 10, 5)
EUROPEAN_SYSTEM_MARGIN = 0.2


class Policy(Value):
    growth_preset: Literal["default", "european"] = "default"
    """Mass growth allowance (MGA) by category and maturity, or by maturity alone."""
    growth: Named[GrowthRow] | None = None
    """Your own table of growth allowances, which replaces the preset's whole."""
    system_margin: q.Fraction | None = None
    """A margin on the predicted dry mass, in place of mass_margin."""

    accuracy: Named[q.Fraction] = _percent(MILESTONES, 30, 15, 7, 5, 3)
    """How well the principal moments must be known at each milestone, at 3σ."""
    actuator_margin: Named[q.Fraction] = _percent(MILESTONES, 100, 50, 25, 25, 25)
    """The margin that actuators must keep at each milestone."""
    mass_margin: Named[q.Fraction] = _percent(MILESTONES, 15, 10, 5, 2, 0)
    """The margin to the allowable dry mass at each milestone."""

    sigma_mass: Named[q.Fraction] = _percent(MATURITIES, 10, 7, 5, 2, 1, 0.2, 1)
    """1σ of a part's mass at each maturity, where it states none."""
    sigma_inertia: Named[q.Fraction] = _percent(MATURITIES, 15, 10, 7, 4, 2, 1, 2)
    """1σ of a part's moments at each maturity, where it states none."""
    sigma_position: Named[q.Length] = FrozenDict(
        zip(MATURITIES, (0.025, 0.015, 0.008, 0.003, 0.002, 0.001, 0.002), strict=True)
    )
    """1σ of a part's position at each maturity, where it states none."""
    correlation: q.Fraction = 0.30
    """Between the errors of any two parts whose sigmas are these defaults."""

    products_matter: q.Fraction = 0.10
    """The change in gravity torque beyond which products of inertia matter."""
    unplaced_mass: q.Fraction = 0.01
    """The share of the mass that may lack a position, or sigmas."""
    tank_full: q.Fraction = 0.75
    """The share of its volume from which a tank with no stated load counts as full."""
    tank_near_empty: q.Fraction = 0.10
    """The share below which a tank counts as nearly empty."""
    resonance_band: q.Fraction = 0.10
    """How near two frequencies may come before they count as resonant."""
    gravity_dominant: q.Fraction = 0.25
    """The share of the disturbance from which gravity torque calls for a study."""
    control_from: Milestone = "PDR"
    """The milestone from which a baseline and review are asked for."""
    allowable_from: Milestone = "PDR"
    """The milestone from which an allowable dry mass is asked for."""
    measured_from: Milestone = "PSR"
    """The milestone from which the whole must have been measured."""
    measured_share: q.Fraction = 0.90
    """The share of the mass that a measurement of the whole must cover."""
    measured_within: q.Fraction = 0.10
    """How good a measurement must be to count, at 3σ."""

    @field_validator("correlation", "measured_share")
    @classmethod
    def _at_most_all(cls, share: float) -> float:
        if share > 1:
            raise ValueError(f"{100 * share:g} % is more than all. Give 0 to 100 %")
        return share

    @field_validator(
        "accuracy",
        "actuator_margin",
        "mass_margin",
        "sigma_mass",
        "sigma_inertia",
        "sigma_position",
    )
    @classmethod
    def _over_defaults(cls, given: Mapping[str, float], info: ValidationInfo) -> Any:
        defaults = cls.model_fields[str(info.field_name)].default
        for key in given:
            if key not in defaults:
                raise ValueError(f"'{key}' is unknown here. {choices(key, defaults)}")
        return FrozenDict({**defaults, **given})

    @property
    def margin_on_top(self) -> float | None:
        if self.system_margin is None and self.growth_preset == "european":
            return EUROPEAN_SYSTEM_MARGIN
        return self.system_margin

    def growth_by_category(self) -> dict[str, list[GrowthRow]] | None:
        """Each category's rows, lightest first. None where growth goes by maturity alone."""
        if self.growth is None and self.growth_preset == "european":
            return None
        table: dict[str, list[GrowthRow]] = {}
        rows = (self.growth or DEFAULT_GROWTH).items()
        for name, row in sorted(rows, key=lambda named: named[1].up_to or float("inf")):
            table.setdefault((row.category or name).casefold(), []).append(row)
        return table


def has_reached(milestone: Milestone, gate: Milestone) -> bool:
    return MILESTONES.index(milestone) >= MILESTONES.index(gate)
