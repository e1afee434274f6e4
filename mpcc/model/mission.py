"""Where the spacecraft flies, how it points, and the shapes it takes."""

import math
import re
from datetime import UTC, date, datetime, time
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    TypeAdapter,
    field_validator,
    model_validator,
)

from mpcc.errors import choices, listed
from mpcc.model import quantities as q
from mpcc.model.frozen import EMPTY, Named, Value, Vector, unit

TargetName = Literal["nadir", "zenith", "along_track", "orbit_normal", "periapsis", "sun"]
TURNS_WITH_ORBIT = ("nadir", "zenith", "along_track")
LONGEST_MISSION = 100 * q.YEAR
LagrangePoint = Literal["sun-earth L1", "sun-earth L2"]
# F10.7 and Ap. ECSS-E-ST-10-04C, as a secondary source reports it.
SOLAR_ACTIVITY = {"low": (65.0, 0.0), "moderate": (140.0, 15.0), "high": (250.0, 45.0)}


def _target(given: Any) -> Any:
    if not isinstance(given, str):
        return TypeAdapter(q.Direction).validate_python(given)
    if given not in get_args(TargetName):
        remedy = choices(given, get_args(TargetName))
        raise ValueError(f"'{given}' is no target. {remedy}, or a J2000 direction [x, y, z]")
    return given


def _moment(given: Any) -> Any:
    if isinstance(given, int | float):
        raise ValueError("a number is no date. Write it as 2028-04-10T00:00:00Z")
    return datetime.combine(given, time()) if type(given) is date else given


def _in_utc(moment: datetime) -> datetime:
    if not 1950 <= moment.year <= 2200:
        raise ValueError(f"the year {moment.year} is out of range. Give one from 1950 to 2200")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _time_of_day(given: Any) -> str:
    """As "06:00", or with seconds, so that one time is stored one way."""
    found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", str(given).strip())
    if found is None:
        raise ValueError(
            f'\'{given}\' is no time of day. Give one from "00:00" to "23:59", such as "10:30"'
        )
    hours, minutes, seconds = map(int, found.groups("0"))
    return f"{hours:02}:{minutes:02}" + f":{seconds:02}" * bool(seconds)


Target = Annotated[TargetName | Vector, PlainValidator(_target), PlainSerializer(lambda at: at)]
Epoch = Annotated[datetime, BeforeValidator(_moment), AfterValidator(_in_utc)]
TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]


def _parallel(a: Vector, b: Vector) -> bool:
    return bool(np.linalg.norm(np.cross(unit(a), unit(b))) < 1e-6)


class CentralBody(Value):
    """A body to orbit. Its place relative to the Sun is that of `near`, or is stated."""

    mu: q.GravityConstant
    """The gravitational parameter, GM."""
    radius: q.Size
    """At the equator."""
    j2: q.Number = 0.0
    """The oblateness coefficient."""
    pole: q.Direction = (0.0, 0.0, 1.0)
    """The north pole's direction, in J2000."""
    rotation_rate: q.Rate = 0.0
    """About the pole. The air turns with it."""
    air_height: q.Length = 0.0
    """The altitude above which there is no air."""
    dipole: q.PlanetDipole = 0.0
    """The magnetic dipole along the pole, as the equator's field times the radius cubed."""
    albedo: Annotated[q.NonNegative, Field(le=1)] | None = None
    """The Bond albedo, from 0 to 1. The albedo torque needs it."""
    infrared: q.Exitance | None = None
    """What each square metre emits, by day and night."""
    near: str | None = None
    """A planet whose direction and distance to the Sun it shares."""
    sun_direction: q.Direction | None = None
    """From the body to the Sun in J2000, if it is near no planet."""
    sun_distance: q.Size | None = None
    """From the body to the Sun, if it is near no planet."""

    @model_validator(mode="after")
    def _sun_is_stated_once(self) -> Self:
        if (self.sun_direction is None) != (self.sun_distance is None):
            raise ValueError("sun_direction and sun_distance go together. Give both")
        if self.near and self.sun_direction:
            raise ValueError("near and sun_direction both place the Sun. Keep one")
        return self


