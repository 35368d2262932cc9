"""The C++ inner loops, and the conversion between their arrays and factor matrices."""

import functools
from collections.abc import Sequence

import numpy as np

from mpicpd.algebra.field import Array, Field
from mpicpd.kernel import _core as core

__all__ = ["core", "factors_of", "field_of", "terms_of"]


@functools.cache
def field_of(field: Field) -> core.Field:
    return core.Field(field.sums, field.products)


def factors_of(terms: Array, shape: Sequence[int]) -> list[Array]:
    """One matrix per axis, from terms (or a stack of them)."""
    columns = terms.swapaxes(-1, -2)
    ends = np.cumsum(shape).tolist()
    return [columns[..., end - n : end, :].copy() for n, end in zip(shape, ends, strict=True)]


def terms_of(factors: Sequence[Array]) -> Array:
    return np.ascontiguousarray(np.concatenate(factors).T)
