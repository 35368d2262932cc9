import numpy as np
import pytest
from helpers import uniform

from mpicpd import kernel
from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.arguments.constructions import slicewise
from mpicpd.verify.cpd import multiply_out


def walked(q, tensor, goal, work):
    start = kernel.terms_of(slicewise(gf(q), tensor))
    walk = kernel.core.flip_walk(kernel.field_of(gf(q)), tensor.shape, start, 1)
    terms = walk.run(goal, work, kernel.core.Flag())
    assert len(terms) <= len(start)
    assert np.array_equal(multiply_out(q, kernel.factors_of(terms, tensor.shape)), tensor)
    return len(terms)


@pytest.mark.parametrize("q", [2, 3, 4, 5, 9, 131])
@pytest.mark.parametrize("shape", [(3, 4, 5), (20, 3, 4), (2, 40, 3), (1, 3, 3)])
def test_a_walk_keeps_its_tensor(q, shape):
    walked(q, uniform(q, shape, 0), 0, 2e7)


@pytest.mark.parametrize("q", [2, 3])
def test_a_walk_finds_strassens_rank(q):
    assert walked(q, families.matmul(2, 2, 2), 7, 1e10) == 7


def test_a_walk_finds_ladermans_rank():
    assert walked(2, families.matmul(3, 3, 3), 23, 1e10) == 23


def test_a_cpd_of_more_than_64_terms_is_walked_in_parts():
    copies = np.kron(
        np.einsum("ij,ik->ijk", *[np.eye(12, dtype=np.uint8)] * 2), families.matmul(2, 2, 2)
    )
    assert walked(2, copies, 12 * 7, 1e10) == 12 * 7


@pytest.mark.parametrize("q", [2, 3])
def test_a_walk_is_the_same_with_every_instruction_set(q):
    start = kernel.terms_of(slicewise(gf(q), tensor := families.matmul(2, 3, 4)))
    ends = set()
    for level in range(2):
        kernel.core.use_isa(level)
        walk = kernel.core.flip_walk(kernel.field_of(gf(q)), tensor.shape, start, 1)
        ends.add((walk.run(0, 1e7, kernel.core.Flag()).tobytes(), walk.flips))
    assert len(ends) == 1
