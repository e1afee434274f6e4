"""What the rules on spin, libration and booms share: a mode's allowances, and tilts."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mpcc.criteria.measured import confirmed
from mpcc.criteria.registry import (
    UNKNOWN,
    Flown,
    Ruling,
    exceeds,
)
from mpcc.criteria.slack import Slack
from mpcc.mass.tensors import NOISE, axes_about, to_matrix
from mpcc.mass.uncertainty import SIGMAS
from mpcc.model.assurance import TERMS
from mpcc.model.frozen import unit
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import PRODUCTS, SIGMA_INERTIA
from mpcc.model.policy import has_reached

NO_INERTIA = UNKNOWN.lacking(
    "inertia", "the inertia is not known", "Give the parts positions and sizes"
)
TINY = 1e-300


def in_degrees(angle: float) -> str:
    return f"{math.degrees(angle):.3g} deg"


def within(
    what: str,
    value: float,
    limit: float | None,
    unit: str,
    key: str,
    remedy: str,
    worst: Callable[[Slack], float],
) -> Ruling:
    """`worst` is what the value could be, with some slack."""
    if limit is None:
        ruling = Ruling("open", f"{what} has no limit to be judged by.", value, None, unit)
        return ruling.lacking("limit", f"{key} is not given", f"Add {key}")
    if exceeds(value, limit):
        return Ruling("fail", f"{what} exceeds {key}. {remedy}.", value, limit, unit)
    ruling = Ruling("pass", f"{what} is within {key}.", value, limit, unit)
    return replace(ruling, bears=lambda slack: not exceeds(worst(slack), limit))


def tilted(tilt: float, difference: float, slack: Slack) -> float:
    """A principal axis tilts by a product over a difference of moments."""
    product = tilt * difference + slack.product + slack.inertia / 2
    return product / max(difference - slack.inertia, TINY) if product else 0.0


def once_balanced(flown: Flown, ruling: Ruling) -> Ruling:
    """A tilt is judged on the predicted products while they are guesses, which balancing will null.

    It must hold at 3σ once the spacecraft is due to be measured, or the products state sigmas.
    """
    evidence, settings = flown.evidence, flown.settings
    covariance = evidence.rollup.whole(flown.scope.aboard, cautious=True).covariance[0].copy()
    for each in confirmed(evidence):
        if each.term in PRODUCTS and each.frame == ROOT_FRAME:
            term = TERMS.index(each.term)
            covariance[term] = covariance[:, term] = 0.0
            covariance[term, term] = (abs(each.residual or 0.0) / SIGMAS + each.sigma_measured) ** 2
    # The products that tilt an axis are those between it and the two across it.
    aims, product = [aim.axis for aim in (flown.mode.point, flown.mode.then) if aim], 0.0
    aims = aims[:1] if flown.mode.spins else aims
    for axis in map(unit, aims or np.eye(3)):
        slopes = axes_about(axis)[:, :2].T @ (to_matrix(np.eye(6)) @ axis).T
        variance = np.linalg.eigvalsh(slopes @ covariance[4:, 4:] @ slopes.T)[-1]
        product = max(product, SIGMAS * math.sqrt(max(variance, 0.0)))
    if product <= NOISE * abs(evidence.rollup.whole(flown.scope.aboard).values[0, 4:7].sum()):
        return ruling
    is_due = has_reached(settings.milestone, settings.policy.measured_from)
    is_due |= bool(evidence.rollup.parts.any_given(SIGMA_INERTIA[3:]).any())
    text = f"the products of inertia are as predicted, though in doubt by {product:.2g} kg m^2 (3σ)"
    remedy = "Balance the spacecraft, and record its measured products"
    return ruling.lacking("balance", text, remedy, Slack(product=product * is_due))
