"""The model against the volumes, centres and masses that its own file states."""

from math import dist, isnan

import numpy as np

from mpcc.errors import Fault
from mpcc.formats.geometry.step.moments import Moments, combined
from mpcc.formats.geometry.step.placements import inverse
from mpcc.formats.geometry.step.products import Body, Product, Remarks, Stated, placements_in
from mpcc.formats.geometry.step.weighing import Weighed
from mpcc.model.frozen import Floats, Vector

# Shares of a volume or a mass, and for a centre of the body's size. Two kernels agree on a sound
# solid to 0.01 % or so, while a quick estimate, as CAD tools make, may be some tenths of 1 % out.
AGREES = 1e-3
DISAGREES = 1e-2
_REMEDY = "Rebuild the model in CAD, and export it again"
Verdicts = dict[str, str]  # for each stated figure, its text if it agrees, and "" if not


class Checks:
    """Give it each product after all that the product uses."""

    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        self.volumes: dict[Product, Moments] = {}  # each with all that it holds
        self._masses: dict[Product, Moments] = {}  # NaN unless the file gives every part's
        self.agreed: dict[Product, list[str]] = {}

    def check(self, product: Product, solids: list[tuple[Body, Moments]], own: Weighed) -> None:
        volume, mass = own.volume, own.mass if own.is_stated else own.mass._replace(amount=np.nan)
        if product.usages:
            volume, mass = self._assembled(product, volume, mass)
        self.volumes[product], self._masses[product] = volume, mass
        verdicts = self._geometry(product, f"'{product.label}'", product.stated, volume, mass)
        for body, placed in solids:
            if body.stated.volume or body.stated.centroids:
                solid, subject = (
                    placed.placed(inverse(body.placement)),
                    f"a solid of '{product.label}'",
                )
                of_solid = self._geometry(product, subject, body.stated, solid, solid)
                if len(solids) == 1 and not product.usages:
                    verdicts = of_solid | verdicts
        if product.usages:
            verdicts |= self._assembly(product, mass.amount)
        verdicts |= self._centre_of_mass(product, volume, mass)
        agrees = all(verdicts.values())
        self.agreed[product] = [f"{key} {said}" for key, said in verdicts.items() if agrees]

    def _centre_of_mass(self, product: Product, volume: Moments, mass: Moments) -> Verdicts:
        """An assembly's must be that of its parts. A part's is used, so must lie within reach."""
        stated, subject = product.stated.centre_of_mass, f"'{product.label}'"
        if stated is None or isnan(volume.amount):
            return {}
        if not product.usages:
            if dist(stated, volume.centre) > volume.size:
                said = _millimetres(stated)
                cause = f"the centre of mass stated for {subject}, {said}, is far outside it"
                self._remarks.faults.append(Fault(product.place, cause, _REMEDY))
            return {}
        if isnan(mass.amount):
            sentence = "The centre of mass stated for {} is not checked: some parts state no mass."
            self._remarks.note(sentence, product.label)
            return {}
        said, found = _millimetres(stated), _millimetres(mass.centre)
        error = dist(stated, mass.centre) / volume.size
        return self._judge(product, "centre of mass", subject, said, found, error)

    def _assembled(
        self, product: Product, volume: Moments, mass: Moments
    ) -> tuple[Moments, Moments]:
        """The volume of all that has one, and the mass of all."""
        children, placements = [usage.product for usage in product.usages], placements_in(product)
        volumes, masses = (
            Moments.stacked([known[child] for child in children]).placed(placements)
            for known in (self.volumes, self._masses)
        )
        self._instances(product, volumes.centre, masses.centre, placements)
        volume = Moments.stacked([volume, volumes.summed(known=True)]).summed(known=True)
        return volume, combined([mass, masses.summed()]) if product.bodies else masses.summed()

    def _instances(self, product: Product, centroids: Floats, centres: Floats, at: Floats) -> None:
        note, scales = self._remarks.note, np.abs(np.linalg.det(at))
        for usage, scale, *both in zip(product.usages, scales, centroids, centres, strict=True):
            label, stated = usage.product.label, usage.stated
            allowed = DISAGREES * self.volumes[usage.product].size
            if stated.centroids and _nearest(stated.centroids, *both)[0] > allowed:
                note("An instance of {} is not where the file says that its centre is.", label)
            if stated.mass is not None or stated.density is not None:
                note("A mass or density stated for one instance of {} is not used.", label)
            if abs(scale - 1) > 1e-6:
                note("An instance of {} is scaled, and its volume and mass with it.", label)

    def _assembly(self, product: Product, mass: float) -> Verdicts:
        stated, label, count = product.stated, product.label, len(product.usages)
        if stated.children not in (None, count):
            cause = f"the file states that '{label}' has {stated.children:g} children, not {count}"
            self._remarks.faults.append(Fault(product.place, cause, _REMEDY))
        if stated.density is not None and not product.bodies:
            self._remarks.note("The density stated for the assembly {} is not used.", label)
        if stated.mass is None or isnan(stated.mass):
            return {}
        said, found = f"{stated.mass:,.6g} kg", f"{mass:,.6g} kg"
        if isnan(mass):
            sentence = f"The file states {said} for {{}}, but no mass for some of its parts."
            self._remarks.note(f"{sentence} That figure is neither used nor checked.", label)
            return {}
        return self._judge(product, "mass", f"'{label}'", said, found, mass / stated.mass - 1)

    def _geometry(
        self, product: Product, subject: str, stated: Stated, volume: Moments, mass: Moments
    ) -> Verdicts:
        verdicts: Verdicts = {}
        if isnan(volume.amount):  # which has its own note
            return {}
        if stated.volume is not None:
            said, found = _cubic_millimetres(stated.volume), _cubic_millimetres(volume.amount)
            error = volume.amount / stated.volume - 1
            verdicts |= self._judge(product, "volume", subject, said, found, error)
        if stated.centroids is not None:
            # It should be the centre of volume, but I-DEAS states the centre of mass.
            apart, point = _nearest(stated.centroids, volume.centre, mass.centre)
            said, found, error = (
                _millimetres(point),
                _millimetres(volume.centre),
                apart / volume.size,
            )
            verdicts |= self._judge(product, "centre", subject, said, found, error)
        return verdicts

    def _judge(
        self, product: Product, figure: str, subject: str, said: str, found: str, error: float
    ) -> Verdicts:
        if abs(error) <= AGREES:
            return {figure: said}
        if abs(error) <= DISAGREES:
            sentence = f"The {figure} stated for {{}} is 0.1 to 1 % from the one computed and used."
            self._remarks.note(sentence, product.label)
        else:
            cause = f"the file states the {figure} of {subject} as {said}, but it comes to {found}"
            self._remarks.faults.append(Fault(product.place, cause, _REMEDY))
        return {figure: ""}


def _nearest(points: list[Vector], centroid: Floats, centre: Floats) -> tuple[float, Vector]:
    """How near any of `points` comes to either centre, of which one may be NaN, and which does."""
    return min((float(np.fmin(dist(p, centroid), dist(p, centre))), p) for p in points)


def _cubic_millimetres(volume: float) -> str:
    return f"{float(f'{volume * 1e9:.7g}'):,.15g} mm³"


def _millimetres(point: Vector | Floats) -> str:
    return f"({', '.join(f'{round(x * 1e3, 3) + 0.0:g}' for x in point)}) mm"
