"""What a form must know of each setting, worked out from its type and the docstring under it."""

import ast
import datetime
import inspect
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from mpcc.environment.sun import WITH_EPHEMERIS
from mpcc.formats.questions import USUAL_UNITS
from mpcc.model.document import KeyPath
from mpcc.model.hardware import Surface
from mpcc.model.mesh import Mesh
from mpcc.model.quantities import Amount, Measured
from mpcc.model.references import REFERENCES
from mpcc.model.spacecraft import Settings

GENERAL = "general"  # the section of the keys that stand at the top of the settings
Kind = Literal[
    "text",
    "choice",
    "flag",
    "number",
    "state",  # a joint's value, or the name of one
    "vector",  # a fixed count of numbers in one unit
    "series",  # any count of them
    "row",  # a fixed count of values, each with its own unit
    "date",
    "moment",
    "target",  # one of the choices, or a direction
    "names",
    "mesh",
    "group",  # a table of `members`
    "named",  # a table of one `member` under each name
]
_SIMPLE: dict[Any, Kind] = {
    bool: "flag",
    float: "number",
    int: "number",
    Amount: "number",
    datetime.date: "date",
    datetime.datetime: "moment",
    Mesh: "mesh",
}


@dataclass(frozen=True)
class Field:
    """`units` are the SI units that it may be in. `refers_to` is the section whose names it holds,
    or those of a table's keys. `default` is in SI.
    """

    key: str
    kind: Kind
    help: str = ""
    units: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    count: int = 1
    members: tuple["Field", ...] = ()
    refers_to: str | None = None
    default: Any = None
    is_required: bool = False

    @property
    def label(self) -> str:
        return self.key.replace("_", " ") if self.help else self.key  # else it is the user's name

    def member(self, key: str) -> "Field":
        if self.kind == "named":
            default = self.default.get(key) if self.default else None
            return replace(self.members[0], key=key, default=default)
        return next(each for each in self.members if each.key == key)


# The reader takes it beside `mesh`, and the record has no need of it.
_LENGTH_UNIT = Field(
    "length_unit",
    "choice",
    "The unit of a mesh's file, where that states none.",
    choices=tuple(USUAL_UNITS["m"]),
)


@cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """By class and field. Parsed here, since pydantic would do it at the start of each command."""
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {
        (model.name, ast.unparse(field.target)): " ".join(str(under.value.value).split())
        for model in tree.body
        if isinstance(model, ast.ClassDef)
        for field, under in pairwise(model.body)
        if isinstance(field, ast.AnnAssign)
        and isinstance(under, ast.Expr)
        and isinstance(under.value, ast.Constant)
    }


def _help(model: type[BaseModel], key: str) -> str:
    found = (_docstrings(each.__module__).get((each.__name__, key)) for each in model.__mro__)
    return next(filter(None, found), "")


def _bare(annotation: Any) -> Iterator[Any]:
    """The types that a value may have, None apart, and the marks that they carry."""
    if get_origin(annotation) is Annotated:
        yield from _bare(get_args(annotation)[0])
        yield from (mark for mark in annotation.__metadata__ if isinstance(mark, Measured))
    elif get_origin(annotation) in (Union, UnionType):
        for each in get_args(annotation):
            yield from _bare(each)
    elif annotation is not NoneType:
        yield annotation


def _of_type(key: str, annotation: Any) -> Field:
    """A type that is none of these is typed as text, which pydantic then reads."""
    found = list(_bare(annotation))
    units = next((each.units for each in found if isinstance(each, Measured)), ())
    first, *others = (each for each in found if not isinstance(each, Measured))
    origin, arguments = get_origin(first), get_args(first)
    if origin is Literal:
        return Field(key, "target" if others else "choice", choices=arguments)
    if origin is Mapping:
        return Field(key, "named", members=(_of_type("", arguments[1]),))
    if origin is tuple:
        member = _of_type(key, arguments[0])
        if arguments[-1] is Ellipsis:
            kind: Kind = "series" if member.kind == "number" else "names"
            return Field(key, kind, units=units, choices=member.choices)
        if member.kind == "number" and not member.units:
            return Field(key, "vector", units=units, count=len(arguments))
        return Field(key, "row", units=member.units, count=len(arguments), members=(member,))
    if isinstance(first, type) and issubclass(first, BaseModel):
        return Field(key, "group", members=tuple(_members(first)))
    return Field(key, "state" if units and others else _SIMPLE.get(first, "text"), units=units)


def _members(model: type[BaseModel]) -> Iterator[Field]:
    for key, info in model.model_fields.items():
        yield replace(
            _of_type(key, info.rebuild_annotation()),
            help=_help(model, key),
            default=None if info.is_required() else info.default,
            is_required=info.is_required(),
        )
        if (model, key) == (Surface, "mesh"):
            yield _LENGTH_UNIT


def _with(field: Field, path: KeyPath, **changes: Any) -> Field:
    """With the member at `path` changed. A named table's one member has the key ""."""
    if not path:
        return replace(field, **changes)
    members = (_with(m, path[1:], **changes) if m.key == path[0] else m for m in field.members)
    return replace(field, members=tuple(members))


@cache
def settings_form() -> Field:
    form = _of_type("", Settings)
    for section, key, target in REFERENCES:
        form = _with(form, (section, "", key), refers_to=target)
    form = _with(form, ("sequence",), refers_to="configurations")
    form = _with(form, ("copies", "", "frames", ""), refers_to="frames")
    return _with(form, ("bodies", "", "near"), kind="choice", choices=tuple(WITH_EPHEMERIS))


@cache
def sections() -> dict[str, Field]:
    """Each table at the top of the settings, after one that gathers the keys there."""
    members = settings_form().members
    tables = {each.key: each for each in members if each.kind in ("group", "named")}
    keys = tuple(each for each in members if each.key not in tables)
    about = "The spacecraft's name, its milestone and its allowable mass."
    return {GENERAL: Field(GENERAL, "group", about, members=keys), **tables}


def field_at(path: KeyPath) -> Field:
    field = settings_form()
    for key in path:
        field = field.member(key)
    return field


def kept_depth(path: KeyPath) -> int:
    """How much of the path leads to a named item, which stays even when it is emptied."""
    named = (n + 1 for n in range(1, len(path) - 1) if field_at(path[:n]).kind == "named")
    return max(named, default=0)
