"""Reading a SOURCE: a project folder, its TOML file, one table or one CAD report."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from mpcc.editing.update import Origin, Table, Update
from mpcc.errors import Fault, Refused, choices, refuse_if_any
from mpcc.formats.cad.reader import read_report
from mpcc.formats.options import CHOICES, ReadOptions
from mpcc.formats.settings_file import SETTINGS_FILE, ReadSettings, load_toml
from mpcc.formats.sheets.headings import ROLES
from mpcc.formats.sheets.reader import read_text_table, read_workbook
from mpcc.formats.sheets.workbook import Workbook, is_workbook
from mpcc.formats.text import File
from mpcc.formats.units import UnitError, unit_for

Location = str | PathLike[str]
_UNITS = {"mass_unit": "kg", "length_unit": "m", "inertia_unit": "kg m^2"}
_LISTS = {"text_columns": str, "skip_rows": int, "keep_rows": int}


def _option_faults(options: ReadOptions) -> Iterator[tuple[str, str, str]]:
    for name, value in vars(options).items():
        if name in _LISTS:
            fits = isinstance(value, list | tuple) and all(
                isinstance(v, _LISTS[name]) for v in value
            )
        elif name == "columns":
            fits = isinstance(value, Mapping) and all(isinstance(v, str) for v in value.values())
        else:
            fits = value is None or isinstance(value, str)
        if not fits:
            yield name, f"{value!r} is not the right kind of value", "See the input format"
        elif name in CHOICES and value not in (None, *CHOICES[name]):
            yield name, f"'{value}' is not allowed", choices(value, CHOICES[name])
        elif name == "columns":
            for role in sorted(set(value) - set(ROLES)):
                yield "column", f"'{role}' is no column of mpcc's", choices(role, ROLES)
        elif name in _UNITS and value:
            try:
                unit_for(value, _UNITS[name])
            except UnitError as error:
                cause, _, remedy = str(error).partition(". ")
                yield name, cause, remedy


def _for_this_copy(origin: Origin | None, path: Path) -> Origin | None:
    if origin is None or origin.copy is None:
        return origin
    place = f"{origin.copy} {path.resolve()}".encode(errors="replace")
    return replace(origin, copy=hashlib.sha256(place).hexdigest())


def _read_table(file: File, options: ReadOptions, *, exported: bool = False) -> Update:
    name, notes = file.name.rpartition(".")[0] or file.name, []
    if is_workbook(file):
        sheet = read_workbook(Workbook(file), options)
    else:
        text, guessed = file.text(options.encoding)
        notes += [f"{file.name} is not UTF-8; read it as {guessed} (see --encoding)."] * bool(
            guessed
        )
        if report := read_report(file.name, text, options):
            sources = (file.source(report.how_signed),)
            unnamed = options.part is None
            return Update(
                name, report.table, must_match=unnamed, sources=sources, notes=report.notes
            )
        sheet = read_text_table(file.name, text, options, exported=exported)
    if options.part:
        raise Refused.because(
            file.name, "--part is for a CAD report, and this is a table", "Leave it out"
        )
    return Update(
        name,
        sheet.table,
        blanks="clear" if sheet.origin else "keep",
        origin=_for_this_copy(sheet.origin, file.path),
        sources=(file.source(options.products and f"products {options.products}, as stated"),),
        notes=(*notes, *sheet.notes),
        faults=sheet.faults,
    )


def _entries(
    file: File, listed: Any, options: ReadOptions
) -> Iterator[tuple[Path, ReadOptions] | Fault]:
    place = f"{file.name}, parts"
    if listed is None and (file.path.parent / "parts.csv").exists():
        listed = "parts.csv"
    if not listed:
        yield Fault(
            place, "no parts table is listed", 'Add parts = ["parts.csv"], above any [section]'
        )
        return
    valid = [each.name for each in fields(ReadOptions)]
    for entry in listed if isinstance(listed, list) else [listed]:
        told = dict(entry) if isinstance(entry, dict) else {"file": entry}
        name = told.pop("file", None)
        if unknown := sorted(set(told) - set(valid)):
            yield from (
                Fault(place, f"unknown key '{k}'", choices(k, ["file", *valid])) for k in unknown
            )
        elif not isinstance(name, str):
            yield Fault(
                place, "an entry names no file", 'Write it as "parts.csv", or { file = "a.xlsx" }'
            )
        elif faults := list(_option_faults(replace(options, **told))):
            yield from (Fault(f"{place}, {name}, {key}", *rest) for key, *rest in faults)
        else:
            yield file.path.parent / name, replace(options, **told)


def _based_on(file: File, stated: Any) -> Origin | None:
    if stated is None:
        return None
    try:
        origin = Origin(int(stated["revision"]), str(stated["digest"]), stated.get("export"))
    except (KeyError, TypeError, ValueError):
        remedy = "Restore it as it was exported, or remove it"
        raise Refused.because(f"{file.name}, based_on", "it is damaged", remedy) from None
    return _for_this_copy(origin, file.path)


def _read_project(file: File, options: ReadOptions) -> Update:
    document = load_toml(file)
    origin, reader = _based_on(file, document.get("based_on")), ReadSettings(file.name)
    settings = reader.read(document)
    faults, read, all_were_read = reader.faults, list[Update](), True
    for entry in _entries(file, document.get("parts"), options):
        try:
            if isinstance(entry, Fault):
                raise Refused([entry])
            read.append(_read_table(File.read(entry[0]), entry[1], exported=origin is not None))
            faults += read[-1].faults
        except Refused as refusal:
            faults += refusal.faults
            all_were_read = False
    tables = [update.table for update in read if update.table]
    table = Table.joined(tables) if tables else None
    if table and not all_were_read:  # ids in the unread table must not be called unknown
        table = replace(table, unread=table.unread | {"id"})
    return Update(
        settings.name,
        table,
        settings,
        file.name,
        origin=origin,
        sources=(file.source(), *(source for update in read for source in update.sources)),
        notes=tuple(note for update in read for note in update.notes),
        faults=tuple(faults),
        broken=frozenset(reader.broken),
    )


def _export_that_holds(path: Path) -> Origin | None:
    """An exported folder's table, committed alone, must not undo what others have done since."""
    beside = path.with_name(SETTINGS_FILE) if path.name == "parts.csv" else None
    if beside is None or not beside.exists():
        return None
    file = File.read(beside)
    return _based_on(file, load_toml(file).get("based_on"))


