"""A CAD model laid beside the record: what matched, what differed, and what only one of them has.

Revisions store these as JSON, so a new field needs a default.
"""

from datetime import datetime
from typing import Any, Literal

from mpcc.model.frozen import Value

Quantity = Literal["count", "mass", "position", "tensor"]
# "left out" is by someone's answer; "not recorded" is for want of one.
Fate = Literal["added", "left out", "not recorded"]


class Match(Value):
    """A recorded part, and the ids of the model's instances or assemblies that it stands for."""

    part: str
    instances: tuple[str, ...]
    by: str
    product: str = ""  # the name of the first
    added: bool = False  # the part came from the model, now or earlier
    mass: float | None = None  # of one copy, where the record has it from the model


class Difference(Value):
    """The `term` that differs most, in SI, for one copy and in the part's own frame.

    `recorded` is None where the record has no value. The model's tensor is scaled to the recorded
    mass. `taken` is whether the model's value replaces the recorded one.
    """

    part: str
    quantity: Quantity
    term: str
    recorded: float | None
    model: float
    sigma: float | None
    taken: bool


class OnlyInModel(Value):
    id: str
    name: str
    mass: float | None
    fate: Fate


class OnlyInRecord(Value):
    id: str
    name: str
    mass: float | None  # basic, of all its copies
    gone: bool = False  # the model once had it, and nobody has said what became of it


class Reconciliation(Value):
    """`compared_with` is a revision, or zero where the parts were made from the model or its
    project. The fields from `revision` on are set once it is recorded."""

    model: str
    digest: str
    assembly: str = ""  # the model's own name, which with `products` tells its next export
    products: tuple[str, ...] = ()
    compared_with: int = 0
    frame: str | None = None
    configuration: str | None = None
    matches: tuple[Match, ...] = ()
    differences: tuple[Difference, ...] = ()
    only_in_model: tuple[OnlyInModel, ...] = ()
    only_in_record: tuple[OnlyInRecord, ...] = ()
    without_volume: tuple[str, ...] = ()  # surface bodies, by the model's ids
    not_placed: tuple[str, ...] = ()  # recorded parts that match any of those
    masses_compared: int = 0
    notes: tuple[str, ...] = ()

    revision: int | None = None
    made_revision: bool = False  # or else it changed nothing, and `revision` was the head
    author: str | None = None
    time: datetime | None = None
    message: str | None = None
    approver: str | None = None
    proposal: int | None = None

    @property
    def matched(self) -> int:
        """The parts that were recorded already."""
        added = {each.id for each in self.only_in_model if each.fate == "added"}
        return sum(each.instances[0] not in added for each in self.matches)

    @property
    def agrees(self) -> bool:
        """Harness that CAD never had, and what someone has left out, do not count against it."""
        return (
            self.matched > 0
            and not (self.differences or self.not_placed)
            and all(each.fate == "left out" for each in self.only_in_model)
            and not any(each.gone for each in self.only_in_record)
        )

    def to_dict(self) -> dict[str, Any]:
        fields = self.model_dump(mode="json", exclude={"products"})
        return {"agrees": self.agrees, "matched": self.matched, **fields}