class Dispersion(Value):
    altitude: q.Length | None = None
    """How far the altitude may be off, either way."""
    periapsis_altitude: q.Length | None = None
    """How far the lowest point may be off, either way."""
    apoapsis_altitude: q.Length | None = None
    """How far the highest point may be off, either way."""
    inclination: q.Cone | None = None
    """How far the inclination may be off, either way."""


class Orbit(Value):
    body: str = "earth"
    """What it goes round."""
    altitude: q.Coordinate | None = None
    """Of a circular orbit, above the equatorial radius."""
    periapsis_altitude: q.Coordinate | None = None
    """The lowest point of an eccentric orbit, in place of altitude."""
    apoapsis_altitude: q.Coordinate | None = None
    """The highest point of an eccentric orbit."""
    tle: tuple[str, str] | None = None
    """A two-line element set, in place of the altitudes, angles and epoch."""
    at: LagrangePoint | None = None
    """A Lagrange point, in place of the body and the elements."""
    local_time: TimeOfDay | None = None
    """Of the ascending node, as 10:30. It makes the orbit Sun-synchronous."""
    inclination: q.Angle | None = None
    """To the J2000 equator at Earth, else to the body's own. Not with local_time."""
    raan: q.Angle | None = None
    """The right ascension of the ascending node; zero if not given."""
    argument_of_periapsis: q.Angle | None = None
    """From the ascending node; zero if not given."""
    epoch: Epoch | None = None
    """When it starts, at periapsis, in UTC."""
    duration: q.Duration = q.YEAR
    """How long it is flown."""
    dispersion: Dispersion | None = None
    """How far the real orbit may be from this one."""
    air_density: q.Density | None = None
    """In place of the air model: constant or, with scale_height, at periapsis."""
    scale_height: q.Size | None = None
    """The rise over which that density falls by a factor e."""

    @property
    def primary(self) -> str:
        """The body that it goes round."""
        return "sun" if self.at else self.body

    @field_validator("tle", mode="before")
    @classmethod
    def _two_lines(cls, given: Any) -> Any:
        lines = given.strip().splitlines() if isinstance(given, str) else given
        if isinstance(lines, list) and len(lines) in (2, 3):
            return [str(line).strip() for line in lines[-2:]]
        return lines

    @field_validator("altitude", "periapsis_altitude", "apoapsis_altitude")
    @classmethod
    def _above_ground(cls, altitude: float | None) -> float | None:
        if altitude is not None and altitude <= 0:
            raise ValueError(
                f"at {altitude / 1000:g} km the orbit passes through the central body. Give an "
                "altitude above its equatorial radius"
            )
        return altitude

    @field_validator("inclination")
    @classmethod
    def _half_turn(cls, angle: float | None) -> float | None:
        if angle is not None and not 0 <= angle <= math.pi:
            raise ValueError(f"{math.degrees(angle):g} deg is out of range. Give 0 to 180 deg")
        return angle

    @field_validator("duration")
    @classmethod
    def _within_a_century(cls, duration: float) -> float:
        if duration > LONGEST_MISSION:
            raise ValueError("the duration is too long. Give at most 100 year")
        return duration

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        low, high = self.periapsis_altitude, self.apoapsis_altitude
        ways = [self.altitude, low or high, self.tle, self.at]
        if sum(way is not None for way in ways) != 1 or (low is None) != (high is None):
            raise ValueError(
                "the orbit's size must be given one way. Give altitude, or periapsis_altitude "
                "with apoapsis_altitude, or tle, or at"
            )
        if low and high and low > high:
            raise ValueError("periapsis_altitude is above apoapsis_altitude. Swap them")
        elements = (self.inclination, self.raan, self.argument_of_periapsis, self.epoch)
        if self.tle and (self.body != "earth" or any(value is not None for value in elements)):
            raise ValueError("a tle fixes the body, angles and epoch. Remove those keys")
        return self

    @model_validator(mode="after")
    def _nothing_is_fixed_twice(self) -> Self:
        given = self.model_dump(exclude_defaults=True)
        if self.at and (extra := [key for key in given if key not in ("at", "epoch", "duration")]):
            raise ValueError(
                f"an orbit at {self.at} takes only epoch and duration. Remove {listed(extra)}"
            )
        if self.local_time and (extra := [k for k in ("inclination", "raan", "tle") if k in given]):
            raise ValueError(
                "local_time fixes the inclination and the node of a Sun-synchronous orbit. "
                f"Remove either it or {listed(extra)}"
            )
        return self


