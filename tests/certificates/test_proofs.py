"""Every way of refuting gives a certificate that passes, whole and in parts."""

import logging

import numpy as np
import pytest
from helpers import DATA, planted, scrambled, uniform, with_group
from proof_helpers import STORED, certified, check, named, read, rules_in, searched, written

import mpicpd
from mpicpd import kernel
from mpicpd.algebra.field import CONWAY
from mpicpd.certificates import job, writing
from mpicpd.state.boards import BoardState, ByProof, ByTable
from mpicpd.verify.cpd import multiply_out

NAMES = {
    2: "matmul:2,2,2 truncated:4 cyclic:4 polymul:3,4 extension:4 w:2 random:4x4x4,1 "
    "random:4x3x5,2",
    3: "matmul:2,2,2 truncated:4 random:3x3x4,1",
    4: "truncated:3 w:2",
    5: "extension:3",
    7: "cyclic:2",
    8: "truncated:3",
    9: "extension:3",
    17: "w",
    27: "w",
    256: "extension:2",
}
CASES = [(q, name) for q, names in NAMES.items() for name in names.split()]


def passes(text, lower):
    return all(check(text, parts) == (0, "", lower) for parts in (1, 3))


@pytest.mark.parametrize(("q", "name"), CASES)
@pytest.mark.parametrize("method", [None, "completion", "search"])
def test_a_table_is_certified_by_each_method(q, name, method):
    board = searched(q, scrambled(q, named(name, q), 1), "subspaces")
    assert board.lower == board.upper
    assert passes(certified(q, board, method), board.lower)


@pytest.mark.parametrize(("q", "name"), CASES)
def test_a_tree_is_certified(q, name, monkeypatch):
    monkeypatch.setattr("mpicpd.certificates.routes.ROOT_WORK", 0)
    board = searched(q, scrambled(q, named(name, q), 2), "tree")
    assert passes(certified(q, board), board.lower)


