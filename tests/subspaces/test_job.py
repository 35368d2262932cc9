"""Tables as a job: on several ranks, across stops, within memory, shown and rechecked."""

import itertools
import json
import math
import os
import shutil

import h5py
import numpy as np
import pytest
from helpers import (
    DATA,
    OFTEN,
    answer,
    command,
    customised,
    descendants,
    forging,
    kill,
    planted,
    ranks_by_tree,
    scrambled,
    slices_of,
    started,
    table_of,
    throttled,
    wait_for,
)

import mpicpd
from mpicpd.algebra import families, linear
from mpicpd.algebra.field import gf
from mpicpd.runtime.job import Context, Pace
from mpicpd.solve import tuning
from mpicpd.solve.methods.table import axes, table, tasks
from mpicpd.solve.methods.table.hard import HardEntry, Prices
from mpicpd.solve.methods.table.table import Table
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import BoardState, ByTable
from mpicpd.state.ranges import Ranges
from mpicpd.state.records import own_board
from mpicpd.state.tables import ProfileState, SearchState
from mpicpd.state.trees import Walked
from mpicpd.store.runfile import RunFile

TABLE = ["--strategy", "subspaces"]
UNAIDED = [*TABLE, "--no-symmetry", "--pruners", "rref,laskowski"]  # and so with no cheap bounds
# Rounds that are short, and attempts that leave nearly every refutation to a shared tree.
SHARING = {"FIRST_ROUND": 1e6, "WHOLE_ATTEMPT": 0}


def board_in(path):
    return own_board(RunFile(path).read())


def sharing():
    return customised(f"from mpicpd.solve import tuning; vars(tuning).update({SHARING})")


def assert_true(q, state):
    core = state.coordinates.core
    ranks = ranks_by_tree(q, slices_of(q, core, state.entries.space))
    assert (state.entries.lower <= ranks).all() and (ranks <= state.entries.upper).all()


@pytest.mark.parametrize(
    ("q", "name", "rank"),
    [
        (2, "matmul:2,3,3", 15),
        (2, "cyclic:7", 13),
        (2, "polymul:5,5", 13),
        (3, "polymul:4,4", 9),
        (3, "negacyclic:5", 10),
        (3, "truncated:4", 8),
        (4, "matmul:2,2,2", 7),
    ],
)
def test_a_table_proves_a_published_rank_in_any_basis(q, name, rank):
    tensor = scrambled(q, families.build(gf(q), name), rank)
    result = mpicpd.search(tensor, q, rank - 1, strategy="subspaces")
    assert (result.found, result.lower) == (False, rank)


@pytest.mark.parametrize(("q", "shape"), [(2, (5, 5, 4)), (3, (4, 4, 3)), (4, (3, 4, 3))])
def test_a_planted_cpd_is_found_and_no_entry_is_false(q, shape):
    for seed in range(6):
        tensor = planted(q, shape, terms := max(shape) + 2 + seed % 2, seed)
        result = mpicpd.search(tensor, q, strategy="subspaces", out=f"{seed}.h5")
        assert result.lower == result.upper == ranks_by_tree(q, tensor[None])[0] <= terms
        for state in board_in(f"{seed}.h5").tables:
            assert_true(q, state)


@pytest.mark.parametrize("name", ["w", "random:3x3x3x2,1", "random:5x4,1", "random:4x1x3,1"])
def test_any_tensor_may_ask_for_a_table(cli, name):
    assert cli("search", name, *TABLE, "--json").json["lower"] == mpicpd.search(name).lower


