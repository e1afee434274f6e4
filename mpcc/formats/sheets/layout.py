"""Finding the table in a grid: its header rows, its columns, and the role of each."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from mpcc.errors import Fault, Refused, choices, listed
from mpcc.formats.options import ReadOptions
from mpcc.formats.sheets.grid import Grid, column_number, letter
from mpcc.formats.sheets.headings import (
    EXACT,
    LOOSE,
    MASS_ROLES,
    ODD_UNIT,
    ROLES,
    SYNONYM,
    Meaning,
    compact,
    meaning,
)
from mpcc.formats.units import NUMBER, is_common_unit
from mpcc.model.parts import COLUMNS
from mpcc.model.policy import Policy

SEARCHED_ROWS = 100
KEY_ROLES = ("id", "name", "group")
_SAMPLE = 300
_LIMIT = r"(?i)\b(?:allowable|allocat\w+|budget|nte|exceed|target|limit|requirement)\b"


@dataclass(frozen=True)
class Heading:
    index: int
    text: str
    meaning: Meaning | None
    is_text: bool = False  # as the user said

    @property
    def role(self) -> str | None:
        return self.meaning.role if self.meaning else None

    @property
    def unit(self) -> str | None:
        return self.meaning.unit if self.meaning else None

    @property
    def rank(self) -> int:
        return self.meaning.rank if self.meaning else ODD_UNIT

    @property
    def is_ours(self) -> bool:
        """Spelt as the manual spells it, and so meaning what the manual says."""
        return self.rank == EXACT and self.text.islower()

    def taken_as(self, role: str | None, rank: int = SYNONYM) -> "Heading":
        if role is None:
            return replace(self, meaning=None, is_text=self.is_text or rank < 0)
        bracket = re.search(r"[\[(]([^\])]*)[\])]\s*$", self.text)
        unit = self.unit or (bracket[1] if bracket and is_common_unit(bracket[1]) else None)
        return replace(self, meaning=Meaning(role, rank, unit if ROLES[role] else None, rank < 0))


@dataclass(frozen=True, eq=False)
class Layout:
    """The header is rows `top` to `first`, and the data run from `first` to `stop`."""

    grid: Grid
    top: int
    first: int
    stop: int
    headings: tuple[Heading, ...]
    beside: tuple[Heading, ...] = ()

    @property
    def score(self) -> float:
        return _score(self.headings)

    @property
    def has_mass(self) -> bool:
        return any(heading.role in MASS_ROLES for heading in self.headings)

    def sample(self, heading: Heading) -> list[str]:
        cells = self.grid.columns[heading.index][self.first : min(self.stop, self.first + _SAMPLE)]
        return [text for cell in cells.to_pylist() if (text := cell.strip())]


def _score(headings: Sequence[Heading]) -> float:
    """Zero unless the headings could be a parts table's."""
    roles = {heading.role for heading in headings if heading.role}
    keyed = roles & set(KEY_ROLES)
    weighed = any(h.role in MASS_ROLES and (h.rank < LOOSE or h.unit) for h in headings)
    named_more = "id" in roles and sum(bool(heading.text) for heading in headings) > 1
    if not (weighed or named_more or (keyed and (roles - keyed) & set(COLUMNS))):
        return 0
    return len(roles) + 2 * weighed + sum(bool(h.unit) and h.rank < ODD_UNIT for h in headings) / 2


def _headings(rows: Sequence[Sequence[str]], left: int, right: int) -> list[Heading]:
    """A blank above a word takes the word to its left, as a merged cell would."""
    headings, spanning = [], [""] * len(rows)
    for index in range(left, right):
        cells = [" ".join(row[index].split()) for row in rows]
        for level, cell in enumerate(cells):
            if cell or not any(cells[level:]):
                spanning[level:] = [cell] + [""] * (len(rows) - level - 1)
        own = [
            f"[{cell}]" if is_common_unit(cell) and level else cell
            for level, cell in enumerate(cells)
        ]
        whole = [cell or above for cell, above in zip(own, spanning, strict=True)]
        above_unit = re.findall(r"[\[(][^\])]*[\])]", " ".join(whole[:-1]))[-1:]
        tries = [whole, own, *(whole[n:] for n in range(1, len(rows))), [own[-1], *above_unit]]
        texts = [" ".join(filter(None, each)) for each in tries] if any(cells) else [""]
        known = [Heading(index, text, found) for text in texts if (found := meaning(text))]
        known.sort(key=lambda heading: heading.rank == ODD_UNIT or not heading.unit)
        headings.append(known[0] if known else Heading(index, " ".join(filter(None, cells)), None))
    return headings


def _is_named(heading: Heading, wanted: str) -> bool:
    bare = re.sub(r"[\[(].*?[\])]", "", heading.text)
    return wanted == heading.text or compact(wanted) in {compact(heading.text), compact(bare)} - {
        ""
    }


