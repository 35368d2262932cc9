"""Sweeps that descend through the complements of the listed spaces."""

import itertools
import shutil

import numpy as np
import pytest
from helpers import DATA, answer, brute_force_ranks, uniform
from sweep_helpers import shuffled

import mpicpd
from mpicpd.algebra import linear
from mpicpd.algebra.field import gf
from mpicpd.algebra.layout import Layout
from mpicpd.maxrank import covering, estimate, sweep
from mpicpd.runtime.job import Context, Pace
from mpicpd.search import quick
from mpicpd.search.settings import Settings
from mpicpd.state.questions import SweepQuestion
from mpicpd.state.rows import OrbitRows
from mpicpd.store.runfile import RunFile

ROOT = OrbitRows(np.zeros(1, np.uint32), np.zeros((1, 0), np.uint32), np.ones(1, np.uint64))


def descending(monkeypatch, levels):
    monkeypatch.setattr(Layout, "favours_descent", True)
    monkeypatch.setattr(sweep, "HELD_BY_A_DESCENT", levels)


def left_by_a_pass(q, shape, bar, seconds=9.0):
    """The tensors that a pass hands in if its bar never rises, and how many it searched."""
    layout, depth = Layout.for_sweep(q, shape, "cover", True)
    aim, context = covering.Aim(layout, bar, Settings()), Context(seconds)
    reached, left, searched = (0,), [], 0
    while reached < (1,):
        covered = covering.Descend(aim, ROOT, (reached, (1,)), 0, depth, 1).run(context)
        assert covered.reached > reached
        reached, searched = covered.reached, searched + covered.searched
        left += [tensor.tobytes() for tensor, _ in covered.unsettled]
    return left, searched


def orbits_above(q, shape, bar):
    """From the census, whose sizes add up. It has the same tensor for each large space."""
    columns = mpicpd.classify(shape, q).columns
    tensors = columns["tensor"][columns["rank"] > bar].astype(np.uint8)
    return {t.tobytes() for t in tensors if linear.rank(gf(q), linear.unfold(t, 0)) == shape[0]}


@pytest.mark.parametrize("q", [2, 3, 4, 9])
def test_the_complements_of_a_stack_are_its_kernels(q):
    for height in range(6):
        stack = uniform(q, (40, height, 5), height)
        stack = stack[[linear.rank(gf(q), rows) == height for rows in stack]]
        expected = [linear.kernel(gf(q), rows) for rows in stack]
        assert expected and np.array_equal(linear.complements(gf(q), stack), expected)


@pytest.mark.parametrize("seconds", [0, 9])
@pytest.mark.parametrize(
    ("q", "shape", "bar"),
    [
        (2, (5, 3, 3), 5),
        (2, (5, 3, 3), 6),
        pytest.param(2, (8, 3, 4), 9, marks=pytest.mark.slow),
        (2, (5, 2, 2, 2), 6),
        (3, (5, 4, 2), 5),
        (3, (6, 3, 3), 6),
        (4, (4, 3, 2), 4),
    ],
)
def test_a_descent_leaves_exactly_the_orbits_above_its_bar(q, shape, bar, seconds):
    left, expected = left_by_a_pass(q, shape, bar, seconds)[0], orbits_above(q, shape, bar)
    assert expected and sorted(left) == sorted(expected)


def test_a_descent_skips_what_lies_below_a_settled_space():
    """Yang's counts for 5x4x3 and 6x4x3 differ by 73,044 orbits."""
    assert left_by_a_pass(2, (6, 3, 4), 9)[1] < 5000


def test_a_descent_out_of_work_settles_nothing_above_its_bar(monkeypatch):
    expected = orbits_above(2, (5, 3, 3), 6)
    for limit in (0, 3e3, 1e4):
        monkeypatch.setattr(quick, "WORK_LIMIT", limit)
        assert expected <= set(left_by_a_pass(2, (5, 3, 3), 6)[0])


@pytest.mark.parametrize("levels", [0, 3])
@pytest.mark.parametrize(
    ("q", "shape"),
    [(2, (2, 2, 2)), (4, (2, 2, 2)), (2, (2, 3, 2)), (2, (3, 3, 2)), (2, (2, 2, 2, 2))],
)
def test_a_descent_agrees_with_brute_force(monkeypatch, q, shape, levels):
    descending(monkeypatch, levels)
    result = mpicpd.sweep(shape, q)
    assert result.lower == result.upper == brute_force_ranks(q, shape).max()