class Aim(Value):
    axis: q.Direction
    """A direction in spacecraft axes."""
    at: Target
    """What that axis is aimed at: a target, or a J2000 direction."""


class Track(Value):
    face: q.Direction
    """The direction to be aimed, in the hinged frame's axes."""
    at: Target
    """What it follows: a target, or a J2000 direction."""


class Mode(Value):
    orbit: str
    """Where it is flown."""
    control: Literal["three_axis", "spin", "dual_spin", "passive"] = "three_axis"
    """How the attitude is kept."""
    point: Aim | None = None
    """The aim that is held exactly, or the spin axis. With none, the worst attitude is taken."""
    then: Aim | None = None
    """A second aim, met as nearly as may be. With none, the worst turn is taken."""
    error: q.Cone | None = None
    """The most that the attitude may be off."""
    track: Named[Track] = EMPTY
    """Hinged frames that follow a target, as a solar wing does."""
    share: q.Fraction | None = None
    """The part of the orbit's duration that is spent in this mode, for propellant."""
    hold: Literal["orbit", "inertial"] | None = None
    """What an attitude that is left open is held against; by default either."""
    actuators: Literal["wheels", "gyros", "thrusters", "magnetorquers"] | None = None
    """What holds the attitude; by default the first fitted of wheels, gyros and thrusters."""
    burns: tuple[str, ...] = ()
    """The burns that are fired in this mode."""
    slews: tuple[str, ...] = ()
    """The slews that are flown in this mode."""
    spin_rate: q.Rate | None = None
    """Of a spinner, or of a dual-spinner's rotor."""
    rotor: str | None = None
    """The frame that spins, on a dual-spinner."""
    damper: Literal["despun", "rotor", "both"] | None = None
    """The side of a dual-spinner that dissipates energy."""
    damping: q.Momentum | None = None
    """A passive mode's damping torque for each rad/s relative to the orbit."""
    correction_every: q.Duration | None = None
    """The time between corrections of a spin axis or a momentum bias."""
    max_drift: q.Cone | None = None
    """How far that axis may drift between corrections."""
    max_ripple: q.Fraction | None = None
    """How much the spin rate may vary."""

    @property
    def spins(self) -> bool:
        return self.control in ("spin", "dual_spin")

    @property
    def attitude_is_given(self) -> bool:
        return self.then is not None or self.control == "spin"

    @field_validator("error")
    @classmethod
    def _at_most_half_a_turn(cls, error: float | None) -> float | None:
        if error is not None and error > math.pi:
            raise ValueError("the error is over 180 deg. Omit point if the attitude is unknown")
        return error

    @model_validator(mode="after")
    def _pointing_fixes_an_attitude(self) -> Self:
        if self.then is None:
            return self
        if self.point is None:
            raise ValueError("then has no point to follow. Give point first")
        if _parallel(self.point.axis, self.then.axis):
            raise ValueError("point.axis and then.axis are parallel. Choose another then.axis")
        a, b = self.point.at, self.then.at
        if isinstance(a, str) or isinstance(b, str):
            parallel = a == b or {a, b} == {"nadir", "zenith"}
        else:
            parallel = _parallel(a, b)
        if parallel:
            raise ValueError("point.at and then.at are always parallel. Choose another then.at")
        return self

    @model_validator(mode="after")
    def _hold_agrees_with_the_targets(self) -> Self:
        targets = [aim.at for aim in (self.point, self.then) if aim and aim.at != "orbit_normal"]
        for at in targets if self.hold else ():
            if (at in TURNS_WITH_ORBIT) != (self.hold == "orbit"):
                raise ValueError(
                    f'hold = "{self.hold}" cannot keep an axis at {at}. Remove hold, or aim '
                    "at another target"
                )
        if self.hold == "inertial" and self.control == "passive":
            raise ValueError("a passive attitude turns with the orbit. Remove hold")
        return self

    @model_validator(mode="after")
    def _spin_is_whole(self) -> Self:
        if self.spins and not self.spin_rate:
            raise ValueError('a spinning mode needs its rate. Add spin_rate, such as "12 rpm"')
        if self.spins and self.point is None:
            raise ValueError("a spinning mode needs its axis. Add point; point.axis is spun about")
        if (self.control == "dual_spin") != (self.rotor is not None):
            raise ValueError('rotor and control = "dual_spin" go together. Give both or neither')
        spin_keys = [self.spin_rate, self.max_ripple, self.damper]
        if self.control == "passive":  # a three-axis mode's bias drifts too
            spin_keys += [self.correction_every, self.max_drift]
        if not self.spins and any(value is not None for value in spin_keys):
            raise ValueError(
                f"a {self.control} mode has keys that belong to a spinner. Set control to spin or "
                "dual_spin, or remove them"
            )
        if self.damping and self.control != "passive":
            raise ValueError("damping belongs to a passive mode. Set control, or remove it")
        if self.control == "spin" and self.track:
            raise ValueError("a single spinning body cannot track. Use dual_spin, or remove track")
        return self


