"""One configuration in one mode, with all that its cases have in common."""

from collections.abc import Hashable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from mpcc.attitude import cases as layout
from mpcc.attitude.history import History, directions, motions
from mpcc.attitude.inputs import as_flown, coverage, weather
from mpcc.attitude.pointing import direction, steerings
from mpcc.attitude.space import swift_hours
from mpcc.attitude.vehicle import Vehicle
from mpcc.environment.orbits import dispersed, elements
from mpcc.environment.passes import Passes
from mpcc.environment.sky import HOUR, Sky, sky_of
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import to_matrix
from mpcc.mass.uncertainty import FLEXIBLE_FLOOR, RIGID_FLOOR, enclosing, error_axes, with_floor
from mpcc.model.frozen import Floats
from mpcc.model.mission import TURNS_WITH_ORBIT

COARSE, FINE = 48, 360  # samples an orbit: while searching, and for what is reported
MIXED_STEERING_DETAIL = 3  # a yaw flip is over in a few degrees of orbit


@lru_cache(maxsize=48)
def remembered(*key: Hashable) -> list[Floats]:
    """A place, empty at first, for what follows from `key` alone."""
    return []


def forget_surroundings() -> None:
    """Empty the caches, which hold nothing that depends on the spacecraft's masses."""
    for cache in (sky_of, motions, directions, swift_hours, remembered):
        cache.cache_clear()


class Flight:
    def __init__(self, rollup: RollUp, configuration: str, mode: str) -> None:
        self.settings = settings = rollup.settings
        self.mode = as_flown(settings, settings.modes[mode])
        stated = settings.configuration(configuration)
        totals = rollup.placed_whole(configuration)
        self.vehicle = Vehicle(rollup, stated, self.mode)
        orbit = settings.orbits[self.mode.orbit]
        self.corners = dispersed(elements(settings, orbit), orbit.dispersion)
        self.orbit = self.corners[0]
        self.coverage = coverage(settings, self.mode, self.corners, self.vehicle.surfaces)
        self.steerings = steerings(self.mode)
        self._skies: dict[int, Sky] = {}
        self.inertia = to_matrix(totals.values[0, 4:])
        self.covariance = totals.covariance[0, 4:, 4:]
        self.accuracy_floor = floor = FLEXIBLE_FLOOR if self.vehicle.booms else RIGID_FLOOR
        # The errors turn with a moving joint, so one ellipsoid is drawn round all its postures.
        postures = map(rollup.whole, self.vehicle.postures())
        self.inertia_errors = error_axes(
            enclosing(
                with_floor(to_matrix(t.values[0, 4:]), t.covariance[0, 4:, 4:], floor)
                for t in postures
            )
        )

    def sky(self, samples: int) -> Sky:
        if samples not in self._skies:
            is_mixed = any(steering.is_mixed for steering in self.steerings.values())
            detail = samples * (MIXED_STEERING_DETAIL if is_mixed else 1)
            self._skies[samples] = sky_of(self.corners, weather(self.settings, self.mode), detail)
        return self._skies[samples]

    def nominal_cases(self, count: int = 1) -> Floats:
        cases = np.zeros((count, layout.SWEEP.start + len(self.vehicle.swept)))
        cases[:, layout.SWEEP] = self.vehicle.stated_sweep()
        return cases

    def fly(
        self,
        cases: Floats,
        samples: int = FINE,
        sources: Sequence[str] | None = None,
        allowance: float = 0.0,
    ) -> History:
        return History(self, self.sky(samples), cases, sources or self.coverage.computed, allowance)

    @property
    def fastest_anomaly_rate(self) -> float:
        return max(float(each.anomaly_rate(np.zeros(1))[0]) for each in self.corners)

    @property
    def spin_momentum(self) -> float:
        """Of a spinner or its rotor; else zero."""
        return self.vehicle.spin_moment * abs(self.mode.spin_rate or 0.0)

    @cached_property
    def target_rate(self) -> float:
        """The fastest that the direction which a spin axis is aimed at moves among the stars."""
        if not self.mode.spins or self.mode.point is None:
            return 0.0
        if (target := self.mode.point.at) in TURNS_WITH_ORBIT:
            return self.fastest_anomaly_rate
        if not isinstance(target, str):
            return 0.0

        def aimed(dates: Floats) -> Floats:
            passes = Passes(self.orbit, weather(self.settings, self.mode), dates, np.zeros(1))
            found: Floats = np.matvec(
                self.orbit.to_j2000(dates), direction(target, passes)[..., 0].T
            )
            return found

        dates = np.linspace(0, self.orbit.duration, 100)
        return float(np.linalg.norm(aimed(dates + HOUR) - aimed(dates), axis=1).max() / HOUR)

    def inertia_error(self, cases: Floats) -> Floats:
        weights = cases[:, layout.INERTIA][:, : len(self.inertia_errors)]
        return (weights @ self.inertia_errors.reshape(-1, 9)).reshape(-1, 3, 3)
