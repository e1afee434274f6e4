"""Each rule: its clause of NASA SP-8024, its question, and the evidence that a pass takes.

† marks a default that `[policy]` sets.
"""

from typing import NamedTuple

from mpcc.model.findings import AS_GIVEN


class Rule(NamedTuple):
    """`needs` are looked for in `needs.py`, or else by the rule's own judge.

    From the milestone that the policy's key `due` names, the rule is open until it has its `must`.
    A rule that `advises` never fails, so only a gap that nothing bounds can open it.
    Only a rule that `bounds_envelope` can pass on a centre and tensor that are an estimate.
    """

    clause: str
    asks: str
    needs: tuple[str, ...]
    applies: str  # completes "It applies ..."
    due: str | None = None
    must: str | None = None
    advises: bool = False
    bounds_envelope: bool = False


LAYOUT = ("masses", "positions")
TENSOR = (*LAYOUT, "growth", "sizes", "sigmas", "no contrary measurement")
LOADS = (*TENSOR, "disturbances", "dispersion", "pointing error")
_FLOWN, _SPUN, _HELD = "to a configuration with a mode", "to a spinner", "to three-axis control"

RULES = {
    "inertia-physical": Rule("2.6", "Could a real body have this tensor?", AS_GIVEN, "always"),
    "inertia-origin": Rule(
        "2.6",
        "Is each tensor really about its part's centre of mass?",
        AS_GIVEN,
        "where a part has an inertia",
    ),
    "product-sign": Rule(
        "2.6, 2.8.1",
        "Do the redundant figures confirm the products' sign?",
        AS_GIVEN,
        "where principal moments or measured products can tell the sign",
    ),
    "products-matter": Rule(
        "2.3",
        "Do the products move the mean gravity torque by over 10 %†?",
        (*LAYOUT, "sizes"),
        _FLOWN,
        advises=True,
    ),
    "data-complete": Rule("3.1.3", "Has every part a mass and a position?", AS_GIVEN, "always"),
    "accuracy": Rule(
        "3.1",
        "Are the principal moments known well enough† for the milestone?",
        (*TENSOR, "maturities"),
        "always",
    ),
    "accuracy-claim": Rule(
        "4.1.4",
        "Is the claimed accuracy believable without a measurement?",
        ("sigmas",),
        "where the parts have sigmas or maturities",
        advises=True,
    ),
    "field-model": Rule(
        "3.1.1, 4.1.2",
        "Is the gravity model better than the inertia data?",
        (*LAYOUT, "sigmas"),
        _FLOWN,
        advises=True,
    ),
    "orbit-dispersion": Rule(
        "3.1.2, 4.1.3", "Is the orbit's dispersion stated?", ("orbit",), _FLOWN
    ),
    "mass-variation": Rule(
        "3.1.3",
        "Is every joint state and tank level† analysed?",
        ("configurations",),
        "to joints with named states, and to tanks",
    ),
    "orientation": Rule(
        "3.1.4, 4.1.5", "Is the attitude stated, with a realistic error?", ("mode",), "always"
    ),
    "all-disturbances": Rule(
        "3",
        "Is every disturbance that acts in the budget?",
        ("disturbances",),
        _FLOWN,
        advises=True,
    ),
    "peak-torque": Rule(
        "3.2(1)",
        "Have the actuators enough torque, with margin†?",
        (*LOADS, "actuators"),
        _HELD,
        bounds_envelope=True,
    ),
    "momentum-storage": Rule(
        "3.2(1), 4.2.2",
        "Can the wheels or gyros hold the momentum, with margin†?",
        (*LOADS, "actuators", "unloading"),
        f"{_HELD} on wheels or gyros",
        bounds_envelope=True,
    ),
    "momentum-transfer": Rule(
        "3.2(1), 4.1.7",
        "Can the momentum be unloaded, with margin†?",
        (*LOADS, "unloading"),
        f"{_HELD}, and to a spinner with [unloading]",
        bounds_envelope=True,
    ),
    "burn-torque": Rule(
        "programme",
        "Can each burn be held against the thrust's offset, with margin†?",
        (*LOADS, "actuators"),
        "to each burn of a mode",
        bounds_envelope=True,
    ),
    "slew": Rule(
        "programme",
        "Can each slew be made on top of the disturbances, with margin†?",
        (*LOADS, "actuators"),
        "to each slew of a mode",
        bounds_envelope=True,
    ),
    "momentum-bias": Rule(
        "3.2(4)",
        "Does the bias keep its axis within the allowance, and nutate fast enough?",
        (*LOADS, "unloading"),
        "where wheels with a bias do not span three axes",
    ),
    "magnetic-pointing": Rule(
        "3.2(1)",
        "Does the torque along the field leave the attitude within its error?",
        LOADS,
        "to a mode that points on magnetorquers alone",
    ),
    "boom-deflection": Rule(
        "3.2(2), 4.2.3",
        "Do the booms stay within their limits?",
        (*LAYOUT, "growth", "dispersion", "booms"),
        "to a boom that is deployed in a mode",
    ),
    "resonance": Rule(
        "3.2(3)",
        "Is every natural frequency 10 %† clear of the forcing ones?",
        (*LAYOUT, "sizes"),
        "to booms, a momentum bias, stable spinners and stable passive modes",
        advises=True,
    ),
    "spin-axis": Rule(
        "4.2.1", "Does the spinner turn about its major axis?", TENSOR, "to a single spinning body"
    ),
    "spin-ratio": Rule(
        "4.2.1",
        "Is the inertia ratio at least 1.03, and at most 1.07 where gravity's precession matters?",
        TENSOR,
        "to a single spinning body",
    ),
    "spin-precession": Rule(
        "3.2(4)", "Does the spin axis stay within its allowance?", LOADS, _SPUN
    ),
    "spin-ripple": Rule(
        "3.2(5), 4.2.1",
        "Is the spin rate steady enough?",
        (*TENSOR, "dispersion"),
        f"{_SPUN} whose transverse moments differ",
    ),
    "gyrostat": Rule(
        "4.2.1", "Is the dual-spinner's damper where stability needs it?", TENSOR, "to dual spin"
    ),
    "passive-stability": Rule(
        "1, 4.1.5",
        "Do gravity and the air hold the commanded attitude?",
        TENSOR,
        "to a passive mode",
    ),
    "gravity-dominant": Rule(
        "3.3, 4.2",
        "Where gravity is over 25 %†, was a remedy studied?",
        (*LAYOUT, "sizes"),
        "to a mode that gravity disturbs, and does not hold",
        advises=True,
    ),
    "mass-control": Rule(
        "3, 3.3",
        "From PDR†, are the mass properties under change control?",
        ("change control",),
        "from {due}, where gravity matters",
        due="control_from",
        must="change control",
    ),
    "measured": Rule(
        "3.3, 2.8.2",
        "Do the measurements agree with the prediction?",
        ("the readings",),
        "to each measurement, and from {due} to a compact spacecraft",
        due="measured_from",
        must="whole measurement",
    ),
    "mass-margin": Rule(
        "programme",
        "Is there enough mass margin† for the milestone?",
        ("masses", "growth allowances", "flight hardware", "allowable"),
        "to allowable_dry_mass, which is needed from {due}, and to each allocation",
        due="allowable_from",
        must="allowable mass",
    ),
    "limits": Rule(
        "programme",
        "Are the stated limits met at 3σ?",
        (*TENSOR, "maturities"),
        "to each bound under [limits]",
        bounds_envelope=True,
    ),
}