@pytest.mark.parametrize(
    ("kind", "ruled_out", "name", "stops"),
    [
        (ProfileState, "search", "truncated:7", 8),
        pytest.param(ProfileState, "search", "truncated:7", math.inf, marks=pytest.mark.slow),
        pytest.param(SearchState, "profiles", "polymul:6,6", math.inf, marks=pytest.mark.slow),
    ],
)
def test_shared_trees_survive_a_stop_after_every_few_tasks(
    monkeypatch, kind, ruled_out, name, stops
):
    """The job is rebuilt from its state, with a task in hand that is then lost.

    `stops` caps those that meet a shared tree. The time to the end has a heavy tail.
    """
    for constant, value in SHARING.items():
        monkeypatch.setattr(tuning, constant, value)
    monkeypatch.setattr(table, "Prices", lambda *p: Prices(*p)._replace(**{ruled_out: math.inf}))
    kinds, settings, pace = set(), Settings("subspaces"), Pace(2e-4, 3)
    state, context = BoardState.new(families.build(gf(2), name)), Context(pace.seconds)
    while state.lower < 17 and stops:
        job = Rank(gf(2), settings).about(state, 16)
        for _ in range(12):
            for work in filter(None, [job.assign(pace) for _ in range(3)][::-1]):
                work.absorb(work.task.run(context), pace.seconds)
            if not kinds and any(each.trees for each in job.state().tables):
                break
        job.assign(pace)
        state = job.state()
        kinds |= {type(tree) for each in state.tables for tree in each.trees.values()}
        stops -= bool(kinds)
    assert kinds == {kind} and state.lower <= 17
    assert not stops or (state.lower == 17 and isinstance(state.refutation, ByTable))


def test_a_shared_tree_is_only_dropped_for_a_much_cheaper_one():
    def entry():
        return HardEntry(None, 0, 9, Settings())

    lowers, old = np.zeros(3, np.uint8), entry()
    assert old.replaces(None, Prices(10, 40), 1, lowers, 100)
    assert not entry().replaces(old, Prices(1, 40), 1, lowers, 100)
    assert entry().replaces(old, Prices(1, 40), 1, lowers + 1, 100)
    assert (search := entry()).replaces(old, Prices(10, 1), 1, lowers, 100)
    assert not entry().replaces(search, Prices(10, 1e-3), 1, lowers, 100)


@pytest.mark.parametrize(("fraction", "left", "dropped"), [(0.99, 100, False), (0.1, 89100, True)])
def test_a_resumed_tree_is_judged_by_its_stored_forecast(fraction, left, dropped):
    lowers, walked = np.zeros(3, np.uint8), Walked(Ranges(), fraction, 9900)
    old = HardEntry.restore(gf(2), None, 0, Settings(), ProfileState(9, 1, lowers, True, walked))
    new = HardEntry(None, 0, 9, Settings())
    assert old.left == pytest.approx(left)
    assert new.replaces(old, Prices(1e4, 2000), 1, lowers, 1e5) == dropped


@pytest.mark.parametrize(
    ("walked", "risen", "renewed"), [(20, 1, True), (20, 0, False), (500, 1, False)]
)
def test_a_resting_tree_that_has_had_little_begins_again_on_a_better_table(walked, risen, renewed):
    """Its price was once 200 times too low, which says little about the next offer."""
    lowers, stored = np.zeros(3, np.uint8), Walked(Ranges(), walked / 6000, walked)
    old = HardEntry.restore(gf(2), None, 0, Settings(), ProfileState(9, 1, lowers, True, stored))
    new = HardEntry(None, 0, 9, Settings())
    assert new.replaces(old, Prices(30, math.inf), 1, lowers + risen, 700) == renewed


def test_processes_share_a_table_and_its_trees(cli):
    found = answer("search", "matmul:2,3,3", *TABLE, "--out", "r.h5", processes=3, env=sharing())
    assert (found["lower"], found["upper"]) == (15, 15)
    assert "each of the table's" in cli("verify", "r.h5", "--recheck").out


@pytest.mark.slow(ci=True)
def test_a_killed_table_keeps_its_entries_and_goes_on_with_other_processes():
    line = ["search", "truncated:5", *TABLE, *OFTEN]

    def begun():
        tables = board_in("r.h5").tables if os.path.exists("r.h5") else ()
        return tables and tables[0].entries.lower.any()

    with started(command(*line, processes=2), env=throttled()) as process:
        wait_for(begun)
        kill(descendants(process.pid))
        process.communicate()
    before = board_in("r.h5").tables[0]
    assert_true(2, before)
    assert answer(*line, processes=3)["lower"] == 11
    assert (board_in("r.h5").tables[0].entries.lower >= before.entries.lower).all()


