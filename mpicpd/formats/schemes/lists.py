"""Schemes as nested lists: a matrix for each axis, or triads in Mathematica or Maple."""

import re

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError
from mpicpd.formats.elements import Numbers
from mpicpd.formats.pasted import brackets
from mpicpd.formats.pasted.literals import Literals, Nested, Ragged, evaluated, regular
from mpicpd.formats.schemes import packed
from mpicpd.formats.schemes.plain import from_matrices
from mpicpd.formats.schemes.scheme import Layout, Scheme, Wanted
from mpicpd.formats.source import Source


def has_triads(source: Source) -> bool:
    maple = re.search(r"Triad|:= ?Matrix\(", source.glance)
    return maple is not None and "TriadSet" in source.text.text


def recognises(source: Source) -> bool:
    return has_triads(source) or source.is_notebook or brackets.recognises(source)


def _parts(value: Nested) -> list[Nested]:
    return value.parts if isinstance(value, Ragged) else list(value) if value.ndim else []


def _triads(terms: list[Nested], table: Array) -> Scheme | None:
    """Each term has three vectors, or an M x K, a K x N and an N x M matrix."""
    listed = [_parts(term) for term in terms]
    if any(len(term) != 3 for term in listed):
        return None
    axes = [list(map(regular, each)) for each in zip(*listed, strict=True)]
    if any(len({part.shape for part in each}) > 1 or each[0].ndim not in (1, 2) for each in axes):
        return None
    factors = [table[np.array(each).reshape(len(terms), -1).T] for each in axes]
    a, b, c = (each[0].shape for each in axes)
    if len(a + b + c) < 6:
        return Scheme(factors)
    return Scheme(factors, Layout.ROWS if c == (a[0], b[1]) != (b[1], a[0]) else Layout.COLUMNS)


def looks_like_one(source: Source) -> bool:
    """Whether it is ragged in the way that triads of oblong matrices, or three factors, are."""
    try:
        schemes = read(source, Wanted(Numbers(), None))
    except InputError:
        return False
    return bool(schemes[0].factors[0].shape[1] > 3)


def _evaluated(source: Source) -> tuple[Literals, list[Nested]]:
    if source.is_notebook and not source.name:
        raise InputError("it is a notebook; write FILE:NAME with the name of the scheme in it")
    code = source.code
    if not source.name and (found := re.search(r"\bTriadSet\(", code.text)):
        literals = Literals(code)
        return literals, [literals.value(next(code.statements(found.start())), code.line)]
    return evaluated(code, source.name)


def read(source: Source, wanted: Wanted) -> list[Scheme]:
    literals, values = _evaluated(source)
    if len(values) == 1 and not isinstance(values[0], Ragged) and values[0].ndim < 3:
        return packed.schemes(literals.numbers(Numbers())[values[0]], None, wanted)
    table, parts = literals.numbers(wanted.numbers), values if values[1:] else _parts(values[0])
    triads = _triads(parts, table)
    try:
        plain = from_matrices([np.asarray(table[regular(part)]) for part in parts], wanted)
    except InputError:
        if not triads:
            raise
        plain = []
    first = triads and len(parts) != len(wanted.shape or "abc")
    return [triads, *plain] if triads and first else [*plain, *filter(None, [triads])]
