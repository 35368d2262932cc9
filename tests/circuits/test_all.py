"""`search --all`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, answer, forging, put

import mpicpd
from mpicpd.solve import listing
from mpicpd.store import runfile
from mpicpd.verify.cpd import multiply_out

# Spaces and CPDs. Barbulescu, Detrey, Estibals and Zimmermann (2012) have the first two rows, and
# another program gave the other numbers of spaces.
KNOWN = {
    ("polymul:5,5", 2): (27, 27),
    ("polymul:3,6", 3): (240, 4272),
    ("polymul:3,3", 2): (3,),
    ("polymul:4,4", 2): (4,),
    ("extension:2", 2): (3,),
    ("extension:3", 2): (105,),
    ("extension:4", 2): (2025,),
    ("truncated:3", 2): (12,),
    ("truncated:4", 2): (1440,),
}


@pytest.mark.parametrize(("name", "q"), KNOWN)
def test_the_known_counts(name, q):
    result, due = mpicpd.search(name, q, all=True), KNOWN[name, q]
    assert result.complete and (result.spaces, result.cpds)[: len(due)] == due
    sizes = [size for size, _ in result.each_orbit()]
    assert (len(sizes), sum(sizes)) == (result.orbits, result.cpds)


@pytest.mark.parametrize(
    ("tensor", "counts"),
    [
        (np.zeros((2, 2, 2)), (1, 1, 1)),
        (np.ones((2, 2, 2)), (1, 1, 1)),
        (np.eye(3)[None], (28, 28, 1)),  # the bases of F2^3
        (np.eye(3)[:, None], (28, 1, 1)),
    ],
)
def test_tensors_that_are_matrices_or_less(cli, tensor, counts):
    result = mpicpd.search(tensor.astype(int), all=True, out="run.h5")
    assert (result.cpds, result.spaces, result.orbits) == counts
    assert cli("verify", "run.h5").status == 0


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("w --rank 3", "leave out --rank"),
        ("w --estimate", "its own time left"),
        ("random:2x2x2x2,1", "three axes"),
        ("random:2x2x2x2,1 --batch", "--all"),
    ],
)
def test_what_it_cannot_list_is_refused(refused, line, reason):
    assert reason in refused("search", *line.split(), "--all")


def test_export_picks_each_orbit(cli, refused):
    result = mpicpd.search("truncated:3", all=True, out="run.h5")
    for index, (_, factors) in enumerate(result.each_orbit()):
        exported = json.loads(cli("export", "run.h5", "--to", "json", "--index", index).out)
        assert exported["factors"] == [factor.tolist() for factor in factors]
    assert "--index goes" in refused("export", "run.h5", "--to", "c", "--index", result.orbits)
    line = ["--to", "c", "-o", "x.c", "--fewest-additions", "--time-limit", 0.3]
    assert (
        cli("export", "run.h5", *line).status
        == cli("verify", "x.c", "--tensor", "truncated:3").status
        == 0
    )


def test_a_stopped_count_is_partial_and_resumes_on_two_processes(cli):
    shutil.copy(DATA / "format5_all.h5", "run.h5")
    assert 0 < mpicpd.load("run.h5").spaces < 1440
    assert "a partial count of" in cli("show", "run.h5").out
    assert cli("verify", "run.h5").status == 0
    found = answer("search", "truncated:4", "--all", "--out", "run.h5", processes=2)
    whole = mpicpd.search("truncated:4", all=True)
    assert (found["spaces"], found["cpds"], found["orbits"]) == (1440, whole.cpds, whole.orbits)
    assert cli("verify", "run.h5", "--recheck").status == 0


def test_rows_that_outgrow_the_memory_stay_on_disk(cli, monkeypatch):
    monkeypatch.setattr(listing, "HELD_PART", 1e-5)
    monkeypatch.setattr(runfile, "SEAL_BYTES", 1000)
    result = mpicpd.search("extension:4", all=True, symmetry=False, out="run.h5")
    assert list(Path("run.h5.parts").iterdir())
    for each in (result, mpicpd.load("run.h5")):
        assert len({np.vstack(factors).tobytes() for _, factors in each.each_orbit()}) == 2025
    last = json.loads(cli("export", "run.h5", "--to", "json", "--index", 2024).out)
    assert multiply_out(2, list(map(np.array, last["factors"]))).tolist() == last["tensor"]
    assert cli("verify", "run.h5").status == 0
    shutil.rmtree("run.h5.parts")
    assert "rows are missing" in cli("verify", "run.h5").err


@pytest.mark.parametrize(
    ("path", "value", "line"),
    [
        ("orbits@cpds", 35, []),
        ("orbits@count", 2, []),
        ("orbits/size", np.array([35], np.uint64), []),
        ("orbits/factor_1", np.ones((1, 4, 7), np.uint8), []),
        ("orbits/tree/completed/hi", np.array([[1]]), []),
        ("orbits@spaces", 35, ["--recheck"]),
    ],
)
def test_a_changed_count_is_noticed(cli, path, value, line):
    mpicpd.search("matmul:2,2,2", all=True, out="run.h5")
    with forging("run.h5") as file:
        put(file, path, value)
    assert cli("verify", "run.h5", *line).status == 1
