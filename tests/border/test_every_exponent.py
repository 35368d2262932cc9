"""Bounds on the border rank itself: Koszul flattenings below, and H = 1, 2, ... above."""

import shutil

import numpy as np
import pytest
from helpers import DATA, forging, planted, put, scrambled
from proof_helpers import named, read, theorem

import mpicpd
from mpicpd import kernel
from mpicpd.algebra.field import gf
from mpicpd.arguments.koszul import border_bound
from mpicpd.verify.cpd import multiply_out
from mpicpd.verify.proofs import proves


def bound_of(q, tensor):
    step = border_bound(gf(q), tensor, 999, kernel.core.Flag())
    assert proves(q, tensor, [step], step["bound"])
    assert not proves(q, tensor, [step | {"bound": step["bound"] + 1}], step["bound"] + 1)
    return step["bound"]


@pytest.mark.parametrize("q", [2, 3, 4, 7])
@pytest.mark.parametrize(("name", "bound"), [("matmul:2,2,2", 6), ("matmul:3,3,3", 15)])
def test_landsberg_and_ottavianis_bound_is_found_in_a_random_basis(q, name, bound):
    assert bound_of(q, scrambled(q, named(name, q), 0)) == bound


@pytest.mark.parametrize("q", [2, 3, 4, 5])
def test_no_bound_is_above_a_planted_cpd(q):
    found = [
        bound_of(q, planted(q, (5, 5, 4), 5 + seed % 2, seed)) - seed % 2 for seed in range(20)
    ]
    assert max(found) == 5 == max(found[1::2])


@pytest.mark.parametrize("q", [2, 3])
def test_no_bound_is_above_a_planted_limit_of_cpds(q):
    """The derivative of a term along a line is a limit of two terms, and has rank 3."""
    for seed in range(20):
        parts = [planted(q, (5, 5, 5), 1, [seed, i], 2)[..., 1] for i in range(3)]
        assert bound_of(q, gf(q).add(gf(q).add(parts[0], parts[1]), parts[2])) <= 6


def test_the_tree_alone_finds_no_cpd_below_the_bound(monkeypatch):
    tensors = [planted(2, (3, 3, 3), 7, seed) for seed in range(12)]
    bounds = [bound_of(2, tensor) for tensor in tensors]
    monkeypatch.setattr("mpicpd.solve.problems.border.border_bound", lambda *_: None)
    for tensor, bound in zip(tensors, bounds, strict=True):
        assert mpicpd.border(tensor, rank=bound - 1, exponent=2).found is False
    assert max(bounds) > 3


def test_the_exponent_rises_until_the_bounds_meet(cli):
    done = cli("border", "w", "--out", "w.h5")
    assert done.status == 0 and "border rank 2" in done.out and "H = 2" in done.out
    result = mpicpd.load("w.h5")
    assert (result.lower, result.upper, result.exponent, result.border_lower) == (2, 2, 2, 2)
    assert np.array_equal(multiply_out(2, result.factors)[..., 1], named("w"))
    assert "border rank <= 2" in cli("verify", "w.h5").out
    assert "x c0" in cli("export", "w.h5", "--to", "text").out
    assert "border rank 2" in cli("show", "w.h5").out


@pytest.mark.parametrize("exponent", [[], ["--exponent", 4]])
def test_five_terms_are_refuted_for_every_exponent_with_a_certificate(cli, exponent):
    answer = cli("border", "matmul:2,2,2", "--rank", 5, *exponent, "--out", "r.h5", "--json").json
    assert (answer["found"], answer["lower"], answer["border_lower"]) == (False, 6, 6)
    assert cli("verify", "r.h5").status == cli("certify", "r.h5", "-o", "x.cert").status == 0
    assert theorem(read("x.cert"))[5:7] == (6, "matmul:2,2,2")
    assert "border rank at least 6" in cli("verify", "x.cert").out
    again = cli("search", "matmul:2,2,2", "--rank", 5, "--start", "x.cert", "--out", "s.h5")
    assert again.status == cli("certify", "s.h5", "-o", "y.cert").status == 0
    assert theorem(read("y.cert"))[3] == 6


def test_a_run_whose_time_is_up_has_both_bounds_and_goes_on(cli):
    first = cli("border", "matmul:2,2,2", "--time-limit", 0.5, "--out", "r.h5", "--json")
    assert first.status == 0 and first.json["lower"] == 6 < first.json["upper"]
    again = cli("border", "matmul:2,2,2", "--time-limit", 0.5, "--out", "r.h5", "--json").json
    assert again["lower"] == 6 < again["upper"] <= first.json["upper"]
    assert again["stats"]["seconds"] > first.json["stats"]["seconds"]


def test_a_stored_run_of_format_5_goes_on(cli):
    shutil.copy(DATA / "format5_border.h5", "r.h5")
    assert cli("verify", "r.h5").status == 0
    answer = cli("border", "matmul:2,2,2", "--time-limit", 0.5, "--out", "r.h5", "--json").json
    assert (answer["lower"], answer["upper"]) == (6, 7)


@pytest.mark.parametrize("place", ["lower", "exponents/1/border"])
def test_verify_refuses_a_raised_bound(cli, place):
    shutil.copy(DATA / "format5_border.h5", "r.h5")
    with forging("r.h5") as file:
        step = file["exponents/1"].attrs["border"].replace('"bound": 6', '"bound": 7')
        put(file, place, 7 if place == "lower" else step)
    assert cli("verify", "r.h5").status == 1


def test_a_batch_and_coefficients_need_an_exponent(refused):
    np.save("t.npy", np.ones((2, 2, 2, 2), int))
    assert "--exponent" in refused("border", "t.npy", "--batch")
    assert "--exponent" in refused("border", "t.npy", "--coefficients")
