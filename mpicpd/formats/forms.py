"""A matrix of linear forms, v T, as in the thesis's table. Slice i holds the coefficients of vi."""

import re

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.algebra.shapes import check_size
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.elements import Elements
from mpicpd.formats.lines import Line

_VARIABLE = r"v_?\{?([0-9]{1,9})\}?"
_TERM = re.compile(rf"([+-]?)([0-9]*)\*?{_VARIABLE}")
_FORM = re.compile(rf"[+-]?[0-9]*\*?{_VARIABLE}([+-][0-9]*\*?{_VARIABLE})*")
_LATEX = re.compile(r"\\(begin|end)\{\w+\}|\\M\{|\\scriptscriptstyle|\$")


def has_forms(lines: list[Line]) -> bool:
    """A header of v0, v1, ... above plain numbers is no matrix of forms."""
    mentions = [bool(re.search(rf"(?<![A-Za-z]){_VARIABLE}", line.text)) for line in lines[:1000]]
    if sum(mentions) != 1:
        return any(mentions)
    return not any(re.search("[1-9]", line.text) for line in lines[mentions.index(True) + 1 :])


def _cells(row: str) -> list[str]:
    row = re.sub(r"\s*([+*])\s*|\s*(-)\s+", r"\1\2", row.replace('"', "")).strip(" []{}()")
    if "&" in row:
        return [cell.replace(" ", "") for cell in row.split("&")]
    if re.search("[,;\t]", row):
        return [cell.replace(" ", "") for cell in re.split("[,;\t]", row.rstrip(",; \t"))]
    return row.split()


def read_forms(lines: list[Line], elements: Elements) -> Array:
    latex = any("&" in line.text for line in lines)
    rows: list[tuple[str, list[str]]] = []
    for line in lines:
        if not rows and re.search("[A-Za-z]{2}", _LATEX.sub("", line.text)):
            continue
        text = re.sub(r"_\{([0-9]+)\}", r"\1", _LATEX.sub("", line.text))
        for row in re.split(r"\\\\|[\]}]", text):
            if row := row.strip(" ,;\t") if "[" in row or "{" in row else row.rstrip(" ,;\t"):
                rows += [(line.place, cells)] if any(cells := _cells(row)) or latex else []
    terms = []
    for j, (place, cells) in enumerate(rows):
        if not latex and len(cells) != len(rows[0][1]):
            raise InputError(
                f"{place} has {len(cells)} forms, but the first row has {len(rows[0][1])}"
            )
        for k, cell in enumerate(cells):
            if cell not in ("", "0") and not _FORM.fullmatch(cell):
                raise InputError(f"{place}: {excerpt(cell)} is not a linear form like v0+2v1")
            for sign, digits, variable in _TERM.findall(cell):
                terms.append((int(variable), j, k, elements.word(sign + (digits or "1"), place)))
    if not terms:
        raise InputError("it holds no linear forms")
    shape = (max(terms)[0] + 1, len(rows), max(len(cells) for _, cells in rows))
    check_size(shape)
    tensor = np.zeros(shape, np.uint8)
    for i, j, k, coefficient in terms:
        tensor[i, j, k] = elements.field.sums[tensor[i, j, k], coefficient]
    return tensor