class Environment(Value):
    residual_dipole: q.DipoleVector | None = None
    """The spacecraft's own magnetic dipole, in spacecraft axes."""
    magnetic_model: Literal["igrf", "dipole"] = "igrf"
    """Earth's field: the full IGRF, or its dipole alone."""
    solar_activity: Literal["low", "moderate", "high"] | None = None
    """Sets the air's density, as F10.7 and Ap of 65 and 0, 140 and 15, or 250 and 45."""
    f107: q.Positive | None = None
    """The solar flux index F10.7, in place of solar_activity."""
    ap: q.NonNegative | None = None
    """The geomagnetic index Ap, with f107."""
    air_density: q.Density | None = None
    """A constant density, in place of the air model."""
    albedo: StrictBool = False
    """Whether to add the torque of the planet's reflected light and infrared."""

    @property
    def indices(self) -> tuple[float | None, float | None]:
        """F10.7 and Ap, whichever way they are given."""
        return SOLAR_ACTIVITY[self.solar_activity] if self.solar_activity else (self.f107, self.ap)

    @model_validator(mode="after")
    def _within_the_air_model(self) -> Self:
        if self.solar_activity and (self.f107, self.ap) != (None, None):
            raise ValueError("solar_activity stands for f107 and ap. Remove either it or them")
        if self.solar_activity and self.air_density is not None:
            raise ValueError(
                "air_density replaces the model that solar_activity sets. Remove one, or put "
                "air_density in the orbits that it is for"
            )
        if self.f107 is not None and not 50 <= self.f107 <= 400:
            raise ValueError(f"f107 = {self.f107:g} is out of range. Give 50 to 400")
        if self.ap is not None and self.ap > 400:
            raise ValueError(f"ap = {self.ap:g} is out of range. Give 0 to 400")
        return self


class Configuration(Value):
    extends: str | None = None
    """The configuration that this one starts from."""
    states: Named[q.JointState] = EMPTY
    """Each joint's named state or value. Every joint needs one, here or inherited."""
    fill: Named[q.Fill] = EMPTY
    """Each tank's content, as a mass or a share of its volume. Every tank needs one."""
    sigma_fill: Named[q.Fill] = EMPTY
    """1σ of each tank's content."""
    without: tuple[str, ...] = ()
    """The parts or assemblies that are jettisoned or not yet fitted."""
    sweep: tuple[str, ...] | None = None
    """The joints that may stand anywhere in their range."""
    stowed_booms: tuple[str, ...] | None = None
    """The booms that are not deployed."""
    modes: tuple[str, ...] | None = None
    """The modes that are flown in this shape."""
    ground: bool | None = None
    """Whether it is a test set-up that never flies. This is not inherited."""

    def on_top_of(self, base: "Configuration") -> "Configuration":
        return Configuration(
            states={**base.states, **self.states},
            fill={**base.fill, **self.fill},
            sigma_fill={**base.sigma_fill, **self.sigma_fill},
            without=tuple(dict.fromkeys(base.without + self.without)),
            sweep=base.sweep if self.sweep is None else self.sweep,
            stowed_booms=base.stowed_booms if self.stowed_booms is None else self.stowed_booms,
            modes=base.modes if self.modes is None else self.modes,
        )
