"""What is not known of the parts, and the most that it could hide in the mass properties."""

import math
from collections.abc import Iterator
from heapq import nsmallest

import numpy as np

from mpcc.criteria.gaps_in_envelope import rearranged
from mpcc.criteria.registry import Evidence, Scope, exceeds, percent
from mpcc.criteria.slack import Shortfall, Slack
from mpcc.errors import listed
from mpcc.mass.ground import where_it_is
from mpcc.mass.leaves import Tally
from mpcc.mass.moments import SECOND_TO_INERTIA, monomials
from mpcc.mass.rollup import RollUp
from mpcc.mass.summary import postures
from mpcc.mass.tensors import to_matrix
from mpcc.mass.uncertainty import SIGMAS
from mpcc.model.findings import Gap
from mpcc.model.frozen import Flags, Floats

# The worst that is allowed for, where nothing is stated. The manual gives these too.
THINNEST_SHEET = 0.5  # kg/m²: a point mass could be a square of blanket
LIGHTEST_BLOCK = 20.0  # kg/m³: or a cube that outgrows the other parts
FARTHEST = 10  # times the reach of the rest, for a part with no position
_MOST_POSTURES, _NAMED = 40, 5
_OF_A_MOMENT = np.array([0, 0, 0, 0, 1, 1, 1, 0.5, 0.5, 0.5])  # a product is half a moment at most
_OF_THE_CENTRE = np.array([0, 1, 1, 1, 0, 0, 0, 0, 0, 0])


def called(rollup: RollUp, leaves: Flags) -> str:
    """The heaviest first. A sheet's item number tells a reader nothing, so its name goes too."""
    parts, rows = rollup.parts, rollup.leaves.rows[leaves]
    sizes = np.abs(rollup.leaves.basic_mass[leaves]).astype(np.float32)
    is_near = sizes >= np.partition(sizes, -min(_NAMED, len(sizes)))[-min(_NAMED, len(sizes))]
    first = nsmallest(
        _NAMED, zip(-sizes[is_near], parts.ids[rows[is_near]], rows[is_near], strict=True)
    )
    names = [
        f"{name} ({id_})" if (name := parts["name"][row]) and id_.isdecimal() else id_
        for _, id_, row in first
    ]
    return listed(names, _NAMED, of=len(rows))


def _inside(rollup: RollUp, scope: Scope) -> Flags:
    return rollup.inside(scope.aboard, scope.item)[rollup.leaves.rows]


def _gap(rollup: RollUp, need: str, leaves: Flags, text: str, remedy: str) -> Gap:
    """Its extent is the basic mass concerned."""
    extent = np.abs(rollup.leaves.basic_mass[leaves]).sum()
    return Gap(need=need, text=text.format(called(rollup, leaves)), remedy=remedy, extent=extent)


def _taken(need: str, text: str) -> Shortfall:
    """What the policy or the user has settled, and a reader should still know of."""
    return Shortfall(Gap(need=need, text=text), Slack())


def _reach(rollup: RollUp, scope: Scope) -> float:
    return float(np.nan_to_num(rollup.reach(scope.aboard)))


def _somewhere(rollup: RollUp, scope: Scope, mass: float, distance: float) -> Slack:
    """Of a mass that lies anywhere within a distance of the centre."""
    inertia, centre = mass * distance**2, mass * distance
    centre /= abs(rollup.whole(scope.aboard).values[0, 0]) or 1.0
    either = _OF_A_MOMENT * inertia + _OF_THE_CENTRE * centre
    return Slack(either, either, inertia=inertia, unseen=inertia, centre=centre)


def masses(evidence: Evidence, scope: Scope) -> Iterator[Shortfall]:
    rollup = evidence.rollup
    inside = _inside(rollup, scope)
    if (blank := inside & ~rollup.leaves.has_mass).any():
        text = f"there is no mass for {called(rollup, blank)}"
        yield Shortfall(
            Gap(need="masses", text=text, remedy="Estimate each mass", extent=blank.sum())
        )
    if (zero := inside & rollup.leaves.is_zero).any():
        text = f"there is nothing of {called(rollup, zero)}"
        yield Shortfall(Gap(need="zero masses", text=text, extent=zero.sum()), Slack())


