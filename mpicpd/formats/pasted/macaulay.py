"""Matrices as Macaulay2 prints them: between bars, and side by side in a list."""

import re

from mpicpd.errors import InputError
from mpicpd.formats.pasted.forms import read_cells
from mpicpd.formats.request import Read, Request
from mpicpd.formats.source import Source
from mpicpd.formats.text import lines as text
from mpicpd.formats.text.lines import Line

_FRAME = re.compile(r"^ *o[0-9]+ =|\{-?[0-9]+(?:, -?[0-9]+){0,9}\}(?= +\|)")


def recognises(source: Source) -> bool:
    return re.search(r"\| [^|\n]* \|", source.glance[:4096]) is not None


def read(source: Source, request: Request) -> Read:
    code, field = source.code, request.numbers.field
    matrices: list[list[Line]] = []
    beside, braces = 0, 0
    for line in text.split(Line(code.line, code.text)):
        pieces = _FRAME.sub("", line.text).split("|")
        rows, outside = pieces[1::2], "".join(pieces[::2])
        braces += outside.count("{")
        if len(pieces) % 2 == 0 or outside.strip("{},- \t") or braces > 1:
            raise InputError(
                f"{line.place} is not a row of whole matrices in one list; print toString of it"
            )
        if rows and not beside:
            matrices += [[] for _ in rows]
        elif rows and len(rows) != beside:
            raise InputError(f"{line.place}: matrices side by side differ in height")
        beside = len(rows)
        for matrix, row in zip(matrices[len(matrices) - beside :], rows, strict=True):
            # It writes a^2 as a2.
            powers = re.sub(r"\ba(?=[0-9])", "a^", row) if field and field.p < field.q else row
            matrix.append(Line(line.number, powers))
    array = read_cells(matrices, code, request.numbers)
    return Read(array.squeeze(-3) if len(matrices) == 1 and not braces else array)
