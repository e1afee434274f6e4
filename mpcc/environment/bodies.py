"""The built-in central bodies.

GM is JPL's DE440; radii, poles and rotation are the IAU's. Poles are mean J2000 directions.
"""

import math

from mpcc.model.mission import CentralBody
from mpcc.model.quantities import DAY
from mpcc.model.spacecraft import Settings

# GM m³/s², equatorial radius km, J2, pole RA and Dec deg, rotation deg/day, height of air km
_TABLE = {
    "sun": (1.32712440041e20, 695700, 0, 286.13, 63.87, 14.1844, 0),
    "mercury": (2.2031869e13, 2440.53, 5.03e-5, 281.01, 61.42, 6.1385108, 0),
    "venus": (3.24858592e14, 6051.8, 4.4e-6, 272.76, 67.16, -1.4813688, 1000),
    "earth": (3.986004418e14, 6378.137, 1.08262668e-3, 0, 90, 360.9856235, 1000),
    "moon": (4.9028e12, 1737.4, 2.033e-4, 269.9949, 66.5392, 13.17635815, 0),
    "mars": (4.282837e13, 3396.19, 1.9566e-3, 317.681, 52.886, 350.891982, 1000),
    "jupiter": (1.26686532e17, 71492, 1.46965e-2, 268.057, 64.495, 870.536, 5000),
    "saturn": (3.7931206e16, 60268, 1.62906e-2, 40.589, 83.537, 810.7939024, 5000),
    "uranus": (5.793951e15, 25559, 3.5107e-3, 257.311, -15.175, -501.1600928, 10000),
    "neptune": (6.8351e15, 24764, 3.5363e-3, 299.36, 43.46, 541.1397757, 5000),
    "pluto": (8.696e11, 1188.3, 0, 132.993, -6.163, 56.3625225, 2000),
}
# Bond albedo, and infrared in W/m², which is σT⁴ at the black-body temperature. NASA's planetary
# fact sheets, as a secondary source reports them. Bare ground that turns slowly gives back as heat,
# on the spot, all that it does not reflect: so Mercury and the Moon have 1, and a night of 100 K.
_RADIATION = {
    "mercury": (1.0, 5.7),
    "venus": (0.77, 149.5),
    "earth": (0.294, 236.0),
    "moon": (1.0, 5.7),
    "mars": (0.25, 109.9),
}
FIELD_NOT_MODELLED = ("mercury", "jupiter", "saturn", "uranus", "neptune")


def _body(name: str) -> CentralBody:
    mu, radius, j2, right_ascension, declination, rotation, air = _TABLE[name]
    ra, polar = math.radians(right_ascension), math.radians(90 - declination)
    albedo, infrared = _RADIATION.get(name, (None, None))
    return CentralBody.model_construct(
        mu=mu,
        radius=round(radius * 1e3, 3),
        j2=j2,
        pole=(math.sin(polar) * math.cos(ra), math.sin(polar) * math.sin(ra), math.cos(polar)),
        rotation_rate=math.radians(rotation) / DAY,
        air_height=air * 1e3,
        albedo=albedo,
        infrared=infrared,
        near=name,
    )


BUILT_IN = {name: _body(name) for name in _TABLE}


def central_body(settings: Settings, name: str) -> CentralBody:
    return settings.bodies.get(name) or BUILT_IN[name]
