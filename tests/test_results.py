"""The tables in results/ claim what their files prove."""

import json
import math
import re
import runpy

import numpy as np
import pytest
from helpers import ROOT

import mpicpd
from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.verify.cpd import multiply_out

FOLDER = ROOT / "results"
ROWS = runpy.run_path(str(ROOT / "scripts/claims/rows.py"))["read_rows"]()
QUICK = 25_000  # bytes of a certificate


def linking(suffix, marks=lambda row, path: ()):
    found = [(row, row.file(suffix)) for row in ROWS]
    return [pytest.param(*each, id=each[0].name, marks=marks(*each)) for each in found if each[1]]


def slow_if_large(row, path):
    """A short certificate of a high bound leaves the checker a long search for a code."""
    return [pytest.mark.slow] if path.stat().st_size > QUICK or row.ours[0] > 25 else []


def slow_if_many_slices(row, path):
    many = row.q ** math.prod(sorted(map(int, row.subject.split("x")))[:2]) > 1 << 17
    return [pytest.mark.slow] if many else slow_if_large(row, path)


def test_every_proof_has_one_row_and_all_are_small():
    stored = [*FOLDER.glob("certificates/*"), *FOLDER.glob("cpds/*"), *FOLDER.glob("max-*")]
    assert sorted(path for row in ROWS for path in row.files) == sorted(stored)
    assert len({row.name for row in ROWS}) == len(ROWS)
    sizes = [path.stat().st_size for path in FOLDER.rglob("*")]
    assert max(sizes) <= 2e6 and sum(sizes) <= 20e6


def test_each_link_to_a_certificate_states_its_size():
    text = "".join(page.read_text() for page in FOLDER.glob("*.md"))
    links = re.findall(r"\[([\d.]+) (\w+)\]\((certificates/[^)]+)\)", text)
    assert len(links) == len(list(FOLDER.glob("certificates/*")))
    for number, unit, name in links:
        stated = float(number) * {"bytes": 1, "kB": 1e3, "MB": 1e6}[unit]
        assert (FOLDER / name).stat().st_size == pytest.approx(stated, 0.06), name


def test_no_row_contradicts_a_published_bound():
    compared = [(row.ours, row.published) for row in ROWS if row.published]
    assert compared and all(max(a[0], b[0]) <= min(a[1], b[1]) for a, b in compared)


@pytest.mark.parametrize(("row", "path"), linking(".cert.gz", slow_if_large))
def test_a_certificate_proves_its_row(cli, row, path, pytestconfig):
    about = [] if row.is_shape else ["--tensor", row.subject]
    in_lean = pytestconfig.getoption("lean") and not row.symmetric
    done = cli("verify", path, *about, "--json", *["--lean"] * in_lean)
    assert done.status == 0
    assert (done.json["field"], done.json["lower"], done.json["upper"]) == (row.q, *row.ours)
    assert done.json.get("symmetric", False) == row.symmetric
    assert not row.is_shape or "x".join(map(str, done.json["shape"])) == row.subject


@pytest.mark.parametrize(("row", "path"), linking(".upper.cert.gz", slow_if_many_slices))
def test_a_certificate_proves_the_maximum_of_its_shape(cli, row, path):
    proved = cli("verify", path, "--json").json
    assert (proved["field"], proved["upper"], proved["maximum"]) == (row.q, row.ours[1], True)
    assert "x".join(map(str, proved["shape"])) == row.subject


@pytest.mark.parametrize(("row", "path"), linking(".json"))
def test_a_stored_cpd_gives_its_tensor_with_the_stated_terms(row, path):
    stored = json.loads(path.read_text())
    factors = [np.array(factor) for factor in stored["factors"]]
    tensor = stored["tensor"] if row.is_shape else families.build(gf(row.q), row.subject)
    assert np.array_equal(multiply_out(row.q, factors), tensor)
    assert (stored["field"], factors[0].shape[1]) == (row.q, row.ours[1])


def test_the_stored_run_covers_its_whole_tree(cli):
    done = cli("verify", path := FOLDER / "polymul5-7-f2.h5")
    assert done.status == 0 and "cover the tree for 17 terms" in done.out
    assert (mpicpd.load(path).lower, mpicpd.load(path).upper) == (18, 18)


def test_both_counts_for_the_open_problem_agree_on_a_small_census():
    mpicpd.classify("3x3x3", out="census.h5")
    found = runpy.run_path(str(ROOT / "scripts/open_problem.py"))["examine"]("census.h5")
    # On an axis of length 3, the test of order 3 asks for the rank itself.
    assert found["above_n0_plus_1"] > 0 and found["passing_up_to_order"][2] == 0
