"""What the design is held against: limits, measurements and mitigation studies."""

import datetime
import math
import statistics
from typing import Generic, Literal, Self, TypeVar

from pydantic import field_validator, model_validator

from mpcc.model import quantities as q
from mpcc.model.frozen import Value
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import INERTIA, POSITION, PRODUCTS

# The ten mass properties, in the order of every ten-vector and covariance that is reported.
TERMS = ("mass", *POSITION, *INERTIA)
TERM_UNITS = dict(zip(TERMS, ["kg"] + ["m"] * 3 + ["kg m^2"] * 6, strict=True))
ProductSign = Literal["tensor", "integral"]
NO_SIGN = (
    'products of inertia are given with no sign convention. Add products = "tensor" (ixy is '
    '−∫xy dm) or products = "integral" (+∫xy dm)'
)

# CubeSat Design Specification rev. 14, 2.2.10 and 2.2.11: the typical most mass in kg, then how far
# the centre of mass may lie from the geometric centre along x, y and z, in m.
CubeSat = Literal["1U", "1.5U", "2U", "3U", "6U", "12U"]
CUBESATS = {
    "1U": (2.0, 0.02, 0.02, 0.02),
    "1.5U": (3.0, 0.02, 0.02, 0.03),
    "2U": (4.0, 0.02, 0.02, 0.045),
    "3U": (6.0, 0.02, 0.02, 0.07),
    "6U": (12.0, 0.045, 0.02, 0.07),
    "12U": (24.0, 0.045, 0.045, 0.07),
}

T = TypeVar("T", bound=float)


