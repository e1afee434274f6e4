"""The result of an analysis: SI, radians, spacecraft axes, and None for what is unknown.

These values are stored with each revision, so a field added later needs a default.
"""

import datetime
from typing import Any, Literal

from pydantic import ConfigDict

from mpcc.model.dynamics import BoomResult, PassiveResult, SpinResult
from mpcc.model.findings import Finding, Status, worst
from mpcc.model.frozen import EMPTY, Matrix, Ordered, Value, Vector
from mpcc.model.policy import Milestone
from mpcc.model.sizing import BiasResult, BurnResult, Manoeuvre, SlewResult, Use


class Sigma(Value):
    """One standard deviation. `principal_axes` is the turn about each principal axis."""

    mass: float | None = None
    cg: Vector | None = None
    inertia: Matrix | None = None
    principal_moments: Vector | None = None
    principal_axes: Vector | None = None


class MassShares(Value):
    """Fractions of the predicted dry mass."""

    estimated: float
    calculated: float
    measured: float
    unclassified: float
    default_sigmas: float
    no_sigmas: float
    unplaced: float
    spread: float = 0.0  # of that, what the centre and tensor take as spread through the envelope


class MassProperties(Value):
    """`margin` is allowable less predicted dry and unexplained mass, with no ground equipment.

    `margin_fraction` is that over the basic dry mass.
    """

    mass: float | None
    basic_mass: float | None
    dry_mass: float | None
    growth: float | None
    unexplained: float = 0.0  # by which measurements are heavier than predicted
    ground_equipment: float = 0.0  # of the dry mass
    allowable: float | None = None
    margin: float | None = None
    margin_fraction: float | None = None
    cg: tuple[float | None, float | None, float | None] | None  # None along an axis with no data
    inertia: Matrix | None
    sigma: Sigma
    shares: MassShares | None
    parts_without_mass: int


class Case(Value):
    """The circumstances that produced a design value."""

    date: datetime.datetime
    periapsis_altitude: float
    apoapsis_altitude: float
    inclination: float
    pointing_error: Vector  # rotation vector, in body axes
    attitude: Vector | None = None  # rotation vector of the turn that the mode leaves open
    held: Literal["orbit", "inertial"] | None = None  # what that turn is fixed against
    joints: Ordered[float] = EMPTY
    inertia_error: Matrix
    centre_error: Vector | None = None
    unloaded_at: float  # true anomaly


class Load(Value):
    """One source's torque, or the total. Momenta are in the orbit's inertial axes."""

    peak_torque: float
    peak_torque_by_axis: Vector
    impulse_per_orbit: Vector
    secular_momentum: float  # the size of impulse_per_orbit
    cyclic_momentum: float  # the farthest from its mean, once the drift is taken out
    cyclic_momentum_by_axis: Vector
    peak_case: Case | None = None
    impulse_case: Case | None = None
    cyclic_case: Case | None = None


class Gyroscopic(Value):
    """What following the commanded attitude takes. No disturbance, and in no impulse."""

    peak_torque: float
    peak_momentum: float


