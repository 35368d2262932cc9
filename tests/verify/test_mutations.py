"""Each stored value of each kind of run is changed in turn. What still verifies must be true."""

import re
import shutil

import h5py
import numpy as np
import pytest
from helpers import brute_force_ranks, encode, forging, put

import mpicpd
from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.solve import border_reference as reference
from mpicpd.solve import reference as plain
from mpicpd.solve import tuning
from mpicpd.verify.cpd import multiply_out

RUNS = ["search w --pruners none", "bounds 2x2x3 --using base.h5", "classify 2x2x2"]
SLOW_RUNS = [
    "search w --rank 2 --field 3",
    "search extension:2 --strategy subspaces --pruners none",
    "search random:4x2x2x2,3 --batch",
    "search extension:2 --symmetric --all",
    "border cyclic:2 --exponent 2",
    "border random:3x2x2x2,3 --batch --exponent 2",
    "bounds w",
    "bounds random:3x2x2x2,3 --batch",
    "sweep 2x2x3",
    "sweep 2x2x2 --method thesis",
    "sweep 2x2x3 --time-limit 0",
    "classify 2x2x2 --no-ranks",
]
WORDS = [
    "search",
    "border",
    "sweep",
    "classify",
    "bounds",
    "proof",
    "thesis",
    "cover",
    "cyclic:2",
    "w",
]


def stored_values(file):
    found = [(f"@{name}", value) for name, value in file.attrs.items()]

    def visit(path, item):
        found.extend((f"{path}@{name}", value) for name, value in item.attrs.items())
        if isinstance(item, h5py.Dataset):
            found.append((path, item[()]))

    file.visititems(visit)
    return found


def variants(value, random):
    """None stands for deleting the value."""
    yield None
    if isinstance(value, str):
        yield random.choice([word for word in WORDS if word != value]).item()
        for number in re.finditer(r"(?<![\w.])\d+", value if value[:1] == "[" else ""):
            yield f"{value[: number.start()]}{int(number[0]) + 1}{value[number.end() :]}"
    elif (array := np.asarray(value)).dtype == bool:
        yield ~array
    elif array.size:
        for step in (1, -1):
            changed = array.astype(float if array.dtype.kind == "f" else np.int64)
            changed.reshape(-1)[random.integers(array.size)] += step if array.max() < 2**62 else -1
            yield changed.astype(array.dtype)
        if array.ndim:
            yield array[1:]


def rank_of(q, tensor, ring):
    search = reference.search if ring else plain.search
    return next(r for r in range(9) if search(gf(q), tensor, r) is not None)


def check_tensor(q, tensor, result):
    rank = rank_of(q, tensor, getattr(result, "exponent", None))
    assert result.lower <= rank <= (rank if result.upper is None else result.upper)
    assert getattr(result, "found", None) is None or result.found == (rank <= result.rank)
    assert result.factors is None or np.array_equal(multiply_out(q, result.factors), tensor)


def check_truth(said):
    """All that the file claims about ranks, against brute force."""
    result = mpicpd.load("r.h5")
    with h5py.File("r.h5") as file:
        q, source = int(file.attrs["field"]), file.attrs.get("source", "")
        tensors = file["input"][()] if "input" in file else None
    if isinstance(result, mpicpd.BatchResult):
        for tensor, row in zip(tensors, result, strict=True):
            check_tensor(q, tensor, row)
    elif isinstance(result, mpicpd.ClassifyResult):
        ranks = brute_force_ranks(q, result.shape)
        assert result.orbits == 8 and result.tensors_by_rank in (None, np.bincount(ranks).tolist())
        true = ranks[encode(q, result.columns["tensor"])]
        assert np.array_equal(result.columns.get("rank", true), true)
    elif tensors is None or isinstance(result, mpicpd.SweepResult):
        # Beyond brute force, a sweep is the oracle for a changed shape or field.
        small = q ** np.prod(result.shape) <= 4096
        most = (
            brute_force_ranks(q, result.shape).max()
            if small
            else mpicpd.sweep(result.shape, q).upper
        )
        assert result.lower <= most <= (most if result.upper is None else result.upper)
        assert tensors is None or rank_of(q, tensors, False) >= result.lower
    else:
        check_tensor(q, tensors, result)
        if "the tensor is" in str(said["checked"]):
            named = families.build(gf(q), source)
            assert np.array_equal(
                tensors if named.ndim == tensors.ndim else tensors[..., -1], named
            )


@pytest.mark.parametrize(
    "line", RUNS + [pytest.param(line, marks=pytest.mark.slow) for line in SLOW_RUNS]
)
def test_a_changed_value_fails_or_leaves_only_true_claims(cli, monkeypatch, line):
    monkeypatch.setattr(tuning, "FIRST_TRY_WORK", 0)
    mpicpd.sweep("2x2x2", out="base.h5")
    cli(*line.split(), "--out", "good.h5")
    with h5py.File("good.h5") as file:
        values = stored_values(file)
    random, statuses = np.random.default_rng(len(line)), []
    for path, value in values:
        costs = path.startswith(("stats", "resumptions", "history", "effort"))
        for changed in list(variants(value, random))[: 2 if costs else None]:
            shutil.copy("good.h5", "r.h5")
            with forging("r.h5", question=path != "@question") as file:
                group, _, name = path.partition("@")
                if changed is None:
                    del (file[group or "/"].attrs if name else file)[name or path]
                else:
                    put(file, path, changed)
            done = cli("verify", "r.h5", "--recheck", "--json", "--sample", 100)
            statuses.append(done.status)
            if done.status:
                assert not re.search(r"\w+Error", done.err), (path, changed)
            else:
                check_truth(done.json)
    assert 0 in statuses and 1 in statuses
