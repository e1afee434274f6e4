"""What the spacecraft is made of besides its parts. Validators raise "cause. Remedy"."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mpcc.model import quantities as q
from mpcc.model.frozen import EMPTY, Floats, Named, Value, unit
from mpcc.model.mesh import MeshField

ROOT_FRAME = "spacecraft"
ORIGIN = (0.0, 0.0, 0.0)
# Direction cosines typed to three decimals are square to within this sine.
SQUARENESS = 2e-3


class Hinge(Value):
    axis: q.Direction
    through: q.Position = ORIGIN


class Slide(Value):
    axis: q.Direction


class Frame(Value):
    parent: str = ROOT_FRAME
    origin: q.Position = ORIGIN
    x_axis: q.Direction | None = None
    y_axis: q.Direction | None = None
    z_axis: q.Direction | None = None
    left_handed: bool = False
    hinge: Hinge | None = None
    slide: Slide | None = None
    states: Named[q.JointValue] = EMPTY
    range: tuple[q.JointValue, q.JointValue] | None = None

    @property
    def is_joint(self) -> bool:
        return self.hinge is not None or self.slide is not None

    @property
    def joint_unit(self) -> str:
        return "rad" if self.hinge else "m"

    def _given_axes(self) -> dict[int, Floats]:
        axes = (self.x_axis, self.y_axis, self.z_axis)
        return {index: unit(axis) for index, axis in enumerate(axes) if axis}

    def axes(self) -> Floats:
        """R_PF, from this frame's components to its parent's. Left-handed gives determinant -1."""
        given = self._given_axes()
        if not given:
            return np.eye(3)
        first = next(index for index in given if (index + 1) % 3 in given)
        a, b = given[first], given[(first + 1) % 3]
        b = unit(b - (a @ b) * a)
        c = np.cross(a, b) * (-1 if self.left_handed else 1)
        return np.roll(np.column_stack([a, b, c]), first, axis=1)

    @model_validator(mode="after")
    def _axes_are_square(self) -> Self:
        given = self._given_axes()
        if len(given) == 1 or (self.left_handed and not given):
            raise ValueError("it takes two axes to fix a frame. Give x_axis and y_axis")
        for i, j in ((0, 1), (0, 2), (1, 2)):
            if i in given and j in given and abs(given[i] @ given[j]) > SQUARENESS:
                angle = math.degrees(math.acos(np.clip(given[i] @ given[j], -1, 1)))
                raise ValueError(
                    f"the frame is skewed: {'xyz'[i]}_axis and {'xyz'[j]}_axis are {angle:.2f} deg "
                    "apart. Make them perpendicular"
                )
        if len(given) == 3 and self.axes()[:, 2] @ given[2] < 0:
            raise ValueError(
                "the axes are right-handed but left_handed is set. Remove it or reverse an axis"
                if self.left_handed
                else "the axes are left-handed. Reverse one, or set left_handed = true if the "
                "data really are mirrored"
            )
        return self

    @model_validator(mode="after")
    def _joint_is_whole(self) -> Self:
        values = [*self.states.values(), *(self.range or ())]
        if self.hinge and self.slide:
            raise ValueError("a frame has one joint. Put the slide in a child frame")
        if values and not self.is_joint:
            raise ValueError("states and range need a joint. Add hinge or slide")
        if any(value.unit != self.joint_unit for value in values):
            raise ValueError(
                "a state or range has the wrong kind of unit. Give angles for a hinge and lengths "
                "for a slide"
            )
        if self.range and self.range[0].value >= self.range[1].value:
            raise ValueError("the range does not rise. Give the lower end first")
        return self


class Tank(Value):
    """The liquid only. A sphere, or a barrel of `length` between two hemispheres."""

    frame: str = ROOT_FRAME
    parent: str | None = None
    center: q.Position
    radius: q.Size
    axis: q.Direction | None = None
    length: q.Length = 0.0
    density: q.Density
    settle: q.Direction | None = None
    load: q.Mass | None = None

    @property
    def capacity(self) -> float:
        return self.density * math.pi * self.radius**2 * (4 * self.radius / 3 + self.length)

    def mass_of(self, fill: q.Amount) -> float:
        return float(fill.value * (1 if fill.unit == "kg" else self.capacity))

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.length and not self.axis:
            raise ValueError("a barrel needs a direction. Add axis")
        if not self.density:
            raise ValueError("the density is zero. Give the liquid's density")
        return self


class Boom(Value):
    """A uniform cantilever with a tip mass.

    Its mass is either that of the listed `parts` or, with `add_mass`, added to the roll-up.
    """

    frame: str = ROOT_FRAME
    root: q.Position
    direction: q.Direction
    length: q.Size
    mass_per_length: q.LineDensity
    tip_mass: q.Mass = 0.0
    stiffness: q.BendingStiffness
    max_root_moment: q.Torque | None = None
    max_tip_deflection: q.Size | None = None
    parts: tuple[str, ...] = ()
    add_mass: bool = False
    sigma_mass: q.Mass | None = None

    @property
    def mass(self) -> float:
        return self.mass_per_length * self.length + self.tip_mass

    @model_validator(mode="after")
    def _counted_once(self) -> Self:
        if bool(self.parts) == self.add_mass:
            raise ValueError(
                "the boom's mass must be counted exactly once. Either list the parts that hold it "
                'as parts = ["ID"], or set add_mass = true'
            )
        if not self.mass:
            raise ValueError("the boom has no mass. Give mass_per_length or tip_mass")
        return self


Reflectance = Annotated[q.NonNegative, Field(le=1)]


class Surface(Value):
    """A one-sided plate of `area`, a two-sided `panel`, a `box` or a `mesh`.

    A panel's or box's edges, and a mesh's axes, lie along `x_axis`, `normal` × `x_axis` and
    `normal`; a mesh's origin is at `center`. `span` vouches for a mesh's greatest extent along
    its axes. A surface is absent when its `part` is.
    """

    frame: str = ROOT_FRAME
    part: str | None = None
    area: q.Area | None = None
    panel: q.Edges2 | None = None
    box: q.Edges3 | None = None
    mesh: MeshField | None = None
    span: q.Size | None = None
    center: q.Position | None = None
    normal: q.Direction | None = None
    x_axis: q.Direction | None = None
    specular: Reflectance | None = None
    diffuse: Reflectance | None = None
    drag_coefficient: q.NonNegative | None = None

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if sum(shape is not None for shape in (self.area, self.panel, self.box, self.mesh)) != 1:
            raise ValueError("a surface has one shape. Give one of area, panel, box and mesh")
        if self.center is None and self.mesh is None:
            raise ValueError("center is missing. Add it")
        if self.span and self.mesh is None:
            raise ValueError("only a mesh has a span. Remove it")
        if self.normal is None and (self.area or self.panel):
            raise ValueError("a plate or panel faces somewhere. Add normal")
        if (self.box or self.mesh) and self.normal and not self.x_axis:
            shape = "box" if self.box else "mesh"
            raise ValueError(f"it takes two axes to turn a {shape}. Add x_axis, or remove normal")
        if self.x_axis and self.area:
            raise ValueError("a plate given by area has no edges. Remove x_axis, or give panel")
        if self.x_axis and abs(unit(self.x_axis) @ unit(self.normal or (0, 0, 1))) > SQUARENESS:
            raise ValueError("x_axis is not square to normal, which is z unless given. Change one")
        return self

    @model_validator(mode="after")
    def _reflects_no_more_than_it_gets(self) -> Self:
        total = (self.specular or 0) + (self.diffuse or 0)
        if total > 1 + 1e-12:
            raise ValueError(f"specular and diffuse sum to {total:g}. Lower them to 1 or less")
        return self


class Wheel(Value):
    """`bias` is the momentum, along `axis`, to which an unloading returns it."""

    axis: q.Direction
    torque: q.Torque
    momentum: q.Momentum
    bias: q.SignedMomentum = 0.0

    @property
    def range(self) -> float:
        """What it can take up either way."""
        return self.momentum - abs(self.bias)

    @model_validator(mode="after")
    def _has_room_about_its_bias(self) -> Self:
        if self.range <= 1e-9 * self.momentum:
            raise ValueError(
                f"a bias of {abs(self.bias):g} N m s leaves no range in a wheel of "
                f"{self.momentum:g} N m s. Lower the bias, or fit a larger wheel"
            )
        return self


class Gyros(Value):
    """A cluster of control-moment gyros: what its steering law guarantees in every direction."""

    momentum: q.Momentum
    torque: q.Torque


class Magnetorquer(Value):
    axis: q.Direction
    dipole: q.Dipole


class Unloading(Value):
    by: Literal["thrusters", "magnetorquers"] = "thrusters"
    every: q.Duration | None = None
    arm: q.Size | None = None
    isp: q.Duration | None = None
    propellant: q.Mass | None = None
    thrust: q.Force | None = None


class BalancePlace(Value):
    frame: str = ROOT_FRAME
    position: q.Position
    max_mass: q.Mass | None = None
