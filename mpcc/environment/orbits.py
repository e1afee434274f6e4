"""Kepler orbits whose node and periapsis drift with J2.

Orbit axes are: towards periapsis, 90° ahead of it, and the orbit normal. At a Lagrange point, where
the date fixes the place in the orbit, they and the anomalies count from the place at the epoch.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from functools import cached_property, lru_cache
from itertools import product

import erfa
import numpy as np

from mpcc.environment.bodies import BUILT_IN, central_body
from mpcc.environment.sun import AU, WITH_EPHEMERIS, mean_sun, yearly_rate
from mpcc.model.frozen import Floats, unit
from mpcc.model.mission import CentralBody, Dispersion, LagrangePoint, Orbit
from mpcc.model.quantities import DAY, HOUR, YEAR
from mpcc.model.spacecraft import Settings

J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
J2000_JULIAN = 2451545.0
# Stands in where an orbit gives none; whatever depends on the date is then reported as open.
PLACEHOLDER_EPOCH = datetime(2027, 1, 1, tzinfo=UTC)
_KEPLER_STEPS = 30  # enough for the last digit at an eccentricity of 0.999999
# The mean orbit of the Earth–Moon barycentre, in the J2000 ecliptic. JPL's approximate elements.
_EARTH_ECCENTRICITY, _OBLIQUITY = 0.01671123, math.radians(23.43928)
_PERIHELION, _PERIHELION_RATE = math.radians(102.93768), math.radians(0.32327) / (100 * YEAR)
_EARTH_LONGITUDE = math.radians(100.46457)  # mean, at J2000


class ImpossibleOrbit(ValueError):
    """Its arguments are the key at fault, the cause and the remedy."""


def about_z(angle: Floats) -> Floats:
    matrix: Floats = erfa.rz(-angle, np.eye(3))
    return matrix


@dataclass(frozen=True)
class Elements:
    body_name: str
    body: CentralBody
    periapsis: float  # radii
    apoapsis: float
    inclination: float
    raan: float
    argument: float
    epoch: float  # of a periapsis, in seconds from J2000
    duration: float
    # Kept as they are under dispersion: the orbit's plane is taken to be maintained.
    raan_rate: float = 0.0
    argument_rate: float = 0.0
    of_date: bool = False  # the angles are to Earth's equator and equinox at the epoch, as a TLE's
    start: float = 0.0  # the true anomaly at the epoch, from which `argument` and anomalies count
    tide: float = 1.0  # the gravity gradient, over that of `body` alone

    @property
    def eccentricity(self) -> float:
        return (self.apoapsis - self.periapsis) / (self.apoapsis + self.periapsis)

    @property
    def semi_latus(self) -> float:
        return self.periapsis * (1 + self.eccentricity)

    @property
    def mean_motion(self) -> float:
        return math.sqrt(self.body.mu / ((self.periapsis + self.apoapsis) / 2) ** 3)

    @property
    def period(self) -> float:
        return 2 * math.pi / self.mean_motion

    @property
    def tidal_mu(self) -> float:
        """Over R³, it gives the gravity gradient."""
        return self.body.mu * self.tide

    @property
    def peak_gradient(self) -> float:
        """μ/R³ at periapsis."""
        return self.tidal_mu / self.periapsis**3

    @property
    def mean_gradient(self) -> float:
        """μ/R³ over the time of an orbit."""
        return float(
            self.tidal_mu / (self.semi_latus * (self.periapsis + self.apoapsis) / 2) ** 1.5
        )

    def radius(self, anomaly: Floats) -> Floats:
        return self.semi_latus / (1 + self.eccentricity * np.cos(anomaly + self.start))

    def anomaly_rate(self, anomaly: Floats) -> Floats:
        return math.sqrt(self.body.mu * self.semi_latus) / self.radius(anomaly) ** 2

    def anomaly_acceleration(self, anomaly: Floats) -> Floats:
        sine = np.sin(anomaly + self.start)
        return -2 * self.body.mu * self.eccentricity * sine / self.radius(anomaly) ** 3

    def speeds(self, anomaly: Floats) -> tuple[Floats, Floats]:
        """Outward, and along the local horizontal."""
        scale, e = math.sqrt(self.body.mu / self.semi_latus), self.eccentricity
        true = anomaly + self.start
        return scale * e * np.sin(true), scale * (1 + e * np.cos(true))

    def _mean_anomaly(self, true: Floats) -> Floats:
        e = self.eccentricity
        eccentric = stretched(true, math.sqrt((1 - e) / (1 + e)))
        return eccentric - e * np.sin(eccentric)

    @cached_property
    def _mean_start(self) -> float:
        return float(self._mean_anomaly(np.array(self.start)))

    def time(self, anomaly: Floats) -> Floats:
        """Seconds from periapsis to a true anomaly, which may run over many turns."""
        return (self._mean_anomaly(anomaly + self.start) - self._mean_start) / self.mean_motion

    def anomaly(self, time: Floats) -> Floats:
        """The inverse of `time`, by Newton's method from Danby's start, which always converges."""
        e, mean = self.eccentricity, self.mean_motion * time + self._mean_start
        eccentric = mean + 0.85 * e * np.sign(np.sin(mean))
        for _ in range(_KEPLER_STEPS):
            step = (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
            eccentric -= step
            if np.abs(step).max() < 1e-9:
                break
        return stretched(eccentric, math.sqrt((1 + e) / (1 - e))) - self.start

    def steps_through(self, scale_height: float) -> float:
        """Steps an orbit, if each is one σ of the pass through air of this scale height.

        Near periapsis the density is a bell in the anomaly, with σ² = H (1 + e) / (e r).
        """
        e = self.eccentricity
        return 2 * math.pi * math.sqrt(e * self.periapsis / (scale_height * (1 + e)))

    def date(self, elapsed: float) -> datetime:
        return J2000 + timedelta(seconds=round(self.epoch + elapsed))

    def to_equator(self, elapsed: Floats) -> Floats:
        """(n, 3, 3) rotations from orbit axes to the body's equatorial ones."""
        tilt: Floats = erfa.rx(-self.inclination, np.eye(3))
        node = about_z(self.raan + self.raan_rate * elapsed)
        return node @ tilt @ about_z(self.argument + self.argument_rate * elapsed)

    @property
    def equator_to_j2000(self) -> Floats:
        """A body's x axis is where its equator rises through the J2000 equator."""
        if self.of_date:
            precession: Floats = erfa.pmat76(J2000_JULIAN, self.epoch / DAY)
            return precession.T
        pole = unit(self.body.pole)
        node = unit((-pole[1], pole[0], 0.0)) if pole[:2].any() else np.eye(3)[0]
        return np.column_stack([node, np.cross(pole, node), pole])

    def to_j2000(self, elapsed: Floats) -> Floats:
        return self.equator_to_j2000 @ self.to_equator(elapsed)


