"""Giving up never counts as "no CPD". Limits are lowered, so that small tensors reach them."""

import numpy as np
import pytest
from helpers import (
    KNOWN,
    chain_of,
    core_of,
    generators_of,
    has_cpd,
    known,
    planted,
    scrambled,
    tree,
    uniform,
)

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import codes, families, linear
from mpicpd.algebra.field import gf
from mpicpd.arguments import roots
from mpicpd.runtime.job import Context
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.solve.trees.plan import MakePlan
from mpicpd.state.ranges import TREE
from mpicpd.verify.cpd import multiply_out
from mpicpd.verify.symmetry import are_automorphisms

WORK = [0, 1e2, 1e3, 3e3, 1e4, 3e4, 1e5, 1e6]


def raised():
    (flag := kernel.core.Flag()).set()
    return flag


def direct_sum(*tensors):
    total, at = np.zeros(np.sum([t.shape for t in tensors], axis=0), np.uint8), np.zeros(3, int)
    for tensor in tensors:
        total[tuple(map(slice, at, at := at + tensor.shape))] = tensor
    return total


@pytest.mark.parametrize(
    ("limit", "value", "pruners", "shape"),
    [
        ("gainers", 0, [], (4, 4, 3)),
        ("pair_points", 0, [], (4, 4, 3)),
        ("functional_points", 0, [], (4, 4, 3)),
        ("weights_work", 0, ["rref", "laskowski"], (4, 4, 3)),
        ("tabulated_slices", 0, ["rref", "laskowski", "heuristic"], (3, 2, 2, 2)),
        ("signature_lines", 0, ["signature"], (4, 4, 3)),
        ("signature_steps", 0, ["signature"], (4, 4, 3)),
        ("signature_steps", 3, ["signature"], (4, 4, 3)),
        ("subspaces", 0, ["rref2"], (3, 3, 3)),
        ("subspace_work", 0, ["rref2", "rref3"], (3, 3, 3)),
        ("subspace_work", 5e3, ["rref2"], (4, 3, 3)),
    ],
)
def test_a_limit_changes_no_answer(monkeypatch, limit, value, pruners, shape):
    cores = [core_of(2, uniform(2, shape, seed)) for seed in range(60)]
    cores = [core for core in cores if min(core.shape) > 1]
    ranks = [next(r for r in range(99) if has_cpd(2, core, r, rule="lex")) for core in cores]
    monkeypatch.setattr(kernel.core.limits, limit, value)
    for core, rank in zip(cores, ranks, strict=True):
        assert has_cpd(2, core, rank, pruners=pruners), core
        assert not has_cpd(2, core, rank - 1, pruners=pruners), core


def test_the_last_two_levels_pass_their_real_cap():
    diagonal = np.zeros((5, 5, 5), np.uint8)
    diagonal[(range(5),) * 3] = 1
    tensor = direct_sum(families.w_power(), families.w_power(), diagonal)
    assert has_cpd(2, scrambled(2, tensor, 0), 11)


def test_ranks_too_high_for_the_signature_test_leave_a_node_open():
    tensor = np.array([np.eye(18), np.roll(np.eye(18), 1, 0)], np.uint8)
    options = kernel.core.Options("lex", ["signature"], False, 0)
    assert not kernel.core.root_test(
        kernel.field_of(gf(2)), tensor, 36, options, kernel.core.Flag()
    )[0]


@pytest.mark.parametrize("memory", [0, 1 << 26], ids=["streamed", "tables"])
def test_a_solver_out_of_work_gives_true_bounds(memory):
    options, unsettled = kernel.core.Options("cover", ["rref"], True, memory), 0
    solver = kernel.core.Solver(kernel.field_of(gf(2)), options)
    for name, row in KNOWN.items():
        for work in WORK:
            for threshold in (-1, row["rank"]):
                stack, asked = known(name)[None], np.array([threshold], np.int32)
                lower, upper, terms, *_ = solver.solve(
                    stack, asked, 0, work, 1e9, kernel.core.Flag()
                )
                assert lower[0] <= row["rank"] <= upper[0]
                assert np.array_equal(
                    multiply_out(2, kernel.factors_of(terms, stack.shape[1:])), stack[0]
                )
                unsettled += upper[0] > row["rank"]
    assert unsettled


@pytest.mark.parametrize("choice", [{}, {"rule": "lex"}, {"rule": "lex", "memory": 0}])
def test_a_cancelled_walk_skips_no_cpd(choice):
    """Such a CPD is often the only one. Each step is first tried under a raised flag."""
    for seed in range(20):
        core = core_of(2, planted(2, (4, 4, 4), 4 + seed % 2, seed))
        search, at, terms = tree(2, core, 4 + seed % 2, **choice), TREE[0], None
        while terms is None:
            for flag in (raised(), kernel.core.Flag()):
                if terms is None:
                    assert tuple(at) < TREE[1], seed
                    at, _, terms = search.walk(at, TREE[1], 1, 0, flag)


def test_a_cover_out_of_work_settles_nothing_above_its_bar():
    field, tables, shape, bar = gf(2), kernel.field_of(gf(2)), (3, 4, 3), 5
    solver = kernel.core.Solver(tables, kernel.core.Options("cover", [], True, 1 << 26))
    cover, tensor = kernel.core.Cover(tables, shape, solver), core_of(2, known("max_3x3x3"))
    base = np.pad(tensor[:2], ((0, 0), (0, 1), (0, 0))).reshape(2, -1)

    def left(work, flags):
        start, found = 0, set()
        while True:
            for flag in flags:
                _, reached, _, unsettled = cover.run(chain_of(2, base), bar, start, work, 1e9, flag)
                found |= {unsettled[0].tobytes()} if unsettled else set()
                if not (start := reached):
                    return found

    above = left(1e9, [kernel.core.Flag()])
    assert above and linear.rank(field, base) == 2
    assert above <= left(0, [kernel.core.Flag()])
    assert above <= left(1e9, [raised(), kernel.core.Flag()])


def test_a_search_for_symmetries_that_is_cut_short_gives_only_true_ones():
    core, counts = core_of(2, scrambled(2, families.matmul(2, 2, 2), 0)), set()
    for work in (*WORK, 1e9):
        found = generators_of(2, core, work / 1e9)
        assert are_automorphisms(2, core, found) and has_cpd(2, core, 7, generators=found)
        counts.add(len(found))
    assert len(counts) > 1


def test_a_cancelled_plan_is_dropped():
    assert (
        MakePlan(Frame.longest_first(gf(2), families.matmul(2, 2, 2)), 6, Settings()).run(
            Context(1, raised())
        )
        is None
    )


def test_a_code_that_is_not_searched_for_to_the_end_may_exist(monkeypatch):
    assert not codes.code_exists(gf(2), 12, 5, 5)
    assert all(codes.code_exists(gf(2), 13, 5, 5, work) for work in np.arange(0, 4e6, 5e4))
    assert codes.code_exists(gf(2), 13, 5, 5, expired=lambda: True)
    monkeypatch.setattr(codes, "LARGEST_REDUNDANCY", 1)
    assert codes.code_exists(gf(2), 13, 5, 5)


@pytest.mark.parametrize("name", KNOWN)
def test_bounds_out_of_work_or_time_stay_true(name):
    core, rank = core_of(2, known(name)), KNOWN[name]["rank"]
    assert all(
        step["bound"] <= rank for work in WORK for step in roots.root_bounds(gf(2), core, work)
    )
    result = mpicpd.bounds(core, time_limit=0)
    assert result.lower <= rank <= result.upper
