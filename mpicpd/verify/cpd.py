"""Re-multiplies CPDs, and explains one that is wrong."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.algebra.shapes import shape_name
from mpicpd.errors import RunError
from mpicpd.verify.arithmetic import arithmetic


def _products(q: int, factors: Sequence[Array]) -> Array:
    """For a stack of CPDs, over the field or, with a further axis, over the ring."""
    if factors[0].ndim == 4:
        return arithmetic(q).evaluate(factors)
    return arithmetic(q).evaluate([factor[..., None] for factor in factors])[..., 0]


def multiply_out(q: int, factors: Sequence[Array]) -> Array:
    """
    >>> multiply_out(3, [np.array([[1, 1], [0, 2]]), np.array([[1, 2], [1, 0]])])
    array([[0, 1],
           [1, 0]], dtype=uint8)
    """
    return np.asarray(_products(q, [factor[None] for factor in factors])[0])


def first_wrong(q: int, tensors: Array, factors: Sequence[Array]) -> int | None:
    """The first of a stack of CPDs that does not give its tensor."""
    step = max((1 << 16) // math.prod(tensors.shape[1:]), 1)
    for at in range(0, len(tensors), step):
        products = _products(q, [factor[at : at + step] for factor in factors])
        wrong = (products != tensors[at : at + step]).reshape(len(products), -1).any(axis=1)
        if wrong.any():
            return at + int(wrong.argmax())
    return None


def require_cpd(q: int, tensor: Array, factors: Sequence[Array], ring: bool = False) -> None:
    if cause := mismatch(q, tensor, factors, ring, advise=False):
        raise RunError(f"a CPD failed its check: {cause}")


def _transposes(n: int) -> Iterator[tuple[str, Array]]:
    yield "", np.arange(n)
    for rows in range(2, n):
        if n % rows == 0:
            yield f"{rows}x{n // rows}", np.arange(n).reshape(rows, -1).T.reshape(-1)


def _advice(product: Array, tensor: Array) -> str:
    """Try other axis orders, and then reading axes as matrices that are transposed."""
    axes = range(tensor.ndim)
    if product.ndim != tensor.ndim or not np.array_equal(
        np.bincount(product.ravel()), np.bincount(tensor.ravel())
    ):
        return ""
    orders = [
        order
        for order in itertools.islice(itertools.permutations(axes), 5040)
        if tuple(product.shape[d] for d in order) == tensor.shape
    ]
    readings = itertools.product(*(list(_transposes(n)) for n in tensor.shape))
    simplest = sorted(
        itertools.islice(readings, 4096),
        key=lambda way: [sum(bool(name) for name, _ in way), *(bool(name) for name, _ in way)],
    )
    pairs = [(order, simplest[0]) for order in orders]
    pairs += itertools.islice(itertools.product(orders, simplest[1:]), 20000)
    for order, way in pairs[: (1 << 27) // tensor.size]:
        if np.array_equal(product.transpose(order)[np.ix_(*(rows for _, rows in way))], tensor):
            steps = [f"the factors in the axis order {order}"] if order != tuple(axes) else []
            steps += [
                f"axis {d}{' (the output)' if d == axes[-1] else ''} transposed as a {name} matrix"
                for d, (name, _) in enumerate(way)
                if name
            ]
            return f"; it would fit with {' and '.join(steps)}"
    return ""


def mismatch(
    q: int, tensor: Array, factors: Sequence[Array], ring: bool = False, advise: bool = True
) -> str | None:
    """Why the factors are no CPD of the tensor; None if they are one.

    Over the ring, the tensor and each factor have a last axis of coefficients.
    """
    if any(factor.ndim != 2 + ring for factor in factors):
        return f"the factors are {'not ' * ring}over a ring F[x]/(x^H)"
    shape = (*(len(factor) for factor in factors), *factors[0].shape[2:])
    cause = f"the factors make a {shape_name(shape)} tensor, not {shape_name(tensor.shape)}"
    if sorted(shape) != sorted(tensor.shape):
        return cause
    product = multiply_out(q, factors)
    if shape == tensor.shape:
        wrong = np.argwhere(product != tensor)
        if not len(wrong):
            return None
        at = tuple(wrong[0].tolist())
        cause = (
            f"entry {list(at)} is {product[at]} but should be {tensor[at]} "
            f"({len(wrong)} of {tensor.size} entries are wrong)"
        )
    return cause + (_advice(product, tensor) if advise else "")
