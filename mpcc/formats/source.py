"""Reading a SOURCE: a project folder, its TOML file, or one table, CAD report or STEP model."""

import hashlib
import platform
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from mpcc.editing.update import Origin, Table, Update
from mpcc.errors import Fault, Refused, choices, refuse_if_any
from mpcc.formats.answers import Answers
from mpcc.formats.geometry import step
from mpcc.formats.geometry.meshes import SUFFIXES as MESH_SUFFIXES
from mpcc.formats.geometry.meshes import MeshFiles
from mpcc.formats.matching.project import laid_within
from mpcc.formats.matching.update import matched
from mpcc.formats.options import CHOICES, ReadOptions
from mpcc.formats.reader import AFRESH, read_file
from mpcc.formats.reading import Reading
from mpcc.formats.reconcile.project import with_models
from mpcc.formats.reconcile.reader import ModelSource, density_of, load_model
from mpcc.formats.reconcile.reading import ModelReading
from mpcc.formats.settings_file import SETTINGS_FILE, ReadSettings, load_toml
from mpcc.formats.sheets.guess.given import Given, categories_of
from mpcc.formats.sheets.reading import ROLES
from mpcc.formats.text import File
from mpcc.formats.units import UnitError, unit_for
from mpcc.model.copies import Copy
from mpcc.model.frozen import FrozenDict
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import COLUMNS
from mpcc.model.policy import Policy
from mpcc.model.progress import Progress
from mpcc.model.reconciliation import Reconciliation
from mpcc.model.spacecraft import Settings, Spacecraft

Location = str | PathLike[str]
_UNITS = {"mass_unit": "kg", "length_unit": "m", "inertia_unit": "kg m^2"}
_LISTS = {"text_columns": str, "skip_rows": int, "keep_rows": int}


@dataclass(frozen=True)
class Recorded:
    """What a database holds that bears on reading a file. Its lists are newest first."""

    readings: Sequence[Answers] = ()
    policy: Policy = field(default_factory=Policy)
    head: Callable[[], Spacecraft] | None = None  # loaded only where it is needed
    revision: int = 0  # of `head`
    reconciliations: Callable[[], Iterable[Reconciliation]] = tuple

    def given(self, options: ReadOptions) -> Given:
        is_partial, categories = self.head is not None, categories_of(self.policy)
        return Given(options, is_partial=is_partial, categories=categories, head=self.head)


NOTHING_RECORDED = Recorded()


def _option_faults(options: ReadOptions) -> Iterator[tuple[str, str, str]]:
    for name, value in vars(options).items():
        if name in _LISTS:
            fits = isinstance(value, list | tuple) and all(
                isinstance(v, _LISTS[name]) for v in value
            )
        elif name in ("columns", "answers"):
            fits = isinstance(value, Mapping) and all(isinstance(v, str) for v in value.values())
        else:
            fits = value is None or isinstance(value, str | PathLike)
        if not fits:
            yield name, f"{value!r} is not the right kind of value", "See the input format"
        elif name in CHOICES and value not in (None, *CHOICES[name]):
            yield name, f"'{value}' is not allowed", choices(value, CHOICES[name])
        elif name == "columns":
            for role in sorted(set(value) - set(ROLES)):
                yield "column", f"'{role}' is no column of mpcc's", choices(role, ROLES)
        elif name in (*_UNITS, "density") and value:
            try:
                density_of(value) if name == "density" else unit_for(value, _UNITS[name])
            except UnitError as error:
                cause, _, remedy = str(error).partition(". ")
                yield name, cause, remedy


def _for_this_copy(origin: Origin | None, path: Path) -> Origin | None:
    if origin is None or origin.copy is None:
        return origin
    place = f"{origin.copy} {path.resolve()}".encode(errors="replace")
    return replace(origin, copy=hashlib.sha256(place).hexdigest())


def _location(file: File) -> str:
    return f"{platform.node()} {file.path.resolve()}"


