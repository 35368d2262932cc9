"""Arithmetic and row reduction over F[x]/(x^H). The last axis holds coefficients, lowest first."""

import functools
from collections.abc import Sequence

import numpy as np

from mpicpd.algebra.field import Array, Field


def multiply(field: Field, a: Array, b: Array) -> Array:
    product = field.multiply(a[..., :1], b)
    for h in range(1, a.shape[-1]):
        product[..., h:] = field.add(product[..., h:], field.multiply(a[..., h, None], b[..., :-h]))
    return product


def inverse(field: Field, unit: Array) -> Array:
    """
    >>> from mpicpd.algebra.field import gf
    >>> inverse(gf(3), np.array([1, 1, 0], np.uint8))
    array([1, 2, 1], dtype=uint8)
    """
    result = np.zeros_like(unit)
    result[..., 0] = field.inverses[unit[..., 0]]
    for h in range(1, unit.shape[-1]):
        excess = multiply(field, unit, result)[..., h]
        result[..., h] = field.negatives[field.multiply(excess, result[..., 0])]
    return result


def matmul(field: Field, a: Array, b: Array) -> Array:
    total = np.zeros((len(a), *b.shape[1:]), np.uint8)
    for k in range(len(b)):
        total = field.add(total, multiply(field, a[:, k, None], b[k]))
    return total


def outer(field: Field, vectors: Sequence[Array]) -> Array:
    """For stacks of vectors, each count x n x H; the entries come out flattened."""

    def step(a: Array, b: Array) -> Array:
        return multiply(field, a[:, :, None], b[:, None]).reshape(len(a), -1, a.shape[-1])

    return functools.reduce(step, vectors)


def row_reduce(field: Field, matrices: Array) -> tuple[Array, Array]:
    """Write each matrix of a stack as columns times rows, with as many nonzero rows as its rank.

    Each pivot has the least power of x that is left, so it divides all of its column. The columns
    are part of an invertible matrix, the inverse of the thesis's Q.
    """
    count, m, n, exponent = matrices.shape
    rest, each = matrices, np.arange(count)
    columns = np.zeros((count, m, min(m, n), exponent), np.uint8)
    rows = np.zeros((count, min(m, n), n, exponent), np.uint8)
    for step in range(min(m, n)):
        first = (np.moveaxis(rest, 3, 1).reshape(count, -1) != 0).argmax(axis=1)
        power, i, j = np.unravel_index(first, (exponent, m, n))
        padded = np.concatenate(
            [rest[each, :, j], np.zeros((count, m, exponent), np.uint8)], axis=2
        )
        divided = np.take_along_axis(
            padded, (power[:, None] + np.arange(exponent))[:, None], axis=2
        )
        columns[:, :, step] = multiply(field, divided, inverse(field, divided[each, i])[:, None])
        rows[:, step] = rest[each, i]
        rest = field.subtract(rest, multiply(field, columns[:, :, step, None], rows[:, None, step]))
    return columns, rows


def _unfold(tensors: Array, axis: int) -> Array:
    count, *shape, exponent = tensors.shape
    others = int(np.prod(shape[:axis] + shape[axis + 1 :]))
    return np.moveaxis(tensors, axis + 1, 1).reshape(count, shape[axis], others, exponent)


def axis_ranks(field: Field, tensors: Array, axis: int) -> Array:
    return np.asarray(row_reduce(field, _unfold(tensors, axis))[1].any(axis=(2, 3)).sum(axis=1))


def concise(field: Field, tensor: Array) -> tuple[Array, list[Array]]:
    """A core of the same rank, and one basis per axis that maps it, and its factors, back."""
    bases = []
    for axis in range(tensor.ndim - 1):
        (columns,), (rows,) = row_reduce(field, _unfold(tensor[None], axis))
        kept = int(rows.any(axis=(1, 2)).sum())
        others = tensor.shape[:axis] + tensor.shape[axis + 1 :]
        tensor = np.moveaxis(rows[:kept].reshape(kept, *others), 0, axis)
        bases.append(columns[:, :kept])
    return tensor, bases
