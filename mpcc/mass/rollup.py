"""Roll-up: parts are summed once, and each configuration composes a handful of bodies."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from mpcc.errors import Fault, Refused, refuse_if_any
from mpcc.mass.bodies import Bodies, Totals, add_up, sum_leaves, total
from mpcc.mass.envelope import EstimatedLeaves, Spread, spread
from mpcc.mass.frames import IDENTITY, Pose, poses
from mpcc.mass.leaves import Leaves, Tally
from mpcc.mass.liquid import fill_slope, liquid_moments
from mpcc.mass.moments import monomials
from mpcc.mass.tensors import NOISE, to_matrix
from mpcc.model.copies import copy_id
from mpcc.model.document import dotted
from mpcc.model.frozen import Flags, Floats, Indices, unit
from mpcc.model.hardware import ROOT_FRAME, Boom, Surface
from mpcc.model.mission import Configuration
from mpcc.model.parts import POSITION
from mpcc.model.spacecraft import Spacecraft
from mpcc.model.tree import Tree

WORST_GAUGING = 0.02  # of a tank's capacity: the sigma of a fill that states none, at its worst


@dataclass(frozen=True, eq=False)
class Link:
    """All that rides on one frame, in that frame's coordinates. `mass` has a position."""

    mass: float
    unplaced_mass: float
    centre: Floats
    inertia: Floats


def boom_moments(boom: Boom) -> Floats:
    """The ten moments of the straight boom about its root."""
    tip = monomials(boom.length * unit(boom.direction)[:, None])[:, 0]
    mean_along_rod = np.array([1] + [1 / 2] * 3 + [1 / 3] * 6)
    moments: Floats = tip * (boom.tip_mass + boom.mass_per_length * boom.length * mean_along_rod)
    return moments


def _copies_without_rows(spacecraft: Spacecraft) -> Iterator[Fault]:
    for name, copy in spacecraft.settings.copies.items():
        for original in copy.of:
            if copy_id(original, name) not in spacecraft.parts.index:
                cause = f"the parts have no row {copy_id(original, name)}, so its mass is left out"
                remedy = "Pass the spacecraft through mpcc.place_copies"
                yield Fault(dotted(("copies", name)), cause, remedy)


