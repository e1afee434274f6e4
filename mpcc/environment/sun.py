"""Where the Sun stands, how hard it pushes, and when it is hidden."""

import erfa
import numpy as np

from mpcc.environment.orbits import J2000_JULIAN
from mpcc.model.frozen import Floats, unit
from mpcc.model.mission import CentralBody
from mpcc.model.quantities import DAY

AU = 149_597_870_700.0
PRESSURE_AT_1_AU = 1361 / 299_792_458.0
_PLANETS = ("mercury", "venus", "earth", "mars", "jupiter", "saturn", "uranus", "neptune")
WITH_EPHEMERIS = (*_PLANETS, "moon")


def sun_is_placed(body: CentralBody) -> bool:
    return body.near in (*WITH_EPHEMERIS, "sun") or body.sun_direction is not None


def sun_position(body: CentralBody, seconds: Floats) -> Floats:
    """The (n, 3) J2000 vectors from the body to the Sun.

    Earth and Moon use their barycentre, which moves the Sun by 0.15° at the most.
    """
    if body.near not in WITH_EPHEMERIS:
        stated = unit(body.sun_direction or (1.0, 0.0, 0.0)) * (body.sun_distance or AU)
        return np.broadcast_to(stated, (len(seconds), 3))
    planet = _PLANETS.index("earth" if body.near == "moon" else body.near) + 1
    position: Floats = erfa.plan94(J2000_JULIAN, seconds / DAY, planet)["p"]
    return -AU * position


def lit_fraction(radius: Floats, sun_height: Floats, body_radius: float) -> Floats:
    """How much of the step around each sample lies outside the body's cylindrical shadow.

    `sun_height` is the cosine between the zenith and the Sun; samples run along the last axis.
    """
    clearance = radius * np.sqrt(1 - np.clip(sun_height, -1, 0) ** 2) - body_radius
    between = (clearance[..., 1:] + clearance[..., :-1]) / 2

    def lit(end: Floats) -> Floats:
        span = np.maximum(np.abs(end) + np.abs(between), 1e-300)
        result: Floats = (np.maximum(end, 0) + np.maximum(between, 0)) / span
        return result

    after, before = lit(clearance[..., :-1]), lit(clearance[..., 1:])
    inner = (after[..., 1:] + before[..., :-1]) / 2
    return np.concatenate([after[..., :1], inner, before[..., -1:]], axis=-1)
