"""Rules on how well the inertia is known, and how well it is claimed to be."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mpcc.criteria.measured import whole_is_measured
from mpcc.criteria.needs import shortfalls
from mpcc.criteria.registry import UNKNOWN, Evidence, Ruling, exceeds, percent, rule
from mpcc.criteria.slack import Slack
from mpcc.mass.bodies import Totals
from mpcc.mass.tensors import to_matrix
from mpcc.mass.uncertainty import FLEXIBLE_FLOOR, RIGID_FLOOR, moment_accuracy
from mpcc.model.results import ConfigurationResult

MOST_IN_A_POINT = 2 / 3


def _without_equipment(evidence: Evidence) -> Iterator[tuple[str, ConfigurationResult]]:
    return ((name, r) for name, r in evidence.configurations.items() if not r.ground_equipment)


def _stays_within(totals: Totals, limit: float, slack: Slack) -> bool:
    """Growth is no error, but it moves the centre, and so each part's arm, and the moments."""
    mass, inertia = totals.values[0, 0], to_matrix(totals.values[0, 4:])
    covariance, least = totals.covariance[0] + slack.covariance, np.linalg.eigvalsh(inertia)[0]
    moved = math.hypot(*np.maximum(slack.rise, slack.fall)[1:4])
    arms = 1 + moved * math.sqrt(abs(mass) / max(least, 1e-300))
    room = (
        limit - (moment_accuracy(inertia, covariance[4:, 4:], slack.inertia) or 0.0) * arms * arms
    )
    return bool(room >= -1e-9 * limit and slack.unseen <= max(room * least, 0))


@rule("accuracy")
def accuracy(evidence: Evidence) -> Iterator[Ruling]:
    milestone = evidence.settings.milestone
    limit = evidence.settings.policy.accuracy[milestone]
    for name, result in _without_equipment(evidence):
        value = result.moment_accuracy
        ruling = replace(UNKNOWN, value=value, limit=limit, unit="fraction", configuration=name)
        if value is None:
            yield ruling
            continue
        text = f"The principal moments are known to {percent(value)} (3σ)"
        if exceeds(value, limit):
            text += f", short of {milestone}. Measure the parts that mpcc measure-next lists."
            yield replace(ruling, status="fail", message=text)
        else:
            totals = evidence.rollup.whole(evidence.settings.configuration(name))
            bears = partial(_stays_within, totals, limit)
            yield replace(ruling, status="pass", message=f"{text}.", bears=bears)


@rule("accuracy-claim")
def accuracy_claim(evidence: Evidence) -> Iterator[Ruling]:
    for name, result in _without_equipment(evidence):
        if result.moment_accuracy is None or shortfalls(
            evidence, "maturities", evidence.scope(name)
        ):
            continue
        flexible = evidence.rollup.deployed_booms(evidence.settings.configuration(name))
        floor = FLEXIBLE_FLOOR if flexible else RIGID_FLOOR
        text = f"An accuracy of {percent(result.moment_accuracy)} is claimed"
        doubtful = exceeds(floor, result.moment_accuracy) and not whole_is_measured(evidence)
        if doubtful:
            text += (
                f", with no measurement, where {percent(floor)} is seldom bettered; design values "
                "use that. Measure the inertia, or raise the sigmas"
            )
        yield Ruling(
            "warn" if doubtful else "pass",
            f"{text}.",
            result.moment_accuracy,
            floor,
            "fraction",
            "lower",
            configuration=name,
        )


@rule("accuracy-claim")
def no_point_holds_most_of_the_mass(evidence: Evidence) -> Iterator[Ruling]:
    """Sigmas cannot cover an inertia that was never given."""
    leaves, limit = evidence.rollup.leaves, MOST_IN_A_POINT
    heaviest = int(np.argmax(leaves.mass))
    share = leaves.mass[heaviest] / max(np.abs(leaves.mass).sum(), 1e-300)
    is_claimed = any(each.moment_accuracy for each in evidence.configurations.values())
    name = evidence.rollup.parts.ids[leaves.rows[heaviest]]
    has_size = evidence.rollup.parts.any_given(("ixx", "shape"))[leaves.rows[heaviest]]
    if is_claimed and exceeds(share, limit) and not has_size:
        text = (
            f"{name} is {percent(share)} of the dry mass, yet a point. Give its inertia or shape."
        )
        yield Ruling("warn", text, share, limit, "fraction", item=name)
