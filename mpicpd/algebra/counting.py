"""Exact counts of matrices and subspaces over GF(q)."""

import math

import numpy as np

from mpicpd.algebra.field import Array


def independent_tuples(q: int, n: int, d: int) -> int:
    """The number of lists of d independent vectors in F^n; with d = n, the order of GL(n)."""
    return math.prod(q**n - q**i for i in range(d))


def subspaces(q: int, n: int, d: int) -> int:
    """The Gaussian binomial.

    >>> subspaces(2, 4, 2)
    35
    """
    return independent_tuples(q, n, d) // independent_tuples(q, d, d)


def exact_sum(sizes: Array) -> int:
    """Of uint64 values, without wrapping round."""
    high, low = np.divmod(sizes, np.uint64(1 << 32))
    return (int(high.sum()) << 32) + int(low.sum())


def count_tensors(q: int, n0: int, dimensions: Array, span_sizes: Array) -> int:
    """The tensors with n0 slices whose span lies in one of these orbits of subspaces."""
    return sum(
        exact_sum(span_sizes[dimensions == d]) * independent_tuples(q, n0, d)
        for d in np.unique(dimensions).tolist()
    )
