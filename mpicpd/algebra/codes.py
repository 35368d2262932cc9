"""Whether a short linear code exists."""

import numpy as np

from mpicpd.algebra.field import Array, Field

LARGEST_REDUNDANCY = 1 << 12


def code_exists(field: Field, length: int, dimension: int, distance: int, steps: int) -> bool:
    """False only if no such code exists; running out of steps gives True.

    A code has a generator [I | B]. Row by row, `cost` holds for each vector x the least weight of
    a word of the rows so far plus (0 | x), and the next row of B needs a cost of distance - 1.

    >>> from mpicpd.algebra.field import gf
    >>> code_exists(gf(2), 7, 4, 3, 1000), code_exists(gf(2), 8, 5, 3, 1000)
    (True, False)
    """
    redundancy = length - dimension
    if redundancy < distance - 1:
        return False
    if field.q**redundancy > LARGEST_REDUNDANCY:
        return True
    vectors = field.vectors(redundancy)
    places = field.q ** np.arange(redundancy)
    weights = np.count_nonzero(vectors, axis=1)

    def extend(cost: Array, rows: int, candidates: Array, start: int) -> bool:
        nonlocal steps
        for row in candidates.tolist():
            steps -= 1
            if rows == 1 or steps < 0:
                return True
            lowered = cost
            for multiple in field.products[1:, vectors[row]]:
                lowered = np.minimum(lowered, 1 + cost[field.add(vectors, multiple) @ places])
            # The rows after the first can be sorted.
            first = row if start >= 0 else 0
            later = first + np.flatnonzero(lowered[first:] >= distance - 1)
            if extend(lowered, rows - 1, later, first):
                return True
        return False

    # Scaling and permuting the columns of B makes its first row ones and then zeros.
    ones = np.array([places[:w].sum() for w in range(max(distance - 1, 0), redundancy + 1)])
    return extend(weights, dimension, ones, -1)