def update_of(file: File, reading: Reading, options: ReadOptions) -> Update:
    """Its open questions ride in it as faults, beside any that the parts have."""
    if isinstance(reading, ModelReading):
        return reading.source.update(reading, _location(file))
    table, origin = reading.parts, reading.origin
    # Matching asks again, since the record or the wish to replace it may be another by then.
    is_read = reading.awaits_matching or not reading.questions
    if table and not is_read:
        # Only the breakdown of a table with ids is sure enough to find other faults in.
        is_sure = not table.keyed_by_name.any() and not any(q.branches for q in reading.questions)
        is_sure &= not (reading.terms.answers or (table.numbers != "").any())
        table = replace(table, unread=frozenset(COLUMNS) - {"frame"}) if is_sure else None
    return Update(
        file.name.rpartition(".")[0] or file.name,
        table,
        blanks="clear" if origin else "keep",
        must_match=reading.is_report
        and not (options.part or any(k.startswith("part: ") for k in reading.answers.answers)),
        origin=_for_this_copy(origin, file.path),
        sources=(
            replace(file.source(reading.provenance), reading=None if origin else reading.to_toml()),
        ),
        notes=reading.notes,
        faults=reading.faults if is_read else tuple(reading.refusals(str(file.path))),
        location=_location(file),
        match=partial(matched, terms=reading.terms, path=str(file.path)) if is_read else None,
        within=options.within,
    )


def _read_table(file: File, given: Given) -> Update:
    return update_of(file, read_file(file, given), given.options)


def _refuse_within(model: File, options: ReadOptions) -> None:
    if options.within:
        cause = (
            "a model is never the whole of an assembly, since it may lack the harness and the like"
        )
        raise Refused.because(model.name, cause, "Name no assembly; it finds its parts itself")


def _opened(path: Path) -> File:
    """A model that is too large is refused by its size alone."""
    if path.suffix.casefold() in step.SUFFIXES:
        return File.read(path, step.LARGEST_MODEL, "Export it in sub-assemblies, or simplify it")
    return File.read(path)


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
            if told.get("reading", AFRESH) != AFRESH:
                told["reading"] = file.path.parent / told["reading"]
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


def _listed_again(
    settings: Settings, first: Update, frame: str | None, again: str | None, file: str
) -> Settings:
    """A table that is listed again in another frame is a copy, with that frame's name."""
    if first.table is None:
        return settings
    parts, name = first.table.parts, again or ROOT_FRAME
    copies, tops = dict(settings.copies), tuple(parts.ids[parts.tree.parent < 0])
    copy = Copy(of=tops, frames={frame or ROOT_FRAME: name})
    if name in copies and (copies[name].frames != copy.frames or set(tops) & set(copies[name].of)):
        cause = f"{first.name} is listed again in frame {name}, and there is another copy '{name}'"
        raise Refused.because(f"{file}, parts", cause, "List it once, and define it under copies")
    copies[name] = (
        copy.model_copy(update={"of": copies[name].of + tops}) if name in copies else copy
    )
    return settings.model_copy(update={"copies": FrozenDict(sorted(copies.items()))})


