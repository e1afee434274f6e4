"""Where a model stands among the record's frames, and whether its parts bear that out."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpcc.editing.reconciling import Comparison, sigmas
from mpcc.errors import Refused, choices, counted, listed
from mpcc.formats.questions import Interview, Question, key_of
from mpcc.formats.reconcile.namesakes import CLEARLY, IN_PLACE
from mpcc.formats.units import UnitError, read_quantity
from mpcc.mass.frames import Pose, poses
from mpcc.model.frozen import Floats, Indices, Texts
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import POSITION, Parts
from mpcc.model.spacecraft import Settings, Spacecraft

CONFIGURATION, AXES, SCALE = "configuration", "axes", "scale"
FAR = 0.3  # of the parts' spread: a move that no layout's rounding explains
# kg/m³. Aluminium comes outside these if the model is out by a factor of ten.
THINNEST, DENSEST = 5.0, 1e5


def frames_of(parts: Parts) -> Texts:
    return np.where(parts.given("frame"), parts["frame"], ROOT_FRAME).astype(object)


def told_joints(settings: Settings, interview: Interview) -> dict[str, float]:
    """Joints that the model shows otherwise than any configuration has them."""
    values = {}
    for name, frame in settings.frames.items():
        if frame.is_joint and (answer := interview.told(key := key_of("joint", name))):
            try:
                stated = frame.states.get(answer) or read_quantity(answer, (frame.joint_unit,))
            except UnitError as error:
                raise error.at(f"the answer to '{key}'") from None
            values[name] = float(np.asarray(stated.value).item())
    return values


@dataclass(frozen=True, eq=False)
class Posture:
    """The record as the model shows it: its axes are `frame`'s, in `configuration`."""

    record: Spacecraft
    frame: str
    configuration: str
    told: Mapping[str, float]

    def __post_init__(self) -> None:
        if self.frame not in (valid := [ROOT_FRAME, *self.record.settings.frames]):
            cause = f"there is no frame '{self.frame}'"
            raise Refused.because("--frame", cause, choices(self.frame, valid))

    @cached_property
    def joints(self) -> dict[str, float]:
        settings = self.record.settings
        return settings.joint_values(settings.configuration(self.configuration)) | dict(self.told)

    @cached_property
    def poses(self) -> dict[str, Pose]:
        """Of each frame, in the model's axes."""
        found = poses(self.record.settings, self.joints)
        back = found[self.frame].inverse()
        return {name: back.then(pose) for name, pose in found.items()}

    @cached_property
    def positions(self) -> Floats:
        """(parts, 3): as recorded, in the model's axes."""
        positions, frames = self.record.parts.stack(POSITION).T, frames_of(self.record.parts)
        for name in set(frames.tolist()):
            positions[frames == name] = self.poses[name].place(positions[frames == name])
        return positions

    def joints_between(self, frames: Collection[str]) -> list[str]:
        """Those that move any of the frames against the model's, and of which nothing is told."""
        settings = self.record.settings
        own = set(settings.frame_chain(self.frame))
        between = {name for each in frames for name in own ^ set(settings.frame_chain(each))}
        return sorted(n for n in between if settings.frames[n].is_joint and n not in self.told)

    def in_configuration(self, name: str) -> "Posture":
        return Posture(self.record, self.frame, name, self.told)


def ask_configuration(
    posture: Posture,
    rows: Indices,
    centres: Floats,
    where: str,
    interview: Interview,
    *,
    is_fresh: bool,
) -> bool:
    """Whether it matters to the parts in `rows`, which the model has at `centres`.

    Last time's answer lapses if another configuration fits the recorded positions clearly better.
    """
    settings = posture.record.settings
    joints = posture.joints_between(set(frames_of(posture.record.parts)[rows].tolist()))
    postures = {name: posture.in_configuration(name) for name in settings.sequence}
    distinct = {tuple(each.joints[name] for name in joints) for each in postures.values()}
    frames = [settings.frames[name] for name in joints]
    if len(distinct) == 1 and not any(frame.range or len(frame.states) > 1 for frame in frames):
        return False

    def misfit(each: Posture) -> float:
        return float(np.nansum(np.linalg.norm(each.positions[rows] - centres, axis=1)[moving]))

    def hint(name: str) -> str:
        values = (postures[name].joints[joint] for joint in joints)
        said = [
            f"{joint} at {math.degrees(value):.6g} deg"
            if frame.hinge
            else f"{joint} at {value:g} m"
            for joint, frame, value in zip(joints, frames, values, strict=True)
        ]
        fits = "; fits the recorded positions best" * (name in best and len(best) < len(postures))
        return listed(said) + fits

    moving = np.ptp([each.positions[rows] for each in postures.values()], axis=0).any(axis=1)
    misfits = {name: misfit(each) for name, each in postures.items()}
    best = [n for n, each in misfits.items() if each <= CLEARLY * min(misfits.values()) + IN_PLACE]
    question = Question(
        CONFIGURATION,
        where,
        f"Some parts move with {listed(joints)}. Which configuration does the model show? If "
        f"none, answer '{key_of('joint', joints[0])}' with its state or value.",
        tuple(postures),
        {name: hint(name) for name in postures},
    )
    if interview.ask(question) not in best and not is_fresh and CONFIGURATION not in interview.open:
        interview.reject(question, f"Last time's, {posture.configuration}, does not fit")
    return True


