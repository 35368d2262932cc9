"""Checks that a map of the points is an automorphism of a tensor with three axes."""

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.verify.arithmetic import arithmetic, slices


def transform(q: int, matrix: Array, tensor: Array, axis: int) -> Array:
    others = [n for d, n in enumerate(tensor.shape) if d != axis]
    rows = arithmetic(q).combine(matrix, slices(tensor, axis))
    return np.moveaxis(rows.reshape(len(matrix), *others), 0, axis)


def are_automorphisms(q: int, tensor: Array, generators: list[tuple[Array, Array, bool]]) -> bool:
    """X -> left X right^T, with X transposed first if `swap`, must keep the span of the slices."""
    field, stacks = arithmetic(q), []
    for left, right, swap in generators:
        image = transform(
            q, right, transform(q, left, tensor.swapaxes(1, 2) if swap else tensor, 1), 2
        )
        stacks.append(np.vstack([slices(tensor, 0), slices(image, 0)]))
    if not stacks:
        return True
    lefts, rights, _ = zip(*generators, strict=True)
    invertible = all(field.independent(np.array(side)).all() for side in (lefts, rights))
    return invertible and not field.independent(np.array(stacks))[:, len(tensor) :].any()
