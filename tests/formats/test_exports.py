"""What is exported reads back, computes the product, and has the layout that its readers want."""

import bz2
import ctypes
import gzip
import json
import lzma
import os
import re
import resource
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import run, uniform
from scheme_helpers import TENSOR, files, write

from mpicpd.algebra import families, linear
from mpicpd.algebra.field import gf
from mpicpd.api.additions import fewest_additions
from mpicpd.api.exporting import Given, checked_cpd
from mpicpd.formats.elements import Elements, Numbers
from mpicpd.formats.export.files import SUFFIXES
from mpicpd.formats.export.sums import Sums, shared
from mpicpd.formats.tensors import read_tensors

TOOM = {
    "factors": [
        [[1, 0, 0], [0, "1/2", "-1/2"], [-1, "1/2", "1/2"]],
        *[[[1, 1, 1], [0, 1, -1]]] * 2,
    ]
}


def exported(cli, form, *arguments):
    path = f"out{SUFFIXES[form]}"
    assert cli("export", *arguments, "--to", form, "-o", path).status == 0
    return "out_L.sms" if form == "sms" else path


def sms(letter):
    rows = np.loadtxt(f"out_{letter}.sms", int, skiprows=1)[:-1]
    matrix = np.zeros(list(map(int, Path(f"out_{letter}.sms").read_text().split()[:2])), int)
    matrix[rows[:, 0] - 1, rows[:, 1] - 1] = rows[:, 2]
    return matrix


def compiled(kind=ctypes.c_longlong):
    subprocess.run(
        ["cc", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "out.c", "-o", "out.so"],
        check=True,
    )
    function = ctypes.CDLL(str(Path("out.so").absolute())).multiply

    def call(a, b, length):
        result = (kind * length)()
        function((kind * len(a))(*a), (kind * len(b))(*b), result)
        return list(result)

    return call


def code_in(path):
    return re.sub(r"(?m)^(#|//|%).*", "", Path(path).read_text())


def interpreted():
    exec(Path("out.py").read_text(), names := {})
    return names["multiply"]


@pytest.mark.parametrize("form", SUFFIXES)
@pytest.mark.parametrize(
    ("tensor", "q"),
    [
        ("matmul:2,1,3", 2),
        ("matmul:1,11,1", 3),
        ("polymul:2,3", 7),
        ("truncated:3", 9),
        ("random:2x3x3,5", 4),
        ("random:2x2x2x2,1", 3),
        ("random:3x4,1", 5),
        ("random:3x2x7,2", 2),
    ],
)
def test_every_export_reads_back(cli, form, tensor, q):
    terms = cli("search", tensor, "--field", q, "--out", "r.h5", "--json").json["upper"]
    if form == "sms" and families.build(gf(q), tensor).ndim != 3:
        assert cli("export", "r.h5", "--to", form).status == 2
        return
    done = cli(
        "verify",
        exported(cli, form, "r.h5"),
        "--tensor",
        tensor,
        "--json",
    )
    assert (
        (done.status, done.err) == (0, "")
        and done.json["terms"] == terms
        and "layout" not in done.json
    )


@pytest.mark.parametrize("form", ["text", "latex", "npz", "json"])
@pytest.mark.parametrize("q", [2, 3])
def test_a_cpd_over_the_ring_reads_back(cli, form, q):
    cli("border", "w", "--exponent", 2, "--field", q, "--out", "r.h5")
    answer = cli("verify", exported(cli, form, "r.h5"), "--tensor", "w", "--json").json
    assert (answer["exponent"], answer["terms"]) == (2, 2)


@pytest.mark.parametrize("form", SUFFIXES)
def test_a_rational_scheme_converts_to_every_form(cli, form):
    Path("s.json").write_text(json.dumps(TOOM))
    path = exported(cli, form, "s.json", "--tensor", "polymul:2,2", "--field", "Q")
    assert "over Q" in cli("verify", path, "--tensor", "polymul:2,2").out
    assert cli("verify", path, "--tensor", "polymul:2,2", "--field", 5).status == 0


def test_sms_has_the_inputs_in_l_and_r_and_the_result_by_rows_in_p(cli):
    a, b = uniform(99, (2, 2), 0).astype(int), uniform(99, (2, 3), 1).astype(int)
    for tensor, x, y, due in [
        (TENSOR, a, b, a @ b),
        ("polymul:2,3", a[0], b[0], np.convolve(a[0], b[0])),
    ]:
        cli("search", tensor, "--field", 3, "--rank", 12, "--out", f"{len(due)}.h5")
        exported(cli, "sms", f"{len(due)}.h5")
        assert not (
            (sms("P") @ (sms("L") @ x.ravel() * (sms("R") @ y.ravel())) - due.ravel()) % 3
        ).any()


