"""How often momentum is removed, and how fast the commanded attitude turns meanwhile."""

import math

from mpcc.dynamics.flight import Flight
from mpcc.dynamics.pointing import CLEARANCE
from mpcc.model.mission import TURNS_WITH_ORBIT


def _in_mission(flight: Flight, every: float | None) -> float | None:
    return min(every, flight.orbit.duration) if every else None


def unloading_interval(flight: Flight) -> float | None:
    """Seconds between unloadings, or a spinner's corrections. None stands for one orbit."""
    mode, unloading = flight.mode, flight.settings.unloading
    if mode.actuators == "magnetorquers":  # which work all the time
        return None
    own = mode.correction_every if mode.spins else None
    return _in_mission(flight, own or (unloading.every if unloading else None))


def correction_interval(flight: Flight) -> float | None:
    """The same of an axis that drifts. By default it is corrected at each unloading."""
    return _in_mission(flight, flight.mode.correction_every) or unloading_interval(flight)


def fastest_rate(flight: Flight) -> float:
    """rad/s, of the body against the stars. The seasons and the node are left out."""
    aims = (aim for way in flight.steerings.values() for aim in (way.point, way.then))
    turns = any(aim.at in TURNS_WITH_ORBIT for aim in aims)
    return turns * flight.fastest_anomaly_rate / (math.sin(CLEARANCE) if flight.flips_yaw else 1)
