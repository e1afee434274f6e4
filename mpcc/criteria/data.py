"""Rules on the parts' data themselves."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mpcc.criteria.gaps_in_parts import called
from mpcc.criteria.registry import Evidence, Ruling, bears_any, exceeds, percent, rule
from mpcc.errors import counted, listed
from mpcc.mass.tensors import impossible, sign_misfits, to_six, transfer
from mpcc.model.findings import AS_GIVEN, Status
from mpcc.model.frozen import Floats
from mpcc.model.parts import INERTIA, PRINCIPAL, PRODUCTS

# More would bury the report, and make a revision's size grow with the number of parts.
MOST_PARTS_NAMED = 25
# Principal moments that miss by more than this belong to some other tensor.
PRINCIPAL_MISMATCH = 0.02


def each_part(
    evidence: Evidence,
    status: Status,
    values: Floats,
    message: Callable[[str], str],
    unit: str,
    limit: float = 0.0,
    aspect: str = "",
) -> Iterator[Ruling]:
    """A ruling for each leaf whose value is above zero, the worst first."""
    found = np.flatnonzero(values > 0)
    ids = evidence.rollup.parts.ids[evidence.rollup.leaves.rows[found]]
    order = np.lexsort((ids.astype(str), -values[found].astype(np.float32)))
    for index in order[:MOST_PARTS_NAMED]:
        name = ids[index]
        item = f"{name} ({aspect})" if aspect else name
        yield Ruling(
            status, message(name), values[found[index]], limit, unit, item=item, needs=AS_GIVEN
        )
    if rest := ids[order[MOST_PARTS_NAMED:]].tolist():
        text = f"The same holds for {counted(len(rest), 'more part')}: {listed(rest)}."
        yield Ruling(
            status, text, len(rest), 0, "parts", item=f"more parts {aspect}".strip(), needs=AS_GIVEN
        )


def _or_pass(rulings: list[Ruling], message: str) -> list[Ruling]:
    return rulings or [Ruling("pass", message)]


@rule("inertia-physical")
def inertia_physical(evidence: Evidence) -> list[Ruling]:
    leaves = evidence.rollup.leaves
    signed = leaves.inertia * np.where(leaves.mass < 0, -1.0, 1.0)
    no_body = "its largest principal moment exceeds the sum of the other two"
    rulings = [
        *each_part(
            evidence,
            "fail",
            impossible(signed, leaves.rounding),
            lambda name: (
                f"No real body has {name}'s tensor: {no_body}. Check its units, its "
                "reference point and the sign of its products."
            ),
            "kg m^2",
        ),
        *each_part(
            evidence,
            "warn",
            -leaves.mass,
            lambda name: f"{name} has a negative mass. Keep it only if it is a correction.",
            "kg",
            aspect="mass",
        ),
    ]
    slack = np.array([3 * leaves.rounding.sum()])
    for name, result in evidence.configurations.items():
        if result.mass is not None and result.mass <= 0:
            text = f"The mass of {name} is not above zero. Check its negative masses and jettisons."
            rulings.append(Ruling("fail", text, result.mass, 0, "kg", "lower", configuration=name))
        elif result.inertia:
            over = impossible(to_six(np.array(result.inertia))[:, None], slack)[0]
            if over:
                text = f"No real body has {name}'s tensor: {no_body}. Mend the parts behind it."
                rulings.append(Ruling("fail", text, over, 0, "kg m^2", configuration=name))
    return _or_pass(rulings, "Every tensor could be that of a real body.")


@rule("inertia-origin")
def inertia_origin(evidence: Evidence) -> list[Ruling]:
    leaves = evidence.rollup.leaves
    trace = leaves.inertia[:3].sum(axis=0)
    if not trace.any():
        return []
    carried = 2 * leaves.mass * np.einsum("in,in->n", leaves.position, leaves.position)
    stated = evidence.rollup.parts.given("ixx")[leaves.rows]
    suspects = np.flatnonzero(
        stated & (trace > 0) & (carried > trace / 2) & (carried < 1.01 * trace)
    )
    moved = to_six(transfer(leaves.position[:, suspects].T)).T * leaves.mass[suspects]
    moved[3:] *= evidence.rollup.parts.any_given(PRODUCTS)[leaves.rows[suspects]]
    # What is left of a small part far from the origin is mostly the rounding of the input.
    real = impossible(leaves.inertia[:, suspects] - moved, 1e-3 * trace[suspects]) == 0
    share = np.zeros(len(trace))
    share[suspects[real]] = (carried[suspects] / trace[suspects])[real]
    rulings = each_part(
        evidence,
        "warn",
        share,
        lambda name: (
            f"{name}'s tensor looks like one about its frame's origin, since the transfer "
            "term is most of it. If so, set about = origin."
        ),
        "fraction",
        limit=0.5,
    )
    return _or_pass(list(rulings), "No tensor looks like one about an origin.")


@rule("product-sign")
def product_sign_of_parts(evidence: Evidence) -> list[Ruling]:
    parts, rows = evidence.rollup.parts, evidence.rollup.leaves.rows
    checked = np.flatnonzero((parts.given("i1") & parts.given("ixx"))[rows])
    if not len(checked):
        return []
    stated = parts.stack(PRINCIPAL, rows[checked]).T
    six = np.nan_to_num(parts.stack(INERTIA, rows[checked])).T
    size = np.maximum(np.abs(stated).max(axis=1), 1e-300)
    as_given, flipped = (misfit / size for misfit in sign_misfits(six, stated))
    opposite = (as_given > 5 * flipped) & (as_given > 1e-4)
    wrong, neither, unclear = np.zeros((3, len(rows)))
    wrong[checked] = as_given * opposite
    neither[checked] = as_given * (~opposite & (as_given > PRINCIPAL_MISMATCH))
    unclear[checked] = flipped <= 5 * as_given
    rulings = [
        *each_part(
            evidence,
            "fail",
            wrong,
            lambda name: (
                f"{name}'s principal moments fit only the opposite sign of its products. "
                "Swap products between tensor and integral."
            ),
            "fraction",
        ),
        *each_part(
            evidence,
            "warn",
            neither,
            lambda name: (
                f"{name}'s principal moments fit neither sign of its products. Check "
                "that they belong to this tensor."
            ),
            "fraction",
            limit=PRINCIPAL_MISMATCH,
            aspect="principal moments",
        ),
    ]
    confirmed = len(checked) - int(unclear.sum())
    if not rulings and not confirmed:
        return []
    return _or_pass(
        rulings, f"Principal moments confirm the sign for {counted(confirmed, 'part')}."
    )


@rule("product-sign")
def product_sign_of_measurements(evidence: Evidence) -> Iterator[Ruling]:
    for name in evidence.settings.measurements:
        misses = np.array(
            [
                [abs(each.measured - sign * each.predicted) / each.allowed for sign in (1, -1)]
                for each in evidence.measurements
                if each.measurement == name and each.term in PRODUCTS and not each.stale
                if each.predicted is not None and each.counts and not each.deleted
            ]
        )
        if not len(misses):
            continue
        as_given, flipped = misses.max(axis=0)
        item = f"measurement {name}"
        if as_given > 1 >= flipped:
            text = (
                f"The products measured in {name} fit only the opposite sign. Check the "
                "convention of the measurement and of the parts."
            )
            yield Ruling("fail", text, 3 * as_given, 3, "sigma", item=item)
        elif as_given <= 1 < flipped:
            yield Ruling("pass", f"{name} confirms the sign.", 3 * as_given, 3, "sigma", item=item)


@rule("data-complete")
def data_complete(evidence: Evidence) -> Iterator[Ruling]:
    rollup, limit = evidence.rollup, evidence.settings.policy.unplaced_mass
    leaves = rollup.leaves
    for name in evidence.configurations:
        stated = evidence.settings.configuration(name)
        aboard, share = ~rollup.absent(stated)[leaves.rows], rollup.unplaced_share(stated)
        massless, loose = aboard & ~leaves.has_mass, aboard & ~leaves.placed & ~leaves.is_zero
        lacking = {"mass": massless, "position": loose}
        gaps = [f"no {what} for {called(rollup, on)}" for what, on in lacking.items() if on.any()]
        text = "Every part has a mass and a position."
        if gaps:
            is_spread = (aboard & rollup.is_spread).any()
            where = "spread through the envelope" if is_spread else "put at the centre of the rest"
            placed = f" ({percent(share)} of the mass is {where})"
            text = f"There is {' and '.join(gaps)}{placed * bool(share)}. Fill them in."
        ruling = Ruling(
            "warn" if gaps else "pass", text, share, limit, "fraction", configuration=name
        )
        # A part with neither could be any share of the mass.
        if exceeds(share, limit) or (massless & loose).any():
            needs = ("masses", "positions")
            ruling = replace(ruling, status="open", message="", needs=needs, bears=bears_any)
        yield ruling
        if count := int(massless.sum()):
            text = f"The totals leave out {counted(count, 'part')} of unknown mass. Estimate each."
            yield Ruling("warn", text, count, 0, "parts", item="masses", configuration=name)


@rule("data-complete")
def no_mass_is_zero(evidence: Evidence) -> Iterator[Ruling]:
    """A zero is often a blank in disguise."""
    if count := int((zero := evidence.rollup.leaves.is_zero).sum()):
        text = (
            f"The mass or the quantity is zero for {called(evidence.rollup, zero)}. Remove a part "
            "that is gone, and leave a mass that is not known blank."
        )
        yield Ruling("warn", text, count, 0, "parts", item="zero masses")
