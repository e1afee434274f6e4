"""What a CAD model's instances make of the parts that they are matched to, and what differs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mpcc.editing.update import Table
from mpcc.mass.frames import Pose
from mpcc.mass.leaves import Leaves
from mpcc.mass.tensors import NOISE, reexpression, to_six, transfer
from mpcc.model.cad import CadModel
from mpcc.model.frozen import Flags, Floats, Indices, Texts
from mpcc.model.parts import DIMENSIONS, INERTIA, POSITION, PRINCIPAL, Parts
from mpcc.model.policy import Policy
from mpcc.model.reconciliation import Difference, Quantity

# A part with neither sigma nor maturity is held to the tightest defaults, so that knowing less
# about it never hides a difference.
STAND_IN_MATURITY = "A6"
INTEGRATION_ERROR = 1e-6  # relative: no stated sigma, not even zero, is taken as less
_OF_THE_OLD_TENSOR = ("shape", *DIMENSIONS, *PRINCIPAL, "inertia_rounding")


@dataclass(frozen=True, eq=False)
class Composites:
    """Groups of a model's bodies, each as one. Figures that a group lacks are NaN."""

    mass: Floats  # only if every body has one
    volume: Floats
    centre: Floats  # (groups, 3)
    gyration: Floats  # (groups, 6), m²
    by_volume: Flags  # different products were taken as equally dense, for want of their masses

    @classmethod
    def of(cls, model: CadModel, group: Indices, count: int) -> "Composites":
        """`group` is that of each of the model's rows, or negative."""
        bodies = np.flatnonzero((group >= 0) & ~model.is_assembly)
        solids = bodies[~np.isnan(model.centre[bodies, 0])]
        of_solid = group[solids]

        def total(values: Floats) -> Floats:
            sums = np.zeros((count, *values.shape[1:]))
            np.add.at(sums, of_solid, values)
            return sums

        def mean(values: Floats) -> Floats:
            return total(share[:, None] * values) + np.where(whole > 0, 0, np.nan)[:, None]

        by_volume = ~(total(model.mass[solids]) > 0)
        weight = np.where(by_volume[of_solid], model.volume[solids], model.mass[solids])
        whole = total(weight)
        share = weight / whole[of_solid]
        # A body with no volume may hold most of the mass, as a wing's sheet does beside its hinge.
        whole[group[np.setdiff1d(bodies, solids)]] = 0
        centre = mean(model.centre[solids])
        spread = to_six(transfer(model.centre[solids] - centre[of_solid]))
        kinds = {*zip(of_solid.tolist(), model.names[solids].tolist(), strict=True)}
        mass = np.bincount(group[bodies], model.mass[bodies], count)
        return cls(
            np.where(np.bincount(group[bodies], minlength=count) > 0, mass, np.nan),
            total(model.volume[solids]),
            centre,
            mean(model.gyration[solids] + spread),
            by_volume & (np.bincount([each for each, _ in kinds], minlength=count) > 1),
        )

    def in_frames(self, frames: Texts, poses: Mapping[str, Pose]) -> "Composites":
        """Each in its own frame. `poses` place the frames in the model's axes."""
        centre, gyration = self.centre.copy(), self.gyration.copy()
        for name in set(frames.tolist()):
            rows, back = frames == name, poses[name].inverse()
            centre[rows] = back.place(centre[rows])
            gyration[rows] = gyration[rows] @ reexpression(back.rotation).T
        return replace(self, centre=centre, gyration=gyration)


def copies(parts: Parts) -> Floats:
    return np.nan_to_num(parts["qty"], nan=1.0)


def sigmas(parts: Parts, policy: Policy) -> Floats:
    """(10, parts): of the basic mass, position and tensor of one copy. `parts` are all leaves."""
    maturity = np.where(parts.given("maturity"), parts["maturity"], STAND_IN_MATURITY)
    found = _one_copy(parts.with_columns({"maturity": maturity.astype(object)}), policy).sigma
    return np.zeros((10, len(parts))) if found is None else found


def _one_copy(parts: Parts, policy: Policy) -> Leaves:
    basic = parts.with_columns({"qty": np.ones(len(parts)), "mga": np.zeros(len(parts))})
    return Leaves(basic, policy, np.arange(len(parts)))


