"""Entries as plain rows of numbers: with a shape, or as slices split by empty lines."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import check_size, shape_name
from mpicpd.errors import InputError, excerpt, log
from mpicpd.formats.elements import Number, Numbers
from mpicpd.formats.text.lines import BARE, LABEL, NOTE, Line, split, without_titles, words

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


def _quick(block: Line, together: bool, q: int) -> tuple[Array, Array] | None:
    """The entries and the rows' lengths, if all are single digits in range, with no empty cells."""
    data = block.text.encode()
    if data.translate(None, _DIGITS + _SEPARATORS):
        return None
    codes = np.frombuffer(b"\n" + data.replace(b", ", b","), np.uint8)
    digit = (codes >= ord("0")) & (codes <= ord("9"))
    entries = codes[digit] - np.uint8(ord("0"))
    loose = ~digit[1:] & ~digit[:-1] & (codes[1:] != ord("\n"))
    if loose.any() or (entries >= q).any() or (not together and (digit[1:] & digit[:-1]).any()):
        return None
    starts = np.flatnonzero(codes == ord("\n"))
    return entries, np.add.reduceat(digit, starts, dtype=np.int32)


def _entries(lines: list[Line], together: bool, numbers: Numbers) -> Array:
    found: list[Number] = []
    for line in lines:
        place = line.place
        found += [
            numbers.word(w, place) for w in ("".join(words(line)) if together else words(line))
        ]
    return np.array(found, numbers.dtype)


def _refuse_ids(rows: list[Line], q: int) -> None:
    firsts = [cells[0] for line in rows[:2000] if (cells := words(line)) and len(cells) > 1]
    for start in (0, 1):
        counted = firsts == [str(start + i) for i in range(len(firsts))]
        if counted and len(firsts) > 2 and start + len(firsts) > q:
            raise InputError(
                f"{rows[0].place}: the first column counts the rows; remove it, "
                "or give --format rows if those are entries"
            )


class _Widths:
    """Holds the rows to one length, which must be a whole number of the last axis or of tensors."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self._width, self._rows = shape, 0, 0

    def check(self, lengths: Array, lines: Sequence[int]) -> None:
        if not len(filled := np.flatnonzero(lengths)):
            return
        self._rows += len(filled)
        width = self._width = self._width or int(lengths[filled[0]])
        volume, cure = math.prod(self._shape), "give --format flat if line ends mean nothing"
        if len(odd := filled[lengths[filled] != width]):
            cause = f"has {lengths[odd[0]]} entries, but the first row has {width}"
            raise InputError(f"line {lines[odd[0]]} {cause}; mend it, or {cure}")
        fits = width == 1 or (width % self._shape[-1] == 0 and volume % width == 0)
        if self._rows > 1 and not fits and width % volume:
            raise InputError(
                f"line {lines[filled[0]]}: rows of {width} entries don't fit "
                f"{shape_name(self._shape)}; look for an id column, correct --shape, or {cure}"
            )


def read_shaped(
    runs: Iterator[Line], shape: Shape, numbers: Numbers, flat: bool, sure: bool
) -> Array:
    """A stack of tensors, read a block at a time. If `sure`, the user has picked this format."""
    volume, q, widths = math.prod(shape), numbers.plain, _Widths(shape)
    head = without_titles(split(next(runs)))
    second = next(runs, None)
    sample = head if second is None and len(head) < 2000 else head[:2000]
    _refuse_decimal_commas(sample, volume)
    tokens = [word for line in sample for word in words(line)]
    together = _runs_together(tokens, min(q, 256), volume if sample is head else None)
    parts, count = list[Array](), 0
    opening = Line(0, "\n".join(line.text for line in head))
    for block in itertools.chain([opening], [second] if second else [], runs):
        numbered: Sequence[int] = range(block.number, block.number + len(block.text) + 1)
        quick = _quick(block, together, q)
        if quick is None or block is opening:
            lines = head if block is opening else split(block)
            numbered = [line.number for line in lines]
        part, lengths = quick or (
            _entries(lines, together, numbers),
            np.array([len("".join(w) if together else w) for w in map(words, lines)]),
        )
        if not flat:
            widths.check(lengths, numbered)
        parts.append(part.astype(numbers.dtype, copy=False))
        count += len(part)
        check_size(shape, count // volume or 1)
    if not sure:
        _refuse_ids(sample, q)
    if count == 0 or count % volume:
        raise InputError(
            f"found {count:,} entries, but a {shape_name(shape)} tensor has {volume:,} and a "
            "batch a multiple of that; check --shape, and look for a missing or extra entry"
        )
    return np.concatenate(parts).reshape(-1, *shape)


def parted(lines: list[Line], marks: tuple[str, ...]) -> list[list[Line]]:
    """The runs of rows between empty lines, and comments of these kinds."""
    kept = (line for line in lines if line.text in marks or line.text not in (NOTE, BARE, LABEL))
    groups = itertools.groupby(kept, lambda line: line.text not in marks and bool(words(line)))
    return [list(rows) for filled, rows in groups if filled]


def slices_of(lines: list[Line]) -> list[list[Line]]:
    """Comments part slices if they look like labels, or if they alone part the rows evenly."""
    plain, labelled = parted(lines, ()), parted(lines, (BARE, LABEL))
    if any(len(rows) > 1 for rows in labelled) and len(labelled) > len(plain):
        even = len(plain) > 1 and len({len(rows) for rows in plain}) == 1
        return plain if even and len({len(rows) for rows in labelled}) > 1 else labelled
    noted = parted(lines, (NOTE, BARE, LABEL))
    if len(plain) == 1 < len(noted) and {len(rows) for rows in noted} == {len(noted[0])} - {1}:
        log.warning(f"{noted[1][0].place}: taking the comment above as the start of a slice")
        return noted
    return plain


def check_heights(slices: list[list[Line]]) -> None:
    if not slices:
        raise InputError("it holds no entries")
    for rows in slices:
        if len(rows) != len(slices[0]):
            raise InputError(
                f"the slice at {rows[0].place} has {len(rows)} rows, but the first has "
                f"{len(slices[0])}; if empty lines and comments do not part slices, give --shape"
            )


def read_rows(rows: list[Line], numbers: Numbers) -> Array:
    """As a matrix. GAP shows a zero as a dot."""
    _refuse_decimal_commas(rows, 1)
    column = [word for line in rows for word in words(line)]
    together = len(column) == len(rows) and _runs_together(column, numbers.plain, None)
    if together and len(rows) == 1:
        raise InputError("digits that run together on one line need --shape")
    width = len(column[0] if together else words(rows[0]))
    for line in rows:
        if (length := len(words(line)[0] if together else words(line))) != width:
            raise InputError(f"{line.place} has {length} entries, but the first row has {width}")
    if "." in column and all(re.fullmatch(r"\.|[1-9][0-9]*", word) for word in column):
        rows = [Line(line.number, line.text.replace(".", "0")) for line in rows]
    return _entries(rows, together, numbers).reshape(len(rows), width)


def read_slices(lines: list[Line], numbers: Numbers, sure: bool) -> Array:
    """One row is a vector, one block of rows a matrix, and several blocks have three axes."""
    slices = slices_of(without_titles(lines))
    rows = [line for each in slices for line in each]
    for each in () if sure else (rows, *slices[:1]):
        _refuse_ids(each, numbers.plain)
    matrix = read_rows(rows, numbers) if rows else np.zeros((0, 0))
    check_heights(slices)
    shape = (len(slices), len(slices[0]), matrix.shape[1])
    return matrix.reshape(shape[(len(slices) == 1) + (len(rows) == 1) :])
