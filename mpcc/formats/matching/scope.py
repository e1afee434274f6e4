"""Which assembly a table is of: as it is told, as it was last time, or else by asking."""

from collections.abc import Mapping
from dataclasses import dataclass
from shlex import quote

import numpy as np

from mpcc.editing.cautions import enclosing
from mpcc.editing.update import Table
from mpcc.errors import Refused, choices, counted, listed
from mpcc.formats.matching.asking import EVERY, WITHIN, Asking
from mpcc.formats.matching.lookups import Lookups
from mpcc.formats.matching.newcomers import Newcomers
from mpcc.formats.matching.pairing import Pairing
from mpcc.formats.matching.record import Record, are_alike, has_jumped, is_running_number
from mpcc.formats.questions import Question
from mpcc.model.frozen import Flags

ALL_OF, PART_OF = "all of ", "part of "
ANYWHERE, EVERYTHING = "any assembly", "the whole spacecraft"
LARGEST_LOSS = 4  # a part that is left with less than a quarter of its mass is likely another


@dataclass(frozen=True)
class _Sheet:
    table: Table
    record: Record
    asking: Asking

    def paired(
        self, scope: int = -1, *, is_whole: bool = False, doubted: Mapping[int, int] | None = None
    ) -> Pairing:
        """With an `asking` of its own, so that it can be tried and set aside."""
        pairing = Pairing(self.table, self.record, self.asking.trial(), scope, is_whole=is_whole)
        Lookups(pairing).run(doubted or {})
        Newcomers(pairing).run()
        if scope >= 0:
            extent = ALL_OF if is_whole else PART_OF
            pairing.asking.interview.used[WITHIN] = extent + pairing.head.ids[scope]
        return pairing


def assembly_called(record: Record, name: str) -> int:
    """By its id, its name or a former id. It may still be a single part."""
    parts, name = record.parts, name.strip()
    found = [parts.index[name]] if name in parts.index else record.named(name)
    found = found or record.heirs.get(name.casefold(), [])
    found = [row for row in found if record.is_assembly[row]] or found
    if not found:
        known = parts.ids[record.is_assembly & ~record.is_copy]
        remedy = choices(name, known if len(known) else parts.ids)
        cause = f"there is no assembly or part '{name}'"
        raise Refused.because("--within", cause, f"{remedy}. A new one needs a row first")
    if len(found) > 1:
        cause = f"'{name}' might be {listed(parts.ids[found].tolist())}"
        raise Refused.because("--within", cause, "Give its id")
    if original := parts["copy_of"][found[0]]:
        cause = f"{parts.ids[found[0]]} is a copy, and follows its original"
        raise Refused.because("--within", cause, f"Give {original}")
    return found[0]


def _ask(pairing: Pairing, home: int, text: str, other: str) -> None:
    key = str(pairing.head.ids[home])
    hints = {
        ALL_OF + key: f"names match only there, and the parts of {key} that it lacks are dropped",
        PART_OF + key: "names match only there, and nothing is dropped",
        ANYWHERE: "names match wherever they are",
        EVERYTHING: "every part that it lacks is dropped",
    }
    offered = (ALL_OF + key, *[PART_OF + key] * (other == ANYWHERE), other)
    place, typed = pairing.table.place(0).rpartition(", ")[0], "'all of' and another assembly"
    flag = f"--within {quote(key)}"
    pairing.asking.put_first(Question(WITHIN, place, text, offered, hints, typed, flag))


def _listed_parts(pairing: Pairing) -> Flags:
    return pairing.taken & pairing.record.is_part


def _home(pairing: Pairing) -> int:
    """The assembly that has most of the table's parts, and of which it has at least half; or -1."""
    record, is_listed = pairing.record, _listed_parts(pairing)
    found, size = record.parts.tree.sum_up(np.column_stack([is_listed, record.is_part])).T
    fits = (found > 1) & (2 * found > is_listed.sum()) & (2 * found >= size)
    fits &= size < record.is_part.sum()
    likeness = np.where(fits, found / np.maximum(size + is_listed.sum() - found, 1), 0)
    return int(likeness.argmax()) if fits.any() else -1


def _strays(pairing: Pairing, home: int) -> list[int]:
    """Rows whose name would change a part which the sheet seems not to be about.

    A supplier's own harness finds one in an assembly of which the sheet lists little else.
    """
    record, table, head, at = pairing.record, pairing.table, pairing.head, pairing.at
    is_listed, above = _listed_parts(pairing), head.tree.parent + 1
    fellows, size = (np.bincount(above, each)[above] for each in (is_listed, record.is_part))
    is_lone = is_listed & (2 * fellows <= size)
    is_home = head.under([head.ids[home]] * (home >= 0))
    old, new = head["mass"][at], table.parts["mass"]
    changes = (at >= 0) & ~np.isnan(new) & ~np.isclose(old, new)
    rows = np.flatnonzero(changes & pairing.by_name_alone & (is_lone & ~is_home)[at]).tolist()
    are_new = int(((at < 0) & ~pairing.left_out & ~table.parts.tree.is_assembly).sum())
    is_foreign, own = are_new > max(is_listed.sum(), 1), record.is_part & is_home
    is_complete = own.sum() > 2 and is_listed[own].all()
    if is_complete or (home >= 0 and (table.totals or are_new)) or (is_foreign and table.totals):
        return rows
    if table.totals or home >= 0 or is_foreign:
        return [row for row in rows if has_jumped(old[row], new[row])]
    return [row for row in rows if len(at) > 1 and 0 < LARGEST_LOSS * new[row] < old[row]]


