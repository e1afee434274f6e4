"""The queue of proposals: their differences and impact, comments, approval and rejection."""

import streamlit as st
from report_kit import panels, show, visit

from mpcc.api.database import Database
from mpcc.errors import Refused
from mpcc.present import records

view = visit.current("Review")
proposals = view.recorded(view.db.proposals, "proposals")
queue = sorted(proposals, key=lambda each: (each.status != "open", -each.proposal))
st.caption(
    "Review is on: every change needs approval."
    if view.db.review_is_on()
    else "Review is off: editors may also commit directly."
)
if not queue:
    st.info("There are no proposals. Make one on the Update page.")
    st.stop()

show.tables([records.proposals_table(queue[:100], view.units)])
# By number, so that the choice holds while others add to the queue or comment.
numbered = {each.proposal: each for each in queue}
number = visit.chosen(
    "Proposal",
    "proposal",
    list(numbered),
    queue[0].proposal,
    st,
    format_func=lambda each: f"{each}: {numbered[each].message}",
)
proposal, outcome = numbered[number], None
with show.refusals():
    outcome = view.recorded(lambda: view.db.preview_proposal(number), "proposal", number)
    panels.effect(view, outcome)
show.tables([records.remarks_table("Comments and decisions", proposal.remarks)])

if view.access.may_write:
    place, is_open = f"decision_{number}", proposal.status == "open"
    shown = panels.sight(place, outcome) if outcome else place
    if outcome and is_open:
        panels.tell_if_redrawn(f"{place}_{visit.acts()}", shown)
    with st.form(place):
        words = st.text_input(
            "Comment",
            key=f"words_{number}_{visit.acts()}",
            placeholder="Needed to comment or reject",
        )
        agrees = True
        if outcome and outcome.undoes and is_open:
            agrees = st.checkbox(f"{panels.undoing(outcome)} by approving", key=f"undo_{shown}")
        with st.container(horizontal=True):
            comments = st.form_submit_button("Comment")
            approves = st.form_submit_button(
                "Approve",
                key=f"approve_{shown}",
                type="primary",
                disabled=not (is_open and outcome),
            )
            rejects = st.form_submit_button("Reject", disabled=not is_open)

    def decide(db: Database) -> str:
        if approves:
            assert outcome is not None
            if not agrees:
                remedy = "Tick the box to agree to that, or reject it"
                raise Refused.because(f"proposal {number}", "it undoes other work", remedy)
            failing = [each.rule for each in outcome.impact.appeared if each.status == "fail"]
            return panels.recorded(db.approve(number, words, accept=failing, seen=outcome.base))
        (db.reject if rejects else db.comment)(number, words)
        return f"Proposal {number} is closed." if rejects else "Your comment is recorded."

    if comments or approves or rejects:
        view.act(decide)
