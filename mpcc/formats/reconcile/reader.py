"""From a STEP file to its reading, with the answers that were given or that a revision keeps."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from mpcc.editing.cautions import Caution, NoDensity
from mpcc.editing.update import Update
from mpcc.errors import Fault, listed, quoted, refuse_if_any
from mpcc.formats.answers import Answers, answers_toml, from_document
from mpcc.formats.geometry import step
from mpcc.formats.options import ReadOptions
from mpcc.formats.questions import Interview, Question
from mpcc.formats.reader import AFRESH
from mpcc.formats.reconcile.axes import AXES, SCALE
from mpcc.formats.reconcile.labels import is_export_of, products_of
from mpcc.formats.reconcile.matching import RENUMBERED, instance_key, product_key
from mpcc.formats.reconcile.plan import NO_RECORD, Plan, Terms
from mpcc.formats.reconcile.reading import ModelReading
from mpcc.formats.settings_file import load_toml
from mpcc.formats.text import File
from mpcc.formats.units import UnitError, read_quantity
from mpcc.model.cad import CadModel
from mpcc.model.part_numbers import label
from mpcc.model.progress import Progress
from mpcc.model.reconciliation import Reconciliation
from mpcc.model.spacecraft import Spacecraft

DENSITY, FRAME, PART, STATED = "density", "frame", "part", "stated figures"
USUAL_DENSITIES = {"2700 kg/m^3": "aluminium", "4430 kg/m^3": "titanium", "7900 kg/m^3": "steel"}
_WHOLE = "/"  # the top assembly's id, which no instance can have
_OF_ONE_EXPORT = (AXES, SCALE, STATED, RENUMBERED)
_FOR_MODELS = ("density", "masses", "frame", "part", "reading", "answers")


def density_of(text: str) -> float:
    density = read_quantity(text, ("kg/m^3",)).value
    if isinstance(density, tuple) or density <= 0:
        raise UnitError(f"'{text}' is no density. Write it as 2700 kg/m^3")
    return float(density)


def _as_one_assembly(model: CadModel) -> CadModel:
    """With a row for the top assembly, which can then be matched as any other."""
    top: dict[str, Any] = {
        "ids": _WHOLE,
        "parents": "",
        **dict.fromkeys(("names", "part_numbers"), model.name),
        "instance_names": "",
        "is_assembly": True,
        **dict.fromkeys(("volume", "mass", "centre", "gyration"), np.nan),
    }
    below = replace(model, parents=np.where(model.parents == "", _WHOLE, model.parents))
    columns: dict[str, Any] = {n: np.insert(getattr(below, n), 0, top[n], axis=0) for n in top}
    return replace(model, **columns)


@dataclass(frozen=True, eq=False)
class ModelSource:
    """A model that has been read, and can be laid beside any record.

    `known` was saved or kept, and `told` is said now. `last` is its latest reconciliation.
    """

    name: str
    path: Path
    model: CadModel
    options: ReadOptions
    known: Answers
    told: Mapping[str, str]
    last: Reconciliation | None

    def _answers(self, *, has_record: bool) -> tuple[dict[str, str], set[str]]:
        """All that hold, and the keys of those that were given for this very export."""
        known, is_saved = self.known, self.options.reading is not None
        is_same = known.digest in ("", self.model.digest)
        lapsed = {*self.options.answers, *(() if is_same else _OF_ONE_EXPORT)}
        if not is_saved:  # the record has moved on since, or is not there to be matched
            lapsed |= {AXES} if has_record else set(known.answers) - {DENSITY, STATED}
        answers = {key: each for key, each in known.answers.items() if key not in lapsed}
        fresh = {*self.told, *(answers if is_saved and is_same else ())}
        return answers | dict(self.told), fresh

    def read(self, record: Spacecraft | None, revision: int = 0) -> ModelReading:
        """`record` is that revision or, with none, a project's tables."""
        model, name, options = self.model, self.name, self.options
        answers, fresh = self._answers(has_record=record is not None)
        interview = Interview(answers)
        if record and (
            part := interview.told(PART, record.parts.ids[~record.parts.tree.is_assembly])
        ):
            model, answers[instance_key(_WHOLE)] = _as_one_assembly(model), part
        has_mass, density = ~np.isnan(model.mass), interview.told(DENSITY)
        if record is None and not has_mass.any() and not np.isnan(model.volume).all():
            text = "The model states no density or mass. What density have its parts?"
            usual = tuple(USUAL_DENSITIES)
            interview.ask(
                Question(DENSITY, name, text, usual, USUAL_DENSITIES, "a density", "--density")
            )
        notes = [*model.notes, *self._disagreements(interview)]
        frame, takes_masses = interview.told(FRAME), options.masses == "model"
        afresh = options.reading == AFRESH
        terms = Terms(record or NO_RECORD, revision, self.last, fresh, frame, takes_masses, afresh)
        plan = Plan(name, model, terms, interview)
        interview.used.pop(instance_key(_WHOLE), None)
        if record and not plan.lacks_a_mass:  # then nothing needs a density
            notes = [note for note in notes if not isinstance(note, NoDensity)]
        found, notes = plan.reconciliation(notes)
        kept = Answers(
            interview.used, names=products_of(self.model), file=name, digest=model.digest
        )
        return ModelReading(
            name,
            replace(kept, model=model.name or name),
            tuple(interview.open.values()),
            tuple(q for key, q in interview.answered.items() if key not in interview.open),
            sum=float(model.mass[has_mass].sum()) if has_mass.any() else None,
            checked_against=model.checked_against,
            parts_without_mass=int((~model.is_assembly & ~has_mass).sum()),
            notes=(*notes, *self._on_the_answers(interview, fresh)),
            parts=plan.table,
            provenance=f"from its geometry{f', at {density} where it states none' * bool(density)}",
            source=self,
            plan=plan,
            reconciliation=found,
        )

    def _disagreements(self, interview: Interview) -> Iterator[str]:
        if faults := [f"{each.place}: {each.cause}" for each in self.model.faults]:
            said = "; ".join(faults[:5]) + f"; and {len(faults) - 5:,} more" * (len(faults) > 5)
            question = Question(
                STATED,
                self.name,
                f"The geometry disagrees with what the file states. {said}. "
                f"{self.model.faults[0].remedy}. Or is it to be used as it is?",
                ("use the geometry",),
            )
            interview.ask(question)
            if STATED not in interview.open:
                yield Caution(f"The geometry is used, though the file states otherwise. {said}.")

    def _on_the_answers(self, interview: Interview, fresh: set[str]) -> Iterator[str]:
        known, used = self.known, interview.used
        taken = [k for k, a in known.answers.items() if used.get(k) == a and k not in self.told]
        if taken:
            yield f"As in {known.source}: {listed([f'{k} = {used[k]}' for k in taken], 12)}."
        if idle := sorted(fresh - {*used, *interview.open}):
            self._refuse_misspelt(idle)
            yield f"No use was found for the answer to {quoted(idle)}."
        flags = [each.name for each in fields(self.options) if each.name not in _FOR_MODELS]
        if unused := [name.replace("_", " ") for name in flags if getattr(self.options, name)]:
            yield f"These are for tables, and are not used: {listed(unused)}."

    def _refuse_misspelt(self, idle: Sequence[str]) -> None:
        """A key that all but names an instance was meant to, and must not just be passed over."""
        keys = [*map(instance_key, self.model.ids), *map(product_key, set(self.model.names))]
        exact, by_letters = set(keys), {label(key): key for key in keys}
        refuse_if_any(
            Fault(f"the answer to '{key}'", "there is no such key", f"Did you mean '{meant}'")
            for key in idle
            if key not in exact and (meant := by_letters.get(label(key)))
        )

    def update(self, reading: ModelReading, location: str | None = None) -> Update:
        """Its open questions ride in it as faults."""
        own, *others = self.model.files
        own = replace(own, note=reading.provenance, reading=answers_toml(reading.answers, {}, ()))
        return Update(
            self.name.rpartition(".")[0] or self.name,
            None if reading.questions else reading.parts,
            blanks="unedited",
            sources=(own, *others),
            notes=reading.notes,
            faults=tuple(reading.refusals(str(self.path))),
            location=location,
            reconciliations=(reading.reconciliation,),
            against=lambda record, revision: self.update(self.read(record, revision), location),
        )


