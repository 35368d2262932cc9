import copy
import itertools
import math

import numpy as np
import pytest
from helpers import DATA, forging, uniform

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import families, linear
from mpicpd.algebra.field import gf
from mpicpd.arguments import constructions, roots
from mpicpd.arguments.shapes import shape_bounds
from mpicpd.arguments.symbolic import Symbolic
from mpicpd.arguments.tensors import TensorBounds
from mpicpd.solve import bounding
from mpicpd.store.runfile import RunFile
from mpicpd.verify.cpd import multiply_out
from mpicpd.verify.proofs import proves


def never():
    return False


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("w", 3),
        *((f"truncated:{n}", 2 * n - 1) for n in range(1, 9)),
        ("landsberg-michalek:3", 15),
        ("landsberg-michalek-cube:3", 18),
        ("extension:5", 13),
    ],
)
def test_known_bounds_are_proven_and_replayed(name, bound):
    tensor = families.build(gf(2), name)
    bounds = TensorBounds(gf(2), tensor, kernel.core.Flag(), 1e6)
    bounds.cheap(1e9)
    if bounds.lower < bound:
        bounds.substitute()
    assert bounds.lower >= bound and proves(2, tensor, bounds.proof, bound)


@pytest.mark.parametrize(("name", "rank"), [("matmul:2,2,2", 7), ("matmul:2,3,2", 11), ("w:2", 8)])
def test_bounds_meet_where_no_short_argument_suffices(name, rank):
    result = mpicpd.bounds(name, time_limit="1h")
    assert result.lower == result.upper == rank


@pytest.mark.slow
def test_a_longer_search_for_a_code_has_a_proof_that_replays(cli):
    """There is no binary [25, 9, 9] code, by Brouwer's tables."""
    found = cli("search", "extension:9", "--rank", 25, "--out", "r.h5", "--json").json
    assert (found["found"], found["lower"]) == (False, 26)
    assert "rank >= 26: the proof replays" in cli("verify", "r.h5").out


def test_the_command_stores_a_proof_that_verify_replays(cli):
    line = ["bounds", "landsberg-michalek:3", "--time-limit", "1h"]
    answer = cli(*line, "--out", "b.h5", "--json").json
    assert (answer["lower"], answer["upper"]) == (15, 15) and "substitution" in answer["reasons"][0]
    assert "the proof replays" in cli("verify", "b.h5").out


@pytest.mark.parametrize(
    ("q", "shape"),
    [
        (2, (3, 3, 3)),
        (2, (4, 4, 3)),
        (3, (3, 3, 2)),
        (4, (2, 3, 2)),
        (2, (2, 2, 2, 2)),
        (3, (3, 4)),
        (2, (3,)),
    ],
)
def test_no_argument_contradicts_the_search(q, shape):
    for seed in range(12):
        tensor = uniform(q, shape, seed) * (uniform(2 + seed % 3, shape, [seed, 1]) > 0)
        rank, core = (
            mpicpd.search(tensor, q, strategy="thesis").upper,
            linear.concise(gf(q), tensor)[0],
        )
        for step in [*roots.root_bounds(gf(q), core, 1e9), Symbolic(tensor).search(8, never)]:
            assert step["bound"] <= rank and proves(q, tensor, [step], step["bound"])
            assert not proves(q, tensor, [step | {"bound": rank + 1}], rank + 1)
        result = mpicpd.bounds(tensor, q, time_limit=0.02)
        assert result.lower <= rank <= result.upper
        assert np.array_equal(multiply_out(q, result.factors), tensor)


def test_a_stored_case_split_verifies_unless_it_is_tampered_with(cli):
    said = cli("verify", DATA / "format1_bounds.h5", "--json").json
    assert "rank >= 8: the proof replays" in said["checked"]
    tensor, *_ = board = RunFile(DATA / "format1_bounds.h5").read().state.board
    proof = board.refutation.steps
    assert proof[-1]["by"] == "substitution" and proves(2, tensor, proof, 8)
    for change in (
        lambda p: p[-1]["cases"].pop(),
        lambda p: p[-1].update(functional=[0] * 4, cases=[]),
        lambda p: p[-1].update(cases=[len(p) - 1] * 8),
        lambda p: [step.update(bound=step["bound"] + 1) for step in p],
    ):
        change(forged := copy.deepcopy(proof))
        assert not proves(2, tensor, forged, forged[-1]["bound"])


