import numpy as np
import pytest
from helpers import core_of, has_cpd, scrambled, tree, uniform

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import families, linear
from mpicpd.algebra.field import gf
from mpicpd.search import reference
from mpicpd.state.ranges import TREE
from mpicpd.verify.cpd import multiply_out
from mpicpd.verify.symmetry import are_automorphisms


def generators_of(q, core):
    found = kernel.core.automorphisms(kernel.tables(gf(q)), core, 0, 1e9, kernel.core.Flag())
    assert are_automorphisms(q, core, found)
    return found


def nodes(q, core, rank, generators):
    search = tree(q, core, rank, generators=generators)
    assert search.walk(*TREE, 1, 1e9, kernel.core.Flag())[2] is None
    return sum(search.take_counts()[0])


@pytest.mark.parametrize(
    ("q", "name", "rank"),
    [
        (2, "matmul:2,2,2", 7),
        (3, "matmul:2,2,2", 7),
        (2, "w:2", 8),
        (3, "w:2", 7),
        (2, "extension:4", 9),
        (2, "cyclic:5", 10),
        (3, "polymul:3,3", 6),
        (2, "landsberg-michalek:2", 7),
        (4, "truncated:3", 5),
    ],
)
def test_symmetry_keeps_published_ranks(q, name, rank):
    for seed in range(3):
        core = core_of(q, scrambled(q, families.build(gf(q), name), seed))
        generators = generators_of(q, core)
        assert generators
        assert has_cpd(q, core, rank, generators=generators, pruners=["rref", "signature"])
        assert not has_cpd(q, core, rank - 1, generators=generators)


def test_every_orbit_of_a_shape_keeps_its_rank_under_symmetry():
    """Orbit representatives include every tensor with a large group."""
    for q, shape in ((2, (4, 4, 3)), (3, (3, 3, 3)), (2, (5, 3, 3))):
        columns = mpicpd.classify(shape, q).columns
        smallest = np.argsort(columns["size"])[:600]
        for tensor, rank in zip(
            columns["tensor"][smallest], columns["rank"][smallest].tolist(), strict=True
        ):
            core = core_of(q, scrambled(q, tensor, rank))
            if core.size and min(core.shape) > 1:
                generators = generators_of(q, core)
                assert has_cpd(q, core, rank, generators=generators)
                assert not has_cpd(q, core, rank - 1, generators=generators)


def test_symmetry_agrees_with_the_reference():
    core = families.cyclic(3)
    for rank in (3, 4):
        expected = reference.search(gf(2), core, rank) is not None
        assert has_cpd(2, core, rank, generators=generators_of(2, core)) == expected


@pytest.mark.parametrize(
    ("q", "n", "orbits", "count"),
    [(2, 4, (4, 4), 150), (2, 5, (5, 4), 40), (2, 4, (2, 2, 2, 2), 150), (3, 4, (4, 2), 15)],
)
def test_a_planted_cpd_with_a_group_is_not_lost(q, n, orbits, count):
    """The terms are whole orbits of a cyclic shift, and some are also closed under transposing."""
    for seed in range(count):
        columns = []
        for i, length in enumerate(orbits):
            length = length if n % length == 0 else 1
            a, b, c = uniform(q, (3, n), [seed, i])
            columns += [
                [np.roll(v, s * n // length) for v in (a, b, b if seed % 2 else c)]
                for s in range(length)
            ]
        core = core_of(
            q, scrambled(q, multiply_out(q, list(np.array(columns).transpose(1, 2, 0))), seed)
        )
        if core.size and min(core.shape) > 1:
            assert has_cpd(q, core, len(columns), generators=generators_of(q, core)), seed


def test_a_scrambled_copy_gains_as_much_as_the_family():
    plain = core_of(2, families.matmul(2, 2, 3))
    for core in (plain, core_of(2, scrambled(2, plain, 1))):
        assert nodes(2, core, 9, generators_of(2, core)) * 20 < nodes(2, core, 9, [])


def test_a_false_generator_is_caught():
    core, random = families.matmul(2, 2, 2), np.random.default_rng(0)
    left, right = (linear.random_invertible(gf(2), 4, random) for _ in range(2))
    assert not are_automorphisms(2, core, [(left, right, False)])
    assert not are_automorphisms(2, core, [(0 * left, right, False)])