def _require_valid(options: ReadOptions) -> None:
    refuse_if_any(Fault(f"--{k.replace('_', '-')}", *rest) for k, *rest in _option_faults(options))


def read_upload(name: str, data: bytes, options: ReadOptions) -> Update:
    """One table or report. A TOML file is not taken, since it could name any file on the server."""
    path = Path(name.replace("\\", "/"))
    if path.suffix.casefold() == ".toml" or path.name in ("", ".."):
        raise Refused.because(
            name, "it is no parts table or report", "Paste settings under Settings"
        )
    _require_valid(options)
    # Its name stands for its path, so that the same export can be edited and uploaded again.
    return _read_table(File(Path("/uploaded", path.name), data), options)


def read_source(source: Location, options: ReadOptions | None = None) -> Update:
    """Faults that leave something to check ride in the update; the others are raised."""
    path, options = Path(source), options or ReadOptions()
    _require_valid(options)
    if path.is_dir():
        path /= SETTINGS_FILE
        if not path.exists():
            remedy = "Give a table's own path, or start a project with mpcc new"
            raise Refused.because(str(path.parent), f"the folder has no {SETTINGS_FILE}", remedy)
    if path.suffix.casefold() == ".toml":
        return _read_project(File.read(path), options)
    if origin := _export_that_holds(path):
        update = _read_table(File.read(path), options, exported=True)
        return replace(update, origin=origin, blanks="clear")
    return _read_table(File.read(path), options)
