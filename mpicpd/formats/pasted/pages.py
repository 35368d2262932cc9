"""Arrays as MATLAB, Octave, Julia and R print them: a page for each value of the later indices."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from mpicpd.algebra.shapes import shape_name
from mpicpd.errors import InputError
from mpicpd.formats.pasted.dialects import Code, julia_header
from mpicpd.formats.pasted.forms import read_cells
from mpicpd.formats.pasted.syntax import SAVE
from mpicpd.formats.request import Read, Request
from mpicpd.formats.source import Source
from mpicpd.formats.text import lines as text
from mpicpd.formats.text.lines import Line

_INDICES = r"([0-9]{1,9}(?:, ?[0-9]{1,9}){0,11})"
_PAGE = re.compile(rf"(?:[\w.]*[(\[] ?:, ?:, ?|, , ){_INDICES}[)\]]? ?=?")
_TYPED = re.compile(rf"({_PAGE.pattern}) {{0,9}}\[([^\[\]]*)(?:\][ ;]*(?:%.*)?)?")
_ZEROS = re.compile(r"\w+ ?= ?zeros\((?:[A-Z]\w+, ?)?" + _INDICES + r"\) ?;?")
_ITEM = re.compile(r"\[\[([0-9]{1,9})\]\]|\w*\{(?:1,)?([0-9]{1,9})(?:,1)?\} =")  # of a list
_COLUMNS = re.compile(r"(?:\[, ?[0-9]+\] *)+|Columns? [0-9]+(?: (?:through|and) [0-9]+)?:?")
_NOISE = re.compile(r"\w+ *=|(?:julia|octave:[0-9]+|>)?> .*|")


def _header(source: Source) -> tuple[int, ...]:
    found = julia_header(text.joined(source.head[:4]))
    for line in source.head[:4]:
        if zeros := _ZEROS.fullmatch(line.text.strip()):
            return tuple(map(int, zeros[1].split(",")))
    return found[0] if found and len(found[0]) > 1 else ()


def recognises(source: Source) -> bool:
    heads = [line.text.strip() for line in source.head[:8]]
    labelled = any(
        _PAGE.fullmatch(h) or _TYPED.fullmatch(h) or _COLUMNS.fullmatch(h[:999]) for h in heads
    )
    listed = any(map(_ITEM.fullmatch, heads[:3])) and not re.search(r"[\[{]", "".join(heads[3:4]))
    return labelled or listed or (bool(_header(source)) and "[" not in text.joined(source.head[:9]))


def _joined(parts: list[list[Line]]) -> list[Line]:
    """A wide page comes in parts, each with some of its columns."""
    if len({len(rows) for rows in parts if rows}) != 1:
        raise InputError("a page is empty, or its parts differ in height; it may be cut short")
    beside = zip(*(rows for rows in parts if rows), strict=True)
    return [Line(row[0].number, " ".join(part.text for part in row)) for row in beside]


def _as_printed(body: Line) -> Iterator[Line]:
    """Pages may also be typed, as in `T(:,:,1) = [1 0; 0 1];`, over one line or several."""
    opened = None
    for line in text.split(body):
        row = line.text.strip().replace("\t", " ")
        if not opened and (typed := _TYPED.fullmatch(row)):
            yield Line(line.number, typed[1])
            opened, row = line, row[typed.start(3) :]
        if opened:
            code = re.sub(r"%.*|(?<=;) {0,9}\.\.\.$", "", row)
            entries, closed, rest = code.partition("]")
            if rest.strip(" ;") or "..." in entries:
                raise InputError(
                    f"{line.place}: put each row on one line, and nothing after a page"
                )
            yield from (Line(line.number, part.strip()) for part in entries.split(";"))
            opened = None if closed else opened
        elif not _ZEROS.fullmatch(row):
            yield Line(line.number, row)
    if opened:
        raise InputError(f"{opened.place}: this page is never closed; it may be cut short")


def read(source: Source, request: Request) -> Read:
    number, body = text.without_prose(source.text)
    pages: dict[tuple[int, ...], list[list[Line]]] = {}
    parts, of_a_list = list[list[Line]]([[]]), False
    pages[()] = parts
    for line in _as_printed(Line(number, found[1] if (found := julia_header(body)) else body)):
        if re.search(r"[⋮…⋱]|omitted", row := line.text):
            raise InputError(f"{line.place}: some entries are left out; {SAVE}")
        if label := _PAGE.fullmatch(row) or _ITEM.fullmatch(row):
            index = tuple(map(int, (label[1] or label[2]).split(",")))
            if index in pages:
                raise InputError(f"{line.place}: this page has come before")
            pages[index] = parts = [[]]
            of_a_list = label.re is _ITEM
        elif _COLUMNS.fullmatch(row[:99999]):
            parts.append([])
        elif row.strip("> ") and _NOISE.fullmatch(row):
            if len(pages) > 1 or any(parts):
                raise InputError(f"{line.place}: something else begins here; keep only one array")
        elif not _NOISE.fullmatch(row) and row != ">>":
            parts[-1].append(
                Line(line.number, re.sub(r"^\[ *[0-9]+,\]", "", row).replace("⋅", "0"))
            )
    if len(pages) > 1 and not any(pages[()]):
        del pages[()]
    later = tuple(map(max, zip(*pages, strict=False)))
    indices = itertools.product(*(range(1, n + 1) for n in later))
    if len(pages) != math.prod(later) or set(pages) != set(order := list(indices)):
        raise InputError("its pages are not all there, or something stands before the first")
    array = read_cells([_joined(pages[index]) for index in order], Code(body), request.numbers)
    array = array.reshape(*array.shape[:-3], *later, *array.shape[-2:])
    if not of_a_list:
        array = np.moveaxis(array, (-2, -1), (-2 - len(later), -1 - len(later)))
    if (said := _header(source)) and said != array.shape[-len(said) :]:
        raise InputError(
            f"it says that it is {shape_name(said)}, but shows {shape_name(array.shape)}"
        )
    return Read(array)
