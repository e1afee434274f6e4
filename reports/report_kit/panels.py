"""Panels that more than one page shows."""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date
from functools import partial

import streamlit as st

from mpcc.api.database import Database
from mpcc.api.drafts import Outcome
from mpcc.api.studies import orbit_history
from mpcc.editing.cautions import Caution
from mpcc.editing.undoing import cautions
from mpcc.editing.update import Update
from mpcc.errors import listed
from mpcc.model.records import REASONS
from mpcc.present.charts import orbit_charts
from mpcc.present.reconciling import kept_alone, with_summary
from mpcc.present.records import impact_tables
from report_kit import show
from report_kit.visit import Visit

MOST_CHANGES = 200
_KEEP = "Keep it, and merge my changes with it"
_HISTORY = "Keep it, and put this into the history alone"
_KEEPS = _KEEP, _HISTORY


def orbit_curves(view: Visit) -> None:
    if not (view.flown and view.flown.design):
        return
    scope = view.configuration, view.mode
    history = view.derived(lambda: orbit_history(view.spacecraft, *scope), "orbit", scope)
    show.charts(orbit_charts(history, view.units))
    basis = (
        "The nominal orbit"
        if view.flown.nominal
        else "One attitude of the many that the mode allows"
    )
    show.caption(f"{basis}, for {view.configuration} / {view.mode}.")


def effect(view: Visit, outcome: Outcome, told: Collection[str] = ()) -> None:
    """`told` are the notes that are on the screen already."""
    notes = [note for note in outcome.notes if note not in told]
    show.cautions(note for note in notes if isinstance(note, Caution))
    if others := [note for note in notes if not isinstance(note, Caution)]:
        show.words(*others)
    for found in outcome.reconciliations:
        show.tables(with_summary(found, view.units, MOST_CHANGES))
    if outcome.changed:
        show.verdict(outcome.analysis)
        show.tables(impact_tables(outcome.impact, view.units, MOST_CHANGES))
    else:
        st.info(
            "This changes nothing."
            + " The reconciliation can still be recorded." * bool(outcome.reconciliations)
        )


def recorded(outcome: Outcome) -> str:
    """What to tell the viewer, who is also moved on to a new revision."""
    if outcome.revision:
        st.session_state["to_head"] = True
        return f"Recorded revision {outcome.revision}. The verdict is {outcome.analysis.verdict}."
    if outcome.reconciliations and not outcome.changed:
        return kept_alone(outcome.proposal)
    return f"Proposal {outcome.proposal} awaits review." if outcome.changed else "Nothing changed."


def sight(place: str, outcome: Outcome, *inputs: object) -> str:
    """Stands for what is on the screen, and goes into the key of each button that would record it.

    A click arrives together with every edit made before it, and after whatever others recorded.
    If those change what is shown, the button that was clicked is gone, and the click with it.
    """
    shown = repr((place, inputs, outcome.base, outcome.impact, outcome.undoes))
    return hashlib.sha256(shown.encode()).hexdigest()


def tell_if_redrawn(place: str, *shown: object) -> None:
    """A click that is dropped leaves no trace, so this stays up for as long as there may be one."""
    if st.session_state.setdefault(f"{place}_first", shown) != shown:
        st.session_state[f"{place}_first"] = None
        st.info(
            "This impact has changed since it was first shown. Nothing is recorded until you "
            "press the button under the new one."
        )


def undoing(outcome: Outcome) -> str:
    return f"Undo revision {listed([str(each.revision) for each in outcome.undoes])}"


def submission(view: Visit, key: str, update: Update, *content: object) -> None:
    """The impact of an update, and the buttons that commit or propose just that.

    `content` is everything that the update was made from.
    """
    inputs = view.db.user, view.revision, hashlib.sha256(repr(content).encode()).hexdigest()
    st.subheader("Its impact", anchor=False)
    with st.container(horizontal=True):
        reason = st.selectbox("Reason", REASONS, index=None, key=f"{key}_reason", width=320)
        as_of = st.date_input(
            "As of",
            None,
            date(1950, 1, 1),
            key=f"{key}_as_of",
            format="YYYY-MM-DD",
            help="The date that the figures describe, if it is not today.",
            width=200,
        )

    def preview(choice: str | None) -> Outcome:
        changed = replace(update, history=choice == _HISTORY)
        compute = partial(
            view.db.preview, changed, reason=reason, merge=choice == _KEEP, as_of=as_of
        )
        return view.recorded(
            compute, "preview", key, inputs, reason, as_of, choice in _KEEPS and choice
        )

    outcome, choice = preview(None), None
    if is_stale := bool(outcome.undoes):
        show.cautions(cautions(outcome.undoes))
        choice = st.radio(
            "This seems to have been made before that work. What should become of it?",
            [
                *([_HISTORY] if as_of else [_KEEP] * (outcome.undoes[0].revision > 1)),
                undoing(outcome),
            ],
            index=None,
            key=repr((key, inputs, outcome.base, as_of)),
        )
    told, merge = cautions(outcome.undoes), choice == _KEEP
    outcome = preview(choice)
    effect(view, outcome, told)
    if not (outcome.changed or outcome.reconciliations):
        return
    tell_if_redrawn(key, inputs, outcome.base)
    shown, waits = sight(key, outcome, inputs, reason, as_of, choice), is_stale and choice is None
    with st.container(border=True):
        message = st.text_input(
            "Message", key=f"{key}_message", placeholder="Why, in a sentence", live=show.PAUSE
        )
        needs_review = bool(view.state) and view.db.review_is_on()
        hint = "First say what becomes of the work that this undoes." if waits else None
        with st.container(horizontal=True):
            commits = st.button(
                "Commit",
                key=f"commit_{shown}",
                disabled=needs_review or waits,
                help="Review is on." if needs_review else hint,
            )
            proposes = st.button(
                "Propose",
                key=f"propose_{shown}",
                disabled=waits or not view.revision or outcome.is_history,
                help=hint,
            )
    if (commits or proposes) and not waits:
        record: Callable[..., Outcome] = Database.commit if commits else Database.propose
        agreed = {"reason": reason, "merge": merge, "seen": outcome.base, "as_of": as_of}
        update = replace(update, history=choice == _HISTORY)
        view.act(lambda db: recorded(record(db, update, message, **agreed)))
