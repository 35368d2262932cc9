"""`search --symmetric`, with all that takes its results."""

import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
from circuit_helpers import brute_force, planted_symmetric, scrambled_alike
from helpers import DATA, answer, forging, put, uniform
from proof_helpers import check, digits, header, named, read, theorem

import mpicpd
from mpicpd.algebra import linear
from mpicpd.algebra.field import gf
from mpicpd.verify.cpd import multiply_out

# Over F2 the form x0 y1 + x1 y0 has rank 2, and needs three squares.
ALTERNATING = np.array([[[0, 1], [1, 0]]], np.uint8)
# As Rambaud (2014) has them, for N = 2 to 6.
PUBLISHED = {"extension": [3, 6, 9, 13, 15], "truncated": [3, 5, 8, 11, 14]}


@pytest.mark.parametrize("family", PUBLISHED)
def test_the_published_symmetric_ranks(family):
    for n, rank in enumerate(PUBLISHED[family], 2):
        tensor = scrambled_alike(2, named(f"{family}:{n}"), n)
        result = mpicpd.search(tensor, symmetric=True)
        assert (result.lower, result.upper, result.symmetric) == (rank, rank, True)
        assert np.array_equal(multiply_out(2, result.factors), tensor)
        assert np.array_equal(*result.factors[1:])


@pytest.mark.parametrize("strategy", ["auto", "tree", "subspaces", "thesis"])
@pytest.mark.parametrize(("q", "n"), [(2, 4), (3, 3), (4, 2)])
def test_a_batch_has_the_ranks_of_brute_force(q, n, strategy):
    tensors = np.array([planted_symmetric(q, 2, n, seed, seed) for seed in range(8)])
    results = mpicpd.search(tensors, q, batch=True, symmetric=True, strategy=strategy)
    assert [each.upper for each in results] == [brute_force(q, t, True).rank for t in tensors]


@pytest.mark.parametrize(
    ("order", "axes"), [((0, 1, 2), [1, 2]), ((1, 2, 0), [0, 1]), ((1, 0, 2), [0, 2])]
)
def test_any_pair_of_axes_is_searched_and_certified(cli, order, axes):
    padded = np.pad(named("extension:3"), [(0, 1), (1, 0), (1, 0)])
    np.save("t.npy", padded.transpose(order))
    found = cli("search", "t.npy", "--symmetric", "--out", "t.h5", "--json").json
    assert (found["upper"], found["symmetric"], found["symmetric_axes"]) == (6, True, axes)
    assert cli("verify", "t.h5", "--recheck", "--json").json["recomputed"]
    assert cli("certify", "t.h5", "--json").json["symmetric"]
    proved = cli("verify", "t.cert.gz", "--json").json
    assert (proved["lower"], proved["upper"], proved["symmetric_axes"]) == (6, 6, axes)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("matmul:2,2,2", "(0, 1, 2) and (0, 2, 1) differ"),
        ("polymul:2,3", "no two of its axes have the same length"),
        ("random:2x2x2x2,1", "three axes, not 4"),
        ("w --pruners rref", "leave out --pruners"),
        ("extension:30", "too many rank-one matrices"),
    ],
)
def test_what_it_cannot_search_is_refused(refused, line, reason):
    assert reason in refused("search", *line.split(), "--symmetric", "--quiet")


@pytest.mark.parametrize("earlier", ["s.h5", "s.cert.gz"])
def test_a_symmetric_lower_bound_is_never_taken_for_an_ordinary_one(cli, refused, earlier):
    assert mpicpd.search(ALTERNATING, symmetric=True, out="s.h5").lower == 3
    mpicpd.certify("s.h5", "s.cert.gz")
    assert mpicpd.search(ALTERNATING, start=earlier).lower == 2
    assert mpicpd.bounds(ALTERNATING, start=earlier).lower == 2
    assert mpicpd.search(ALTERNATING, start=earlier, symmetric=True, out="again.h5").lower == 3
    assert check(read(mpicpd.certify("again.h5", "again.cert").path)).lower == 3
    np.save("t.npy", ALTERNATING)
    assert "another run (symmetric" in refused("search", "t.npy", "--out", "s.h5")
    for path in ("s.h5", "again.h5"):
        with forging(path) as file:
            del file.attrs["symmetric"]
        assert cli("verify", path).status == 1


