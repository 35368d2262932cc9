"""Tensors as each algebra system writes them."""

import bz2
import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from helpers import uniform
from spellings import SPELLINGS, T

import mpicpd
from mpicpd import InputError
from mpicpd.formats.tensors import read_tensors


def read(content, name="t.txt", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_tensors(name, **options)


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_tensor(name, caplog):
    text = SPELLINGS[name]
    for content in (
        text.encode(),
        text.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(text.encode()),
    ):
        found = read(content)
        assert (found.tensors.tolist(), found.batch, found.field.q) == ([T], False, 2)
    assert ("title" in caplog.text) == ("title" in name)


@pytest.mark.parametrize(
    ("text", "asked", "q", "entries"),
    [
        ("[[Z(7), Z(7)^2, 0*Z(7), Z(7)^0]]", None, 7, [3, 2, 0, 1]),
        ("[[Z(2)^0, Z(2^2), Z(2^2)^2, 0*Z(2)]]", None, 4, [1, 2, 3, 0]),
        ("[[Z(3), Z(3^2), Z(9)^2, Z(3)^0]]", None, 9, [2, 3, 4, 1]),
        ("[[Z(2)^0, Z(4), Z(4)^2, 0*Z(2)]]", 16, 16, [1, 6, 7, 0]),
        ("[[z3^2 + 1, z3, z3^3, 0]]", 8, 8, [5, 2, 3, 0]),
        ("[2*z2 + 1    z2   -z2  2]", 9, 9, [7, 3, 6, 2]),
        ("[[$.1, $.1^2, 1, 0]]", 4, 4, [2, 3, 1, 0]),
        ("F<u> := GF(2, 2);\nM := Matrix(F, 1, 4, [u, u^2, u + 1, 1]);", None, 4, [2, 3, 3, 1]),
        ("K.<b> = GF(4)\nmatrix(K, [[b, b + 1, 0, 1]])", None, 4, [2, 3, 0, 1]),
        ("[o + 1 o; 0 1]", 4, 4, [3, 2, 0, 1]),
        ("a, 1\na+1, 0", 4, 4, [2, 1, 3, 0]),
        ("α^2 + α, 1\n0, α", 8, 8, [6, 1, 0, 2]),
        ("| a2+1 a |\n| 0    1 |", 8, 8, [5, 2, 0, 1]),
        ("o2 = | 1 a |\n\n             1      2\no2 : Matrix F  <-- F", 4, 4, [1, 2]),
        (
            "o2 = | 1 -1 |\n\n              ZZ 1      ZZ 2\no2 : Matrix (--)  <-- (--)\n"
            "               3         3",
            None,
            3,
            [1, 2],
        ),
        ("GF([[1, 2],\n    [3, 0]], order=2^2)", None, 4, [1, 2, 3, 0]),
        ("[[a*x1, x2], [0, (a + 1)*x1]]", 4, 4, [2, 0, 0, 3, 0, 1, 0, 0]),
        ("[1 -1; -1 1]", 5, 5, [1, 4, 4, 1]),
        ('{\n "p": 5,\n "tensor": [[1, 4]]\n}', None, 5, [1, 4]),
    ],
)
def test_field_elements_as_each_system_spells_them(text, asked, q, entries):
    found = read(text, field=asked)
    assert (found.field.q, found.tensors.ravel().tolist()) == (q, entries)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("transpose([[1, 0], [1, 1]])", {}, "'transpose' is not understood"),
        ("[1 0; 1 1]'", {}, "line 1"),
        ("np.reshape([1, 0, 1, 1], (2, 2))", {}, "not understood"),
        ("matrix(c(1, 0, 1, 1), nrow = 2)", {}, "line 1"),
        ("Matrix(2, 3, [1, 0, 1, 1])", {}, "don't fill 2x3"),
        ("[[1, a + 1], [a, 0]]", {}, "give --field"),
        ("[[z3, 1]]", {"field": 4}, "8 elements"),
        ("[[Z(3), Z(2)]]", {}, "characteristics"),
        ("[[Z(5), Z(5)]]", {"field": 3}, "5"),
        ("F.<a> = GF(8, modulus=x^3+x^2+1)\n[[a, 1]]", {}, "own modulus"),
        ("z = Z(4)\n 1 2\n . 3", {"field": 4}, "line"),
        ("x+y, z\n1, 0", {}, "line"),
        ("alpha beta\nx y", {}, "could be a title or a row"),
        ("T(:,:,1) =\n1 0\nT(:,:,3) =\n1 1", {}, "not all there"),
        ("2×2×2 Array{Int64, 3}:\n[:, :, 1] =\n 1  0\n 0  1", {}, "says that it is 2x2x2"),
        ("9×9 Matrix{Int64}:\n 1  …  0\n ⋮  ⋱  ⋮", {}, "left out"),
        ("3-element Vector{Matrix{Int64}}:\n [1 0; 0 1]\n [1 1; 0 1]", {}, "says that it is 3"),
        ("T = zeros(1,2,2);\nT(:,:,1) = [1 0];", {}, "says that it is 1x2x2"),
        ("T(:,:,1) = [1 0 ...\n 0 1];", {}, "each row on one line"),
        ("T(:,:,1) = [1 0; 0", {}, "never closed"),
        ("o1 = {0, | 1 0 |}\n         | 0 1 |", {}, "line 1"),
        ('{"shape": [2, 2], "data": [1, 0, 1]}', {}, "its shape is 2x2"),
        ('{"shape": [2, 2], "indices": [[0, 1]], "values": [1]}', {}, "places"),
        ("c1 = a1*b1 + a2", {}, "'a2' alone"),
        ("c1 = a1*b1 + b1*b2\nc2 = a1*a2", {}, "one factor from each input"),
        ("c1 = a1*b1*c1 + a2*b2", {}, "same number of factors"),
        ("c1 = sin(a1)*b1 + a1*b1", {}, "'sin'"),
        ("__import__('os').system('touch ran')", {}, "t.txt"),
        ("1,1,0,1,1\n2,0,0,1,1\n3,1,1,1,0\n4,1,0,0,0", {"shape": "2x2"}, "id column"),
        ("1,1,0\n2,0,0\n3,1,1\n4,1,0", {}, "counts the rows"),
        ("1 0\n0\n1 1 1\n0 1", {"shape": "2x2x2"}, "line 2 has 1 entries"),
        ("1 0 1\n0 1 1\n0 1 1\n1 1 0", {"shape": "3x2x2"}, "rows of 3"),
        ("# slice 1\n1 0\n0 1\n# slice 2\n1 1", {}, "line 5 has 1 rows"),
        ("0 0 1\n0 2 1\n1 1 0\n2 0 2\n2 2 2", {}, "--format rows or --format coordinates"),
        ("1 1 1 1\n1 2 2 1\n2 1 2 1\n3 3 1 1\n3 1 1 1", {}, "--format tns"),
        ("0 0 0 1\n0 1 1 1\n1 0 1 1\n2 2 0 1\n2 0 0 1", {}, "--format values"),
    ],
)
def test_what_is_not_understood_is_refused(text, options, cause):
    with pytest.raises(InputError) as caught:
        read(text, **options)
    assert cause in str(caught.value) and not Path("ran").exists()


