"""Changing the breakdown, and keeping each part's history, growth and measurements."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from mpcc.cli import common as use
from mpcc.cli.common import argument, flag

if TYPE_CHECKING:
    from mpcc.api.database import Database
    from mpcc.api.drafts import Outcome

Part = Annotated[str, argument("The part's id.", "PART")]
Several = Annotated[list[str], argument("The ids of parts or assemblies.", "PART...")]
Name = Annotated[str | None, flag("--name", "Its name from now on.")]


def _shared(
    message: Annotated[str | None, flag("--message -m", "Why; else what was done.")] = None,
    reason: use.Reason = None,
    as_of: use.AsOf = None,
    propose: Annotated[bool, flag("--propose", "Make it a proposal.")] = False,
    db: use.Db = None,
    user: use.User = None,
    units: use.Shown = use.System.SI,
    as_json: use.Json = False,
) -> None:
    """The flags that each of these commands has."""


def _records(change: Callable[..., "Outcome"]) -> Callable[..., None]:
    """From a function of the database, its own arguments and `**how`, to a command."""

    @wraps(change)
    def command(db: str | None, user: str | None, units: Any, as_json: bool, **given: Any) -> None:
        from mpcc.cli import views

        views.show_outcome(change(use.database(db, user), **given), units, as_json)

    own = list(inspect.signature(change).parameters.values())[1:-1]
    return use.with_parameters(command, [*own, *inspect.signature(_shared).parameters.values()])


@_records
def rename(
    database: "Database",
    part: Part,
    new: Annotated[str, argument("Its new id.", "NEW")],
    name: Name = None,
    **how: Any,
) -> "Outcome":
    """Give a part or an assembly a new id. Whatever names it follows.

    Example: `mpcc rename BATTERY EPS-101`
    """
    return database.rename(part, new, name, **how)


@_records
def move(
    database: "Database",
    parts: Several,
    to: Annotated[str, flag("--to", 'The assembly, old or new; "" is the top.')],
    **how: Any,
) -> "Outcome":
    """Move parts into another assembly. They stay where they are in space.

    Example: `mpcc move AVIONICS --to PAYLOAD`
    """
    return database.move(parts, to or None, **how)


@_records
def split(
    database: "Database",
    part: Part,
    pieces: Annotated[
        list[str], argument('Ids, each alone or as "H1=2 kg" or "H1=40 %".', "PIECE...")
    ],
    **how: Any,
) -> "Outcome":
    """Make a part an assembly of pieces. Those with no amount share what is left.

    Example: `mpcc split HARNESS "POWER-HARNESS=2 kg" DATA-HARNESS`
    """
    return database.split(part, pieces, **how)


@_records
def merge(
    database: "Database",
    parts: Several,
    into: Annotated[str, flag("--into", "The id of one of them, or a new one.")],
    name: Name = None,
    **how: Any,
) -> "Outcome":
    """Make several parts one, with the same predicted mass, centre and tensor.

    Example: `mpcc merge FRAME TANK --into STRUCTURE`
    """
    return database.merge(parts, into, name, **how)


@_records
def copy(
    database: "Database",
    parts: Several,
    name: Annotated[str, flag("--as", "The copy's name. Its rows are ID@NAME.")],
    mirror: Annotated[str | None, flag("--mirror", "The axis to reverse: x, y or z.")] = None,
    turn: Annotated[str | None, flag("--turn", 'An angle, as "180 deg".')] = None,
    about: Annotated[str, flag("--about", 'Its axis: x, y, z (the default) or "[1, 1, 0]".')] = "z",
    through: Annotated[
        str | None, flag("--through", "A point on that axis and in the mirror; else the origin.")
    ] = None,
    shift: Annotated[str | None, flag("--shift", 'Last, a shift, as "[0, 0, 0.4] m".')] = None,
    on: Annotated[str | None, flag("--on", "The frame that carries both; else spacecraft.")] = None,
    parent: Annotated[str | None, flag("--parent", "Its assembly; else the original's.")] = None,
    **how: Any,
) -> "Outcome":
    """Place a part or an assembly again, mirrored, turned or shifted. Updates reach every copy.

    Example: `mpcc copy WING --as left --mirror y`
    """
    where: dict[str, Any] = {"mirror": mirror, "turn": turn, "about": about, "through": through}
    return database.copy(parts, name, **where, shift=shift, on=on, parent=parent, **how)


@_records
def detach(
    database: "Database", name: Annotated[str, argument("The copy's name.", "COPY")], **how: Any
) -> "Outcome":
    """Make a copy's rows parts of their own, which no longer follow the original.

    Example: `mpcc detach left`
    """
    return database.detach(name, **how)
