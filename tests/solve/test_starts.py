"""Runs that build on each other."""

import gzip
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    DATA,
    answer,
    forging,
    put,
    ranks_by_tree,
    scrambled,
    slices_of,
    with_group,
)

import mpicpd
from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.certificates import reading
from mpicpd.runtime.job import Context, Pace
from mpicpd.solve import tuning
from mpicpd.solve.earlier import Earlier, Start, begin
from mpicpd.solve.methods.table.joining import join_tables, with_lemmas
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import BoardState
from mpicpd.state.ranges import TREE, Ranges
from mpicpd.state.records import own_board
from mpicpd.state.tables import ProfileState
from mpicpd.state.trees import Walked
from mpicpd.store.runfile import RunFile

T6 = ["search", "truncated:6", "--strategy", "subspaces"]
AT_ONCE = ["--time-limit", 0, "--json"]


def board_in(path):
    return own_board(RunFile(path).read())


def is_true(q, table):
    ranks = ranks_by_tree(q, slices_of(q, table.coordinates.core, table.entries.space))
    return (table.entries.lower <= ranks).all() and (ranks <= table.entries.upper).all()


@pytest.fixture
def proved(cli):
    """a.h5 and a.cert.gz have rank >= 13, by a table."""
    assert cli(*T6, "--rank", 12, "--out", "a.h5", "--json").json["lower"] == 13
    assert cli("certify", "a.h5", "-o", "a.cert.gz").status == 0
    return board_in("a.h5")


@pytest.mark.parametrize("start", ["a.h5", "a.cert.gz"])
def test_a_run_never_reports_less_than_it_was_given_and_certifies_alone(cli, proved, start):
    found = cli(*T6, "--start", start, "--out", "b.h5", *AT_ONCE).json
    assert (found["lower"], found["upper"]) == (13, proved.upper)
    assert board_in("b.h5").tables[0].lower == 13
    assert np.count_nonzero(board_in("b.h5").tables[0].entries.lower) > 3
    for name in ("a.h5", "a.cert.gz"):
        os.remove(name)
    for lower in (13, 14):
        assert cli("verify", "b.h5", "--recheck").status == 0
        assert cli("certify", "b.h5", "-o", "b.cert").status == 0
        assert cli("verify", "b.cert", "--tensor", T6[1], "--json").json["lower"] == lower
        cli(*T6, "--out", "b.h5")


@pytest.mark.parametrize("start", ["a.h5", "a.cert.gz"])
def test_a_bound_that_is_given_costs_no_work(cli, proved, start):
    found = cli("search", T6[1], "--rank", 12, "--start", start, "--out", "b.h5", "--json").json
    assert (found["found"], board_in("b.h5").effort.seconds) == (False, 0)
    assert "Its files answer it" in cli(*T6, "--rank", 12, "--start", start, "--estimate").out
    bounds = cli("bounds", T6[1], "--start", start, *AT_ONCE).json
    assert bounds["lower"] == 13 and bounds["reasons"][0].startswith("rank >= 13 by ")
    assert bounds["reasons"][1].startswith(f"rank <= {bounds['upper']} by ")


def test_a_finished_run_takes_new_starts_and_the_same_ones_change_nothing(cli, proved):
    line = ["search", T6[1], "--rank", 6, "--out", "r.h5", "--json"]
    assert cli(*line).json["lower"] < 13
    cli("search", T6[1], "--rank", 14, "--out", "upper.h5")
    cli("export", "upper.h5", "--to", "npz", "-o", "14.npz")
    line += ["--start", "a.cert.gz", "--start", "14.npz"]
    found, content = cli(*line).json, Path("r.h5").read_bytes()
    assert (found["lower"], found["upper"]) == (13, 14)
    assert "checking" not in cli(*line).err and Path("r.h5").read_bytes() == content
    assert mpicpd.load("r.h5").lower == 13 and cli("verify", "r.h5").status == 0
    for call in (mpicpd.search, mpicpd.bounds):
        result = call(T6[1], start=["14.npz", Path("r.h5"), "a.h5"], time_limit=0)
        assert (result.lower, result.upper) == (13, 14)


def test_processes_share_the_check_and_the_work(proved):
    assert answer(*T6, "--start", "a.cert.gz", "--start", "a.h5", processes=3)["lower"] == 14


