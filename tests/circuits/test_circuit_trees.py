"""The trees of circuits, against brute force, the tree of points, and planted CPDs."""

import itertools

import numpy as np
import pytest
from circuit_helpers import (
    brute_force,
    has_cpd,
    listed,
    plan_of,
    planted_symmetric,
    scrambled_alike,
)
from helpers import core_of, group_of, planted, ranks_by_tree, scrambled, uniform
from proof_helpers import named

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.codes import code_exists
from mpicpd.algebra.field import gf
from mpicpd.verify.cpd import multiply_out


@pytest.fixture(params=["whole", "too much work", "too many"])
def _splitting(request, monkeypatch):
    if request.param != "whole":
        name = "meeting_sums" if request.param == "too much work" else "circuits"
        monkeypatch.setattr(kernel.core.limits, name, 20 if name == "meeting_sums" else 2)


@pytest.mark.parametrize(("q", "longest"), [(2, 15), (3, 10), (4, 8), (5, 7)])
def test_no_code_beats_the_bound_on_its_distance(q, longest):
    tight = []
    for k, n in itertools.combinations_with_replacement(range(1, longest + 1), 2):
        distance = kernel.core.code_distance(kernel.field_of(gf(q)), n, k)
        assert not code_exists(gf(q), n, k, distance + 1), (n, k)
        tight.append(code_exists(gf(q), n, k, distance))
    assert np.mean(tight) > 0.9


@pytest.mark.parametrize("code", [(2, 23, 12, 7), (2, 24, 12, 8), (3, 11, 6, 5), (4, 6, 3, 4)])
def test_the_golay_codes_and_the_hexacode_meet_it(code):
    q, n, k, distance = code
    assert kernel.core.code_distance(kernel.field_of(gf(q)), n, k) == distance


SMALL = [
    (2, (2, 4, 4), True),
    (2, (4, 4, 4), True),
    (2, (1, 4, 4), True),
    (3, (3, 3, 3), True),
    (3, (2, 3, 3), True),
    (4, (2, 3, 3), True),
    (5, (2, 2, 2), True),
    (2, (3, 3, 2), False),
    (2, (2, 2, 3), False),
    (3, (2, 2, 2), False),
    (3, (3, 2, 2), False),
    (4, (2, 2, 2), False),
    (2, (2, 1, 2), False),
]


@pytest.mark.usefixtures("_splitting")
@pytest.mark.parametrize(("q", "shape", "symmetric"), SMALL)
def test_ranks_and_counts_are_those_of_brute_force(q, shape, symmetric):
    for seed in range(4):
        tensor = planted_symmetric(q, *shape[:2], 9, seed) if symmetric else uniform(q, shape, seed)
        if not tensor.any():
            continue
        due = brute_force(q, tensor, symmetric)
        for symmetry in (True, False):
            assert has_cpd(plan_of(q, tensor, due.rank, symmetric, symmetry))
            assert not has_cpd(plan_of(q, tensor, due.rank - 1, symmetric, symmetry))
            found, rows = listed(plan_of(q, tensor, due.rank, symmetric, symmetry, True))
            assert found == due, (seed, symmetry)
            assert symmetry or len(rows) == due.cpds


@pytest.mark.parametrize(
    ("q", "slices", "n", "terms"),
    [(2, 3, 6, 9), (2, 5, 6, 11), (2, 2, 7, 9), (3, 3, 5, 7), (4, 3, 4, 6), (5, 3, 4, 6)],
)
def test_a_planted_symmetric_cpd_is_not_lost(q, slices, n, terms):
    for seed in range(12):
        assert has_cpd(plan_of(q, planted_symmetric(q, slices, n, terms, seed), terms, True)), seed


@pytest.mark.usefixtures("_splitting")
@pytest.mark.parametrize(("q", "shape"), [(2, (4, 3, 3)), (2, (3, 3, 3)), (3, (4, 3, 2))])
def test_ordinary_ranks_are_those_of_the_tree_of_points(q, shape):
    tensors = np.array([planted(q, shape, 5 + seed % 4, seed) for seed in range(12)])
    for tensor, rank in zip(tensors, ranks_by_tree(q, tensors).tolist(), strict=True):
        assert has_cpd(plan_of(q, tensor, rank, False))
        assert not has_cpd(plan_of(q, tensor, rank - 1, False))


@pytest.mark.usefixtures("_splitting")
@pytest.mark.parametrize(
    ("q", "name", "rank"),
    [(2, "extension:4", 9), (2, "truncated:4", 8), (2, "cyclic:5", 10), (3, "truncated:3", 5)],
)
def test_symmetries_and_bases_change_no_symmetric_count(q, name, rank):
    plain = listed(plan_of(q, named(name, q), rank, True, False, True))[0]
    for seed in range(2):
        tensor = scrambled_alike(q, named(name, q), seed)
        assert listed(plan_of(q, tensor, rank, True, True, True))[0] == plain


def as_set(q, factors):
    return frozenset(
        linear.outer(gf(q), term).tobytes() for term in zip(*(f.T for f in factors), strict=True)
    )


def orbit_of(q, factors, generators):
    found, waiting = {as_set(q, factors)}, [factors]
    for cpd, (sources, maps) in ((cpd, g) for cpd in waiting for g in generators):
        image = [gf(q).matmul(maps[d], cpd[sources[d]]) for d in range(3)]
        if (key := as_set(q, image)) not in found:
            found.add(key), waiting.append(image)
    return found


@pytest.mark.parametrize(
    ("q", "name", "rank"),
    [
        (2, "matmul:2,2,2", 7),
        (2, "truncated:3", 5),
        (2, "extension:3", 6),
        (2, "polymul:3,3", 6),
        (3, "w", 3),
        (4, "w", 3),
    ],
)
def test_the_listed_orbits_hold_each_cpd_once(q, name, rank):
    tensor = core_of(q, scrambled(q, named(name, q), 1))
    everything = listed(plan_of(q, tensor, rank, False, False, True))[1]
    generators = group_of(q, tensor)[1].generators
    rows = listed(plan_of(q, tensor, rank, False, True, True))[1]
    orbits = [orbit_of(q, cpd, generators) for _, cpd in rows]
    assert list(map(len, orbits)) == [size for size, _ in rows]
    assert sum(map(len, orbits)) == len(everything)
    assert set(itertools.chain(*orbits)) == {as_set(q, cpd) for _, cpd in everything}
    assert all(np.array_equal(multiply_out(q, cpd), tensor) for _, cpd in rows)
