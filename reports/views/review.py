"""The queue of proposals: their differences and impact, comments, approval and rejection."""

import streamlit as st
from report_kit import panels, show, visit

from mpcc.api.database import Database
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
proposal, seen = numbered[number], list[str]()
with show.refusals():
    outcome = view.recorded(lambda: view.db.preview_proposal(number), "proposal", number)
    panels.effect(view, outcome)
    seen = [finding.rule for finding in outcome.impact.appeared if finding.status == "fail"]
show.tables([records.remarks_table("Comments and decisions", proposal.remarks)])

# A click counts only for what was on the screen: the head may have moved since that was drawn.
was_shown = st.session_state.get("shown_to_reviewer")
st.session_state["shown_to_reviewer"] = number, len(view.log)
accepted = seen if was_shown == (number, len(view.log)) else []

if view.access.may_write:
    with st.form(f"decision_{number}"):
        words = st.text_input(
            "Comment",
            key=f"words_{number}_{visit.acts()}",
            placeholder="Needed to comment or reject",
        )
        with st.container(horizontal=True):
            comments = st.form_submit_button("Comment")
            approves = st.form_submit_button(
                "Approve", type="primary", disabled=proposal.status != "open"
            )
            rejects = st.form_submit_button("Reject", disabled=proposal.status != "open")

    def decide(db: Database) -> str:
        if approves:
            return panels.recorded(db.approve(number, words, accept=accepted))
        (db.reject if rejects else db.comment)(number, words)
        return f"Proposal {number} is closed." if rejects else "Your comment is recorded."

    if comments or approves or rejects:
        view.act(decide)
