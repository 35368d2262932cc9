"""Files of arrays: their fields are found, and their other variables do no harm."""

import io
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from helpers import DATA
from spellings import T3

from mpicpd import InputError
from mpicpd.formats.tensors import read_tensors


def new_matlab(fill):
    with h5py.File("t.mat", "w", userblock_size=512) as file:
        file["T"] = np.transpose(T3).astype(float)
        fill(file)
    with open("t.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    return "t.mat"


def as_npz(key, value):
    np.savez("t.npz", T=T3, **{key: value})
    return "t.npz"


def as_old_matlab(key, value):
    scipy.io.savemat("t.mat", {"T": T3, key: value})
    return "t.mat"


def as_new_matlab(key, value):
    def fill(file):
        text = isinstance(value, str)
        file[key] = np.array([list(map(ord, value))], np.uint16).T if text else np.atleast_2d(value)
        file[key].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")

    return new_matlab(fill)


def in_hdf5(where):
    def save(key, value):
        with h5py.File("t.h5", "w") as file:
            file["run/T"] = T3
            (file["run"] if where is None else file[where].attrs)[key] = value
        return "t.h5:run/T"

    return save


WAYS = [as_npz, as_old_matlab, as_new_matlab, *map(in_hdf5, (None, "/", "run", "run/T"))]


@pytest.mark.parametrize("save", WAYS)
def test_a_field_of_any_type_is_understood_or_refused(save):
    for key, value in [
        *(("field", value) for value in (3, 3.0, [3], [[3]], "3", "GF(3)", "F_3")),
        *((key, 3) for key in ("Field", "p", "q", "modulus")),
    ]:
        found = read_tensors(path := save(key, value))
        assert (found.field.q, found.tensors.tolist()) == (3, [T3]), (key, value)
        with pytest.raises(InputError, match="over F3, not F2"):
            read_tensors(path, 2)
    for value in (0, 6, 2.5, [2, 3], [[3, 1], [1, 1]], "reals", float("nan")):
        with pytest.raises(InputError, match=r"the \w+ 'field'|the variable 'run/field'"):
            read_tensors(save("field", value))


def test_only_the_field_beside_the_picked_array_counts():
    with h5py.File("t.h5", "w") as file:
        file["a/T"], file["a/field"], file["ab/T"], file["ab/field"] = T3, 3, T3, 5
    assert [read_tensors(f"t.h5:{name}/T").field.q for name in ("a", "ab")] == [3, 5]


def opaque(name):
    """An object, such as a string, as MATLAB writes one in version 7."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    scipy.io.savemat(inner := io.BytesIO(), {"x": np.ones((6, 1), np.uint32)})
    names = b"".join(element(1, each) for each in (name, b"MCOS", b"string"))
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + inner.getvalue()[128:])


def test_an_object_or_a_sparse_matrix_is_passed_over_but_never_read(refused):
    scipy.io.savemat("old.mat", {"T": T3, "s": {"a": 1}})
    plain = Path("old.mat").read_bytes()
    Path("old.mat").write_bytes(plain[:128] + opaque(b"note") + plain[128:])
    Path("unknown.mat").write_bytes(plain + opaque(b"field"))

    def fill(file):
        file["note"], file["S/data"] = np.ones((1, 6), np.uint32), [1.0]
        file["note"].attrs["MATLAB_class"] = np.bytes_("gf")
        file["S"].attrs["MATLAB_sparse"] = 2

    for path in ("old.mat", f"{new_matlab(fill)}:T"):
        assert read_tensors(path, 3).tensors.tolist() == [T3]
    assert "'note' is an object" in refused("search", "old.mat:note")
    assert "'note' is an object" in refused("search", "t.mat:note")
    assert "sparse" in refused("search", "t.mat:S") and "FILE:NAME" in refused("search", "t.mat")
    assert "'field'" in refused("search", "unknown.mat")


def test_a_second_array_in_one_npy_file_is_not_dropped(refused):
    with open("t.npy", "wb") as file:
        np.save(file, T3), np.save(file, T3)
    assert "more follows" in refused("search", "t.npy")


def test_what_octave_saves_by_default(refused):
    """Octave 7.3 wrote the file. A function and a structure in it hold names of their own."""
    path, matrix = DATA / "octave.mat", [[1, 0, 2], [0, 1, 1]]
    for name, due in {
        "T": T3,
        "I": T3,
        "B": np.not_equal(T3, 0).tolist(),
        "C": T3,
        "M": matrix,
        "S": matrix,
        "G": matrix,
        "D": [[1, 0], [0, 2]],
    }.items():
        found = read_tensors(f"{path}:{name}")
        assert (found.field.q, found.tensors.tolist()) == (3, [due]), name
    assert "FILE:NAME" in refused("search", path)
    for name in ("P", "r", "s", "st", "z"):
        assert "no plain array" in refused("search", f"{path}:{name}")