def _find(headings: Sequence[Heading], wanted: str) -> Heading | None:
    """By its heading, or else by its letter."""
    exact = [heading for heading in headings if heading.text == wanted]
    named = [heading for heading in headings if _is_named(heading, wanted)]
    lettered = [heading for heading in headings if letter(heading.index) == wanted]
    return next(iter(exact or named or lettered), None)


def _as_told(headings: list[Heading], options: ReadOptions) -> list[Heading]:
    told: dict[int, str | None] = {}
    for role, wanted in (
        *((None, name) for name in options.text_columns),
        *options.columns.items(),
    ):
        if found := _find(headings, wanted):
            told[found.index] = role
    return [
        heading.taken_as(told[heading.index], rank=-1) if heading.index in told else heading
        for heading in headings
    ]


def _range(grid: Grid, cells: str | None) -> tuple[int, int, int, int]:
    if cells is None:
        return 0, len(grid), 0, len(grid.columns)
    match = re.fullmatch(r"([A-Za-z]{1,3})(\d*):([A-Za-z]{1,3})(\d*)", cells.strip())
    if not match:
        raise Refused.because("--cells", f"'{cells}' is no range", "Write it as B4:H60")
    top, stop = max(int(match[2] or 1) - 1, 0), min(int(match[4] or len(grid)), len(grid))
    return top, stop, column_number(match[1]), min(column_number(match[3]) + 1, len(grid.columns))


def _blocks(layout: Layout) -> Iterator[list[Heading]]:
    """Runs of columns between wholly empty ones."""
    block: list[Heading] = []
    for heading in layout.headings:
        if heading.text or heading.role or layout.sample(heading):
            block.append(heading)
        elif block:
            yield block
            block = []
    if block:
        yield block


def _main_block(layout: Layout) -> Layout:
    """A neighbour belongs to the table if it adds roles and repeats none."""

    def roles(block: Sequence[Heading]) -> set[str]:
        return {heading.role for heading in block if heading.role}

    def height(block: Sequence[Heading]) -> int:
        return max(len(layout.sample(heading)) for heading in block)

    blocks = sorted(
        _blocks(layout), key=lambda b: (_score(b) > 0, height(b), _score(b)), reverse=True
    )
    main, beside = blocks[0], list[Heading]()
    for block in blocks[1:]:
        if (
            _score(block)
            and roles(block) == roles(blocks[0])
            and 2 * height(block) > height(blocks[0])
        ):
            cause = "two parts tables stand side by side"
            raise Refused.because(layout.grid.where, cause, "Choose one with --cells, as A1:D20")
        belongs = roles(block) and not (roles(block) & roles(main)) and not _score(block)
        main, beside = ([*main, *block], beside) if belongs else (main, [*beside, *block])
    return replace(
        layout, headings=tuple(sorted(main, key=lambda h: h.index)), beside=tuple(beside)
    )


def find_layout(grid: Grid, options: ReadOptions) -> Layout | None:
    start, stop, left, right = _range(grid, options.cells)
    rows = grid.rows(start, min(start + SEARCHED_ROWS, stop))
    wordy = [any(row) and not any(re.fullmatch(NUMBER, cell) for cell in row) for row in rows]
    best: Layout | None = None
    for top in range(len(rows)):
        for depth in (1, 2, 3):
            span = slice(top, top + depth)
            if (
                top + depth > len(rows)
                or not any(rows[top])
                or (depth > 1 and not all(wordy[span][1:]))
            ):
                break
            if depth == 1 and best and not wordy[top]:
                break
            headings = _as_told(_headings(rows[span], left, right), options)
            gain = _score(headings) - (best.score if best else 0)
            # A later table must not displace an earlier one that is as good, nor a title join in.
            if gain > 0 or (gain == 0 and best and start + top + depth == best.first):
                best = Layout(grid, start + top, start + top + depth, stop, tuple(headings))
    return _main_block(best) if best else None


def _is_room_to_a_limit(layout: Layout, heading: Heading) -> bool:
    """A margin in kilograms beside an allowable mass is their difference, and no growth."""
    in_mass = is_common_unit(heading.unit or "", "kg")
    has_limit = any(re.search(_LIMIT, each.text) for each in layout.headings if each != heading)
    return in_mass and has_limit and "margin" in heading.text.casefold()


