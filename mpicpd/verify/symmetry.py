"""Checks that a map of the points is an automorphism of a tensor with three axes."""

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.state.trees import Generators
from mpicpd.verify.arithmetic import arithmetic, slices


def are_automorphisms(q: int, tensor: Array, generators: Generators) -> bool:
    """X -> left X right^T, with X transposed first if `swap`, must keep the span of the slices."""
    if not generators:
        return True
    field, (n0, n1, n2), count = arithmetic(q), tensor.shape, len(generators)
    lefts, rights, swaps = (np.array(column) for column in zip(*generators, strict=True))
    # Lay the slices side by side to multiply them on the left, and then one above another.
    images = np.array([tensor.transpose((2, 0, 1) if swap else (1, 0, 2)) for swap in swaps])
    images = field.combine(lefts, images.reshape(count, n1, -1)).reshape(count, n1, n0, n2)
    images = field.combine(images.swapaxes(1, 2).reshape(count, -1, n2), rights.swapaxes(1, 2))
    stacks = np.hstack([np.tile(slices(tensor, 0), (count, 1, 1)), images.reshape(count, n0, -1)])
    invertible = field.independent(lefts).all() and field.independent(rights).all()
    return bool(invertible and not field.independent(stacks)[:, n0:].any())
