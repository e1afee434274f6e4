"""One orbit of actuators that push against a field, and so give no torque along it."""

import numpy as np

from mpcc.actuators.actuator import FieldLaw
from mpcc.budget.coefficients import Coefficients
from mpcc.budget.loads import Orbits
from mpcc.budget.measures import Peak
from mpcc.dynamics import cases as layout
from mpcc.environment.cache import Arrays
from mpcc.model.frozen import Floats
from mpcc.model.vectors import dot, hemisphere

_DIRECTIONS = 200  # which find the size of a turn to 0.5 %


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

    Its mean is left out, since the actuators remove that as the field turns. So is the pointing
    error, of which this turn is an estimate.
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
