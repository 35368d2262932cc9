"""Sweeps that descend through the complements of the listed spaces."""

import itertools
import shutil

import numpy as np
import pytest
from helpers import DATA, answer, brute_force_ranks, uniform
from sweep_helpers import invariant, shuffled

import mpicpd
from mpicpd.algebra import linear
from mpicpd.algebra.field import gf
from mpicpd.algebra.layout import Layout
from mpicpd.maxrank import covering, sampling, sweep
from mpicpd.maxrank.bases import Extender
from mpicpd.runtime.job import Context, Pace
from mpicpd.solve import quick
from mpicpd.solve.settings import Settings
from mpicpd.state.questions import SweepQuestion
from mpicpd.state.records import UNKNOWN, TimeLeft
from mpicpd.state.rows import OrbitRows
from mpicpd.store.runfile import RunFile

ROOT = OrbitRows(np.zeros(1, np.uint32), np.zeros((1, 0), np.uint32), np.ones(1, np.uint64))


def descending(monkeypatch, levels):
    monkeypatch.setattr(Layout, "favours_descent", True)
    monkeypatch.setattr(sweep, "HELD_BY_A_DESCENT", levels)


def left_by_a_pass(q, shape, bar, seconds=9.0, turns=False):
    """The tensors that a pass hands in if its bar never rises, and how many it searched."""
    layout, depth = Layout.for_sweep(q, shape, "cover", True)
    settler, context = covering.Settler(layout, bar, Settings(), turns), Context(seconds)
    reached, left, searched = (0,), [], 0
    while reached < (1,):
        covered = covering.Descend(settler, ROOT, (reached, (1,)), 0, depth, 1).run(context)
        assert covered.reached > reached
        reached, searched = covered.reached, searched + covered.searched
        left += [tensor.tobytes() for tensor, _ in covered.unsettled]
    return left, searched


def orbits_above(q, shape, bar):
    """From the census, whose sizes add up. It has the same tensor for each large space."""
    columns = mpicpd.classify(shape, q).columns
    tensors = columns["tensor"][columns["rank"] > bar].astype(np.uint8)
    return {t.tobytes() for t in tensors if linear.rank(gf(q), linear.unfold(t, 0)) == shape[0]}


@pytest.mark.parametrize(("q", "shape", "bar"), [(2, (5, 3, 3), 5), (3, (6, 3, 3), 6)])
@pytest.mark.slow(ci=True)
def test_a_descent_that_turns_leaves_each_orbit_or_its_transpose(q, shape, bar):
    left, due = set(left_by_a_pass(q, shape, bar, turns=True)[0]), orbits_above(q, shape, bar)
    kinds = [
        {invariant(q, np.frombuffer(each, np.uint8).reshape(shape)) for each in tensors}
        for tensors in (left, due)
    ]
    assert left < due and kinds[0] == kinds[1]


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
    assert job.descends and job.witness.board.lower == job.upper == 7


@pytest.mark.parametrize("levels", [0, 2])
@pytest.mark.parametrize(("q", "shape", "bar"), [(2, (5, 3, 3), 5), (3, (6, 3, 3), 6)])
def test_a_descent_that_is_cut_among_processes_hands_in_each_orbit_once(
    monkeypatch, q, shape, bar, levels
):
    """No tensor gets its board, so the bar stays where it began."""
    expected, left = left_by_a_pass(q, shape, bar, turns=True)[0], []
    descending(monkeypatch, levels)
    monkeypatch.setattr(sweep.Sweep, "_share", lambda _, board: left.append(board.state().tensor))
    job = next(job for job in shuffled(SweepQuestion(q, shape, "cover", bar), levels) if job.proof)
    assert job.proof.bar == bar
    assert sorted(tensor.tobytes() for tensor in left) == sorted(expected)


def test_a_resumed_descent_does_not_scout_again(monkeypatch):
    monkeypatch.setattr(Layout, "is_long", lambda *_: True)
    asked = SweepQuestion(2, (7, 4, 3), "cover", None)
    state = RunFile(DATA / "format3_descent.h5").read().state
    first, resumed = (sweep.Sweep(asked, Settings(), kept) for kept in (None, state))
    assert isinstance(first.assign(Pace(1, 1)).task, covering.Scout)
    assert isinstance(resumed.assign(Pace(1, 1)).task, covering.Descend)


