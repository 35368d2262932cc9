"""A false claim fails `verify`, even in a file whose digests are right."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import forging, put

import mpicpd
from mpicpd.algebra import families
from mpicpd.store.runfile import RunFile


def flip(path, at):
    def edit(file):
        file[path][at] = file[path][at] ^ 1

    return edit


def setting(**values):
    """`group__name` is an attribute of that group."""

    def edit(file):
        for name, value in values.items():
            group, _, name = name.rpartition("__")
            put(file, f"{group}@{name}", value)

    return edit


def replacing(path, value):
    return lambda file: put(file, path, value)


def edit_proof(change, lower=0):
    def edit(file):
        proof = json.loads(file["refutation"].attrs["proof"])
        change(proof)
        file["refutation"].attrs["proof"] = json.dumps(proof)
        file.attrs["lower"] += lower

    return edit


def taking(line, *paths, **values):
    """Parts of another run."""

    def edit(file):
        assert mpicpd.cli.main([*line.split(), "--out", "other.h5"]) == 0
        with h5py.File("other.h5") as other:
            for path in paths:
                del file[path]
                other.copy(path, file)
        setting(**values)(file)

    return edit


def pad_cpd(file):
    for name, factor in file.pop("cpds/3").items():
        file[f"cpds/4/{name}"] = np.pad(factor, ((0, 0), (0, 1)))
    setting(lower=4, upper=4, refutation__threshold=3)(file)


TREE = "search matmul:2,2,3 --rank 10 --pruners none"
FORGERIES = [
    ("search w:2", flip("cpds/8/factor_1", 0), "is wrong: entry"),
    ("search w:2 --rank 6", setting(upper=7), "no CPD has 7"),
    ("search w:2 --rank 6", setting(lower=8), "nothing supports"),
    ("search w:2", replacing("refutation/completed/hi", np.array([[5]])), "gap"),
    ("search w", pad_cpd, "above a CPD with 3"),
    ("search w", setting(source="cyclic:2"), "is not 'cyclic:2'"),
    ("search w", taking("border w --exponent 2", "cpds", lower=2, upper=2), "shape 2 x 2"),
    (TREE, flip("refutation/generators/left", (0, 0, slice(2))), "symmetry"),
    (TREE, flip("refutation/core", (0, 0)), "another tensor"),
    ("border w --exponent 2", taking("bounds w", "refutation"), "over a ring"),
    ("border truncated:3 --exponent 2 --rank 3", flip("refutation/core", (0, 0)), "another tensor"),
    ("search random:9x2x2x2,1 --batch", flip("input", 3), "row 3"),
    ("search random:9x2x2x2,1 --batch", flip("cpds/index", 3), "answered or open"),
    ("search random:9x2x2x2,1 --batch", replacing("cpds/lower", np.ones(9, np.int32)), "rows"),
    (
        "bounds truncated:7 --time-limit 0.2",
        edit_proof(lambda p: p[-1].update(bound=99), 1),
        "not hold",
    ),
    ("bounds w", edit_proof(lambda p: p[-1].update(bound=2.5)), "list of steps"),
    (
        "bounds landsberg-michalek:3 --time-limit 1h",
        edit_proof(lambda p: p[-1]["slices"].reverse()),
        "does not hold",
    ),
    ("bounds 4x4x4", setting(upper=8), "nothing supports maximum <= 8"),
    ("bounds 4x4x4", setting(lower=10), "nothing supports maximum >= 10"),
    ("bounds 4x4x4", setting(using="[[[4, 4, 4], 2, 2]]"), "can't have given"),
    ("sweep 3x3x3", replacing("proof/completed/lo", np.array([[1]])), "gap"),
    ("sweep 3x3x3", flip("listing/levels/2/size", 0), "missing"),
    ("sweep 3x3x3", setting(listing__finished=0, proof__count=1), "not a valid run"),
    ("sweep 3x3x3", setting(listing__finished=1), "unfinished"),
    ("sweep 3x3x3 --method thesis", setting(listing__finished=2), "unfinished"),
    ("sweep 3x3x3", taking("sweep 3x3x4", "input", "cpds"), "shape 3 x 3 x 3"),
    ("sweep 4x4x4 --time-limit 0", setting(upper=9), "nothing supports maximum <= 9"),
    ("classify 2x2x2", flip("orbits/span_size", 1), "add up"),
    ("classify 2x2x2", flip("orbits/size", 1), "does not match"),
    ("classify 2x2x2", flip("orbits/tensor", (0, 0, 0, 0)), "dimension"),
    ("classify 2x2x2", replacing("orbits/rank", np.full(8, 2, np.uint8)), "more terms"),
    ("classify 2x2x2", setting(lower=2, upper=2), "disagree with the ranks"),
    ("classify 2x2x2", setting(orbit_count=7), "shape 7"),
]


@pytest.mark.parametrize(("line", "change", "cause"), FORGERIES)
def test_a_forged_claim_fails(cli, line, change, cause):
    assert cli(*line.split(), "--out", "r.h5").status in (0, 75)
    assert cli("verify", "r.h5").status == 0
    with forging("r.h5") as file:
        change(file)
    done = cli("verify", "r.h5")
    assert done.status == 1 and cause in done.err


def test_only_a_recheck_catches_a_false_refutation(cli):
    np.save("t.npy", families.matmul(2, 2, 2))
    cli("search", "t.npy", "--rank", 6, "--strategy", "thesis", "--out", "r.h5")
    with forging("r.h5") as file:
        setting(lower=8, rank=7, refutation__threshold=7)(file)
    said = cli("verify", "r.h5", "--json").json
    assert "rank >= 8" in said["not_recomputed"][0] and "rank >=" not in str(said["checked"])
    for way in ([], ["--shortcuts"], ["--strategy", "thesis"]):
        done = cli("verify", "r.h5", "--recheck", *way)
        assert done.status == 1 and "disagrees" in done.err


def test_a_sweeps_maximum_is_never_called_checked(cli):
    cli("sweep", "3x4x4", "--out", "s.h5")
    cli("bounds", "4x4x3", "--using", "s.h5", "--out", "b.h5")
    for name in ("s.h5", "b.h5"):
        said = cli("verify", name, "--recheck", "--sample", 10, "--json").json
        assert "maximum <= 8" in str(said["not_recomputed"]) and "maximum" not in str(
            said["checked"]
        )


def test_a_files_name_is_confirmed_only_with_the_tensor(cli):
    np.save("t.npy", families.w_power())
    cli("search", "t.npy", "--out", "r.h5")
    assert "t.npy" not in cli("verify", "r.h5").out
    assert [cli("verify", "r.h5", "--tensor", t).status for t in ("w", "t.npy", "cyclic:2")] == [
        0,
        0,
        1,
    ]
    shutil.copy("t.npy", "cyclic:2")
    mpicpd.search(Path("cyclic:2"), out="named.h5")
    assert cli("verify", "named.h5").status == 0


def test_a_recheck_stops_and_resumes(cli):
    cli("search", "matmul:2,2,3", "--rank", 9, "--pruners", "none", "--out", "r.h5")
    line = ["verify", "r.h5", "--recheck", "--out", "again.h5", "--json"]
    assert cli(*line, "--time-limit", 0).status == 75
    assert cli(*line).json["recomputed"] == ["rank >= 10"]
    assert len(RunFile("again.h5").read().costs.resumptions) == 2
