"""The thesis's Algorithm 1 in plain NumPy. It is slow, and it is the tests' oracle."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Field
from mpicpd.algebra.shapes import longest_first

Point = tuple[Array, ...]  # one vector for each axis but the first
GoodPairs = Callable[[Field, Array], Iterator[Array]]


def rank_one(field: Field, tensor: Array) -> Point | None:
    """Vectors whose outer product is the tensor, if there are any."""
    at: Any = np.unravel_index(tensor.argmax(), tensor.shape)
    fibres = [tensor[(*at[:d], slice(None), *at[d + 1 :])] for d in range(tensor.ndim)]
    vectors = (fibres[0], *(field.multiply(u, field.inverses[tensor[at]]) for u in fibres[1:]))
    return vectors if np.array_equal(linear.outer(field, vectors), tensor) else None


def pairs_by_rows(field: Field, augmented: Array) -> Iterator[Array]:
    """Try every row (v, c)."""
    rows = field.lines(len(augmented))
    for row, combination in zip(rows, linear.along(field, rows, augmented, 0), strict=True):
        if rank_one(field, combination) is not None:
            yield row


def pairs_by_kernels(field: Field, augmented: Array) -> Iterator[Array]:
    """Fix u_2, u_3, ..., and solve a linear system for (v, c, u_1)."""
    units = np.eye(augmented.shape[1], dtype=np.uint8)
    for tail in itertools.product(*map(field.lines, augmented.shape[2:])):
        system = np.concatenate([augmented, linear.outer(field, [units, *tail])])
        yield from linear.kernel(field, linear.unfold(system, 0).T)[:, : len(augmented)]


def _test(
    field: Field, tensor: Array, ys: tuple[Point, ...], good_pairs: GoodPairs
) -> list[Array] | None:
    n0 = len(tensor)
    augmented = np.array([*tensor, *(field.negatives[linear.outer(field, y)] for y in ys)])
    rows = np.zeros((0, len(augmented)), np.uint8)  # the matrix [Q | C]
    for row in good_pairs(field, augmented):
        if linear.rank(field, np.vstack([rows, row])[:, :n0]) > len(rows):
            rows = np.vstack([rows, row])
    if len(rows) < n0:
        return None
    xs = [rank_one(field, piece) or () for piece in linear.along(field, rows, augmented, 0)]
    first = np.hstack([np.eye(n0, dtype=np.uint8), rows[:, n0:]])
    others = [np.array(vectors).T for vectors in zip(*xs, *ys, strict=True)]
    return [field.matmul(linear.inverse(field, rows[:, :n0]), first), *others]


def search(
    field: Field, tensor: Array, rank: int, good_pairs: GoodPairs | None = None
) -> list[Array] | None:
    """A CPD with at most `rank` terms, or None.

    >>> from mpicpd.algebra import families
    >>> from mpicpd.algebra.field import gf
    >>> search(gf(2), families.w_power(), 2), len(search(gf(2), families.w_power(), 3))
    (None, 3)
    """
    core, bases = linear.concise(field, tensor)
    if core.size == 0 or core.ndim == 1:
        return bases if len(core) == 0 else [tensor[:, None]] if rank else None
    order = longest_first(core.shape)
    core = core.transpose(order)
    if rank < len(core):
        return None
    good_pairs = good_pairs or (pairs_by_rows if rank <= sum(core.shape[2:]) else pairs_by_kernels)
    points = itertools.product(*map(field.lines, core.shape[1:]))
    # Repeats are allowed, so that a shorter CPD is found too.
    for ys in itertools.combinations_with_replacement(points, rank - len(core)):
        if factors := _test(field, core, ys, good_pairs):
            return [field.matmul(basis, factors[order.index(d)]) for d, basis in enumerate(bases)]
    return None
