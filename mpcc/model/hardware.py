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
    """The hinge line's direction in the frame's own axes. A positive angle is right-handed."""
    through: q.Position = ORIGIN
    """A point on the hinge line, in the frame's own axes."""


class Slide(Value):
    axis: q.Direction
    """The direction of positive travel, in the frame's own axes."""


class Frame(Value):
    parent: str = ROOT_FRAME
    """The frame that carries this one."""
    origin: q.Position = ORIGIN
    """Its origin in the parent's axes, with any joint at zero."""
    x_axis: q.Direction | None = None
    """In the parent's axes. Give any two axes, or none to keep the parent's."""
    y_axis: q.Direction | None = None
    """In the parent's axes."""
    z_axis: q.Direction | None = None
    """In the parent's axes. A third axis is checked against the other two."""
    left_handed: bool = False
    """Whether the axes are mirrored."""
    hinge: Hinge | None = None
    """A joint that turns the frame."""
    slide: Slide | None = None
    """A joint that moves the frame along a line."""
    states: Named[q.JointValue] = EMPTY
    """Named values of the joint, such as stowed and deployed."""
    range: tuple[q.JointValue, q.JointValue] | None = None
    """The joint's lowest and highest value. A sweep needs it, and it stops tracking."""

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
    """The axes that the tank is given in."""
    parent: str | None = None
    """The assembly whose wet mass it counts in."""
    center: q.Position
    """The middle of the tank."""
    radius: q.Size
    """The inside radius."""
    axis: q.Direction | None = None
    """The direction of the barrel, if it has a length."""
    length: q.Length = 0.0
    """Of the barrel between the two hemispheres. Zero makes a sphere."""
    density: q.Density
    """Of the liquid."""
    settle: q.Direction | None = None
    """Where the liquid settles to. With none, it keeps the tank's shape about its centre."""
    load: q.Mass | None = None
    """What counts as full."""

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
    """The axes that the boom is given in."""
    root: q.Position
    """Where it is clamped."""
    direction: q.Direction
    """From the root to the tip."""
    length: q.Size
    """When deployed."""
    mass_per_length: q.LineDensity
    """Of the boom itself, without the tip mass."""
    tip_mass: q.Mass = 0.0
    """A point mass at the free end."""
    stiffness: q.BendingStiffness
    """The bending stiffness, EI."""
    max_root_moment: q.Torque | None = None
    """The most bending moment that the root may bear."""
    max_tip_deflection: q.Size | None = None
    """The furthest that the tip may bend away."""
    parts: tuple[str, ...] = ()
    """The parts that hold its mass already."""
    add_mass: bool = False
    """Whether to add its mass to the roll-up, because no part holds it."""
    sigma_mass: q.Mass | None = None
    """1σ of the added mass."""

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
    """The axes that the surface is given in."""
    part: str | None = None
    """The part that it is jettisoned with."""
    area: q.Area | None = None
    """Makes it a one-sided plate. Such plates must close around the body."""
    panel: q.Edges2 | None = None
    """Makes it a two-sided panel, with edges along x_axis and normal × x_axis."""
    box: q.Edges3 | None = None
    """Makes it a box, with these edges along x, y and z unless it is turned."""
    mesh: MeshField | None = None
    """Makes it a mesh of triangles, from an STL, OBJ, glTF or STEP file."""
    span: q.Size | None = None
    """A mesh's greatest extent, to vouch for a size that is in question."""
    center: q.Position | None = None
    """The middle of the shape, or a mesh's origin."""
    normal: q.Direction | None = None
    """Outward from a plate or panel; the z axis of a turned box or mesh."""
    x_axis: q.Direction | None = None
    """The direction of the first edge, square to the normal."""
    specular: Reflectance | None = None
    """The share of sunlight that is mirrored, from 0 to 1."""
    diffuse: Reflectance | None = None
    """The share of sunlight that is scattered, from 0 to 1."""
    drag_coefficient: q.NonNegative | None = None
    """Of the area that faces the flow. 2.2 is usual."""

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
    """The spin axis, in spacecraft axes."""
    torque: q.Torque
    """The most that it delivers."""
    momentum: q.Momentum
    """The most that it stores, either way."""
    bias: q.SignedMomentum = 0.0
    """The momentum along its axis at which an unloading leaves it."""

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
    """What the whole cluster can store in every direction."""
    torque: q.Torque
    """What the whole cluster delivers in every direction."""


class Magnetorquer(Value):
    axis: q.Direction
    """The direction of its dipole, in spacecraft axes."""
    dipole: q.Dipole
    """The most that it makes."""


class Unloading(Value):
    by: Literal["thrusters", "magnetorquers"] = "thrusters"
    """What dumps the momentum."""
    every: q.Duration | None = None
    """The time between unloadings, over which momentum builds up."""
    arm: q.Size | None = None
    """The thrusters' lever arm."""
    isp: q.Duration | None = None
    """The thrusters' specific impulse."""
    propellant: q.Mass | None = None
    """What is set aside for attitude control."""
    thrust: q.Force | None = None
    """Of a thruster. It is needed only where thrusters hold the attitude."""


class BalancePlace(Value):
    frame: str = ROOT_FRAME
    """The axes that the place is given in."""
    position: q.Position
    """Where the mass would go."""
    max_mass: q.Mass | None = None
    """The most that fits there."""
