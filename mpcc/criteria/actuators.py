"""Rules that hold the design budget against the actuators. NASA SP-8024, 3.2(1)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from mpcc.actuators.reaction_wheels import MOST_WHEELS, spans_three_axes
from mpcc.actuators.registry import stores_momentum
from mpcc.criteria.registry import Evidence, Flown, Ruling, exceeds, flight_rule, percent, rule
from mpcc.errors import listed
from mpcc.model.results import Demand
from mpcc.model.spacecraft import Settings


def _against(
    settings: Settings, what: str, demand: float, capacity: float, unit: str, remedy: str
) -> Ruling:
    wanted = settings.policy.actuator_margin[settings.milestone]
    if not demand:
        return Ruling("pass", f"{what} is zero.", demand, capacity, unit)
    margin = (
        f"{percent(capacity / demand - 1)} margin"
        if capacity < 11 * demand
        else "over 1,000 % margin"
    )
    asked = f"{settings.milestone} asks for {percent(wanted)}"
    if exceeds(demand, capacity):
        text = f"{what} is beyond what is available ({margin}). {remedy}."
        return Ruling("fail", text, demand, capacity, unit)
    if exceeds(demand * (1 + wanted), capacity):
        return Ruling("warn", f"{what} leaves {margin}; {asked}. {remedy}.", demand, capacity, unit)
    return Ruling("pass", f"{what} leaves {margin}; {asked}.", demand, capacity, unit)


def unless_missing(ruling: Ruling, missing: Iterable[str]) -> Ruling:
    """A total with something left out can fail, but cannot pass."""
    gaps = "; ".join(missing)
    if not gaps or ruling.status == "fail":
        return ruling
    return replace(ruling, status="open", message=f"This cannot be shown yet: {gaps}.")


def _wheel_rulings(
    flown: Flown, what: str, whole: Demand, one_failed: Demand | None, unit: str, remedy: str
) -> Iterator[Ruling]:
    yield _against(flown.settings, what, whole.demand, whole.capacity, unit, remedy)
    if one_failed:
        what = f"With {one_failed.failed_wheel or 'a wheel'} failed, {what.lower()}"
        if not one_failed.capacity:
            remedy = "The other wheels do not span three axes; skew them"
        ruling = _against(
            flown.settings, what, one_failed.demand, one_failed.capacity, unit, remedy
        )
        yield replace(ruling, item="one wheel failed")


def _unfit(flown: Flown, value: float | None, unit: str) -> Ruling | None:
    """Why the wheels cannot be judged, if they cannot."""
    wheels = flown.settings.wheels
    if flown.result.design is None:
        return unless_missing(Ruling("open", ""), flown.result.missing)
    if not wheels:
        text = "There are no actuators to judge. Add [wheels], or thrust and arm to [unloading]."
        return Ruling("open", text, value, None, unit)
    if len(wheels) > MOST_WHEELS:
        text = (
            f"There are {len(wheels)} wheels, and {MOST_WHEELS} is the most that can be judged. "
            "Give those that share an axis as one."
        )
        return Ruling("open", text, value, None, unit)
    if not spans_three_axes(wheels):
        text = f"The wheels ({listed(list(wheels))}) do not span three axes. Add or turn a wheel."
        return Ruling("fail", text, value, 0, unit)
    return None


@flight_rule("peak-torque")
def peak_torque(flown: Flown) -> Iterator[Ruling]:
    design, missing = flown.result.design, flown.result.missing
    if flown.mode.control != "three_axis":
        return
    if design is None or design.torque is None:
        value = design.total.peak_torque if design else None
        thrusters = Ruling("open", "The thrusters need thrust and arm. Add them to [unloading].")
        unfit = None if flown.result.actuators == "thrusters" else _unfit(flown, value, "N m")
        yield unfit or thrusters
        return
    remedy = f"Fit stronger {flown.result.actuators}, or lessen the {design.dominant} torque"
    rulings = list(
        _wheel_rulings(
            flown, "The peak torque", design.torque, design.torque_one_failed, "N m", remedy
        )
    )
    yield from (unless_missing(ruling, missing) for ruling in rulings)
    motors = design.motor_torque
    if motors and rulings[0].status == "pass" and exceeds(motors.demand, motors.capacity):
        text = (
            "Turning the stored momentum with the spacecraft takes more torque than the wheels' "
            "motors have. Unload more often, or fit stronger wheels."
        )
        yield Ruling("warn", text, motors.demand, motors.capacity, "N m", item="stored momentum")


@flight_rule("momentum-storage")
def momentum_storage(flown: Flown) -> Iterator[Ruling]:
    design, unloading = flown.result.design, flown.settings.unloading
    if not stores_momentum(flown.settings, flown.mode):
        return
    if design is None or design.momentum is None:
        if unfit := _unfit(flown, design.storage if design else None, "N m s"):
            yield unfit
        return
    missing = list(flown.result.missing)
    if not (unloading and unloading.every):
        missing.append("the drift is that of one orbit, since [unloading] every is not given")
    remedy = f"Unload more often, fit larger wheels, or lessen the {design.dominant_impulse} torque"
    for ruling in _wheel_rulings(
        flown, "The stored momentum", design.momentum, design.momentum_one_failed, "N m s", remedy
    ):
        yield unless_missing(ruling, missing)


_LESS_PROPELLANT = "Carry more, lengthen the arm, or lessen the secular torque"


def _transfer(flown: Flown) -> Ruling:
    settings, design, unloading = flown.settings, flown.result.design, flown.settings.unloading
    if design and (rods := design.magnetorquers):
        remedy = "Fit stronger magnetorquers or more axes of them, or lessen the secular torque"
        return _against(
            settings,
            "The momentum to unload in an orbit",
            rods.demand,
            rods.capacity,
            "N m s",
            remedy,
        )
    if design and design.propellant is not None and unloading and unloading.propellant is not None:
        return _against(
            settings,
            "The propellant",
            design.propellant,
            unloading.propellant,
            "kg",
            _LESS_PROPELLANT,
        )
    if unloading is None:
        return Ruling("open", "Nothing removes the secular momentum. Add [unloading].")
    if unloading.by == "thrusters" or flown.result.actuators == "thrusters":
        keys = [key for key in ("arm", "isp", "propellant") if getattr(unloading, key) is None]
        text = f"The propellant cannot be judged. Add {' and '.join(keys)} to [unloading]."
        return Ruling("open", text, design.propellant if design else None, None, "kg")
    if settings.magnetorquers and not flown.result.missing:
        return Ruling("fail", "There is no magnetic field to unload against. Use thrusters.")
    return Ruling("open", "Unloading is by magnetorquers, but there are none. Add them.")


@flight_rule("momentum-transfer")
def momentum_transfer(flown: Flown) -> Iterator[Ruling]:
    # A spinner that is never corrected is judged by its drift instead.
    if flown.mode.control == "three_axis" or (flown.mode.spins and flown.settings.unloading):
        yield unless_missing(_transfer(flown), flown.result.missing)


def mission_propellant(evidence: Evidence) -> float | None:
    """Over all orbits. Time that no mode claims as its share goes to the thirstiest of the rest."""
    thirst: dict[str, float] = {}
    for flown in evidence.flights():
        if (design := flown.result.design) and design.propellant is not None:
            thirst[flown.mode_name] = max(design.propellant, thirst.get(flown.mode_name, 0.0))
    modes, total = evidence.settings.modes, 0.0
    unshared: dict[str, float] = defaultdict(float)
    for name, propellant in thirst.items():
        if modes[name].share is None:
            unshared[modes[name].orbit] = max(propellant, unshared[modes[name].orbit])
        else:
            total += propellant
    for orbit, propellant in unshared.items():
        total += propellant * (1 - sum(m.share or 0 for m in modes.values() if m.orbit == orbit))
    return total if thirst else None


@rule("momentum-transfer")
def momentum_transfer_over_mission(evidence: Evidence) -> Iterator[Ruling]:
    total, unloading = mission_propellant(evidence), evidence.settings.unloading
    flights = list(evidence.flights())
    several = len({flown.mode_name for flown in flights}) > 1
    if total is not None and unloading and unloading.propellant is not None and several:
        what = "The whole mission's propellant"
        ruling = _against(
            evidence.settings, what, total, unloading.propellant, "kg", _LESS_PROPELLANT
        )
        missing = dict.fromkeys(gap for flown in flights for gap in flown.result.missing)
        yield replace(unless_missing(ruling, missing), item="mission")


@rule("momentum-transfer")
def all_the_time_is_paid_for(evidence: Evidence) -> Iterator[Ruling]:
    if mission_propellant(evidence) is None:
        return
    modes = {flown.mode_name: flown.mode for flown in evidence.flights()}.values()
    for orbit in sorted({mode.orbit for mode in modes}):
        shares = [mode.share for mode in modes if mode.orbit == orbit]
        if None not in shares and exceeds(1, claimed := sum(filter(None, shares))):
            text = (
                f"The modes' shares cover {percent(claimed)} of the time in orbit {orbit}, and the "
                "rest takes no propellant. Leave one mode without a share, to take it up."
            )
            yield Ruling("warn", text, claimed, 1, "fraction", "lower", item=f"shares of {orbit}")
