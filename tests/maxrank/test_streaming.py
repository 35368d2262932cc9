"""Sweeps whose last levels are never held, and the prices of sweeps."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, answer, brute_force_ranks
from sweep_helpers import shuffled

import mpicpd
from mpicpd.algebra import layout
from mpicpd.algebra.counting import subspaces
from mpicpd.algebra.field import gf
from mpicpd.maxrank import bases, covering, estimate, question, sweep
from mpicpd.maxrank.listing import Listing
from mpicpd.runtime.job import Context, Pace
from mpicpd.solve.settings import Settings
from mpicpd.state.questions import SweepQuestion
from mpicpd.store.runfile import RunFile
from mpicpd.verify.cpd import multiply_out


def holding(monkeypatch, levels):
    monkeypatch.setattr(layout.Layout, "held", lambda _, depth: min(levels, depth))
    monkeypatch.setattr(layout.Layout, "favours_descent", False)


def orbits_of(q, shape):
    cut, depth = layout.Layout.for_sweep(q, shape, "cover")
    listing = Listing(cut, depth, True, None)
    while not listing.complete:
        listing.assign(Pace(1, 1)).carry_out(Context(1))
    return len(listing.levels[-1]), subspaces(q, cut.entries, depth)


@pytest.mark.parametrize("levels", [0, 1, 2])
@pytest.mark.parametrize(
    ("q", "shape", "rank"),
    # As published for F2, and from the formula for pencils.
    [(2, (4, 3, 3), 6), (2, (5, 3, 3), 7), (2, (7, 3, 3), 8), (2, (4, 4, 3), 8), (3, (4, 3, 2), 5)],
)
def test_a_streamed_sweep_covers_every_base_once(monkeypatch, cli, q, shape, rank, levels):
    holding(monkeypatch, levels)
    result = mpicpd.sweep(shape, q, out="s.h5")
    proof = RunFile("s.h5").read().state.proof
    assert (result.lower, result.upper) == (rank, rank)
    assert (proof.bases, proof.mass) == orbits_of(q, shape)
    assert "add up to all subspaces" in cli("verify", "s.h5", "--recheck", "--sample", 99).out
    assert cli("show", "s.h5", "--json").json["format_version"] == 3


@pytest.mark.parametrize("at_least", [None, 7])
@pytest.mark.parametrize("levels", [0, 1, 3])
def test_tasks_that_are_cut_dropped_and_resumed_lose_and_repeat_nothing(
    monkeypatch, levels, at_least
):
    holding(monkeypatch, levels)
    deepest = 0
    for job in shuffled(SweepQuestion(2, (5, 3, 3), "cover", at_least), levels):
        deepest = max(deepest, *(len(hi) for _, hi in job.frontier.done), 0)
    proof = job.state().proof
    assert job.upper == 7 and deepest >= 5 - levels
    assert (proof.bases, proof.mass) == orbits_of(2, (5, 3, 3))


def test_a_lost_base_fails_loudly(monkeypatch):
    holding(monkeypatch, 1)
    within = bases.within
    monkeypatch.setattr(bases, "within", lambda *given: slice(within(*given).start + 1, None))
    with pytest.raises(mpicpd.RunError, match="the bases stand for"):
        mpicpd.sweep("4x3x3")


def test_an_unfinished_file_of_format_3_resumes_on_other_processes():
    shutil.copy(DATA / "format3_sweep.h5", "s.h5")
    assert not mpicpd.load("s.h5").complete
    found = answer("sweep", "5x4x3", "--out", "s.h5", processes=3)
    proof = RunFile("s.h5").read().state.proof
    assert (found["upper"], proof.bases, proof.mass) == (8, *orbits_of(2, (5, 4, 3)))


@pytest.mark.parametrize("shape", ["6x4x4", "9x4x4", "4x5x5"])
def test_a_large_sweep_starts_and_saves_little(cli, shape):
    assert cli("sweep", shape, "--time-limit", 1, "--out", "s.h5").status == 75
    assert Path("s.h5").stat().st_size < 1e6 and cli("verify", "s.h5").status == 0


@pytest.mark.parametrize(("q", "shape"), [*((2, (k, 4, 4)) for k in range(1, 19)), (3, (4, 4, 4))])
def test_every_promised_shape_is_within_reach(q, shape):
    asked = question._sweep_question(gf(q), shape, "cover", None, Settings())
    cut, depth = layout.Layout.for_sweep(asked.q, asked.shape, "cover")
    assert cut.orbits(cut.held(depth)) < 1e4


def test_a_scout_proves_the_rank_that_it_reports():
    cut, ranks, known = layout.Layout.cheapest(2, (3, 3, 2)), brute_force_ranks(2, (3, 3, 2)), 0
    while known < 4:
        if met := covering.Scout(covering.Settler(cut, known, Settings()), known).run(Context(9)):
            tensor, facts = met
            assert known < facts.lower <= ranks[tensor.ravel() @ 2 ** np.arange(18)]
            known = facts.lower
            assert np.array_equal(multiply_out(2, facts.factors), tensor)


@pytest.mark.parametrize(("shape", "expected"), [((3, 5, 5), 0.3 + 0.3 * 10), ((3, 3, 3), 0)])
def test_a_long_pass_goes_on_paying_for_scouts(shape, expected):
    """On a made-up clock, with scouts that find nothing and a pass that never ends."""
    job, pace = sweep.Sweep(SweepQuestion(2, shape, "cover", None), Settings(), None), Pace(0.1, 1)
    seeds, passing = set(), 0
    while passing < 100:
        if isinstance(task := (work := job.assign(pace)).task, covering.Scout):
            seeds.add(task.seed)
            work.absorb(None, pace.seconds)
        elif isinstance(task, covering.Pass):
            passing += 1
            work.absorb(covering.Covered(task.taken[0], []), 1)
        else:
            work.absorb(task.run(Context(9)), 0)
    assert len(seeds) * pace.seconds == pytest.approx(expected, abs=0.11)


def test_a_small_job_is_measured_and_a_large_one_sampled(cli):
    for command in ("sweep", "classify"):
        price = cli(command, "3x3x3", "--estimate", "--json").json
        assert price["finished"] and 0 < price["core_hours"] < 1
        price = cli(command, "6x4x4", "--estimate", "--time-limit", 1, "--json").json
        assert (
            not price["finished"] and price["orbits"] > 1e8 and math.isfinite(price["core_hours"])
        )
    assert (
        "core-hours"
        in cli("sweep", "3x4x4", "--method", "thesis", "--estimate", "--time-limit", 1).out
    )
    assert not list(Path().iterdir())


def test_the_samples_weights_count_the_orbits():
    cut, depth = layout.Layout.for_sweep(2, (5, 4, 3), "cover")
    families = estimate.Families(cut, depth, Context(1), 0)
    counts = [
        len(chains) * weight for chains, _, weight, _ in (families.draw() for _ in range(1500))
    ]
    assert np.mean(counts) == pytest.approx(orbits_of(2, (5, 4, 3))[0], 0.3)


def test_a_sweep_is_priced_even_if_no_path_reaches_a_base(cli, monkeypatch):
    monkeypatch.setattr(estimate.Families, "_path", lambda *_: ((), 0.0))
    price = cli("sweep", "9x4x5", "--estimate", "--time-limit", 0.5, "--json").json
    assert price["core_hours"] > 1e7


def test_a_hopeless_sweep_says_so_at_the_start(cli, refused, monkeypatch):
    monkeypatch.setattr(
        question, "_sweep_price", lambda *_: estimate.Price(1e8, 1e9, 1e5, 1e11, False)
    )
    assert "11 years on 1,000 cores" in refused("sweep", "5x5x5")
    done = cli("sweep", "5x5x5", "--time-limit", 0.1)
    assert done.status == 75 and "years on 1,000 cores" in done.err