class Bounds(Value, Generic[T]):
    min: T | None = None
    """The least that is allowed."""
    max: T | None = None
    """The most that is allowed."""

    @model_validator(mode="after")
    def _leave_room(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("the bound is empty. Give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max. Swap them")
        return self


class Limit(Value):
    configuration: str
    """The configuration that is bounded."""
    cubesat: CubeSat | None = None
    """Takes the bounds on mass and centre from the CubeSat Design Specification."""
    center: q.Position | None = None
    """The CubeSat's geometric centre, in spacecraft axes."""
    mass: Bounds[q.Mass] | None = None
    """Bounds on the whole mass."""
    x: Bounds[q.Coordinate] | None = None
    """Bounds on the centre of mass along x, from the spacecraft's origin."""
    y: Bounds[q.Coordinate] | None = None
    """Bounds on the centre of mass along y."""
    z: Bounds[q.Coordinate] | None = None
    """Bounds on the centre of mass along z."""
    ixx: Bounds[q.Moment] | None = None
    """Bounds on the moment of inertia about x, through the centre of mass."""
    iyy: Bounds[q.Moment] | None = None
    """Bounds on the moment of inertia about y."""
    izz: Bounds[q.Moment] | None = None
    """Bounds on the moment of inertia about z."""
    ixy: Bounds[q.Product] | None = None
    """Bounds on the product of inertia in x and y."""
    ixz: Bounds[q.Product] | None = None
    """Bounds on the product of inertia in x and z."""
    iyz: Bounds[q.Product] | None = None
    """Bounds on the product of inertia in y and z."""
    products: ProductSign | None = None
    """The products' sign: tensor is −∫xy dm, and integral is +∫xy dm."""

    def bounds(self) -> dict[str, Bounds[float]]:
        """Of each term that is limited, whether by its own key or by `cubesat`."""
        standard = self._of_cubesat()
        found = {term: standard.get(term) or getattr(self, term) for term in TERMS}
        return {term: bound for term, bound in found.items() if bound}

    def _of_cubesat(self) -> dict[str, Bounds[float]]:
        """A stated mass replaces the typical one. The centre's bounds can only be narrowed."""
        if self.cubesat is None or self.center is None:
            return {}
        typical, *reaches = CUBESATS[self.cubesat]
        least, most = (self.mass.min, self.mass.max) if self.mass else (None, None)
        ends = {"mass": (least, typical if most is None else most)}
        for term, middle, reach in zip(POSITION, self.center, reaches, strict=True):
            low, high = round(middle - reach, 12), round(middle + reach, 12)
            if stated := getattr(self, term):
                low = low if stated.min is None else max(low, stated.min)
                high = high if stated.max is None else min(high, stated.max)
            ends[term] = low, high
        for term, (bottom, top) in ends.items():
            if bottom is not None and bottom > top:
                raise ValueError(
                    f"the bound on {term} leaves no room within that of a {self.cubesat}. "
                    f"Change it, or {'give its max' if term == 'mass' else 'check center'}"
                )
        return {term: Bounds[float](min=bottom, max=top) for term, (bottom, top) in ends.items()}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.cubesat and self.center is None:
            raise ValueError(
                "a CubeSat's centre of mass is bounded about its geometric centre. Add that, in "
                'spacecraft axes, as center = "[0, 0, 170.25] mm"'
            )
        if self.center and not self.cubesat:
            raise ValueError('center belongs to a CubeSat. Add cubesat = "3U", or remove it')
        bounds = self.bounds()
        if not bounds:
            raise ValueError('nothing is limited. Add a bound such as mass = { max = "450 kg" }')
        for term in set(PRODUCTS) & set(bounds):
            low, high = bounds[term].min, bounds[term].max
            if self.products is None and (low is None or -low != high):
                raise ValueError(NO_SIGN)
        return self


class Pendulum(Value):
    """Raw torsion-pendulum periods, calibrated by the wire's stiffness or by a reference body."""

    axis: q.Direction
    """The direction of the wire."""
    through: q.Position | None = None
    """A point on that axis; by default the centre of mass."""
    periods: q.Durations
    """Each period that was timed with the item on the table."""
    sigma_period: q.Duration
    """1σ of one timing."""
    tare_period: q.Duration | None = None
    """The period of the empty table."""
    stiffness: q.TorsionStiffness | None = None
    """The wire's torsional stiffness, if it is calibrated that way."""
    reference_inertia: q.Moment | None = None
    """The moment of a reference body, in place of the stiffness."""
    reference_period: q.Duration | None = None
    """The period with that body alone on the table."""
    sigma_calibration: q.Fraction
    """1σ of the stiffness or of the reference body's moment."""

    def moment(self) -> tuple[float, float]:
        """The moment of inertia and its sigma. NASA SP-8024, 2.8.2."""
        period, tare = statistics.fmean(self.periods), self.tare_period or 0.0
        scatter = statistics.stdev(self.periods) if len(self.periods) > 1 else 0.0
        sigma_mean = max(self.sigma_period, scatter) / math.sqrt(len(self.periods))
        if self.reference_inertia and self.reference_period:
            reference = self.reference_period
            span = reference**2 - tare**2
            scale = self.reference_inertia / span
            moment = scale * (period**2 - reference**2)
            other_slopes = [2 * reference * (scale + moment / span), 2 * tare * moment / span]
        else:
            scale = (self.stiffness or 0.0) / (2 * math.pi) ** 2
            moment = scale * (period**2 - tare**2)
            other_slopes = [2 * scale * tare]
        return moment, math.hypot(
            2 * scale * period * sigma_mean,
            moment * self.sigma_calibration,
            *(slope * self.sigma_period for slope in other_slopes),
        )

    @model_validator(mode="after")
    def _has_one_calibration(self) -> Self:
        by_reference = [bool(self.reference_inertia), bool(self.reference_period)]
        if by_reference != [not self.stiffness] * 2:
            raise ValueError(
                "the pendulum needs one calibration. Give stiffness, or reference_inertia with "
                "reference_period"
            )
        rising = [p for p in (self.tare_period, self.reference_period, min(self.periods)) if p]
        if sorted(set(rising)) != rising:
            raise ValueError(
                "adding a body must lengthen the period. Check that tare_period < "
                "reference_period < periods"
            )
        return self


class Measurement(Value):
    """Of one part or an assembly (`item`), or else of a whole `configuration`."""

    item: str | None = None
    """The assembly (dry), or one copy of the part, that was measured."""
    configuration: str | None = None
    """The configuration that was measured whole, or that the item stood in."""
    frame: str = ROOT_FRAME
    """The axes of the readings."""
    date: datetime.date
    """The day of the measurement."""
    reference: str
    """The report that records it."""
    mass: q.Mass | None = None
    """The mass that was read."""
    x: q.Coordinate | None = None
    """The centre of mass along x."""
    y: q.Coordinate | None = None
    """The centre of mass along y."""
    z: q.Coordinate | None = None
    """The centre of mass along z."""
    ixx: q.Moment | None = None
    """The moment of inertia about x, through the centre of mass."""
    iyy: q.Moment | None = None
    """The moment of inertia about y."""
    izz: q.Moment | None = None
    """The moment of inertia about z."""
    ixy: q.Product | None = None
    """The product of inertia in x and y."""
    ixz: q.Product | None = None
    """The product of inertia in x and z."""
    iyz: q.Product | None = None
    """The product of inertia in y and z."""
    products: ProductSign | None = None
    """The products' sign: tensor is −∫xy dm, and integral is +∫xy dm."""
    sigma_mass: q.Mass | None = None
    """1σ of the mass."""
    sigma_position: q.Length | None = None
    """1σ of each coordinate."""
    sigma_inertia: q.Moment | None = None
    """1σ of each moment and product."""
    pendulum: Pendulum | None = None
    """Raw periods of a torsion pendulum, from which a moment is worked out."""
    explanation: str | None = None
    """How the parts were corrected to describe what was measured."""
    withdrawn: str | None = None
    """Why the reading is not to be believed."""
    piece: str | None = None
    """Set by a merge or a split: what was measured, where that is now only a piece of the item."""

    @field_validator("explanation", "withdrawn")
    @classmethod
    def _gives_a_reason(cls, words: str | None) -> str | None:
        if words is not None and not words.strip():
            raise ValueError("it gives no reason. Say why, or remove the key")
        return words

    def readings(self) -> dict[str, tuple[float, float]]:
        """Value and sigma of each term that was read directly."""
        return {
            term: (value, getattr(self, _sigma_key(term)))
            for term in TERMS
            if (value := getattr(self, term)) is not None
        }

    @property
    def has_moment(self) -> bool:
        return any(value is not None for value in (self.pendulum, self.ixx, self.iyy, self.izz))

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        readings = self.readings()
        if self.item is None and self.configuration is None:
            raise ValueError("it does not say what was measured. Add item or configuration")
        if not readings and self.pendulum is None:
            raise ValueError("it holds no reading. Add mass, x, y, z, an inertia term or pendulum")
        for term, (_, sigma) in readings.items():
            if not sigma:
                raise ValueError(f"{term} has no uncertainty. Add {_sigma_key(term)}, above zero")
        if self.products is None and any(getattr(self, term) for term in PRODUCTS):
            raise ValueError(NO_SIGN)
        return self


def _sigma_key(term: str) -> str:
    if term == "mass":
        return "sigma_mass"
    return "sigma_position" if term in POSITION else "sigma_inertia"


class Study(Value):
    """A recorded look at the three ways to lessen gravity torque. NASA SP-8024, 3.3."""

    mode: str
    """The mode that was studied."""
    configuration: str | None = None
    """The configuration that was studied, if only one."""
    date: datetime.date | None = None
    """The day of the study."""
    reference: str | None = None
    """The report that records it."""
    altitude: str | None = None
    """What another altitude would do."""
    reorientation: str | None = None
    """What another attitude would do."""
    redistribution: str | None = None
    """What moving or adding mass would do."""
    conclusion: str | None = None
    """What was decided."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.altitude or self.reorientation or self.redistribution):
            raise ValueError(
                "the study records nothing. Say what was found under altitude, reorientation or "
                "redistribution"
            )
        return self
