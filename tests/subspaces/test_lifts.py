"""Lifting the CPDs of pencils, on tensors that are far smaller than those where it pays."""

import functools
import re

import numpy as np
import pytest
from helpers import core_of, planted, ranks_by_tree, scrambled, slices_of, table_of, uniform
from proof_helpers import certified, check, named, rules_in, searched
from table_helpers import completes

from mpicpd import kernel
from mpicpd.algebra.field import gf
from mpicpd.verify.cpd import multiply_out


@pytest.fixture(autouse=True)
def _always_lifting(monkeypatch):
    monkeypatch.setattr(kernel.core.limits, "lifting_lines", 0)


def lifts_at(q, tensor):
    """The terms at which the lemma applies, if it does, and the table with its exact ranks."""
    table, core = table_of(q, tensor, 0)
    spaces, starts = table.spaces()
    ranks = ranks_by_tree(q, slices_of(q, core, spaces))
    triples, pencils = (ranks[starts[i] : starts[i + 1]] for i in (-5, -4))
    applies = max(core.shape[1:]) <= pencils.min() < triples.min()
    return applies and int(pencils.min()) + len(core) - 2, table, ranks


@pytest.mark.parametrize(("q", "shape", "terms"), [(2, (4, 3, 3), 5), (3, (4, 3, 3), 5)])
def test_a_cpd_lifts_exactly_if_there_is_one(q, shape, terms):
    answers = set()
    for seed in range(200):
        if (core := core_of(q, planted(q, shape, terms + seed % 3, seed))).shape == shape:
            threshold, table, ranks = lifts_at(q, core)
            if threshold:
                answers.add(found := completes(q, table, 0, ranks, 8, threshold))
                assert found == (ranks[0] <= threshold), seed
    assert answers == {True, False}


@pytest.mark.parametrize("q", [2, 3])
def test_a_planted_cpd_lifts_from_each_of_its_pencils(q):
    """No three of its eight functionals lie on a line, and a pencil may give several the same."""
    cap, tried = np.vstack([np.ones((1, 8), np.uint8), gf(2).vectors(3).T]), 0
    for seed in range(12):
        others = [uniform(q, (6, 8), [seed, axis]) for axis in (1, 2)]
        tensor = multiply_out(q, [cap, *others])
        if core_of(q, tensor).shape != (6, 6, 4):
            continue
        table, _ = table_of(q, tensor, 2, symmetric=False)
        spaces, starts = table.spaces()
        bases = gf(q).digits(spaces.astype(np.int64), 4).swapaxes(1, 2)
        weights = gf(q).matmul(bases, cap).any(axis=1).sum(axis=1).astype(np.uint8)
        for pencil in starts[2] + np.flatnonzero(weights[starts[2] : starts[3]] == 6)[::7]:
            if table.tensor(pencil).shape == (2, 6, 6):
                alone = weights.copy()
                alone[starts[2] : starts[3]], alone[pencil], tried = 7, 6, tried + 1
                assert completes(q, table, 0, alone, 8, 8), (seed, pencil)
    assert tried > 3


@pytest.mark.parametrize(("q", "rank"), [(2, 9), (3, 9), (4, 8), (5, 8)])
def test_the_rank_of_a_field_of_degree_4_is_kept(q, rank):
    threshold, table, ranks = lifts_at(q, scrambled(q, named("extension:4", q), 0))
    assert ranks[0] == rank and threshold
    assert completes(q, table, 0, ranks, 8, threshold, 3) == (threshold == rank)


@functools.cache
def proof():
    board = searched(3, scrambled(3, named("extension:4", 3), 0), "subspaces")
    board.table_of(board.refutation).entries.work[0] = np.inf
    return certified(3, board, "completion")


def test_its_certificate_checks():
    assert check(proof()) == check(proof(), 3) == (0, "", 9)
    assert {"lifts", "inside"} <= rules_in(proof())


@pytest.mark.parametrize(
    ("line", "forged", "reason"),
    [
        (r"lifts (.*)", r"lemma \1", "another kind of line"),
        (r"lemma (0\.9) 9(.*)", r"lemma \1 10\2", "only for short CPDs"),
        (r"term \w+.* / .*", "inside", "sets an open functional apart"),
        (r"(term [^/]* :) \w+( \w+.*)", r"\1\2", "term is missing"),
    ],
)
def test_a_forged_lift_is_refused(line, forged, reason):
    text, count = re.subn(f"(?m)^{line}$", forged, proof())
    assert count and reason in check(text).message