@pytest.mark.parametrize("q", [2, 3, 4])
def test_howells_construction_meets_his_bound(q):
    for n in range(2, 8):
        cpds = list(constructions.howell(gf(q), tensor := uniform(q, (n, n, n), n), n % 3, never))
        assert all(np.array_equal(multiply_out(q, factors), tensor) for factors in cpds)
        assert min(factors[0].shape[1] for factors in cpds) <= math.ceil(3 * n * n / 4)


@pytest.mark.parametrize(("q", "most"), [(2, 40), (3, 24)])
def test_no_shape_bound_contradicts_a_sweep(q, most):
    shapes = [
        s
        for s in itertools.combinations_with_replacement(range(1, 7), 3)
        if math.prod(s) <= most and s[1] < 5
    ]
    for shape in [*shapes, (2, 2, 2, 2), (4, 3), (5,)]:
        lower, upper = shape_bounds(q, shape)
        assert lower.value <= mpicpd.sweep(shape, q).upper <= upper.value, shape


def test_the_theorems_come_out_as_finite_numbers():
    for n in (2, 5, 8, 13, 32, 100, 1000):
        lower, upper = (bound.value for bound in shape_bounds(3, (n, n, n)))
        assert n * n / 3 <= lower <= upper <= math.ceil(3 * n * n / 4)
        assert n % 8 or upper <= 23 * n * n // 32
    assert shape_bounds(3, (3, 16, 16))[0].value >= 28
    assert shape_bounds(2, (10, 10, 98))[0].value >= 98
    assert [bound.value for bound in shape_bounds(5, (7, 4))] == [4, 4]


def test_the_axis_order_does_not_matter():
    assert (
        len(
            {
                tuple(b.value for b in shape_bounds(2, order))
                for order in itertools.permutations((4, 7, 9))
            }
        )
        == 1
    )


def test_a_finished_sweep_is_a_further_base_case(cli, refused):
    cli("sweep", "3x4x4", "--out", "s.h5")
    plain, helped = (
        cli("bounds", "4x4x3", "--json", *using).json for using in ([], ["--using", "s.h5"])
    )
    assert plain["lower"] < helped["lower"] == helped["upper"] == 8 < plain["upper"]
    assert "sweep of 3x4x4" in cli("bounds", "4x4x4", "--using", "s.h5").out
    assert "over F2" in refused("bounds", "4x4x4", "--using", "s.h5", "--field", 3)


def test_a_sweep_that_fails_its_audit_is_no_base_case(cli, refused):
    cli("sweep", "3x3x3", "--out", "s.h5")
    with forging("s.h5") as file:
        file.attrs.update(lower=5, upper=5)
    assert "fails `verify`" in refused("bounds", "4x4x4", "--using", "s.h5")


@pytest.mark.parametrize("longest", [4096, 0], ids=["proofs kept", "proofs dropped"])
def test_a_batch_equals_its_tensors_one_by_one(cli, refused, monkeypatch, longest):
    monkeypatch.setattr(bounding, "LONGEST_NOTE", longest)
    np.save("t.npy", tensors := uniform(2, (9, 2, 2, 2), 0))
    ranks = [(r.upper, r.upper) for r in mpicpd.search(tensors, batch=True)]
    line = ["bounds", "t.npy", "--batch", "--json", "--time-limit", "1h"]
    printed = cli(*line, "--out", "r.h5").lines
    assert [(row["lower"], row["upper"]) for row in printed] == ranks
    assert printed[0]["reasons"] == mpicpd.bounds(tensors[0], time_limit="1h").reasons
    assert [row.to_dict() for row in mpicpd.load("r.h5")] == printed
    assert [row["upper"] for row in cli(*line, "--part", "1/3").lines] == [r for r, _ in ranks[3:6]]
    assert len(mpicpd.bounds(tensors, batch=True)) == 9
    assert bool(cli("verify", "r.h5", "--json").json["not_recomputed"]) == (not longest)
    assert cli("verify", "r.h5", "--recheck", "--json").json["not_recomputed"] == []
    assert "is a shape" in refused("bounds", "3x3x3", "--batch")