def stretched(angle: Floats, factor: float) -> Floats:
    """The angle whose half has `factor` times the tangent, continuous over any number of turns."""
    k = (factor - 1) / (factor + 1)
    result: Floats = angle + 2 * np.arctan2(k * np.sin(angle), 1 - k * np.cos(angle))
    return result


def zenith(anomaly: Floats) -> Floats:
    return np.array([np.cos(anomaly), np.sin(anomaly), 0 * anomaly])


def crowding(eccentricity: float) -> float:
    """How many more samples `anomaly_grid` takes than a circle does."""
    return float(((1 + eccentricity) / (1 - eccentricity)) ** 0.25)


def anomaly_grid(eccentricity: float, samples: int, turns: int = 1) -> tuple[Floats, Floats]:
    """True anomalies over whole turns, both ends included, and the anomaly that each step spans.

    The steps are even in an anomaly halfway between the true and the eccentric, which resolves
    both the quick pass at periapsis and the long wait at apoapsis. There are as many as it takes
    to be 360°/`samples` apart at periapsis.
    """
    factor = crowding(eccentricity)
    steps = 8 * round(samples * factor / 8)
    even = np.linspace(0, 2 * np.pi * turns, steps * turns + 1)
    slope = factor / (np.cos(even / 2) ** 2 + (factor * np.sin(even / 2)) ** 2)
    return stretched(even, factor), slope * 2 * np.pi / steps


def _from_tle(lines: tuple[str, str], body: CentralBody, duration: float) -> Elements:
    """The mean elements, with SGP4's own drift about the pole of date."""
    from sgp4.api import Satrec
    from sgp4.earth_gravity import wgs72
    from sgp4.io import twoline2rv, verify_checksum

    try:
        verify_checksum(*lines)
        twoline2rv(*lines, wgs72)  # the compiled reader checks nothing
        tle = Satrec.twoline2rv(*lines)
        if tle.error or not tle.mdot:
            raise ValueError("its elements are out of range")
    except (ValueError, ZeroDivisionError) as error:
        cause = f"the TLE cannot be read ({str(error).splitlines()[0].rstrip(':.')})"
        raise ImpossibleOrbit("tle", cause, "Paste both lines unchanged") from None
    size = tle.a * tle.radiusearthkm * 1e3
    days = tle.jdsatepoch - J2000_JULIAN + tle.jdsatepochF
    since_periapsis = tle.mo / tle.mdot * 60
    radii = size * (1 - tle.ecco), size * (1 + tle.ecco)
    angles = tle.inclo, tle.nodeo, tle.argpo
    epoch, rates = days * DAY - since_periapsis, (tle.nodedot / 60, tle.argpdot / 60)
    return Elements("earth", body, *radii, *angles, epoch, duration, *rates, of_date=True)


