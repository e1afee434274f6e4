"""What a spacecraft meets along an orbit, whatever its shape or attitude."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcc.environment import earth
from mpcc.environment.orbits import Elements, zenith
from mpcc.environment.sun import AU, PRESSURE_AT_1_AU, lit_fraction, sun_position
from mpcc.model.frozen import Floats


@dataclass(frozen=True)
class Weather:
    air_density: float | None  # in place of the model
    f107: float
    ap: float
    field_degree: int


@dataclass(frozen=True, eq=False)
class Passes:
    """Kepler passes from periapsis, one for each of `elapsed` seconds after the epoch.

    The orbit's plane and the Sun stand still during a pass; the planet turns. Vectors are
    (3, passes, samples), in orbit axes.
    """

    orbit: Elements
    weather: Weather
    elapsed: Floats
    anomaly: Floats

    @cached_property
    def _to_j2000(self) -> Floats:
        return self.orbit.to_j2000(self.elapsed)

    @cached_property
    def _radius(self) -> Floats:
        return self.orbit.radius(self.anomaly)

    @cached_property
    def zenith(self) -> Floats:
        return zenith(self.anomaly)[:, None]

    @cached_property
    def _pole(self) -> Floats:
        return self.orbit.to_equator(self.elapsed)[:, 2].T[..., None]

    @cached_property
    def _seconds(self) -> Floats:
        return self.orbit.epoch + self.elapsed[:, None] + self.orbit.time(self.anomaly)

    @cached_property
    def _to_date(self) -> Floats:
        return earth.to_equator_of_date(self.orbit.epoch + self.elapsed) @ self._to_j2000

    @cached_property
    def _position_of_date(self) -> Floats:
        return (self._to_date @ (self.zenith[:, 0] * self._radius)).swapaxes(0, 1)

    def from_j2000(self, vector: Floats) -> Floats:
        return np.vecmat(vector, self._to_j2000).T[..., None]  # type: ignore[no-any-return]

    @cached_property
    def sun(self) -> Floats:
        """The vector to the Sun."""
        if self.orbit.body.near == "sun":
            return -self.zenith * self._radius
        return self.from_j2000(sun_position(self.orbit.body, self.orbit.epoch + self.elapsed))

    def _full(self, vectors: Floats) -> Floats:
        return np.broadcast_to(vectors, (3, len(self.elapsed), len(self.anomaly)))

    def sunlight(self) -> Floats:
        """Towards the Sun, with the square root of its pressure as length; nothing in shadow."""
        distance = np.linalg.norm(self.sun, axis=0)
        towards = self.sun / distance
        pressure = PRESSURE_AT_1_AU * (AU / distance) ** 2
        if self.orbit.body.near != "sun":
            height = (towards * self.zenith).sum(axis=0)
            pressure = pressure * lit_fraction(self._radius, height, self.orbit.body.radius)
        return self._full(towards * np.sqrt(pressure))

    def _density(self) -> Floats:
        in_air = self._radius - self.orbit.body.radius <= self.orbit.body.air_height
        density = np.zeros((len(self.elapsed), len(self.anomaly)))
        if self.weather.air_density is not None:
            density[:, in_air] = self.weather.air_density
        elif in_air.any():
            density[:, in_air] = earth.air_density(
                self._position_of_date[:, :, in_air].reshape(3, -1),
                self._seconds[:, in_air].ravel(),
                self.weather.f107,
                self.weather.ap,
            ).reshape(len(self.elapsed), -1)
        return density

    def wind(self) -> Floats:
        """Along the velocity through the turning air, with √(½ρv²) as length."""
        air = np.cross(self._pole, self.zenith, axis=0) * self._radius
        relative = self.orbit.velocity(self.anomaly)[:, None] - self.orbit.body.rotation_rate * air
        return relative * np.sqrt(self._density() / 2)

    def field(self) -> Floats:
        if self.orbit.body_name == "earth":
            degree = self.weather.field_degree
            of_date = earth.magnetic_field(self._position_of_date, self._seconds, degree)
            return (self._to_date.mT @ of_date.swapaxes(0, 1)).swapaxes(0, 1)
        shape = 3 * (self._pole * self.zenith).sum(axis=0) * self.zenith - self._pole
        return self._full(self.orbit.body.dipole * shape / self._radius**3)
