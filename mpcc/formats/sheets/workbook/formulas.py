"""Formulas as trees, and which of them add up other rows."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from mpcc.formats.sheets.grid import Cell, Span, column_number
from mpcc.formats.sheets.workbook.page import LAST, Formula, Page, area, cells_where

_MOST_PRODUCTS = 200  # formulas of a column that are looked into
_CELL = r"\$?[A-Z]{1,3}\$?[0-9]+"
_TOKEN = re.compile(
    rf"""\s*(?:
      (?:(?P<sheet>'(?:[^']|'')+'|[\w.]+)!)?
      (?P<area>{_CELL}(?::{_CELL})?|\$?[A-Z]{{1,3}}:\$?[A-Z]{{1,3}}|\$?[0-9]+:\$?[0-9]+)(?![\w(.])
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[+-]?[0-9]+)?)
    | (?P<other>"(?:[^"]|"")*"|[A-Z_][\w.]*\(?|<>|[<>]=|\S))""",
    re.VERBOSE | re.IGNORECASE,
)
_BINDING = {"^": 5, "*": 4, "/": 4, "+": 3, "-": 3, "&": 2}
_BINDING |= dict.fromkeys(("=", "<>", "<", "<=", ">", ">="), 1)


class Unworkable(Exception):
    """The formula is beyond what mpcc works out."""


class Reference(NamedTuple):
    """Each of `edges` counts from the formula's own cell where `moves` says so, as in R1C1."""

    sheet: str
    edges: tuple[int, ...]  # top, left, bottom, right
    moves: tuple[bool, ...]

    def seen_from(self, cell: Cell) -> Span:
        (top, left, bottom, right), moves = self.edges, self.moves
        top, bottom = top + cell[0] * moves[0], bottom + cell[0] * moves[2]
        left, right = left + cell[1] * moves[1], right + cell[1] * moves[3]
        if min(top, left, bottom, right) < 0:
            raise Unworkable
        return Span(min(top, bottom), min(left, right), max(top, bottom), max(left, right))


class Call(NamedTuple):
    name: str  # of a function, or an operator
    arguments: tuple["Node", ...]


Node = float | str | Reference | Call
_Token = float | str | Reference


@lru_cache(maxsize=1024)
def parsed(formula: Formula) -> Node:
    """References are made relative first, so a formula that was filled down is parsed once."""
    tokens: list[_Token] = []
    for sheet, cells, number, other in _TOKEN.findall(formula.text.removeprefix("=")):
        if cells:
            tokens.append(_reference(sheet, cells, formula.origin))
        else:
            tokens.append(float(number) if number else other if other[0] == '"' else other.upper())
    return _tree(tuple(tokens))


def _reference(sheet: str, cells: str, origin: Cell) -> Reference:
    first, _, last = cells.partition(":")
    edges: list[int] = []
    moves: list[bool] = []
    for end, is_last in ((first, False), (last or first, True)):
        start = end.rstrip("0123456789")
        column, column_moves = _column(start, is_last)
        row = int(end[len(start) :] or 1 + LAST * is_last) - 1
        row_moves = start != end and not start.endswith("$")
        edges += row - origin[0] * row_moves, column - origin[1] * column_moves
        moves += row_moves, column_moves
    name = sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet
    return Reference(name, tuple(edges), tuple(moves))


@lru_cache(maxsize=1024)
def _column(start: str, is_last: bool) -> tuple[int, bool]:
    letters = start.strip("$")
    return column_number(letters) if letters else LAST * is_last, start[:1].isalpha()


@lru_cache(maxsize=1024)
def _tree(tokens: tuple[_Token, ...]) -> Node:
    ahead: list[_Token] = ["", "", *reversed(tokens)]

    def took(symbol: str) -> bool:
        return ahead[-1] == symbol and ahead.pop() == symbol

    def operand() -> Node:
        token = ahead.pop()
        if not isinstance(token, str):
            return token
        if token in ("+", "-"):  # binds tighter than a power: -2^2 is 4
            return operand() if token == "+" else Call("*", (-1.0, operand()))
        if len(token) > 1 and token[0] == '"':
            return token[1:-1].replace('""', '"')
        if token in ("TRUE", "FALSE"):
            return Call(token, ())
        if not token.endswith("("):
            raise Unworkable
        arguments = [] if ahead[-1] == ")" else [expression(0)]
        while took(","):
            arguments.append(expression(0))
        if not took(")") or (token == "(" and len(arguments) != 1):
            raise Unworkable
        return arguments[0] if token == "(" else Call(token[:-1], tuple(arguments))

    def expression(binding: int) -> Node:
        node = operand()
        while took("%"):
            node = Call("/", (node, 100.0))
        while isinstance(sign := ahead[-1], str) and _BINDING.get(sign, 0) > binding:
            ahead.pop()
            is_chain = sign == "+" and isinstance(node, Call) and node.name == "+"
            earlier = node.arguments if isinstance(node, Call) and is_chain else (node,)
            node = Call(sign, (*earlier, expression(_BINDING[sign])))
        return node

    try:
        node = expression(0)
    except RecursionError:
        raise Unworkable from None
    if len(ahead) != 2:
        raise Unworkable
    return node


