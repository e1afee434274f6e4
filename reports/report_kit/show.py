"""Putting tables, charts and messages on the page. Users' text never goes in unescaped."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import streamlit as st

from mpcc.errors import Refused
from mpcc.model.progress import Progress
from mpcc.model.results import Analysis
from mpcc.present.charts import Chart
from mpcc.present.figures import line_figure
from mpcc.present.findings import tally
from mpcc.present.markup import (
    html_cell,
    html_table,
    html_text,
    markdown_text,
    stylesheet,
    without_flags,
)
from mpcc.present.table import Badge, Table

_PAGE = """
.stMainBlockContainer { padding: 2.6rem 2.5rem 3rem; max-width: 92rem; }
.stMainBlockContainer h1 { font-size: 1.7rem; padding: 0.4rem 0 0; }
.stMainBlockContainer h3 { font-size: 1.1rem; }
[data-testid="stMetricValue"] { font-size: 1.55rem; }
.mpcc .scroll { max-height: 42rem; }
"""
MOST_FAULTS = 30


def styles() -> None:
    st.html(f"<style>{stylesheet()}{_PAGE}</style>")


def html(markup: str) -> None:
    st.markdown(markup, unsafe_allow_html=True)


def words(*lines: str) -> None:
    html(f"<p>{'<br>'.join(html_text(without_flags(line)) for line in lines)}</p>")


def cautions(notes: Iterable[str]) -> None:
    for note in notes:
        st.warning(markdown_text(note), icon=":material/warning:")


def caption(text: str) -> None:
    st.caption(markdown_text(text))


def tables(shown: Iterable[Table]) -> None:
    for table in shown:
        if table.rows and table.columns[-1] == "Finding":
            table = replace(
                table, rows=[[*row[:-1], without_flags(str(row[-1]))] for row in table.rows]
            )
        if table.rows:
            html(html_table(table))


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
        faults = [markdown_text(without_flags(str(fault))) for fault in refusal.faults]
        more = [f"There are {len(faults) - MOST_FAULTS} more."] * (len(faults) > MOST_FAULTS)
        st.error("\n\n".join([*faults[:MOST_FAULTS], *more]), icon=":material/block:")
