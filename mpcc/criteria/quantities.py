"""The rule on several copies at one position, which may be that of only one of them."""

from collections.abc import Iterator

import numpy as np

from mpcc.criteria.data import each_part
from mpcc.criteria.registry import Evidence, Ruling, rule

# Of the radius of gyration, or of the mean moment, that a row may put in doubt without remark.
MOST_IN_DOUBT = 0.10


@rule("data-complete")
def copies_stand_together(evidence: Evidence) -> Iterator[Ruling]:
    """Were they set evenly round the rest instead, the centre would move, and their m d² turn."""
    rollup, leaves = evidence.rollup, evidence.rollup.leaves
    if not (several := leaves.placed & (leaves.quantity > 1) & (leaves.mass > 0)).any():
        return
    worst = np.zeros((4, len(leaves.rows)))  # the share, the distance, the shift and the m d²
    for name in evidence.status.flight.configurations:
        stated = evidence.settings.configuration(name)
        totals, (at, aboard) = rollup.whole(stated), rollup.leaf_positions(stated)
        whole, moment = totals.placed_mass[0], totals.values[0, 4:7].mean()
        chosen = np.flatnonzero(
            several & aboard & (leaves.mass < whole * (1 - 1e-9)) & (moment > 0)
        )
        mass, arm = leaves.mass[chosen], np.linalg.norm(at[chosen] - totals.values[0, 1:4], axis=1)
        distance = arm * whole / (whole - mass)  # from the centre of the rest
        shift, transfer = distance - arm, mass * arm * distance
        share = np.maximum(shift / np.sqrt(np.abs(moment / (whole or 1.0))), transfer / moment)
        is_worse = share > worst[0, chosen]
        worst[:, chosen[is_worse]] = np.array([share, distance, shift, transfer])[:, is_worse]

    def message(name: str) -> str:
        leaf = np.searchsorted(leaves.rows, rollup.parts.index[name])
        _, distance, shift, transfer = worst[:, leaf]
        return (
            f"All {leaves.quantity[leaf]:g} of {name} stand at one place, {distance:.3g} m from "
            f"the centre of the rest. That moves the centre of mass by {shift:.3g} m, and adds up "
            f"to {transfer:.3g} kg m^2 to the tensor. If they stand apart, place them with mpcc "
            "copy, or split the row with mpcc split. If that is their common centre, "
            "waive this."
        )

    shares = worst[0] * (worst[0] > MOST_IN_DOUBT)
    yield from each_part(evidence, "warn", shares, message, "fraction", MOST_IN_DOUBT, "qty")
