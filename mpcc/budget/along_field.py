"""One orbit of actuators that push against a field, and so give no torque along it."""

import numpy as np

from mpcc.actuators.actuator import FieldLaw
from mpcc.budget.coefficients import Coefficients
from mpcc.budget.loads import Orbits
from mpcc.budget.measures import Peak, Worst
from mpcc.dynamics import cases as layout
from mpcc.environment.cache import Arrays
from mpcc.model.frozen import Floats
from mpcc.model.vectors import apply, combine, dot, hemisphere

_DIRECTIONS = 50  # which find the size of a turn to 2 %
_HARMONICS = 12  # of the orbit rate, in a swing


class Commands(Orbits):
    """The torque that is demanded, and the setting that meets all of it across the field."""

    def __init__(self, coefficients: Coefficients, law: FieldLaw) -> None:
        super().__init__(coefficients)
        self.law = law

    def build(self, cases: Floats, *, fine: bool) -> Arrays:
        history = self.history(cases, self.arc(fine=fine))
        demand, field = history.torque + history.gyroscopic, history.ambient(self.law.source)
        return {"demand": demand, "command": self.law.command(demand, field[:, None])}


class Swings(Commands):
    """The torque along the field, integrated twice: I times the turn that it causes.

    That ranks the cases for `least_swing`. The torque's mean is left out, since the actuators
    remove it as the field turns, and so is the pointing error, which is what is sought.
    """

    def canonical(self, cases: Floats) -> Floats:
        cases = super().canonical(cases)
        cases[:, layout.ERROR] = 0.0
        return cases

    def build(self, cases: Floats, *, fine: bool) -> Arrays:
        history = self.history(cases, arc := self.arc(fine=fine))
        demand, field = history.torque + history.gyroscopic, history.ambient(self.law.source)
        period = arc.period[history.corner, None]

        def about_mean(values: Floats) -> Floats:
            mean: Floats = np.vecdot(values, arc.seconds[history.corner] / period)
            return values - mean[..., None]

        along = field[:, None] * (dot(field[:, None], demand) / dot(field, field))
        momentum = history.running_integral(along)
        momentum = about_mean(momentum - momentum[..., -1:] * (history.time / period))
        turned = about_mean(arc.running_integral(momentum, history.corner))
        return {"swing": history.to_body(turned)}

    def measure(self) -> Peak | None:
        """In radians. A body with a zero moment has none that can be stated."""
        inertia = self.flight.inertia
        if np.linalg.matrix_rank(inertia) < 3:
            return None
        return Peak(self, "swing", hemisphere(_DIRECTIONS) @ np.linalg.inv(inertia))


def least_swing(worst: Worst) -> float:
    """The peak of the least turn θ(t) that any controller could keep a free body to, in that orbit.

    The actuators can give it any torque across the field B, so θ is bound only by B · I θ̈ = B · L.
    Of all θ that repeat each orbit, this is the one with the least mean square.
    """
    table = worst.measure.table
    assert isinstance(table, Swings)
    history = table.history(worst.circumstances[None], table.arc(fine=True))
    field, time = history.ambient(table.law.source), history.time[0]
    torque = worst.rows.weighed(history.torque + history.gyroscopic)[:, 0]
    weighted = apply(history.attitude, combine(table.flight.inertia, field))  # I B, inertial
    rates = 2 * np.pi / time[-1] * np.arange(1, _HARMONICS + 1)[:, None]
    waves = np.vstack([np.cos(rates * time), np.sin(rates * time)])
    accelerations = -waves * np.vstack([rates, rates]) ** 2
    # The bound is met in the mean, and in each harmonic.
    means = np.vstack([np.ones_like(time), waves]) * history.arc.seconds[history.corner]
    bound = np.hstack([means @ (axis * accelerations).T for axis in weighted])
    turn = np.linalg.lstsq(bound, means @ dot(field, torque)[0])[0].reshape(3, -1) @ waves
    return min(float(np.linalg.norm(turn, axis=0).max()), np.pi)