def _borrowed_numbers(pairing: Pairing) -> list[int]:
    """Rows that have a recorded part's running number, but another name and another mass."""
    stated, head, at = pairing.stated, pairing.head, pairing.at
    names, recorded = stated["name"], head["name"][at]
    differs = (
        (at >= 0) & ~pairing.keeps_name & (names != "") & (recorded != "") & (names != recorded)
    )
    differs &= stated.given("mass") & ~np.isclose(stated["mass"], head["mass"][at])
    return [
        row
        for row in np.flatnonzero(differs).tolist()
        if is_running_number(stated.ids[row]) and not are_alike(names[row], recorded[row])
        if not pairing.record.named(names[row])  # else the rows were renumbered
    ]


def _unscoped(sheet: _Sheet, *, is_anywhere: bool) -> Pairing:
    pairing = sheet.paired()
    strays = _strays(pairing, home := _home(pairing))
    many_doubts = any(each.key.startswith(EVERY) for each in pairing.asking.questions())
    if home >= 0 and not is_anywhere and (strays or many_doubts):
        text = f"Most of its rows are parts of {pairing.head.ids[home]}"
        if strays:
            rows = listed([pairing.called(row) for row in strays], 3)
            text += f", but {rows} would overwrite {sheet.record.called(pairing.at[strays])}"
        _ask(pairing, home, f"{text}. What is the sheet a list of?", ANYWHERE)
        return pairing
    if is_anywhere:  # each row's answer is kept, so another such name next month is asked about
        sheet.asking.answers |= {pairing.key(row): pairing.ids[row] for row in strays}
    doubted = {row: int(pairing.at[row]) for row in (*strays, *_borrowed_numbers(pairing))}
    return sheet.paired(doubted=doubted) if doubted else pairing


def _replacing(sheet: _Sheet) -> Pairing:
    """Dropping most of the record, for a list of one assembly, is likelier a slip than not."""
    pairing = sheet.paired(is_whole=True)
    head, is_listed, is_part = pairing.head, _listed_parts(pairing), pairing.record.is_part
    if not is_listed.any():
        return pairing
    home = enclosing(head.tree, np.flatnonzero(is_listed))
    home = home if home >= 0 else _home(pairing)
    basic = np.abs(np.nan_to_num(head["mass"]) * pairing.record.qty) * is_part
    lost = is_part & ~is_listed
    outside = lost & ~head.under([head.ids[home]])
    is_most = 2 * lost.sum() > is_part.sum() or 2 * basic[lost].sum() > basic.sum()
    if home >= 0 and outside.any() and is_most:
        text = (
            f"Its parts are of {head.ids[home]}, yet it would drop "
            f"{counted(int(outside.sum()), 'part')} elsewhere, with {basic[outside].sum():.8g} kg "
            f"of the {basic.sum():.8g} kg. What is the sheet the whole of?"
        )
        _ask(pairing, home, text, EVERYTHING)
    return pairing


def _as_last_time(sheet: _Sheet, scope: int, *, is_whole: bool) -> Pairing | None:
    """Only for what is plainly the same assembly's list again. It drops nothing unasked."""
    pairing = sheet.paired(scope, is_whole=is_whole)
    record, key = pairing.record, pairing.head.ids[scope]
    own, is_leaf = record.is_part & pairing.inside, ~pairing.stated.tree.is_assembly
    found, lacking = int(pairing.taken[own].sum()), np.flatnonzero(own & ~pairing.taken)
    new = np.flatnonzero((pairing.at < 0) & is_leaf).tolist()
    is_wider = any(record.named(pairing.name(row) or pairing.stated.ids[row]) for row in new)
    if 2 * found <= max(is_leaf.sum(), own.sum(), 2) or is_wider:
        return None
    if is_whole and len(lacking) and not sheet.table.totals:
        return sheet.paired(scope)
    if is_whole and len(lacking):
        text = f"A sheet like this was the whole of {key}. This one lacks {record.called(lacking)}."
        _ask(pairing, scope, f"{text} What is it a list of?", ANYWHERE)
    return pairing


def paired(table: Table, record: Record, asking: Asking, *, replacing: bool) -> Pairing:
    """The table's rows with their parts. If its scope is an open question, that is the only one."""
    sheet, answer = _Sheet(table, record, asking), asking.answers.get(WITHIN, "")
    is_whole = not answer.startswith(PART_OF)
    name = answer.removeprefix(ALL_OF if is_whole else PART_OF)
    if WITHIN in asking.recalled:
        scope = record.parts.index.get(name, -1) if name != answer and not replacing else -1
        if scope >= 0 and (pairing := _as_last_time(sheet, scope, is_whole=is_whole)):
            return pairing
        answer = ""
    if answer not in ("", ANYWHERE, EVERYTHING):
        return sheet.paired(assembly_called(record, name), is_whole=is_whole or replacing)
    if answer == EVERYTHING:
        pairing = sheet.paired(is_whole=True)
    else:
        pairing = _replacing(sheet) if replacing else _unscoped(sheet, is_anywhere=bool(answer))
    pairing.asking.interview.used |= {WITHIN: answer} if answer else {}
    return pairing
