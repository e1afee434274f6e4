"""Kinds of spacecraft to start from. A template names no part, frame or tank."""

import tomllib
from copy import deepcopy
from dataclasses import replace

import numpy as np

from mpcc.api.settings_draft import SettingsDraft
from mpcc.editing import outline as edit
from mpcc.editing.outline import Outline
from mpcc.examples import FOLDER
from mpcc.formats.units import read_quantity, write_quantity
from mpcc.model.frozen import as_vector
from mpcc.model.parts import POSITION
from mpcc.model.quantities import Amount
from mpcc.model.spacecraft import Spacecraft

KINDS = {
    "observer": ("Earth observer", "Low orbit, nadir pointing, wheels unloaded by thrusters"),
    "cubesat": ("CubeSat with wheels", "Low orbit, nadir pointing, unloaded by magnetorquers"),
    "magnetic": ("CubeSat without wheels", "Low orbit, coarse pointing on magnetorquers alone"),
    "geostationary": ("Geostationary", "Earth pointing on wheels. Add the wings afterwards"),
    "telescope": ("Telescope at L2", "One side to the Sun, wheels unloaded by thrusters"),
    "spinner": ("Spinner", "Eccentric orbit, spinning about the orbit normal"),
    "gravity": ("Gravity-gradient", "Low orbit, held upright with no actuators"),
}
_ACTUATORS = ("wheels", "gyros", "magnetorquers")


def _around_the_parts(template: Outline, spacecraft: Spacecraft) -> None:
    """Moves and widens the template's box to hold the parts that are placed in spacecraft axes."""
    parts, envelope = spacecraft.parts, spacecraft.settings.envelope
    points = parts.stack(POSITION)[:, ~parts.given("frame")]
    points = points[:, np.isfinite(points).all(axis=0)]
    if envelope:
        box, center = envelope.box, envelope.center
    elif points.size:
        usual = read_quantity(template["envelope"]["box"], ("m",)).value
        box = as_vector(np.maximum(usual, np.ceil(100 * np.ptp(points, axis=1) + 1) / 100))
        center = as_vector(np.round((points.min(axis=1) + points.max(axis=1)) / 2, 3))
    else:
        return
    for table in (template["envelope"], template["surfaces"]["body"]):
        table["box"], table["center"] = (write_quantity(Amount(v, "m")) for v in (box, center))


def with_template(recorded: Outline, spacecraft: Spacecraft, kind: str) -> Outline:
    """The settings, with each section that they lack taken from the template and unconfirmed.

    The mode is flown in the last configuration that is no test set-up.
    """
    template = tomllib.loads((FOLDER / "templates" / f"{kind}.toml").read_text(encoding="utf-8"))
    _around_the_parts(template, spacecraft)
    settings, outline = spacecraft.settings, deepcopy(recorded)
    if settings.orbits:
        template["modes"]["nominal"]["orbit"] = next(iter(settings.orbits))
    has_actuators = any(section in recorded for section in _ACTUATORS)
    taken = {
        section: table
        for section, table in template.items()
        if section not in recorded and not (has_actuators and section in (*_ACTUATORS, "unloading"))
    }
    outline |= taken
    flying = [name for name in settings.sequence if not settings.configurations[name].ground]
    last = (flying or settings.sequence)[-1]
    outline["configurations"][last]["modes"] = list(outline["modes"])[:1]
    assumed = (path for path, _ in edit.leaves(taken) if path[::2] != ("modes", "orbit"))
    return edit.marked(outline, [*edit.unconfirmed(recorded), *assumed])


def untouched(draft: SettingsDraft, spacecraft: Spacecraft) -> Outline:
    """The draft as its template left it, before anything was typed."""
    recorded = draft.recorded_outline
    return with_template(recorded, spacecraft, draft.kind) if draft.kind else recorded


def of_kind(draft: SettingsDraft, spacecraft: Spacecraft, kind: str) -> SettingsDraft:
    """What was typed or confirmed under another kind carries over."""
    fresh = with_template(draft.recorded_outline, spacecraft, kind)
    outline = edit.carried(untouched(draft, spacecraft), draft.outline, fresh)
    return replace(draft.with_outline(outline), kind=kind)
