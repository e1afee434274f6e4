"""Settings as a flat map from key path to value: the form that is compared, merged and stored."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from mpcc.model.spacecraft import Settings

KeyPath = tuple[str, ...]
# Stands at the path of every table, so that an empty one is kept too.
TABLE = Ellipsis
_KEY = re.compile(r'"(?:[^"\\]|\\.)*"|[^.]+')


def to_document(settings: Settings) -> dict[str, Any]:
    """Nested dicts with `Amount`s for quantities, and no defaults."""
    document = settings.model_dump(exclude_defaults=True)
    for name, orbit in settings.orbits.items():
        if "duration" in orbit.model_fields_set:  # a year that is stated is not one that is assumed
            document["orbits"][name] |= orbit.model_dump(include={"duration"})
    return document


def flatten(settings: Settings) -> dict[KeyPath, Any]:
    flat: dict[KeyPath, Any] = {}

    def visit(table: Mapping[str, Any], path: KeyPath) -> None:
        for key, value in table.items():
            flat[*path, key] = TABLE if isinstance(value, Mapping) else value
            if isinstance(value, Mapping):
                visit(value, (*path, key))

    visit(to_document(settings), ())
    return flat


def nest(flat: Mapping[KeyPath, Any]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for path, value in flat.items():
        table = document
        for key in path if value is TABLE else path[:-1]:
            table = table.setdefault(key, {})
        if value is not TABLE:
            table[path[-1]] = value
    return document


def dotted(path: Iterable[str]) -> str:
    """The path as TOML writes it."""
    return ".".join(
        key if re.fullmatch(r"[\w-]+", key) else json.dumps(key, ensure_ascii=False) for key in path
    )


def undotted(text: str) -> KeyPath:
    return tuple(json.loads(key) if key[0] == '"' else key for key in _KEY.findall(text))