def test_a_wide_sweep_descends_by_default_and_is_checked(cli):
    """Yang (arXiv 2609.05648) has 10."""
    assert cli("sweep", "8x4x3", "--out", "s.h5", "--json").json["upper"] == 10
    assert RunFile("s.h5").read().state.descends
    assert cli("show", "s.h5", "--json").json["format_version"] == 3
    assert "one term from the witness" in cli("verify", "s.h5", "--recheck", "--sample", 99).out


def test_a_recheck_sees_a_descent_that_stopped_one_below_the_maximum(cli, monkeypatch):
    """The thesis has 6 for this shape."""
    descending(monkeypatch, 3)
    hand_in = covering.Settler.hand_in

    def blind_at_5(settler, slices, rows, covered):
        return len(rows) if settler.bar == 5 else hand_in(settler, slices, rows, covered)

    monkeypatch.setattr(covering.Settler, "hand_in", blind_at_5)
    assert mpicpd.sweep("4x3x3", out="s.h5").upper == 5
    assert "the recheck disagrees" in cli("verify", "s.h5", "--recheck", "--sample", 2000).err


def test_a_sweep_goes_on_as_it_began(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Layout, "favours_descent", False)
        assert not mpicpd.sweep("8x4x3", out="s.h5", time_limit=0).complete
    assert mpicpd.sweep("8x4x3", out="s.h5").upper == 10
    assert RunFile("s.h5").read().state.proof.mass


def test_an_unfinished_descent_resumes_on_other_processes():
    """Yang has 9."""
    shutil.copy(DATA / "format3_descent.h5", "s.h5")
    assert not mpicpd.load("s.h5").complete
    found = answer("sweep", "7x4x3", "--out", "s.h5", processes=3)
    assert (found["lower"], found["upper"]) == (9, 9)


def test_the_price_of_a_descent_counts_the_searches_that_are_left(monkeypatch):
    """Its stopwatch ticks once for each search, and its clock once for each path."""
    searched, complements = left_by_a_pass(2, (6, 3, 4), 9)[1], covering.Settler.complements
    ticks, draws = [0], itertools.count()

    def counted(settler, chains, context):
        slices, rows = complements(settler, chains, context)
        ticks[0] += len(rows)
        return slices, rows

    class Clock:
        perf_counter, monotonic = (lambda: ticks[0]), (lambda: next(draws))

    monkeypatch.setattr(covering.Settler, "complements", counted)
    monkeypatch.setattr(sampling, "time", Clock)
    settler = covering.Settler(Layout.cheapest(2, (6, 3, 4)), 9, Settings())

    def price(*gaps):
        left = sampling.SampleDescent(settler, root, gaps, 6, 0, 900).run(Context(1))
        assert left.paths
        return left.seconds

    root = np.zeros((1, 0), np.uint32)
    second = int(Extender(settler.layout, True)((), 9)[0][1])
    middle = (0, second, int(Extender(settler.layout, True)((second,), 9)[0][4]))
    before, after = price(((0,), middle)), price((middle, (1,)))
    assert price(((0,), (1,))) == pytest.approx(searched, 0.3)
    assert before + after == pytest.approx(searched, 0.3) and max(before, after) < 0.95 * searched


def test_a_descent_forecasts_its_pass_and_keeps_its_seconds():
    state = RunFile(DATA / "format3_descent.h5").read().state
    job = sweep.Sweep(SweepQuestion(2, (7, 4, 3), "cover", None), Settings(), state)
    job._scouting_rate = 0
    for _ in range(6):
        work = job.assign(Pace(1, 1))
        sampled = isinstance(work.task, sampling.SampleDescent)
        outcome = (
            sampling.Left(900.0, 10**5) if sampled else covering.Covered(work.task.taken[0], [])
        )
        work.absorb(outcome, 0 if sampled else 100)
    assert job.status().fraction < 0.2 and job.state().current.seconds >= 100
    assert 850 < job.status().work.left.likely < 950


def test_a_few_paths_move_the_rule_of_thumb_a_little_and_many_replace_it():
    sampled = TimeLeft(3000, 2000, 4500)
    few, many = (sampling.blended(sampled, paths, 30, 0, 0.25) for paths in (3, 10**5))
    assert 30 < few.likely < 40 and few.least < few.likely < few.most
    assert many == pytest.approx(sampled, 0.01)
    assert sampling.blended(UNKNOWN, 0, 0, 0, 0.25) is UNKNOWN
