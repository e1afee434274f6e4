"""Whether a mesh that has just been read is of a size and in a place that suit the parts."""

from collections.abc import Collection, Iterator

import numpy as np

from mpcc.disturbances.surfaces import bounds, corners
from mpcc.editing.cautions import Caution
from mpcc.errors import Fault, refuse_if_any
from mpcc.mass.rollup import RollUp
from mpcc.model.document import dotted
from mpcc.model.frozen import Floats
from mpcc.model.mesh import Mesh
from mpcc.model.spacecraft import Spacecraft

# A mesh is in question beyond these multiples of the parts' size. Centimetres for millimetres
# are ten times out, and wings make a mesh several times as long as the mass is spread.
LARGEST, SMALLEST = 9.0, 1 / 6
SMALLEST_FITTING = 1 / 10  # where other surfaces are the body
USUAL_DENSITY = 300.0  # kg/m³ of a spacecraft's bus, for parts that have no positions
SPAN_WITHIN = 0.1


def mesh_cautions(
    spacecraft: Spacecraft, recorded: Collection[Mesh], file: str
) -> Iterator[Caution]:
    """Raises the question, for a mesh out of scale whose `span` does not vouch for it."""
    surfaces = spacecraft.settings.surfaces
    fresh = {n: s for n, s in surfaces.items() if s.mesh and (s.span or s.mesh not in recorded)}
    if not fresh:
        return
    rollup = RollUp(spacecraft)
    configurations = {n: rollup.settings.configuration(n) for n in rollup.settings.sequence}
    wholes = {name: rollup.whole(each) for name, each in configurations.items()}
    sizes = [_size(each.values[0]) for each in wholes.values()]
    spans = {n: s.area**0.5 if s.area else 2 * bounds(s)[1].max() for n, s in surfaces.items()}
    is_fitting = max(spans.values()) >= SMALLEST * min(sizes)
    least = min(sizes) * (SMALLEST_FITTING if is_fitting else SMALLEST)
    faults = []
    for name, surface in fresh.items():
        place, span = f"{file}, {dotted(('surfaces', name))}", spans[name]
        if surface.span and abs(span / surface.span - 1) > SPAN_WITHIN:
            cause = f"span is {surface.span:.3g} m, and the mesh spans {span:.3g} m"
            faults.append(Fault(place, cause, "Correct length_unit, or span"))
        elif not surface.span and not least <= span <= LARGEST * max(sizes):
            cause = (
                f"the mesh spans {span:.3g} m, and the parts suggest about {max(sizes):.2g} m. "
                "Is its unit right?"
            )
            remedy = f'Correct length_unit, or vouch for it with span = "{span:.3g} m"'
            faults.append(Fault(place, cause, remedy))
    refuse_if_any(faults)
    for name, configuration in configurations.items():
        aboard = rollup.surfaces(configuration)
        if aboard.keys() & fresh.keys():
            points = np.vstack([pose.place(corners(each)) for each, pose in aboard.values()])
            centre = wholes[name].values[0, 1:4]
            beyond = np.linalg.norm(centre - centre.clip(points.min(axis=0), points.max(axis=0)))
            if beyond > 0.05 * np.ptp(points, axis=0).max():
                yield Caution(
                    f"In {name}, the centre of mass lies {beyond:.3g} m outside all the surfaces. "
                    "Check the mesh's length_unit, or place it with center, normal and x_axis."
                )
                return


def _size(terms: Floats) -> float:
    """The edge of the uniform cube with the same moments or, if larger, the usual density."""
    mass = terms[0]
    spread = np.nan_to_num(2 * terms[4:7].sum() / mass) if mass > 0 else 0.0
    return float(max(np.sqrt(max(spread, 0.0)), np.cbrt(mass / USUAL_DENSITY)))
