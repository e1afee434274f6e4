"""Arguments and options that commands share."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mpcc.errors import Refused

if TYPE_CHECKING:
    from mpcc.api.database import Database
    from mpcc.formats.options import ReadOptions
    from mpcc.model.spacecraft import Spacecraft


def flag(names: str, help: str, **more: Any) -> Any:
    return typer.Option(*names.split(), help=help, show_default=False, **more)


def argument(help: str, metavar: str) -> Any:
    return typer.Argument(help=help, metavar=metavar, show_default=False)


class System(StrEnum):
    SI = "SI"
    US = "US"


Db = Annotated[str | None, flag("--db", "A path or URL; else MPCC_DB, else ./mpcc.db.")]
User = Annotated[str | None, flag("--user", "Your name; else MPCC_USER, else your login.")]
Json = Annotated[bool, flag("--json", "Print JSON, in SI and radians.")]
Shown = Annotated[System, flag("--units", "Units of the tables.", case_sensitive=False)]
Source = Annotated[
    str, argument("A project folder, its TOML file, a table, CAD report or STEP model.", "SOURCE")
]
SourceOrRev = Annotated[
    str,
    argument("Files to read, or else a revision of the database (default head).", "[SOURCE|REV]"),
]
Rev = Annotated[
    str, argument("A revision's number, a baseline's name or head (the default).", "REV")
]
Message = Annotated[str, flag("--message -m", "Why, in words.")]
Reason = Annotated[str | None, flag("--reason", "One of the standard reasons, such as redesign.")]
Replace = Annotated[bool, flag("--replace", "Drop the parts that a bare table lacks.")]
AsOf = Annotated[
    str | None, flag("--as-of --date", "The date that the figures describe, as 2028-01-31.")
]
Merge = Annotated[bool, flag("--merge", "Keep the revisions that a stale source would undo.")]
Undo = Annotated[bool, flag("--undo", "Do not ask before undoing other revisions.")]
Configuration = Annotated[str | None, flag("--configuration -c", "The configuration.")]
Afresh = Annotated[str | None, flag("--milestone", "Judge the revision afresh, at this one.")]
Mode = Annotated[str | None, flag("--mode", "The mode.")]

_READING: dict[str, tuple[Any, str]] = {
    "reading": (str, "A reading saved by mpcc read, or none to forgo the kept ones."),
    "answer": (list[str], 'The answer to a question of mpcc read, as "unit of mass=g".'),
    "mass_unit": (str, "Of masses that state none."),
    "length_unit": (str, "Of lengths that state none."),
    "inertia_unit": (str, "Of inertia that states none; else mass unit × length unit²."),
    "products": (str, "tensor (ixy is −∫xy dm) or integral (+∫xy dm)."),
    "growth_unit": (str, "percent, fraction, factor, mass-of-one or mass-of-all."),
    "decimal": (str, "point or comma."),
    "encoding": (str, "Of a text file, such as cp1251."),
    "sheet": (str, "The workbook's sheet."),
    "cells": (str, "The table's range with its header, such as B4:H60."),
    "column": (list[str], 'Which column is which, as mass="Wt each" or mass=D.'),
    "text_column": (list[str], "A heading to keep as plain text."),
    "skip_row": (list[int], "A row to leave out."),
    "keep_row": (list[int], "A row that is a part, whatever it looks like."),
    "within": (str, "The assembly that the table is the whole of, by id or name."),
    "part": (str, "The part that a CAD report or a whole model describes."),
    "frame": (str, "The frame of a CAD report or a model, or of rows that name none."),
    "density": (str, 'Of a STEP model\'s parts that state none, as "2700 kg/m^3".'),
    "masses": (str, "record (the default) keeps recorded masses; model takes a STEP model's."),
}


def pairs(name: str, given: list[str] | None, example: str) -> dict[str, str]:
    for each in given or ():
        if "=" not in each:
            raise Refused.because(name, f"'{each}' has no =", f"Write it as {example}")
    return {
        key.strip(): value.strip(" \"'")
        for key, _, value in (each.partition("=") for each in given or ())
    }


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the reading flags, gathered into its `options` parameter."""

    @wraps(command)
    def gathered(**given: Any) -> None:
        from mpcc.formats.options import ReadOptions

        told = {name: given.pop(name) for name in _READING}
        lists: dict[str, Any] = {
            f"{name}s": told.pop(name) or () for name in ("text_column", "skip_row", "keep_row")
        }
        columns = pairs("--column", told.pop("column"), 'mass="Wt each"')
        answers = pairs("--answer", told.pop("answer"), '"unit of mass=g"')
        command(**given, options=ReadOptions(**told, **lists, columns=columns, answers=answers))

    own = [
        each for each in inspect.signature(command).parameters.values() if each.name != "options"
    ]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None,
                flag(
                    f"--{name.replace('_', '-')}",
                    help,
                    rich_help_panel="What the file does not say",
                ),
            ],
        )
        for name, (kind, help) in _READING.items()
    ]
    return with_parameters(gathered, [*own, *added])


def with_parameters(
    command: Callable[..., None], parameters: list[inspect.Parameter]
) -> Callable[..., None]:
    """Typer makes a command's arguments and flags from these."""
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def database(db: str | None, user: str | None) -> "Database":
    from mpcc.api.database import Database

    return Database(db, user)


def read_files(
    source: str, options: "ReadOptions | None", db: "Database | None" = None
) -> "Spacecraft":
    """With the readings that `db` keeps, though the files still stand alone."""
    from mpcc.api.files import load_with_notes
    from mpcc.cli.terminal import progress, tell
    from mpcc.formats.source import Recorded

    kept = Recorded(db.recorded().readings if db else ())
    with progress() as report:
        spacecraft, notes = load_with_notes(source, options, kept, report)
    tell(*notes)
    return spacecraft


def names_files(source: str) -> bool:
    from pathlib import Path

    return source != "head" and (
        Path(source).exists()
        or "/" in source
        or source.lower().endswith((".toml", ".csv", ".xlsx", ".step", ".stp"))
    )


def spacecraft_from(
    source: str, options: "ReadOptions | None", db: str | None, user: str | None
) -> "Spacecraft":
    return (
        read_files(source, options)
        if names_files(source)
        else database(db, user).spacecraft(source)
    )
