"""A table's inertia as the record keeps it: about each part's own centre, with its rounding."""

from collections.abc import Callable

import numpy as np

from mpcc.editing.check_parts import faults_at
from mpcc.errors import Fault
from mpcc.mass.tensors import impossible, to_six, transfer
from mpcc.model.frozen import Floats, Indices
from mpcc.model.parts import INERTIA, POSITION, Parts

Place = Callable[[int], str]
# Mass and position are taken as good to this fraction when the transfer term is removed.
TRANSFER_ROUNDING = 2.5e-4


def unshiftable(parts: Parts, rows: Indices, stated: Parts, place: Place) -> list[Fault]:
    lacking = np.zeros(len(parts), dtype=bool)
    lacking[rows] = np.isnan(parts.stack(("mass", *POSITION), rows)).any(axis=0)
    lacking[rows] |= np.isnan(stated.stack(INERTIA)).any(axis=0)
    cause = "inertia about the origin cannot be moved to the part's centre with values missing"
    return list(faults_at(lacking, place, cause, "Give mass, x, y, z and all six inertia terms"))


def about_own_centres(parts: Parts, rows: Indices, rounding: Floats) -> Parts:
    """Removes the transfer term from `rows`, and adds what that can lose to `rounding`."""
    if not len(rows):
        return parts
    moved = to_six(transfer(parts.stack(POSITION, rows).T)).T * parts["mass"][rows]
    rounding[rows] += TRANSFER_ROUNDING * np.abs(moved[:3].sum(axis=0))
    inertia = parts.stack(INERTIA)
    inertia[:, rows] = np.nan_to_num(inertia[:, rows]) - moved
    return parts.with_columns(dict(zip(INERTIA, inertia, strict=True)))


def with_needed_rounding(parts: Parts, rounding: Floats) -> Parts:
    """Keeps the input's rounding only where it decides whether a tensor is a real body's."""
    rows = np.flatnonzero((rounding > 0) & parts.given("ixx"))
    six = np.nan_to_num(parts.stack(INERTIA, rows), copy=False)
    six *= np.where(parts["mass"][rows] < 0, -1, 1)
    needed = (impossible(six, 0 * rounding[rows]) > 0) & ~parts.given("inertia_rounding")[rows]
    if not needed.any():
        return parts
    column = parts["inertia_rounding"].copy()
    column[rows[needed]] = rounding[rows[needed]]
    return parts.with_columns({"inertia_rounding": column})
