"""Every source of torque, by the name that results and flags use."""

from mpcc.disturbances.aerodynamic import AERODYNAMIC
from mpcc.disturbances.albedo import ALBEDO
from mpcc.disturbances.gravity_gradient import GRAVITY_GRADIENT
from mpcc.disturbances.magnetic import MAGNETIC
from mpcc.disturbances.solar_pressure import SOLAR_PRESSURE

SOURCES = {
    "gravity": GRAVITY_GRADIENT,
    "aero": AERODYNAMIC,
    "solar": SOLAR_PRESSURE,
    "magnetic": MAGNETIC,
    "albedo": ALBEDO,
}