def test_an_unfinished_table_of_format_2_opens_and_resumes(cli):
    shutil.copy(DATA / "format2_table.h5", "r.h5")
    (before,) = board_in("r.h5").tables
    assert {type(tree) for tree in before.trees.values()} == {ProfileState, SearchState}
    assert not before.trees[0].tight
    assert cli("verify", "r.h5").status == 0
    found = cli("search", "polymul:6,6", "--rank", 16, *TABLE, "--out", "r.h5", "--json").json
    assert (found["found"], found["lower"]) == (False, 17)


def test_an_unfinished_table_of_format_5_opens_and_resumes(cli):
    shutil.copy(DATA / "format5_table.h5", "r.h5")
    assert all(tree.tight for tree in board_in("r.h5").tables[0].trees.values())
    assert cli("show", "r.h5", "--json").json["format_version"] == 5
    found = cli("search", "polymul:6,6", "--rank", 16, *TABLE, "--out", "r.h5", "--json").json
    assert (found["found"], found["lower"]) == (False, 17)


def test_a_table_that_does_not_fit_leaves_the_work_to_the_tree(cli, monkeypatch):
    monkeypatch.setattr(axes, "MOST_ADVISED", 0)
    done = cli("search", "cyclic:7", "--rank", 9, *UNAIDED, "--memory", "16M")
    assert "9 terms are too few" in done.out and "no axis has a table that fits" in done.err


def test_a_table_that_is_left_out_asks_for_more_memory(cli, monkeypatch):
    line = ["search", "cyclic:7", "--rank", 9, *UNAIDED, "--memory"]
    notices = cli(*line, "16M").err
    assert "needs a --memory of over" in notices and notices.count("--memory") == 1
    assert "--memory" not in cli(*line, "1G").err
    monkeypatch.setattr(tasks.List, "run", lambda *_: False)
    assert "needs a --memory of over 1.1 GB" in cli(*line, "1G").err


def test_a_stored_table_asks_for_the_memory_that_it_needs(cli, refused):
    line = ["search", "matmul:3,3,4", "--rank", 26, *TABLE, "--out", "r.h5", "--quiet"]
    for seconds in itertools.count(1):
        cli(*line, "--time-limit", seconds)
        if board_in("r.h5").tables:
            break
    assert "larger --memory" in refused(*line, "--memory", "1M")
    assert board_in("r.h5").tables


def test_show_and_its_plot_have_the_table(cli):
    cli("search", "truncated:6", *TABLE, "--out", "r.h5")
    shown = cli("show", "r.h5", "--plot", "r.svg").out
    assert "84 orbits" in shown and "order 98,304" in shown
    with open("r.svg") as picture:
        assert "84 orbits of subspaces" in picture.read()
    (summary,) = cli("show", "r.h5", "--json").json["stats"]["tables"]
    assert (summary["orbits"], summary["lower"]) == (84, 14)


def test_show_lists_the_shared_trees_of_an_open_run_with_the_quickest_first(cli):
    def shown(path):
        record = (file := RunFile(path)).read()
        (state,) = own_board(record).tables
        lowers = state.entries.lower
        state.trees.clear()
        for entry, fraction in enumerate([0, 1e-3, 0.75]):
            walked = Walked(Ranges(), fraction, 36)
            state.trees[entry] = ProfileState(int(lowers[entry]), 1, lowers, True, walked)
        file.claim()
        file.save(record)
        file.release()
        lines = [" ".join(line.split()) for line in cli("show", path).out.splitlines()]
        return lowers, state.dimensions, [line for line in lines if line.startswith("entry")]

    shutil.copy(DATA / "format2_table.h5", "open.h5")
    lowers, dimensions, lines = shown("open.h5")
    assert lines == [
        f"entry {entry} {dimensions[entry]} >= {lowers[entry] + 1} 36 s {left}"
        for entry, left in [(2, "12 s"), (1, "9.99 h"), (0, "unknown")]
    ]
    cli("search", "truncated:6", *TABLE, "--out", "finished.h5")
    assert not shown("finished.h5")[2]


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_the_recheck_finds_one_entry_that_is_too_high(cli, dimension):
    cli("search", "truncated:5", *TABLE, "--out", "r.h5")
    assert cli("verify", "r.h5", "--recheck", "--json").json["not_recomputed"] == []
    (state,) = board_in("r.h5").tables
    entry = state.dimension(dimension).start
    rank = ranks_by_tree(2, slices_of(2, state.coordinates.core, state.entries.space))[entry]
    with forging("r.h5") as file:
        for name in ("lower", "upper"):
            file[f"tables/{state.axis}/entries/{name}"][entry] = rank + 1
    done = cli("verify", "r.h5", "--recheck")
    assert done.status == 1 and "below its stored lower bound" in done.err


