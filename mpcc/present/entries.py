"""From a setting's value, as the settings' file has it, to what a form's boxes hold, and back."""

import datetime
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from mpcc.api.editors import typed_number
from mpcc.formats.text import cleaned
from mpcc.formats.units import (
    MissingUnit,
    UnitError,
    parse_unit,
    read_quantity,
    write_quantity,
)
from mpcc.formats.usual_units import usual_units
from mpcc.model.document import KeyPath, dotted
from mpcc.model.quantities import Amount
from mpcc.present.fields import Field

_BETWEEN_NUMBERS = re.compile(r"\s*;\s*|,\s+|\s+(?=[-+−.\d])")


def unit_of(field: Field, path: KeyPath) -> str | None:
    """The unit of a bare number, which the label shows. None where each must bring its own."""
    usual = usual_units(dotted(path), field.units)
    return usual[0] if len(usual) == 1 else None


def label_of(field: Field, path: KeyPath) -> str:
    if not field.units:
        return field.label
    usual = usual_units(dotted(path), field.units)
    return f"{field.label} [{usual[0] if len(usual) == 1 else ', '.join([*usual, '…'])}]"


def help_of(field: Field) -> str:
    return field.help.replace("_", " ").replace("`", "")


def _figures(amount: Amount, unit: str | None) -> list[str]:
    """Each number, to twelve digits or to all that it has."""
    values = amount.value if isinstance(amount.value, tuple) else (amount.value,)
    if unit is None:
        return [write_quantity(Amount(each, amount.unit)) for each in values]
    size = float(parse_unit(unit).size)
    return [repr(v).removesuffix(".0") if size == 1 else f"{v / size:.12g}" for v in values]


def _texts(field: Field, path: KeyPath, value: Any) -> list[str]:
    """A value that cannot be read is shown as it was typed."""
    if field.units:
        with suppress(UnitError):
            return _figures(read_quantity(value, field.units), unit_of(field, path))
    if isinstance(value, list | tuple):
        return [text for each in value for text in _texts(field, path, each)]
    if isinstance(value, datetime.datetime):
        in_utc = value.astimezone(datetime.UTC) if value.tzinfo else value
        return [in_utc.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")]
    return [str(value).removesuffix(".0") if isinstance(value, float) else str(value)]


def shown(field: Field, path: KeyPath, value: Any) -> list[str]:
    """The text of each of the field's boxes."""
    texts = [] if value is None else _texts(field, path, value)
    if field.count == 1 or len(texts) > field.count:
        texts = [("; " if field.kind == "series" else ", ").join(texts)]
    return texts + [""] * (field.count - len(texts))


def default_shown(field: Field, path: KeyPath) -> list[str]:
    default = field.default
    if default is not None and field.units:
        default = write_quantity(Amount(default, field.units[0]))
    return shown(field, path, default)


def in_effect(field: Field, path: KeyPath, value: Any) -> list[str]:
    return default_shown(field, path) if value is None else shown(field, path, value)


def _plain(text: str) -> float:
    value, unit = typed_number(text)
    if unit:
        raise UnitError(f"'{text}' is not a plain number. Type it with no unit")
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _quantity(field: Field, path: KeyPath, text: str) -> str:
    value, unit = typed_number(text)
    if not (unit := unit or unit_of(field, path) or ""):
        raise MissingUnit(text, field.units, dotted(path))
    written = f"{repr(value).removesuffix('.0')} {unit}"
    read_quantity(written, field.units)
    return written


def _numbers(field: Field, path: KeyPath, texts: Sequence[str]) -> Any:
    if not all(texts):
        raise UnitError(f"a number is missing. Fill in all {len(texts)}, or none")
    if not field.units:
        return [_plain(each) for each in texts]
    amounts = [read_quantity(_quantity(field, path, each), field.units) for each in texts]
    return write_quantity(Amount(tuple(each.value for each in amounts), amounts[0].unit))


def _series(field: Field, path: KeyPath, text: str) -> Any:
    """A unit after the last number alone is that of them all."""
    texts = _BETWEEN_NUMBERS.split(text.replace("[", "").replace("]", "").strip(" ;"))
    *before, last = (typed_number(each)[1] for each in texts)
    if not any(before):
        texts = [*(f"{each} {last}" for each in texts[:-1]), texts[-1]]
    return _numbers(field, path, texts)


def _time(field: Field, text: str) -> datetime.date:
    try:
        if field.kind == "date":
            return datetime.date.fromisoformat(text)
        moment = datetime.datetime.fromisoformat(text.removesuffix("UTC").strip())
    except ValueError:
        example = "2028-04-10" + " or 2028-04-10 14:30" * (field.kind == "moment")
        raise UnitError(f"'{text}' is no date. Write the year first, as {example}") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)


def _read(field: Field, path: KeyPath, texts: Sequence[str]) -> Any:
    if not any(texts):
        raise UnitError("it has no value yet. Fill it in")
    text, kind = texts[0], field.kind
    starts_with_a_number = text.startswith(tuple("0123456789+-−.,["))
    if kind == "number" or (kind == "state" and starts_with_a_number):
        return _quantity(field, path, text) if field.units else _plain(text)
    if kind == "vector":
        return _numbers(field, path, texts)
    if kind == "series":
        return _series(field, path, text)
    if kind == "target" and starts_with_a_number:
        is_plain_list = text.count(",") == 2 and ";" not in text
        return _series(field, path, text.replace(",", ";") if is_plain_list else text)
    if kind == "row":
        if not all(texts):
            raise UnitError(f"a value is missing. Fill in all {len(texts)}, or none")
        return [_read(field.members[0], path, [each]) for each in texts]
    return _time(field, text) if kind in ("date", "moment") else text


def entered(field: Field, path: KeyPath, boxes: Sequence[str]) -> Any:
    """None for blank boxes. What cannot be read is kept as typed, for `slips` to tell of."""
    texts = [cleaned(each).strip() for each in boxes]
    if not any(texts):
        return None
    texts = [text or usual for text, usual in zip(texts, default_shown(field, path), strict=True)]
    try:
        return _read(field, path, texts)
    except UnitError:
        return texts if field.count > 1 else texts[0]


def slips(field: Field, path: KeyPath, value: Any) -> Iterator[tuple[KeyPath, str]]:
    """What is wrong with each value under `path` that a form could not read."""
    if field.kind in ("group", "named"):
        for key, each in value.items() if isinstance(value, dict) else ():
            if field.kind == "named" or any(key == member.key for member in field.members):
                yield from slips(field.member(key), (*path, key), each)
    elif isinstance(value, str | list) and field.kind not in ("text", "names"):
        try:
            _read(field, path, shown(field, path, value))
        except UnitError as error:
            yield path, str(error)
