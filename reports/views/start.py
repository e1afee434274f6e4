"""From a parts list to a verdict on torque and momentum, a step at a time."""

from functools import partial

import streamlit as st
from report_kit import kept, show, visit
from report_kit.drafting import Drafting
from report_kit.forms import Form
from report_kit.meanwhile import when_done
from report_kit.uploading import upload

from mpcc.examples.kinds import KINDS, of_kind, untouched
from mpcc.model.results import Analysis
from mpcc.present.evidence import next_steps
from mpcc.present.guide import STEPS, first_mode, rows_of, verdict_tables

ORDER = ("parts", "kind", *STEPS, "record")

view = visit.current("Guided start")
if not view.access.may_write:
    st.info("This report is read-only." + " Nothing is recorded yet." * (not view.revision))
    st.stop()


def go(step: str) -> None:
    st.query_params["step"] = step


def trail(step: str, reachable: tuple[str, ...]) -> None:
    for number, name in enumerate(ORDER, 1):
        st.button(
            f"{number}\\. {name.capitalize()}",
            f"step {name}",
            on_click=go,
            args=[name],
            type="primary" if name == step else "secondary",
            disabled=name not in reachable,
        )


if not view.revision:
    st.caption("Nothing is recorded yet.")
    with st.container(horizontal=True, gap="xsmall"):
        trail("parts", ("parts",))
    st.write(
        "Upload your parts list as you keep it: a column of names and one of masses is enough. "
        "Check how it is read, and commit it. The orbit and the actuators come next."
    )
    upload(view, "First parts list")
    st.stop()

drafting = Drafting(view)
form = Form(drafting)
mode, has_flown = first_mode(form.outline), bool(drafting.base.settings.flights())


def kinds() -> None:
    st.write("Which is nearest? Its values count as assumed until you edit or confirm them.")
    for kind, (title, about) in KINDS.items():
        left, right = st.columns([2, 3], vertical_alignment="center")
        is_chosen = kind == drafting.draft.kind
        if left.button(title, type="primary" if is_chosen else "secondary", width="stretch"):
            drafting.change(partial(of_kind, spacecraft=drafting.base, kind=kind))
            go("orbit")
            st.rerun()
        right.caption(about)
    with st.container(border=True):
        form.row(("name",))
        form.row(("milestone",))


def fields(step: str, mode: str) -> None:
    rows = rows_of(step, form.outline, untouched(drafting.draft, drafting.base), mode)
    for row in rows:
        form.row(*row.paths, name=row.name)
    if not rows:
        st.info("It has no actuators.")
    paths, following = [path for row in rows for path in row.paths], ORDER[ORDER.index(step) + 1]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Next", f"after {step}", on_click=go, args=[following], type="primary")
        if form.assumed(paths) and st.button(f"Confirm the {step}, and go on"):
            form.confirm(paths)
            go(following)
            st.rerun()
        section = (*paths, ("wheels",))[0]
        place = dict(zip(("section", "item"), section, strict=False))
        st.page_link("views/settings.py", label="More in Settings", query_params=place)


def draw(analysis: Analysis) -> None:
    show.verdict(analysis)
    show.tables(verdict_tables(analysis, view.units))
    if (waiting := next_steps(analysis)).rows:
        with st.expander("What the open findings wait for"):
            show.tables([waiting])


def verdict() -> None:
    if drafting.faults:
        st.info("The verdict returns once these are mended.")
        for path, texts in drafting.faults.items():
            show.words(f"{' › '.join(path)}: {' '.join(texts)}")
    elif drafting.draft.is_changed:
        update = drafting.update()
        when_done(
            (view.state, repr(drafting.draft)),
            lambda: view.db.preview(update).analysis,
            draw,
        )
    else:
        draw(view.analysis)


def way_on() -> None:
    if drafting.draft.is_changed:
        st.write("It can be recorded once it has no fault.")
        return
    st.write("It is set up. Its findings say what would make the verdict firmer.")
    for page, label in (("status", "Status"), ("torque", "Torque and momentum")):
        st.page_link(f"views/{page}.py", label=label, icon=":material/arrow_forward:")


reachable = ("kind",) * (not has_flown) + (*STEPS, "record") * (mode is not None)
step = visit.addressed("step", (("orbit",) if mode else ()) + (reachable or ("kind",)))
with st.container(horizontal=True, gap="xsmall"):
    trail(step, reachable)
    if drafting.exists:
        kept.discard_button(drafting.store, "the draft")
with st.container():
    drafting.offer_to_carry()
if step == "kind":
    kinds()
elif step == "record" and drafting.draft.is_changed and not drafting.faults:
    drafting.submission(
        "Set up the orbit, pointing, size and actuators" * bool(drafting.draft.kind)
    )
else:
    left, right = st.columns([4, 3], gap="medium")
    with left, show.refusals():
        if step in STEPS and mode:
            fields(step, mode)
        else:
            way_on()
    with right, show.refusals():
        verdict()