def _by_content(layout: Layout, heading: Heading, roles: set[str | None]) -> Heading:
    """Headings that mean different things in different sheets."""
    role, cells = heading.role, layout.sample(heading)
    if heading.rank < 0 or not cells:
        return heading
    numbers = sum(bool(re.fullmatch(r"[\d.,]+", cell)) for cell in cells) > len(cells) / 2
    if heading.rank == LOOSE and role in ("qty", "mass_unit", "name"):
        if sum(is_common_unit(cell, "kg") for cell in cells) > len(cells) / 2:
            return heading.taken_as("mass_unit", LOOSE)
        if role == "mass_unit" or (role == "qty" and not numbers):
            return heading.taken_as(
                "name" if compact(heading.text) == "unit" and not numbers else None, LOOSE
            )
    if numbers and (role in ("name", None) or (role == "id" and heading.rank == LOOSE)):
        counts = role is not None or compact(heading.text) in ("", "no", "nr", "number", "pos")
        outlined = counts and any(
            re.fullmatch(r"\d+(\.\d+)+", c) and c.rpartition(".")[0] in cells for c in cells
        )
        if outlined:
            return heading.taken_as("id")
        others = sum(h.role in ("id", "name") for h in layout.headings) > 1
        if (
            others
            and (role == "name" or compact(heading.text).startswith("item"))
            and heading.rank != EXACT
        ):
            return heading.taken_as(None)  # a running number names nothing
    if role == "category" and layout.has_mass:
        known = Policy().growth_by_category() or {}
        # With no maturity beside it, a category picks no growth, so one odd name is enough.
        fits = any if "maturity" in roles or heading.is_ours else all
        is_foreign = not fits(cell.casefold() in known for cell in cells)
        if not roles & {"id", "maturity", "group", "parent"} and ("mga" in roles or is_foreign):
            return heading.taken_as("group")
        if is_foreign and not heading.is_ours and ("mga" in roles or "maturity" not in roles):
            return heading.taken_as(None)
    if role == "mga" and _is_room_to_a_limit(layout, heading) and not roles & set(MASS_ROLES[1:]):
        return heading.taken_as(None)
    if role in ("group", "level") and "parent" in roles:
        return heading.taken_as(None)
    if (
        not heading.text
        and not numbers
        and not roles & {"id", "name"}
        and heading == layout.headings[0]
    ):
        return heading.taken_as("name", LOOSE)
    return heading


def _chosen(role: str, rivals: list[Heading], where: str) -> tuple[Heading, list[Fault]]:
    least = min(heading.rank for heading in rivals)
    # The exact name has no priority over a synonym that might be the same figure or another.
    floor = SYNONYM if ROLES[role] and least == EXACT and role != "qty" else least
    best = [heading for heading in rivals if heading.rank <= floor]
    twins = len({compact(h.text.replace(h.unit or "", "")) for h in best}) == 1
    in_other_units = twins and len({h.unit for h in best}) == len(best)
    if len(best) == 1 or in_other_units or (ROLES[role] is None and not twins):
        return best[0], []
    names = [f"'{heading.text}' (column {letter(heading.index)})" for heading in best]
    remedy = f"Say which, as --column {role}={letter(best[0].index)}"
    return best[0], [Fault(where, f"{' and '.join(names)} could each be {role}", remedy)]


def with_roles(layout: Layout, options: ReadOptions) -> tuple[Layout, list[Fault]]:
    """Each role on one column, but for groups, which nest."""
    where, faults = layout.grid.where, []
    for wanted in (*options.columns.values(), *options.text_columns):
        if not _find(layout.headings, wanted):
            valid = [heading.text for heading in layout.headings if heading.text]
            faults.append(Fault(where, f"no column is headed '{wanted}'", choices(wanted, valid)))
    roles = {heading.role for heading in layout.headings}
    headings = [_by_content(layout, heading, roles) for heading in layout.headings]
    each = [h for h in headings if h.meaning and h.role == "mass" and h.meaning.says_each]
    if each and each[0].rank >= 0 and "qty" in roles and "mass_total" not in roles:
        headings = [
            h.taken_as("mass_total") if h.role == "mass" and h not in each else h for h in headings
        ]
    if not {"id", "name"} & {heading.role for heading in headings}:
        innermost = [heading for heading in headings if heading.role == "group"][-1:]
        headings = [h.taken_as("name") if h in innermost else h for h in headings]
    rivals: dict[str, list[Heading]] = defaultdict(list)
    for heading in headings:
        if heading.role and heading.role != "group":
            rivals[heading.role].append(heading)
    if len(rivals["mga"]) > 1:  # growth as a share, beside the same as a mass
        rivals["mga"] = [
            h for h in rivals["mga"] if h.rank < 0 or not (h.unit and is_common_unit(h.unit, "kg"))
        ] or rivals["mga"]
    kept = [heading for heading in headings if heading.role == "group"]
    for role, candidates in rivals.items():
        if candidates:
            heading, more = _chosen(role, candidates, where)
            kept.append(heading)
            faults += more if role not in ("mass_total", "predicted") or "mass" not in roles else []
    return replace(
        layout, headings=tuple(h if h in kept else h.taken_as(None) for h in headings)
    ), faults


def no_table(where: str, grids: Sequence[Grid]) -> Refused:
    first = next((row for grid in grids for row in grid.rows(0, 20) if sum(map(bool, row)) > 1), [])
    seen = f" (it begins: {listed([cell[:30] for cell in first if cell], 8)})" if first else ""
    remedy = 'Give it a header row with id and mass [kg], or name the column, as --column mass="Wt"'
    return Refused.because(where, f"no parts table with a mass column was found{seen}", remedy)
