"""Results for spinners, passively stabilised craft and booms. Frequencies are in rad/s."""

from typing import Literal

from mpcc.model.frozen import Matrix, Value, Vector

# From best to worst. "neutral" is held by the air in pitch and yaw, and by nothing in roll.
Region = Literal["stable", "neutral", "undamped_only", "unstable"]


class SpinResult(Value):
    """Moments are principal ones; with swept joints, where `ratio` is least."""

    spin_moment: float
    transverse_moments: tuple[float, float]
    ratio: float | None  # over the larger transverse moment
    mean_ratio: float | None  # over their mean; with swept joints, where it is greatest
    sigma_ratio: float | None
    tilt: float  # of the nearest principal axis; with a rotor, the coning that its unbalance causes
    on_orbit_normal: bool
    momentum: float
    nutation: float | None  # as the body, or a dual-spinner's platform, feels it; None if unstable
    precession_rate: float | None  # about the orbit normal, from gravity alone, at the epoch
    drift_per_orbit: float | None  # design, all sources
    drift_per_day: float | None
    target_motion_per_day: float
    drift_between_corrections: float | None  # from the target, so with its motion
    holding_impulse_per_day: float
    is_lopsided: bool  # what spins has unequal transverse moments
    ripple: float | None  # amplitude, as a fraction of the rate
    spin_in_orbit_rates: float
    rotor_ratio: float | None = None
    stability_ratio: float | None = None  # the rotor's spin moment over the whole's transverse
    bearing_skew: float | None = None  # of the rotor's hinge from the spin axis
    least_ratio: float | None = None  # the least of `ratio`, or a rotor's `stability_ratio`, at 3σ


class AirResult(Value):
    """The air's part in passive stability. Stiffnesses are orbit means, and steady if positive.

    The first three are for the nominal masses and orbit, and the rest at the worst within 3σ and
    the dispersion. A share is of the whole stiffness about the same axis.
    """

    yaw_stiffness: tuple[float, float]  # N m/rad, least and most through the mission
    pitch_stiffness: tuple[float, float]
    difference: float  # of moments, that would give the weakest axis its stiffness by gravity alone
    weakest_axis: Literal["yaw", "roll", "pitch"]
    growth: float  # of libration in an orbit, as the logarithm of its ratio
    steadying_share: float
    upsetting_share: float
    centre_margin: float  # by which the centre of mass can move before an axis could be lost
    assumed: tuple[str, ...] = ()  # the defaults that the air's torque rests on


class PassiveResult(Value):
    moments: Vector  # about yaw (the vertical), roll (along track) and pitch (the orbit normal)
    sigma_moments: Vector | None
    region: Region
    pitch_frequency: float | None = None
    roll_yaw_frequencies: tuple[float, float] | None = None
    product_offset: float
    torque_offset: float | None = None
    torque_libration: float | None = None  # forced by what varies round the orbit
    eccentricity_libration: float | None = None  # None also at exact resonance
    # In air, the whole error at its peak, which is then not the sum of those four; and the same
    # just after a release at rest in the commanded attitude.
    steady_error: float | None = None
    release_error: float | None = None
    worst_region: Region | None = None  # within 3σ
    # Of pitch over roll or roll over yaw, within 3σ; in air, the least of `air.difference`.
    least_difference: float | None = None
    air: AirResult | None = None  # None where gravity is judged alone
    air_missing: tuple[str, ...] = ()  # what leaves the air's torque unknown or in doubt
    # Where the mode leaves a turn open, the attitude that is judged and that `moments` are for. Its
    # rows are the zenith, the track and the orbit normal, in body axes.
    attitude: Matrix | None = None
    outweighed_by: tuple[str, ...] = ()  # the other torques, if their stiffness could decide it


class BoomResult(Value):
    """The deflection is None where the spin overcomes the boom's stiffness."""

    root_moment: float
    tip_deflection: float | None
    bending_frequency: float
    inertia_change: Matrix | None
    is_linear: bool
