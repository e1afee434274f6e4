"""`spacecraft.toml`: reading it with every fault at once, and writing it back."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mpcc.errors import Fault, Refused, choices
from mpcc.formats.geometry.meshes import MeshFiles
from mpcc.formats.text import File, cleaned
from mpcc.formats.units import MissingUnit, read_quantity, write_quantity
from mpcc.model.assurance import Bounds, Limit, Measurement
from mpcc.model.document import dotted, to_document
from mpcc.model.frozen import FrozenDict
from mpcc.model.hardware import Surface
from mpcc.model.mesh import Mesh
from mpcc.model.parts import PRODUCTS
from mpcc.model.quantities import LARGEST_INPUT, Amount
from mpcc.model.spacecraft import Settings

SETTINGS_FILE = "spacecraft.toml"
FILE_KEYS = ("parts", "based_on")  # these are about the folder, and no part of the spacecraft
Signed = TypeVar("Signed", Limit, Measurement)

_TABLE = "this should be a table", "Write it as [section.name], or as { key = value }"
_LIST = "this should be a list", "Write it as [a, b, c], with no quotes round the whole"
_NUMBER = "this should be a plain, finite number", "Write it with no quotes and no unit"
_WORDING = {
    "missing": ("it is missing", "Add it"),
    "model_type": _TABLE,
    "dict_type": _TABLE,
    "tuple_type": _LIST,
    "float_type": _NUMBER,
    "finite_number": _NUMBER,
    "bool_type": ("this should be true or false", "Write one, with no quotes"),
    "string_type": ("this should be text", "Put it in quotes"),
}


def load_toml(file: File) -> dict[str, Any]:
    try:
        document: dict[str, Any] = _with_clean_text(tomllib.loads(file.text()[0]))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = 'Mend that line. Values with units go in quotes, as "45 kg"'
        raise Refused.because(file.name, f"it is not valid TOML: {error}", remedy) from None
    return document


def _with_clean_text(value: Any) -> Any:
    """Escapes can put back what cleaning the file took out."""
    if isinstance(value, dict):
        return {cleaned(key): _with_clean_text(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_clean_text(each) for each in value]
    return cleaned(value) if isinstance(value, str) else value


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _keys_at(path: tuple[str, ...]) -> list[str]:
    model: type[BaseModel] = Settings
    keys = iter(path)
    for key in keys:
        annotation = model.model_fields[key].annotation
        model = _model_in(annotation) or model
        if "Mapping" in str(annotation):
            next(keys, None)  # the item's own name
    return [
        *model.model_fields,
        *(FILE_KEYS[:1] if not path else ()),
        *["length_unit"] * (model is Surface),
    ]


def _explained(error: ErrorDetails, path: tuple[str, ...]) -> tuple[str, str]:
    kind, context = error["type"], error.get("ctx", {})
    in_list = isinstance(error["loc"][-1], int) if error["loc"] else False
    if kind == "value_error":
        if isinstance(said := context["error"], MissingUnit):
            said = MissingUnit(said.given, said.accepted, dotted(path))
        cause, _, remedy = str(said).partition(". ")
        return cause, remedy or "Correct it"
    if kind == "extra_forbidden" and path[::2] == ("surfaces", "length_unit"):
        return "only a mesh's file has a length_unit", 'Remove it, and write sizes as "[1, 2] mm"'
    if kind == "extra_forbidden":
        return f"unknown key '{path[-1]}'", choices(path[-1], _keys_at(path[:-1]))
    if kind == "literal_error":
        valid = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"'{error['input']}' is not allowed", choices(str(error["input"]), valid)
    if kind == "too_long" or (kind == "missing" and in_list):
        return "the list has the wrong length", "Give three numbers for a vector, two for a range"
    if kind in ("greater_than", "less_than") and abs(next(iter(context.values()))) == LARGEST_INPUT:
        return _NUMBER
    if kind == "tuple_type" and isinstance(error["input"], float):
        return "one number stands where a list belongs", 'Write it as "[0, 0.6, 1.1] m"'
    if kind == "float_type" and isinstance(error["input"], tuple):
        return "a list stands where one number belongs", "Give one number and its unit"
    said = error["msg"].replace("Input should", "the value should")
    return _WORDING.get(kind, (said[0].lower() + said[1:], "Correct it"))


@dataclass
class ReadSettings:
    """Whatever could be read. Items with a fault are left out, and named in `broken`."""

    file: str
    meshes: MeshFiles = field(default_factory=MeshFiles.among)
    faults: list[Fault] = field(default_factory=list)
    broken: set[tuple[str, str]] = field(default_factory=set)

    def read(self, document: dict[str, Any]) -> Settings:
        document = {key: value for key, value in document.items() if key not in FILE_KEYS}
        self.faults += self._blank_names(document)
        if isinstance(surfaces := document.get("surfaces"), dict):
            document["surfaces"] = dict(self._with_meshes(surfaces))
        while True:
            try:
                return _with_tensor_signs(Settings.model_validate(document, context=read_quantity))
            except ValidationError as failure:
                for error in failure.errors():
                    self._drop(document, error)

    def _with_meshes(self, surfaces: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        """Each `mesh` read from its file, in its `length_unit`."""
        for name, surface in surfaces.items():
            if isinstance(surface, dict) and isinstance(surface.get("mesh"), str):
                unit, surface = surface.get("length_unit"), dict(surface)
                surface.pop("length_unit", None)
                try:
                    surface["mesh"] = self.meshes.read(surface["mesh"], unit and str(unit))
                except Refused as refusal:
                    place = f"{self.file}, {dotted(('surfaces', name))}"
                    self.faults += (replace(f, place=f"{place}, {f.place}") for f in refusal.faults)
                    self.broken.add(("surfaces", name))
                    continue
            yield name, surface

    def _blank_names(self, table: Mapping[str, Any], *path: str) -> Iterator[Fault]:
        for key, value in table.items():
            if not key.strip():
                yield Fault(f"{self.file}, {dotted(path)}", "a name is blank", "Give it one")
            if isinstance(value, dict):
                yield from self._blank_names(value, *path, key)

    def _drop(self, document: dict[str, Any], error: ErrorDetails) -> None:
        path = tuple(key for key in error["loc"] if isinstance(key, str))
        self.faults.append(Fault(f"{self.file}, {dotted(path)}", *_explained(error, path)))
        if error["type"] != "extra_forbidden":
            is_named = "Mapping" in str(Settings.model_fields[path[0]].annotation)
            path = path[: 2 if is_named else 1]
            self.broken.add((path[0], path[-1]))
        table: Any = document
        for key in path[:-1]:
            table = table.get(key, {})
        table.pop(path[-1], None)


def _as_tensor(item: Signed) -> Signed:
    if item.products != "integral":
        return item
    changes: dict[str, Any] = {"products": "tensor"}
    for term in PRODUCTS:
        value = getattr(item, term)
        if isinstance(value, Bounds):
            ends = (None if end is None else 0.0 - end for end in (value.max, value.min))
            changes[term] = value.model_copy(update=dict(zip(("min", "max"), ends, strict=True)))
        elif value is not None:
            changes[term] = 0.0 - value
    return item.model_copy(update=changes)


def _with_tensor_signs(settings: Settings) -> Settings:
    limits = FrozenDict({name: _as_tensor(each) for name, each in settings.limits.items()})
    measured = FrozenDict({name: _as_tensor(each) for name, each in settings.measurements.items()})
    return settings.model_copy(update={"limits": limits, "measurements": measured})


def _written(value: Any, depth: int) -> Any:
    import tomlkit

    if isinstance(value, Amount):
        return write_quantity(value)
    if isinstance(value, Mesh):
        return value.file_name
    if isinstance(value, tuple):
        return [_written(each, depth + 1) for each in value]
    if isinstance(value, Mapping):
        entries = {key: _written(each, depth + 1) for key, each in value.items()}
        if depth < 3:
            return entries
        inline = tomlkit.inline_table()
        inline.update(entries)
        return inline
    return value


def as_toml(document: Mapping[str, Any]) -> str:
    import tomlkit

    return tomlkit.dumps(_written(document, 0))


def settings_toml(settings: Settings, file_keys: Mapping[str, Any]) -> str:
    document = to_document(settings)
    for surface in document.get("surfaces", {}).values():
        if "mesh" in surface:
            surface["length_unit"] = "m"
    stated = document["configurations"]
    document["configurations"] = {name: stated[name] for name in document.pop("sequence")}
    named = {"name": settings.name, "milestone": settings.milestone}
    return as_toml({**named, **_written(file_keys, 2), **document})
