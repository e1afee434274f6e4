"""Threats and opportunities: the forecast with them, what one would do, and settling one."""

import datetime

import streamlit as st
from report_kit import panels, show, visit

from mpcc.advice.coming_true import Entry, entries, what_if
from mpcc.model.forecast import SECTIONS
from mpcc.model.records import REASONS
from mpcc.present import places
from mpcc.present.forecast import CASES, NO_ENTRIES, forecast_tables, what_if_tables

view = visit.current("Threats and opportunities")
units, today = view.units, datetime.date.today()
may_change = view.access.may_write and view.revision == len(view.log)
found = view.recorded(lambda: view.db.forecast(view.revision), "forecast", view.revision, today)


def settle(entry: Entry) -> None:
    """The keys hold the entry, so that a click is dropped if a colleague has changed it."""
    key = f"{visit.acts()} {entry!r}"
    came, gone = st.columns(2)
    with came.form(f"came {key}"):
        stated = units.with_unit(entry.stated.mass, "kg")
        mass = st.text_input("The mass that it turned out to have", placeholder=stated.text)
        part = "" if entry.stated.part else st.text_input("The existing part that takes it, if any")
        reason = st.selectbox("Reason", REASONS, index=None)
        if st.form_submit_button("It came true: propose it", type="primary"):
            given = {name: text for name, text in (("mass", mass), ("part", part)) if text.strip()}
            view.act(lambda db: panels.recorded(db.came_true(entry.path, reason=reason, **given)))
    with gone.form(f"gone {key}"):
        why = st.text_input("Why it has gone away")
        if st.form_submit_button("Retire it"):
            view.act(lambda db: panels.recorded(db.retire(entry.path, why)))


if found.entries:
    for column, (case, label) in zip(st.columns(len(CASES)), CASES.items(), strict=True):
        outlook = getattr(found, case)
        column.metric(label, units.with_unit(outlook.dry_mass, "kg").text, border=True)
else:
    st.info(f"{NO_ENTRIES} They are changes that may come, and are not in the predicted mass.")
if overdue := sum(each.overdue for each in found.entries):
    st.warning(
        f"{overdue} of them {'is' if overdue == 1 else 'are'} overdue.", icon=":material/schedule:"
    )
adding = {"threat": "Add a threat", "opportunity": "Add an opportunity"}
show.links(
    [places.form(s).called(adding[k]) for k, s in SECTIONS.items() if may_change]
    + [places.GENERAL_FORM.called("Give an allowable mass")] * (found.allowable is None)
)
show.tables(forecast_tables(found, units))
if not found.entries:
    st.stop()

st.subheader("If one came true", anchor=False)
by_path = {each.path: each for each in entries(show.viewed_settings())}
path = st.selectbox(
    "What it would do to the torque and momentum margins",
    list(by_path),
    index=None,
    format_func=lambda each: str(by_path[each]),
    key="possible_change",
)
if path:
    entry = by_path[path]
    (prospect,) = (e for e in found.entries if (e.kind, e.name) == (entry.kind, entry.name))
    one = view.derived(lambda: what_if(view.spacecraft, entry.path, view.analysis), "what if", path)
    show.tables(what_if_tables(one, units))
    if prospect.proposal:
        st.info(f"It has come true, and proposal {prospect.proposal} awaits review.")
        show.links([places.PROPOSALS])
    elif may_change:
        show.links([places.form(SECTIONS[entry.kind], entry.name).called("Change it")])
        settle(entry)
