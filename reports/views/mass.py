"""The parts tree, each configuration's tensor, and where the mass is."""

import math

import pandas as pd
import streamlit as st
from report_kit import show, visit

from mpcc.advice.pressure import centres_of_pressure
from mpcc.api.frames import travel
from mpcc.api.studies import measure_next
from mpcc.mass.travel import spans
from mpcc.model.assurance import TERMS
from mpcc.present import advice, figures, mass, places
from mpcc.present.breakdown import breakdown, breakdown_table, subsystem_depth
from mpcc.present.charts import travel_charts
from mpcc.present.surfaces import direction_name, drawn_surfaces, pressure_table

MOST_ROWS = 400
TABS = {
    "breakdown": "Breakdown",
    "tensors": "Tensors",
    "layout": "3-D view",
    "travel": "Fill and travel",
    "measure": "What to measure",
}

show.follow_scope()
view = visit.current("Mass properties")
analysis, units, name = view.analysis, view.units, view.configuration


def rows_of(configuration: str) -> pd.DataFrame:
    return view.derived(
        lambda: breakdown(view.spacecraft, configuration), "breakdown", configuration
    )


def three_d() -> None:
    drawn = view.derived(lambda: drawn_surfaces(view.spacecraft, name), "surfaces", name)
    aspects = view.derived(
        lambda: centres_of_pressure(view.spacecraft, name) if drawn else (), "aspects", name
    )
    sides = {direction_name(each.direction): each for each in aspects}
    worst = max(sides, key=lambda side: math.hypot(*sides[side].air.torque or ()), default=None)
    side = worst and st.segmented_control("Flow from", list(sides), default=worst, required=True)
    aspect = sides[side] if side else None
    show.figure(figures.layout_view(name, rows_of(name), view.result, units, drawn, aspect))
    show.caption(
        f"The {figures.MOST_SHOWN} heaviest parts at most, sized by mass. The thick lines are "
        "the principal axes, and each thin one a force's line of action. The ellipsoid is the "
        "uniform solid with the same tensor."
    )
    show.tables([pressure_table(name, aspects, units)] if aspects else [])


show.tables([mass.mass_status("Mass status", "Configuration", analysis.configurations, units)])
tab, place = visit.tabs("mass_tab", TABS)

if tab == "breakdown":
    rows = rows_of(name)
    left, right = place.columns([3, 1])
    wanted = left.text_input("Search by id or name")
    deepest = int(rows["depth"].max()) + 1
    levels = right.number_input("Levels", 1, deepest, min(subsystem_depth(rows) + 2, deepest))
    matching = rows["depth"] < levels
    if wanted:
        matching = (rows["id"] + " " + rows["name"]).str.contains(wanted, case=False, regex=False)
    with place:
        show.tables([breakdown_table(f"Breakdown: {name}", rows[matching], units, MOST_ROWS)])
        if not matching.any():
            st.info("No part has that in its id or name.")
        show.figure(figures.treemap(rows, units))

if tab == "tensors":
    with place:
        show.tables(
            mass.tensor_table(each, result, units)
            for each, result in analysis.configurations.items()
        )
        show.tables([mass.principal_table(analysis, units), mass.limits_table(analysis, units)])

if tab == "layout" and view.result.inertia:
    with place, show.refusals():
        three_d()

if tab in ("tensors", "layout") and not view.result.inertia:
    st.info("No part has all of x, y and z yet, so there is no tensor.")
    show.links([places.grid()])

if tab == "travel":
    with place:
        if item := st.selectbox("Tank or joint", list(spans(view.spacecraft.settings))):
            curve = view.derived(lambda: travel(view.spacecraft, item, name), "travel", item, name)
            show.charts(travel_charts(item, curve, units))
        else:
            st.info("This spacecraft has no tank or joint.")
            show.links([places.form("tanks"), places.form("frames")])

if tab == "measure":
    with place, show.refusals():
        term = st.selectbox(
            "Quantity", [*TERMS, *(["peak-torque", "momentum"] if view.mode else [])]
        )
        plan = view.derived(
            lambda: measure_next(
                view.spacecraft, term, configuration=name, mode=view.mode, analysis=analysis
            ),
            "plan",
            term,
            name,
            view.mode,
        )
        show.tables([advice.plan_table(plan, units)])
show.tables([mass.measurements_table(analysis, units)])