def test_a_late_ragged_row_of_a_long_batch_is_found():
    np.savetxt("t.txt", uniform(2, (200000, 4), 0), "%d")
    with open("t.txt", "a") as file:
        file.write("0 0 0\n0 0 0 0 0\n")
    with pytest.raises(InputError, match="line 200001 has 3"):
        read_tensors("t.txt", shape="2x2")
    assert len(read_tensors("t.txt", shape="2x2", formats=["flat"]).tensors) == 200002


def test_a_list_of_coordinates_is_read_as_the_format_says(refused, cli):
    tensor = uniform(2, (3, 4, 3), 1)
    places = np.argwhere(tensor)
    for name, rows in [("headed", [tensor.shape, *places]), ("bare", places), ("wide", places.T)]:
        np.save(name, rows)
        assert "--format array or --format coordinates" in refused("search", f"{name}.npy")
        assert np.array_equal(
            read_tensors(f"{name}.npy", formats=["coordinates"]).tensors, [tensor]
        )
        assert cli("search", f"{name}.npy", "--format", "array", "--json").json["upper"] <= 3
    np.save("valued", np.c_[places, 2 + 0 * places[:, 0]])
    assert np.array_equal(read_tensors("valued.npy", 3, formats=["values"]).tensors, [2 * tensor])
    assert mpicpd.search("bare.npy", format="coordinates").shape == tensor.shape
    assert "is not a format" in refused("search", "bare.npy", "--format", "csv")


def test_matlab_files_keep_their_axes(refused):
    tensor = uniform(3, (2, 3, 4), 0)
    cell = np.empty((1, 2), object)
    cell[0, 0], cell[0, 1] = tensor[0], scipy.sparse.csc_matrix(tensor[1])
    scipy.io.savemat("old.mat", {"T": tensor.astype(float), "C": cell, "note": "text", "field": 3})
    scipy.io.savemat("one.mat", {"T": tensor, "field": 3}, do_compression=True)
    with h5py.File("new.mat", "w", userblock_size=512) as file:
        file["T"], file["field"], file["#refs#/a"] = tensor.T.astype(float), [[3.0]], [0]
    with open("new.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    Path("one.mat.bz2").write_bytes(bz2.compress(Path("one.mat").read_bytes()))
    for source in ("old.mat:T", "old.mat:C", "one.mat", "one.mat.bz2", "new.mat"):
        found = read_tensors(source)
        assert found.field.q == 3 and np.array_equal(found.tensors, [tensor])
    assert "FILE:NAME" in refused("search", "old.mat")
    assert "by columns" in refused("search", "one.mat", "--shape", "24")
    Path("cut.mat").write_bytes(Path("one.mat").read_bytes()[:150])
    assert "damaged" in refused("search", "cut.mat")
