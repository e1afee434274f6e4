"""One URDF a configuration: a link for each frame, and joints whose zero is that configuration."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from mpcc.formats.export.handover import Results, whole_bodies
from mpcc.formats.export.stamp import Stamp, comments, identifiers
from mpcc.mass.frames import outward_order
from mpcc.mass.rollup import Link, RollUp
from mpcc.mass.tensors import to_six
from mpcc.model.frozen import Floats, unit
from mpcc.model.hardware import ROOT_FRAME, Frame
from mpcc.model.parts import INERTIA

# Simulators refuse a moving link with no mass, or with the flat tensor of a point, rod or plate.
LEAST_MASS, LEAST_SPREAD = 1e-9, 1e-12


def _spaced(values: Iterable[float]) -> str:
    return " ".join(repr(float(value) + 0.0) for value in values)


def _inertial(link: Element, mass: float, centre: Floats, inertia: Floats) -> None:
    padding = LEAST_SPREAD * max(float(np.trace(inertia)), 1.0)
    low, middle, high = np.linalg.eigvalsh(inertia)
    if low < padding or low + middle - high < padding:
        inertia = inertia + np.eye(3) * (padding + max(high - low - middle, 0.0))
    inertial = SubElement(link, "inertial")
    SubElement(inertial, "origin", xyz=_spaced(centre), rpy="0 0 0")
    SubElement(inertial, "mass", value=_spaced([mass or LEAST_MASS]))
    SubElement(
        inertial,
        "inertia",
        {k: _spaced([v]) for k, v in zip(INERTIA, to_six(inertia), strict=True)},
    )


def _motion(joint: Element, frame: Frame, axes: Floats, value: float) -> None:
    motion = frame.hinge or frame.slide
    assert motion is not None
    ends = [end.value for end in frame.range or frame.states.values()] + [value]
    is_free = frame.hinge is not None and frame.range is None
    joint.set("type", "continuous" if is_free else "revolute" if frame.hinge else "prismatic")
    SubElement(joint, "axis", xyz=_spaced(axes @ unit(motion.axis)))
    if not is_free:
        lower, upper = (_spaced([end - value]) for end in (min(ends), max(ends)))
        SubElement(joint, "limit", lower=lower, upper=upper, effort="0", velocity="0")


def _robot(rollup: RollUp, name: str, centre: Floats) -> Element:
    """Every link keeps the spacecraft's axes, so mirrored frames need no special care."""
    settings = rollup.settings
    configuration = settings.configuration(name)
    poses, links = rollup.poses(configuration), rollup.links(configuration)
    called = identifiers([ROOT_FRAME, *outward_order(settings)], ["world", "unplaced"])
    robot = Element("robot", name=identifiers([settings.name])[settings.name])
    origins = {ROOT_FRAME: np.zeros(3)}

    def add(label: str, link: Link, at: Floats, axes: Floats) -> None:
        _inertial(
            SubElement(robot, "link", name=label), link.mass, at, axes @ link.inertia @ axes.T
        )

    def join(label: str, parent: str, offset: Floats) -> Element:
        joint = SubElement(robot, "joint", name=f"{label}_joint", type="fixed")
        SubElement(joint, "parent", link=called[parent])
        SubElement(joint, "child", link=label)
        SubElement(joint, "origin", xyz=_spaced(offset), rpy="0 0 0")
        return joint

    for each, label in called.items():
        pose, frame = poses[each], settings.frames.get(each)
        if frame:
            origins[each] = pose.place(np.array(frame.hinge.through if frame.hinge else (0, 0, 0)))
            joint = join(label, frame.parent, origins[each] - origins[frame.parent])
            if frame.is_joint:
                _motion(joint, frame, pose.rotation, settings.joint_values(configuration)[each])
        add(label, links[each], pose.place(links[each].centre) - origins[each], pose.rotation)
    if abs(unplaced := sum(link.unplaced_mass for link in links.values())) > LEAST_MASS:
        join("unplaced", ROOT_FRAME, centre)
        add("unplaced", Link(unplaced, 0, centre, np.zeros((3, 3))), np.zeros(3), np.eye(3))
    return robot


def as_urdf(rollup: RollUp, results: Results, stamp: Stamp) -> dict[str, str]:
    facts = stamp.facts(
        frame=(
            "link spacecraft is the spacecraft frame; with all joints at zero, every link has "
            "its axes"
        ),
        reference_point="the inertia of each link is about its own centre of mass",
    )
    files, stems = {}, identifiers(results)
    for name, _, centre, _, note in whole_bodies(results):
        robot = _robot(rollup, name, np.array(centre))
        indent(robot)
        header = comments(
            " ", {**facts, "configuration": name, **({"caveat": note} if note else {})}
        )
        files[f"{stems[name]}.urdf"] = (
            '<?xml version="1.0" '
            f'encoding="utf-8"?>\n<!--\n{header}-->\n{tostring(robot, "unicode")}\n'
        )
    return files
