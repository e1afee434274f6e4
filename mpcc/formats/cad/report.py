"""A report's figures in its own units and sign, and how they are picked out of its text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mpcc.model.frozen import Floats
from mpcc.model.quantities import LARGEST_INPUT

# In either decimal mark, and with thousands set off by the other, a space or an apostrophe.
FIGURE = r"[-+]?(?:\d{1,3}(?:[ '’]\d{3}(?!\d))+|\d+|(?=\.\d))(?:[.,]\d+)*(?:[eE][-+]?\d+)?"
LINE_START = r"^[^\w\n]*"
AXES = [a + b for a in "xyz" for b in "xyz"]
_FLOAT = re.compile(r"[-+]?(?:(?<![A-Za-z])\d+[.,]|\.)\d+(?:[eE][-+]?\d+)?")
_LONGEST_BLOCK = 900  # characters: nine labelled figures, generously spaced


class Damaged(ValueError):
    """Worded as "cause. Remedy"."""


class WrongMark(ValueError):
    """Holds a figure that cannot be written so with the decimal mark being tried."""


@dataclass(frozen=True, eq=False)
class Printed:
    values: Floats
    rounding: Floats  # half the last digit of each
    unit: str | None


@dataclass(frozen=True, eq=False)
class Report:
    """Tensors are nine numbers, by rows.

    `sign` is what the tool is documented to print, or None if the report's remark on it is not
    understood. `mass_lines` is filled, by label, only if it is unsure which line gives the mass.
    """

    tool: str
    name: str | None
    sign: str | None
    mass: Printed
    centre: Printed
    central: Printed
    at_origin: Printed | None = None
    principal: Printed | None = None
    reference_point: str | None = None  # where coordinates run from, if not the model's origin
    density: Printed | None = None
    volume: Printed | None = None
    mass_lines: Mapping[str, Printed] = field(default_factory=dict)
    has_consistent_units: bool = False  # inertia is in the unit of mass × that of length²


def _value_and_rounding(figure: str, mark: str) -> tuple[float, float]:
    digits, _, exponent = figure.lower().partition("e")
    whole, _, decimals = digits.partition(mark)
    # No tool groups the digits before an exponent, so 9.206E+06 proves the point.
    is_grouped = not exponent and re.fullmatch(r"[-+]?[1-9]\d{0,2}(\D)\d{3}(\1\d{3})*", whole)
    if not (is_grouped or re.fullmatch(r"[-+]?\d*", whole)) or not re.fullmatch(r"\d*", decimals):
        raise WrongMark(figure)
    value = float(f"{re.sub(r'[^-0-9]', '', whole)}.{decimals}e{exponent or 0}")
    power = float(exponent or 0)
    if not (abs(value) < LARGEST_INPUT and abs(power) < 100):
        raise Damaged(f"'{figure}' is no number of any sensible size. Save the report again")
    return value, 0.5 * 10 ** (power - len(decimals))


@dataclass(frozen=True)
class Text:
    """The text of one report, with the decimal mark being tried."""

    text: str
    mark: str

    def find(self, pattern: str, start: int = 0) -> re.Match[str] | None:
        return re.compile(pattern, re.I | re.M).search(self.text, start)

    def section(self, what: str, pattern: str, start: int = 0) -> re.Match[str]:
        if match := self.find(pattern, start):
            return match
        raise Damaged(f"{what} is missing. Save the whole report")

    def printed(self, figures: Sequence[str], unit: str | None) -> Printed:
        values, rounding = np.array([_value_and_rounding(each, self.mark) for each in figures]).T
        return Printed(values, rounding, " ".join((unit or "").split()) or None)

    def single(self, pattern: str) -> Printed | None:
        """The pattern's groups are a figure and its unit."""
        match = self.find(pattern)
        return self.printed([match[1]], match[2]) if match else None

    def labelled(self, what: str, labels: Sequence[str], start: int, unit: str | None) -> Printed:
        """The figure after each label, within the block that begins at `start`."""
        text = self.text[start : start + _LONGEST_BLOCK]
        # The next block may have the same labels, and must not fill a gap in this one.
        repeats = [each.start() for each in re.finditer(rf"(?i)\b{labels[0]}\b", text)][1:]
        block = Text(text[: min(repeats, default=len(text))], self.mark)
        figures = []
        for label in labels:
            after = block.section(what, rf'\b{label}\b[\s=,;"]*').end()
            if not (figure := re.match(rf"{FIGURE}(?![\w.]|,\d)", block.text[after:])):
                raise Damaged(f"{what} has no number for {label}. Save the whole report")
            figures.append(figure[0])
        return self._whole(what, figures, unit)

    def following(self, what: str, count: int, start: int, unit: str | None) -> Printed:
        """The next figures that have a decimal mark."""
        figures = _FLOAT.findall(self.text[start : start + 250 * count])
        if len(figures) < count:
            raise Damaged(f"{what} is cut short. Save the whole report")
        return self._whole(what, figures[:count], unit)

    def _whole(self, what: str, figures: list[str], unit: str | None) -> Printed:
        """A file that stops at a figure with fewer decimals than its fellows has lost some."""
        *others, last = (len(each.partition(self.mark)[2]) for each in figures)
        printed = self.printed(figures, unit)
        if self.text.endswith(figures[-1]) and last < min(others):
            raise Damaged(f"{what} is cut short. Save the whole report")
        return printed

    def name(self, pattern: str) -> str | None:
        match = self.find(pattern)
        return match[1].strip(' \t",;') or None if match else None
