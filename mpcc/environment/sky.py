"""An orbit's surroundings at any hour of the mission and any corner of its dispersion."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mpcc.environment.cache import PassCache
from mpcc.environment.orbits import Elements, anomaly_grid, zenith
from mpcc.environment.passes import Passes, Weather
from mpcc.model.frozen import Floats, Indices

HOUR = 3600.0


class Sky:
    """Per-corner arrays are (corners, samples). A pass is named by its `key`."""

    def __init__(self, corners: tuple[Elements, ...], weather: Weather, samples: int) -> None:
        self.corners, self.weather = corners, weather
        self.anomaly, step = anomaly_grid(corners[0].eccentricity, samples)
        self.zenith = zenith(self.anomaly)[:, None]
        self.time = np.array([each.time(self.anomaly) for each in corners])
        self.rate = np.array([each.anomaly_rate(self.anomaly) for each in corners])
        self.acceleration = np.array([each.anomaly_acceleration(self.anomaly) for each in corners])
        self.gradient = np.array([c.body.mu / c.radius(self.anomaly) ** 3 for c in corners])
        self.step = step / self.rate  # seconds
        self.wind = self.cached(Passes.wind)
        self.sunlight = self.cached(Passes.sunlight)
        self.field = self.cached(Passes.field)

    def key(self, hour: Indices, corner: Indices) -> Indices:
        return hour * len(self.corners) + corner

    def cached(self, quantity: Callable[[Passes], Floats]) -> PassCache:
        def compute(keys: Indices) -> Floats:
            hour, corner = np.divmod(keys, len(self.corners))
            groups = [
                quantity(Passes(orbit, self.weather, hour[corner == index] * HOUR, self.anomaly))
                for index, orbit in enumerate(self.corners)
                if index in corner
            ]
            return np.concatenate(groups, axis=1)[:, np.argsort(np.argsort(corner, kind="stable"))]

        return PassCache(compute)


sky_of = lru_cache(maxsize=12)(Sky)
