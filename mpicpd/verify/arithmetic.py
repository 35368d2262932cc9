"""GF(q)[x]/(x^H) as an algebra over the integers modulo p, built by schoolbook multiplication."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mpicpd.algebra.field import CONWAY, Array, characteristic


class Arithmetic:
    def __init__(self, q: int) -> None:
        self.q, self.p = q, characteristic(q)
        modulus = CONWAY.get(q, (0,))
        self.k = k = len(modulus)
        powers = [[int(i == 0) for i in range(k)]]
        for _ in range(2 * k - 2):
            *low, top = powers[-1]
            powers.append([(a - top * m) % self.p for a, m in zip([0, *low], modulus, strict=True)])
        self.structure = np.array([[powers[i + j] for j in range(k)] for i in range(k)])
        self.places = self.p ** np.arange(k)
        self.coefficients = np.arange(q)[:, None] // self.places % self.p

    @functools.cached_property
    def times(self) -> Array:
        c = self.coefficients
        return self._pack(np.einsum("ai,bj,ijk->abk", c, c, self.structure, optimize=True))

    @functools.cached_property
    def minus(self) -> Array:
        return self._pack(self.coefficients[:, None] - self.coefficients)

    @functools.cached_property
    def inverse(self) -> Array:
        return np.asarray(np.argmax(self.times == 1, axis=1))

    def _pack(self, coefficients: Array) -> Array:
        return np.asarray(coefficients % self.p @ self.places, np.uint8)

    def _multipliers(self, factor: Array) -> Array:
        """Each entry as the matrix that multiplies a ring element's digits by it."""
        exponent = factor.shape[-1]
        if exponent * self.k == 1:
            return factor[..., None].astype(float)
        i, j, k = np.indices((exponent,) * 3)
        digits = self.coefficients[factor].reshape(*factor.shape[:-1], exponent * self.k)
        return np.tensordot(digits, np.kron(i + j == k, self.structure).astype(float), 1)

    def evaluate(self, factors: Sequence[Array]) -> Array:
        """The tensors of a stack of CPDs over the ring: factor d is count x n_d x terms x H.

        Floats hold every sum exactly, since the factors of each are reduced modulo p.
        """
        count, _, terms, exponent = factors[0].shape
        shape, size = [factor.shape[1] for factor in factors], exponent * self.k
        rows = math.prod(shape[:-1])
        total = np.zeros((count, rows, shape[-1] * size))
        step = max((1 << 20) // max(count * size * max(rows, shape[-1] * size), 1), 1)
        for r in range(0, terms if total.size else 0, step):
            *leading, last = (self._multipliers(factor[:, :, r : r + step]) for factor in factors)
            width = last.shape[2]
            product = np.zeros((count, 1, width, size))
            product[..., 0] = 1
            for matrices in leading:
                if size == 1:
                    product = product[:, :, None] * matrices[:, None, :, :, 0]
                else:
                    product = (product[:, :, None, :, None] @ matrices[:, None])[..., 0, :]
                product = product.reshape(count, -1, width, size)
                if self.p > 2 or size > 1:
                    product -= self.p * np.floor((product + 0.5) / self.p)
            last = last.transpose(0, 2, 3, 1, 4).reshape(count, width * size, -1)
            product = product.reshape(count, rows, -1)
            # Waking BLAS takes longer than the search of a small tensor.
            total += (
                np.einsum("cij,cjk->cik", product, last) if total.size < 512 else product @ last
            )
        digits = total.astype(np.int64).reshape(count, *shape, exponent, self.k)
        return (digits[..., 0] % self.p).astype(np.uint8) if self.k == 1 else self._pack(digits)

    def combine(self, coefficients: Array, rows: Array) -> Array:
        """The product of two matrices, or of two stacks of them."""
        if rows.ndim == 2:
            return self.combine(coefficients[None], rows[None]).reshape(
                len(coefficients), rows.shape[1]
            )
        return self.evaluate([coefficients[..., None], rows.swapaxes(1, 2)[..., None]])[..., 0]

    def independent(self, matrices: Array) -> Array:
        """For a stack of matrices, which rows are independent of the rows above them."""
        rest, each = matrices.copy(), np.arange(len(matrices))
        kept = np.zeros(rest.shape[:2], bool)
        for i in range(rest.shape[1] if rest.shape[2] else 0):
            row, below = rest[:, i], rest[:, i + 1 :]
            pivot = row.argmax(axis=1)
            kept[:, i] = row[each, pivot] > 0
            scale = self.times[below[each, :, pivot], self.inverse[row[each, pivot], None]]
            if self.q == 2:
                below ^= scale[:, :, None] & row[:, None]
            else:
                below[:] = self.minus[below, self.times[scale[:, :, None], row[:, None]]]
        return kept

    def rank(self, matrix: Array) -> int:
        narrow = matrix if len(matrix) <= matrix.shape[1] else matrix.T
        return int(self.independent(narrow[None]).sum())


def slices(tensor: Array, axis: int) -> Array:
    others = math.prod(n for d, n in enumerate(tensor.shape) if d != axis)
    return np.moveaxis(tensor, axis, 0).reshape(tensor.shape[axis], others)


@functools.cache
def arithmetic(q: int) -> Arithmetic:
    return Arithmetic(q)
