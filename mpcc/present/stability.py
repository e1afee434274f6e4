"""Tables for spinners, passive modes and booms."""

from collections.abc import Iterator

from mpcc.model.dynamics import PassiveResult, SpinResult
from mpcc.model.results import ModeResult
from mpcc.present.table import Cell, Table, Units

Fact = tuple[str, float | None, str | None]


def _spin_facts(spin: SpinResult) -> list[Fact]:
    return [
        ("Spin moment over the larger transverse", spin.ratio, None),
        ("… its 1σ", spin.sigma_ratio, None),
        ("The least stability ratio within 3σ", spin.least_ratio, None),
        ("Spin moment over the mean transverse", spin.mean_ratio, None),
        ("The rotor's own ratio", spin.rotor_ratio, None),
        (
            "Coning from unbalance" if spin.rotor_ratio else "Tilt of the principal axis",
            spin.tilt,
            "rad",
        ),
        ("Spin momentum", spin.momentum, "N m s"),
        ("Nutation", spin.nutation, "rad/s"),
        (
            "Gravity's precession about the orbit normal, a day",
            spin.precession_rate and spin.precession_rate * 86400,
            "rad",
        ),
        ("Design drift of the axis, an orbit", spin.drift_per_orbit, "rad"),
        ("Design drift of the axis, a day", spin.drift_per_day, "rad"),
        ("Motion of its target, a day", spin.target_motion_per_day or None, "rad"),
        ("Impulse to hold the axis, a day", spin.holding_impulse_per_day, "N m s"),
        ("Spin-rate ripple", spin.ripple, "fraction"),
    ]


def _passive_facts(passive: PassiveResult) -> list[Fact]:
    slow, fast = passive.roll_yaw_frequencies or (None, None)
    air = passive.air
    by_air = {"yaw": air.yaw_stiffness, "pitch": air.pitch_stiffness} if air else {}
    return [
        *(
            (f"{axis} moment", value, "kg m^2")
            for axis, value in zip(("Yaw", "Roll", "Pitch"), passive.moments, strict=True)
        ),
        *(
            (f"The air's stiffness in {axis}, at {end}", value, "N m/rad")
            for axis, ends in by_air.items()
            for end, value in zip(("least", "most"), ends, strict=True)
        ),
        ("Pitch libration", passive.pitch_frequency, "rad/s"),
        ("Slow roll-yaw libration", slow, "rad/s"),
        ("Fast roll-yaw libration", fast, "rad/s"),
        ("Offset from products of inertia", passive.product_offset, "rad"),
        ("Offset from steady torques", passive.torque_offset, "rad"),
        ("Libration from periodic torques", passive.torque_libration, "rad"),
        ("Libration from eccentricity", passive.eccentricity_libration, "rad"),
        ("Steady pointing error, in all", passive.steady_error, "rad"),
        ("Peak error after release", passive.release_error, "rad"),
    ]


def stability_tables(scope: str, flown: ModeResult, units: Units) -> Iterator[Table]:
    def table(title: str, facts: list[Fact]) -> Table:
        return Table(
            f"{title}: {scope}",
            ["", "Value"],
            [[k, units.with_unit(v, u)] for k, v, u in facts if v is not None],
        )

    if flown.spin:
        yield table("Spin", _spin_facts(flown.spin))
    if flown.passive:
        by = "Gravity and aerodynamic" if flown.passive.air else "Gravity"
        yield table(
            f"{by} stabilisation ({flown.passive.region.replace('_', ' ')})",
            _passive_facts(flown.passive),
        )
    if flown.booms:
        rows: list[list[Cell]] = [
            [
                name + " (past linear theory)" * (not boom.is_linear),
                units.figure(boom.root_moment, "N m", 3),
                units.figure(boom.tip_deflection, "m", 3),
                units.figure(boom.bending_frequency, None, 3),
                units.figure(
                    max(abs(v) for row in boom.inertia_change for v in row)
                    if boom.inertia_change
                    else None,
                    "kg m^2",
                    2,
                ),
            ]
            for name, boom in flown.booms.items()
        ]
        columns = [
            "Boom",
            units.heading("Root moment", "N m"),
            units.heading("Tip deflection", "m"),
            "First bending [rad/s]",
            units.heading("Largest change in the tensor", "kg m^2"),
        ]
        yield Table(f"Booms: {scope}", columns, rows)