def test_sms_in_the_order_of_the_tensors_axes_still_passes(cli):
    cli("search", "polymul:2,3", "--out", "r.h5")
    exported(cli, "sms", "r.h5", "--output-axis", 2)
    assert sms("L").shape[1] == 4
    assert (
        "not the layout that PLinOpt takes" in cli("verify", "out", "--tensor", "polymul:2,3").out
    )


def test_a_tensor_file_has_its_output_first(cli, refused):
    slices = "\n\n".join(
        "\n".join(" ".join(map(str, row)) for row in m) for m in families.polymul(2, 3)
    )
    Path("p.tensor").write_text(f"field 2\nshape 4 2 3\n{slices}")
    cli("search", "p.tensor", "--out", "r.h5")
    text = cli("export", "r.h5", "--to", "text").out
    assert "c3 =" in text and "b2" in text and "a2" not in text
    assert "a3" in cli("export", "r.h5", "--to", "text", "--output-axis", 2).out
    assert "from 0 to 2" in refused("export", "r.h5", "--to", "text", "--output-axis", 3)


@pytest.mark.parametrize("q", [2, 3, 4, 8, 9, 125, 251, 256])
def test_the_functions_compute_the_product_over_a_finite_field(cli, q):
    field, tensor = gf(q), families.build(gf(q), "extension:2")
    cli("search", "extension:2", "--field", q, "--out", "r.h5")
    exported(cli, "c", "r.h5"), exported(cli, "python", "r.h5")
    in_c, in_python = compiled(ctypes.c_longlong), interpreted()
    for a, b in uniform(q, (20, 2, 2), 0):
        due = (
            linear.along(field, b[None], linear.along(field, a[None], tensor, 1), 2)
            .ravel()
            .tolist()
        )
        assert in_c(a.tolist(), b.tolist(), 2) == in_python(a.tolist(), b.tolist()) == due
    for name in ("out.c", "out.py"):
        assert not re.search(r"\bif\b|\bwhile\b|\?|&&|\|\|| and | or ", code_in(name))


def test_the_functions_over_z_multiply_integers_exactly(cli):
    write(files()["products.exp"])
    for form in ("c", "python"):
        exported(cli, form, "products.exp", "--tensor", TENSOR, "--field", "Z")
    a, b = (np.random.default_rng(n).integers(-(2**29), 2**29, (2, n)) for n in (2, 3))
    due, a, b = ((a @ b).ravel().tolist(), a.ravel().tolist(), b.ravel().tolist())
    assert compiled()(a, b, 6) == interpreted()(a, b) == due


def test_code_over_f2_takes_64_products_at_once(cli):
    cli("search", "polymul:4,4", "--out", "r.h5")
    exported(cli, "c", "r.h5"), exported(cli, "python", "r.h5")
    a, b = np.random.default_rng(0).integers(2**64, size=(2, 4), dtype=np.uint64).tolist()
    due = [0] * 7
    for i, j in np.ndindex(4, 4):
        due[i + j] ^= a[i] & b[j]
    assert compiled(ctypes.c_ulonglong)(a, b, 7) == interpreted()(a, b) == due
    assert "%" not in code_in("out.c") and "+" not in code_in("out.c")


def test_xor_is_not_read_as_a_sum_over_another_field(cli):
    cli("search", "polymul:2,2", "--field", 3, "--out", "r.h5")
    path = Path(exported(cli, "c", "r.h5"))
    path.write_text(path.read_text().replace(" + ", " ^ "))
    assert cli("verify", path, "--tensor", "polymul:2,2").status == 2


@pytest.mark.parametrize("form", ["c", "python", "latex", "text"])
def test_an_export_has_the_additions_that_it_states(cli, form):
    cli("search", "matmul:2,2,3", "--field", 3, "--rank", 11, "--out", "r.h5")
    report = cli("export", "r.h5", "--to", form, "--json").json
    Path("out").write_text(report["text"])
    assert report["additions"] == len(re.findall(" [-+] ", code_in("out")))
    assert f"{report['terms']} products" in report["text"] and report["terms"] == 11
    assert f"{report['additions']} additions" in report["text"]
    written = cli("export", "r.h5", "--to", "sms", "--json").json
    assert len(written["paths"]) == 3 and (written["additions"] < report["additions"]) == (
        form == "text"
    )


