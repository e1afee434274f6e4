"""mpcc's own sentences, reworded for a browser, where a remedy is a link and never a command.

A stored finding keeps the words of the release that made it, so this is done on showing it, and
no phrase may be dropped from here. Each is matched with the words around it, because a sentence
also holds users' names, and a part called "mpcc show" is to stay as it is.
"""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from mpcc.errors import Fault
from mpcc.present import places as at
from mpcc.present.places import Place

_SECTION = rf"\[(?P<section>{'|'.join(at.SECTIONS)})\]"
_END = r"(?=[.,;]|$)"
# What follows these is a person's own: a waiver's rationale, or why a reading is withdrawn.
_QUOTED = re.compile(r" Waiver \d+, by | It is withdrawn: ")
# Each of these is followed by its flag, in brackets, which a browser does without.
_HINTED = (
    "Propose it",
    "accept the failure",
    "Show them",
    "free",
    "ends by then",
    "updates or adds",
    "can be dropped",
    "table lacks",
    "column text",
    "unstated",
    "part's frame",
    "axes of the frame '.*?'",
    "Name none",
    "name its encoding",
    "[Gg]ive another",
)


class Phrase(NamedTuple):
    """A pattern, what is said in its stead, and where that leads. A section leads to its form."""

    pattern: str
    instead: str
    place: Place | None = None


_COMMANDS = (
    Phrase(rf"({'|'.join(_HINTED)}) \(--[a-z-]+(?: [\w-]+)?\)(?=[.,;]| and | to |$)", r"\1"),
    Phrase("(the parts that) mpcc measure-next lists", r"\1 matter most", at.WHAT_TO_MEASURE),
    Phrase("(or show|Show the motion) with mpcc simulate", r"\1 by simulation", at.SIMULATION),
    Phrase("(another mode, or) use mpcc simulate", r"\1 simulate this one", at.SIMULATION),
    Phrase("(redistribution), with mpcc mitigate --record", r"\1, and record that", at.STUDY),
    Phrase(
        r"(its errors,|Null the products|move it) (?:with |\()mpcc balance --goal \w+\)?",
        r"\1 with balance mass",
        at.BALANCE,
    ),
    Phrase(
        "(place them) with mpcc copy, (or split the row) with mpcc split",
        r"\1 as copies, \2",
        at.COPIES,
    ),
    Phrase(r"(set a \w+ baseline) \(mpcc baseline\)", r"\1", at.BASELINES),
    Phrase(r"(switch review on) \(mpcc review on\)", r"\1", at.REVIEW_SWITCH),
    Phrase(f"See (every finding with )?mpcc show( --all)?{_END}", "See the findings", at.FINDINGS),
    Phrase(f"See mpcc waivers{_END}", "See the waivers", at.BASELINES),
    Phrase("See mpcc log before", "See the history before", at.LOG),
    Phrase("List them with mpcc proposals", "See the proposals", at.PROPOSALS),
    Phrase("Use mpcc propose, and", "Propose it, and"),
    Phrase("(record a justification) with -m", r"\1"),
    Phrase(
        "(Make one|Start it|Name one with --db or MPCC_DB, or start one) with mpcc commit",
        "Upload the parts",
        at.UPLOAD,
    ),
    Phrase("(Give one) with --density", r"\1"),
    Phrase("Give --orbits or --duration", "Give the number of orbits"),
    Phrase(r"Answer with mpcc read .*?(?=\.?$)", "Upload it, and answer there", at.UPLOAD),
    Phrase("Move it with mpcc backup into", "Back it up into", at.BACKUP),
    Phrase("or to run mpcc upgrade, which", "or to upgrade it, which"),
    Phrase(
        r"(?:In mpcc's checkout, run:|In the mpcc folder, run|Install it again:) "
        r'pip install "\.\[(\w+)\]"',
        r"Ask whoever runs this server to install the \1 extra",
    ),
)
_KEYS = (
    Phrase("(Add an orbit and a mode) to spacecraft.toml", r"\1"),
    Phrase(
        r'Name it in the settings, under \[surfaces.body\], as mesh = ".*"',
        "Make it a surface",
        at.form("surfaces"),
    ),
    Phrase(r'(it draws), as isp = "220 s" and tanks = \["NAME"\]', r"\1: its isp and its tanks"),
    Phrase('(it draws), as isp = "220 s"', r"\1: its isp"),
    Phrase('Add that, as every = "1 day"', "Give the interval, such as 1 day"),
    Phrase(r'(Add one), as dispersion = \{ altitude = "(.*?)" \}', r"\1, such as \2 in altitude"),
    Phrase(r'(Add it), as fill = \{ .* = "80 %" \}', r"\1, such as 80 %"),
    Phrase(r'(Add a bound such as) mass = \{ max = "(.*?)" \}', r"\1 a mass of at most \2"),
    Phrase(
        r'(Add one|the settings|half-angle|spacecraft axes|beside mesh), as \w+ = "(.*?)"',
        r"\1, such as \2",
    ),
    Phrase('Write it as mesh = "body.stl"', "Upload one"),
    Phrase('give the mode actuators = "(magnetorquers)"', r"fly the mode on \1", at.form("modes")),
    Phrase('Give (the burns) held_by = "thrusters"', r"Have thrusters hold \1", at.form("burns")),
    Phrase('(Give it|that axis, or) held_by = "thrusters"', r"\1 thrusters to hold it"),
    Phrase(
        "(ground equipment), give it ground = true",
        r"\1, mark it as on the ground",
        at.form("configurations"),
    ),
    Phrase("Give (configuration .*?) ground = true or false", r"Say whether \1 is on the ground"),
    Phrase("(If so), set about = origin", r"\1, upload it again as about the origin", at.UPLOAD),
    Phrase(r'(a mode with|rotor and) control = "(\w+)"', r"\1 \2 control"),
    Phrase('(vouch for it with) span = "(.*?)"', r"\1 a span of \2"),
    Phrase(
        r'Add products = "tensor" (\(.*?\)) or products = "integral"', r"Say tensor \1 or integral"
    ),
    Phrase('Add cubesat = "3U"', "Choose its size"),
    Phrase(r'(that hold it) as parts = \["ID"\], or set add_mass = true', r"\1, or set add_mass"),
    Phrase(r"\b(point|then)\.axis = (?=\[)", r"a \1 axis of "),
    Phrase("(or set left_handed) = true", r"\1"),
    Phrase(r'hold = "(\w+)" (cannot keep)', r"a hold of \1 \2"),
)
_SECTIONS = (
    Phrase(r"Add \[balance.NAME\] tables", "Add places for balance mass", at.form("balance")),
    Phrase(rf"{_SECTION} (solar_activity|air_density|residual_dipole)", r"the \g<section>'s \2"),
    Phrase(rf"{_SECTION} (does not say how|overrides|every is not)", r"the \g<section> \2"),
    Phrase(rf"a {_SECTION} entry", r"an entry under \g<section>"),
    Phrase(
        rf"\b(Add|Give|No|needs|and|or|to|under|with) {_SECTION}"
        r"(?=[.,;]|$| or | and | place is | thrusters, )",
        r"\1 \g<section>",
    ),
)
_PHRASES = [(re.compile(each.pattern), each) for each in (*_COMMANDS, *_KEYS, *_SECTIONS)]


