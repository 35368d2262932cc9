"""A lifted scheme is checked with plain fractions, and must reduce to the CPD it came from."""

import json
import os
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import forging
from scheme_helpers import TENSOR, files, write

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.finders.lifting import lift
from mpicpd.finders.tools import Tools


def lifted(path="z.json"):
    content = json.loads(Path(path).read_text())
    factors = [
        np.array([list(map(Fraction, row)) for row in factor]) for factor in content["factors"]
    ]
    u, v, w = factors
    return content["field"], factors, (u[:, None, None] * v[:, None] * w).sum(axis=3)


@pytest.mark.parametrize(
    ("name", "q", "rank"),
    [
        ("matmul:2,2,3", 2, 11),
        ("matmul:2,2,3", 3, 11),
        ("matmul:3,3,3", 2, 23),
        ("matmul:3,3,3", 3, 23),
        ("negacyclic:3", 3, 6),
        ("polymul:3,3", 5, 5),
    ],
)
def test_a_run_lifts(cli, name, q, rank):
    found = cli("search", name, "--field", q, "--rank", rank, "--out", "r.h5", "--json").json
    assert cli("lift", "r.h5", "-o", "z.json").status == 0
    ring, factors, product = lifted()
    assert np.array_equal(product, families.over_integers(name))
    assert not any(
        (x.numerator % q)
        for new, old in zip(factors, found["factors"], strict=True)
        for x in (new - old).flat
    )
    assert f"over {ring}" in cli("verify", "z.json", "--tensor", name).out
    assert ring == "Q" or name != "polymul:3,3"


@pytest.mark.parametrize("name", ["products.exp", "s_R.sms", "pickled.npy", "flat.txt"])
def test_a_scheme_lifts_without_its_tensor(cli, name):
    write(files()[name])
    done = cli("lift", name, "-o", "z.py", "--json")
    assert (
        done.json == {"ok": True, "field": "Z", "terms": 11, "path": "z.py"} and TENSOR in done.err
    )
    assert cli("verify", "z.py", "--tensor", TENSOR).status == 0


def test_a_cpd_that_needs_its_characteristic_names_the_power(cli):
    """This matrix has determinant 2."""
    Path("t.txt").write_text("1 1 0\n0 1 1\n1 0 1")
    assert cli("search", "t.txt", "--out", "r.h5", "--json").json["upper"] == 2
    done = cli("lift", "r.h5", "-o", "z.json", "--json")
    assert (done.status, done.json["power"]) == (1, 2) and not Path("z.json").exists()
    assert "failed at 2^2" in done.err and "does not show" in done.err
    Path("signed.txt").write_text("1 1 0\n0 1 1\n1 0 -1")
    assert cli("lift", "r.h5", "--tensor", "signed.txt", "-o", "z.json").status == 0


def test_lift_refuses_what_it_does_not_take(cli, refused):
    cli("search", "w", "--field", 4, "--out", "four.h5")
    cli("search", "w", "--out", "two.h5")
    assert "prime field" in refused("lift", "four.h5", "-o", "z.json")
    assert "reduce to" in refused("lift", "two.h5", "--tensor", "cyclic:2", "-o", "z.json")
    assert "not a file" in refused("lift", "two.h5", "--tensor", "absent.txt", "-o", "z.json")
    assert "untouched" in refused("lift", "two.h5", "-o", "two.h5")


COMPLEX = "c0 = a0*b0 - a1*b1\nc1 = a0*b1 + a1*b0\n"
PRODUCT = [[[1, 0], [0, 1]], [[0, 1], [-1, 0]]]


def lifts_to(cli, *line):
    assert cli("lift", *line, "-o", "z.json").status == 0
    return lifted()[2].tolist()


@pytest.mark.parametrize("q", [2, 3])
def test_a_run_lifts_to_the_integers_that_were_given(cli, q):
    tensor = [[[2, 0], [0, 0]], [[0, 0], [0, -1]]] if q == 3 else PRODUCT
    np.save("t.npy", tensor), np.save("batch.npy", [np.abs(tensor), np.abs(tensor), tensor])
    Path("t.txt").write_text(COMPLEX if q == 2 else str(tensor))
    Path("f.json").write_text(json.dumps({"field": q, "tensor": tensor}))
    for i, (command, name) in enumerate(
        [("search", "t.txt"), ("bounds", "t.npy"), ("search", "f.json")]
    ):
        cli(command, name, "--field", q, "--out", f"{i}.h5"), os.remove(name)
        assert lifts_to(cli, f"{i}.h5") == tensor
    mpicpd.search(tensor, q, out="array.h5")
    cli("search", "batch.npy", "--field", q, "--batch", "--part", "1/2", "--out", "b.h5")
    cli("export", "0.h5", "--to", "json", "-o", "s.json")
    cli("search", "s.json", "--out", "again.h5")
    for line in (["array.h5"], ["b.part1.h5", "--index", 1], ["s.json"], ["again.h5"]):
        assert lifts_to(cli, *line) == tensor
    assert lifts_to(cli, "b.part1.h5", "--index", 0) == np.abs(tensor).tolist()


def test_a_finished_run_takes_the_integers_of_the_last_command(cli):
    Path("plus.txt").write_text(COMPLEX.replace("-", "+")), Path("minus.txt").write_text(COMPLEX)
    for name in ("plus.txt", "minus.txt"):
        cli("search", name, "--out", "r.h5")
    assert lifts_to(cli, "r.h5") == PRODUCT


def test_a_target_that_is_in_doubt_must_be_given(cli, refused):
    Path("t.txt").write_text(COMPLEX)
    cli("search", "t.txt", "--out", "r.h5")
    with forging("r.h5") as file:  # as earlier releases wrote it
        del file["integers"], file.attrs["reading"]
    cli("export", "r.h5", "--to", "json", "-o", "s.json")
    for name in ("r.h5", "s.json"):
        assert "--tensor" in refused("lift", name, "-o", "z.json")
        assert lifts_to(cli, name, "--tensor", "t.txt") == PRODUCT


def test_a_lift_tells_each_step_and_can_be_stopped_there():
    steps, tensor = [], families.over_integers("matmul:2,2,2")
    tools = Tools(gf(2), np.random.default_rng(0), kernel.core.Flag())
    lift(
        tools,
        tensor,
        [f.astype(np.uint8) for f in mpicpd.search("matmul:2,2,2").factors],
        steps.append,
    )
    assert steps[1].endswith("reducing row 32 of 84") and "modulo 2^2" in steps[3]