def test_files_that_are_false_or_of_another_tensor_are_refused(cli, refused, proved):
    for start in ("a.h5", "a.cert.gz"):
        assert "not one of this tensor" in refused("search", "cyclic:6", "--start", start)
        assert "F2" in refused(*T6, "--field", 3, "--start", start).replace("F3", "F2")
    text = gzip.decompress(Path("a.cert.gz").read_bytes())
    Path("loose.cert").write_bytes(text.replace(b"\n", b" \r\n"))
    assert cli(*T6, "--start", "loose.cert", *AT_ONCE).json["lower"] == 13
    assert "not one of" in refused("search", "cyclic:6", "--start", "loose.cert", "--quiet")
    Path("false.cert").write_bytes(text.replace(b"lower 13", b"lower 14"))
    assert "proves nothing" in refused(*T6, "--start", "false.cert", "--out", "r.h5", "--quiet")
    with forging("a.h5") as file:
        put(file, "@lower", 14)
    assert "fails `verify`" in refused(*T6, "--start", "a.h5", "--out", "r.h5")
    assert "can read" in refused(*T6, "--start", "missing.cert") and not os.path.exists("r.h5")
    assert "shape" in refused("bounds", "3x3x3", "--start", "a.h5")


@pytest.mark.parametrize("forgery", ["bound", "text", "tensor"])
def test_verify_checks_the_certificate_in_a_run(cli, forgery):
    shutil.copy(DATA / "format4_certificate.h5", "r.h5")
    assert "every step of the certificate" in cli("verify", "r.h5").out
    text = gzip.decompress(board_in("r.h5").refutation.packed.tobytes())
    with forging("r.h5") as file:
        if forgery == "bound":
            put(file, "@lower", 14)
        else:
            other = (DATA / "version1_tree.cert.gz").read_bytes()
            content = other if forgery == "tensor" else text.replace(b"\ncover", b"\nspan", 1)
            put(file, "refutation/certificate", np.frombuffer(content, np.uint8))
    assert "the run's certificate" in (done := cli("verify", "r.h5")).err and done.status == 1


def test_an_unfinished_run_of_format_4_resumes(cli):
    shutil.copy(DATA / "format4_certificate.h5", "r.h5")
    assert cli("show", "r.h5", "--json").json["format_version"] == 4
    assert cli(*T6, "--out", "r.h5", "--json").json["lower"] == 14


def test_the_api_still_takes_a_cpd_as_a_file_for_each_axis():
    for d, factor in enumerate(mpicpd.search("matmul:2,2,2").factors):
        np.save(f"{d}.npy", factor)
    start = [f"{d}.npy" for d in range(3)]
    assert mpicpd.search("matmul:2,2,2", start=start, time_limit=0).upper == 7


def test_a_tree_goes_on_from_the_halves_that_two_runs_have_walked(monkeypatch):
    """The counts of nodes show that neither half is walked again."""
    monkeypatch.setattr(tuning, "FIRST_TRY_WORK", 0)
    problem, tensor = Rank(gf(2), Settings(pruners=(), symmetry=False)), families.matmul(2, 2, 3)
    job = problem.about(BoardState.new(tensor), 9)
    while not (planned := job.state()).trees:
        job.assign(Pace(1, 1)).carry_out(Context(0))

    def nodes(*ranges, rank=9):
        trees = [planned.trees[0]._replace(walked=Walked(Ranges([r]), 0, 1)) for r in ranges]
        earlier = [Earlier(planned._replace(trees=[tree])) for tree in trees]
        starts = [Start("", str(i), lambda _, e=e: e) for i, e in enumerate(earlier)]
        job = begin(problem, BoardState.new(tensor), rank, starts)
        while job.board.lower < 10:
            job.assign(Pace(1, 1)).carry_out(Context(1))
        return job.board.effort.nodes

    first, second = ((), (1,)), ((1,), TREE[1])
    whole = nodes(((), ()))
    assert nodes(first, second) < 5 and abs(nodes(first) + nodes(second) - whole) < 5 < whole
    assert nodes(first, second, rank=None) < nodes(((), ()), rank=None) - whole / 2


