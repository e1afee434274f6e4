"""A sheet's own totals: set apart from the parts, and used as a checksum."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from mpcc.errors import Fault
from mpcc.formats.sheets.amounts import Amounts
from mpcc.formats.sheets.cells import Cells
from mpcc.formats.sheets.headings import MASS_ROLES
from mpcc.formats.sheets.numbers import matches
from mpcc.formats.sheets.rows import Rows
from mpcc.formats.units import NUMBER
from mpcc.model.frozen import Flags, Floats, Indices

MOST_ROWS_SEARCHED = 2000  # for subtotals that nothing marks; the search is quadratic
_TOTAL = (
    r"(?:(?:sub|grand)[ -]?)?tota(?:le?s?|ux)|sum|summe|gesamt\w*|zwischensumme|combined|overall|Σ"
)
_WHOLE = r"spacecraft|s/c|satellite|vehicle|observatory|system|dry|wet|launch|mass|weight"
_MARGIN = "margins?|reserves?|contingency|growth|mga"
_BUDGET = (
    rf"{_MARGIN}|max|maximum|limits?|alloca\w+|allow\w+|budget|requirements?|remaining|target|"
    "available|capability|capacity|nte"
)
_FILLER = (
    r"with|without|w/o?|incl\w*|excl\w*|of|and|the|kg|g|lbs?|cbe|mev|basic|predicted|level|"
    r"all|parts"
)
_MAY_BE_NO_PART = rf"\b(?:{_TOTAL}|{_WHOLE}|{_BUDGET})\b|Σ"


def _only(words: str, label: str) -> bool:
    return not re.sub(rf"(?i)\b(?:{words}|{_FILLER})\b|[\W\d_]", "", label)


def _has(words: str, label: str) -> bool:
    return bool(re.search(rf"(?i)\b(?:{words})\b", label))


class _Sums:
    """Running sums of the parts, and the places where a total's span might begin."""

    def __init__(self, series: Floats, starts: Flags) -> None:
        self.series, self.starts = series, starts
        self.before = np.vstack([np.zeros(4), np.cumsum(self.series, axis=0)])

    def drop(self, row: int) -> None:
        self.before[row + 1 :] -= self.series[row]
        self.series[row] = 0

    def span(
        self, row: int, figures: list[tuple[float, float]], extra: float = 0.0
    ) -> tuple[int, int] | None:
        """The widest run of rows next to `row` that adds up to all its figures."""
        marks = np.flatnonzero(np.append(self.starts, True))
        ends = np.concatenate([marks[marks <= row], marks[marks > row + 1][::-1]])
        sums = np.where(
            (ends <= row)[:, None],
            self.before[row] - self.before[ends],
            self.before[ends] - self.before[row + 1],
        )
        fits = sums[:, 3] > 0
        for value, rounding in figures:
            gaps = np.abs(np.hstack([sums[:, :3], sums[:, :3] + extra]) - value).min(axis=1)
            fits &= gaps <= sums[:, 3] + rounding
        if not fits.any():
            return None
        end = int(ends[np.argmax(fits)])
        return (end, row) if end <= row else (row + 1, end)


def _kind(label: str, groups: set[str]) -> str:
    """A total or a summary is no part. A likely total is a part unless it adds up."""
    if not label:
        return "total"
    if _has(_TOTAL, label) or "Σ" in label:
        rest = re.sub(rf"(?i)\b(?:{_TOTAL})\b|[:()]", " ", label).strip(" -").casefold()
        plain = _only(f"{_TOTAL}|{_WHOLE}|{_BUDGET}", label) or rest in groups
        return "total" if plain or re.search(r"(?i)sub[ -]?total|total\W*$", label) else "likely"
    if _only(f"{_WHOLE}|{_BUDGET}", label):
        return "summary" if _has(_BUDGET, label) else "likely"
    return "part"


def _has_position(amounts: Amounts, row: int) -> bool:
    return not all(np.isnan(amounts.columns.get(axis, amounts.blank)[row]) for axis in "xyz")


