"""The verdict, what fails and why, and what has changed since the last baseline."""

from functools import partial

import streamlit as st
from report_kit import panels, show, visit

from mpcc.criteria.catalogue import RULES
from mpcc.model.findings import Finding
from mpcc.present import advice, budget, evidence, findings, mass, records
from mpcc.present.contents import previous_baseline
from mpcc.present.markup import html_text, markdown_text
from mpcc.present.reconciling import standing_tables
from mpcc.present.remedies import closing
from mpcc.present.table import Badge
from mpcc.present.wording import for_browser

COLOURS = {"fail": "red", "open": "violet", "warn": "orange", "waived": "gray"}

view = visit.current("Status")
analysis, units, settings = view.analysis, view.units, show.viewed_settings()
show.verdict(analysis)

proposals = [
    each for each in view.recorded(view.db.proposals, "proposals") if each.status == "open"
]
heaviest = analysis.heaviest
headlines = {
    "Predicted dry mass": units.with_unit(heaviest.dry_mass, "kg"),
    "Mass margin": units.with_unit(heaviest.margin, "kg"),
    "Pending mass, now": units.with_unit(
        sum(each.mass_change or 0.0 for each in proposals), "kg", 3, signed=True
    ),
    "Mission propellant": units.with_unit(analysis.mission_propellant, "kg", 3),
}
if heaviest.unexplained:
    headlines["Unexplained mass"] = units.with_unit(heaviest.unexplained, "kg", 3, signed=True)
for column, (label, figure) in zip(st.columns(len(headlines)), headlines.items(), strict=True):
    column.metric(label, figure.text, border=True)


def details(finding: Finding, index: int) -> None:
    rule = RULES[finding.rule]
    show.finding(finding)
    defaults = for_browser(findings.DEFAULTS_NOTE).text * ("†" in rule.asks)
    show.caption(f"Clause {rule.clause}. {rule.asks} {defaults}")
    with show.refusals():
        if st.toggle("Show what drives it", key=f"drivers_{index}"):
            found = view.recorded(
                lambda: view.db.explain(finding, view.revision, top=6),
                "explain",
                view.revision,
                finding.key,
            )
            show.words(advice.onset(found) or "It has not been in trouble.")
            show.tables(advice.explanation_tables(found, units))
    if finding.needs_attention and view.access.may_write and view.revision == len(view.log):
        with st.popover("Waive"):
            rationale = st.text_input("Rationale", key=f"rationale_{index}")
            if st.button("Accept it at this value", key=f"waive_{index}"):
                scope = {
                    "configuration": finding.configuration,
                    "mode": finding.mode,
                    "item": finding.item,
                }
                view.act(
                    lambda db: (
                        "Granted waiver "
                        f"{db.waive(finding.rule, rationale, **scope, exactly=True).waiver}."
                    )
                )


baselines = view.recorded(view.db.baselines, "baselines")
for baseline in baselines:
    if baseline.revision == view.revision and baseline.judged_at != analysis.milestone:
        own = view.recorded(partial(view.db.show, baseline.name), "baseline", baseline.name)
        title = f"As baseline {baseline.name}, judged at {own.milestone}: {Badge(own.verdict)}"
        with st.expander(markdown_text(title)):
            show.tables(
                [findings.findings_table((f for f in own.findings if f.status != "pass"), units)]
            )

if steps := evidence.steps(analysis):
    st.subheader("What to add next", anchor=False)
for step in steps[: evidence.MOST_STEPS]:
    with st.container(border=True, gap="xsmall"):
        missing, remedy = (html_text(for_browser(e).text) for e in (step.missing, step.remedy))
        waits = f"<br><small>For {html_text(step.rules)}.</small>"
        show.html(f'<p class="step"><b>{missing}</b> {remedy}{waits}</p>')
        show.links(place for gap, f in step.waiting for place in closing(gap, f, settings))
if len(steps) > evidence.MOST_STEPS:
    st.caption(f"{len(steps) - evidence.MOST_STEPS} more follow from the findings.")

st.subheader("Findings", anchor=False)
unsettled = findings.worst_first(each for each in analysis.findings if each.status != "pass")
if not unsettled:
    st.write("Every rule that applies passes.")
with st.container(gap="xsmall"):
    for index, finding in enumerate(unsettled):
        figures = f"{units.with_unit(finding.value, finding.unit)}" * (finding.value is not None)
        figures += f" against {units.with_unit(finding.limit, finding.unit)}" * (
            finding.limit is not None
        )
        about = markdown_text(" · ".join(filter(None, (finding.scope, figures))))
        label = (
            f":{COLOURS[finding.status]}-badge[{Badge(finding.status)}] &ensp; "
            f"**{finding.rule}** &ensp; {about}"
        )
        with st.expander(label, expanded=index == 0 and finding.status == "fail"):
            details(finding, index)

show.tables([mass.sequenced(analysis, units), budget.budget_summary(analysis, units)])
panels.orbit_curves(view)
show.tables([findings.compliance_matrix(analysis)])
with st.expander("Every finding, with those that pass"):
    show.tables([findings.findings_table(analysis.findings, units)])
with st.expander("What each pass rests on, and the rules that did not apply"):
    show.tables([evidence.passes_table(analysis), evidence.not_applied_table(analysis)])
dropped = view.recorded(lambda: view.db.dropped(view.revision), "dropped", view.revision)
show.tables(
    [evidence.overrides_table(settings.policy, units), evidence.dropped_table(dropped, units)]
)

standing, *differing = view.recorded(
    lambda: standing_tables(view.db, view.revision, units, 100), "cad", view.revision, units
)
show.tables([standing])
if differing:
    with st.expander("What differed from the model"):
        show.tables(differing)

if since := previous_baseline(baselines, view.revision):
    st.subheader(
        markdown_text(f"Since baseline {since.name} (revision {since.revision})"), anchor=False
    )
    span = since.revision, view.revision
    impact = view.recorded(lambda: view.db.diff(*span), "diff", *span)
    show.tables(records.impact_tables(impact, units, 25))