def test_two_halves_of_an_entrys_tree_raise_that_entry():
    board = board_in(DATA / "format2_table.h5")
    (table,) = board.tables
    entry, tree = next(each for each in table.trees.items() if isinstance(each[1], ProfileState))

    def half(taken):
        trees = {entry: tree._replace(walked=Walked(Ranges([taken]), 0, 1))}
        earlier = Earlier(board._replace(tables=[replace(table, trees=trees)]))
        return Start("", str(taken), lambda _: earlier)

    def bound(*halves):
        job = begin(
            Rank(gf(2), Settings()), BoardState.new(board.tensor), 16, list(map(half, halves))
        )
        return job.state().tables[0].entries.lower[entry]

    assert bound(((), (3,)), ((4,), TREE[1])) == tree.threshold
    assert bound(((), (3,)), ((3,), TREE[1])) == tree.threshold + 1


def test_the_ranges_of_different_trees_do_not_add_up():
    (tree,) = board_in(DATA / "format1_search.h5").trees
    near = tree._replace(walked=Walked(Ranges([((), (5,))]), 0.9, 1))
    far = tree._replace(walked=Walked(Ranges([((5,), TREE[1])]), 0.1, 1))
    assert near.joined(far).completed.covers(TREE)
    generators = [(*(np.eye(n, dtype=np.uint8) for n in tree.coordinates.core.shape[1:]), False)]
    for change in (
        {"rule": "x"},
        {"coordinates": tree.coordinates._replace(generators=generators)},
    ):
        assert list(far._replace(**change).joined(near).completed) == list(near.completed)


def test_a_half_walked_tree_is_taken_from_a_file(cli):
    shutil.copy(DATA / "format1_search.h5", "old.h5")
    np.save("t.npy", (old := board_in("old.h5")).tensor)
    cli("search", "t.npy", "--start", "old.h5", "--out", "r.h5", "--time-limit", 0)
    assert list(board_in("r.h5").trees[0].completed) == list(old.trees[0].completed) != []


def some_table(q, tensor, tasks, **settings):
    """After so many short tasks of the table with the fewest orbits, whatever its axis."""
    job = Rank(gf(q), Settings("subspaces", ("rref",), **settings)).about(
        BoardState.new(tensor), -1
    )
    context = Context(0)
    while not job.complete and (tasks := tasks - bool(job.state().tables)):
        bid = next(bid for _, bid in job.ranking() if bid.account != "finders")
        bid.assign(Pace(0, 1)).carry_out(context)
    return job.state().tables


@pytest.mark.parametrize("q", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_joined_tables_are_true_and_have_the_best_of_both_whatever_their_groups(q):
    """The tensors have planted CPDs, and the ranks of the entries come from the tree."""
    tensors = [with_group(q, 4, [4, 2, 1], seed)[0] for seed in range(2)]
    tensors.append(scrambled(q, families.build(gf(q), "truncated:4"), 0))
    joins = 0
    for tensor in tensors:
        tables = [
            table
            for tasks, seed, symmetry in [
                (9, 0, True),
                (30, 1, True),
                (150, 2, False),
                (20, 0, True),
            ]
            for table in some_table(q, tensor, tasks, seed=seed, symmetry=symmetry)
        ]
        for one, other in ((a, b) for a in tables for b in tables if a.axis == b.axis):
            both = join_tables(gf(q), tensor, one, other, Settings())
            again = join_tables(gf(q), tensor, both, other, Settings())
            assert is_true(q, both) and np.array_equal(both.entries.lower, again.entries.lower)
            for k in range(1, len(both.rounds)):
                best = [table.entries.lower[table.dimension(k)].max() for table in (one, other)]
                assert both.entries.lower[both.dimension(k)].max() == max(best)
            joins += one.starts != other.starts
    assert joins > 3


@pytest.mark.parametrize(
    ("q", "name"),
    [(2, "truncated:4"), (3, "truncated:4"), pytest.param(4, "w:2", marks=pytest.mark.slow)],
)
def test_the_lemmas_of_a_certificate_give_true_entries_in_any_basis(monkeypatch, q, name):
    monkeypatch.setattr("mpicpd.certificates.routes.ROOT_WORK", 0)
    tensor = scrambled(q, families.build(gf(q), name), 1)
    tensor = np.concatenate([tensor[:1], tensor])
    mpicpd.search(tensor, q, strategy="subspaces", pruners="rref", out="r.h5")
    mpicpd.certify("r.h5", "r.cert")
    lemmas = reading.lemmas(reading.packed("r.cert"), gf(q), tensor)
    for symmetry in (True, False):
        (table,) = with_lemmas(gf(q), BoardState.new(tensor), lemmas, Settings(symmetry=symmetry))
        assert is_true(q, table) and table.lower == lemmas.best
        assert table.entries.lower[1:].max() == lemmas.lower.max() > 0
