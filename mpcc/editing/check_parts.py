"""Faults in a parts table that no single cell shows."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache
from shlex import quote

import numpy as np

from mpcc.errors import Fault, choices, counted, listed
from mpcc.mass.growth import allowance
from mpcc.mass.shapes import SHAPES
from mpcc.model.frozen import Flags, Floats
from mpcc.model.parts import DIMENSIONS, MOMENTS, PRINCIPAL, PRODUCTS, SIGMAS, Parts
from mpcc.model.policy import MATURITIES, Policy
from mpcc.model.tree import MOST_LEVELS

MOST_FAULTS_OF_A_KIND = 100
Wording = str | Callable[[int], str]


def faults_at(
    flags: Flags, place: Callable[[int], str], cause: Wording, remedy: Wording
) -> Iterator[Fault]:
    rows = np.flatnonzero(flags).tolist()
    for row in rows[:MOST_FAULTS_OF_A_KIND]:
        yield Fault(place(row), *(w if isinstance(w, str) else w(row) for w in (cause, remedy)))
    if rest := rows[MOST_FAULTS_OF_A_KIND:]:
        cause = f"the same kind of fault is in {counted(len(rest), 'more row')}, from here on"
        yield Fault(place(rest[0]), cause, "Mend them in the same way")


def duplicates(parts: Parts, place: Callable[[int], str]) -> Iterator[Fault]:
    if len(parts.index) < len(parts):
        last = parts.rows_of(parts.ids)
        yield from faults_at(
            last != np.arange(len(parts)),
            place,
            lambda row: f"'{parts.ids[row]}' is a duplicate id, also at {place(last[row])}",
            lambda row: (
                f"Give each row its own id, as {parts.ids[row]}-1 and {parts.ids[row]}-2. If they "
                "are uses of one design, head this column 'part number' instead"
            ),
        )


@dataclass(frozen=True)
class PartChecks:
    parts: Parts
    place: Callable[[int], str]
    unread: Collection[str]
    lacking: Callable[[int], str]  # an assembly's recorded parts that the table lacks, in words

    def _at(self, flags: Flags, cause: Wording, remedy: Wording) -> Iterator[Fault]:
        return faults_at(flags, self.place, cause, remedy)

    def _were_read(self, *columns: str) -> bool:
        return not set(columns) & set(self.unread)

    def _unknown(self, column: str, valid: Collection[str]) -> Iterator[Fault]:
        names, code = self.parts.coded(column)
        unknown = np.array([bool(name) and name not in valid for name in names], dtype=bool)
        values = self.parts[column]
        return self._at(
            unknown[code] & self._were_read(column),
            lambda row: f"unknown {column} '{values[row]}'",
            lambda row: choices(values[row], valid),
        )

    def structure(self) -> Iterator[Fault]:
        parts, tree = self.parts, self.parts.tree
        if self._were_read("id"):
            yield from self._at(
                parts.given("parent") & (tree.parent < 0),
                lambda row: f"unknown parent '{parts['parent'][row]}'",
                lambda row: (
                    "Add a row with that id. "
                    + choices(
                        parts["parent"][row], parts.ids[tree.is_assembly | ~parts.given("mass")]
                    ).replace("None is defined; define it first", "Or leave parent blank")
                ),
            )
        seen: set[int] = set()
        for row in np.flatnonzero(tree.depth < 0).tolist():
            path: list[int] = []
            while row not in seen:
                seen.add(row)
                path.append(row)
                row = int(tree.parent[row])
            if row in path:
                ring = listed(parts.ids[path[path.index(row) :]].tolist(), 10)
                cause = f"the parents form a cycle: {ring}"
                yield Fault(self.place(row), cause, "Give one of them another parent, or none")
        if tree.depth.max() >= MOST_LEVELS:
            cause = f"the breakdown is over {MOST_LEVELS:,} levels deep"
            yield Fault(self.place(int(tree.depth.argmax())), cause, "Flatten it")

    def names(self, frames: Collection[str], policy: Policy | None) -> Iterator[Fault]:
        yield from self._unknown("frame", frames)
        yield from self._unknown("shape", SHAPES)
        yield from self._unknown("maturity", MATURITIES)
        if policy and (table := policy.growth_by_category()) is not None:
            yield from self._unknown("category", table)

    def signs(self) -> Iterator[Fault]:
        for column in ("qty", "allocation", *DIMENSIONS, *SIGMAS):
            if column in self.parts.columns:
                yield from self._at(
                    self.parts[column] < 0, f"{column} is negative", "Give zero or more"
                )
        yield from self._at(self.parts["mga"] <= -1, "mga is -100 % or less", "Give the growth")

    def wholeness(self) -> Iterator[Fault]:
        parts = self.parts
        for group in (MOMENTS, PRINCIPAL):
            some = parts.any_given(group)
            if group is MOMENTS:
                for column in set(PRODUCTS) & set(parts.columns):
                    some |= np.abs(parts[column]) > 0
            if some.any() and self._were_read(*group):
                yield from self._at(
                    some & ~np.logical_and.reduce([parts.given(name) for name in group]),
                    "only part of the inertia is given",
                    f"Give all of {', '.join(group)}, or leave the inertia blank",
                )
        shapes, code = parts.coded("shape")
        for index, name in enumerate(shapes):
            if name in SHAPES and self._were_read(*DIMENSIONS):
                yield from self._shape(name, (code == index) & ~parts.given("ixx"))

    def _shape(self, name: str, rows: Flags) -> Iterator[Fault]:
        parts, shape = self.parts, SHAPES[name]
        lengths = (parts.stack(DIMENSIONS[:3]) > 0).sum(axis=0)
        fits = lengths == shape.lengths
        if name == "plate":
            fits |= lengths == 3
        elif name == "box":
            fits = np.logical_and.reduce([parts.given(column) for column in DIMENSIONS[:3]])
        for column in shape.needs:
            fits &= parts[column] > 0
        if name not in ("tube", "shell"):
            fits &= ~(parts["wall"] > 0)
        cause = f"the dimensions do not describe a {name}"
        yield from self._at(rows & ~fits, cause, f"Give just {shape.described}")
        too_thick = rows & (parts["wall"] > parts["radius"])
        yield from self._at(too_thick, "wall exceeds radius", "Give the outer radius")

    def assemblies(self) -> Iterator[Fault]:
        parts, tree = self.parts, self.parts.tree
        yield from self._at(
            tree.is_assembly & parts.given("qty") & (parts["qty"] != 1),
            "an assembly has a qty, which might or might not be in its parts' own",
            "Leave it blank, and give each part its whole number",
        )
        if "frame" in parts.columns:
            framed = np.append(parts.given("frame") & tree.is_assembly, False)
            yield from self._at(
                framed[tree.parent] & ~tree.is_assembly & ~parts.given("frame"),
                lambda row: (
                    f"its assembly names frame '{parts['frame'][tree.parent[row]]}', "
                    "but a frame is not inherited"
                ),
                "Name the frame on each part, and leave the assembly's blank",
            )
        yield from self._at(
            parts.given("allocation") & ~tree.is_assembly,
            "only an assembly can have an allocation",
            "Put the part in an assembly, and allocate to that",
        )

    def subtotals(self, rounding: Floats, policy: Policy) -> Iterator[Fault]:
        """An assembly's own mass is only a check, on its parts' basic or predicted sum."""
        parts, tree = self.parts, self.parts.tree
        stated = tree.is_assembly & parts.given("mass")
        if not stated.any() or not self._were_read("mass", "qty", "mga"):
            return
        copies = np.nan_to_num(parts["qty"], nan=1.0) * ~tree.is_assembly
        basic = np.nan_to_num(parts["mass"]) * copies
        grown = basic * (1 + np.nan_to_num(allowance(parts, policy)))
        # A round figure such as 5 is taken as good to three digits, not as 4.5 to 5.5.
        loose = np.minimum(rounding * copies, 5e-3 * np.abs(basic)) + 1e-9 * np.abs(basic)
        sums = tree.sum_up(np.column_stack([basic, grown, loose]))
        gap = np.abs(sums[:, :2] - parts["mass"][:, None]).min(axis=1)
        lacking = cache(self.lacking)
        yield from self._at(
            stated & (gap > sums[:, 2] + np.minimum(rounding, 0.05 * np.abs(parts["mass"]))),
            lambda row: (
                f"assembly {parts.ids[row]} says {parts['mass'][row]:.10g} kg, but its "
                f"parts sum to {sums[row, 0]:.10g} kg"
                + f" with the recorded {lacking(row)}, which the sheet lacks"
                * bool(lacking(row))
            ),
            lambda row: (
                "Add the missing rows, or correct the assembly's mass. If they are gone, say that "
                f"the sheet is the whole of it (--within {quote(parts.ids[row])})"
                if lacking(row)
                else "Correct one of them, add a part for the difference, or clear the assembly's "
                "mass"
            ),
        )
