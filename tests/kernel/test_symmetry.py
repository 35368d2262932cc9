import itertools

import numpy as np
import pytest
from helpers import core_of, generators_of, group_of, has_cpd, scrambled, tree, uniform, with_group

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import families, linear
from mpicpd.algebra.counting import independent_tuples
from mpicpd.algebra.field import gf
from mpicpd.solve import reference
from mpicpd.state.ranges import TREE
from mpicpd.verify.symmetry import are_automorphisms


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


@pytest.mark.slow(ci=True)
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
    for seed in range(count):
        core, terms = with_group(q, n, orbits, seed)
        if core.size and min(core.shape) > 1:
            assert has_cpd(q, core, terms, generators=generators_of(q, core)), seed


def test_a_scrambled_copy_gains_as_much_as_the_family():
    plain = core_of(2, families.matmul(2, 2, 3))
    for core in (plain, core_of(2, scrambled(2, plain, 1))):
        assert nodes(2, core, 9, generators_of(2, core)) * 20 < nodes(2, core, 9, [])


def test_a_false_generator_is_caught():
    core, random = families.matmul(2, 2, 2), np.random.default_rng(0)
    left, right = (linear.random_invertible(gf(2), 4, random) for _ in range(2))
    assert not are_automorphisms(2, core, [(left, right, False)])
    assert not are_automorphisms(2, core, [(0 * left, right, False)])


def general_linear(q, n):
    return independent_tuples(q, n, n) // (q - 1)


@pytest.mark.parametrize(
    ("q", "name", "order"),
    [
        # de Groote (1978): sandwiching, and the permutations of the axes that keep the shape.
        (2, "matmul:3,3,3", general_linear(2, 3) ** 3 * 6),
        (3, "matmul:2,2,3", general_linear(3, 2) ** 2 * general_linear(3, 3) * 2),
        (2, "matmul:3,4,4", general_linear(2, 3) * general_linear(2, 4) ** 2 * 2),
        # An algebra with a trace form has two of its units, an automorphism, and any permutation.
        (2, "extension:10", 1023**2 * 10 * 6),
        (4, "extension:3", 21**2 * 3 * 6),
        (2, "truncated:11", (2**10) ** 2 * 2**9 * 6),
        (3, "truncated:8", (3**7) ** 2 * 2 * 3**6 * 6),
        # Substitutions of the projective line, and the exchange of the factors.
        (2, "polymul:7,7", general_linear(2, 2) * 2),
        (3, "polymul:4,5", general_linear(3, 2)),
    ],
)
def test_the_whole_group_is_found_in_any_basis(q, name, order):
    tensor = families.build(gf(q), name)
    assert [group_of(q, each)[1].order for each in (tensor, scrambled(q, tensor, 3))] == [order] * 2


@pytest.mark.parametrize(("q", "shape"), [(2, (3, 3, 2)), (2, (2, 2, 2)), (3, (2, 2, 2))])
def test_the_order_is_as_brute_force_finds_it(q, shape):
    field = gf(q)
    groups = [
        [m for m in field.vectors(n * n).reshape(-1, n, n) if linear.rank(field, m) == n]
        for n in shape
    ]
    for seed in range(8):
        if (core := core_of(q, uniform(q, shape, seed))).shape != shape:
            continue
        images = (
            np.einsum("aip,bjq,ckr,pqr->abcijk", *map(np.int32, groups), core, optimize=True) % q
        )
        turned = [core.transpose(p) for p in itertools.permutations(range(3))]
        count = sum((images == t).all(axis=(3, 4, 5)).sum() for t in turned if t.shape == shape)
        assert group_of(q, core)[1].order == count // (q - 1) ** 2


def test_a_finder_that_gives_up_says_so(cli, monkeypatch):
    assert "a symmetry group of order 5,400" in cli("search", "cyclic:5").out
    monkeypatch.setattr(kernel.core.limits, "intertwiners", 0)
    assert "the symmetry finder gave up" in cli("search", "cyclic:5").out
    assert cli("search", "cyclic:5", "--json").json["stats"]["symmetries"] is None
