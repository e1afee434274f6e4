"""A CAD assembly as mass properties: a row for each assembly and each placed part."""

from dataclasses import dataclass

from mpcc.errors import Fault
from mpcc.model.frozen import Flags, Floats, Texts
from mpcc.model.records import SourceFile


@dataclass(frozen=True, eq=False)
class CadModel:
    """SI, in the axes of the top assembly. Parents come before their children.

    An assembly's figures are NaN, as are those that a part lacks: a surface body has no volume,
    centre or gyration, and a part of no stated or given density has no mass.
    """

    name: str
    files: tuple[SourceFile, ...]  # the file itself, then each that it refers to
    digest: str  # of them all; a lone file's own SHA-256
    ids: Texts  # the same from one export of the model to the next
    parents: Texts  # "" at the top
    names: Texts  # the product's, which all its instances share
    part_numbers: Texts  # the product's id
    instance_names: Texts  # "" where the file gives none that means anything
    is_assembly: Flags
    volume: Floats
    mass: Floats
    centre: Floats  # (rows, 3): of mass or, with no density, of volume
    gyration: Floats  # (rows, 6), m²: the tensor about `centre` for each kg, ordered as INERTIA
    checked_against: str | None = None  # what the file states of the whole, if that agrees
    notes: tuple[str, ...] = ()
    faults: tuple[Fault, ...] = ()  # such as a stated volume that the geometry does not have