def positions(evidence: Evidence, scope: Scope) -> Iterator[Shortfall]:
    rollup, leaves = evidence.rollup, evidence.rollup.leaves
    inside, remedy = _inside(rollup, scope) & (leaves.mass != 0), "Give each part its x, y and z"
    if (spread := inside & rollup.is_spread).any():
        text = "there is no position for {}, which could be anywhere in the envelope"
        doubtful = inside & ~(leaves.growth >= 0)
        slack = rearranged(rollup, scope.aboard, _grown(rollup, scope, doubtful))
        yield Shortfall(_gap(rollup, "positions", spread, text, remedy), slack)
    if not (loose := inside & ~rollup.estimated.placed).any():
        return
    text = "there is no position for {}"
    if evidence.settings.envelope:
        text += ", and the envelope holds no copy, nothing on a joint, and nothing that cannot fit"
    gap = _gap(rollup, "positions", loose, text, remedy)
    if exceeds(rollup.unplaced_share(scope.aboard, loose), evidence.settings.policy.unplaced_mass):
        yield Shortfall(gap)
        return
    whole = rollup.whole(scope.aboard).values[0]
    size = max(_reach(rollup, scope), math.sqrt(abs(whole[4:7].sum() / (whole[0] or 1.0))))
    mass = float(np.abs(leaves.mass[loose]).sum())
    yield Shortfall(gap, _somewhere(rollup, scope, mass, FARTHEST * size))


def sizes(evidence: Evidence, scope: Scope) -> Iterator[Shortfall]:
    rollup, leaves = evidence.rollup, evidence.rollup.leaves
    points = _inside(rollup, scope) & ~leaves.inertia[:3].any(axis=0) & (leaves.mass != 0)
    if not points.any():
        return
    unbounded = points & ~rollup.is_spread  # the slack of the others' positions covers any size
    mass = np.abs(leaves.mass[unbounded])
    one = mass / leaves.quantity[unbounded]
    # Squared radii of gyration. A square's, or a cube's, is a sixth of its side squared.
    block = np.maximum((one / LIGHTEST_BLOCK) ** (2 / 3) / 6, _reach(rollup, scope) ** 2)
    inertia = float(mass @ np.minimum(one / THINNEST_SHEET / 6, block))
    remedy = "Give each a shape with its dimensions, or its inertia"
    rise = _OF_A_MOMENT * inertia
    fall = rise * (_OF_A_MOMENT < 1)
    slack = Slack(rise, fall, inertia=inertia, unseen=inertia)
    yield Shortfall(_gap(rollup, "sizes", points, "there is no size for {}", remedy), slack)


