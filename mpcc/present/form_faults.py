"""The faults of a draft, each at the field that mends it and in words that fit a form."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from mpcc.api.editors import TYPED_SETTINGS
from mpcc.editing.outline import Outline
from mpcc.errors import Fault, refuse_if_any
from mpcc.model.document import KeyPath, dotted, undotted
from mpcc.present.entries import slips
from mpcc.present.fields import Field, settings_form

_NAME = r'(?:"(?:[^"\\]|\\.)*"|[\w-]+)'
_PLACE = re.compile(rf"{TYPED_SETTINGS}, ((?:{_NAME}\.?)*)(?:, (.*))?", re.S)
_FOR_A_FORM = {
    r"Write (it|one),? with no quotes.*": "Type it with no unit",
    r"Put it in quotes": "Type it again",
    r"^Add it$": "Fill it in",
    r"^Add it, as .*|^Add it to states": "Give it one",
    r"^Answer beside mesh.*": "Choose its length unit",
    r"^Add a bound such as .*": "Fill in a bound, such as the mass's max",
    r"Either list the parts that hold it as .*": "Either choose its parts, or tick add mass",
    r",? as \w+ = [\"\[{].*": "",
    r"remove the key": "clear the field",
    r"Remove those keys": "Clear those fields",
    r"has keys": "has values",
    r"\[bodies\]": "Bodies",
    r"(\w+) = true": r"\1",
    r"(\w+) = \"([^\"]*)\"": r"\1 '\2'",
}
_KEY = re.compile(r"'[^']*'|Choose from: .*|(?<=[a-z])_(?=[a-z])")


def in_a_form(text: str) -> str:
    """A cause or a remedy without the syntax of TOML. Names and choices stay as they are."""
    for pattern, replacement in _FOR_A_FORM.items():
        text = re.sub(pattern, replacement, text)
    return _KEY.sub(lambda found: " " if found[0] == "_" else found[0], text)


def of_a_draft(fault: Fault) -> Fault:
    """One that only the impact finds. A draft in conflict need not be started again."""
    if fault.cause.startswith("conflict"):
        return replace(fault, remedy="Take that edit back, or carry your edits over to keep it")
    return replace(fault, remedy=in_a_form(fault.remedy))


def _nearest(path: KeyPath, words: str) -> KeyPath:
    """As far as the forms go along the path. From a table, on to the first key that is named."""
    field: Field = settings_form()
    for depth, key in enumerate(path):
        if field.kind != "named" and all(key != each.key for each in field.members):
            return path[:depth]
        field = field.member(key)
    keys = {each.key for each in field.members if len(each.key) > 2}  # not "at", nor "by"
    named = (word for word in re.findall(r"\w+", re.sub("'[^' ]*'", "", words)) if word in keys)
    return (*path, *list(named)[:1])


def faults_by_field(outline: Outline, faults: Iterable[Fault]) -> dict[KeyPath, list[str]]:
    """Where a form cannot read a value, that is all that is said of it."""
    found = defaultdict(list)
    for fault in faults:
        path, within = KeyPath(), fault.place
        if place := _PLACE.fullmatch(fault.place):
            path, within = undotted(place[1]), place[2]
        text = f"{in_a_form(fault.cause).rstrip('.')}. {in_a_form(fault.remedy)}."
        words = "mesh" if within else f"{fault.cause} {fault.remedy}"
        found[_nearest(path, words)].append(f"{within}: {text}" if within else text)
    unread = {path: [f"{text}."] for path, text in slips(settings_form(), (), outline)}
    return {**found, **unread}


def refuse_slips(outline: Outline) -> None:
    """The file's reader would take a few of them, such as a number for a date."""
    refuse_if_any(
        Fault(f"{TYPED_SETTINGS}, {dotted(path)}", *text.split(". ", 1))
        for path, text in slips(settings_form(), (), outline)
    )