def settle_totals(
    cells: Cells, amounts: Amounts, rows: Rows, assemblies: Callable[[], Flags], sure: Flags
) -> None:
    """Finds the totals and holds them against the parts. Rows marked `sure` are parts."""
    has_key = any(role in cells.by_role for role in ("id", "name"))
    if not any(role in cells.by_role for role in MASS_ROLES):
        return
    sure = sure | cells.numbered(list(cells.options.keep_rows))
    suspect = rows.is_part & ~sure & has_key
    if suspect.any():
        suspect &= (rows.labels == "") | matches(
            pa.array(rows.labels, pa.string()), _MAY_BE_NO_PART
        )
    groups = {text.casefold() for heading in cells.groups for text in set(cells.texts(heading))}
    kinds = {row: _kind(rows.labels[row], groups) for row in np.flatnonzero(suspect).tolist()}
    is_assembly = assemblies()
    kinds = {row: kind for row, kind in kinds.items() if kind != "part" and not is_assembly[row]}
    for row in [
        row for row in kinds if not rows.labels[row] and not any(v for v, _ in amounts.figures(row))
    ]:
        if not _has_position(amounts, row):
            rows.leave_out(row, "no name and no mass")
        del kinds[row]
    # A word such as Target or Reserve names hardware if it has a place and parts follow it.
    others = np.setdiff1d(np.flatnonzero(rows.is_part), list(kinds)) if kinds else np.zeros(0)
    for row in [row for row, kind in kinds.items() if kind == "summary"]:
        if row < others.max(initial=0) and _has_position(amounts, row):
            del kinds[row]
    counted = rows.is_part & ~is_assembly
    counted[[row for row, kind in kinds.items() if kind != "likely"]] = False
    rows.contradictions += amounts.reconcile(counted & ~np.isin(np.arange(len(cells)), list(kinds)))
    if kinds:
        _check(cells, amounts, rows, kinds, counted)


def _check(
    cells: Cells, amounts: Amounts, rows: Rows, kinds: dict[int, str], counted: Flags
) -> None:
    starts = np.append(True, ~counted[:-1] | np.isnan(amounts.mass[:-1]))
    for heading in cells.groups:
        texts = cells.texts(heading)
        starts[1:] |= (texts[1:] != texts[:-1]) & (texts[1:] != "")
    sums = _Sums(amounts.series() * counted[:, None], starts)
    spans: dict[int, tuple[int, int]] = {}
    for row in [row for row, kind in kinds.items() if kind == "likely"]:
        figures = amounts.figures(row)
        span = sums.span(row, figures) if figures else None
        below_total = any(end <= row and not counted[end:row].any() for _, end in spans.values())
        is_plain = _only(f"{_TOTAL}|{_WHOLE}", rows.labels[row])
        if span and (counted[slice(*span)].sum() > 1 or _has(_TOTAL, rows.labels[row])):
            spans[row] = span
        elif not (
            is_plain and (below_total or kinds.get(row - 1) in ("total", "summary"))
        ) and not (
            _has(_TOTAL, rows.labels[row])
            and figures
            and figures[0][0] > sums.before[row, 0] / 2 > 0
            and not counted[row + 1 :].any()
        ):
            del kinds[row]
            continue
        sums.drop(row)
        counted[row], starts[row : row + 2] = False, True

    margins = 0.0
    for row, kind in kinds.items():
        figures, label = amounts.figures(row), rows.labels[row]
        span = spans.get(row) or (
            sums.span(row, figures, margins) if figures and kind == "total" else None
        )
        follows_total = bool(rows.totals) and not counted[rows.totals[-1] : row].any()
        if span:
            spans[row] = span
            rows.totals.append(row)
            miss = amounts.centre_misses(row, span[0] + np.flatnonzero(counted[slice(*span)]))
            reason = f"a total, whose mass agrees, but {miss}" if miss else "a total, which agrees"
            rows.leave_out(row, reason)
        elif kind == "summary" or follows_total or not figures:
            is_added = kind == "summary" and (_has(_MARGIN, label) or not follows_total)
            margins += figures[0][0] if figures and is_added else 0.0
            rows.leave_out(row, "a summary, not hardware" if figures else "a total with no figure")
        elif not _explained_by_subtotals(rows, sums, counted, row, figures):
            rows.leave_out(row, "a total")
            rows.contradictions.append(_disagreement(cells, sums, rows, row, figures[0][0], label))
    parts = np.flatnonzero(counted & (sums.series[:, 0] != 0))
    rows.confirmed = any(len(parts) and a <= parts[0] and parts[-1] < b for a, b in spans.values())
    if spans and not rows.confirmed:
        _question_what_follows(cells, rows, spans, parts)