@pytest.mark.parametrize("at_least", [None, 9])
@pytest.mark.parametrize("levels", [0, 2])
def test_a_descent_that_is_cut_dropped_and_resumed_finds_the_maximum(monkeypatch, levels, at_least):
    """The thesis has 7 for this shape."""
    descending(monkeypatch, levels)
    *_, job = shuffled(SweepQuestion(2, (5, 3, 3), "cover", at_least), levels)
    assert job.descends and job.witness.lower == job.upper == 7


@pytest.mark.parametrize("levels", [0, 2])
@pytest.mark.parametrize(("q", "shape", "bar"), [(2, (5, 3, 3), 5), (3, (6, 3, 3), 6)])
def test_a_descent_that_is_cut_among_ranks_hands_in_each_orbit_once(
    monkeypatch, q, shape, bar, levels
):
    """No tensor gets its ladder, so the bar stays where it began."""
    expected, left = orbits_above(q, shape, bar), []
    descending(monkeypatch, levels)
    monkeypatch.setattr(sweep.Sweep, "_share", lambda _, ladder: left.append(ladder.state().tensor))
    job = next(job for job in shuffled(SweepQuestion(q, shape, "cover", bar), levels) if job.proof)
    assert job.proof.bar == bar
    assert sorted(tensor.tobytes() for tensor in left) == sorted(expected)


def test_a_resumed_descent_does_not_scout_again(monkeypatch):
    monkeypatch.setattr(Layout, "is_long", lambda *_: True)
    asked = SweepQuestion(2, (7, 4, 3), "cover", None)
    state = RunFile(DATA / "format3_descent.h5").read().state
    first, resumed = (sweep.Sweep(asked, Settings(), kept) for kept in (None, state))
    assert isinstance(first.next_task(Pace(1, 1)), covering.Scout)
    assert isinstance(resumed.next_task(Pace(1, 1)), covering.Descend)


def test_a_wide_sweep_descends_by_default_and_is_checked(cli):
    """Yang (arXiv 2609.05648) has 10."""
    assert cli("sweep", "8x4x3", "--out", "s.h5", "--json").json["upper"] == 10
    assert RunFile("s.h5").read().state.descends
    assert cli("show", "s.h5", "--json").json["format_version"] == 3
    assert "one term from the witness" in cli("verify", "s.h5", "--recheck", "--sample", 99).out


def test_a_recheck_sees_a_descent_that_stopped_one_below_the_maximum(cli, monkeypatch):
    """The thesis has 6 for this shape."""
    descending(monkeypatch, 3)
    hand_in = covering.Aim.hand_in

    def blind_at_5(aim, slices, rows, covered):
        return len(rows) if aim.bar == 5 else hand_in(aim, slices, rows, covered)

    monkeypatch.setattr(covering.Aim, "hand_in", blind_at_5)
    assert mpicpd.sweep("4x3x3", out="s.h5").upper == 5
    assert "the recheck disagrees" in cli("verify", "s.h5", "--recheck", "--sample", 2000).err


def test_a_sweep_goes_on_as_it_began(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Layout, "favours_descent", False)
        assert not mpicpd.sweep("8x4x3", out="s.h5", time_limit=0).complete
    assert mpicpd.sweep("8x4x3", out="s.h5").upper == 10
    assert RunFile("s.h5").read().state.proof.mass


def test_an_unfinished_descent_resumes_on_other_ranks():
    """Yang has 9."""
    shutil.copy(DATA / "format3_descent.h5", "s.h5")
    assert not mpicpd.load("s.h5").complete
    found = answer("sweep", "7x4x3", "--out", "s.h5", ranks=3)
    assert (found["lower"], found["upper"]) == (9, 9)


def test_the_price_of_a_descent_counts_its_searches(monkeypatch):
    """Its stopwatch ticks once for each search, and its clock once for each step."""
    searched, complements = left_by_a_pass(2, (6, 3, 4), 9)[1], covering.Aim.complements
    ticks, draws = [0], itertools.count()

    def counted(aim, chains, context):
        slices, rows = complements(aim, chains, context)
        ticks[0] += len(rows)
        return slices, rows

    class Clock:
        perf_counter, monotonic = (lambda: ticks[0]), (lambda: next(draws))

    monkeypatch.setattr(covering.Aim, "complements", counted)
    monkeypatch.setattr(estimate, "time", Clock)
    aim = covering.Aim(Layout.cheapest(2, (6, 3, 4)), 9, Settings())
    price, at_least = estimate.descent_seconds(aim, 6, 9000, Context(1))
    assert not at_least and price == pytest.approx(searched, 0.3)
