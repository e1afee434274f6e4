"""Results for burns, slews and a momentum bias. A margin is capacity / demand − 1."""

from mpcc.model.frozen import EMPTY, Ordered, Value, Vector


class Use(Value):
    """What is asked of the actuators where they are most stretched, and their reach that way."""

    demand: float
    capacity: float
    margin: float | None  # None where nothing is asked
    failed_wheel: str | None = None
    least_capacity: float | None = None  # in any direction, where that is known

    @property
    def share(self) -> float:
        return self.demand / self.capacity if self.capacity else float("inf")


class Manoeuvre(Value):
    """`uses` include the disturbances, and `margin` is the least of theirs with nothing failed.

    They are any of torque, momentum, each also `_one_failed`, and in radians gimbal and tilt.
    """

    torque: float  # of the manoeuvre alone
    margin: float | None = None
    margin_one_failed: float | None = None
    held_by: str | None = None
    propellant: float | None = None  # for attitude control, with all its count
    uses: Ordered[Use] = EMPTY


class BurnResult(Manoeuvre):
    impulse: float
    offset: float  # of the nominal centre from the thrust line, at its most
    arm: tuple[float, float]  # the least and the most from the engine to the centre
    bearable_torque: float | None = None
    fill_after: Ordered[float] = EMPTY  # kg, the least that each tank is taken to
    seconds_held: Ordered[float] = EMPTY  # of thrust, behind each use that is a momentum or a tilt
    at_worst_draw: "BurnResult | None" = None  # where its isp, or its tanks, are not stated


class SlewResult(Manoeuvre):
    momentum: float  # of the slew alone
    axis: Vector  # as stated, or that of the largest moment
    quickest: float | None = None  # seconds, with no margin; None if no duration fits
    quickest_one_failed: float | None = None
    ringing: float = 0.0  # seconds: a step in torque tilts a bias as so long a push would


class BiasResult(Value):
    """Only `momentum` and `nutation` apply where the wheels span three axes."""

    momentum: float
    axis: Vector
    nutation: float | None  # rad/s
    least_momentum: float | None = None  # that stiffens the axis, with the wheels at their lowest
    momentum_across: float | None = None  # the most that gathers between corrections
    drift: float | None = None
    nutation_angle: float | None = None  # that a sudden peak torque sets off
    correction_interval: float | None = None
