import numpy as np
import pytest
from helpers import known, planted, uniform

import mpicpd
from mpicpd.algebra import ring
from mpicpd.algebra.field import gf
from mpicpd.solve import border_reference as reference
from mpicpd.solve import tuning
from mpicpd.solve.problems.border import over_ring
from mpicpd.verify.cpd import multiply_out
from mpicpd.verify.ranks import flattening_bound


def ring_rank(q, tensor, **options):
    result = mpicpd.border(tensor, q, exponent=tensor.shape[-1], coefficients=True, **options)
    assert np.array_equal(multiply_out(q, result.factors), tensor)
    return result.upper


@pytest.mark.parametrize("q", [2, 3, 4, 9])
def test_row_reduction_factors_a_matrix_with_as_few_rows_as_its_rank(q):
    for seed in range(30):
        matrix = planted(q, (4, 3), seed % 4, seed, 3) * (np.arange(3) >= seed % 3).astype(np.uint8)
        (columns,), (rows,) = ring.row_reduce(gf(q), matrix[None])
        assert np.array_equal(ring.matmul(gf(q), columns, rows), matrix)
        assert rows.any(axis=(1, 2)).sum() == flattening_bound(q, matrix, True)


@pytest.mark.parametrize("q", [2, 3, 4, 5, 7, 8, 9, 16])
def test_w_has_border_rank_2(q):
    assert [mpicpd.border("w", q, exponent=h).upper for h in (1, 2, 3)] == [3, 2, 2]


@pytest.mark.parametrize(
    ("q", "shape"),
    [
        (2, (3, 3, 2)),
        (3, (2, 2, 2)),
        (4, (2, 3, 2)),
        (2, (2, 2, 2, 2)),
        (3, (3, 4)),
        (2, (3,)),
        (2, (2, 1, 2)),
    ],
)
def test_exponent_1_agrees_with_search(q, shape):
    for seed in range(12):
        tensor = uniform(q, shape, seed)
        assert (
            mpicpd.border(tensor, q, exponent=1, strategy="auto").lower
            == mpicpd.search(tensor, q).upper
        )


@pytest.mark.parametrize(
    ("q", "shape"), [(2, (2, 2, 2)), (3, (2, 2, 2)), (2, (3, 3, 2)), (2, (3, 2, 2))]
)
def test_the_answer_never_grows_with_the_exponent(q, shape):
    for seed in range(10):
        ranks = [mpicpd.border(uniform(q, shape, seed), q, exponent=h).upper for h in (1, 2, 3)]
        assert ranks == sorted(ranks, reverse=True)


@pytest.mark.parametrize(
    ("q", "shape", "terms", "exponent"),
    [
        (2, (3, 3, 3), 3, 2),
        (2, (3, 3, 3), 3, 3),
        (2, (3, 3, 3), 4, 2),
        (3, (3, 3, 3), 3, 2),
        (4, (3, 3, 2), 3, 2),
        (5, (2, 2, 2), 2, 4),
        (2, (2, 2, 2, 2), 3, 2),
        (2, (4, 4, 4), 4, 2),
    ],
)
def test_planted_cpds_over_the_ring_are_found(q, shape, terms, exponent):
    for seed in range(25):
        factors = [uniform(q, (n, terms, exponent), [seed, d]) for d, n in enumerate(shape)]
        if seed % 2:  # two terms that meet modulo x, and cancel there
            for factor in factors:
                factor[:, 1, 0] = factor[:, 0, 0]
            factors[0][:, 1, 0] = gf(q).negatives[factors[0][:, 1, 0]]
        assert mpicpd.border(
            multiply_out(q, factors), q, terms, exponent=exponent, coefficients=True
        ).found, seed


def agree(q, shape, exponent, seeds, highest):
    for seed in seeds:
        general = uniform(q, (*shape, exponent), seed)
        sparse = general * (uniform(2, general.shape, [seed, 1]) > 0)
        for tensor in (general, sparse, over_ring(general[None, ..., 0], exponent, False)[0]):
            rank = ring_rank(q, tensor)
            if 0 < rank <= highest + 1:
                assert reference.search(gf(q), tensor, rank - 1) is None, tensor
            if rank <= highest:
                assert np.array_equal(
                    multiply_out(q, reference.search(gf(q), tensor, rank)), tensor
                )