@pytest.mark.parametrize("seed", range(24))
def test_tensors_with_groups_are_certified(seed):
    q, n = [(2, 4), (2, 5), (3, 4), (4, 3)][seed // 2 % 4]
    core, _ = with_group(q, n, [n, n, 1][: 2 + seed % 3 // 2], seed)
    for strategy, method in [("tree", None), ("subspaces", "completion")]:
        board = searched(q, core, strategy, len(core) + 2)
        assert passes(certified(q, board, method), board.lower)


@pytest.mark.parametrize("method", ["completion", "search"])
@pytest.mark.parametrize(
    ("q", "name"),
    [(2, "w:2"), (3, "truncated:4"), pytest.param(2, "truncated:5", marks=pytest.mark.slow)],
)
def test_trees_that_are_cut_into_ranges_join(q, name, method, monkeypatch):
    monkeypatch.setattr(job, "LONGEST_RACE", 0)
    monkeypatch.setattr("mpicpd.runtime.coordinator.task_seconds", lambda *_: 0)
    monkeypatch.setattr(job, "BLOCK", 2000)
    board = searched(q, named(name, q), "subspaces")
    assert isinstance(board.refutation, ByTable)
    text = certified(q, board, method)
    assert passes(text, board.lower)
    assert "part" in rules_in(text)
    assert ("cover" in rules_in(text)) == (method == "completion")


def test_completions_are_certified_where_their_candidates_are_not_listed(monkeypatch):
    board = searched(2, named("truncated:6"), "subspaces", 13)
    monkeypatch.setattr(kernel.core.limits, "completion_lines", 3)
    text = certified(2, board, "completion")
    assert {"term", "unit"} <= rules_in(text) and passes(text, 14)


@pytest.mark.parametrize(
    ("q", "columns"),
    [(2, 64), (5, 20), (17, 9)]
    + [pytest.param(*p, marks=pytest.mark.slow) for p in [(2, 40), (3, 30)]],
)
def test_wide_slices_are_certified(q, columns):
    """Blocks of the Kronecker form of a pencil, beside a tensor that needs a proof."""
    tensor = np.zeros((2, columns, columns), np.uint8)
    tensor[0], tensor[1, 0, 1] = np.eye(columns), 1
    board = searched(q, scrambled(q, tensor, 0), "subspaces", columns)
    assert board.lower == columns + 1
    assert passes(certified(q, board, "completion"), columns + 1)


@pytest.mark.parametrize("q", [2, 3, 251, *CONWAY])
def test_the_checker_has_the_same_fields(q):
    factors = [uniform(q, (n, 9), [q, n]) for n in (3, 4, 5)]
    board = BoardState.new(multiply_out(q, factors))._replace(lower=4, cpds={9: factors})
    assert passes(certified(q, board), 4)


@pytest.mark.parametrize(
    ("name", "rule"),
    [("extension:5", "code"), ("landsberg-michalek:4", "substitution")],
)
def test_a_proof_of_bounds_becomes_a_rule(name, rule):
    result = mpicpd.bounds(name, out="r.h5", time_limit=1)
    mpicpd.certify("r.h5", "x.cert")
    assert passes(read("x.cert"), result.lower) and rule in rules_in(read("x.cert"))


@pytest.mark.parametrize("rule", ["rref", "laskowski", "frequency"])
def test_a_proof_keeps_its_axis(rule):
    tensor = np.pad(named("extension:3")[:2].transpose(1, 2, 0), 1)
    step = {"bound": 4, "by": rule, "axis": 2}
    text = certified(2, BoardState.new(tensor)._replace(lower=4, refutation=ByProof([step])))
    assert passes(text, 4) and rule in rules_in(text)


@pytest.mark.parametrize("rule", ["griesmer", "inside"])
def test_a_tensor_with_too_many_points_to_list_is_certified(rule, monkeypatch):
    if rule == "inside":
        monkeypatch.setattr("mpicpd.certificates.routes.ROOT_WORK", 0)
    board = searched(2, uniform(2, (30, 13, 13), 0), "tree", 30)
    text = certified(2, board)
    assert passes(text, 31) and rule in rules_in(text)


@pytest.mark.parametrize(
    "tensor",
    [np.zeros((2, 3, 2), np.uint8), planted(3, (1, 4, 5), 3, 0), planted(3, (4, 4, 4), 1, 1)],
)
def test_degenerate_tensors_are_certified(tensor):
    board = searched(3, tensor, "auto")
    assert passes(certified(3, board), board.upper)


@pytest.mark.parametrize(
    "name", ["format1_bounds", "format1_search", "format1_sweep", "format2_table"]
)
def test_old_and_unfinished_runs_are_certified(name, tmp_path):
    result = mpicpd.certify(DATA / f"{name}.h5", "x.cert")
    assert passes(read("x.cert"), result.lower)
    assert result.lower == mpicpd.load(DATA / f"{name}.h5").lower
    assert [path.name for path in tmp_path.iterdir()] == ["x.cert"]


def test_a_tree_that_looks_too_dear_is_searched_again(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "mpicpd")
    monkeypatch.setattr(writing, "SPARE_SECONDS", -10)
    assert passes(certified(2, searched(2, named("truncated:5"), "tree")), 11)
    assert "searches again" in caplog.text


@pytest.mark.parametrize("strategy", ["tree", "subspaces"])
def test_a_false_bound_gets_no_certificate(strategy):
    board = searched(2, named("truncated:4"), strategy)
    for table in board.tables:
        table.entries.lower[0] += 1
    with pytest.raises(mpicpd.RunError, match="is false"):
        certified(2, board._replace(lower=board.lower + 1))


def test_the_stored_certificates_still_pass_and_use_every_rule():
    texts = [read(path) for path in STORED]
    assert all(check(text, parts).status == 0 for text in texts for parts in (1, 2, 7))
    rules = "axes symmetry product lemma capacity unit known cover term span gains pairs inside "
    rules += "rref frequency laskowski griesmer code substitution end"
    rules += " restrict count crossing part koszul flat side lifts symmetric circuits"
    assert set().union(*map(rules_in, texts)) == set(rules.split())


def test_a_lemma_that_no_other_cites_is_still_checked():
    proof = "axes 012; lemma a 2 012; known; lemma b 3 012 10; known"
    assert {check(written(2, named("w"), 2, proof), parts).status for parts in range(1, 5)} == {1}
