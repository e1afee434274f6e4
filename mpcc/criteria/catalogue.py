"""Each rule's clause of NASA SP-8024 and its question. † marks a default that `[policy]` sets."""

from typing import NamedTuple


class Rule(NamedTuple):
    clause: str
    asks: str


RULES = {
    "inertia-physical": Rule("2.6", "Could a real body have this tensor?"),
    "inertia-origin": Rule("2.6", "Is each tensor really about its part's centre of mass?"),
    "product-sign": Rule("2.6, 2.8.1", "Do the redundant figures confirm the products' sign?"),
    "products-matter": Rule("2.3", "Do the products move the mean gravity torque by over 10 %†?"),
    "data-complete": Rule("3.1.3", "Has every part a mass and a position?"),
    "accuracy": Rule("3.1", "Are the principal moments known well enough† for the milestone?"),
    "accuracy-claim": Rule("4.1.4", "Is the claimed accuracy believable without a measurement?"),
    "field-model": Rule("3.1.1, 4.1.2", "Is the gravity model better than the inertia data?"),
    "orbit-dispersion": Rule("3.1.2, 4.1.3", "Is the orbit's dispersion stated?"),
    "mass-variation": Rule("3.1.3", "Is every joint state and tank level† analysed?"),
    "orientation": Rule("3.1.4, 4.1.5", "Is the attitude stated, with a realistic error?"),
    "all-disturbances": Rule("3", "Is every disturbance that acts in the budget?"),
    "peak-torque": Rule("3.2(1)", "Have the actuators enough torque, with margin†?"),
    "momentum-storage": Rule("3.2(1), 4.2.2", "Can the wheels hold the momentum, with margin†?"),
    "momentum-transfer": Rule("3.2(1), 4.1.7", "Can the momentum be unloaded, with margin†?"),
    "boom-deflection": Rule("3.2(2), 4.2.3", "Do the booms stay within their limits?"),
    "resonance": Rule("3.2(3)", "Is every natural frequency 10 %† clear of the forcing ones?"),
    "spin-axis": Rule("4.2.1", "Does the spinner turn about its major axis?"),
    "spin-ratio": Rule("4.2.1", "Is the inertia ratio between 1.03 and 1.07?"),
    "spin-precession": Rule("3.2(4)", "Does the spin axis stay within its allowance?"),
    "spin-ripple": Rule("3.2(5), 4.2.1", "Is the spin rate steady enough?"),
    "gyrostat": Rule("4.2.1", "Is the dual-spinner's damper where stability needs it?"),
    "passive-stability": Rule("1, 4.1.5", "Does gravity hold the commanded attitude?"),
    "gravity-dominant": Rule("3.3, 4.2", "Where gravity is over 25 %†, was a remedy studied?"),
    "mass-control": Rule("3, 3.3", "From PDR†, are the mass properties under change control?"),
    "measured": Rule("3.3, 2.8.2", "Do the measurements agree with the prediction?"),
    "mass-margin": Rule("programme", "Is there enough mass margin† for the milestone?"),
    "limits": Rule("programme", "Are the stated limits met at 3σ?"),
}

# These cannot pass while the tensor lacks a part's mass, or much of the mass lacks a position.
REST_ON_THE_TENSOR = frozenset(
    {
        "accuracy",
        "peak-torque",
        "momentum-storage",
        "momentum-transfer",
        "spin-axis",
        "spin-ratio",
        "spin-precession",
        "spin-ripple",
        "gyrostat",
        "passive-stability",
    }
)
