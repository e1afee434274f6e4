"""The most that the estimate could be off, with the spread mass anywhere within the envelope."""

import math

import numpy as np

from mpcc.criteria.slack import Slack
from mpcc.dynamics.flight import Flight
from mpcc.dynamics.pointing import CLEARANCE
from mpcc.environment.passes import Passes
from mpcc.mass.rollup import RollUp
from mpcc.mass.tensors import COLUMN, ROW
from mpcc.mass.uncertainty import SIGMAS, deviations
from mpcc.model.frozen import Floats, unit
from mpcc.model.mission import Configuration

_DATES = 400  # at which a target's height above the orbit plane is taken


def _centre_travel(rollup: RollUp, aboard: Configuration) -> float:
    """A bound on how far the joints that sweep, track or spin can move the centre of mass."""
    settings, placed, links = rollup.settings, rollup.poses(aboard), rollup.links(aboard)
    modes = [settings.modes[name] for name in aboard.modes or ()]
    moving = {*(aboard.sweep or ()), *(j for each in modes for j in (*each.track, each.rotor))}
    moment = 0.0
    for name, link in links.items():
        for joint in moving.intersection(settings.frame_chain(name)):
            frame, pose = settings.frames[joint or ""], placed[joint or ""]
            if frame.hinge:
                arm = pose.inverse().place(placed[name].place(link.centre)) - frame.hinge.through
                moment += abs(link.mass) * 2 * math.hypot(*np.cross(arm, unit(frame.hinge.axis)))
            elif frame.range:
                moment += abs(link.mass) * (frame.range[1].value - frame.range[0].value)
    return moment / sum(link.mass for link in links.values())


def _doubt_of_the_rest(rollup: RollUp, aboard: Configuration) -> Floats:
    """How far, at 3σ along each axis, the errors of what has a position move the whole's centre."""
    whole, rest = rollup.whole(aboard), rollup.as_given.whole(aboard, cautious=True)
    errors, mass = SIGMAS * deviations(rest.covariance[0]), rest.placed_mass[0]
    arm = np.nan_to_num(np.abs(rest.values - whole.values)[0, 1:4])
    doubt: Floats = (mass * errors[1:4] + min(errors[0], mass) * arm) / whole.placed_mass[0]
    return doubt


def _moments(second: Floats) -> Floats:
    """From bounds on the six second moments, those on the tensor's entries."""
    return np.append(second[:3].sum() - second[:3], second[3:])


def rearranged(rollup: RollUp, aboard: Configuration, grown: Slack) -> Slack | None:
    """`grown` is the slack of unknown growth, with the parts where the estimate has them.

    Mass at u from the envelope's middle has second moments u uᵀ + d uᵀ + u dᵀ about a centre that
    is d from there. The first term lies between nothing and that of a corner, less the estimate's
    own; the others change only as the mass moves. The centre follows, which can only lessen the
    first. Each mass is taken with its worst growth and 3σ, and d with all that can lengthen it.
    """
    leaves, spread, envelope = rollup.estimated, rollup.spread, rollup.settings.envelope
    assert spread is not None
    assert envelope is not None
    held = ~rollup.absent(aboard)[leaves.rows[spread.leaves]]
    chosen, half = spread.leaves[held], np.array(envelope.box) / 2
    free, offset, second = spread.free[:, held], spread.offset[:, held], spread.second[:, held]
    totals, sigma = rollup.whole(aboard, cautious=True), leaves.cautious_sigma
    if totals.placed_mass[0] < leaves.mass[chosen].sum() * (1 - 1e-9):
        return None  # the rest is a negative mass
    own_errors = np.zeros((4, len(chosen))) if sigma is None else SIGMAS * sigma[:4, chosen]
    mass = leaves.mass[chosen] * (1 + leaves.doubtful_growth[chosen])
    most = mass + own_errors[0]

    drawn = sum(rollup.liquid(aboard).values()) * bool(rollup.settings.burns)
    least_whole = totals.placed_mass[0] - drawn - SIGMAS * deviations(totals.covariance[0])[0]
    shift = free @ most / max(least_whole, most.sum())
    # Given coordinates hold the estimate off the middle, and the centre follows that too.
    lean = np.abs(offset @ leaves.mass[chosen]) + np.abs(offset) @ (most - leaves.mass[chosen])
    lean /= totals.placed_mass[0]
    lever = (
        np.abs(envelope.center - totals.values[0, 1:4]) + lean + _doubt_of_the_rest(rollup, aboard)
    )
    lever += np.maximum(grown.rise, grown.fall)[1:4] + _centre_travel(rollup, aboard)
    misplaced = own_errors[1:].max(axis=0) * mass  # kg m, a part

    estimate = second + offset[ROW] * offset[COLUMN]
    lopsided = 2 * ((estimate[:3] - estimate[:3].mean(axis=0)) ** 2).sum(axis=0)
    # A bound on the greatest difference of the estimate's own principal moments.
    difference = np.sqrt(lopsided + 4 * (estimate[3:] ** 2).sum(axis=0))
    followed = totals.placed_mass[0] * lean[ROW] * lean[COLUMN]
    inertia = most @ (half @ half + difference) + followed[:3].sum()
    inertia += 2 * (math.hypot(*lever) * most + misplaced) @ np.linalg.norm(free, axis=0)

    levers = lever[:, None] * most + misplaced
    moved = (levers[ROW] * free[COLUMN] + levers[COLUMN] * free[ROW]).sum(axis=1) + followed
    corner = (half[ROW] * half[COLUMN])[:, None]
    up, down = (corner - estimate) @ most, estimate @ most
    up[3:] = down[3:] = (corner + np.abs(estimate))[3:] @ most
    return Slack(
        np.concatenate([[0], shift, _moments(up + moved)]),
        np.concatenate([[0], shift, _moments(down + moved)]),
        inertia=float(inertia),
        unseen=float(inertia),
        rearranged=float(inertia),
        centre=math.hypot(*shift),
    )


def _yaw_gain(flight: Flight) -> float:
    """The peak rate of a yaw flip, in orbit rates: the cosecant of the target's least elevation."""
    least = 1.0
    for steering in (each for each in flight.steerings.values() if each.is_mixed):
        for orbit in flight.corners:
            dates = np.linspace(0, orbit.duration, _DATES)
            sines = steering.elevation(Passes(orbit, flight.weather, dates, np.zeros(1))).ravel()
            least = min(least, np.abs(sines).min() - np.abs(np.diff(sines)).max(initial=0.0))
    return 1 / max(least, math.sin(CLEARANCE))


def turning(flight: Flight) -> Floats:
    """`Slack.turning` for each kg m², however it lies."""
    gain, rate = _yaw_gain(flight), flight.fastest_anomaly_rate
    uneven = max(2 * each.eccentricity * each.peak_gradient for each in flight.corners)
    slowest = min(float(each.anomaly_rate(np.array(np.pi - each.start))) for each in flight.corners)
    # A steady turn takes half its rate squared. Speeding a flip up takes under the whole of that.
    torque = gain * uneven + (0.5 + flight.flips_yaw) * (gain * rate) ** 2
    changes = 2 * (rate - slowest) + 6 * flight.flips_yaw * gain * rate
    mean = (math.pi * rate + changes) / flight.orbit.period
    return np.array([torque, gain * rate, mean])
