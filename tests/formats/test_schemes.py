"""Schemes in each published format: right ones pass, wrong ones fail, and none is a tensor."""

import gzip
import io
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import uniform
from scheme_helpers import TENSOR, C, U, V, W, files, matrices, write

from mpicpd.algebra import families
from mpicpd.formats.arrays.pickles import read_pickled
from mpicpd.formats.tensors import read_tensors
from mpicpd.verify.cpd import multiply_out

RIGHT, WRONG = files(), files(wrong=True)


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_scheme_passes_in_every_field(cli, name):
    write(RIGHT[name])
    for field in (2, 3, 4, "Z", "Q"):
        done = cli("verify", name, "--tensor", TENSOR, "--field", field, "--json")
        assert (done.status, done.err) == (0, "") and done.json["terms"] == 11
        assert "layout" not in done.json
    assert cli("search", TENSOR, "--rank", 11, "--start", name, "--out", "r.h5").status == 0
    assert "11 terms by --start" in cli("show", "r.h5").out


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_scheme_fails_in_every_layout(cli, name):
    write(WRONG[name])
    told = ["--format", "factors"] * (name == "fractions.npy")
    for field in (2, "Z"):
        done = cli("verify", name, "--tensor", TENSOR, "--field", field, "--any-layout", *told)
        assert done.status == 1 and "entries are wrong" in done.err


@pytest.mark.parametrize("name", sorted(RIGHT.keys() - {"sum.txt"}))
def test_a_scheme_is_not_taken_for_a_tensor(refused, name):
    write(RIGHT[name])
    assert any(word in refused("search", name) for word in ("scheme", "FILE:NAME"))


def test_a_square_scheme_names_both_of_its_readings(cli, refused):
    np.save("stack.npy", [U, V, W])
    Path("blocks").write_text(
        "#\n".join("".join(f"{str(r)[1:-1]}\n" for r in m) for m in (U, V, C))
    )
    for name, dense in [("stack.npy", "array"), ("blocks", "rows")]:
        assert f"--format {dense}" in refused("search", name)
        assert read_tensors(name, formats=[dense]).tensors.shape == (1, 3, 4, 7)
        assert cli("verify", name, "--tensor", "matmul:2,2,2").status == 0
    np.save("random.npy", uniform(2, (3, 4, 7), 0))
    assert read_tensors("random.npy").tensors.shape == (1, 3, 4, 7)
    write(RIGHT["products.exp"])
    assert np.array_equal(
        read_tensors("products.exp", formats=["formulas"]).tensors[0], families.matmul(2, 2, 3)
    )


def test_any_layout_says_which_one_fits(cli):
    u, v, rows = (m.reshape(11, -1).T for m in matrices())
    np.savez("mixed.npz", a=v, b=rows, c=u)
    np.save("turned.npy", np.array([U, V, C]).swapaxes(1, 2))
    for name, tensor, words in [
        ("mixed.npz", TENSOR, "axis order"),
        ("turned.npy", "matmul:2,2,2", "a row for each term"),
    ]:
        plain = cli("verify", name, "--tensor", tensor)
        assert plain.status == 2 and "--any-layout" in plain.err
        assert words in cli("verify", name, "--tensor", tensor, "--any-layout").out
        assert (
            cli(
                "export", name, "--tensor", tensor, "--any-layout", "--to", "json", "-o", "x.json"
            ).status
            == 0
        )
        assert cli("verify", "x.json", "--tensor", tensor).status == 0


def test_a_program_that_transposes_its_result_is_wrong(cli):
    Path("s.json").write_text(json.dumps([U, V, W]))
    cli("export", "s.json", "--tensor", "matmul:2,2,2", "--to", "text", "-o", "p.txt")
    text = Path("p.txt").read_text()
    Path("p.txt").write_text(text.replace("c12", "cc").replace("c21", "c12").replace("cc", "c21"))
    assert cli("verify", "p.txt", "--tensor", "matmul:2,2,2").status == 1
    Path("p.txt").write_text(text.replace("a22", "a23"))
    assert cli("verify", "p.txt", "--tensor", "matmul:2,2,2").status == 1


def test_one_matrix_is_a_symmetric_scheme_or_bit_masks(cli, refused):
    matrix = uniform(2, (4, 6), 3)
    np.save("tensor.npy", multiply_out(2, [matrix] * 3).astype(bool))
    np.save("matrix.npy", matrix.astype(bool))
    np.save("other.npy", 1 - matrix)
    np.save("masks.npy", np.repeat((1 << np.arange(4)) @ matrix, 3)[None].astype(np.uint64))
    statuses = [
        cli("verify", f"{name}.npy", "--tensor", "tensor.npy").status
        for name in ("matrix", "other", "masks")
    ]
    assert statuses == [0, 1, 0]
    assert "no scheme for this tensor" in refused("verify", "matrix.npy", "--tensor", "w")


