"""The rows of results/ claim what their files prove."""

import hashlib
import json
import math
import runpy
import sys

import numpy as np
import pytest
from helpers import ROOT

import mpicpd
from mpicpd.verify.cpd import multiply_out

sys.path.append(str(ROOT / "scripts/claims"))
import rows
import tables

FOLDER, ROWS = rows.FOLDER, rows.read_rows()
QUICK = 0.2  # seconds that a certificate is recorded to take
KEPT = [
    pytest.param(row, *kept, id=kept[0].name, marks=[pytest.mark.slow(ci=True)] * slow)
    for row in ROWS
    for kept in row.kept().items()
    for slow in [kept[1].seconds > QUICK]
]


def test_every_file_has_one_row_and_all_are_small():
    stored = [*FOLDER.glob("certificates/*"), *FOLDER.glob("cpds/*"), *FOLDER.glob("max-*")]
    linked = [path for row in ROWS for path in [*row.kept(), *[FOLDER / row.cpd] * bool(row.cpd)]]
    assert sorted(linked) == sorted(stored) and len({row.name for row in ROWS}) == len(ROWS)
    sizes = [path.stat().st_size for path in FOLDER.rglob("*")]
    assert max(sizes) <= 2e6 and sum(sizes) <= 20e6


def test_each_certificate_has_its_recorded_size_and_digest():
    for path, proof in (kept for row in ROWS for kept in row.kept().items()):
        content = path.read_bytes()
        assert (len(content), hashlib.sha256(content).hexdigest()) == (proof.size, proof.sha256)


def test_the_pages_show_the_rows():
    pages = tables.pages()
    assert [page.name for page, text in pages.items() if text != page.read_text()] == []
    assert all(f"table: {row.table} " in "".join(pages.values()) for row in ROWS)


def test_no_row_contradicts_a_published_bound_or_calls_one_new():
    pairs = [(row, each) for row in ROWS for each in row.published]
    assert len(pairs) > 100
    for row, each in pairs:
        lower, upper = each.lower or 0, each.upper or math.inf
        assert lower <= row.upper and row.lower <= upper, row.name
        assert "lower" not in row.new or row.lower > lower, row.name
        assert "upper" not in row.new or row.upper < upper, row.name


def test_a_row_that_claims_more_than_its_certificate_says_why():
    beyond = [row for row in ROWS if row.certificate and row.certificate.lower]
    assert beyond and all(row.basis for row in beyond)


@pytest.mark.parametrize(("row", "path", "proof"), KEPT)
def test_a_certificate_proves_its_row(row, path, proof, pytestconfig):
    of_shape = proof is row.upper_certificate
    lower = None if of_shape else proof.lower or row.lower
    lean = pytestconfig.getoption("lean") and "Lean" in proof.checkers
    if pytestconfig.getoption("lean") and not lean:
        pytest.skip("the checker in Lean does not cover it")
    proved = mpicpd.verify(path, None if row.kind == "maximum" else row.subject, lean=lean)
    assert (proved.field, proved.lower, proved.upper) == (row.field, lower, row.upper)
    assert (proved.symmetric, proved.maximum) == (row.kind == "symmetric", of_shape)
    assert row.kind != "maximum" or "x".join(map(str, proved.shape)) == row.subject


@pytest.mark.parametrize("row", [row for row in ROWS if row.cpd], ids=lambda row: row.name)
def test_a_stored_cpd_gives_its_tensor_with_the_stated_terms(row):
    stored = json.loads((FOLDER / row.cpd).read_text())
    factors = [np.array(factor) for factor in stored["factors"]]
    tensor = mpicpd.tensor(stored["tensor"] if row.kind == "maximum" else row.subject, row.field)
    assert np.array_equal(multiply_out(row.field, factors), tensor)
    assert (stored["field"], factors[0].shape[1]) == (row.field, row.upper)


def test_the_stored_run_covers_its_whole_tree(cli):
    done = cli("verify", path := FOLDER / "polymul5-7-f2.h5")
    assert done.status == 0 and "cover the tree for 17 terms" in done.out
    assert (mpicpd.load(path).lower, mpicpd.load(path).upper) == (18, 18)


def test_both_counts_for_the_open_problem_agree_on_a_small_census():
    mpicpd.classify("3x3x3", out="census.h5")
    found = runpy.run_path(str(ROOT / "scripts/open_problem.py"))["examine"]("census.h5")
    # On an axis of length 3, the test of order 3 asks for the rank itself.
    assert found["above_n0_plus_1"] > 0 and found["passing_up_to_order"][2] == 0