@pytest.mark.parametrize(
    ("q", "shape", "seeds", "highest"),
    [(2, (2, 2, 2), 20, 2), (2, (3, 2, 2), 4, 3), (3, (2, 2, 2), 1, 2)],
)
def test_the_fast_search_agrees_with_algorithm_2(q, shape, seeds, highest):
    agree(q, shape, 2, range(seeds), highest)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("q", "shape", "exponent", "seeds"),
    [(3, (2, 2, 2), 2, 10), (3, (3, 2, 2), 2, 3), (2, (2, 2, 2), 3, 10), (2, (3, 2, 2), 2, 30)],
)
def test_the_fast_search_agrees_with_algorithm_2_further(q, shape, exponent, seeds):
    agree(q, shape, exponent, range(100, 100 + seeds), shape[0])


def test_the_thesis_strategy_gives_the_same_ranks():
    for seed in range(4):
        tensor = planted(2, (2, 2, 2), 2, seed, 2)
        assert ring_rank(2, tensor, strategy="thesis") == ring_rank(2, tensor)


def test_a_no_is_said_to_hold_for_one_exponent_only(cli):
    done = cli("border", "truncated:3", "--exponent", 2, "--rank", 3, "--out", "b.h5")
    assert "no, 3 terms are too few" in done.out and "H = 2 only" in done.out
    assert "recomputed:" in cli("verify", "b.h5", "--recheck").out


def test_factors_are_polynomials_that_export_and_verify(cli):
    assert (
        "x" in cli("border", "w", "--exponent", 2, "--field", 3, "--out", "b.h5").out.split("1:")[1]
    )
    assert np.array(cli("show", "b.h5", "--json").json["factors"]).shape == (3, 2, 2, 2)
    assert "x c0 =" in cli("export", "b.h5", "--to", "text").out
    for form in ("npz", "json"):
        cli("export", "b.h5", "--to", form, "-o", f"b.{form}")
        check = ["verify", f"b.{form}", "--tensor", "w"]
        assert "right over the ring F3[x]/(x^2). It is not a CPD over the field" in cli(*check).out
        said = cli(*check, "--json").json
        assert (said["ok"], said["exponent"]) == (True, 2) and "over the ring" in said["checked"][0]


def test_ring_factors_are_no_start_for_a_search(cli, refused):
    cli("border", "w", "--exponent", 2, "--out", "b.h5")
    cli("export", "b.h5", "--to", "npz")
    np.save("t.npy", multiply_out(2, mpicpd.border("w", exponent=2).factors))
    assert "over a ring" in refused("search", "t.npy", "--start", "b.npz")


@pytest.mark.parametrize("longest", [0.2, 1e-9], ids=["alone", "shared"])
def test_a_batch_equals_its_tensors_one_by_one(cli, monkeypatch, longest):
    monkeypatch.setattr(tuning, "LONGEST_ALONE", longest)
    np.save("t.npy", tensors := uniform(2, (12, 3, 3, 2), 0))
    expected = [mpicpd.border(tensor, exponent=2).upper for tensor in tensors]
    line = ["border", "t.npy", "--batch", "--exponent", 2, "--json"]
    printed = cli(*line, "--out", "r.h5").lines
    assert [(row["upper"], row["exponent"]) for row in printed] == [(r, 2) for r in expected]
    assert [row.to_dict() for row in mpicpd.load("r.h5")] == printed
    assert [row.upper for row in mpicpd.border(tensors, exponent=2, batch=True)] == expected
    parts = [cli(*line, "--rank", 3, "--part", f"{i}/5").lines for i in range(5)]
    assert [row["found"] for part in parts for row in part] == [r <= 3 for r in expected]
    assert cli("verify", "r.h5", "--recheck", "--json").json["not_recomputed"] == []
    assert cli("export", "r.h5", "--to", "json", "--index", 3).json["tensor"] == tensors[3].tolist()


def test_a_bad_exponent_or_last_axis_is_refused(refused):
    np.save("t.npy", known("max_3x3x3"))
    for exponent in (0, -1, 17, 10**12):
        assert "from 1 to 16" in refused("border", "w", "--exponent", exponent)
    assert "last axis" in refused("border", "t.npy", "--exponent", 2, "--coefficients")