class Worded(NamedTuple):
    """`places` stand for the commands and the sections that the text named."""

    text: str
    places: tuple[Place, ...] = ()


@lru_cache(maxsize=4096)
def for_browser(message: str) -> Worded:
    quoted = _QUOTED.search(message)
    text, rest = (message[: quoted.start()], message[quoted.start() :]) if quoted else (message, "")
    found: list[Place] = []
    for pattern, phrase in _PHRASES:
        for match in pattern.finditer(text):
            section = match.groupdict().get("section")
            found += filter(None, [at.form(section) if section else phrase.place])
        text = pattern.sub(phrase.instead, text)
    if message[:1] == "[" != text[:1]:
        text = text[0].upper() + text[1:]
    return Worded(text + rest, tuple(dict.fromkeys(found)))


def fault_for_browser(fault: Fault) -> Worded:
    """A flag as its place becomes the field's name, and a setting leads to its form."""
    place, forms = fault.place, list[Place]()
    if re.fullmatch("--[a-z-]+", place):
        place = place[2:].replace("-", " ")
    elif setting := re.fullmatch(r"(?:.*[/\\])?spacecraft\.toml(?:, (.*))?", place):
        place, forms = setting[1] or "settings", list(filter(None, [at.form_of(setting[1] or "")]))
    text, places = for_browser(str(replace(fault, place=place)))
    return Worded(text, tuple(dict.fromkeys((*forms, *places))))