@pytest.mark.parametrize("protocol", [2, 3, 4, 5])
def test_pickles_are_read_as_data(protocol):
    arrays = [np.asfortranarray(uniform(5, (3, 4), 0)), np.arange(6, dtype=">i4").reshape(2, 3)]
    held = np.empty(2, object)
    held[:] = arrays
    assert all(map(np.array_equal, read_pickled(pickle.dumps(held, protocol)), arrays))
    assert read_pickled(
        pickle.dumps(np.array([[1, -2], [np.int8(3), 4]], object), protocol)
    ).tolist() == [[1, -2], [3, 4]]


def test_a_pickle_never_runs(refused):
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("ran",)

    np.savez("trap.npz", s=np.array([Trap(), Trap(), Trap()], object))
    assert "never run" in refused("verify", "trap.npz:s", "--tensor", "w")
    assert not os.path.exists("ran")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("hello there", "no format"),
        ("m1 = (a1)(b1)\nc1 = m1 + m2", "'m2' alone"),
        ("m1 = (a1 + b1)(a2 + b2)\nc1 = m1", "one factor from each input"),
        ("m1 = (a1)(b1\nc1 = m1", "never closed"),
        ("[[[1]], [[1]], [[0.7071067811]]]", "looks rounded"),
        ("[[[1]], [[1]], [[0.5+0.5j]]]", "'j' is not a number"),
        ("1 x\n#\n1 0\n#\n1 0", "'x' is not a number"),
        ('{"u": [[1]], "v": [[1]]}', '"u", "v" and "w"'),
    ],
)
def test_a_file_that_is_not_understood_is_never_called_wrong(refused, text, cause):
    Path("s.txt").write_text(text)
    assert cause in refused("verify", "s.txt", "--tensor", "matmul:1,1,1", "--field", "Q")


def test_z_and_q_are_exact(cli, refused):
    def status(factors, field, tensor="matmul:2,2,2"):
        Path("s.json").write_text(json.dumps({"factors": factors}))
        return cli("verify", "s.json", "--tensor", tensor, "--field", field).status

    thirds = [(np.array(U) / 3).tolist(), (3 * np.array(V)).tolist(), W]
    assert [status(thirds, field) for field in ("Q", "Z", 5, 3)] == [0, 1, 0, 2]
    assert [status([np.abs(m).tolist() for m in (U, V, W)], field) for field in (2, "Z")] == [0, 1]
    huge = 10**30
    assert status([[[f"1/{huge}"]], [[huge]], [[1]]], "Q", "matmul:1,1,1") == 0
    assert status([[[f"1/{huge}"]], [[huge + 1]], [[1]]], "Q", "matmul:1,1,1") == 1
    gauss = [[[1, -1, 0], [-1, -1, 1]], *[[[1, 0, 1], [0, 1, 1]]] * 2]
    Path("complex.txt").write_text("1 0\n0 -1\n\n0 1\n1 0")
    for tensor, due in [
        ("negacyclic:2", 0),
        ("modulo:x^2+1", 0),
        ("complex.txt", 0),
        ("cyclic:2", 1),
    ]:
        assert status(gauss, "Z", tensor) == due
    assert "only over finite fields" in refused(
        "verify", "s.json", "--tensor", "extension:2", "--field", "Z"
    )
    assert "only verify and export" in refused("search", "w", "--field", "Q")


def test_a_scheme_may_come_compressed_through_a_pipe(cli, monkeypatch):
    packed = gzip.compress(RIGHT["pairs.txt"]["pairs.txt"].encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(packed))))
    assert cli("verify", "-", "--tensor", TENSOR).status == 0


def test_a_right_scheme_is_not_called_wrong_for_its_layout_or_its_field(cli, refused):
    matrices = uniform(2, (3, 6, 4), 1)
    np.save("tensor.npy", multiply_out(2, [matrices[0].T] * 3))
    for count in (1, 2, 3):
        np.save("stack.npy", matrices[:count])
        line = ["verify", "stack.npy", "--tensor", "tensor.npy"]
        assert "symmetric scheme" in refused(*line)
        assert cli(*line, "--any-layout", "--json").json["terms"] == 6
    Path("three.json").write_text(json.dumps([(np.array(m) % 3).tolist() for m in (U, V, W)]))
    line = ["verify", "three.json", "--tensor", "matmul:2,2,2"]
    assert "give --field 3" in refused(*line) and cli(*line, "--field", 2).status == 1


def test_four_lines_may_hold_fractions(cli, refused):
    Path("s.txt").write_text("1 1 1 3\n1 2 1 2 0 1\n1 1 1 1 0 1\n1 1 1 1 0 1\n")
    line = ["verify", "s.txt", "--tensor", "matmul:1,1,1", "--field", "Q"]
    assert cli(*line, "--json").json["terms"] == 3
    Path("s.txt").write_text(Path("s.txt").read_text()[:-2])
    assert "line 4 should hold 3 vectors" in refused(*line)
