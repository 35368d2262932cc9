"""Factors as plain arrays: one for each axis, stacked or apart, in the tensor's own order."""

import math
import re

import numpy as np

from mpicpd.algebra.field import Array, Factors
from mpicpd.algebra.shapes import MOST_AXES
from mpicpd.errors import InputError
from mpicpd.formats.arrays.stored import Archive, Stored
from mpicpd.formats.elements import Multiples, Numbers, from_lists
from mpicpd.formats.pasted.expressions import natural
from mpicpd.formats.roles import grid_of
from mpicpd.formats.schemes import packed
from mpicpd.formats.schemes.scheme import (
    ONE_ARRAY,
    Layout,
    Scheme,
    Wanted,
    check_entries,
    check_factors,
)
from mpicpd.formats.source import Source


def weighted(factors: Factors, weights: Array | None, numbers: Numbers) -> Factors:
    if weights is None:
        return factors
    if weights.size != check_factors(factors)[0].shape[1] or weights.size != max(
        weights.shape, default=1
    ):
        raise InputError("there must be one weight for every term")
    spread = weights.reshape(-1, *[1] * (factors[0].ndim - 2))
    first = numbers.field.multiply(factors[0], spread) if numbers.field else factors[0] * spread
    return [first, *factors[1:]]


def from_matrices(matrices: Factors, wanted: Wanted) -> list[Scheme]:
    """Each has a column for every term, or else each has a row, or they are L, R and P."""
    if all(matrix.ndim == 2 for matrix in matrices) and len({m.shape[1] for m in matrices}) > 1:
        turned = [matrix.T for matrix in matrices]
        for scheme in (
            Scheme(turned, remark="its rows are the terms"),
            Scheme([*turned[:-1], matrices[-1]], Layout.ROWS),
        ):
            fits = not wanted.shape or sorted(wanted.shape) == sorted(scheme.lengths())
            if fits and len({factor.shape[1] for factor in scheme.factors}) == 1:
                return [scheme]
    return [Scheme(check_factors(matrices))]


def from_stack(matrices: Factors, wanted: Wanted) -> list[Scheme]:
    """The factors of one scheme, or else a symmetric scheme each, as AlphaTensor-Quantum's are."""
    shape, found = wanted.shape or (), list[Scheme]()
    if len(matrices) <= MOST_AXES or not shape:
        found = from_matrices(matrices, wanted)
    if shape and not any(sorted(each.lengths()) == sorted(shape) for each in found):
        found = [each._replace(doubt=ONE_ARRAY) for each in found]
    for i, matrix in enumerate(matrices[:MOST_AXES] if matrices and matrices[0].ndim == 2 else ()):
        remark = f"its matrix {i} as a symmetric scheme, and the others unchecked"
        ways = (each for each in (matrix, matrix.T) if set(shape) == {len(each)})
        found += [
            Scheme([w] * len(shape), remark=remark, doubt=ONE_ARRAY, is_usual=False) for w in ways
        ]
    return found or from_matrices(matrices, wanted)


def _family(archive: Archive, name: str | None) -> list[str] | None:
    """The names of the arrays that are the factors of one CPD, unless one array is."""
    names = sorted(archive.arrays, key=natural)
    if name is not None:
        inside = [each for each in names if re.match(rf"{re.escape(name.strip('/'))}[/_]", each)]
        return None if name.lstrip("/") in names else inside or None
    if len(names) < 2 or all(re.fullmatch("[0-9,x]{3,}", each) for each in names):
        return None
    return [each for each in names if each not in ("tensor", "denominator")]


def _read(parts: list[Stored], numbers: Numbers) -> Factors:
    check_entries(sum(math.prod(part.shape) for part in parts))
    return [part.read(numbers) for part in parts]


def _over(part: Stored, denominator: Stored) -> Stored:
    """An array of floats, whose fractions have this denominator."""

    def read(numbers: Numbers) -> Array:
        below = denominator.read(Numbers()).ravel().tolist()
        if len(below) != 1 or not isinstance(below[0], int) or below[0] < 1:
            raise InputError("its denominator must be one positive whole number")
        return from_lists(part.read(Multiples(below[0])), numbers, "a factor")

    return part._replace(read=read)


def read(source: Source, wanted: Wanted) -> list[Scheme]:
    if not (archive := source.arrays):
        raise InputError("it is text, and no array file")
    numbers, name = wanted.numbers, source.name
    if names := _family(archive, name):
        if [each[-1:].upper() for each in names] == ["L", "P", "R"]:
            names[1:] = names[:0:-1]
        parts = {each: part for each in names if isinstance(part := archive.pick(each), Stored)}
        if len(parts) < len(names):
            archive.pick(name)
        if isinstance(below := archive.arrays.get("denominator", list)(), Stored):
            parts = {each: _over(part, below) for each, part in parts.items()}
        arrays = dict(zip(parts, _read(list(parts.values()), numbers), strict=True))
        weights = next((arrays.pop(n) for n in names if n.endswith(("weights", "lambda"))), None)
        found = from_matrices(weighted(list(arrays.values()), weights, numbers), wanted)
        return [each._replace(is_explicit="factor_0" in arrays) for each in found]
    if (
        name is None
        and (key := ",".join(map(str, grid_of(wanted.shape or ()) or ()))) in archive.arrays
    ):
        name = key
    row = name if name and name.isdigit() and list(archive.arrays) == [""] else None
    if isinstance(picked := archive.pick(None if row else name), list):
        return from_matrices(_read(picked, numbers), wanted)
    if len(picked.shape) < 3:
        return packed.schemes(_read([picked], Numbers())[0], row, wanted)
    return from_stack(list(np.asarray(_read([picked], numbers)[0])), wanted)
