"""What a spacecraft meets along its orbit, whatever its shape or attitude."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcc.environment import earth
from mpcc.environment.orbits import Elements, zenith
from mpcc.environment.sun import AU, PRESSURE_AT_1_AU, lit_fraction, sun_position
from mpcc.model.frozen import Floats
from mpcc.model.mission import CentralBody
from mpcc.model.vectors import column, cross, dot, norm


@dataclass(frozen=True)
class Weather:
    air_density: float | None  # in place of the model
    f107: float
    ap: float
    field_degree: int
    # If not the body's air_height: the height above which there is no air.
    air_height: float | None = None
    # With these, `air_density` is that at the radius, and falls by e in each scale height.
    scale_height: float | None = None
    air_radius: float = 0.0

    def air_top(self, body: CentralBody) -> float:
        """The radius beyond which there is no air."""
        return body.radius + (body.air_height if self.air_height is None else self.air_height)


@dataclass(frozen=True, eq=False)
class Passes:
    """Stretches of the mission, each with periapsis at one of `elapsed` seconds after the epoch.

    `anomaly` is the true anomaly of each sample, and may run over many turns. Vectors are
    (3, passes, samples), in inertial axes: the orbit's own as they stood at `elapsed`. The node,
    the periapsis and the Sun move on from there, unless `frozen`. The planet always turns.
    """

    orbit: Elements
    weather: Weather
    elapsed: Floats
    anomaly: Floats
    frozen: bool = False

    @cached_property
    def time(self) -> Floats:
        return self.orbit.time(self.anomaly)

    @cached_property
    def radius(self) -> Floats:
        return self.orbit.radius(self.anomaly)

    @cached_property
    def _drift_time(self) -> Floats:
        return np.zeros(1) if self.frozen else self.time

    @cached_property
    def _to_j2000(self) -> Floats:
        return self.orbit.to_j2000(self.elapsed)

    @cached_property
    def _pole(self) -> Floats:
        argument = self.orbit.argument + self.orbit.argument_rate * self.elapsed[:, None]
        sine, cosine = np.sin(self.orbit.inclination), np.cos(self.orbit.inclination)
        return np.array([sine * np.sin(argument), sine * np.cos(argument), cosine + 0 * argument])

    @cached_property
    def _about_pole(self) -> Floats:
        """(3, passes, 9): Rodrigues' three matrices, for a turn's cosine, its sine and one."""
        axial, axes = self._pole * self._pole.T, np.eye(3)[:, None]
        return np.concatenate([axes - axial, cross(self._pole, axes), axial], axis=-1)

    def _regressed(self, vectors: Floats) -> Floats:
        """(3, 1, samples) vectors, turned about the pole with the node."""
        if self.frozen or not self.orbit.raan_rate:
            return vectors
        angle, same = self.orbit.raan_rate * self.time, vectors[:, 0] + 0 * self.time
        return self._about_pole @ np.vstack([same * np.cos(angle), same * np.sin(angle), same])

    def in_plane(self, anomaly: Floats | float) -> Floats:
        """The unit vector in the orbit's plane that is so far ahead of the periapsis."""
        angle = anomaly + self.orbit.argument_rate * self._drift_time
        return self._regressed(zenith(angle)[:, None])

    @cached_property
    def zenith(self) -> Floats:
        return self.in_plane(self.anomaly)

    @cached_property
    def normal(self) -> Floats:
        return self._regressed(column((0.0, 0.0, 1.0)))

    @cached_property
    def _seconds(self) -> Floats:
        """From J2000."""
        return self.orbit.epoch + self.elapsed[:, None] + self.time

    @cached_property
    def _to_date(self) -> Floats:
        return earth.to_equator_of_date(self._seconds.mean(axis=1)) @ self._to_j2000

    @cached_property
    def _position_of_date(self) -> Floats:
        return (self._to_date @ (self.zenith * self.radius).swapaxes(0, 1)).swapaxes(0, 1)

    def from_j2000(self, vectors: Floats) -> Floats:
        return (self._to_j2000.mT @ vectors.swapaxes(0, 1)).swapaxes(0, 1)

    @cached_property
    def sun(self) -> Floats:
        """The vector to the Sun."""
        if self.orbit.body.near == "sun":
            return -self.zenith * self.radius
        seconds = self.orbit.epoch + self.elapsed[:, None] + self._drift_time
        return self.from_j2000(sun_position(self.orbit.body, seconds))

    def sunlight(self) -> Floats:
        """Towards the Sun, with the square root of its pressure as length; nothing in eclipse."""
        distance = norm(self.sun)
        towards = self.sun / distance
        pressure = PRESSURE_AT_1_AU * (AU / distance) ** 2
        if self.orbit.body.near != "sun":
            height = dot(towards, self.zenith)
            pressure = pressure * lit_fraction(self.radius, height, self.orbit.body.radius)
        return towards * np.sqrt(pressure)

    def _density(self) -> Floats:
        weather = self.weather
        in_air = self.radius <= weather.air_top(self.orbit.body)
        density = np.zeros((len(self.elapsed), len(self.anomaly)))
        if weather.air_density is not None:
            depth = (weather.air_radius - self.radius[in_air]) / (weather.scale_height or np.inf)
            density[:, in_air] = weather.air_density * np.exp(depth)
        elif in_air.any():
            density[:, in_air] = earth.air_density(
                self._position_of_date[:, :, in_air].reshape(3, -1),
                self._seconds[:, in_air].ravel(),
                weather.f107,
                weather.ap,
            ).reshape(len(self.elapsed), -1)
        return density

    def wind(self) -> Floats:
        """Along the velocity through the turning air, with √(½ρv²) as length."""
        outward, forward = self.orbit.speeds(self.anomaly)
        velocity = outward * self.zenith + forward * cross(self.normal, self.zenith)
        air = cross(self._pole, self.zenith) * (self.radius * self.orbit.body.rotation_rate)
        return (velocity - air) * np.sqrt(self._density() / 2)

    def field(self) -> Floats:
        """Tesla."""
        if self.orbit.body_name == "earth":
            degree = self.weather.field_degree
            of_date = earth.magnetic_field(self._position_of_date, self._seconds, degree)
            return (self._to_date.mT @ of_date.swapaxes(0, 1)).swapaxes(0, 1)
        shape = 3 * dot(self._pole, self.zenith) * self.zenith - self._pole
        return self.orbit.body.dipole * shape / self.radius**3
