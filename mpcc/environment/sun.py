"""Where the Sun stands, how hard it pushes, and when it is hidden."""

import erfa
import numpy as np

from mpcc.model.frozen import Floats, unit
from mpcc.model.mission import CentralBody
from mpcc.model.quantities import DAY, YEAR

AU = 149_597_870_700.0
LIGHT_SPEED = 299_792_458.0
PRESSURE_AT_1_AU = 1361 / LIGHT_SPEED
# In order from the Sun, each with its mean motion in rad a century. IERS Conventions 2003.
_PLANETS = {
    "mercury": 2608.7903141574,
    "venus": 1021.3285546211,
    "earth": 628.3075849991,
    "mars": 334.0612426700,
    "jupiter": 52.9690962641,
    "saturn": 21.3299104960,
    "uranus": 7.4781598567,
    "neptune": 3.8133035638,
}
WITH_EPHEMERIS = (*_PLANETS, "moon")
_EPHEMERIS_DAYS = 8  # within 1e-5 rad for Earth, and 1e-3 for Mercury
_SEASONS = 64  # dates in a planet's year, over which its mean Sun is found


def sun_is_placed(body: CentralBody) -> bool:
    return body.near in (*WITH_EPHEMERIS, "sun") or body.sun_direction is not None


def _planet(body: CentralBody) -> str:
    return "earth" if body.near == "moon" else str(body.near)


def yearly_rate(body: CentralBody) -> float:
    """rad/s: the mean motion round the Sun, of a body that has an ephemeris."""
    return _PLANETS[_planet(body)] / (100 * YEAR)


def mean_sun(body: CentralBody, to_j2000: Floats, seconds: float) -> tuple[float, float]:
    """The mean Sun's right ascension at a date, and its rate, in the axes of `to_j2000`.

    It goes evenly round their equator, and over a year is neither ahead of the true Sun nor behind.
    """
    rate = yearly_rate(body)
    since = ((np.arange(_SEASONS) + 0.5) / _SEASONS - 0.5) * 2 * np.pi / rate
    x, y, _ = to_j2000.T @ sun_position(body, seconds + since)
    ascension = np.unwrap(np.arctan2(y, x))
    return float(ascension.mean()), rate * float(np.sign(ascension[-1] - ascension[0]))


def sun_position(body: CentralBody, seconds: Floats) -> Floats:
    """The (3, ...) J2000 vectors from the body to the Sun.

    Earth and Moon use their barycentre, which moves the Sun by 0.15° at the most. The ephemeris is
    followed by cubics between fixed dates, which is far quicker and keeps the rates smooth.
    """
    if body.near not in WITH_EPHEMERIS:
        stated = unit(body.sun_direction or (1.0, 0.0, 0.0)) * (body.sun_distance or AU)
        return np.multiply.outer(stated, np.ones_like(seconds))
    planet = list(_PLANETS).index(_planet(body)) + 1
    steps = seconds / (_EPHEMERIS_DAYS * DAY)
    before = np.floor(steps)
    dates = np.arange(before.min(), before.max() + 2)
    known = erfa.plan94(erfa.DJ00, dates * _EPHEMERIS_DAYS, planet)
    place, speed = -AU * known["p"].T, -AU * _EPHEMERIS_DAYS * known["v"].T
    rise, early, late = np.diff(place), speed[:, :-1], speed[:, 1:]
    cubics = np.array([place[:, :-1], early, 3 * rise - 2 * early - late, early + late - 2 * rise])
    (a, b, c, d), t = cubics.take((before - dates[0]).astype(np.intp), axis=-1), steps - before
    position: Floats = a + t * (b + t * (c + t * d))
    return position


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
