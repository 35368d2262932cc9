"""GF(q) for q up to 256. An element is the integer whose base-p digits are its coefficients."""

import functools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpicpd.errors import InputError, excerpt

Array = NDArray[Any]
Shape = tuple[int, ...]
Factors = list[Array]  # of a CPD: for each axis, a matrix with a column for each term

LARGEST_FIELD = 256

# The coefficients of the Conway polynomials below the leading 1, lowest first.
CONWAY = {
    4: (1, 1),
    8: (1, 1, 0),
    16: (1, 1, 0, 0),
    32: (1, 0, 1, 0, 0),
    64: (1, 1, 0, 1, 1, 0),
    128: (1, 1, 0, 0, 0, 0, 0),
    256: (1, 0, 1, 1, 1, 0, 0, 0),
    9: (2, 2),
    27: (1, 2, 0),
    81: (2, 0, 0, 2),
    243: (1, 2, 0, 0, 0),
    25: (2, 4),
    125: (3, 3, 0),
    49: (3, 6),
    121: (2, 7),
    169: (2, 12),
}


def characteristic(q: int) -> int:
    return next(p for p in range(2, q + 1) if q % p == 0)


def field_name(q: int) -> str:
    return f"GF({q})" if q in CONWAY else f"F{q}"


def field_order(name: int | str) -> int:
    """The order of the field with this name.

    >>> [field_order(name) for name in (9, "3^2", "GF(9)", "F9")]
    [9, 9, 9, 9]
    """
    text = str(name).replace(" ", "").removesuffix(".0")
    found = re.fullmatch(r"(?:G?F_?)?\(?([0-9]{1,9})(?:(?:\^|\*\*)([0-9]{1,2}))?\)?", text, re.I)
    if not found:
        raise InputError(f"{excerpt(str(name))} is not a field; write one as 9, 3^2, GF(9) or F9")
    q: int = int(found[1]) ** int(found[2] or 1)
    if q > LARGEST_FIELD:
        raise InputError(f"fields have at most {LARGEST_FIELD} elements here, and {text} has more")
    if q < 2 or (q not in CONWAY and characteristic(q) != q):
        raise InputError(
            f"no field has {q} elements, since {q} is not a power of a prime; "
            "try 2, 3, 4, 5, 7, 8 or 9"
        )
    return q


class Field:
    """Arithmetic on arrays of elements, by tables. Get one from `gf`."""

    def __init__(self, q: int) -> None:
        self.q = q
        self.p = p = characteristic(q)
        modulus = np.array(CONWAY.get(q, (0,)))
        places = p ** np.arange(len(modulus))
        digits = np.arange(q)[:, None] // places % p
        self.sums: Array = ((digits[:, None] + digits) % p @ places).astype(np.uint8)
        shifted, products = digits, np.zeros((q, q, len(modulus)), int)
        for column in digits.T:
            products += column[:, None, None] * shifted
            shifted = np.pad(shifted[:, :-1], ((0, 0), (1, 0))) - shifted[:, -1:] * modulus
        self.products: Array = (products % p @ places).astype(np.uint8)
        self.negatives: Array = self.products[p - 1]
        self.inverses: Array = (self.products == 1).argmax(axis=1).astype(np.uint8)

    def __reduce__(self) -> tuple[Any, tuple[int]]:
        return gf, (self.q,)

    def __str__(self) -> str:
        return field_name(self.q)

    def add(self, a: Array, b: Array) -> Array:
        total: Array = a ^ b if self.p == 2 else self.sums[a, b]
        return total

    def subtract(self, a: Array, b: Array) -> Array:
        return self.add(a, b if self.p == 2 else self.negatives[b])

    def multiply(self, a: Array, b: Array) -> Array:
        product: Array = a & b if self.q == 2 else self.products[a, b]
        return product

    def matmul(self, a: Array, b: Array) -> Array:
        """The product of two matrices, or of two stacks of them."""
        if self.p == self.q:
            exact: Array = a.astype(float) @ b.astype(float)
            return (exact.astype(np.int64) % self.p).astype(np.uint8)
        total: Array = a[..., :0] @ b[..., :0, :]
        for k in range(a.shape[-1]):
            total = self.add(total, self.multiply(a[..., k, None], b[..., k, None, :]))
        return total

    def balanced(self, a: Array) -> Array:
        """For elements of a prime field, Python's integers of least size."""
        signed: Array = np.where(a > self.p // 2, a.astype(int) - self.p, a).astype(object)
        return signed

    def powers(self) -> list[int]:
        """Of the root of Conway's polynomial, which are all nonzero elements of an extension."""
        powers = [1]
        while len(powers) < self.q - 1:
            powers.append(int(self.products[powers[-1], self.p]))
        return powers

    def digits(self, codes: Array, n: int) -> Array:
        """The vectors whose entries are the base-q digits of the codes, lowest first."""
        vectors = np.empty((*codes.shape, n), np.uint8)
        for i in range(n):
            codes, vectors[..., i] = np.divmod(codes, np.uint16(self.q))
        return vectors

    def vectors(self, n: int) -> Array:
        return self.digits(np.arange(self.q**n), n)

    def lines(self, n: int) -> Array:
        """The vectors whose last nonzero entry is 1, in the kernel's order."""
        blocks = [np.arange(self.q**i, 2 * self.q**i) for i in range(n)]
        return self.digits(np.concatenate([np.arange(0), *blocks]), n)


@functools.cache
def gf(q: int) -> Field:
    return Field(field_order(q))
