"""Every entry of whole tables, against the rank that the tree finds for it."""

import functools
import itertools

import numpy as np
import pytest
from helpers import (
    core_of,
    planted,
    ranks_by_tree,
    scrambled,
    slices_of,
    table_of,
    uniform,
    with_group,
)
from table_helpers import ALONE, completes, raised

from mpicpd import kernel
from mpicpd.algebra import families, linear
from mpicpd.algebra.field import gf
from mpicpd.solve import reference

CASES = [
    (2, "matmul:2,2,2", 0),
    (2, "matmul:2,2,3", 0),
    (2, "matmul:2,2,3", 2),
    (2, "truncated:5", 0),
    (2, "cyclic:5", 0),
    (2, "extension:4", 0),
    (2, "polymul:4,4", 0),
    (2, "polymul:4,4", 1),
    (2, "w:2", 0),
    (2, "landsberg-michalek:2", 2),
    (2, "random:5x4x4,1", 0),
    (2, "random:5x4x3,2", 2),
    (2, "random:4x4x4,3", 0),
    (3, "matmul:2,2,2", 0),
    (3, "truncated:4", 0),
    (3, "polymul:3,3", 0),
    (3, "negacyclic:4", 0),
    (3, "random:4x3x3,4", 0),
    (3, "random:4x4x3,5", 2),
    (4, "truncated:3", 0),
    (4, "polymul:3,3", 1),
    (4, "extension:3", 0),
    (4, "random:4x3x3,6", 0),
    (5, "truncated:3", 0),
    (9, "random:3x3x3,7", 0),
]


@functools.cache
def solved(q, name, axis):
    table, core = table_of(q, scrambled(q, families.build(gf(q), name), axis), axis)
    return table, core, ranks_by_tree(q, slices_of(q, core, table.spaces()[0]))


@pytest.mark.parametrize(("q", "name", "axis"), CASES)
def test_a_whole_table_is_exact(q, name, axis):
    table, core, ranks = solved(q, name, axis)
    lowers, uppers, _ = raised(q, table, core, (True, True, True), 1e11)
    assert lowers.tolist() == uppers.tolist() == ranks.tolist()


@pytest.mark.parametrize("method", ALONE)
@pytest.mark.parametrize(("q", "name", "axis"), CASES)
def test_each_method_alone_stays_below_every_rank(q, name, axis, method):
    table, core, ranks = solved(q, name, axis)
    lowers, uppers, used = raised(q, table, core, ALONE[method], 3e6)
    assert (lowers <= ranks).all() and (ranks <= uppers).all()
    assert used <= {"flattening", "hyperplane", method, "profiles" * (method == "completion")}


@pytest.mark.parametrize("method", ALONE)
def test_each_method_alone_proves_something(method):
    table, core, _ = solved(2, "truncated:5", 0)
    assert method in raised(2, table, core, ALONE[method], 1e8)[2]


@pytest.mark.parametrize("work", [0, 1e4, 5e4, 3e5])
def test_an_attempt_that_runs_out_of_work_proves_nothing_false(work):
    for case in CASES:
        table, core, ranks = solved(*case)
        assert (raised(case[0], table, core, (True, True, True), work)[0] <= ranks).all()


@pytest.mark.parametrize("tight", [True, False])
@pytest.mark.parametrize(("q", "name", "axis"), CASES)
def test_completion_finds_each_entrys_cpd_and_none_shorter(q, name, axis, tight):
    """With exact capacities, which leave the fewest profiles and so the least room for error."""
    table, _, ranks = solved(q, name, axis)
    for entry in np.unique(np.geomspace(1, len(ranks) - 1, 40).astype(int) - 1).tolist():
        rank, breadth, pieces = int(ranks[entry]), (8, 1)[entry % 4 == 3], 1 + entry % 2 * 2
        assert completes(q, table, entry, ranks, breadth, rank, pieces, tight), entry
        assert rank == 1 or not completes(q, table, entry, ranks, 8, rank - 1, pieces, tight), entry


@pytest.mark.parametrize(
    ("limit", "value"), [("completion_lines", 0), ("completion_orbits", 0), ("intertwiners", 0)]
)
def test_a_limit_of_the_completion_changes_no_answer(monkeypatch, limit, value):
    cases = [(q, *solved(q, name, 0)) for q, name in ((2, "matmul:2,2,2"), (3, "polymul:3,3"))]
    monkeypatch.setattr(kernel.core.limits, limit, value)
    for q, table, _, ranks in cases:
        for entry, rank in enumerate(ranks[:-1][:12].tolist()):
            assert completes(q, table, entry, ranks, 8, rank)
            assert rank < 2 or not completes(q, table, entry, ranks, 8, rank - 1)