def load_model(
    file: File,
    options: ReadOptions,
    kept: Sequence[Answers] = (),
    reconciled: Iterable[Reconciliation] = (),
    progress: Progress | None = None,
) -> ModelSource:
    """Flags and single answers come first, then a saved reading, and else one that is kept.

    `kept` and `reconciled` are newest first.
    """

    def read(density: str | None) -> CadModel:
        try:
            value = density_of(density) if density else None
        except UnitError as error:
            raise error.at(f"the answer to '{DENSITY}'") from None
        return step.read_model(file, value, progress, beside=not file.is_uploaded)

    told = {key: answer for key, answer in options.answers.items() if answer}
    told |= {key: flag for key in (DENSITY, FRAME, PART) if (flag := getattr(options, key))}
    known = Answers()
    if options.reading not in (None, AFRESH):
        saved = File.read(Path(str(options.reading)))
        known = from_document(load_toml(saved), saved.name)
    model = read(told.get(DENSITY))
    if options.reading is None:
        fitting = (
            each for each in kept if each.model and is_export_of(model, each.model, each.names)
        )
        known = next(fitting, known)
    if DENSITY not in {*told, *options.answers} and DENSITY in known.answers:
        model = read(known.answers[DENSITY])
    last = next((r for r in reconciled if is_export_of(model, r.assembly, r.products)), None)
    return ModelSource(file.name, file.path, model, options, known, told, last)