class Loads(Value):
    """A source is None where it applies and its inputs are missing; `total` sums the others.

    Any further source in the registry is an extra field of its name.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Load | None]

    gravity: Load
    aero: Load | None
    solar: Load | None
    magnetic: Load | None
    total: Load
    gyroscopic: Gyroscopic | None = None

    def by_source(self) -> dict[str, Load | None]:
        """With the total last."""
        first = {name: getattr(self, name) for name in ("gravity", "aero", "solar", "magnetic")}
        return {**first, **(self.model_extra or {}), "total": self.total}


class Demand(Use):
    case: Case


class Design(Loads):
    allowance: float = 0.0  # by which the total was raised, for what the search may have missed
    mission_allowance: float = 0.0  # the same for what is stored and unloaded
    dominant: str
    dominant_impulse: str
    storage: float | None = None
    storage_case: Case | None = None
    unloading_interval: float | None = None
    torque: Demand | None = None
    torque_one_failed: Demand | None = None
    motor_torque: Demand | None = None
    momentum: Demand | None = None
    momentum_one_failed: Demand | None = None
    magnetorquers: Demand | None = None
    time_to_saturation: float | None = None
    unloadings_per_year: float | None = None
    propellant: float | None = None  # with that of the burns and slews
    propellant_per_year: float | None = None  # without it
    propellant_case: Case | None = None
    swing: float | None = None  # rad: the least that magnetorquers alone can hold the body to
    burns: Ordered[BurnResult] = EMPTY
    slews: Ordered[SlewResult] = EMPTY

    @property
    def manoeuvres(self) -> tuple[Manoeuvre, ...]:
        return *self.burns.values(), *self.slews.values()

    @property
    def manoeuvre_propellant(self) -> float:
        return sum(each.propellant or 0.0 for each in self.manoeuvres)


class ModeResult(Value):
    period: float
    gravity_bound: float | None = None
    sigma_gravity_bound: float | None = None
    sigma_gravity_torque: float | None = None
    products_effect: float | None = None
    field_error: float | None = None
    inertia_uncertainty: float | None = None
    actuators: str | None = None
    nominal: Loads | None = None
    design: Design | None = None
    spin: SpinResult | None = None
    passive: PassiveResult | None = None
    bias: BiasResult | None = None
    booms: Ordered[BoomResult] = EMPTY
    missing: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class LimitResult(Value):
    limit: str
    term: str
    value: float | None
    sigma: float | None
    min: float | None
    max: float | None
    probability: float | None  # of lying outside the bounds
    measurements: tuple[str, ...] = ()  # that the value is by, where they leave less room


class ConfigurationResult(MassProperties):
    with_system_margin: float | None = None
    principal_moments: Vector | None
    principal_axes: Matrix | None
    moment_accuracy: float | None = None  # the worst 3σ of a principal moment, as a fraction of it
    liquid: Ordered[float] = EMPTY
    limits: tuple[LimitResult, ...] = ()
    modes: Ordered[ModeResult] = EMPTY
    assemblies: Ordered[MassProperties] | None = None


class Anchor(Value):
    """Where a reading entered the record, and the basic and predicted value of what it read."""

    revision: int
    entered: datetime.date
    values: tuple[float, float]
    stale: bool = False  # already then


class Comparison(Value):
    """One reading of a measurement beside its prediction."""

    measurement: str
    term: str
    unit: str
    date: datetime.date
    reference: str
    measured: float
    sigma_measured: float
    predicted: float | None
    sigma_predicted: float | None
    stale: bool  # the hardware has changed since
    item: str | None = None
    configuration: str | None = None
    frame: str | None = None
    explanation: str | None = None
    withdrawn: str | None = None
    piece: str | None = None  # of the item; the reading stands as it did when that was a part
    carried: float = 0.0  # what those changes add to the reading
    share: float = 0.0  # of the mass that flies, which it covers
    whole: bool = False  # that is enough to stand for the spacecraft
    coarse: bool = False  # too much so to confirm anything
    partial: bool = False  # the prediction lacks a part's mass
    failure: tuple[float, float] | None = None  # the residual and the joint 3σ, when it failed
    replaces: str | None = None  # a failed reading that was typed over
    repeated_by: str | None = None
    deleted: bool = False
    anchor: Anchor | None = None  # None in results from before 0.4.0

    @property
    def residual(self) -> float | None:
        return None if self.predicted is None else self.measured + self.carried - self.predicted

    @property
    def is_future(self) -> bool:
        return self.anchor is not None and self.date > self.anchor.entered

    @property
    def counts(self) -> bool:
        return bool(self.anchor) and not (self.is_future or self.withdrawn or self.repeated_by)

    @property
    def is_heavier(self) -> bool:
        return self.term == "mass" and (self.residual or 0.0) > 3 * self.sigma_measured

    @property
    def allowed(self) -> float:
        """The joint 3σ."""
        return float(3 * (self.sigma_measured**2 + (self.sigma_predicted or 0) ** 2) ** 0.5)


class Analysis(Value):
    name: str
    milestone: Milestone
    revision: int | None = None
    digest: str | None = None
    computed_by: str
    parts: int
    configurations: Ordered[ConfigurationResult]
    mission_propellant: float | None = None
    measurements: tuple[Comparison, ...] = ()
    findings: tuple[Finding, ...] = ()
    not_applied: Ordered[str] = EMPTY  # the rules that gave no finding, and why

    @property
    def heaviest(self) -> ConfigurationResult:
        """The flight configuration with the most dry mass, which stands for the whole."""
        return max(
            self.configurations.values(),
            key=lambda each: (not each.ground_equipment, round(each.dry_mass or 0.0, 9)),
        )

    @property
    def verdict(self) -> Status:
        return worst(finding.status for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        fields = self.model_dump(mode="json")
        for configuration in fields["configurations"].values():
            if configuration["assemblies"] is None:
                del configuration["assemblies"]
        return {"revision": self.revision, "verdict": self.verdict, **fields}
