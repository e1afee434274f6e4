"""The budget of one configuration in one mode, its remedies, and the hand-over files."""

from functools import partial

import numpy as np
import streamlit as st
from report_kit import panels, show, visit

from mpcc.advice.balance import balance
from mpcc.advice.goals import GOALS
from mpcc.advice.mitigation import mitigate
from mpcc.api.flying import fly
from mpcc.api.frames import burn_travel
from mpcc.api.studies import mission_history, simulate, stored_momentum
from mpcc.dynamics.simulation import Run
from mpcc.editing.update import Table, Update
from mpcc.formats.export.bundle import EDITABLE_FORMATS, FORMATS
from mpcc.model.frozen import as_vector
from mpcc.present import advice, budget, charts, figures, places
from mpcc.present.flying import flight_charts, flight_files, flight_table, flight_warnings
from mpcc.present.manoeuvres import bias_table
from mpcc.present.simulation import simulation_files, simulation_table

TABS = {
    "budget": "Budget",
    "actuators": "Actuators",
    "cases": "Worst cases",
    "flight": "Flight",
    "remedies": "Remedies",
    "simulation": "Simulation",
}

show.follow_scope()
view = visit.current("Torque and momentum")
units, flown, name, mode = view.units, view.flown, view.configuration, view.mode or ""
scope = name, mode

with st.popover("Hand-over files", icon=":material/download:"), show.refusals():
    format = st.radio(
        "Format", [each for each in FORMATS if each not in EDITABLE_FORMATS], horizontal=True
    )
    show.downloads(
        view.derived(lambda: view.db.export_files(view.revision, format), "export", format)
    )
    st.caption("Each file states its frame, reference point, units, sign, revision and digest.")

show.tables(budget.summary_tables(view.analysis, units))
if flown is None or (design := flown.design) is None:
    st.info(
        "This configuration has no mode, or its parts have no positions, so there is no budget "
        "to show."
    )
    show.links([places.form("configurations", name) if flown is None else places.grid()])
    st.stop()

tab, place = visit.tabs("torque_tab", TABS)

if tab == "budget":
    with place:
        show.tables(
            [
                budget.by_source(f"Budget: {name} / {mode}", flown, units),
                *budget.dynamics_tables(f"{name} / {mode}", flown, units),
            ]
        )
        panels.orbit_curves(view)
        show.charts(
            charts.mission_charts(
                view.derived(lambda: mission_history(view.spacecraft, *scope), "mission", scope),
                units,
            )
        )

if tab == "actuators":
    with place:
        table = budget.actuator_table(design, units)
        show.tables([table])
        if not table.rows:
            show.words(table.note or "This mode has no actuators to judge.")
            show.links([places.form("wheels"), places.form("modes", mode)])
        if flown.bias and flown.bias.drift is not None:
            show.tables([bias_table(f"{name} / {mode}", flown.bias, units)])
        elif design.storage is not None:
            stored = view.derived(lambda: stored_momentum(view.spacecraft, *scope), "stored", scope)
            show.figure(figures.envelope_view(view.spacecraft.settings, flown, stored, units))
        for burn in design.burns:
            travel = partial(burn_travel, view.spacecraft, burn, view.analysis)
            show.charts([charts.burn_chart(burn, view.derived(travel, "burn", burn), units)])

if tab == "cases":
    with place:
        show.tables([budget.cases_table(design, units), budget.by_axis(design, units)])

if tab == "flight":
    with place, show.refusals():
        st.caption(
            "Steps through the whole mission, apart from the budget, to check it. A year in low "
            "orbit takes some seconds for each flight."
        )
        with st.form("flight"):
            draws = st.number_input("Draws of masses, pointing error and orbit", 0, 100, 0)
            flies = st.form_submit_button("Fly")
        if flies:
            with show.progress() as progress:
                result = fly(view.spacecraft, *scope, draws, progress=progress)
            st.session_state["flown"] = {(view.entry.digest, scope): result}
        if mission := st.session_state.get("flown", {}).get((view.entry.digest, scope)):
            show.tables([flight_table(mission, units)])
            for warning in flight_warnings(mission):
                show.words(warning)
            show.charts(flight_charts(mission, units))
            show.downloads(flight_files(mission))

if tab == "remedies":
    with place, show.refusals():
        if goals := st.multiselect("Add balance mass, for these goals", list(GOALS)):
            afresh = st.checkbox("Afresh: take earlier balance mass off first")
            asked = name, afresh, *goals
            found = view.derived(
                lambda: balance(view.spacecraft, goals, [name], afresh=afresh), "balance", asked
            )
            show.tables(advice.balance_tables(found, units))
            if len(found.parts) and view.access.may_write and view.revision == len(view.log):
                update = Update("balance", Table.exact(found.parts, "balance"))
                panels.submission(view, "balance", update, asked)
    with place, show.refusals():
        if st.toggle("Study altitude, attitude and redistribution (section 3.3)"):
            study = view.derived(lambda: mitigate(view.spacecraft, *scope), "study", scope)
            show.tables([advice.mitigation_table(study, units)])
            if view.access.may_write and view.revision == len(view.log):
                conclusion = st.text_input("Conclusion")
                if st.button("Record the study"):
                    view.act(lambda db: panels.recorded(db.record_study(study, conclusion)))

if tab == "simulation":
    with place, show.refusals():
        with st.form("simulation"):
            *axes, length = st.columns(4)
            offset = [
                column.number_input(f"Offset about {axis} [deg]", -180.0, 180.0, 0.0)
                for column, axis in zip(axes, "xyz", strict=True)
            ]
            orbits = length.number_input("Orbits", 0.01, 20.0, None, placeholder="Default")
            fired, slewed = (
                st.selectbox(label, list(names), None, placeholder="None") if names else None
                for label, names in (("Fire a burn", design.burns), ("Fly a slew", design.slews))
            )
            is_free = st.checkbox("Free, with no control")
            runs = st.form_submit_button("Simulate")
        if runs:
            run = Run(
                orbits=orbits,
                offset=as_vector(np.radians(offset)),
                wheels=False if is_free else None,
                burn=fired,
                slew=slewed,
            )
            history = view.derived(
                lambda: simulate(view.spacecraft, *scope, run), "simulation", scope, run
            )
            show.tables([simulation_table(history, units)])
            show.charts(charts.simulation_charts(history, units))
            show.downloads(simulation_files(history))
