"""Panels that more than one page shows."""

from collections.abc import Callable

import streamlit as st

from mpcc.api.database import Database
from mpcc.api.drafts import Outcome
from mpcc.api.studies import orbit_history
from mpcc.editing.update import Update
from mpcc.model.records import REASONS
from mpcc.present.charts import orbit_charts
from mpcc.present.records import impact_tables
from report_kit import show
from report_kit.visit import Visit

MOST_CHANGES = 200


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


def effect(view: Visit, outcome: Outcome) -> None:
    if outcome.notes:
        show.words(*outcome.notes)
    if outcome.changed:
        show.verdict(outcome.analysis)
        show.tables(impact_tables(outcome.impact, view.units, MOST_CHANGES))
    else:
        st.info("This changes nothing.")


def recorded(outcome: Outcome) -> str:
    """What to tell the viewer, who is also moved on to a new revision."""
    if outcome.revision:
        st.session_state["to_head"] = True
        return f"Recorded revision {outcome.revision}. The verdict is {outcome.analysis.verdict}."
    return f"Proposal {outcome.proposal} awaits review." if outcome.changed else "Nothing changed."


def submission(view: Visit, key: str, update: Update, outcome: Outcome) -> None:
    """The impact of an update, and the buttons that commit or propose it."""
    st.subheader("Its impact", anchor=False)
    effect(view, outcome)
    if not outcome.changed:
        return
    with st.form(f"{key}_form"):
        left, right = st.columns([3, 1])
        message = left.text_input("Message", key=f"{key}_message", placeholder="Why, in a sentence")
        reason = right.selectbox("Reason", REASONS, index=None, key=f"{key}_reason")
        needs_review = bool(view.state) and view.db.review_is_on()
        with st.container(horizontal=True):
            commits = st.form_submit_button(
                "Commit", disabled=needs_review, help="Review is on." if needs_review else None
            )
            proposes = st.form_submit_button("Propose", disabled=not view.revision)
    if commits or proposes:
        record: Callable[..., Outcome] = Database.commit if commits else Database.propose
        view.act(lambda db: recorded(record(db, update, message, reason=reason)))
