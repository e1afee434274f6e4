"""STEP models (AP203, AP214, AP242), as mass properties or as triangles.

The product structure, placements, units and stated properties are read here. Open CASCADE, in a
child process, is asked only about single bodies: it carries on past damage, drops mirrors and
misreads densities. The child imports this package too, so the work is imported on first use.
"""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from mpcc.formats.text import File
    from mpcc.model.cad import CadModel
    from mpcc.model.progress import Progress

SUFFIXES = (".step", ".stp", ".p21", ".stpz")
LARGEST_MODEL = 500 * 10**6  # bytes, unpacked, with the files that it refers to
MOST_INSTANCES = 100_000
_OPENING = re.compile(rb"[\xef\xbb\xbf\xfe\xff\s]*+(?:/\*.*?\*/\s*)*+ISO-10303-21\s*;", re.I | re.S)


def is_step(file: "File") -> bool:
    """By its content, or by its name, so that a damaged model gets a model's error."""
    name = file.path.name.lower()
    if name.removesuffix(".gz").endswith(SUFFIXES):
        return True
    if name.endswith(".zip"):
        from mpcc.formats.geometry.step.folders import models_in_zip

        return bool(models_in_zip(file.data))
    return bool(_OPENING.match(file.data[:4096].replace(b"\0", b"")))


def read_model(
    file: "File",
    density: float | None = None,
    progress: "Progress | None" = None,
    *,
    beside: bool = True,
) -> "CadModel":
    """Every instance's mass properties. `density`, kg/m³, serves the solids that state none.

    `beside=False` is for an upload: no file is opened for its external references.
    """
    from mpcc.formats.geometry.step import reader

    return reader.read_model(file, density, progress, beside)


def tessellate(
    file: "File", progress: "Progress | None" = None, *, beside: bool = True, most: int = 2_000_000
) -> "NDArray[np.float32]":
    """Every placed body's (triangles, 3, 3) corners, in metres and the top assembly's axes."""
    from mpcc.formats.geometry.step import reader

    return reader.tessellate(file, progress, beside, most)
