"""The thesis's examples of what each pruner proves at the root."""

import itertools

import numpy as np
import pytest
from helpers import known, uniform

from mpicpd import kernel
from mpicpd.algebra import families, linear
from mpicpd.algebra.field import gf


def root(q, tensor, rank, pruner):
    options = kernel.core.Options("lex", [pruner], False, 1 << 26)
    return kernel.core.root_test(
        kernel.field_of(gf(q)), np.ascontiguousarray(tensor), rank, options, kernel.core.Flag()
    )


def proves(tensor, pruner, q=2):
    return next(r for r in itertools.count(len(tensor)) if not root(q, tensor, r, pruner)[0])


def best(tensor, pruner):
    return max(proves(np.moveaxis(tensor, axis, 0), pruner) for axis in range(3))


def test_neither_rref_nor_laskowski_is_the_stronger():
    t1, t2 = known("rref_beats_laskowski"), known("laskowski_beats_rref")
    assert (best(t1, "rref"), best(t1, "laskowski")) == (5, 4)
    assert (best(t2, "rref"), best(t2, "laskowski")) == (4, 5)


def test_a_tensor_of_rank_5_passes_second_order_rref_at_4():
    tensor = known("passes_rref2")
    assert [best(tensor, name) for name in ("rref", "rref2", "laskowski", "rref3")] == [4, 4, 4, 5]


@pytest.mark.parametrize("q", [2, 3, 4, 5])
def test_w_and_addition_modulo_2(q):
    for tensor, rank in ((families.w_power(), 3), (families.cyclic(2), 2 if q % 2 else 3)):
        assert proves(tensor, "rref", q) == proves(tensor, "laskowski", q) == rank
        assert len(root(q, tensor, rank, "heuristic")[1]) == rank


@pytest.mark.parametrize(("n", "q"), [(2, 2), (3, 4), (3, 5), (4, 7)])
def test_the_heuristic_interpolates_polynomial_products(n, q):
    assert len(root(q, families.polymul(n, n), 2 * n - 1, "heuristic")[1]) == 2 * n - 1


@pytest.mark.parametrize("q", [2, 3])
@pytest.mark.parametrize("n", range(2, 7))
def test_rref_proves_2n_minus_1_for_the_truncated_product(n, q):
    assert proves(families.truncated(n), "rref", q) == 2 * n - 1


@pytest.mark.parametrize(("q", "shape"), [(2, (3, 4, 4)), (3, (2, 4, 4)), (2, (3, 5, 3))])
def test_the_signature_test_is_exactly_the_existence_of_a_code(q, shape):
    field, lines = gf(q), gf(q).lines(shape[0])
    support = (field.matmul(lines, lines.T) != 0).astype(int)
    for seed in range(30):
        tensor = uniform(q, shape, seed) * (uniform(3, shape, [seed, 1]) > 0)
        f = [linear.rank(field, matrix) for matrix in linear.along(field, lines, tensor, 0)]
        if min(f):
            shortest = next(
                length
                for length in itertools.count(1)
                for columns in itertools.combinations_with_replacement(range(len(lines)), length)
                if (support[list(columns)].sum(axis=0) >= f).all()
            )
            assert proves(tensor, "signature", q) == shortest
            assert all(
                proves(tensor, name, q) <= shortest for name in ("rref", "laskowski", "frequency")
            )


@pytest.mark.parametrize("shape", [(6, 8, 8), (3, 12, 9), (3, 20, 20), (2, 40, 3)])
def test_the_weights_hold_the_rank_of_each_combination(shape):
    field, tensor = gf(2), uniform(2, shape, 0) & uniform(2, shape, 1)
    expected = [
        linear.rank(field, m) for m in linear.along(field, field.lines(shape[0]), tensor, 0)
    ]
    assert kernel.core.weights(kernel.field_of(field), tensor, 1e9).tolist() == expected
