"""The thesis's bounds on the maximum rank of an m x n x p tensor, as exact finite formulas.

Each works on arrays of shapes. Lower bounds that do not apply give 0, and upper bounds NONE.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array

NONE = 1 << 60


def pencil(q: int, a: Array, b: Array) -> Array:
    """The maximum rank of a x b x 2.

    >>> int(pencil(2, np.array(3), np.array(3))), int(pencil(3, np.array(3), np.array(3)))
    (5, 4)
    """
    m, n = np.maximum(a, b), np.minimum(a, b)
    half = np.where(m == 2 * n - 1, n - 1, (m + 1) // 2) if q == 2 else m // 2
    return np.asarray(np.minimum(n + half, 2 * n))


def counting(m: Array, n: Array, p: Array) -> Array:
    return np.asarray(-(-m * n * p // np.maximum(m + n + p, 1)))


def stacking(m: Array, n: Array, p: Array) -> Array:
    """Blocks T(k) of side 2^k and rank 2 * 2^k - 1, with k < p, along the diagonal."""
    side, k = np.minimum(m, n), np.clip(p - 1, 0, 40)
    blocks, rest = side >> k, side & ((1 << k) - 1)
    while rest.any():
        blocks, rest = blocks + (rest > 0), rest & (rest - 1)
    return np.where(p > 0, 2 * side - blocks, 0)


class Formula(NamedTuple):
    """A bound from the lengths in one order; it is tried with each axis last."""

    name: str
    value: Callable[[Array, Array, Array], Array]


class Recurrence(NamedTuple):
    """A bound from that of a smaller shape: gives that shape and what to add."""

    name: str
    step: Callable[[Array, Array, Array], tuple[Array, Array, Array, Array]]


def lower_rules(q: int, pencils: bool) -> list[Formula | Recurrence]:
    return [
        Formula("independent slices", lambda m, n, p: np.minimum(m * n, p)),
        *[Formula("the formula for pencils", lambda m, n, p: pencil(q, m, n) * (p >= 2))] * pencils,
        Formula("the counting bound", counting),
        Formula("Landsberg-Michalek tensors stacked diagonally", stacking),
        Recurrence("padding", lambda m, n, p: (m, n, p - 1, 0 * p)),
        Recurrence("the mn - k construction", lambda m, n, p: (m - 1, n, p - n, n)),
        Recurrence("the mn - k construction", lambda m, n, p: (m, n - 1, p - m, m)),
    ]


def upper_rules(q: int, pencils: bool) -> list[Formula | Recurrence]:
    exact: list[Formula | Recurrence] = [
        Formula("the formula for pencils", lambda m, n, p: np.where(p == 2, pencil(q, m, n), NONE)),
        Recurrence("splitting off pencils", lambda m, n, p: (m, n, p - 2, pencil(q, m, n))),
    ]
    return [
        Formula("the trivial bound", lambda m, n, p: m * n),
        *exact[: 2 * pencils],
        Recurrence("Howell's recursion", lambda m, n, p: (m - 1, n - 1, p, p)),
        Recurrence("splitting off a matrix", lambda m, n, p: (m, n, p - 1, np.minimum(m, n))),
    ]


def known_rules(
    shape: tuple[int, ...], lower: int, upper: int, source: str
) -> tuple[list[Formula | Recurrence], list[Formula | Recurrence]]:
    """A shape's own bounds hold for those that contain it, and for those that it contains."""
    below: list[Formula | Recurrence] = []
    above: list[Formula | Recurrence] = []

    def add(a: int, b: int, c: int) -> None:
        def within(m: Array, n: Array) -> Array:
            return np.asarray((np.minimum(m, n) <= a) & (np.maximum(m, n) <= b))

        def beyond(m: Array, n: Array) -> Array:
            return np.asarray((np.minimum(m, n) >= a) & (np.maximum(m, n) >= b))

        below.append(Formula(source, lambda m, n, p: lower * (beyond(m, n) & (p >= c))))
        above.append(
            Formula(source, lambda m, n, p: np.where(within(m, n) & (p <= c), upper, NONE))
        )

        def blocks(m: Array, n: Array, p: Array) -> tuple[Array, Array, Array, Array]:
            count = -(-np.minimum(m, n) // a) * -(-np.maximum(m, n) // b)
            return m, n, p - c, upper * count

        above.append(Recurrence(f"splitting off blocks bounded by {source}", blocks))

    for last in range(3):
        first, second = sorted(shape[:last] + shape[last + 1 :])
        add(first, second, shape[last])
    return below, above
