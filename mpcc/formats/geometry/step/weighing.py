"""Each product's own volume and mass, from its solids and what the file states."""

from collections.abc import Mapping
from math import isclose, isnan, nan
from typing import NamedTuple

import numpy as np

from mpcc.editing.cautions import NoDensity
from mpcc.formats.geometry.step.moments import UNKNOWN, Moments, combined
from mpcc.formats.geometry.step.products import Body, Product, Remarks, Shape

# kg/m³, with what has it until a material is chosen
DEFAULT_DENSITIES = {
    1000.0: "water, the default of SolidWorks, CATIA and Inventor",
    7850.0: "steel, the default of Fusion",
    7830.64: "steel, the default of NX",
}
Volumes = Mapping[Shape, Moments | None]  # None for a solid that does not close


class Weighed(NamedTuple):
    volume: Moments
    mass: Moments  # with no density, NaN about the centre of volume
    is_stated: bool  # whether the mass owes nothing to --density


def solids_of(product: Product, volumes: Volumes, remarks: Remarks) -> list[tuple[Body, Moments]]:
    """In the product's axes, each once. None if any is open, since the rest would mislead."""
    label = product.label
    bodies = [body for body in product.bodies if body.shape.is_solid]
    if len(bodies) < len(product.bodies):
        remarks.note(
            "Only the solids of {} are weighed: the surface bodies beside them have no volume."
            if bodies
            else "A surface body has no volume, so the geometry gives no mass or centre for {}.",
            label,
        )
    elif not bodies and not product.usages:
        remarks.note("There is no solid or surface in {}, so no volume or centre.", label)
    solids = []
    places: dict[bytes, Body] = {}
    for body in bodies:
        if (own := volumes[body.shape]) is None:
            remarks.note(
                "The faces of a solid do not close in {}, so there is no volume. Repair it in CAD.",
                label,
            )
            return []
        placed = own.placed(body.placement)
        key = np.r_[np.cbrt(placed.amount), placed.centre, placed.spread.ravel() / placed.size]
        twin = places.setdefault((key.round(9) + 0.0).tobytes(), body)
        if twin.holder != body.holder:  # the same solid, in a second representation
            remarks.note("A solid is given twice in {}, and counted once.", label, str)
            twin.stated.fill_from(body.stated)
            continue
        if twin is not body:
            remarks.note("Two solids of {} lie in the same place, and both are counted.", label)
        solids.append((body, placed))
    return solids


def weigh(
    product: Product, solids: list[tuple[Body, Moments]], density: float | None, remarks: Remarks
) -> Weighed:
    """A stated mass comes before a stated density, a solid's own before its part's."""
    label, volume = product.label, combined([own for _, own in solids])
    masses = [_stated_mass(product, body, own) for body, own in solids]
    whole = None if product.usages else product.stated.mass  # an assembly's is only a check
    is_stated = whole is not None or None not in masses
    if not is_stated and density is None:
        remarks.note(
            "The file states no density for {}, so no mass. Give one with --density.",
            label,
            NoDensity,
        )
    elif not is_stated:
        remarks.note(
            f"The file states no density for {{}}, so {density:,g} kg/m³ is used.", label, str
        )
    fallback = nan if density is None or whole is not None else density
    mass = combined(
        [
            own._replace(amount=own.amount * fallback if stated is None else stated)
            for (_, own), stated in zip(solids, masses, strict=True)
        ]
    )
    if isnan(mass.amount):
        mass = volume._replace(amount=nan)
    if whole is not None:
        if abs(whole - mass.amount) > 0.01 * whole:
            remarks.note("The mass stated for {} is used, though its density gives another.", label)
        mass = mass._replace(amount=whole)
    if product.stated.centre_of_mass and not product.usages:
        mass = mass._replace(centre=np.array(product.stated.centre_of_mass))
    return Weighed(volume if solids else UNKNOWN, mass, is_stated)


def _stated_mass(product: Product, body: Body, volume: Moments) -> float | None:
    if body.stated.mass is not None:
        return body.stated.mass * abs(float(np.linalg.det(body.placement[:3, :3])))
    density = product.stated.density if body.stated.density is None else body.stated.density
    return None if density is None else density * volume.amount


def warn_of_defaults(weighed: Mapping[Product, Weighed], remarks: Remarks) -> None:
    """Steel is also a real material, so it is suspect only where every part has it."""
    densities = {
        product: own.mass.amount / own.volume.amount
        for product, own in weighed.items()
        if own.is_stated and own.mass.amount * own.volume.amount > 0
    }
    for default, meaning in DEFAULT_DENSITIES.items():
        alike = [p for p, density in densities.items() if isclose(density, default, rel_tol=2e-4)]
        if (throughout := len(alike) == len(densities)) or default == 1000:
            for product in alike:
                remarks.note(
                    f"The density is {default:,g} kg/m³ {'throughout, ' * throughout}in {{}}. That "
                    f"is {meaning}, so the masses may not be real. Assign materials in CAD.",
                    product.label,
                )