def is_same_along_rows(formula: Formula) -> bool:
    """Whether all its columns are fixed, as in $A2="out"."""
    ranges = [cells for _, cells, _, _ in _TOKEN.findall(formula.text) if cells]
    return not any(end[0].isalpha() for cells in ranges for end in cells.split(":"))


def sums(page: Page, column: int) -> dict[int, Sequence[int]]:
    """The rows that each formula in the column adds up, where that is all that it does."""
    found: dict[int, Sequence[int]] = {}
    for cell, node in _parsed_in(page, column, "+", "SU"):
        with suppress(Unworkable, RecursionError):
            if rows := _rows_added(page, cell, node):
                found[cell[0]] = rows
    return found


def _parsed_in(page: Page, column: int, *signs: str) -> Iterator[tuple[Cell, Node]]:
    for cell in cells_where(page.formulas[:, column : column + 1].astype(bool), left=column):
        if (formula := page.formula(cell)) and any(s in formula.text.upper() for s in signs):
            with suppress(Unworkable):
                yield cell, parsed(formula)


def _operands(node: Node, operator: str | None = None) -> Iterator[Node]:
    """All of them, or those that one operator joins."""
    if isinstance(node, Call) and operator in (None, node.name):
        for each in node.arguments:
            yield from _operands(each, operator)
    else:
        yield node


def derived(page: Page, column: int) -> list[int]:
    def is_down_the_column(node: Node, cell: Cell) -> bool:
        if not isinstance(node, Reference) or node.sheet.casefold() not in (
            "",
            page.name.casefold(),
        ):
            return False
        top, left, bottom, right = node.seen_from(cell)
        return top < bottom and left == right == column

    found = []
    for cell, node in _parsed_in(page, column, ":"):
        with suppress(Unworkable, RecursionError):
            found += [cell[0]] * any(is_down_the_column(each, cell) for each in _operands(node))
    return found


def factors(page: Page, column: int) -> dict[int, Sequence[float]]:
    """Numbers, and the values of cells in the formula's own row."""
    found: dict[int, Sequence[float]] = {}
    for cell, node in islice(_parsed_in(page, column, "*"), _MOST_PRODUCTS):
        with suppress(Unworkable, RecursionError, IndexError):
            terms = list(_operands(node, "*"))
            spans = [t.seen_from(cell) for t in terms if isinstance(t, Reference) and not t.sheet]
            own = [
                float(page.numbers[span[:2]])
                for span in spans
                if span.top == span.bottom == cell[0]
            ]
            found[cell[0]] = own + [each for each in terms if isinstance(each, float)]
    return found


def _rows_added(page: Page, cell: Cell, node: Node) -> Sequence[int]:
    while isinstance(node, Call) and node.name.startswith("ROUND") and node.arguments:
        node = node.arguments[0]
    if isinstance(node, Reference):
        return ()
    ranges = []
    for term in _terms(node):
        span = term.seen_from(cell)
        if term.sheet.casefold() not in ("", page.name.casefold()):
            return ()
        # A range such as C:C crosses the formula's own row, harmlessly if that adds nothing.
        if span.top <= cell[0] <= span.bottom:
            own = page.numbers[area(span._replace(top=cell[0], bottom=cell[0]))]
            if span.top == span.bottom or np.isfinite(own).sum() > (
                span.left <= cell[1] <= span.right
            ):
                return ()
        ranges.append(range(span.top, min(span.bottom + 1, len(page.numbers))))
    if len(ranges) == 1 and cell[0] not in ranges[0]:
        return ranges[0]
    return sorted(set().union(*ranges) - {cell[0]})


def _terms(node: Node) -> list[Reference]:
    match node:
        case Reference():
            return [node]
        case Call("+" | "SUM", added) | Call("SUBTOTAL", (9.0 | 109.0, *added)):
            return [term for each in added for term in _terms(each)]
        case Call("ROUND" | "ROUNDUP" | "ROUNDDOWN" | "SUMIFS", (summed, *_)):
            return _terms(summed)
        case Call("SUMIF", (_, _, summed) | (summed, _)):
            return _terms(summed)
        case Call("SUMPRODUCT", ranges):
            return list({t[0:1] + t.edges[::2]: t for f in ranges for t in _factors(f)}.values())
    raise Unworkable


def _factors(node: Node) -> list[Reference]:
    """The ranges that a SUMPRODUCT multiplies. A test only chooses among their rows."""
    match node:
        case Reference(_, (top, _, bottom, _), moves) if (top, moves[0]) != (bottom, moves[2]):
            return [node]
        case Call("*", (-1.0, Call("*", (-1.0, inner)))):
            return _factors(inner)
        case Call("*", multiplied):
            return [term for each in multiplied for term in _factors(each)]
        case Call("+", (1.0, inner) | (inner, 1.0)):  # mass × (1 + growth)
            return _factors(inner)
        case Call(name, _) if _BINDING.get(name) == 1:
            return []
    raise Unworkable
