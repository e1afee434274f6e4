"""From a file to a CadModel or to triangles, with the slow work done once for each content."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from threading import Lock
from typing import Any, TypeVar

import numpy as np

from mpcc.errors import Refused
from mpcc.formats.geometry.step import kernel
from mpcc.formats.geometry.step.breakdown import expanded
from mpcc.formats.geometry.step.checks import Checks
from mpcc.formats.geometry.step.folders import require_size
from mpcc.formats.geometry.step.linking import Model
from mpcc.formats.geometry.step.meshing import Triangles, triangles_of
from mpcc.formats.geometry.step.moments import UNKNOWN, Moments
from mpcc.formats.geometry.step.weighing import Volumes, solids_of, warn_of_defaults, weigh
from mpcc.formats.text import File
from mpcc.mass.tensors import to_six
from mpcc.model.cad import CadModel
from mpcc.model.frozen import Texts, read_only
from mpcc.model.progress import Progress

T = TypeVar("T")
MOST_CACHED = 4
_cache: dict[object, tuple[Model, Any]] = {}
_lock = Lock()  # the report serves each visitor in a thread


def read_model(
    file: File, density: float | None, progress: Progress | None, beside: bool
) -> CadModel:
    if density is not None and not 0 < density < inf:
        raise Refused.because("--density", "it is not above zero", 'Give one such as "2700 kg/m^3"')

    def integrate(model: Model, occt: kernel.Kernel) -> Volumes:
        shapes = (body.shape for product in model.products for body in product.bodies)
        solids = [shape for shape in dict.fromkeys(shapes) if shape.is_solid]
        return occt.each("integrate", model.exchanges, solids, "Integrating solids")

    crew = kernel.crew_for(len(file.data))
    return _tabulated(*_cached(file, beside, progress, "volumes", integrate, crew), density)


def tessellate(file: File, progress: Progress | None, beside: bool, most: int) -> Triangles:
    return read_only(_cached(file, beside, progress, most, partial(triangles_of, most=most))[1])


def _cached(
    file: File,
    beside: bool,
    progress: Progress | None,
    task: object,
    work: Callable[[Model, kernel.Kernel], T],
    crew: int = 1,
) -> tuple[Model, T]:
    require_size(file.name, len(file.data))
    key = (file.source(), task)
    if (known := _cache.get(key)) and known[0].is_current(file, beside):
        return known
    progress = progress or (lambda *_: None)
    with kernel.started(file.name, progress, crew) as occt:
        model = Model(file, beside, progress)
        result = work(model, occt)
    progress(1, 1, "Done")
    model.forget_texts()
    with _lock:
        _cache[key] = model, result
        if len(_cache) > MOST_CACHED:
            del _cache[next(iter(_cache))]
    return model, result


def _tabulated(model: Model, volumes: Volumes, density: float | None) -> CadModel:
    remarks = copy.deepcopy(model.remarks)
    checks, weighed = Checks(remarks), {}
    for product in model.products:
        solids = solids_of(product, volumes, remarks)
        weighed[product] = weigh(product, solids, density, remarks)
        checks.check(product, solids, weighed[product])
    warn_of_defaults(weighed, remarks)
    rows = expanded(model.products, checks.volumes, remarks)

    # The last of each column is for assemblies, which have no figures of their own.
    ranks = {product: rank for rank, product in enumerate(weighed)}
    which = np.where(rows.is_assembly, -1, [ranks[product] for product in rows.products])
    volume, mass = (
        Moments(*(field[which] for field in Moments.stacked([*own, UNKNOWN]))).placed(
            rows.placements
        )
        for own in ([w.volume for w in weighed.values()], [w.mass for w in weighed.values()])
    )
    agreed = checks.agreed.get(model.whole)
    return CadModel(
        name=model.top.name,
        files=tuple(model.files),
        digest=model.digest,
        ids=_texts(rows.ids),
        parents=_texts([own.rpartition("/")[0] for own in rows.ids]),
        names=_texts([product.name for product in rows.products]),
        part_numbers=_texts([product.part_number for product in rows.products]),
        instance_names=_texts(rows.instance_names),
        is_assembly=read_only(np.array(rows.is_assembly)),
        volume=read_only(volume.amount),
        mass=read_only(mass.amount),
        centre=read_only(mass.centre),
        gyration=read_only(to_six(mass.gyration)),
        checked_against=f"the file's stated {' and '.join(agreed)}" if agreed else None,
        notes=tuple(remarks.notes()),
        faults=tuple(dict.fromkeys(remarks.faults)),
    )


def _texts(texts: Sequence[str]) -> Texts:
    return read_only(np.array(texts, dtype=object))