def _at_lagrange_point(point: LagrangePoint, epoch: float, duration: float) -> Elements:
    """Earth's orbit round the Sun, a hundredth larger or smaller but with the same period."""
    sun, earth, e = BUILT_IN["sun"], BUILT_IN["earth"], _EARTH_ECCENTRICITY
    planet, rate = earth.mu + BUILT_IN["moon"].mu, yearly_rate(earth)
    hill = (planet / (3 * sun.mu)) ** (1 / 3) * (1 if point == "sun-earth L2" else -1)
    beyond = hill * (1 + hill / 3 - hill**2 / 9)  # of Earth, in its distances from the Sun
    size, perihelion = AU * (1 + beyond), _PERIHELION + _PERIHELION_RATE * epoch
    # Sun and Earth pull along one line: together they are a heavier Sun, and their gradients add.
    both = CentralBody(mu=rate**2 * size**3, radius=sun.radius, near="sun")
    tide = (sun.mu / size**3 + planet / abs(AU * beyond) ** 3) / rate**2
    radii = size * (1 - e), size * (1 + e)
    orbit = Elements("sun", both, *radii, _OBLIQUITY, 0.0, perihelion, epoch, duration, tide=tide)
    since_perihelion = (epoch + (_EARTH_LONGITUDE - perihelion) / rate) % orbit.period
    start = float(orbit.anomaly(np.array([since_perihelion]))[0])
    return replace(orbit, argument=perihelion + start, start=start)


def _sun_synchronous(orbit: Elements, local_time: str, regression: float) -> Elements:
    """With the node at that mean solar time, and inclined so that J2 keeps it there.

    The node turns at −`regression` cos i, about the pole of date.
    """
    body, name = orbit.body, orbit.body_name
    remedy = "give inclination and raan in place of local_time"
    if body.near not in WITH_EPHEMERIS:
        cause = f"there is no ephemeris of the Sun as seen from {name}, for the node to follow"
        raise ImpossibleOrbit("local_time", cause, f"Use a [bodies] entry with near, or {remedy}")
    if not body.j2:
        cause = f"{name} has no J2 to turn the node with the Sun"
        raise ImpossibleOrbit("local_time", cause, f"Give the body its j2, or {remedy}")
    orbit = replace(orbit, of_date=name == "earth")
    ascension, rate = mean_sun(body, orbit.equator_to_j2000, orbit.epoch)
    if abs(rate) > abs(regression):
        highest = body.radius * (
            abs(1.5 * body.j2 * math.sqrt(body.mu / body.radius**3) / rate) ** (2 / 7) - 1
        )
        cause = f"J2 turns the node at only {abs(regression / rate):.1%} of the Sun's rate, at most"
        if highest > 0:
            remedy = f"lower the orbit (if circular, below {highest // 1e3:,.0f} km), or {remedy}"
        raise ImpossibleOrbit("local_time", cause, remedy[0].upper() + remedy[1:])
    clock = time.fromisoformat(local_time)
    after_noon = (clock.hour - 12) * HOUR + clock.minute * 60 + clock.second
    # Later hours lie the way that the body turns.
    raan = ascension + 2 * math.pi * after_noon / DAY * (-1 if body.rotation_rate < 0 else 1)
    return replace(orbit, inclination=math.acos(-rate / regression), raan=raan % (2 * math.pi))


def elements(settings: Settings, orbit: Orbit) -> Elements:
    """Raises ImpossibleOrbit."""
    body = central_body(settings, orbit.body)
    epoch = ((orbit.epoch or PLACEHOLDER_EPOCH) - J2000).total_seconds()
    if orbit.tle:
        return _from_tle(orbit.tle, body, orbit.duration)
    if orbit.at:
        return _at_lagrange_point(orbit.at, epoch, orbit.duration)
    fixed = Elements(
        orbit.body,
        body,
        body.radius + (orbit.altitude or orbit.periapsis_altitude or 0.0),
        body.radius + (orbit.altitude or orbit.apoapsis_altitude or 0.0),
        orbit.inclination or 0.0,
        orbit.raan or 0.0,
        orbit.argument_of_periapsis or 0.0,
        epoch,
        orbit.duration,
    )
    rate = 1.5 * body.j2 * fixed.mean_motion * (body.radius / fixed.semi_latus) ** 2
    if orbit.local_time:
        fixed = _sun_synchronous(fixed, orbit.local_time, rate)
    cosine = math.cos(fixed.inclination)
    return replace(fixed, raan_rate=-rate * cosine, argument_rate=rate * (5 * cosine**2 - 1) / 2)


def displaced(nominal: Elements, dispersion: Dispersion, shares: Sequence[float]) -> Elements:
    """Moved by these shares, from -1 to 1, of the dispersion in inclination and at each apsis."""
    tilt, at_low, at_high = shares
    low = dispersion.periapsis_altitude or dispersion.altitude or 0.0
    high = dispersion.apoapsis_altitude or dispersion.altitude or 0.0
    radii = nominal.periapsis + at_low * low, nominal.apoapsis + at_high * high
    inclination = nominal.inclination + tilt * (dispersion.inclination or 0.0)
    return replace(nominal, periapsis=min(radii), apoapsis=max(radii), inclination=inclination)


@lru_cache(maxsize=32)
def dispersed(nominal: Elements, dispersion: Dispersion | None) -> tuple[Elements, ...]:
    """The nominal orbit, then each corner of its dispersion, the lowest first."""
    if dispersion is None:
        return (nominal,)
    corners = (displaced(nominal, dispersion, each) for each in product((-1, 1), repeat=3))
    return tuple(dict.fromkeys([nominal, *corners]))