@pytest.mark.parametrize(("q", "shape"), [(2, (3, 3, 2)), (3, (2, 2, 2)), (4, (2, 2, 2))])
def test_completion_without_capacities_agrees_with_the_reference(q, shape):
    for seed in range(25):
        if min((core := core_of(q, uniform(q, shape, seed))).shape) > 1:
            table, core = table_of(q, core, seed % 3)
            nothing = np.zeros(len(table.spaces()[0]), np.uint8)
            rank = next(r for r in range(1, 9) if completes(q, table, 0, nothing, 1, r))
            assert reference.search(gf(q), core, rank) and not reference.search(
                gf(q), core, rank - 1
            )


@pytest.mark.parametrize(
    ("q", "n", "orbits", "count"),
    [
        (2, 4, (4, 4), 60),
        (2, 5, (5, 5), 20),
        (2, 6, (6, 3, 2), 12),
        (3, 4, (4, 2), 20),
        (4, 3, (3, 1, 1), 20),
    ],
)
def test_a_planted_cpd_with_a_group_is_not_lost(q, n, orbits, count):
    for seed in range(count):
        core, terms = with_group(q, n, orbits, seed)
        if core.size and min(core.shape) > 1:
            table, core = table_of(q, core, seed % 3)
            lowers, uppers, _ = raised(q, table, core, ALONE["completion"], 1e7)
            assert lowers[0] <= terms and (lowers <= uppers).all(), seed


@pytest.mark.parametrize(
    ("q", "shape", "terms"), [(2, (3, 6, 7), 9), (3, (2, 5, 6), 7), (4, (2, 4, 5), 6)]
)
def test_planted_terms_that_share_functionals_are_not_lost(q, shape, terms):
    for seed in range(20):
        table, core = table_of(q, planted(q, shape, terms, seed), 2)
        ranks = ranks_by_tree(q, slices_of(q, core, table.spaces()[0]))
        assert ranks[0] <= terms and completes(q, table, 0, ranks, 8, int(ranks[0])), seed


@pytest.mark.parametrize(
    ("q", "shape", "terms"),
    [
        (2, (3, 8, 8), 11),
        (2, (4, 9, 10), 12),
        (2, (4, 14, 15), 16),
        (2, (4, 16, 17), 18),
        (3, (3, 8, 9), 10),
    ],
)
def test_wide_slices_keep_their_planted_terms(q, shape, terms):
    """Each width of word has code of its own."""
    reached = []
    for seed in range(6):
        table, core = table_of(q, planted(q, shape, terms, seed), 2)
        lowers, uppers, _ = raised(q, table, core, ALONE["completion"], 1e7)
        assert (lowers <= uppers).all(), seed
        reached.append(lowers[0])
    assert max(reached) == terms


@pytest.mark.parametrize(("n", "count"), [(8, 12), (9, 40)])
def test_pencils_of_a_long_algebra_complete_as_the_tree_says(n, count):
    tensor, methods = families.truncated(n), set()
    for seed in range(count):
        pencil = linear.along(gf(2), uniform(2, (2, n), seed), tensor, 0)
        table, core = table_of(2, scrambled(2, pencil, seed), 2)
        lowers, _, used = raised(2, table, core, ALONE["completion"], 1e8)
        assert lowers[0] <= ranks_by_tree(2, core[None])[0], seed
        methods |= used
    assert "completion" in methods


@pytest.mark.parametrize(
    ("q", "name", "count"),
    [(2, "truncated:6", 60), (2, "cyclic:6", 60), (2, "w:2", 30), (3, "truncated:4", 30)],
)
def test_slices_of_an_algebra_have_few_cpds_and_keep_them(q, name, count):
    """They have many units, and in a random basis no CPD is favoured by the order of the orbits."""
    tensor = families.build(gf(q), name)
    for seed in range(count):
        slices = linear.along(gf(q), uniform(q, (2 + seed % 2, len(tensor)), seed), tensor, 0)
        if min((core := core_of(q, scrambled(q, slices, seed))).shape) > 1:
            table, core = table_of(q, core, 2)
            ranks = ranks_by_tree(q, slices_of(q, core, table.spaces()[0]))
            assert completes(q, table, 0, ranks, 8, int(ranks[0])), seed


def test_weight_flows_down_through_the_open_entries():
    table, _, ranks = solved(2, "truncated:5", 0)
    ranks, flag = ranks.astype(np.uint8), kernel.core.Flag()
    lowers = np.maximum(ranks, 1) - 1
    weights = table.demand(lowers, ranks, 1e7, 0, flag)
    starts = table.spaces()[1]
    assert weights[0] == 1 and all(
        weights[lo:hi].any() for lo, hi in itertools.pairwise(starts[:5])
    )
    # An exact entry passes nothing on.
    assert not table.demand(ranks, ranks, 1e7, 0, flag)[1:].any()
