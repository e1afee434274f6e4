"""Splitting a part and merging parts, so that mass, centre, tensor and growth stay as they were."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mpcc.errors import Refused, listed
from mpcc.mass.growth import allowance
from mpcc.mass.leaves import Leaves
from mpcc.mass.rollup import RollUp
from mpcc.mass.uncertainty import deviations
from mpcc.model.assurance import TERMS
from mpcc.model.frozen import Flags
from mpcc.model.mission import Configuration
from mpcc.model.parts import (
    COLUMNS,
    DIMENSIONS,
    INERTIA,
    OWN_INERTIA,
    POSITION,
    SIGMA_POSITION,
    SIGMAS,
    Parts,
    is_number,
)
from mpcc.model.policy import MATURITIES, Policy
from mpcc.model.spacecraft import Settings, Spacecraft

_GROWTH = ("category", "maturity", "mga")
_SIZE = (*OWN_INERTIA, "shape", *DIMENSIONS)
_OF_A_PART = (*_GROWTH, *SIGMAS, "frame", *POSITION, *_SIZE)


def _growth(row: dict[str, Any], policy: Policy) -> float:
    return float(allowance(Parts.from_rows([{**row, "id": ""}]), policy)[0])


def _inherited(whole: dict[str, Any], piece: dict[str, Any], policy: Policy) -> dict[str, Any]:
    """What a piece does not state of itself, from the part that it was split from."""

    def taken(names: Sequence[str]) -> dict[str, Any]:
        return {name: whole[name] for name in names if name in whole and name not in piece}

    is_alike = all(piece.get(name, whole.get(name)) == whole.get(name) for name in _GROWTH)
    found = taken(_GROWTH if is_alike else _GROWTH[:2])
    growth = _growth(whole, policy)
    # The table's allowance can depend on the mass, and a piece is lighter.
    if is_alike and growth == growth != _growth(piece | found, policy):
        found["mga"] = growth
    if not {"frame", *POSITION} & set(piece):
        found |= taken(("frame", *POSITION))
    share = abs(piece.get("mass", np.nan) / (whole["mass"] or np.nan))
    if not share > 0:
        return found
    lies_there = all((piece | found).get(name) == whole.get(name) for name in ("frame", *POSITION))
    if lies_there and not set(_SIZE) & set(piece):
        found |= {n: v * share if n in OWN_INERTIA else v for n, v in taken(_SIZE).items()}
    if share < 1 and is_alike:  # the pieces' errors are independent, and add up to the whole's
        found |= {
            name: sigma * share ** (-0.5 if name in SIGMA_POSITION else 0.5)
            for name, sigma in taken(SIGMAS).items()
        }
    elif is_alike:
        found |= taken(SIGMAS)
    return found


def handed_down(old: Parts, new: Parts, pieces: Flags, policy: Policy) -> Parts:
    """Parts that have become assemblies of `pieces` give them what they leave blank."""
    columns = {name: new[name].copy() for name in _OF_A_PART}
    for row in np.flatnonzero(pieces & ~new.tree.is_assembly).tolist():
        whole, above = old.row(old.index[new["parent"][row]]), new.tree.parent[row]
        for name, value in _inherited(whole, new.row(row), policy).items():
            columns[name][row] = value
        for name in set(_OF_A_PART) - {"frame"}:
            columns[name][above] = np.nan if is_number(name) else ""
    # A piece with a position and no frame leaves its assembly's, which the checks then refuse.
    is_unclear = pieces & (columns["frame"] == "")
    above = np.setdiff1d(new.tree.parent[pieces], new.tree.parent[is_unclear])
    columns["frame"][above] = ""
    return new.with_columns(columns)


def sizes_lost(old: Parts, new: Parts, pieces: Flags) -> Iterator[str]:
    had_size = np.append(old.any_given(_SIZE), False)[old.rows_of(new["parent"])]
    if (points := pieces & had_size & ~new.any_given(_SIZE) & ~new.tree.is_assembly).any():
        yield (
            f"{listed(new.ids[points].tolist())}: a point mass, since a piece in another place "
            "cannot take the size of the part that it was split from. Give it a shape."
        )


def alone(parts: Parts, ids: Sequence[str], policy: Policy) -> RollUp:
    """Some parts of one frame, by themselves and in that frame."""
    rows = parts.take(parts.rows_of(ids))
    kept = {n: v for n, v in rows.columns.items() if n in COLUMNS and n not in ("parent", "frame")}
    return RollUp(
        Spacecraft(Settings().model_copy(update={"policy": policy}), Parts(rows.ids, kept))
    )


def _require_alike(parts: Parts, leaves: Leaves) -> None:
    """A merged part cannot be partly known, nor hide what was not known of its pieces."""
    ids = leaves.parts.ids
    if len(frames := set(parts["frame"][parts.rows_of(ids)])) > 1:
        cause = (
            f"they are in different frames ({listed(sorted(f or 'spacecraft' for f in frames))})"
        )
        raise Refused.because(listed(ids.tolist()), cause, "Move them into one assembly instead")
    is_sized, has_growth = leaves.inertia[:3].any(axis=0), ~np.isnan(leaves.growth)
    is_spread = bool(np.ptp(leaves.position, axis=1).any())
    lacking = {
        "mass above zero": ~(leaves.basic_mass > 0),
        "whole position": ~leaves.placed & leaves.parts.any_given(POSITION).any(),
        "growth allowance": ~has_growth & has_growth.any(),
        "shape or inertia": ~is_sized & (is_sized.any() or is_spread),
    }
    for what, flags in lacking.items():
        if flags.any():
            raise Refused.because(
                listed(ids[flags].tolist()),
                f"it has no {what}, and a merged part could not show that",
                "Fill that in first, or move the parts into one assembly instead",
            )


def merged_row(parts: Parts, ids: Sequence[str], policy: Policy) -> dict[str, Any]:
    """One part with the predicted mass, centre and tensor of these."""
    rollup = alone(parts, ids, policy)
    _require_alike(parts, leaves := rollup.leaves)
    rows, totals = [parts.row(parts.index[key]) for key in ids], rollup.whole(Configuration())
    values, basic = dict(zip(TERMS, totals.values[0], strict=True)), float(leaves.basic_mass.sum())
    scale = values["mass"] / basic
    row: dict[str, Any] = {"mass": basic, "frame": rows[0].get("frame")}
    if leaves.placed.all():
        row |= {name: values[name] for name in POSITION}
    if leaves.inertia.any():
        own = dict(zip(INERTIA, leaves.inertia.sum(axis=1), strict=True))
        row |= {name: (values if leaves.placed.all() else own)[name] / scale for name in INERTIA}
        row["inertia_rounding"] = leaves.rounding.sum() / scale or None
    row["category"] = rows[int(leaves.basic_mass.argmax())].get("category")
    if all("maturity" in each for each in rows):  # that of the least known
        known = policy.sigma_mass
        row["maturity"] = max(
            (m for m in MATURITIES if any(r["maturity"] == m for r in rows)), key=known.__getitem__
        )
    if np.isnan(leaves.growth).all():
        row["category"] = row["category"] if np.isnan(_growth(row, policy)) else None
    elif not np.isclose(_growth(row, policy), scale - 1, rtol=0, atol=1e-12):
        row["mga"] = scale - 1
    for name, sigma in zip(SIGMAS, deviations(totals.covariance[0]), strict=True):
        is_stated = [name in each for each in rows]
        if any(is_stated) and all(name in each or "maturity" in each for each in rows):
            row[name] = sigma
    return row