class RollUp:
    """One spacecraft's sums. `cautious` puts the worst default in place of each unknown sigma.

    The whole and its links are of the `estimated` leaves. Assemblies and items are `as_given`.
    """

    def __init__(self, spacecraft: Spacecraft) -> None:
        refuse_if_any(_copies_without_rows(spacecraft))
        self.settings, self.parts = spacecraft.settings, spacecraft.parts
        self.leaves = Leaves.of(self.parts, self.settings.policy)
        self.frame_names = [ROOT_FRAME, *self.settings.frames]
        self._sums: dict[tuple[bool, bool], Bodies] = {}
        self._wholes: dict[tuple[Configuration, bool, str], Totals] = {}
        self._links: dict[Configuration, dict[str, Link]] = {}
        self._poses: dict[tuple[float, ...], dict[str, Pose]] = {}
        self._absent: dict[tuple[str, ...], Flags] = {}

    @cached_property
    def leaf_frames(self) -> Indices:
        names, code = self.parts.coded("frame")
        if names == [""]:
            return np.zeros(len(self.leaves.rows), dtype=np.intp)
        index = np.array([self.frame_names.index(name or ROOT_FRAME) for name in names])
        return index[code[self.leaves.rows]]

    @cached_property
    def spread(self) -> Spread | None:
        return spread(self.settings, self.leaves, self.frame_names, self.leaf_frames)

    @cached_property
    def estimated(self) -> Leaves:
        given = self.leaves
        if self.spread is None:
            return given
        return EstimatedLeaves(given.parts, given.policy, given.rows, given, self.spread)

    @cached_property
    def is_spread(self) -> Flags:
        return self.estimated.placed & ~self.leaves.placed

    @cached_property
    def _without_envelope(self) -> "RollUp":
        return RollUp(Spacecraft(self.settings.model_copy(update={"envelope": None}), self.parts))

    @property
    def as_given(self) -> "RollUp":
        """With nothing spread through the envelope."""
        return self if self.spread is None else self._without_envelope

    def unplaced_share(self, configuration: Configuration, of: Flags | None = None) -> float:
        """`of` some leaves, or all with no position. By basic mass, which no growth can tip."""
        aboard, sizes = (
            ~self.absent(configuration)[self.leaves.rows],
            np.abs(self.leaves.basic_mass),
        )
        whole = sizes[aboard].sum() + sum(self.liquid(configuration).values())
        loose = ~self.leaves.placed if of is None else of
        return float(sizes[aboard & loose].sum() / max(whole, 1e-300))

    def is_estimate(self, configuration: Configuration) -> bool:
        """Whether the centre and tensor owe more to the envelope than the policy lets pass."""
        if (
            self.spread is None
            or self.absent(configuration)[self.leaves.rows][self.is_spread].all()
        ):
            return False
        return self.unplaced_share(configuration) > self.settings.policy.unplaced_mass * (1 + NOISE)

    @cached_property
    def _cuts(self) -> Indices:
        """Rows at which sums are kept apart, because something is jettisoned or measured there."""
        ids = {name for each in self.settings.configurations.values() for name in each.without}
        ids |= {each.item for each in self.settings.measurements.values() if each.item}
        return self.parts.rows_of(sorted(ids))

    def _summed(self, *, by_assembly: bool, cautious: bool) -> Bodies:
        tree, leaves = self.parts.tree, self.estimated
        cautious = cautious and leaves.cautious_sigma is not leaves.sigma
        if (by_assembly, cautious) not in self._sums:
            if by_assembly:
                row = tree.parent.copy()
                row[self._cuts] = self._cuts
            else:
                row = tree.nearest(self._cuts)
            sigma = leaves.cautious_sigma if cautious else leaves.sigma
            split = None if sigma is None else leaves.split(sigma)
            sums = sum_leaves(leaves, split, self.leaf_frames, row[leaves.pick])
            self._sums[by_assembly, cautious] = sums
        return self._sums[by_assembly, cautious]

    def absent(self, configuration: Configuration) -> Flags:
        if configuration.without not in self._absent:
            self._absent[configuration.without] = self.parts.under(configuration.without)
        return self._absent[configuration.without]

    def is_aboard(self, configuration: Configuration, *ids: str | None) -> bool:
        """Whether any of these parts is aboard. What is tied to no part always is."""
        named = [name for name in ids if name]
        return not named or not self.absent(configuration)[self.parts.rows_of(named)].all()

    def liquid(self, configuration: Configuration) -> dict[str, float]:
        return {
            name: tank.mass_of(configuration.fill[name])
            for name, tank in self.settings.tanks.items()
            if self.is_aboard(configuration, tank.parent)
        }

    def surfaces(self, configuration: Configuration) -> dict[str, tuple[Surface, Pose]]:
        """Those aboard, each with its frame's pose, and the joints as the configuration states."""
        placed = self.poses(configuration)
        return {
            name: (each, placed[each.frame])
            for name, each in self.settings.surfaces.items()
            if self.is_aboard(configuration, each.part)
        }

    def deployed_booms(self, configuration: Configuration) -> dict[str, Boom]:
        return {
            name: boom
            for name, boom in self.settings.booms.items()
            if name not in (configuration.stowed_booms or ())
            and self.is_aboard(configuration, *boom.parts)
        }

    def _single(self, frame: str, row: int, at: Floats, moments: Floats, error: Floats) -> Bodies:
        tallies = np.zeros((1, len(Tally)))
        tallies[0, Tally.WITH_MASS] = 1
        labels = np.array([self.frame_names.index(frame)]), np.array([row]), np.array([True])
        errors = np.outer(error, error)[None], np.zeros((1, 0, 10))
        return Bodies(*labels, at[None], moments[None], *errors, tallies)

    def _tanks(self, configuration: Configuration, cautious: bool) -> Iterator[tuple[str, Bodies]]:
        for name, mass in self.liquid(configuration).items():
            tank, sigma = self.settings.tanks[name], configuration.sigma_fill.get(name)
            unstated = WORST_GAUGING * tank.capacity * (cautious and mass > 0)
            spread = tank.mass_of(sigma) if sigma else unstated
            error = fill_slope(tank, mass) * spread if spread else np.zeros(10)
            row = self.parts.index[tank.parent] if tank.parent else -1
            moments = liquid_moments(tank, mass)
            body = self._single(tank.frame, row, np.array(tank.center), moments, error)
            body.tallies[0, Tally.LIQUID] = mass
            yield f"liquid in {name}", body

    def _booms(self, configuration: Configuration, cautious: bool) -> Iterator[tuple[str, Bodies]]:
        for name, boom in self.settings.booms.items():
            if boom.add_mass:
                stowed = name in (configuration.stowed_booms or ())
                moments = np.eye(10)[0] * boom.mass if stowed else boom_moments(boom)
                unstated = max(self.settings.policy.sigma_mass.values()) * cautious
                error = moments * (
                    unstated if boom.sigma_mass is None else boom.sigma_mass / boom.mass
                )
                body = self._single(boom.frame, -1, np.array(boom.root), moments, error)
                body.tallies[0, [Tally.BASIC, Tally.SIZE]] = boom.mass
                body.tallies[0, Tally.NO_SIGMAS] = boom.mass * (boom.sigma_mass is None)
                yield f"boom {name}", body

    def extras(self, configuration: Configuration, *, cautious: bool = False) -> dict[str, Bodies]:
        """The mass that is in no row of the parts table, by a name for it."""
        return dict([*self._tanks(configuration, cautious), *self._booms(configuration, cautious)])

    def _aboard(
        self, configuration: Configuration, *, by_assembly: bool = False, cautious: bool = False
    ) -> Bodies:
        sums = self._summed(by_assembly=by_assembly, cautious=cautious)
        kept = sums.take((sums.row < 0) | ~self.absent(configuration)[sums.row])
        kept = self._sharing(kept, configuration)
        return Bodies.joined([kept, *self.extras(configuration, cautious=cautious).values()])

    def _sharing(self, bodies: Bodies, configuration: Configuration) -> Bodies:
        placed = self.poses(configuration)
        return bodies.sharing(np.array([placed[name].rotation for name in self.frame_names]))

    def poses(self, configuration: Configuration) -> Mapping[str, Pose]:
        joints = self.settings.joint_values(configuration)
        if (key := tuple(joints.values())) not in self._poses:
            self._poses[key] = poses(self.settings, joints)
        return self._poses[key]

    def _posed(self, bodies: Bodies, placed: Mapping[str, Pose], view: Pose = IDENTITY) -> Bodies:
        seen = [view.then(placed[name]) for name in self.frame_names]
        return bodies.moved(
            np.array([pose.rotation for pose in seen]), np.array([pose.origin for pose in seen])
        )

    def whole(
        self, configuration: Configuration, *, cautious: bool = False, frame: str = ROOT_FRAME
    ) -> Totals:
        key = configuration, cautious, frame
        if key not in self._wholes:
            placed = self.poses(configuration)
            bodies = self._aboard(configuration, cautious=cautious)
            self._wholes[key] = total(self._posed(bodies, placed, placed[frame].inverse()))
        return self._wholes[key]

    def placed_whole(self, name: str) -> Totals:
        """For work that cannot go on without a centre and a tensor."""
        totals = self.whole(self.settings.configuration(name))
        if np.isnan(totals.values[0, 1]):
            cause = "its centre of mass and inertia are not known"
            raise Refused.because(f"configuration {name}", cause, "Give the parts positions first")
        return totals

    def require_no_estimate(self, name: str) -> None:
        """For advice that would take the envelope's even spread for the real arrangement."""
        if self.is_estimate(self.settings.configuration(name)):
            cause = "its centre of mass and inertia are only the envelope's estimate"
            raise Refused.because(f"configuration {name}", cause, "Give the parts positions first")

    def inside(self, configuration: Configuration, item: str | None) -> Flags:
        """The rows aboard, or those of one item. An item that is not aboard is taken whole."""
        if item is None:
            return ~self.absent(configuration)
        rows = self.parts.under([item])
        return rows & ~self.absent(configuration) if self.is_aboard(configuration, item) else rows

    def copies(self, item: str) -> float:
        return float(np.nan_to_num(self.parts["qty"][self.parts.index[item]], nan=1.0))

    def item(self, configuration: Configuration, item: str, frame: str) -> Totals:
        """A measured assembly, dry, or one copy of a measured part, in `frame`."""
        sums = self.as_given._summed(by_assembly=False, cautious=False)
        placed = self.poses(configuration)
        bodies = sums.take((sums.row >= 0) & self.inside(configuration, item)[sums.row])
        bodies, copies = self._sharing(bodies, configuration), self.copies(item) or 1.0
        one = bodies.mapped(np.broadcast_to(np.eye(10) / copies, bodies.covariance.shape))
        return total(self._posed(one, placed, placed[frame].inverse()))

    @cached_property
    def assembly_rows(self) -> Indices:
        return np.flatnonzero(self.parts.tree.is_assembly)

    @cached_property
    def _assembly_nodes(self) -> tuple[Indices, Tree]:
        """For each row, and last for "no row", the index of the assembly that holds it."""
        tree = self.parts.tree
        node = np.full(len(self.parts) + 1, -1)
        node[self.assembly_rows] = np.arange(len(self.assembly_rows))
        outline = Tree(node[tree.parent[self.assembly_rows]])
        node[self.leaves.rows] = node[tree.parent[self.leaves.rows]]
        return node, outline

    def assemblies(self, configuration: Configuration) -> Totals:
        """The totals of `assembly_rows`, each about its own centre, in spacecraft axes."""
        node, outline = self._assembly_nodes
        bodies = self.as_given._aboard(configuration, by_assembly=True)
        bodies = self._posed(bodies.take(node[bodies.row] >= 0), self.poses(configuration))
        return add_up(bodies, node[bodies.row], outline)

    def links(self, configuration: Configuration) -> dict[str, Link]:
        if configuration not in self._links:
            self._links[configuration] = self._by_frame(configuration)
        return self._links[configuration]

    def _by_frame(self, configuration: Configuration) -> dict[str, Link]:
        bodies = self._aboard(configuration)
        totals = add_up(bodies, bodies.frame, Tree(np.full(len(self.frame_names), -1)))
        return {
            name: Link(mass, values[0] - mass, np.nan_to_num(values[1:4]), to_matrix(values[4:]))
            for name, mass, values in zip(
                self.frame_names, totals.placed_mass, totals.values, strict=True
            )
        }

    def grouped(
        self,
        configuration: Configuration,
        group: Mapping[str, int],
        placed: Mapping[str, Pose],
        count: int,
    ) -> Totals:
        """A total for each of `count` groups of frames, with the frames `placed` so."""
        bodies = self._posed(self._aboard(configuration), placed)
        node = np.array([group[name] for name in self.frame_names])
        return add_up(bodies, node[bodies.frame], Tree(np.full(count, -1)), jointly=True)

    def leaf_positions(self, configuration: Configuration) -> tuple[Floats, Flags]:
        """Each leaf's (n, 3) place in spacecraft axes, and whether it is aboard and has one.

        That of a leaf which is spread is the estimate's.
        """
        position = self.estimated.position.T.copy()
        for index, pose in enumerate(map(self.poses(configuration).get, self.frame_names)):
            if index and pose:
                riding = self.leaf_frames == index
                position[riding] = position[riding] @ pose.rotation.T + pose.origin
        return position, self.estimated.placed & ~self.absent(configuration)[self.leaves.rows]

    def centre_by_axis(self, configuration: Configuration) -> Floats:
        """For parts with stations along some axes only. NaN along an axis on which none has one.

        As ever, a part with no coordinate sits at the centre of the rest.
        """
        leaves, aboard = self.leaves, ~self.absent(configuration)[self.leaves.rows]
        stated, (moments, masses) = self.parts.stack(POSITION, leaves.pick), np.zeros((2, 3))
        for index, pose in enumerate(map(self.poses(configuration).get, self.frame_names)):
            if pose and (riding := aboard & (self.leaf_frames == index)).any():
                own = stated[:, riding]
                is_known = (np.abs(pose.rotation) > NOISE) @ np.isnan(own) == 0
                moments += (pose.place(np.nan_to_num(own).T).T * is_known) @ leaves.mass[riding]
                masses += is_known @ leaves.mass[riding]
        centre: Floats = np.divide(moments, masses, out=np.full(3, np.nan), where=masses > 0)
        return centre

    @cached_property
    def _frame_boxes(self) -> dict[str, Floats]:
        """The eight corners of the box round each frame's parts."""
        boxes = {}
        for index, name in enumerate(self.frame_names):
            inside = self.leaves.position[:, (self.leaf_frames == index) & self.leaves.placed]
            if inside.size:
                ends = zip(inside.min(axis=1), inside.max(axis=1), strict=True)
                boxes[name] = np.array(list(product(*ends)))
        return boxes

    def reach(self, configuration: Configuration) -> float:
        """A bound on how far any part's centre or boom's tip lies from the centre of mass."""
        placed, centre = self.poses(configuration), self.whole(configuration).values[0, 1:4]
        points = [placed[name].place(box) for name, box in self._frame_boxes.items()]
        if self.spread and (envelope := self.settings.envelope):
            points.append(np.array(list(product((-0.5, 0.5), repeat=3))) * envelope.box)
            points[-1] += envelope.center
        points += [
            placed[boom.frame].place(boom.root + boom.length * unit(boom.direction))
            for boom in self.settings.booms.values()
        ]
        return float(np.linalg.norm(np.vstack([centre, *points]) - centre, axis=1).max())
