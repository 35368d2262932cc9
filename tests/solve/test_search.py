import os

import numpy as np
import pytest
from helpers import KNOWN, known, planted, scrambled, uniform, wait_for
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import mpicpd
from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.solve import quick, reference, tuning
from mpicpd.verify.cpd import multiply_out


def rank_of(tensor, q=2, **options):
    result = mpicpd.search(tensor, q, **options)
    tensor = families.build(gf(q), tensor) if isinstance(tensor, str) else tensor
    assert result.complete and result.lower == result.upper == result.factors[0].shape[1]
    assert np.array_equal(multiply_out(q, result.factors), tensor)
    return result.upper


@pytest.fixture(params=["quick", "board"])
def path(request, monkeypatch):
    """Small tensors end in the first try, so also run them with no work allowed for it."""
    if request.param == "board":
        monkeypatch.setattr(tuning, "FIRST_TRY_WORK", 0)


@pytest.mark.parametrize("name", KNOWN)
def test_known_ranks_under_changes_of_basis_and_axis_order(name, path):
    ranks = {rank_of(scrambled(2, known(name), seed)) for seed in range(4)}
    assert ranks == {rank_of(known(name))} == {KNOWN[name]["rank"]}


@pytest.mark.parametrize(
    ("name", "fields", "rank"),
    [
        ("w", (2, 3, 4, 5, 27, 251, 256), 3),
        ("cyclic:2", (2, 4, 8), 3),
        ("cyclic:2", (3, 9, 131), 2),
        ("w:2", (2,), 8),
        ("w:2", (3, 5), 7),
        ("matmul:2,2,2", (2, 3, 4), 7),
        ("polymul:3,3", (4, 5), 5),
        ("polymul:3,3", (3,), 6),
        ("polymul:6,6", (11,), 11),
        ("landsberg-michalek:2", (2, 3), 7),
        ("landsberg-michalek:3", (2,), 15),
        ("matmul:2,2,3", (2,), 11),
        ("extension:4", (2,), 9),
        ("cyclic:5", (2,), 10),
        ("polymul:5,5", (2,), 13),
    ],
)
def test_published_ranks_of_families(name, fields, rank):
    assert [rank_of(name, q) for q in fields] == [rank] * len(fields)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["extension:5", "cyclic:7"])
def test_published_ranks_of_larger_families(name):
    assert rank_of(name) == 13


@given(
    st.sampled_from([2, 3, 4]).flatmap(
        lambda q: st.tuples(
            st.just(q),
            arrays(
                np.uint8,
                array_shapes(max_dims=4, max_side=3).filter(lambda s: np.prod(s) <= 12),
                elements=st.integers(0, q - 1),
            ),
        )
    )
)
def test_any_small_tensor_agrees_with_the_reference(case):
    q, tensor = case
    rank = rank_of(tensor, q)
    assert reference.search(gf(q), tensor, rank) is not None
    assert rank == 0 or reference.search(gf(q), tensor, rank - 1) is None


@pytest.mark.parametrize("strategy", ["auto", "thesis"])
def test_every_threshold_gets_the_right_answer(strategy, path):
    for tensor, rank in [
        (known("passes_rref2"), 5),
        (np.zeros((2, 3, 1), int), 0),
        (np.eye(3, dtype=int)[None], 3),
        (families.w_power()[:, None], 3),
    ]:
        for asked in (*range(7), 1000, 2**31 - 1):
            result = mpicpd.search(tensor, rank=asked, strategy=strategy)
            assert result.found == (asked >= rank) and result.lower <= rank <= result.upper


@pytest.mark.parametrize("q", [2, 3, 4])
def test_streaming_gives_the_same_ranks(q, path):
    for seed in range(5):
        tensor = uniform(q, (3, 3, 2), seed)
        assert rank_of(tensor, q, memory=1) == rank_of(tensor, q)


def test_twelve_axes():
    assert rank_of(planted(3, (2,) * 5 + (1,) * 7, 2, 5), 3) <= 2


def test_large_tensors_get_true_bounds_in_polynomial_space(cli):
    assert mpicpd.search("matmul:4,4,4", rank=16).found is False
    line = ["search", "matmul:4,4,4", "--time-limit", 1.5, "--json", "--out", "r.h5"]
    done = wait_for(lambda: (done := cli(*line)).json["upper"] and done)
    assert done.status == 75 and 16 <= done.json["lower"] <= 47 and done.json["upper"] <= 64


def test_the_run_counts_what_each_pruner_cut():
    result = mpicpd.search(known("laskowski_beats_rref"), rank=4, pruners="rref,laskowski")
    assert (result.found, result.stats["nodes"], result.stats["cuts"]) == (
        False,
        1,
        {"rref": 0, "laskowski": 1},
    )


def test_a_search_begins_from_a_given_cpd():
    tensor, factors = families.matmul(2, 2, 2), mpicpd.search("matmul:2,2,2").factors
    assert mpicpd.search(tensor, start=factors, time_limit=0).upper == 7
    with pytest.raises(mpicpd.InputError, match="not one of this tensor"):
        mpicpd.search("w:2", start=factors)


def test_a_search_begins_from_the_cpd_of_another_run(cli, refused):
    cli("search", "matmul:2,2,2", "--out", "a.h5")
    assert mpicpd.search("matmul:2,2,2", start="a.h5", time_limit=0).upper == 7
    assert "not one of this tensor" in refused("search", "w:2", "--start", "a.h5")
    assert "over F2" in refused("search", "matmul:2,2,2", "--field", 3, "--start", "a.h5")
    cli("border", "w", "--exponent", 2, "--out", "b.h5")
    assert "over a ring" in refused("search", "w", "--start", "b.h5")
    cli("classify", "2x2x2", "--out", "c.h5")
    assert "no CPD of a single tensor" in refused("search", "w", "--start", "c.h5")


def test_a_batch_keeps_its_order_when_hard_tensors_are_shared(cli, monkeypatch):
    names = ["hard_4x4x4", "max_4x4x4"]
    tensors = np.array(
        [*uniform(2, (20, 4, 4, 4), 0), *map(known, names), np.zeros((4, 4, 4), int)]
    )
    np.save("t.npy", tensors := tensors[np.random.default_rng(0).permutation(len(tensors))])
    expected = [rank_of(tensor) for tensor in tensors]
    monkeypatch.setattr(quick, "WORK_LIMIT", 1e5)
    lines = cli("search", "t.npy", "--batch", "--json", "--out", "r.h5").lines
    assert [line["upper"] for line in lines] == expected
    assert all(
        np.array_equal(multiply_out(2, list(map(np.array, line["factors"]))), t)
        for line, t in zip(lines, tensors, strict=True)
    )
    assert [line["factors"] for line in cli("show", "r.h5", "--json").lines] == [
        line["factors"] for line in lines
    ]
    parts = [
        cli("search", "t.npy", "--batch", "--json", "--rank", 7, "--part", f"{i}/4").lines
        for i in range(4)
    ]
    assert [line["found"] for part in parts for line in part] == [rank <= 7 for rank in expected]


def test_a_short_run_leaves_no_file_and_a_stopped_one_names_its_own(cli):
    assert cli("search", "w").status == 0 and os.listdir() == []
    line = ["search", "matmul:2,2,3", "--rank", 10, "--no-symmetry", "--json"]
    stopped = cli(*line, "--time-limit", 0)
    (name,) = os.listdir()
    assert (stopped.status, stopped.json["found"]) == (75, None) and name in stopped.err
    done = cli(*line)
    assert done.json["found"] is False and f"resuming from {name}" in done.err
