"""Tables as HTML, and text that stays text in HTML and Markdown."""

import re
from html import escape

from mpcc.present.table import Badge, Cell, Table
from mpcc.resources import shipped_folder


def html_text(text: str) -> str:
    """On one line and with no colon, since Streamlit reads Markdown in whatever it is given."""
    return escape(text).replace("\n", "<br>").replace(":", "&#58;")


def markdown_text(text: str) -> str:
    """For labels that take no HTML. The word joiner keeps addresses from becoming links."""
    return re.sub(
        r"([!-/:-@\[-`{-~])",
        r"\\\1",
        re.sub(r"(?i)(www|https?|\w(?=@)|:(?=\w))", "\\1\u2060", " ".join(text.split())),
    )


def html_cell(cell: Cell) -> str:
    if isinstance(cell, Badge):
        return f'<span class="badge {cell.status}">{cell}</span>'
    return html_text(str(cell))


def html_heading(name: str) -> str:
    """A unit may move to the next line, but only whole."""
    return re.sub(r"\[[^][]*\]$", r'<span class="unit">\g<0></span>', html_text(name))


def html_table(table: Table, *, titled: bool = True) -> str:
    kinds = [
        "number"
        if table.is_numeric(index)
        else "prose"
        if any(len(str(row[index])) > 32 for row in table.rows)
        else "word"
        for index in range(len(table.columns))
    ]
    head = "".join(
        f'<th class="{k}">{html_heading(name)}</th>'
        for name, k in zip(table.columns, kinds, strict=True)
    )
    body = "".join(
        "<tr>"
        + "".join(f'<td class="{k}">{html_cell(c)}</td>' for c, k in zip(row, kinds, strict=True))
        + "</tr>"
        for row in table.rows
    )
    title = f'<div class="table-title">{html_text(table.title)}</div>' * titled
    grid = (
        "<div "
        f'class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    )
    note = table.note if table.rows else "None."
    return (
        f'<div class="mpcc">{title}{grid * bool(table.rows)}<div '
        f'class="note">{html_text(note)}</div></div>'
    )


def stylesheet() -> str:
    return (shipped_folder("reports") / "templates" / "tables.css").read_text(encoding="utf-8")