@pytest.mark.parametrize("q", [2, 3, 4, 7, None])
def test_shared_sums_give_their_matrix(q):
    numbers = Elements(gf(q)) if q else Numbers()
    for seed in range(15):
        shape = [(9, 4), (3, 11), (16, 12), (1, 1), (2, 66)][seed % 5]
        matrix = uniform(q or 5, shape, seed) * (uniform(4, shape, [seed, 1]) > seed % 3)
        matrix = matrix if q else (matrix.astype(int) + 2) % 5 - 2
        sums, values = shared(matrix, numbers, seed), np.eye(shape[1], dtype=int).tolist()
        for step in sums.shared + sums.results:
            total = [0] * shape[1]
            for value, c in step.items():
                parts = (numbers.multiply(c, x) for x in values[value])
                total = list(map(numbers.add, total, parts))
            values.append(total)
        assert values[-shape[0] :] == matrix.tolist()
        assert sums.additions <= Sums.unshared(matrix).additions


@pytest.mark.parametrize("q", [2, 3])
def test_the_fewest_additions_for_2x2_matrices_are_winograds(cli, q):
    cli("search", "matmul:2,2,2", "--field", q, "--out", "r.h5")
    cpd = checked_cpd(Given("r.h5"), "")[0]
    turns = iter(range(30, 0, -1))
    best = fewest_additions(cpd, [], lambda n: n > 15 and next(turns, 0))
    assert (best.terms, best.additions) == (7, 15)


@pytest.mark.parametrize(
    ("tensor", "q"), [("truncated:3", 9), ("random:2x2x2x2,1", 3), ("random:5x2x2,1", 2)]
)
def test_a_search_for_few_additions_ends_with_a_right_program(cli, tensor, q):
    cli("search", tensor, "--field", q, "--out", "r.h5")
    line = ["export", "r.h5", "--to", "c", "-o", "out.c", "--json"]
    before = cli(*line).json["additions"]
    assert cli(*line, "--fewest-additions", "--time-limit", 0.2).json["additions"] <= before
    assert cli("verify", "out.c", "--tensor", tensor).status == 0


@pytest.mark.parametrize("form", ["c", "python", "latex", "text"])
@pytest.mark.parametrize(
    ("formulas", "kept"),
    [
        ("im = ar*bi + ai*br\nre = ar*br - ai*bi", ["ar", "bi", "re"]),
        ("z0 = x0*y0 - x1*y1\nz1 = x0*y1 + x1*y0", ["x", "y", "z"]),
        ("c1 = m1*s1 - m2*s2\nc2 = m1*s2 + m2*s1", ["m", "s", "c"]),
        ("c_1 = a_1*b_1 - a_2*b_2\nc_2 = a_1*b_2 + a_2*b_1", ["a_", "c_"]),
        ("im = do*bi + ai*br\nre = do*br - ai*bi", []),
    ],
)
def test_the_users_names_are_kept(cli, form, formulas, kept):
    Path("f.txt").write_text(formulas)
    tensor = read_tensors("f.txt", 5).tensors[0].astype(int)
    cli("search", "f.txt", "--field", 5, "--out", "r.h5")
    path = exported(cli, form, "r.h5")
    assert all(re.search(rf"\b{name}", code_in(path)) for name in kept)
    assert cli("verify", path, "--tensor", "f.txt").status == 0
    due = (np.einsum("i,j,ijk", [1, 2], [3, 4], tensor) % 5).tolist()
    assert form != "c" or compiled()([1, 2], [3, 4], 2) == due
    assert form != "python" or interpreted()([1, 2], [3, 4]) == due


def test_a_scheme_keeps_its_own_names(cli):
    steps = "p = x1*y1\nq = x2*y2\nr = (x1+x2)*(y1+y2)\nz1 = p\nz2 = r - p - q\nz3 = q"
    Path("k.txt").write_text(steps)
    exported(cli, "python", "k.txt", "--tensor", "polymul:2,2", "--field", "Z")
    assert "return [z1, z2, z3]" in code_in("out.py") and "x1 * y1" in code_in("out.py")
    assert interpreted()([1, 2], [3, 4]) == [3, 10, 8]


def test_the_functions_keep_their_fractions(cli):
    Path("s.json").write_text(json.dumps(TOOM))
    for form in ("c", "python"):
        exported(cli, form, "s.json", "--tensor", "polymul:2,2", "--field", "Q")
    big = 10**30 + 1
    assert interpreted()([big, 1], [Fraction(1, 3), 2]) == [
        Fraction(big, 3),
        2 * big + Fraction(1, 3),
        2,
    ]
    assert compiled(ctypes.c_double)([1, 2], [3, 4], 3) == [3, 10, 8]


