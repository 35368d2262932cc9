"""Nested brackets as JSON, Python, NumPy, Sage and Mathematica print them."""

import itertools
import re
from dataclasses import dataclass, field

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import MOST_AXES
from mpicpd.errors import InputError
from mpicpd.formats.elements import Elements
from mpicpd.formats.lines import Line

_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_TOKEN = re.compile(r"[\[\]{}(),;]|[^\s\[\]{}(),;]+")
_DECORATION = re.compile(
    r"^\s*(Out\[\d+\][=:]|[A-Za-z_]\w{0,40}\s*=(?=\s*([\[{(]|[A-Za-z.]+\()))"
    r"|,?\s?\b(dtype|order)=[\w.^']+|,?\s?\bshape=\([0-9, ]*\)"
)
_CALL = re.compile(r"[A-Za-z][\w.]*")


@dataclass
class _List:
    line: int
    closer: str = ""
    call: bool = False
    items: "list[_List | int]" = field(default_factory=list)
    commas: set[int] = field(default_factory=set)  # how many items come before each


def _parse(lines: list[Line], elements: Elements) -> _List:
    stack = [_List(lines[0].number)]
    for line in lines:
        tokens, place, call = _TOKEN.findall(_DECORATION.sub("", line.text)), line.place, False
        for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
            top = stack[-1]
            if token in _CLOSERS:
                stack.append(_List(line.number, _CLOSERS[token], call))
                if sum(not each.call for each in stack) > MOST_AXES + 3 or len(stack) > 64:
                    raise InputError(f"{place}: brackets nest deeper than {MOST_AXES} axes")
            elif token in "]})":
                if token != top.closer:
                    raise InputError(f"{place}: '{token}' closes nothing that is open")
                stack.pop()
                stack[-1].items += top.items if top.call else [top]
            elif token in ",;":
                if top.closer and not top.call and len(top.items) in top.commas | {0}:
                    raise InputError(f"{place}: an entry is missing before a comma")
                if token == ";" and top.closer:
                    raise InputError(f"{place}: give each row its own brackets, in place of ';'")
                top.commas.add(len(top.items))
            elif token == "...":
                raise InputError(f"{place}: '...' stands for lost entries; use numpy.save instead")
            call = following == "(" and _CALL.fullmatch(token) is not None
            if not call and token not in "[]{}(),;":
                top.items.append(elements.word(token.strip("\"'"), place))
    if len(stack) > 1:
        raise InputError(f"line {stack[-1].line}: a bracket is never closed")
    return stack[0]


def _rows(node: _List) -> list[_List]:
    """The items, if they are all rows with no commas inside, as Sage prints a matrix."""
    rows = [
        item
        for item in node.items
        if isinstance(item, _List) and not item.commas and isinstance([*item.items, item][0], int)
    ]
    return rows if len(rows) == len(node.items) else []


def _regroup_sage(node: _List, empty: set[int]) -> None:
    """Sage gives a matrix no brackets of its own, and prints a list of them side by side."""
    rows = _rows(node)
    if len(rows) < 2 or (node.closer and len(node.commas - {len(rows)}) in (0, len(rows) - 1)):
        return
    lines = [list(group) for _, group in itertools.groupby(rows, lambda row: row.line)]
    stacked = bool(node.commas) and len(lines[0]) == 1
    matrices: list[list[_List]] = [[]]
    if stacked:
        for count, row in enumerate(rows, 1):
            matrices[-1].append(row)
            matrices += [[]] if count in node.commas and count < len(rows) else []
    else:
        matrices.clear()
        for line in lines:
            if not matrices or line[0].line - 1 in empty:
                matrices += [[] for _ in line]
                beside = len(line)
            if len(line) != beside:
                raise InputError(f"line {line[0].line}: matrices side by side differ in height")
            for matrix, row in zip(matrices[-beside:], line, strict=True):
                matrix.append(row)
    if all(len(matrix) == 1 for matrix in matrices):
        return
    grouped: list[_List | int] = [_List(matrix[0].line, items=[*matrix]) for matrix in matrices]
    node.items = grouped if node.closer or len(grouped) == 1 else [_List(node.line, items=grouped)]


def _flatten(node: _List | int, shape: Shape, line: int, entries: list[int]) -> None:
    if isinstance(node, int) != (not shape):
        raise InputError(f"line {line}: the entries are not all nested equally deep")
    if isinstance(node, int):
        entries.append(node)
    elif len(node.items) != shape[0]:
        raise InputError(
            f"line {node.line}: a list has {len(node.items)} items, but the first one at its "
            f"depth has {shape[0]}"
        )
    else:
        for item in node.items:
            _flatten(item, shape[1:], node.line, entries)


def read_brackets(lines: list[Line], elements: Elements) -> tuple[Array, bool]:
    """The array, and whether its first axis lists tensors that were written one after another."""
    root = _parse(lines, elements)
    empty = {line.number for line in lines if not line.text.strip()}
    for node in [*root.items, root]:
        if isinstance(node, _List):
            _regroup_sage(node, empty)
    shape, first = [], root
    while first.items:
        shape.append(len(first.items))
        if isinstance(inner := first.items[0], int):
            break
        first = inner
    else:
        raise InputError(f"line {first.line}: a list is empty")
    entries: list[int] = []
    _flatten(root, tuple(shape), root.line, entries)
    array = np.array(entries, np.uint8).reshape(shape)
    return (array[0], False) if len(array) == 1 else (array, array.ndim > 2)