def _disagreement(
    cells: Cells, sums: _Sums, rows: Rows, row: int, value: float, label: str
) -> Fault:
    above, number = sums.before[row, :2], cells.number_of(row)
    since = above - sums.before[rows.totals[-1], :2] if rows.totals else above
    parts = min((*above, *since, *sums.before[-1, :2]), key=lambda each: abs(each - value))
    if not label and not any(_has(_TOTAL, text) for text in cells.row_texts(row)):
        cause = (
            f"the row has {value:.8g} kg and no name, and is not the parts' total of {parts:.8g} kg"
        )
        return Fault(cells.place(row), cause, f"Name it, or leave it out with --skip-row {number}")
    remedy = (
        f"Correct the sheet, or give --skip-row {number} to ignore the total, or --keep-row "
        f"{number} if it is a part"
    )
    return Fault(
        cells.place(row),
        f"the total says {value:.8g} kg, but the parts sum to {parts:.8g} kg",
        remedy,
    )


def leading_sums(masses: Floats, slack: Floats) -> Iterator[tuple[int, int]]:
    """The start and stop of each run whose first mass is the sum of its others."""
    index = 0
    while index < len(masses):
        gaps = np.abs(np.cumsum(masses[index + 1 :]) - masses[index])
        fits = np.flatnonzero(gaps <= np.cumsum(slack[index + 1 :]) + slack[index])
        stop = index + 1
        if len(fits) and masses[index]:
            stop += int(fits[0]) + 1
            yield index, stop
        index = stop


def _explained_by_subtotals(
    rows: Rows, sums: _Sums, counted: Flags, total: int, figures: list[tuple[float, float]]
) -> bool:
    """Whether the total agrees once rows that equal the sum of those under them are left out."""
    parts = np.flatnonzero(counted)
    if len(parts) > MOST_ROWS_SEARCHED:
        return False
    blocks = leading_sums(sums.series[parts, 0], sums.series[parts, 3])
    found = [int(parts[first]) for first, _ in blocks]
    trial = _Sums(sums.series.copy(), np.arange(len(counted)) == 0)
    for row in found:
        trial.drop(row)
    if not found or not trial.span(total, figures):
        return False
    for row in found:
        sums.drop(row)
        counted[row] = False
        rows.leave_out(row, "a subtotal of the rows under it")
    rows.totals.append(total)
    rows.leave_out(total, "a total, which agrees")
    return True


def _question_what_follows(
    cells: Cells, rows: Rows, spans: dict[int, tuple[int, int]], parts: Indices
) -> None:
    """Under a grand total, a row may be a late part or another summary."""
    last = max(spans)
    label = rows.labels[last] or " ".join(
        t for t in cells.row_texts(last) if not re.fullmatch(NUMBER, t)
    )
    is_grand = (
        spans[last][0] <= parts[0] < last
        and _only(f"{_TOTAL}|{_WHOLE}", label)
        and "sub" not in label.casefold()
    )
    for row in parts[parts > last].tolist() if is_grand else ():
        number = cells.number_of(row)
        if number in cells.options.keep_rows:
            continue
        if _has(f"{_BUDGET}|mass|weight", rows.labels[row]):
            rows.leave_out(row, "a summary, not hardware")
        else:
            remedy = f"Give --keep-row {number} if it is a part, or --skip-row {number} if not"
            rows.faults.append(
                Fault(cells.place(row), f"'{rows.labels[row]}' stands under the total", remedy)
            )