def _steadied(new: Floats, old: Floats, size: Floats) -> Floats:
    """(terms, parts) without the noise of integration, which would make a revision of nothing."""
    new = np.where(np.abs(new) <= NOISE * size, 0.0, new)
    return np.where((np.abs(new - old) <= NOISE * size).all(axis=0), old, new)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Row by row: recorded parts, and their instances together, in each part's own frame."""

    parts: Parts
    model: Composites
    count: Floats  # of the model's instances
    takes_count: Flags
    takes_mass: Flags

    @property
    def qty(self) -> Floats:
        return np.where(self.takes_count, self.count, copies(self.parts))

    @property
    def model_mass(self) -> Floats:
        """For each copy that is to be recorded."""
        return self.model.mass / np.where(self.qty > 0, self.qty, np.nan)

    @property
    def mass(self) -> Floats:
        old = self.parts["mass"]
        taken = _steadied(self.model_mass[None], old[None], np.abs(old))[0]
        return np.where(self.takes_mass & ~np.isnan(taken), taken, old)

    def table(self, where: str) -> Table:
        """The cells that the model sets. The others are blank, and keep what is recorded.

        A row of N copies stands at their common centre, with an Nth of their tensor about it.
        """
        parts, centre, gyration = self.parts, self.model.centre.T, self.model.gyration.T
        radius = np.sqrt(np.abs(gyration[:3]).sum(axis=0))
        position = _steadied(centre, parts.stack(POSITION), np.abs(centre).max(axis=0) + radius)
        inertia = _steadied(self.mass * gyration, parts.stack(INERTIA), abs(self.mass) * radius**2)
        columns = {
            "qty": np.where(self.takes_count, self.count, np.nan),
            "mass": np.where(self.takes_mass, self.mass, np.nan),
            **dict(zip(POSITION + INERTIA, [*position, *inertia], strict=True)),
            **{name: Parts(parts.ids, {})[name] for name in _OF_THE_OLD_TENSOR},
        }
        cleared = dict.fromkeys(_OF_THE_OLD_TENSOR, ~np.isnan(inertia[0]))
        return replace(Table.exact(Parts(parts.ids, columns), where), cleared=cleared)

    def differences(self, policy: Policy) -> Iterator[Difference]:
        """Those beyond 3σ, and each value that only the model has."""
        parts, model, sigma = self.parts, self.model, sigmas(self.parts, policy)
        mass, everywhere = parts["mass"], np.ones(len(parts), dtype=bool)
        has_tensor = parts.given("ixx") | (parts.given("shape") & parts.given("mass"))
        tensor = np.where(has_tensor, _one_copy(parts, policy).inertia, np.nan)
        scaled = np.where(np.isnan(mass), self.mass, mass) * model.gyration.T

        def beyond(
            quantity: Quantity,
            terms: tuple[str, ...],
            old: Floats,
            new: Floats,
            sigma: Floats,
            taken: Flags,
        ) -> Iterator[Difference]:
            least = INTEGRATION_ERROR * np.abs(new).max(axis=0) + 1e-15
            gap = np.where(np.isnan(old), np.inf, np.abs(new - old) / np.maximum(sigma, least))
            for row in np.flatnonzero(~np.isnan(new[0]) & (gap.max(axis=0) > 3)).tolist():
                at = int(gap[:, row].argmax()), row
                is_blank = bool(np.isnan(old[at]))
                yield Difference(
                    part=parts.ids[row],
                    quantity=quantity,
                    term=terms[at[0]],
                    recorded=None if is_blank else float(old[at]),
                    model=float(new[at]),
                    sigma=None if is_blank or quantity == "count" else float(sigma[at]),
                    taken=bool(taken[row]),
                )

        counts = copies(parts)[None], self.count[None], 0 * sigma[:1]
        yield from beyond("count", ("qty",), *counts, self.takes_count)
        masses = mass[None], self.model_mass[None], sigma[:1]
        yield from beyond("mass", ("mass",), *masses, self.takes_mass)
        positions = parts.stack(POSITION), model.centre.T, sigma[1:4]
        yield from beyond("position", POSITION, *positions, everywhere)
        yield from beyond("tensor", INERTIA, tensor, scaled, sigma[4:], everywhere)