def _read_project(
    file: File, options: ReadOptions, recorded: Recorded, progress: Progress | None
) -> Update:
    if options.within:
        cause = "a project is the whole spacecraft, and not one assembly"
        remedy = "Give the supplier's table itself, or put within in its entry under parts"
        raise Refused.because(file.name, cause, remedy)
    document = load_toml(file)
    origin = _based_on(file, document.get("based_on"))
    reader = ReadSettings(file.name, MeshFiles.within(file.path.parent, progress))
    settings = reader.read(document)
    faults, read, all_were_read = reader.faults, list[Update](), True
    entries = list(_entries(file, document.get("parts"), options))
    has_policy = not any(section == "policy" for section, _ in reader.broken)
    given = Given(
        exported=origin is not None,
        in_project=True,
        is_partial=len(entries) > 1,
        categories=categories_of(settings.policy) if has_policy else None,
    )
    models, first_listed = list[ModelSource](), dict[Path, tuple[ReadOptions, Update]]()
    for entry in entries:
        try:
            if isinstance(entry, Fault):
                raise Refused([entry])
            if step.is_step(listed := _opened(entry[0])):
                _refuse_within(listed, entry[1])
                models.append(
                    load_model(listed, entry[1], (), recorded.reconciliations(), progress)
                )
                continue
            told, earlier = first_listed.get(entry[0].resolve(), (None, None))
            is_again = told and told != entry[1] == replace(told, frame=entry[1].frame)
            if told and earlier and is_again and not told.within:
                settings = _listed_again(settings, earlier, told.frame, entry[1].frame, file.name)
                continue
            read.append(_read_table(listed, replace(given, options=entry[1])))
            first_listed.setdefault(entry[0].resolve(), (entry[1], read[-1]))
            all_were_read &= read[-1].table is not None
            faults += read[-1].faults
        except Refused as refusal:
            faults += refusal.faults
            all_were_read = False
    tables = [update.table for update in read if update.table and not update.within]
    table = Table.joined(tables) if tables else None
    for place in (place for place, update in enumerate(read) if update.within):
        try:
            if not faults:
                table, read[place] = laid_within(table, settings, read[place])
        except Refused as refusal:
            faults += refusal.faults
        all_were_read &= not faults
    if models and faults:  # they are laid over the tables and frames, once those are sound
        all_were_read = False
    elif models:
        table, laid = with_models(
            table, settings, models, file.name, recorded.head, recorded.revision
        )
        read += laid
        faults += [fault for update in laid for fault in update.faults]
        all_were_read = not faults
    if table and not all_were_read:  # ids in the unread table must not be called unknown
        table = replace(table, unread=table.unread | {"id"})
    return Update(
        settings.name,
        table,
        settings,
        file.name,
        origin=origin,
        sources=(
            file.source(),
            *(s for each in read for s in each.sources),
            *reader.meshes.sources,
        ),
        notes=tuple(note for update in read for note in update.notes),
        faults=tuple(faults),
        broken=frozenset(reader.broken),
        location=_location(file),
        reconciliations=tuple(each for update in read for each in update.reconciliations),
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


def uploaded(name: str, data: bytes) -> File:
    """A table, report or model. TOML is not taken, since it could name any file on the server."""
    path = Path(name.replace("\\", "/"))
    if path.suffix.casefold() == ".toml" or path.name in ("", ".."):
        raise Refused.because(
            name, "it is no parts table or report", "Paste settings under Settings"
        )
    # Its name stands for its path, so that the same export can be edited and uploaded again.
    return File(Path("/uploaded", path.name), data, is_uploaded=True)


def reading_of(
    file: File,
    options: ReadOptions,
    recorded: Recorded = NOTHING_RECORDED,
    progress: Progress | None = None,
    *,
    replacing: bool = False,
    is_shown: bool = True,
) -> Reading:
    _require_valid(options)
    if file.path.suffix.casefold() in MESH_SUFFIXES:
        remedy = f'Name it in the settings, under [surfaces.body], as mesh = "{file.name}"'
        raise Refused.because(file.name, "it is a mesh, which has no masses", remedy)
    if not step.is_step(file):
        given = replace(recorded.given(options), replacing=replacing, is_shown=is_shown)
        return read_file(file, given, recorded.readings)
    _refuse_within(file, options)
    model = load_model(file, options, recorded.readings, recorded.reconciliations(), progress)
    return model.read(recorded.head() if recorded.head else None, recorded.revision)


def read_upload(name: str, data: bytes, options: ReadOptions) -> Update:
    file = uploaded(name, data)
    return update_of(file, reading_of(file, options), options)


def one_file(source: Location) -> File:
    path = Path(source)
    if path.is_dir() or path.suffix.casefold() == ".toml":
        cause = "it is a project, and a reading is of one table, report or model"
        raise Refused.because(str(path), cause, "Give the table's own path")
    return _opened(path)


def read_source(
    source: Location,
    options: ReadOptions | None = None,
    recorded: Recorded = NOTHING_RECORDED,
    progress: Progress | None = None,
) -> Update:
    """Faults that leave something to check ride in the update; the others are raised."""
    path, options = Path(source), options or ReadOptions()
    _require_valid(options)
    if path.is_dir():
        path /= SETTINGS_FILE
        if not path.exists():
            remedy = "Give a table's own path, or start a project with mpcc new"
            raise Refused.because(str(path.parent), f"the folder has no {SETTINGS_FILE}", remedy)
    if path.suffix.casefold() == ".toml":
        return _read_project(File.read(path), options, recorded, progress)
    if origin := _export_that_holds(path):
        update = _read_table(
            File.read(path), replace(recorded.given(options), exported=True, is_shown=False)
        )
        return replace(update, origin=origin, blanks="clear")
    file = _opened(path)
    return update_of(file, reading_of(file, options, recorded, progress, is_shown=False), options)
