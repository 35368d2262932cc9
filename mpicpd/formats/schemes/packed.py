"""A whole scheme in one matrix: a symmetric one, or a row of fractions or of bit masks."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from mpicpd.algebra.field import Array, Factors, Shape
from mpicpd.algebra.shapes import shape_name
from mpicpd.errors import InputError
from mpicpd.formats.elements import from_lists
from mpicpd.formats.schemes.scheme import ONE_ARRAY, Layout, Scheme, Wanted, check_entries


def _fractions(row: list[int], shape: Shape) -> Factors | None:
    """flip-cpd's: U, V and W in turn, term by term, each entry a numerator and a denominator."""
    if len(row) % (2 * sum(shape)) or not all(row[1::2]):
        return None
    entries = np.array([Fraction(a, b) for a, b in zip(row[::2], row[1::2], strict=True)])
    terms = len(entries) // sum(shape)
    return [part.reshape(terms, -1).T for part in np.split(entries, terms * np.cumsum(shape[:-1]))]


def _masks(row: list[int], shape: Shape, planes: int) -> Factors | None:
    """Each term's vectors in turn, with entry i at bit i. Over F3 a second mask has the 2s."""
    if len(row) % (planes * len(shape)) or min(row) < 0:
        return None
    masks = np.array(row, object).reshape(-1, len(shape), planes)
    if any(masks[:, d].max() >> n for d, n in enumerate(shape)):
        return None
    check_entries(len(masks) * sum(shape))
    bits = [
        masks[:, d, :] >> np.arange(n).astype(object)[:, None, None] & 1
        for d, n in enumerate(shape)
    ]
    return [
        each[..., 0] if planes == 1 else (each[..., 0] | each[..., 1]) + each[..., 1]
        for each in bits
    ]


def _readings(matrix: Array, pick: str | None, wanted: Wanted) -> Iterator[Scheme]:
    shape, field = wanted.shape or (), wanted.numbers.field
    if matrix.ndim == 2 and not pick and set(shape or [len(matrix)] * 3) == {len(matrix)}:
        yield Scheme([matrix] * (len(shape) or 3))
    elif matrix.ndim == 2 and not pick and set(shape) == {matrix.shape[1]}:
        yield Scheme([matrix.T] * len(shape), remark="its rows are the terms", doubt=ONE_ARRAY)
    if not (matrix.ndim and matrix.size and shape):
        return
    rows = matrix.reshape(-1, matrix.shape[-1])
    if len(rows) != 1 and not (pick and len(pick) < 9 and int(pick) < len(rows)):
        return
    row = rows[int(pick or 0) % len(rows)].tolist()
    if not all(isinstance(entry, int) for entry in row):
        return
    masks = _masks(row, shape, field.q - 1) if field and field.q <= 3 else None
    for factors in filter(None, (_fractions(row, shape), masks)):
        yield Scheme(factors, Layout.ROWS, doubt="" if wanted.sure else ONE_ARRAY)


def schemes(matrix: Array, pick: str | None, wanted: Wanted) -> list[Scheme]:
    """Of exact entries. `pick` is the number of a row."""
    found = [
        each._replace(factors=[from_lists(f, wanted.numbers, "a factor") for f in each.factors])
        for each in _readings(matrix, pick, wanted)
    ]
    if not found:
        raise InputError(
            f"one {shape_name(matrix.shape)} array is no scheme for this tensor; it needs a factor "
            "for each axis, or FILE:0 if each row is a scheme"
        )
    return found
