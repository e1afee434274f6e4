"""Trends, comparisons, baselines, waivers, verification and the review package."""

from functools import partial

import streamlit as st
from report_kit import panels, show, visit

from mpcc.api.database import Database
from mpcc.model.assurance import TERM_UNITS
from mpcc.present import figures, mass, records, trends
from mpcc.present.markup import markdown_text
from mpcc.present.package import package_files

MOST_REVISIONS = 200

view = visit.current("History and audit")
db, units, name = view.db, view.units, view.configuration
baselines = view.recorded(db.baselines, "baselines")


def over_time() -> None:
    masses, budgets = view.recorded(lambda: (db.trend(), db.trend(modes=True)), "trends")
    masses = masses[masses["configuration"] == name]
    budgets = budgets[(budgets["configuration"] == name) & (budgets["mode"] == view.mode)]
    left, right = st.columns(2)
    with left:
        show.figure(figures.line_figure(trends.mass_trend(masses, baselines, units)))
    with right:
        show.figure(figures.waterfall(masses, view.log, units))
    term = st.selectbox(
        "Mass property",
        list(TERM_UNITS),
        index=list(TERM_UNITS).index("ixz" if view.result.inertia else "mass"),
    )
    bounds = {
        f"{each.limit} {side}": end
        for each in view.result.limits
        if each.term == term
        for side, end in (("least", each.min), ("most", each.max))
        if end is not None
    }
    drawn = [
        trends.trend_chart(
            f"{term} of {name}", masses, {term: term}, TERM_UNITS[term], bounds, baselines, units
        )
    ]
    if view.flown and (design := view.flown.design):
        reaches = {"Reach now": design.momentum, "With a wheel failed": design.momentum_one_failed}
        limits = {label: each.capacity for label, each in reaches.items() if each}
        figures_of = (
            {"storage": "Stored"} if design.storage else {"secular_momentum": "Secular per orbit"}
        )
        drawn.append(
            trends.trend_chart(
                f"Design momentum in {view.mode}",
                budgets,
                figures_of,
                "N m s",
                limits,
                baselines,
                units,
            )
        )
    show.charts(drawn)
    show.tables([records.log_table(view.log[len(view.log) - view.revision :][:MOST_REVISIONS])])


def compare() -> None:
    numbers = range(len(view.log), 0, -1)
    left, right = st.columns(2)
    old = left.selectbox("From revision", numbers, index=numbers.index(max(view.revision - 1, 1)))
    new = right.selectbox("To revision", numbers, index=numbers.index(view.revision))
    impact = view.recorded(lambda: db.diff(old, new), "diff", old, new)
    show.words(f"{records.change_counts(impact)}.")
    show.tables(records.impact_tables(impact, units, panels.MOST_CHANGES))


def one_part() -> None:
    if part := st.text_input("The part's id").strip():
        show.tables([records.history_table(part, db.history(part), units)])


def agreements() -> None:
    listed = [
        records.baselines_table(baselines),
        records.waivers_table(db.waivers(), units, view.analysis),
        mass.measurements_table(view.analysis, units),
        records.users_table(db.users()),
        records.sources_table(db.sources(view.revision)),
    ]
    show.tables(listed)
    if not view.access.may_write:
        return
    with st.form(f"baseline_{visit.acts()}"):
        left, right = st.columns([1, 3])
        label, words = (
            left.text_input("Baseline").strip(),
            right.text_input("Justification or remark"),
        )
        with st.container(horizontal=True):
            sets, signs = (
                st.form_submit_button(f"Fix it to revision {view.revision}"),
                st.form_submit_button("Sign it off"),
            )

    def record(db: Database) -> str:
        if sets:
            db.baseline(label, view.revision, justification=words)
        else:
            db.sign_off(label, words)
        return f"You have signed baseline {label}."

    if sets or signs:
        view.act(record)


def audit() -> None:
    st.subheader("Review package", anchor=False)
    # A baseline's package is judged at the baseline's own milestone.
    named: dict[str, int | str] = {f"baseline {name}": name for name in view.entry.baselines}
    named[f"revision {view.revision}"] = view.revision
    for label, rev in named.items():
        if st.button(markdown_text(f"Build it for {label}"), type="primary"):
            show.downloads(
                view.recorded(partial(package_files, db, rev, units), "package", rev, units)
            )
    st.subheader("Verification", anchor=False)
    digest = st.text_input(
        "A digest from an old review package, which must still be in the history (optional)"
    )
    recompute = st.checkbox("Also recompute every analysis")
    if st.button("Verify"):
        with st.spinner("Checking…"):
            show.words(*records.verification_lines(db.verify(digest or None, recompute=recompute)))


panes = {
    "Trends": over_time,
    "Compare": compare,
    "One part": one_part,
    "Baselines, waivers, measurements": agreements,
    "Package and verification": audit,
}
for tab, pane in zip(show.tabs(list(panes), "history_tab"), panes.values(), strict=True):
    with tab, show.refusals():
        if tab.open:
            pane()