def test_bounds_goes_on_from_its_file_on_other_processes(cli):
    line = ["bounds", "truncated:6", "--out", "r.h5"]
    first = cli(*line, "--time-limit", 0, "--json").json
    assert first["complete"] and first["lower"] < first["upper"]
    assert cli(*line, "--json").json == first
    later = answer(*line, "--time-limit", "1h", processes=2)
    assert later["lower"] == later["upper"] == 14
    assert later["reasons"][0].startswith("rank >= 14 by the table of 84 orbits")
    with h5py.File("r.h5") as file:
        assert file.attrs["format_version"] == 2 and len(file["resumptions"]) == 2
    assert json.loads(cli("verify", "r.h5", "--recheck", "--json").out)["not_recomputed"] == []


def test_bounds_goes_on_from_a_file_of_format_1(cli):
    shutil.copy(DATA / "format1_bounds.h5", "r.h5")
    with h5py.File("r.h5") as file:
        np.save("t.npy", tensor := file["input"][()])
    later = cli("bounds", "t.npy", "--out", "r.h5", "--time-limit", "1h", "--json").json
    assert later["lower"] == later["upper"] == mpicpd.search(tensor).upper


def test_a_table_with_only_a_long_tree_left_loses_the_lead():
    state = BoardState.new(families.build(gf(2), "polymul:3,4"))
    job = Rank(gf(2), Settings("subspaces")).about(state, -1)
    tables = job.method(axes.Tables)
    while not job.board.frame:
        job.assign(Pace(1, 1)).carry_out(Context(9))
    while len(tables.by_axis) < 2:
        *_, opening = tables.bids()
        opening.assign(Pace(1, 1)).carry_out(Context(9))
    first, second = tables.by_axis.values()
    first.known.seconds, second.known.seconds = 100, 60
    assert tables.leader is first
    first.entries.lower[1:] = first.entries.upper[1:]
    assert tables.leader is second
    first.entries.lower[0] = 1
    assert tables.leader is first


@pytest.mark.parametrize(("q", "name"), [(2, "truncated:5"), (3, "cyclic:4")])
def test_each_entry_inherits_the_best_bound_inside_it(q, name):
    table, core = table_of(q, families.build(gf(q), name), 0, symmetric=False)
    spaces = table.spaces()[0]
    bases = gf(q).digits(spaces.astype(np.int64), len(core)).swapaxes(1, 2)
    ranks = [linear.rank(gf(q), basis) for basis in bases]
    for entry in np.random.default_rng(0).choice(len(spaces) - 1, 6):
        lowers = np.zeros(len(spaces), np.uint8)
        lowers[entry] = 7
        holds = [
            linear.rank(gf(q), np.vstack([b, bases[entry]])) == r
            for b, r in zip(bases, ranks, strict=True)
        ]
        assert np.array_equal(table.inherit(lowers), 7 * np.array(holds))


def test_a_table_reports_the_best_bound_that_it_holds(monkeypatch):
    gaps, absorb = [], Table._absorb_attempt

    def spy(table, *rest):
        advanced = absorb(table, *rest)
        gaps.append(int(table.entries.lower.max()) - table.known.lower)
        return advanced

    monkeypatch.setattr(Table, "_absorb_attempt", spy)
    assert mpicpd.search("polymul:5,5", strategy="subspaces", pruners="rref").lower == 13
    assert len(gaps) > 3 and not any(gaps)
