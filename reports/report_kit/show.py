"""Putting tables, charts and messages on the page. Users' text never goes in unescaped."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import streamlit as st

from mpcc.errors import Refused
from mpcc.model.findings import Finding
from mpcc.model.progress import Progress
from mpcc.model.results import Analysis
from mpcc.model.spacecraft import Settings
from mpcc.present.charts import Chart
from mpcc.present.figures import line_figure
from mpcc.present.findings import tally
from mpcc.present.markup import html_cell, html_table, html_text, markdown_text, stylesheet
from mpcc.present.places import Place
from mpcc.present.remedies import remedies
from mpcc.present.table import Badge, Table
from mpcc.present.wording import Worded, fault_for_browser, for_browser

_PAGE = """
.stMainBlockContainer { padding: 2.6rem 2.5rem 3rem; max-width: 92rem; }
.stMainBlockContainer h1 { font-size: 1.7rem; padding: 0.4rem 0 0; }
.stMainBlockContainer h3 { font-size: 1.1rem; }
[data-testid="stMetricValue"] { font-size: 1.55rem; }
.mpcc .scroll { max-height: 42rem; }
.stMain p.step { margin: 0 0 1rem; font-size: 0.92rem; }
.stMain [data-testid="stPageLink-NavLink"] { border: 1px solid #B8C2CC; }
"""
MOST_FAULTS = 30
PAUSE = "700ms"  # in typing, after which a box is taken, so that a reload does not lose it
MOST_LINKS = 12
# The columns that hold mpcc's own sentences. Any other may hold a user's, and is left alone.
_SENTENCES = {"Finding", "Missing", "Remedy", "Assumed", "Why", ""}
_KEPT = ("revision", "configuration", "mode", "units")


def styles() -> None:
    st.html(f"<style>{stylesheet()}{_PAGE}</style>")


def html(markup: str) -> None:
    st.markdown(markup, unsafe_allow_html=True)


def links(places: Iterable[Place]) -> None:
    """Following one keeps the session. Its address holds the sidebar's choices, for a new tab."""
    if not (distinct := list(dict.fromkeys(places))[:MOST_LINKS]):
        return
    kept = {key: st.query_params[key] for key in _KEPT if key in st.query_params}
    with st.container(horizontal=True, gap="xsmall"):
        for place in distinct:
            st.page_link(
                f"views/{place.page}.py",
                label=markdown_text(place.label),
                icon=":material/arrow_forward:",
                query_params={**kept, **dict(place.query)},
            )


def viewed_settings() -> Settings:
    view = st.session_state.get("visit")
    if not (view and view.revision):
        return Settings()
    found: Settings = view.derived(lambda: view.db.settings(view.revision), "settings")
    return found


def remedy_links(findings: Iterable[Finding]) -> None:
    if unsettled := [each for each in findings if each.needs_attention]:
        settings = viewed_settings()
        links(place for each in unsettled for place in remedies(each, settings))


def follow_scope() -> None:
    """Turns the sidebar to the configuration and mode that a link was made for."""
    turned = [name for name in ("configuration", "mode") if f"to_{name}" in st.query_params]
    for name in turned:
        st.query_params[name] = st.query_params.pop(f"to_{name}")
        st.session_state.pop(name, None)  # the sidebar then takes it from the address
    if turned:
        st.rerun()


def tabs(labels: Sequence[str], key: str) -> Sequence[Any]:
    """For a page that draws all its tabs. A link opens one by the first words of its label."""
    if tab := st.query_params.pop("tab", "").casefold():
        fitting = (label for label in labels if label.casefold().startswith(tab))
        st.session_state[key] = next(fitting, labels[0])
    return st.tabs(labels, key=key, on_change="rerun")


def _links_of(worded: Iterable[Worded]) -> None:
    links(place for each in worded for place in each.places)


def words(*lines: str) -> None:
    """mpcc's own sentences."""
    worded = [for_browser(str(line)) for line in lines]
    html(f"<p>{'<br>'.join(html_text(each.text) for each in worded)}</p>")
    _links_of(worded)


def finding(found: Finding) -> None:
    html(f"<p>{html_text(for_browser(found.message).text)}</p>")
    remedy_links([found])


def cautions(notes: Iterable[str]) -> None:
    for worded in (for_browser(str(note)) for note in notes):
        st.warning(markdown_text(worded.text), icon=":material/warning:")
        links(worded.places)


def caption(text: str) -> None:
    st.caption(markdown_text(text))


def _table(table: Table) -> None:
    said: list[Worded] = []

    def reworded(text: str) -> str:
        said.append(for_browser(text))
        return said[-1].text

    rows = [
        [
            reworded(cell) if name in _SENTENCES and isinstance(cell, str) else cell
            for name, cell in zip(table.columns, row, strict=True)
        ]
        for row in table.rows
    ]
    html(
        html_table(
            replace(table, title=reworded(table.title), rows=rows, note=reworded(table.note))
        )
    )
    if table.findings or "Finding" in table.columns:
        remedy_links(table.findings)
    else:
        _links_of(said)


def tables(shown: Iterable[Table]) -> None:
    for table in shown:
        if table.rows:
            _table(table)


def figure(drawn: Any) -> None:
    st.plotly_chart(drawn, theme=None, config={"displaylogo": False})


def charts(shown: Iterable[Chart]) -> None:
    drawn = list(shown)
    columns = st.columns(3 if len(drawn) == 3 else 2)
    for index, chart in enumerate(drawn):
        with columns[index % len(columns)]:
            figure(line_figure(chart))


def verdict(analysis: Analysis) -> None:
    html(f'<p class="verdict">{html_cell(Badge(analysis.verdict))} {tally(analysis)}</p>')


def downloads(files: dict[str, bytes]) -> None:
    with st.container(horizontal=True):
        for name, data in files.items():
            st.download_button(
                markdown_text(name), data, name, on_click="ignore", icon=":material/download:"
            )


@contextmanager
def progress() -> Iterator[Progress]:
    bar = st.progress(0.0)

    def report(done: int, total: int, what: str) -> None:
        bar.progress(min(done / max(total, 1), 1.0), markdown_text(what))

    try:
        yield report
    finally:
        bar.empty()


@contextmanager
def refusals() -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        worded = [fault_for_browser(fault) for fault in refusal.faults[:MOST_FAULTS]]
        lines = [markdown_text(each.text) for each in worded]
        more = [f"There are {len(refusal.faults) - len(lines)} more."]
        st.error(
            "\n\n".join(lines + more * (len(refusal.faults) > len(lines))), icon=":material/block:"
        )
        _links_of(worded)