def test_an_ordinary_run_gives_its_lower_bound_but_not_its_cpd(cli):
    mpicpd.search(ALTERNATING, out="plain.h5")
    assert mpicpd.search(ALTERNATING, symmetric=True, start="plain.h5").upper == 3
    mpicpd.search("truncated:5", out="t.h5", strategy="subspaces")
    assert not mpicpd.search("truncated:5", rank=10, symmetric=True, start="t.h5", out="s.h5").found
    assert "table" in cli("verify", "s.h5", "--recheck").out
    assert "symmetric rank" in cli("verify", mpicpd.certify("s.h5", "s.cert").path).out


def test_verify_refuses_a_cpd_that_is_not_symmetric(cli):
    mpicpd.search(ALTERNATING, symmetric=True, rank=3, out="s.h5")
    with forging("s.h5") as file:
        for axis, factor in enumerate(
            [[[1, 1, 0]], [[1, 0, 1], [0, 1, 1]], [[0, 1, 1], [1, 0, 1]]]
        ):
            put(file, f"cpds/3/factor_{axis}", np.array(factor, np.uint8))
    assert "not symmetric" in cli("verify", "s.h5").err


def test_exports_and_lifts_stay_symmetric(cli):
    mpicpd.search("polymul:3,3", symmetric=True, out="s.h5")
    assert cli("lift", "s.h5", "-o", "z.json", "--json").json["symmetric"]
    line = ["--to", "json", "-o", "few.json", "--fewest-additions", "--time-limit", "0.2"]
    assert cli("export", "s.h5", *line).status == 0
    for name in ("z.json", "few.json"):
        stored = json.loads(Path(name).read_text())
        assert stored["symmetric"] and stored["factors"][1] == stored["factors"][2]
        assert cli("verify", name, "--tensor", "polymul:3,3").status == 0
    for form in ("c", "python", "latex", "text"):
        assert (
            "It is symmetric"
            in cli("export", "s.h5", "--to", form, "-o", "x").err + Path("x").read_text()
        )
        assert cli("verify", "x", "--tensor", "polymul:3,3").status == 0
        Path("x").unlink()


def test_a_batch_is_printed_rechecked_and_certified_as_symmetric(cli):
    np.save("b.npy", [planted_symmetric(2, 3, 4, 9, seed) for seed in range(3)])
    rows = cli("search", "b.npy", "--batch", "--symmetric", "--out", "b.h5", "--json").lines
    assert [row["symmetric"] for row in rows] == [True] * 3
    assert cli("verify", "b.h5", "--recheck").status == 0
    for index, row in enumerate(rows):
        mpicpd.certify("b.h5", "b.cert", index=index)
        assert theorem(read("b.cert"))[3:5] == (row["upper"], row["upper"])


def test_an_estimate_prices_its_own_tree(cli):
    line = ["extension:9", "--symmetric", "--rank", 27, "--estimate", "--time-limit", 1, "--json"]
    found = cli("search", *line).json
    assert found["symmetric"] and not found["finished"]


def test_its_stored_run_resumes_on_two_processes():
    Path("run.h5").write_bytes((DATA / "format5_symmetric.h5").read_bytes())
    assert not mpicpd.load("run.h5").complete
    line = ["truncated:6", "--symmetric", "--rank", 13, "--out", "run.h5"]
    assert answer("search", *line, processes=2)["found"] is False


def claim(q, tensor, lower, tree="circuits"):
    head = header(q, tensor, lower, 2).replace("lower", "symmetric 1 2\nlower")
    return f"{head}axes 012\nsymmetric all {lower} 012\n{tree}\nend\n"


def concise_symmetric(q, slices, n, terms):
    tensors = (planted_symmetric(q, slices, n, terms, seed) for seed in range(12))
    return [t for t in tensors if linear.concise(gf(q), t)[0].shape == t.shape]