class Fit(NamedTuple):
    """to = scale · rotation @ of + shift. The rotation may be a reflection."""

    scale: float
    rotation: Floats
    shift: Floats

    @classmethod
    def between(cls, of: Floats, to: Floats) -> "Fit":
        """Least squares (Umeyama), for (n, 3) points."""
        a, b = of - of.mean(axis=0), to - to.mean(axis=0)
        left, values, right = np.linalg.svd(b.T @ a)
        if np.linalg.det(left @ right) < 0 and values[2] <= 1e-6 * values[0]:
            left[:, 2] *= -1  # points in a plane cannot show a reflection
        rotation, scale = left @ right, float(values.sum() / max((a**2).sum(), 1e-30))
        return cls(scale, rotation, to.mean(axis=0) - scale * rotation @ of.mean(axis=0))

    def misses(self, of: Floats, to: Floats) -> Floats:
        gaps: Floats = np.linalg.norm(self.scale * of @ self.rotation.T + self.shift - to, axis=1)
        return gaps

    def __str__(self) -> str:
        def vector(values: Floats) -> str:
            return f"[{', '.join(f'{each:.4g}' for each in values.round(4) + 0.0)}]"

        if abs(math.log(max(self.scale, 1e-30))) > 0.1:
            return f"the model is {1 / max(self.scale, 1e-30):.3g} times the size of the record"
        said = f'the model\'s frame has origin = "{vector(self.shift)} m"'
        if np.abs(self.rotation - np.eye(3)).max() > 1e-3:
            said += f", x_axis = {vector(self.rotation[:, 0])}"
            said += f", y_axis = {vector(self.rotation[:, 1])}"
        return said + ", left_handed = true" * bool(np.linalg.det(self.rotation) < 0)


def _common_move(centres: Floats, recorded: Floats) -> Fit | None:
    """The simplest one that explains most of what lies between them."""
    fits = [Fit(1.0, np.eye(3), np.median(recorded - centres, axis=0))]
    if len(centres) > 2 and np.ptp(recorded, axis=0).any() and np.ptp(centres, axis=0).any():
        whole = Fit.between(centres, recorded)
        core = np.argsort(whole.misses(centres, recorded))[: max(3, 2 * len(centres) // 3)]
        fits.append(Fit.between(centres[core], recorded[core]))
    typical = np.median(np.linalg.norm(recorded - centres, axis=1))
    misses = [float(np.median(fit.misses(centres, recorded))) for fit in fits]
    good = [fit for fit, miss in zip(fits, misses, strict=True) if CLEARLY * miss < typical]
    return good[-(misses[0] > CLEARLY * misses[-1] + IN_PLACE)] if good else None


def ask_axes(
    posture: Posture, rows: Indices, centres: Floats, where: str, interview: Interview
) -> str | None:
    """If most parts would jump, alike or far, while those that the model lacks stay put.

    Returns what was seen, if it was.
    """
    parts, recorded = posture.record.parts.take(rows), posture.positions[rows]
    allowed = 3 * np.linalg.norm(sigmas(parts, posture.record.settings.policy)[1:4], axis=0)
    placed = ~np.isnan(centres - recorded).any(axis=1)
    centres, recorded, allowed = centres[placed], recorded[placed], allowed[placed]
    gaps = np.linalg.norm(centres - recorded, axis=1)
    jumps = gaps > np.maximum(allowed, IN_PLACE)
    if 2 * jumps.sum() > len(gaps):
        fit = _common_move(centres, recorded)
        if not fit and np.median(gaps) < FAR * np.linalg.norm(recorded.std(axis=0)):
            return None
    elif jumps.sum() > 1:  # a turn leaves the parts on its axis where they were
        fit = Fit.between(centres, recorded)
        if CLEARLY**2 * fit.misses(centres, recorded).max() > np.median(gaps[jumps]):
            return None
    else:
        return None
    seen = (
        f"{jumps.sum():,} of {counted(len(gaps), 'placed part')} would move, by "
        f"{np.median(gaps[jumps]):.3g} m or so" + f", as if {fit}" * bool(fit)
    )
    text = (
        f"{seen}. If the model has other axes or another origin, define its frame in the settings "
        "and name that. Or have the parts moved?"
    )
    hints = {"moved": "take the positions; parts that the model lacks stay put"}
    interview.ask(Question(AXES, where, text, ("moved",), hints, flag="--frame"))
    return seen


def ask_scale(compared: Comparison, where: str, interview: Interview) -> str | None:
    """The recorded masses in the model's volumes test its size even where nothing is placed."""
    mass, volume = compared.parts["mass"] * compared.qty, compared.model.volume
    known = (mass > 0) & (volume > 0)
    if not known.any() or THINNEST < (density := np.median(mass[known] / volume[known])) < DENSEST:
        return None
    seen = f"The recorded masses would give the model's parts a density of {density:.3g} kg/m³"
    text = f"{seen}. If it was exported in the wrong unit, export it again. Is its size right?"
    interview.ask(Question(SCALE, where, text, ("right",), {"right": "take it as it stands"}))
    return seen
