"""A false claim fails `verify`, even in a file whose checksum is right."""

import json

import numpy as np
import pytest

from mpicpd.store.runfile import RunFile


def forged(cli, line, change):
    assert cli(*line.split(), "--out", "r.h5").status == cli("verify", "r.h5").status == 0
    record = RunFile("r.h5").read()
    change(record)
    RunFile("r.h5").save(record)
    return cli("verify", "r.h5")


def flip(array):
    array ^= 1


def edit_proof(change):
    def edit(record):
        proof = json.loads(record["refutation"]["proof"])
        change(proof)
        record["refutation"]["proof"] = json.dumps(proof)

    return edit


def raise_bound(record):
    record["lower"] += 1
    edit_proof(lambda proof: proof[-1].update(bound=proof[-1]["bound"] + 1))(record)


@pytest.mark.parametrize(
    ("line", "change", "cause"),
    [
        ("search w:2", lambda r: flip(r["cpds"]["8"]["factor_1"][0]), "is wrong: entry"),
        ("search w:2", lambda r: r.update(upper=7), "no CPD has 7"),
        ("search w:2 --rank 6", lambda r: r.update(lower=8), "nothing supports"),
        ("search w:2", lambda r: r["refutation"]["completed"].update(hi=np.array([[5]])), "gap"),
        (
            "search matmul:2,2,3 --rank 10 --pruners none",
            lambda r: flip(r["refutation"]["generators"]["left"][0, 0, :2]),
            "symmetry",
        ),
        (
            "search matmul:2,2,3 --rank 10 --pruners none",
            lambda r: flip(r["refutation"]["core"][0, 0]),
            "another tensor",
        ),
        ("search random:9x2x2x2,1 --batch", lambda r: flip(r["input"][3]), "row 3"),
        ("bounds truncated:7 --time-limit 0.2", raise_bound, "does not hold"),
        (
            "bounds landsberg-michalek:3",
            edit_proof(lambda p: p[-1]["slices"].reverse()),
            "does not hold",
        ),
        ("sweep 3x3x3", lambda r: r["proof"]["completed"].update(lo=np.array([[1]])), "gap"),
        (
            "sweep 3x3x3",
            lambda r: flip(r["listing"]["levels"]["2"].fresh[0]["size"][:1]),
            "missing",
        ),
        ("classify 2x2x2", lambda r: flip(r["orbits"]["span_size"][:1]), "add up"),
        ("classify 2x2x2", lambda r: r["orbits"]["rank"].fill(2), "more terms"),
    ],
)
def test_a_forged_claim_fails(cli, line, change, cause):
    done = forged(cli, line, change)
    assert done.status == 1 and cause in done.err


def test_only_a_recheck_catches_a_false_refutation(cli):
    def overclaim(record):
        record["lower"], record["rank"], record["refutation"]["threshold"] = 8, 7, 7

    done = forged(cli, "search matmul:2,2,2 --rank 6", overclaim)
    assert done.status == 0 and "not recomputed" in done.out
    for way in ([], ["--shortcuts"], ["--strategy", "thesis"]):
        done = cli("verify", "r.h5", "--recheck", *way)
        assert done.status == 1 and "disagrees" in done.err


def test_a_recheck_stops_and_resumes(cli):
    cli("search", "matmul:2,2,3", "--rank", 9, "--out", "r.h5")
    line = ["verify", "r.h5", "--recheck", "--out", "again.h5", "--no-symmetry", "--json"]
    assert cli(*line, "--time-limit", 0.02).status == 75
    assert cli(*line).json["recomputed"] == ["rank >= 10"]
    assert len(RunFile("again.h5").read()["resumptions"]) == 2