@pytest.mark.parametrize(
    ("q", "slices", "n"), [(2, 2, 4), (2, 4, 4), (3, 3, 3), (4, 2, 3), (5, 2, 2)]
)
def test_the_checker_alone_proves_the_rank_and_no_more(q, slices, n):
    for tensor in concise_symmetric(q, slices, n, 9)[:5]:
        rank = brute_force(q, tensor, True).rank
        assert rank == slices or check(claim(q, tensor, rank)).status == 0
        assert "there is a CPD" in check(claim(q, tensor, rank + 1)).message


@pytest.mark.parametrize(
    ("q", "slices", "n", "terms"), [(2, 3, 6, 9), (2, 5, 6, 11), (3, 3, 5, 7), (4, 3, 4, 6)]
)
def test_no_choice_of_children_hides_a_planted_cpd_from_the_checker(q, slices, n, terms):
    for seed, tensor in enumerate(concise_symmetric(q, slices, n, terms)):
        sizes = random.Random(seed).choices([1, 1, 2, 3], k=seed)
        words = [digits(q, uniform(q, (size, n), [seed, i])) for i, size in enumerate(sizes)]
        tree = f"circuits : {' '.join(words)}" + "\ncircuits" * len(words)
        assert check(claim(q, tensor, terms + 1, tree)).status == 1


@pytest.mark.parametrize(
    ("q", "name"), [(2, "extension:5"), (2, "truncated:5"), (3, "extension:4"), (4, "truncated:4")]
)
def test_a_tree_with_symmetries_proves_the_rank_and_no_more(q, name):
    rank = mpicpd.search(name, q, symmetric=True, out="s.h5", strategy="thesis").lower
    text = read(mpicpd.certify("s.h5", "s.cert").path)
    assert "circuits /" in text and check(text) == check(text, 3) == (0, "", rank)
    assert check(text.replace(f"whole {rank}", f"whole {rank + 1}")).status == 1


def test_the_checker_splits_a_search_that_is_too_large_for_its_memory():
    """It counts 20 MB before the tree, and may use 0.7 of what it is given."""
    for name, rank in [("extension:5", 13), ("truncated:5", 11)]:
        assert check(claim(2, named(name), rank), memory=20.12e6 / 0.7).status == 0
    # The identity has no shorter circuit than its six terms.
    identity = (np.eye(6, dtype=int)[None], 6)
    for tensor, terms in [identity, *((each, 9) for each in concise_symmetric(2, 3, 6, 9))]:
        assert "there is a CPD" in check(claim(2, tensor, terms + 1), memory=20.2e6 / 0.7).message


@pytest.mark.parametrize(
    ("line", "forged", "reason"),
    [
        ("symmetric 1 2\n", "", "not about symmetric CPDs"),
        ("symmetric 1 2", "symmetric 0 1", "not symmetric in those axes"),
        ("axes 012", "axes 102", "not about symmetric CPDs"),
        (r"(symmetric whole \d+) 012", r"\1 102", "not about symmetric CPDs"),
        (r"(symmetric whole \d+ 012)", r"\1 10000 01000", "not about symmetric CPDs"),
        ("axes", "restrict {0} {0} {1}\naxes", "not about symmetric CPDs"),
        (r"(term( \d){14}) (\d)", r"\1 1\nterm", "not symmetric"),
        (r"(circuits /) \S+", r"\1 {1},{1}", "does not keep the space"),
        (r"(circuits / \w+),\w+", r"\1,{0}", "does not keep the space|two different"),
        (r"(part circuits\S*)", r"\1,10000", "has not reached this position"),
        ("end", "lemma all 11 012\ncapacity c whole\nknown\nend", "not been established"),
    ],
)
def test_a_forged_symmetric_certificate_is_refused(line, forged, reason):
    text, unit = read(DATA / "version2_symmetric.cert.gz"), np.eye(5, dtype=int)
    text, count = re.subn(
        f"(?m)^{line}", forged.format(digits(2, unit), digits(2, unit[::-1])), text
    )
    assert count and re.search(reason, check(text).message)