def _grown(rollup: RollUp, scope: Scope, chosen: Flags) -> Slack:
    """Each chosen part grows by anything up to its worst, wherever the swept joints stand."""
    leaves, slack = rollup.estimated, Slack()
    more = leaves.doubtful_growth[chosen]
    mass, own = leaves.mass[chosen] * more, np.abs(leaves.inertia[:3, chosen].sum(0)) @ more / 2
    every = list(postures(rollup.settings, scope.aboard))
    for posture in (*every[:: len(every) // _MOST_POSTURES + 1], *every[1:][-1:]):
        whole = rollup.whole(posture).values[0]
        at, is_placed = (each[chosen] for each in rollup.leaf_positions(posture))
        points = monomials(np.nan_to_num(at - whole[1:4]).T * is_placed) * mass
        added = np.vstack([mass, points[1:4] / (whole[0] or 1.0), SECOND_TO_INERTIA @ points[4:]])
        rise, fall = (np.maximum(sense * added, 0).sum(axis=1) for sense in (1, -1))
        slack |= Slack(
            rise + _OF_A_MOMENT * own,
            fall + _OF_A_MOMENT * own * (_OF_A_MOMENT < 1),
            inertia=np.linalg.eigvalsh(to_matrix(added[4:] @ np.sign(mass)))[-1] + own,
            centre=float(np.linalg.norm(np.maximum(rise, fall)[1:4])),
        )
    return slack


def growth(evidence: Evidence, scope: Scope, *, of_all: bool = False) -> Iterator[Shortfall]:
    """In a table that keeps no growth at all, a part that states sigmas is taken at its word."""
    rollup, leaves = evidence.rollup, evidence.rollup.leaves
    inside = _inside(rollup, scope) & (leaves.mass != 0)
    if not of_all and (as_stated := inside & leaves.is_as_stated).any():
        yield _taken("growth", "the table keeps no growth, so its stated sigmas cover any")
        inside &= ~as_stated
    if (doubtful := inside & ~(leaves.growth >= 0)).any():
        text = "there is no growth allowance for {}"
        remedy = "Give each a category and a maturity, or an mga of zero or more"
        yield Shortfall(
            _gap(rollup, "growth", doubtful, text, remedy), _grown(rollup, scope, doubtful)
        )
    if (inside & (leaves.growth > 0) & ~rollup.parts.given("mga")[leaves.rows]).any():
        yield _taken("growth", "growth is by the policy's table")


def _spread(covariance: Floats) -> float:
    """The longest half-axis of the 3σ ellipsoid."""
    return SIGMAS * math.sqrt(np.abs(np.linalg.eigvalsh(covariance)).max())


def sigmas(evidence: Evidence, scope: Scope) -> Iterator[Shortfall]:
    rollup, leaves, aboard = evidence.rollup, evidence.rollup.leaves, scope.aboard
    stated, unknown, remedies = rollup.whole(aboard), [], []
    if stated.tallies[0, Tally.DEFAULT_SIGMAS]:
        yield _taken("sigmas", "sigmas that are not stated are the policy's defaults")
    blank = _inside(rollup, scope) & leaves.sigma_is_unknown
    if blank.any():
        unknown.append(called(rollup, blank))
        remedies.append("give each part a category and a maturity, or its mga and all its sigmas")
    liquid = {t: m for t, m in rollup.liquid(aboard).items() if m and t not in aboard.sigma_fill}
    if liquid:
        unknown.append(f"the fill of {listed(list(liquid))}")
        remedies.append("add sigma_fill to the configuration")
    booms = {
        n: b.mass for n, b in evidence.settings.booms.items() if b.add_mass and b.sigma_mass is None
    }
    if booms:
        unknown.append(f"boom {listed(list(booms))}")
        remedies.append("add sigma_mass to the boom")
    if unknown:
        more = rollup.whole(aboard, cautious=True).covariance[0] - stated.covariance[0]
        # Two moments can err opposite ways, and a product parts them by twice itself.
        slack = Slack(
            covariance=more, spread=2 * _spread(more[4:, 4:]), centre=_spread(more[1:4, 1:4])
        )
        gap = Gap(
            need="sigmas",
            text=f"sigmas are not known for {', or '.join(unknown)}",
            remedy="; ".join(remedies).capitalize(),
            extent=np.abs(leaves.basic_mass[blank]).sum() + sum({**liquid, **booms}.values()),
        )
        yield Shortfall(gap, slack)


def maturities(evidence: Evidence, scope: Scope) -> Iterator[Shortfall]:
    """A rule on the uncertainty itself cannot make do with the worst class's defaults."""
    tallies = evidence.rollup.whole(scope.aboard).tallies[0]
    share = tallies[Tally.NO_SIGMAS] / tallies[Tally.SIZE] if tallies[Tally.SIZE] else 1.0
    if exceeds(share, evidence.settings.policy.unplaced_mass):
        text = f"{percent(share)} of the mass has neither sigmas nor a maturity"
        remedy = "Give each part a category and a maturity, or its mga and all its sigmas"
        yield Shortfall(Gap(need="maturities", text=text, remedy=remedy))


def measurements(evidence: Evidence, scope: Scope) -> Iterator[Shortfall]:
    """A failed measurement shows the roll-up to be wrong, by as much as it reads."""
    rollup, slack = evidence.rollup, Slack()
    failed = {
        each.measurement: each for each in evidence.measurements if each.counts and each.failure
    }
    names = {name for name, each in failed.items() if each.deleted}
    for each in evidence.status.measured.corrections(scope.aboard) if failed else ():
        if found := set(each.measurements) & set(failed):
            names |= found
            inertia = 2 * float(np.linalg.norm(to_matrix(each.change[4:]), 2))
            centre = math.hypot(*each.change[1:4])
            # The part at fault is not known, so in another posture the error can lie any way.
            either = _OF_A_MOMENT * inertia / 2 + _OF_THE_CENTRE * centre
            read = Slack(either, either, inertia=inertia, unseen=inertia / 2, centre=centre)
            slack |= read + _somewhere(rollup, scope, abs(each.change[0]), _reach(rollup, scope))
    if names:
        text = f"measurement {listed(sorted(names))} disagrees with the parts"
        gap = Gap(need="measurements", text=text, remedy="Explain or repeat it", extent=len(names))
        yield Shortfall(gap, None if any(failed[name].deleted for name in names) else slack)


def flight_hardware(evidence: Evidence, scope: Scope) -> Iterator[Shortfall]:
    """What only a configuration that might fly holds, might count."""
    rollup, settings, flight = evidence.rollup, evidence.settings, evidence.status.flight
    if not flight.equipment:
        return
    yield _taken(
        "flight hardware", f"{listed(flight.equipment)} is ground equipment, and does not fly"
    )
    for name in [scope.configuration] if scope.configuration else settings.sequence:
        held = rollup.inside(settings.configuration(name), scope.item)[rollup.leaves.rows]
        if where_it_is(settings, name) == "either" and (held := held & ~flight.leaves).any():
            remedy = f"Give configuration {name} ground = true or false"
            gap = _gap(rollup, "flight hardware", held, "it is not known whether {} flies", remedy)
            yield Shortfall(gap, Slack(rise=np.eye(10)[0] * rollup.leaves.mass[held].sum()))
