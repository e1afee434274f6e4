"""Users and their roles, the review switch, reverts and backups."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime

import streamlit as st
from report_kit import kept, panels, show, visit

from mpcc.api.database import Database
from mpcc.errors import Refused, counted
from mpcc.model.people import is_address, person
from mpcc.model.records import ROLES
from mpcc.present import records
from mpcc.present.access import roles_table
from mpcc.present.markup import markdown_text

MOST_REVISIONS = 20
RESTORE, UNDO = "Restore a revision, undoing all after it", "Undo one revision, and keep the rest"

view = visit.current("Administration")
draft, typed = kept.unrecorded(view, "admin"), f"admin_{visit.acts()}_"  # starts a kept text's key
view = replace(view, on_recorded=draft.discard)
signs_in = view.access.kind == "signed-in"
users = view.db.users() if view.state else {}


def may(action: str) -> bool:
    """If not, it says why. The library asks again when the action comes."""
    if not view.access.may_write:
        st.info(f"The report is read-only here, so nobody may {action}.")
        return False
    try:
        view.db.require_role(action)
    except Refused as refusal:
        (fault,) = refusal.faults
        st.info(markdown_text(f"You are {view.db.user}, and {fault.cause}. {fault.remedy}."))
        return False
    return True


def add_user() -> None:
    if not users:
        st.session_state.setdefault(f"{typed}user", view.db.user)
    with st.container(border=True):
        label = "E-mail address" if signs_in else "Name, or e-mail address for sign-in"
        name = st.text_input(label, key=f"{typed}user")
        roles = st.multiselect("Roles", ROLES, [] if users else ["admin"], key=f"{typed}roles")
        adds = st.button("Add user")

    def add(db: Database) -> str:
        if person(" ".join(name.split())) in map(person, users):
            raise Refused.because(name, "that is a user already", "Change their roles instead")
        if signs_in and not is_address(name):
            raise Refused.because("user", "sign-in knows users by e-mail address", "Give theirs")
        return set_roles(db, name, roles)

    if adds:
        view.act(add)


def set_roles(db: Database, name: str, roles: Sequence[str], *, removes: bool = False) -> str:
    if not (roles or removes):
        raise Refused.because("roles", "none is chosen", "Choose one; an auditor changes nothing")
    admins = [each for each, held in users.items() if "admin" in held and is_address(each)]
    if signs_in and admins == [name] and "admin" not in roles:
        cause = "no admin would be left who can sign in"
        raise Refused.because(f"user '{name}'", cause, "Add an admin first")
    db.set_user(name, roles)
    return f"{name} is removed." if removes else f"{name} is now: {', '.join(roles)}."


def change_user() -> None:
    with st.container(border=True):
        name = st.selectbox("User to change or remove", list(users), index=None, key="changed_user")
        if name is None:
            return
        shown = repr((name, users[name]))  # so that no click lands on what another has changed
        roles = st.multiselect("Their roles", ROLES, users[name], key=f"roles_{shown}")
        with st.container(horizontal=True):
            saves = st.button("Save roles", key=f"save_{shown}")
            removes = st.button("Remove user", key=f"remove_{shown}")
    if saves or removes:
        view.act(lambda db: set_roles(db, name, [] if removes else roles, removes=removes))


def manage_users() -> None:
    if not users:
        show.words(
            "No users are defined, so anyone may act. The first must be an admin, and from then "
            "on only defined users may change anything."
        )
    left, right = st.columns(2)
    with left:
        show.tables([records.users_table(users), roles_table()])
    with right:
        if may("manage users"):
            add_user()
            if users:
                change_user()


def review_switch() -> None:
    switches = view.db.review_switches()
    is_on = view.db.review_is_on()
    show.words(
        "Review is on: every change is proposed, and a reviewer other than its author approves it."
        if is_on
        else "Review is off: editors may commit a change without anyone's approval."
    )
    if may("switch review"):
        state = "off" if is_on else "on"
        with st.container(border=True):
            hint = "Needed to switch it off" if is_on else "Optional"
            reason = st.text_input("Reason", key=f"{typed}reason", placeholder=hint)
            is_pressed = st.button(f"Switch review {state}")

        def switch(db: Database) -> str:
            if is_on and not reason.strip():
                raise Refused.because("reason", "it is empty", "Say why review should end")
            db.switch_review(not is_on, reason)
            return f"Review is {state}."

        if is_pressed:
            view.act(switch)
    show.tables([records.remarks_table("When it was switched", switches[::-1])])


def revert() -> None:
    show.words("A revert is recorded as a new revision, so nothing leaves the history.")
    if not may("change the spacecraft"):
        return
    head, place = len(view.log), f"revert_{visit.acts()}"
    only = st.radio("What to do", [RESTORE, UNDO], key=f"{typed}how", horizontal=True) == UNDO
    left, right = st.columns(2)
    number = left.selectbox(
        "Which revision",
        range(head, 0, -1),
        index=None,
        key=f"{place}_revision",
        format_func=lambda each: f"{each}: {view.log[head - each].message[:80]}",
    )
    # Above the impact, so that it stays while that is refused or drawn again.
    message = right.text_input("Message", key=f"{typed}message", placeholder="Why, in a sentence")
    if number is None:
        return
    if number == head and not only:
        st.info(f"Revision {number} is the head already. Choose an earlier one, or undo this one.")
        return
    outcome = view.recorded(
        lambda: view.db.preview_revert(number, only=only), "revert", number, only
    )
    st.subheader("Its impact", anchor=False)
    undone = [view.log[head - number]] if only else view.log[: head - number]
    title = f"It undoes {counted(len(undone), 'revision')}"
    title += ", of which these are the latest" * (len(undone) > MOST_REVISIONS)
    show.tables([replace(records.log_table(undone[:MOST_REVISIONS]), title=title)])
    panels.effect(view, outcome, told=outcome.notes[:1])
    if not outcome.changed:
        return
    panels.tell_if_redrawn(f"{place}_{number}_{only}", outcome.base)
    shown, needs_review = panels.sight(place, outcome, number, only), view.db.review_is_on()
    with st.container(horizontal=True):
        hint = "Review is on." if needs_review else None
        commits = st.button("Commit", key=f"commit_{shown}", disabled=needs_review, help=hint)
        proposes = st.button("Propose", key=f"propose_{shown}")
    if commits or proposes:
        view.act(
            lambda db: panels.recorded(
                db.revert(number, message, only=only, propose=proposes, seen=outcome.base)
            )
        )


def backup() -> None:
    show.words(
        "A backup is one SQLite file with the whole record: every revision, proposal, baseline, "
        "waiver and user. mpcc opens it like any other database."
    )
    if not (may("download a backup") and st.button("Make a backup")):
        return
    with st.spinner("Copying, and checking the copy…"):
        content, found = view.db.backup_bytes()
    if found.intact:
        show.words(f"It holds {found.records:,} records, and their digests hold.")
    else:
        st.error(markdown_text(f"The copy is damaged, as the database must be: {found.damage}"))
    show.downloads({f"mpcc-{datetime.now(UTC):%Y%m%d-%H%M%S}.db": content})


TABS = {"Users": manage_users, "Review switch": review_switch, "Revert": revert, "Backup": backup}
with kept.remembered(draft, "typed", typed) if view.access.may_write else nullcontext():
    if view.access.may_write:
        draft.keep("typed", draft.note("typed") or {})  # which starts the draft
    # All are drawn, whichever is open, so that what is chosen in one outlasts a look at another.
    for tab, draw in zip(show.tabs(list(TABS), "admin_tab"), TABS.values(), strict=True):
        with tab, show.refusals():
            if view.revision or draw is manage_users:
                draw()
            else:
                st.info("This becomes available with the first revision.")
