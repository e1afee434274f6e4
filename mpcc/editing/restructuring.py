"""Renaming, moving, splitting and merging parts. Each gives the spacecraft after, unchecked."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpcc.editing.lineage import (
    MERGED_FROM,
    as_cell,
    descent,
    ids_in,
    pointing_at,
    renamed,
    with_copies_of,
)
from mpcc.editing.regrouping import alone, handed_down, merged_row
from mpcc.errors import Refused, choices, listed
from mpcc.model.copies import copy_id
from mpcc.model.frozen import FrozenDict
from mpcc.model.part_numbers import PART_NUMBER, part_number_columns, part_numbers
from mpcc.model.parts import EXTRA, SIGMAS, Parts, blank_column
from mpcc.model.policy import Policy
from mpcc.model.quantities import Amount
from mpcc.model.spacecraft import Settings, Spacecraft


class Restructured(NamedTuple):
    spacecraft: Spacecraft
    notes: tuple[str, ...] = ()


def require_own(parts: Parts, *ids: str) -> None:
    for key in ids:
        if key not in parts.index:
            raise Refused.because("part", f"there is no part '{key}'", choices(key, parts.ids))
        if original := parts["copy_of"][parts.index[key]]:
            remedy = f"Do it to {original}, and every copy follows; or detach the copy first"
            raise Refused.because(key, f"it is a copy of {original}", remedy)


def _require_free(parts: Parts, ids: Sequence[str], freed: Sequence[str] = ()) -> None:
    taken = {key.casefold(): key for key in parts.ids if key not in freed}
    for key in ids:
        if not key or key != " ".join(key.split()):
            cause = f"'{key}' is blank, or has stray spaces"
            raise Refused.because("id", cause, "Give a plain id")
        if key.casefold() in taken:
            cause = f"{taken[key.casefold()]} is in use"
            raise Refused.because(f"id '{key}'", cause, "Give an id that no part has")
        taken[key.casefold()] = key


def with_cells(parts: Parts, cells: Mapping[str, Mapping[str, Any]]) -> Parts:
    """By id and column. None is a blank, and an id that is not there is added."""
    if added := [{"id": key} for key in cells if key not in parts.index]:
        parts = Parts.joined([parts, Parts.from_rows(added)])
    columns = {name: parts[name].copy() for name in {n for row in cells.values() for n in row}}
    for key, row in cells.items():
        for name, value in row.items():
            columns[name][parts.index[key]] = blank_column(name, 1)[0] if value is None else value
    return parts.with_columns(columns)


def _pruned(before: Parts, after: Parts, gone: Sequence[str] = ()) -> Parts:
    """Without those, nor the assemblies left empty, which would pass for parts of unknown mass."""
    was_assembly = np.append(before.tree.is_assembly, False)[before.rows_of(after.ids)]
    is_part = ~after.tree.is_assembly & ~was_assembly | after.given("mass")
    is_part[after.rows_of(gone)] = False
    return after.take(after.tree.sum_up(is_part.astype(float)) > 0)


def _memberships(spacecraft: Spacecraft) -> dict[str, tuple[str, ...]]:
    """What holds for a part because of the assembly that it is in, with the ids that say so."""
    settings = spacecraft.settings
    left_out = {name: settings.configuration(name).without for name in settings.sequence}
    return {
        **{f"left out of configuration {name}": ids for name, ids in left_out.items()},
        **{f"copied as {name}": each.of for name, each in settings.copies.items()},
        **{f"part of boom {name}": each.parts for name, each in settings.booms.items()},
    }


def rename(spacecraft: Spacecraft, part: str, new: str, name: str | None = None) -> Restructured:
    require_own(spacecraft.parts, part)
    _require_free(spacecraft.parts, [new], [part])
    found = renamed(spacecraft, {part: new})
    if name is not None:
        found = Spacecraft(found.settings, with_cells(found.parts, {new: {"name": name}}))
    return Restructured(found)


def move(spacecraft: Spacecraft, ids: Sequence[str], to: str | None) -> Restructured:
    """In the breakdown, and not in space. None is the top."""
    parts, notes = spacecraft.parts, []
    require_own(parts, *ids)
    cells: dict[str, dict[str, Any]] = {key: {"parent": to} for key in ids}
    if to is not None and to not in parts.index:
        _require_free(parts, [to])
        above = set(parts["parent"][parts.rows_of(ids)])
        cells[to] = {"parent": above.pop() if len(above) == 1 else None}
        notes.append(f"{to} is a new assembly.")
    elif to is not None and parts.given("mass")[parts.index[to]]:
        raise Refused.because(to, "it is a part, with a mass of its own", "Give an assembly")
    elif to is not None and parts.under(ids)[parts.index[to]]:
        raise Refused.because(to, "it is, or is inside, what is moved", "Give another assembly")
    moved = _pruned(parts, with_cells(parts, cells))
    kept = moved.rows_of(ids)
    for what, named in _memberships(spacecraft).items():
        if (differs := parts.under(named)[parts.rows_of(ids)] != moved.under(named)[kept]).any():
            raise Refused.because(
                listed(np.array(ids, dtype=object)[differs].tolist()),
                f"the move would change whether it is {what}, and so the spacecraft itself",
                "If that is meant, give it the new parent in a table or the grid",
            )
    if emptied := [key for key in parts.ids if key not in moved.index]:
        notes.append(f"{listed(emptied)} is left empty, and is dropped.")
    return Restructured(Spacecraft(spacecraft.settings, moved), tuple(notes))


def _of_pieces(settings: Settings, ids: Mapping[str, str], label: str = "{}") -> Settings:
    """A measurement of one of these is kept as one of a piece of what it becomes part of."""
    measurements = {
        name: each.model_copy(update={"piece": each.piece or label.format(each.item)})
        if each.item in ids
        else each
        for name, each in settings.measurements.items()
    }
    return pointing_at(settings.model_copy(update={"measurements": FrozenDict(measurements)}), ids)


def _masses(part: str, mass: float, pieces: Mapping[str, Amount | None]) -> dict[str, float]:
    """Those with no amount share what is left."""
    masses = {k: a.value * (1 if a.unit == "kg" else mass) for k, a in pieces.items() if a}
    rest, others = mass - sum(masses.values()), [key for key in pieces if key not in masses]
    if not others and abs(rest) > 1e-9 * abs(mass):
        cause = f"the pieces come to {mass - rest:.10g} kg, and the part has {mass:.10g} kg"
        remedy = "Leave one piece without an amount, to take the rest. A new mass is an update"
        raise Refused.because(part, cause, remedy)
    masses = {key: masses.get(key, rest / (len(others) or 1)) for key in pieces}
    if empty := [key for key, each in masses.items() if each / mass <= 1e-9]:
        cause = f"nothing of its {mass:.10g} kg is left for {listed(empty)}"
        raise Refused.because(part, cause, "Give each piece a share above zero")
    return masses


def _with_sigmas_stated(parts: Parts, part: str, policy: Policy) -> Parts:
    """Defaults by piece would sum to less, and could fail a measurement that agrees."""
    sigma = alone(parts, [part], policy).leaves.sigma
    stated = {} if sigma is None else dict(zip(SIGMAS, sigma[:, 0].tolist(), strict=True))
    return with_cells(parts, {part: {name: value for name, value in stated.items() if value}})


def split(spacecraft: Spacecraft, part: str, pieces: Mapping[str, Amount | None]) -> Restructured:
    """The part becomes the assembly of its pieces, so whatever names it still holds."""
    parts, settings = spacecraft.parts, spacecraft.settings
    require_own(parts, part)
    _require_free(parts, list(pieces))
    row = parts.row(parts.index[part])
    if not row.get("mass"):
        raise Refused.because(part, "it has no mass of its own", "Give a part that has one")
    if len(pieces) < 2:
        raise Refused.because(part, "one piece is no split", "Name two or more")
    copies = row.get("qty", 1.0)
    notes = [f"{part} is now the assembly of its pieces. They lie where it lay, until updated."]
    if copies == len(pieces) and not any(pieces.values()):
        # One part number keeps them one design, with one error and one update.
        own = {name: value for name, value in row.items() if name.startswith(EXTRA)}
        has_number = bool(part_numbers(parts, parts.rows_of([part]))[0])
        one = {"mass": row["mass"], **own, **({} if has_number else {PART_NUMBER: part})}
        cells = dict.fromkeys(pieces, one)
        notes.append(f"Each piece is one of its {copies:g} copies.")
    else:
        masses = _masses(part, row["mass"], pieces)
        cells = {key: {"mass": mass, "qty": row.get("qty")} for key, mass in masses.items()}
    cells = {
        k: {**c, "parent": part, "former_ids": descent(parts, [part], k)} for k, c in cells.items()
    }
    after = with_cells(parts, {**cells, part: {"mass": None, "qty": None}})
    if copies == 1 and any(each.item == part for each in settings.measurements.values()):
        parts = _with_sigmas_stated(parts, part, settings.policy)
    after = handed_down(parts, after, np.arange(len(after)) >= len(parts), settings.policy)
    if copies != 1:
        settings = _of_pieces(settings, with_copies_of(parts, {part: part}), "one {}")
    return Restructured(Spacecraft(settings, after), tuple(notes))


def _require_together(spacecraft: Spacecraft, ids: Sequence[str]) -> None:
    """Nothing may hold for some of them only: a jettison, a copy, a boom or an allocation."""
    parts, settings = spacecraft.parts, spacecraft.settings
    allocated = parts.ids[parts.given("allocation")]
    sets = _memberships(spacecraft) | {f"in the allocation of {key}": (key,) for key in allocated}
    for suffix in ("", *(copy_id("", name) for name in settings.copies)):
        rows = parts.rows_of([key + suffix for key in ids])
        for what, named in sets.items() if (rows >= 0).all() else ():
            if (held := parts.under(named)[rows]).any() and not held.all():
                cause = f"only {listed(parts.ids[rows[held]].tolist())} is {what}"
                raise Refused.because(
                    listed(list(ids)), cause, "Keep them apart, or change that first"
                )


def _members(parts: Parts, ids: Sequence[str], into: str) -> Parts:
    """The rows that a merge ends: with the assembly `into`, if they are all that it holds."""
    require_own(parts, *ids)
    inside, target = parts.under(ids), parts.under([into])
    if not (target & ~inside & ~parts.tree.is_assembly).any():
        inside |= target
    members = parts.take(inside)
    require_own(parts, *members.ids)
    _require_free(parts, [into], members.ids.tolist())
    if (~members.tree.is_assembly).sum() < 2:
        raise Refused.because(listed(list(ids)), "one part is no merge", "Name two or more")
    if allocated := members.ids[members.given("allocation")].tolist():
        cause = "it has an allocation, which only an assembly can have"
        raise Refused.because(listed(allocated), cause, "Name its parts, and a new id for them")
    return members


def merge(
    spacecraft: Spacecraft, ids: Sequence[str], into: str, name: str | None = None
) -> Restructured:
    """An assembly stands for all that is in it. `into` is one of them, or a new id."""
    parts, settings = spacecraft.parts, spacecraft.settings
    members = _members(parts, ids, into)
    leaves = members.ids[~members.tree.is_assembly].tolist()
    _require_together(spacecraft, leaves)
    tops = members.take(members.tree.parent < 0)
    row: dict[str, Any] = dict.fromkeys(parts.columns) | merged_row(parts, leaves, settings.policy)
    row["parent"] = tops["parent"][tops.index.get(into, 0)]
    row["former_ids"] = descent(parts, members.ids, into)
    row["name"] = name or (members["name"][members.index[into]] if into in members.index else None)
    earlier = (text for cell in members[MERGED_FROM] for text in ids_in(cell))
    numbers = (text for column in part_number_columns(members) for text in members[column])
    row[MERGED_FROM] = as_cell(filter(None, (*members["name"], *numbers, *earlier)))
    gone = [key for key in members.ids if key != into]
    after = _pruned(parts, with_cells(parts, {into: row}), gone)

    holds_all = members.tree.sum_up(np.where(members.tree.is_assembly, 0.0, 1.0)) == len(leaves)
    pieces, wholes = (dict.fromkeys(members.ids[rows], into) for rows in (~holds_all, holds_all))
    settings = _of_pieces(settings, with_copies_of(parts, pieces))
    settings = pointing_at(settings, with_copies_of(parts, wholes))
    notes = [f"{into} has the predicted mass, centre and tensor of {listed(leaves)} together."]
    if growth := row.get("mga"):
        notes.append(f"Their growth is kept as a stated mga of {100 * growth:.4g} %.")
    return Restructured(Spacecraft(settings, after), tuple(notes))