def test_export_leaves_its_input_alone_and_refuses_a_wrong_scheme(cli, refused):
    write(files()["uvw.json"])
    assert "untouched" in refused("export", "uvw.json", "--to", "json", "-o", "uvw.json")
    write(files(wrong=True)["uvw.json"])
    assert cli("export", "uvw.json", "--tensor", TENSOR, "--to", "c", "-o", "x.c").status == 1
    assert not Path("x.c").exists()


@pytest.mark.parametrize("form", SUFFIXES)
def test_every_export_states_its_field_and_its_tensor(cli, form):
    """The moduli are Conway's polynomials for GF(8) and GF(9)."""
    for tensor, q, due in [
        ("extension:3", 2, ["over F2", "extension:3", "modulo 1+x+x^3"]),
        ("polymul:2,2", 9, ["over GF(9)", "polymul:2,2", "2+2t+t^2"]),
    ]:
        cli("search", tensor, "--field", q, "--out", f"{q}.h5")
        path = exported(cli, form, f"{q}.h5")
        text = str(np.load(path)["about"]) if form == "npz" else Path(path).read_text()
        assert [each for each in due if each not in text] == []


def test_latex_has_the_elements_of_an_extension_as_polynomials(cli):
    Path("t.json").write_text('{"field": 8, "tensor": [[[6]]], "factors": [[[1]], [[1]], [[6]]]}')
    assert r"c_{0} &= (\alpha+\alpha^{2}) m_{1}" in cli("export", "t.json", "--to", "latex").out
    cli("border", "random:2x2x2,3", "--exponent", 2, "--field", 4, "--out", "r.h5")
    path = exported(cli, "latex", "r.h5")
    assert cli("verify", path, "--tensor", "random:2x2x2,3").status == 0


def test_npz_keeps_any_short_fraction_exactly(cli, refused):
    for below in (120, 7**15):
        Path("s.json").write_text(json.dumps({"factors": [[[f"1/{below}"]], [[below]], [[1]]]}))
        line = ["s.json", "--tensor", "matmul:1,1,1", "--field", "Q"]
        if below > 120:
            assert "as json" in refused("export", *line, "--to", "npz")
            continue
        assert cli("verify", exported(cli, "npz", *line), *line[1:3]).status == 0
        assert np.load("out.npz")["factor_0"] == 1 / 120


@pytest.mark.parametrize(("ending", "module"), [(".gz", gzip), (".xz", lzma), (".bz2", bz2)])
def test_an_output_is_compressed_by_its_name_and_reads_back(cli, refused, ending, module):
    cli("search", "matmul:2,2,2", "--out", "r.h5")
    for line, made in [
        (["export", "r.h5", "--to", "json", "-o", "x.json"], "x.json"),
        (["export", "r.h5", "--to", "npz", "-o", "x.npz"], "x.npz"),
        (["export", "r.h5", "--to", "sms", "-o", "x.sms"], "x_R.sms"),
        (["lift", "r.h5", "-o", "x.c"], "x.c"),
        (["certify", "r.h5", "-o", "x.cert"], "x.cert"),
    ]:
        assert cli(*line[:-1], line[-1] + ending).status == 0
        assert module.decompress(Path(made + ending).read_bytes())
        assert cli("verify", made + ending, "--tensor", "matmul:2,2,2").status == 0
    assert ".xz" in refused("export", "r.h5", "--to", "json", "-o", "x.zst")


def test_a_full_disk_leaves_the_older_files_whole(cli):
    cli("search", "matmul:2,2,3", "--out", "r.h5")
    older = dict.fromkeys(["x.json", "x.c", "x_L.sms", "x_R.sms", "x_P.sms"], "older")
    write(older)
    for line in ("export --to json -o x.json", "lift -o x.c", "export --to sms -o x"):
        done = run(
            *line.split(),
            "r.h5",
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        )
        assert done.returncode == 2 and "can't be written" in done.stderr
    assert {name: Path(name).read_text() for name in os.listdir() if name[0] == "x"} == older


def test_an_output_goes_through_a_link_and_into_a_device(cli):
    cli("search", "w", "--out", "r.h5")
    Path("link").symlink_to("real")
    for path in ("link", "/dev/null"):
        assert cli("export", "r.h5", "--to", "text", "-o", path).status == 0
    assert Path("link").is_symlink() and "3 products" in Path("real").read_text()
