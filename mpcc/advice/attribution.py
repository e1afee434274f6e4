"""Sharing a quantity's change between two spacecraft out among what changed.

Each share is what that one change does alone to the older spacecraft. What they do only together
is the interaction, so the shares always add up.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpcc.advice.quantities import Question, value_of
from mpcc.advice.sensitivity import sensitivity
from mpcc.dynamics.fills import next_fill
from mpcc.editing.changes import Delta
from mpcc.editing.check_settings import SettingsChecks
from mpcc.errors import Refused, counted, listed
from mpcc.mass.rollup import RollUp
from mpcc.model.document import KeyPath, dotted
from mpcc.model.frozen import EMPTY, FrozenDict
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import Parts
from mpcc.model.quantities import Amount
from mpcc.model.spacecraft import Settings, Spacecraft

_BEARS_ON_NOTHING = ("limits", "measurements", "studies", "balance")
_AFTER = "after the burns"  # stands for the later configuration whose fills they drain to


@dataclass(frozen=True)
class Share:
    kind: str  # "part", "setting", "group" or "interaction"
    item: str
    amount: float


def _alone(spacecraft: Spacecraft, question: Question) -> Spacecraft:
    """Just the one configuration and mode, and a flat list of the parts aboard.

    With no tree left, any part of one spacecraft can be put into the other.
    """
    rollup, settings = RollUp(spacecraft), spacecraft.settings
    if not question.applies_to(settings):
        names = filter(None, (question.configuration, question.mode, question.manoeuvre))
        cause = f"the earlier revision has no {question.quantity} in {' / '.join(names)}"
        raise Refused.because("--since", cause, "Compare with a later one")
    stated = settings.configuration(question.configuration)
    parts = spacecraft.parts.take(~rollup.absent(stated) & ~spacecraft.parts.tree.is_assembly)

    def untied(section: str, key: str, blank: Any) -> FrozenDict[str, Any]:
        """Those that are aboard, with their tie to a part cut."""
        items = getattr(settings, section).items()
        ties = {name: getattr(item, key) for name, item in items}
        return FrozenDict(
            (name, item.model_copy(update={key: blank}))
            for name, item in items
            if rollup.is_aboard(stated, *(ties[name] if blank == () else [ties[name]]))
        )

    tanks, booms = untied("tanks", "parent", None), untied("booms", "parts", ())
    modes = {question.mode: settings.modes[question.mode]} if question.mode else {}
    if any(each.burns for each in modes.values()):  # other modes' burns drain the same tanks
        modes = {name: settings.modes[name] for name in stated.modes or ()}
    burns = {
        name: burn.model_copy(update={"tanks": tuple(t for t in burn.tanks or tanks if t in tanks)})
        for name, burn in settings.burns.items()
        if any(name in each.burns for each in modes.values())
    }
    flat = {
        "without": (),
        "modes": tuple(modes),
        "stowed_booms": tuple(name for name in stated.stowed_booms or () if name in booms),
        **{
            key: FrozenDict((n, v) for n, v in getattr(stated, key).items() if n in tanks)
            for key in ("fill", "sigma_fill")
        },
    }
    configurations = {question.configuration: stated.model_copy(update=flat)}
    if burns and (later := next_fill(rollup, question.configuration)):
        fill = FrozenDict((name, Amount(later[1].get(name, 0.0), "kg")) for name in tanks)
        configurations[_AFTER] = stated.model_copy(update={**flat, "fill": fill, "modes": ()})
    changes = {
        "sequence": tuple(configurations),
        "configurations": FrozenDict(configurations),
        "burns": FrozenDict(burns),
        "modes": FrozenDict(modes),
        "tanks": tanks,
        "copies": EMPTY,  # their rows stand for them
        "booms": booms,
        "surfaces": untied("surfaces", "part", None),
        **dict.fromkeys(_BEARS_ON_NOTHING, EMPTY),
    }
    return Spacecraft(
        settings.model_copy(update=changes),
        Parts(parts.ids, {n: v for n, v in parts.columns.items() if n != "parent"}),
    )


def _item_of(settings: Settings, path: KeyPath) -> KeyPath:
    if path[0] == "configurations":
        return path[:3]
    return path[:2] if isinstance(getattr(settings, path[0]), Mapping) else path[:1]


def _with_setting(old: Any, new: Any, path: KeyPath) -> Any:
    """`old`, with what `new` has at the path."""
    if not path:
        return new
    key = path[0]
    if not isinstance(old, Mapping):
        return old.model_copy(
            update={key: _with_setting(getattr(old, key), getattr(new, key), path[1:])}
        )
    merged = {**old, key: _with_setting(old.get(key), new.get(key), path[1:])}
    return FrozenDict((name, item) for name, item in merged.items() if item is not None)


class _Trials:
    def __init__(self, old: Spacecraft, new: Spacecraft, question: Question) -> None:
        self.old, self.new, self.question = old, new, question
        self.before = value_of(RollUp(old), question)

    def effect(self, ids: Iterable[str], paths: Iterable[KeyPath]) -> float | None:
        """None if these changes make no sense without others."""
        settings, (old, new), chosen = (
            self.old.settings,
            (self.old.parts, self.new.parts),
            list(ids),
        )
        for path in paths:
            settings = _with_setting(settings, self.new.settings, path)
        parts = Parts.joined([old.take(~old.under(chosen)), new.take(new.under(chosen))])
        frames_exist = set(parts.coded("frame")[0]) <= {"", ROOT_FRAME, *settings.frames}
        if not (len(parts) and frames_exist) or any(SettingsChecks(settings, None, "", ()).all()):
            return None
        try:
            return value_of(RollUp(Spacecraft(settings, parts)), self.question) - self.before
        except Refused:
            return None


def attribute(
    old: Spacecraft, new: Spacecraft, question: Question, top: int
) -> tuple[float, float, tuple[Share, ...]]:
    """The quantity before and after, and the shares of the difference."""
    old, new = _alone(old, question), _alone(new, question)
    delta, trials, after = (
        Delta(old, new),
        _Trials(old, new, question),
        value_of(RollUp(new), question),
    )
    ids = [*new.parts.ids[delta.touched], *old.parts.ids[delta.removed]]
    if len(ids) > top:
        a, b = (
            dict(zip(s.items, s.drive, strict=True))
            for s in (sensitivity(RollUp(x), question) for x in (old, new))
        )
        ids.sort(key=lambda name: -abs(b.get(name, 0.0) - a.get(name, 0.0)))
    items = dict.fromkeys(_item_of(new.settings, path) for path in delta.settings)
    paths = [
        path
        for path in items
        if len(path) > 1 or not isinstance(getattr(new.settings, path[0]), Mapping)
    ]
    changes: list[tuple[str, str, list[str], list[KeyPath]]] = [
        *(("part", name, [name], []) for name in ids[:top]),
        *(
            ("setting", dotted(path), [], [path])
            for path in paths
            if path[0] != "configurations" or len(path) == 3
        ),
    ]
    if rest := ids[top:]:
        changes.append(("group", counted(len(rest), "other part"), rest, []))

    shares, entangled = [], []
    for kind, label, its_ids, its_paths in changes:
        if (amount := trials.effect(its_ids, its_paths)) is None:
            entangled.append((label, its_ids, its_paths))
        else:
            shares.append(Share(kind, label, amount))
    if entangled:
        labels, some_ids, some_paths = zip(*entangled, strict=True)
        amount = trials.effect(
            (i for each in some_ids for i in each), (p for each in some_paths for p in each)
        )
        shares += [] if amount is None else [Share("group", f"together: {listed(labels)}", amount)]
    noise = 1e-12 * max(abs(trials.before), abs(after))
    shares = sorted(
        (share for share in shares if abs(share.amount) > noise), key=lambda s: -abs(s.amount)
    )
    interaction = after - trials.before - float(np.sum([share.amount for share in shares]))
    return (
        trials.before,
        after,
        (*shares, Share("interaction", "interaction", interaction * (abs(interaction) > noise))),
    )
