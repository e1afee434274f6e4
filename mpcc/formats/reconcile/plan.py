"""From a model and a record to the rows that it sets or adds, and to their reconciliation."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mpcc.editing.cautions import Caution
from mpcc.editing.changes import differs
from mpcc.editing.reconciling import Comparison, Composites, copies
from mpcc.editing.update import Table
from mpcc.errors import MOST_CHOICES_SHOWN, counted, listed
from mpcc.formats.questions import Interview, Question, key_of
from mpcc.formats.reconcile import axes
from mpcc.formats.reconcile.additions import new_parts
from mpcc.formats.reconcile.doubts import doubts
from mpcc.formats.reconcile.labels import products_of
from mpcc.formats.reconcile.matching import LEFT_OUT, MOST_QUESTIONS, NEW_PART, match, product_key
from mpcc.formats.reconcile.sides import IS_LEFT_OUT, IS_NEW, UNMATCHED, Matching, Sides
from mpcc.model.cad import CadModel
from mpcc.model.frozen import Flags, Indices
from mpcc.model.hardware import ROOT_FRAME
from mpcc.model.parts import NO_PARTS, Parts
from mpcc.model.reconciliation import Fate, Match, OnlyInModel, OnlyInRecord, Reconciliation
from mpcc.model.spacecraft import Settings, Spacecraft

ONLY_IN_MODEL, COUNT, LUMP, GONE = "only in the model", "count", "lump", "gone"
NOT_MODELLED = "not modelled"
AS_RECORDED, AS_MODELLED, ONE_LUMP = "as recorded", "as in the model", "one lump"
NO_RECORD = Spacecraft(Settings(), NO_PARTS)


def known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


@dataclass(frozen=True, eq=False)
class Terms:
    """What a model is read under, besides the answers."""

    record: Spacecraft = NO_RECORD
    revision: int = 0  # zero where the record is a project's tables, or there is none
    last: Reconciliation | None = None
    fresh: Collection[str] = ()  # the keys that were answered for this very export
    frame: str | None = None
    takes_masses: bool = False
    afresh: bool = False  # `earlier` then tells only where masses came from, and what has gone

    @property
    def earlier(self) -> Sequence[Match]:
        return self.last.matches if self.last else ()


@dataclass(eq=False)
class Plan:
    """Making one puts all its questions. While any is open, what it holds is provisional."""

    where: str
    model: CadModel
    terms: Terms
    interview: Interview
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        terms, interview, parts = self.terms, self.interview, self.terms.record.parts
        self.posture = self._posture() if len(parts) else None
        positions = self.posture.positions if self.posture else np.zeros((0, 3))
        sides = Sides(
            self.where, self.model, parts, positions, () if terms.afresh else terms.earlier
        )
        self.matching: Matching = match(sides, interview, terms.fresh)
        self.rows: Indices = np.array(list(self.matching.instances), dtype=np.intp)
        owners = self.matching.owners
        group = np.where(owners >= 0, np.searchsorted(self.rows, owners), -1)
        self.composites = Composites.of(self.model, group, len(self.rows))
        self.compared = self._compared()
        self.adding, self.left_out = self._fates()
        self.added, self.added_from = new_parts(
            self.matching, self.adding, terms.frame, self.posture
        )
        self.configuration = self._hold_against_the_axes(self.posture) if self.posture else None

    def _posture(self) -> axes.Posture:
        settings, answer = (
            self.terms.record.settings,
            self.interview.answers.get(axes.CONFIGURATION),
        )
        named = [name for name in settings.sequence if name.casefold() == str(answer).casefold()]
        return axes.Posture(
            self.terms.record,
            self.terms.frame or ROOT_FRAME,
            (named or settings.sequence)[0],
            axes.told_joints(settings, self.interview),
        )

    def _compared(self) -> Comparison:
        parts, composites = self.terms.record.parts.take(self.rows), self.composites
        count = np.array([len(each) for each in self.matching.instances.values()], dtype=float)
        takes_count = np.zeros(len(parts), dtype=bool)
        for row in np.flatnonzero(count != copies(parts)).tolist():
            answer = self._ask_count(parts, row, int(count[row]))
            takes_count[row] = answer == AS_MODELLED
            count[row] = 1 if answer == ONE_LUMP else count[row]
        follows = self._has_the_models_mass | ~parts.given("mass") | self.terms.takes_masses
        if self.posture:
            composites = composites.in_frames(axes.frames_of(parts), self.posture.poses)
        return Comparison(parts, composites, count, takes_count, follows)

    @cached_property
    def _has_the_models_mass(self) -> Flags:
        """The matched parts whose mass is still the one that it gave them, and is not measured."""
        parts, taken = self.terms.record.parts, {m.part: m.mass for m in self.terms.earlier}
        last_time = np.array([taken.get(key) for key in parts.ids[self.rows]], dtype=float)
        is_measured = parts["maturity"][self.rows] == "A6"
        has_it: Flags = ~differs(parts["mass"][self.rows], last_time) & ~is_measured
        return has_it

    def _ask_count(self, parts: Parts, row: int, count: int) -> str:
        key, qty = parts.ids[row], np.nan_to_num(parts["qty"][row], nan=1.0)
        instances = self.model.ids[self.matching.instances[int(self.rows[row])]].tolist()
        if self.interview.told(key_of(LUMP, key), (ONE_LUMP,)) and qty == 1:
            return ONE_LUMP
        question = Question(
            key_of(COUNT, f"{key}, {count} in the model"),
            self.where,
            f"The record has {qty:g} of {key}, and the model {count:,} ({listed(instances, 3)}). "
            "How many are there?",
            (AS_RECORDED, AS_MODELLED, *[ONE_LUMP] * bool(qty == 1)),
            {
                AS_RECORDED: "keep its total mass, spread over the model's instances",
                AS_MODELLED: f"set its qty to {count}, and keep the mass of each",
                ONE_LUMP: "its mass is that of them all, so nothing differs",
            },
        )
        has_room = len(self.interview.open) < MOST_QUESTIONS
        if (answer := self.interview.ask(question) if has_room else AS_RECORDED) == ONE_LUMP:
            self.interview.used[key_of(LUMP, key)] = answer  # whatever the next export's count
        return answer

    @cached_property
    def only_in_record(self) -> tuple[OnlyInRecord, ...]:
        parts, last = self.terms.record.parts, self.terms.last
        matched = {each.part for each in self.terms.earlier}
        matched |= {each.id for each in (last.only_in_record if last else ()) if each.gone}
        lacking = ~parts.tree.is_assembly & (copies(parts) != 0)
        lacking[self.rows] = False
        masses = (parts["mass"] * copies(parts))[lacking].tolist()

        def is_gone(key: str) -> bool:
            return key in matched and not self.interview.told(key_of(GONE, key), (NOT_MODELLED,))

        return tuple(
            OnlyInRecord(id=key, name=name, mass=known(mass), gone=is_gone(key))
            for key, name, mass in zip(
                parts.ids[lacking], parts["name"][lacking], masses, strict=True
            )
        )

    def _fates(self) -> tuple[Flags, Flags]:
        """The bodies that are to be added, and those that someone has left out."""
        model, owners, interview = self.model, self.matching.owners, self.interview
        is_body, parts = ~model.is_assembly, self.terms.record.parts
        # One that the record has since broken down is there already, as an assembly.
        spare = is_body & (owners == UNMATCHED)
        spare &= ~np.append(parts.tree.is_assembly, False)[parts.rows_of(model.ids)]
        if not len(self.rows) and self.terms.revision and not (owners == IS_NEW).any():
            rule = "" if interview.open else self._ask_of_a_stranger()
        elif told := interview.told(ONLY_IN_MODEL, (NEW_PART, LEFT_OUT)):
            rule = told
        elif not len(self.rows) and not self.terms.revision:
            rule = interview.used[ONLY_IN_MODEL] = NEW_PART
        else:  # a project lists the model for its parts, so they must not just drop out
            rule = "" if self.terms.revision or not spare.any() else self._ask_of_spares(spare)
        if rule == NEW_PART and ONLY_IN_MODEL not in self.terms.fresh:
            self._ask_if_renamed(spare)
        last, is_told_now = (
            self.terms.last,
            self.terms.revision and ONLY_IN_MODEL in self.terms.fresh,
        )
        if rule == LEFT_OUT and last and not is_told_now:  # it was said of the products seen then
            seen = {each.name for each in last.only_in_model if each.fate == "left out"}
            is_seen = np.array([name in seen for name in model.names.tolist()])
            if unseen := model.ids[spare & ~is_seen].tolist():
                self.notes.append(Caution(f"New in the model, and not counted: {listed(unseen)}."))
            spare &= is_seen
        return (
            is_body & (owners == IS_NEW) | spare & (rule == NEW_PART),
            is_body & (owners == IS_LEFT_OUT) | spare & (rule == LEFT_OUT),
        )

    def _ask_of_a_stranger(self) -> str:
        names = list(dict.fromkeys(self.model.names[~self.model.is_assembly].tolist()))
        question = Question(
            ONLY_IN_MODEL,
            self.where,
            f"Nothing in the model ({listed(names, 4)}) has the id, part number or name of a "
            f"recorded part ({listed(list(self.matching.sides.leaves), 4)}). Say which is which, "
            f"as in '{product_key(names[0])}'. Or is it all new?",
            (NEW_PART,),
            {NEW_PART: "add every part of the model"},
            flag="--part if it is all one recorded part",
        )
        if ONLY_IN_MODEL not in self.terms.fresh and ONLY_IN_MODEL in self.interview.answers:
            return self.interview.reject(question, "Last time, it had parts in the record")
        return self.interview.ask(question)

    def _ask_of_spares(self, spare: Flags) -> str:
        text = (
            f"The tables lack {counted(int(spare.sum()), 'part')} of the model "
            f"({listed(self.model.ids[spare].tolist())}). What becomes of them?"
        )
        hints = {LEFT_OUT: "the tables have their mass in another row"}
        question = Question(ONLY_IN_MODEL, self.where, text, (LEFT_OUT, NEW_PART), hints)
        return self.interview.ask(question)

    def _ask_if_renamed(self, spare: Flags) -> None:
        """A part that CAD has renamed would be added, while its old row is kept."""
        gone = [each.id for each in self.only_in_record if each.gone]
        names = list(dict.fromkeys(self.model.names[spare].tolist())) if gone else []
        for name in names[:MOST_QUESTIONS]:
            text = f"'{name}' is new in the model, which no longer has {listed(gone)}. Which is it?"
            options = (NEW_PART, LEFT_OUT, *gone[: MOST_CHOICES_SHOWN - 2])
            question = Question(product_key(name), self.where, text, options, typed="a part's id")
            self.interview.put(question)

    def _hold_against_the_axes(self, posture: axes.Posture) -> str | None:
        """Returns the configuration, if it matters."""
        asking = self.rows, self.composites.centre, self.where, self.interview
        is_fresh = axes.CONFIGURATION in self.terms.fresh
        matters = axes.ask_configuration(posture, *asking, is_fresh=is_fresh)
        if axes.CONFIGURATION not in self.interview.open:
            seen = axes.ask_axes(posture, *asking)
            seen = seen or axes.ask_scale(self.compared, self.where, self.interview)
            if seen and not {axes.AXES, axes.SCALE} & set(self.interview.open):
                self.notes.append(Caution(f"{seen}. The model is taken as it stands."))
        is_placed = ~np.isnan(posture.positions.sum(axis=1))
        if len(self.rows) and not is_placed[self.rows].any():
            self.notes.append(
                "No matched part has a recorded position, so nothing checks that the model has "
                f"the origin and axes of the frame '{posture.frame}' (--frame)."
            )
        return posture.configuration if matters else None

    @property
    def lacks_a_mass(self) -> bool:
        """Whether a density could have given one that is wanted."""
        compared = self.compared
        wanted = np.r_[compared.model_mass[compared.takes_mass], self.model.mass[self.adding]]
        return bool(np.isnan(wanted).any())

    @property
    def table(self) -> Table:
        matched = [self.compared.table(self.where)] * bool(len(self.rows))
        return Table.joined([*matched, Table.exact(self.added, self.where)])

    def _matches(self) -> Iterator[Match]:
        ids, names, compared, by = self.model.ids, self.model.names, self.compared, self.matching.by
        added = {each.part for each in self.terms.earlier if each.added}
        is_taken = self._has_the_models_mass | compared.takes_mass & ~np.isnan(compared.model_mass)
        masses = np.where(is_taken, compared.mass, np.nan).tolist()
        for key, rows, mass in zip(
            compared.parts.ids, self.matching.instances.values(), masses, strict=True
        ):
            instances = tuple(ids[row] for row in rows)
            yield Match(
                part=key,
                instances=instances,
                by=by[rows[0]],
                product=names[rows[0]],
                added=key in added,
                mass=known(mass),
            )
        for key, row, mass in zip(self.added.ids, self.added_from, self.added["mass"], strict=True):
            if self.adding[row]:
                yield Match(
                    part=key,
                    instances=(ids[row],),
                    by="addition",
                    product=names[row],
                    added=True,
                    mass=known(mass),
                )

    def _only_in_model(self) -> Iterator[OnlyInModel]:
        model = self.model
        for row in np.flatnonzero(~model.is_assembly & (self.matching.owners < 0)).tolist():
            fate: Fate = "left out" if self.left_out[row] else "not recorded"
            yield OnlyInModel(
                id=model.ids[row],
                name=model.names[row],
                mass=known(model.mass[row]),
                fate="added" if self.adding[row] else fate,
            )

    def _remarks(self) -> Iterator[str]:
        compared, parts = self.compared, self.compared.parts
        weighed = ~np.isnan(compared.model_mass)
        remarks = {
            "The record had no mass for {}, so the model's is taken.": weighed
            & ~parts.given("mass"),
            "Neither the record nor the model has a mass for {}: a position, but no tensor.": (
                np.isnan(compared.mass) & ~np.isnan(compared.model.centre[:, 0])
            ),
            "The model has no mass for {}, so the recorded one is kept.": (
                compared.takes_mass & ~weighed & parts.given("mass")
            ),
            "The model lacks masses within {}, so its solids are taken as equally dense.": (
                compared.model.by_volume
            ),
        }
        for text, flags in remarks.items():
            if flags.any():
                yield text.format(listed(parts.ids[flags].tolist()))
        if (lost := compared.takes_mass & weighed & (parts["maturity"] == "A6")).any():
            yield Caution(
                f"The model's mass stands for {listed(parts.ids[lost].tolist())}, though maturity "
                "A6 says that it was measured."
            )
        if (partly := np.isnan(compared.model.centre[:, 0]) & (compared.model.volume > 0)).any():
            yield Caution(
                f"The model cannot place {listed(parts.ids[partly].tolist())}, part of which has "
                f"no volume. If such a body has no mass either, answer that it is {LEFT_OUT}."
            )
        yield from doubts(self.matching, self.terms.record.settings, self.adding)
        if swapped := self.model.ids[self.matching.swapped].tolist():
            yield f"The model seems renumbered, so {listed(swapped)} are matched by position."
        if gone := [each.id for each in self.only_in_record if each.gone]:
            yield Caution(
                f"The model no longer has {listed(gone)}. What it lacks is kept, and still counts. "
                "If a part is gone, list it in a table with a qty of 0. If it is still aboard, "
                f"answer '{key_of(GONE, gone[0])}' with '{NOT_MODELLED}'."
            )
        riding = ~np.isin(self.added["frame"], ["", self.terms.frame or ROOT_FRAME])
        if riding.any():
            frames = listed(sorted(set(self.added["frame"][riding])))
            yield (
                f"New parts ({listed(self.added.ids[riding].tolist())}) take the frame of the "
                f"parts beside them: {frames}."
            )

    def reconciliation(self, notes: Sequence[str]) -> tuple[Reconciliation, list[str]]:
        """`notes` are the reader's. Returns them too, with its own."""
        model, compared = self.model, self.compared
        notes = [*notes, *self.notes, *self._remarks()]
        is_surface = ~model.is_assembly & np.isnan(model.centre[:, 0])
        found = Reconciliation(
            model=self.where,
            digest=model.digest,
            assembly=model.name,
            products=products_of(model),
            compared_with=self.terms.revision,
            frame=self.terms.frame,
            configuration=self.configuration,
            matches=tuple(self._matches()),
            differences=tuple(compared.differences(self.terms.record.settings.policy)),
            only_in_model=tuple(self._only_in_model()),
            only_in_record=self.only_in_record,
            without_volume=tuple(model.ids[is_surface]),
            not_placed=tuple(compared.parts.ids[np.isnan(compared.model.centre[:, 0])]),
            masses_compared=int((compared.parts.given("mass") & (compared.model_mass >= 0)).sum()),
            notes=tuple(notes),
        )
        return found, notes
