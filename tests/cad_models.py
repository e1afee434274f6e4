"""CAD models built by hand from point masses, in place of STEP files."""

import hashlib
from pathlib import Path

import numpy as np
from support import TERMS, tensor_of_points

from mpcc.formats.geometry import step
from mpcc.model.cad import CadModel

# About its own centre, a cloud with no symmetry.
CLOUD = np.array([[3.0, 1, -2], [-1, 2, 4], [-4, -1, 1], [2, -2, -3]]) / 100
NAN = float("nan")


def body(id, at=None, mass=NAN, name=None, number=None, instance="", volume=1e-3, size=1.0):
    """A part whose mass lies equally on its `points`. With no `at`, a surface body."""
    name = name or id.rpartition("/")[2].partition("#")[0]
    points = None if at is None else size * CLOUD + at
    return {
        "id": id,
        "name": name,
        "number": number or name,
        "instance": instance,
        "mass": mass,
        "volume": NAN if at is None else volume,
        "points": points,
    }


def of_points(bodies, weights, mass):
    """Centre and tensor of that mass, shared among the bodies by their weights."""
    masses = np.repeat(np.divide(weights, np.sum(weights)) * mass / len(CLOUD), len(CLOUD))
    return tensor_of_points(masses, np.concatenate([each["points"] for each in bodies]))[1:]


def cad_model(bodies, name="sat", **more):
    rows = {}
    for each in bodies:
        steps = each["id"].split("/")
        for depth in range(1, len(steps)):
            rows.setdefault(key := "/".join(steps[:depth]), {**body(key), "is_assembly": True})
        rows[each["id"]] = each
    figures = np.full((len(rows), 9), NAN)
    for figure, row in zip(figures, rows.values(), strict=True):
        if row["points"] is not None:
            centre, tensor = of_points([row], [1], 1.0)
            figure[:] = *centre, *(tensor[entry] for entry in TERMS.values())

    def column(key, kind=object):
        return np.array([row.get(key, False) for row in rows.values()], dtype=kind)

    return CadModel(
        name,
        (),
        "",
        column("id"),
        np.array([key.rpartition("/")[0] for key in rows], dtype=object),
        column("name"),
        column("number"),
        column("instance"),
        column("is_assembly", bool),
        column("volume", float),
        column("mass", float),
        figures[:, :3],
        figures[:, 3:],
        **more,
    )


def exporter(monkeypatch):
    """A function that writes a file, which the STEP reader then gives as the model of `bodies`."""
    models = {}

    def read_model(file, density=None, progress=None, *, beside=True):
        assert beside != file.is_uploaded
        model = models[file.data]
        mass = np.where(np.isnan(model.mass), (density or NAN) * model.volume, model.mass)
        own = {"files": (file.source(),), "digest": file.source().digest, "mass": mass}
        return CadModel(**{**vars(model), **own})

    def export(bodies, file="sat.step", **more):
        data = hashlib.sha256(repr((bodies, more)).encode()).hexdigest().encode()
        models[data] = cad_model(bodies, **more)
        Path(file).write_bytes(data)
        return file

    monkeypatch.setattr(step, "read_model", read_model)
    return export
