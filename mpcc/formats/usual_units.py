"""The units that engineers give each setting in: for a form's label, and to advise on a number.

They are only ever shown or suggested. A file's number with no unit is refused all the same.
"""

import re
from collections.abc import Mapping
from math import inf

from mpcc.model.quantities import FRACTION

# Each unit, the usual one first, with the least and the greatest number that is likely in it.
Likely = Mapping[str, tuple[float, float]]
_ANY = (0, inf)
# By SI unit, and then by the end of the key's dotted path. The first that fits is taken.
_LIKELY: dict[str, dict[str, Likely]] = {
    "m": {
        "altitude": {"km": (0, 2e6), "m": (1e5, inf)},
        r"_height|^bodies\..*radius": {"km": (0, 1e6), "m": (5e3, inf)},
        "sun_distance": {"au": (0, 1e3), "km": (1e3, 1e10), "m": (1e10, inf)},
        "sigma_position.*|deflection": {"mm": (0.05, inf), "m": (0, 0.5)},
        "": {"m": (0, 100), "mm": (5, inf)},
    },
    "s": {
        "isp": {"s": _ANY},
        "periods?": {"s": (0, 1e3), "ms": (1, inf)},
        r"^orbits\..*": {"year": (0, 30), "day": (2, 2e4), "s": (2e4, inf)},
        "every": {"day": (0, 100), "h": (0, 100), "min": (30, 3e3), "s": (100, inf)},
        "": {"s": _ANY, "min": (0, 600)},
    },
    "kg": {"sigma_.*": {"kg": (0, 100), "g": (1, inf)}, "": {"kg": _ANY}},
    "kg/m^3": {r"^tanks\..*": {"kg/m^3": (20, inf), "g/cm^3": (0, 20)}},
    "kg/m": {"": {"kg/m": (0, 20), "g/m": (1, inf)}},
    "m^3/s^2": {"": {"m^3/s^2": _ANY, "km^3/s^2": (0, 2e11)}},
    "N m": {r"^wheels\..*": {"N m": (0, 5), "mN m": (1, inf)}},
    "N m s": {r"^wheels\..*": {"N m s": (0, 500), "mN m s": (10, inf)}},
    "rad": {"": {"deg": _ANY}},
    "rad/s": {"rotation_rate": {"deg/day": (0.1, inf), "rad/s": (0, 0.1)}, "": {"rpm": _ANY}},
    FRACTION: {"": {"%": (0, 500), "fraction": (0, 1)}},
}


def _likely(key: str, si: str) -> Likely:
    fitting = (units for end, units in _LIKELY.get(si, {}).items() if re.search(f"(?:{end})$", key))
    return next(fitting, {si: _ANY})


def usual_units(key: str, accepted: tuple[str, ...]) -> list[str]:
    """One unit, unless the value may be of several kinds, or is a time of no usual size."""
    if accepted == ("s",) and not re.search("(isp|periods?)$", key):
        return list(_likely(key, "s"))[:2]
    return [next(iter(_likely(key, si))) for si in accepted]


def likely_units(key: str, accepted: tuple[str, ...], size: float) -> list[str]:
    """The one or two units in which a number of this size makes sense there."""
    each_kind = [
        [unit for unit, (least, most) in _likely(key, si).items() if least <= size <= most]
        for si in accepted
    ]
    found = each_kind[0] if len(accepted) == 1 else [units[0] for units in each_kind if units]
    return (found if size and found else usual_units(key, accepted))[:2]
