"""Entries as plain rows of numbers: with a shape, or as slices split by empty lines."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import check_size, shape_name
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.elements import Elements
from mpicpd.formats.lines import Line, split, without_titles, words

_SEPARATORS = b" ,;\t\n"
_DIGITS = b"0123456789"


def _refuse_decimal_commas(lines: list[Line], volume: int) -> None:
    cells = [cell.strip(' "') for line in lines for cell in re.split("[;\t]", line.text)]
    cells = [cell for cell in cells if cell]
    if (
        len(cells) > len(lines)
        and len(cells) % volume == 0
        and all(re.fullmatch("-?[0-9]+,0+", cell) for cell in cells)
    ):
        raise InputError(
            f"{lines[0].place}: {excerpt(cells[0])} could be one entry with a decimal comma, or "
            "two; save the numbers without decimals, or use one kind of separator"
        )


def _runs_together(tokens: list[str], q: int, volume: int | None) -> bool:
    """Whether each digit is an entry. `volume` is None if more of the file follows."""
    width = len(tokens[0]) if tokens else 0
    digits = "".join(tokens)
    if width < 2 or not digits.isascii() or not digits.isdigit():
        return False
    if len(tokens[-1]) > width or any(len(token) != width for token in tokens[:-1]):
        return False
    if volume is None:
        return width > 3 or any(token[0] == "0" for token in tokens)
    if len(digits) % volume or len(tokens) % volume:
        return len(digits) % volume == 0 or (width > 3 and len(tokens) % volume > 0)
    if int(max(digits)) >= q or (width <= 3 and max(map(int, tokens)) < q):
        return False
    if width > 3 or any(token[0] == "0" for token in tokens):
        return True
    raise InputError(
        f"{excerpt(tokens[0])} could be one entry or {width} run together, and both fit the "
        "shape; put a space between entries, or reduce them"
    )


def _quick(block: Line, together: bool, q: int) -> Array | None:
    """The entries of a block that holds only single digits in range, and no empty cells."""
    data = block.text.encode()
    if data.translate(None, _DIGITS + _SEPARATORS):
        return None
    codes = np.frombuffer(b"\n" + data.replace(b", ", b","), np.uint8)
    digit = (codes >= ord("0")) & (codes <= ord("9"))
    entries = codes[digit] - np.uint8(ord("0"))
    loose = ~digit[1:] & ~digit[:-1] & (codes[1:] != ord("\n"))
    if loose.any() or (entries >= q).any() or (not together and (digit[1:] & digit[:-1]).any()):
        return None
    return np.asarray(entries)


def _entries(lines: list[Line], together: bool, elements: Elements) -> Array:
    found: list[int] = []
    for line in lines:
        place = line.place
        found += [
            elements.word(w, place) for w in ("".join(words(line)) if together else words(line))
        ]
    return np.array(found, np.uint8)


def read_shaped(first: Line, rest: Iterator[Line], shape: Shape, elements: Elements) -> Array:
    """A stack of tensors, read a block at a time."""
    volume, q = math.prod(shape), elements.field.q
    head = without_titles(split(first))
    second = next(rest, None)
    sample = head if second is None and len(head) < 2000 else head[:2000]
    _refuse_decimal_commas(sample, volume)
    tokens = [word for line in sample for word in words(line)]
    together = _runs_together(tokens, q, volume if sample is head else None)
    parts, count = [], 0
    opening = Line(0, "\n".join(line.text for line in head))
    for block in itertools.chain([opening], [second] if second else [], rest):
        part = _quick(block, together, q)
        if part is None:
            part = _entries(head if block is opening else split(block), together, elements)
        parts.append(part)
        count += len(part)
        check_size(shape, count // volume or 1)
    if count == 0 or count % volume:
        raise InputError(
            f"found {count:,} entries, but a {shape_name(shape)} tensor has {volume:,} and a "
            "batch a multiple of that; check --shape, and look for a missing or extra entry"
        )
    return np.concatenate(parts).reshape(-1, *shape)


def read_slices(lines: list[Line], elements: Elements) -> Array:
    """One row is a vector, one block of rows a matrix, and several blocks have three axes."""
    filled = [line for line in lines if words(line)]
    if not filled:
        raise InputError("it holds no entries")
    _refuse_decimal_commas(filled, 1)
    column = [word for line in filled for word in words(line)]
    together = len(column) == len(filled) and _runs_together(column, elements.field.q, None)
    if together and len(filled) == 1:
        raise InputError("digits that run together on one line need --shape")
    groups = itertools.groupby(lines, lambda line: bool(words(line)))
    slices = [list(rows) for has_words, rows in groups if has_words]
    width = len(column[0] if together else words(filled[0]))
    for rows in slices:
        for line in rows:
            if (length := len(words(line)[0] if together else words(line))) != width:
                raise InputError(
                    f"{line.place} has {length} entries, but the first row has {width}"
                )
        if len(rows) != len(slices[0]):
            raise InputError(
                f"the slice at {rows[0].place} has {len(rows)} rows, but the first has "
                f"{len(slices[0])}; if empty lines do not part slices, give --shape"
            )
    shape = (len(slices), len(slices[0]), width)[(len(slices) == 1) + (len(filled) == 1) :]
    return _entries(filled, together, elements).reshape(shape)
