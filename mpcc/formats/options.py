"""What a file does not say for itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each is a flag of the same name, and a key of a `parts` entry in `spacecraft.toml`.

    All the others override `reading`.
    """

    mass_unit: str | None = None
    length_unit: str | None = None
    inertia_unit: str | None = None
    products: str | None = None  # "tensor" or "integral"
    growth_unit: str | None = None  # one of CHOICES
    decimal: str | None = None  # "point" or "comma"
    encoding: str | None = None
    sheet: str | None = None
    cells: str | None = None  # such as "B4:H60", header included
    columns: Mapping[str, str] = field(default_factory=dict)  # our name to the sheet's heading
    text_columns: Sequence[str] = ()  # headings to keep as text, whatever they look like
    skip_rows: Sequence[int] = ()
    keep_rows: Sequence[int] = ()  # rows that are parts, whatever they look like
    within: str | None = None  # the assembly that the table is the whole of, by id or name
    part: str | None = None  # the part that a CAD report describes
    frame: str | None = None  # for rows that name none, or a model's axes
    density: str | None = None  # of a model's parts that state none, such as "2700 kg/m^3"
    masses: str | None = None  # "model" takes a model's masses in place of the "record"'s
    reading: str | PathLike[str] | None = None  # a saved reading; "none" forgoes a kept one
    answers: Mapping[str, str] = field(default_factory=dict)  # by a question's key; "" withdraws


CHOICES = {
    "products": ("tensor", "integral"),
    "growth_unit": ("percent", "fraction", "factor", "mass-of-one", "mass-of-all"),
    "decimal": ("point", "comma"),
    "masses": ("record", "model"),
}
