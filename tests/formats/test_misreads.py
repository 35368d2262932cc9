"""No reader drops text that could change the meaning: it is understood, or the file is refused."""

import gzip
import io
import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
from scheme_helpers import TENSOR, files, write
from spellings import OVER_F3, SPELLINGS, T3, T

from mpicpd import InputError
from mpicpd.api.schemes import WrongCpd, load_scheme
from mpicpd.formats.request import Reading
from mpicpd.formats.tensors import read_tensors

ROWS = "1 0 1\n0 1 1\n\n0 0 1\n1 1 0\n"
X, Y = map(str, T)


def read(text, name="t.txt", pick="", **options):
    Path(name).write_text(text)
    return read_tensors(name + pick, **options)


def outcome(text, **options):
    try:
        found = read(text, **options)
    except InputError:
        return None
    return found.field.q, found.tensors.tolist()


@pytest.mark.parametrize("name", OVER_F3)
def test_a_declared_field_is_the_field(name):
    for text in (OVER_F3[name], OVER_F3[name].replace("\n", "\r\n")):
        assert outcome(text) == outcome(text, field=3) == (3, [T3])
        with pytest.raises(InputError, match=r"over F3, not F5, as (line \d+|the \w+ '\w+') says"):
            read(text, field=5)


def test_a_declaration_counts_wherever_it_stands():
    filler = "".join(f"A{i} := Matrix(F, {X});\n" for i in range(900))
    assert read(f"{filler}F := GF(3);\n{filler.replace('A', 'B')}").field.q == 3
    assert read("1 0 0 1\n" * 300000 + "# field 3\n", shape="2x2").field.q == 3


def test_a_field_past_the_text_that_is_kept_is_refused(monkeypatch):
    monkeypatch.setattr("mpicpd.formats.text.lines.LARGEST_TEXT", 1 << 20)
    assert len(read("# field 3\n" + "1 0 0 1\n" * 500000, shape="2x2").tensors) == 500000
    with pytest.raises(InputError, match="line 500001 speaks of a field"):
        read("1 0 0 1\n" * 500000 + "# field 3\n", shape="2x2")


INSERTED = [
    "field 5",
    "# field: 5",
    "% GF(5)",
    "F := GF(5);",
    "K = FiniteField(5)",
    "kk = ZZ/5",
    "mod 5",
    "...",
    "…",
    "% type: diagonal matrix",
    "# type: sparse matrix",
    "%%MatrixMarket matrix coordinate integer general",
    "shape 5 5 5",
    "1 1 1",
    "[1, 1, 1]",
    "u1 = a1*b1",
]
ENTRY = r"(?<![\w.#^×:'<-])(?<!\w[(\[{])(?<!, , )[12](?![\w×:]|,\]|\]\]\n  \[,)"
SAMPLES = SPELLINGS | {f"{name} over F3": text for name, text in OVER_F3.items()}


def is_entries(line):
    """Whether a line holds entries, and not only a prompt, a label, a comment or a declaration."""
    labels = (
        r"[#%]|.*(name|field.: 2|Column|, , |:, ?:|×|-element|zeros"
        r"|GF\(2\);?$|ZZ/2|\[,1\]|o\d :|i\d :)|\[\[\d\]\]"
    )
    return re.search(r"\d|[a-z] ?[*+]", line) and not re.match(labels, line.strip())


@pytest.mark.parametrize("name", SAMPLES)
def test_a_meaningful_change_changes_the_result_or_is_refused(name):
    chance, text = random.Random(name), SAMPLES[name]
    lines, before = text.split("\n"), outcome(text)
    changed = []
    for line in INSERTED:
        for at in {0, len(lines), *chance.choices(range(len(lines)), k=3)}:
            changed.append("\n".join([*lines[:at], line, *lines[at:]]))
    for at in (at for at, line in enumerate(lines) if is_entries(line)):
        changed.append("\n".join(lines[:at] + lines[at + 1 :]))
        for entry in chance.sample(found := [*re.finditer(ENTRY, lines[at])], min(len(found), 3)):
            for token in ("", f"{entry[0]} 1", f"{entry[0]}, ..., 1", f"... {entry[0]}"):
                row = lines[at][: entry.start()] + token + lines[at][entry.end() :]
                changed.append("\n".join([*lines[:at], row, *lines[at + 1 :]]))
    assert before is not None
    assert [each for each in changed if outcome(each) == before] == []


SCHEMES = {
    name: contents for name, contents in files().items() if isinstance(contents.get(name), str)
}


def passes_over_f2(name, text):
    write(SCHEMES[name] | {name: text})
    try:
        return str(load_scheme(name, TENSOR, Reading()).cpd.domain) == "F2"
    except (InputError, WrongCpd):
        return False


@pytest.mark.parametrize("name", SCHEMES)
def test_a_meaningful_change_to_a_scheme_is_noticed(name):
    """Only a field is inserted, since some formats pass over other lines by their definition."""
    chance, text = random.Random(name), SCHEMES[name][name]
    lines = text.split("\n")
    assert passes_over_f2(name, text)
    for line in ("field 5", "# field: 5", "# over GF(5)", "% GF(5)"):
        at = chance.randrange(len(lines) + 1)
        assert not passes_over_f2(name, "\n".join([*lines[:at], line, *lines[at:]])), (line, at)
    steps = [at for at, line in enumerate(lines) if re.search(r"[abm]\d|\bi\d|^\S+ \S+ 1$", line)]
    for at in chance.sample(steps, min(len(steps), 4)):
        assert not passes_over_f2(name, "\n".join(lines[:at] + lines[at + 1 :])), lines[at]


@pytest.mark.parametrize("show", [str, repr, lambda array: repr(list(array))])
@pytest.mark.parametrize("shape", [(120, 3, 3), (2, 200, 3), (2, 2, 400), (200, 2, 2, 2)])
def test_a_shortened_print_is_refused(show, shape):
    for width in range(12, 80, 7):
        with np.printoptions(threshold=5, linewidth=width):
            text = show(np.ones(shape, int))
        if "..." in text:
            with pytest.raises(InputError, match=r"line \d+: '...' stands for lost entries"):
                read(text)


@pytest.mark.parametrize(
    ("text", "entries"),
    [
        ("T = [1, 0, ...\n 0, 1; 1, 1, ...\n 1, 1];", [[1, 0, 0, 1], [1, 1, 1, 1]]),
        ("T = [1 0; ...\n 0 1];", [[1, 0], [0, 1]]),
        ("c1 = a1*b1 ...\n + a2*b2;", [[[1], [0]], [[0], [1]]]),
        ("[[1\\\n1, 0], [0, Z(2\\\n)]]", [[1, 0], [0, 1]]),
        ("array([[1, 0],\n  [0, 1]], shape=(2, 2), dtype=uint8)", [[1, 0], [0, 1]]),
        ("# Multiplication in GF(4)\nfield 2\n1 0\n0 1", [[1, 0], [0, 1]]),
        ("# modulo x^3, see p 17\n# p 17\n# type A\n# over 100 tries\n1 0\n0 1", [[1, 0], [0, 1]]),
        ("# Field theory, F2 case, matmul 2x2x2\n1 0\n0 1", [[1, 0], [0, 1]]),
        ("def f(a, b):\n  c0 = a[0]*b[0]\n  c1 = a[0]*b[1]\n  return [c0, c1]", [[[1, 0], [0, 1]]]),
    ],
)
def test_what_only_looks_doubtful_is_read(text, entries):
    assert outcome(text) == (2, [entries])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"# Multiplication in GF(8)\n{ROWS}", "line 1: 'GF(8)' leaves the field in doubt"),
        ("about 1,0,1\n0,1,1\n1,1,0", "the first row has 4"),
        (f"q=3\n{ROWS}", "leaves the field in doubt"),
        (f"field null\n{ROWS}", "leaves the field in doubt"),
        (f"field three\n{ROWS}", "leaves the field in doubt"),
        (f"field 6\n{ROWS}", "line 1: no field has 6 elements"),
        (f"mod 4\n{ROWS}", "leaves the field in doubt|not a field"),
        (f"field 3\nfield 5\n{ROWS}", "line 1 names F3, and line 2 names F5"),
        (f"field 8\n# modulus: x^3+x^2+1\n{ROWS}", "line 2 gives its own modulus"),
        (f"[Matrix(K, {X}), Matrix(K, {Y})]", "line 1: 'K' leaves the field in doubt"),
        (f"{T} * One(F)", "leaves the field in doubt"),
        (f"F := GF(2, f);\n{T}", "own modulus"),
        ("[Mod(1, 4), Mod(1, 4)]", "modulo 4 are not a field"),
        ("[Mod(1, 3), Mod(1, 5)]", "one field"),
        ("# shape: (2, 2, 2)\n1 0\n0 1\n1 1\n1 0", "line 1 speaks of 2x2x2"),
        ("A 2x2x2 tensor\n1 0 0 1\n1 1 1 0", "line 1 speaks of 2x2x2"),
        ("shape 2 2\n# column-major\n1 1 0 1", "line 2 says that its entries run by columns"),
        ("array([[1, 0],\n  [0, 1]], shape=(7, 2))", "says that it is 7x2"),
        ("np.array([[2, 0], [0, 1]], dtype=bool)", "boolean"),
        ("DiagonalMatrix([1, 1, 1])", "not understood"),
        ("Matrix([[1, 1], [0, 1]], symmetric)", "not understood"),
        ("[[[1, 0], [0, 1]], ...\n [[1, 1], [0, 1]]]", "lost entries"),
        ("[1 0 ...\n 0 1]", "lost entries"),
        ("A = [[1, 0], [0, 1]]\nT = [[A[0], 0], [0, A[1]]]", "part of a list"),
        ("c0 = a0*b0\nc1 = a1*b1\nd0 = a0*b1", "'c0' is given a value that nothing uses"),
        ("c0 = a0*b0\nc0 = a1*b1", "'c0' is given a value that nothing uses"),
        ("c0 = a0*b0\nc1 = a1*b1\nreturn [c1]", "line 3: return all of the results"),
        ("A = x, y\ny, 0\nB = x, 0\n0, y", "several matrices"),
        ("\\begin{pmatrix} x & y \\end{pmatrix}\n\\begin{pmatrix} y & x \\end{pmatrix}", "several"),
        ("T(:,:,1) =\n1 0\nT(:,:,2) =\n1 1\n>> T(1) = 0;", "line 5: something else begins"),
        ('{"field": 2, "field": 3, "tensor": [1]}', "two values"),
        ('{"p": 2, "degree": 2, "tensor": [1]}', "may be the degree"),
        ('{"order": "F", "data": [1, 1, 0, 1]}', "by columns"),
        ('{"field": 3, "tensor": [1]}\n{"tensor": [1]}', "only some of its objects"),
    ],
)
def test_what_may_change_the_meaning_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError) as caught:
        read(text)
    assert any(each in str(caught.value) for each in cause.split("|"))


@pytest.mark.parametrize("value", [None, True, 2.5, "", "reals", [2, 3], {"p": 3}, 6, 10**30])
def test_a_field_key_of_any_type_is_never_passed_over(value):
    text = json.dumps({"field": value, "tensor": T})
    with pytest.raises(InputError, match="the key 'field'"):
        read(text)
    assert outcome(text, field=2) == ((2, [T]) if value is None else None)


def test_a_named_list_is_read_with_the_lists_that_it_uses():
    text = f"import numpy\nA = {X}\nother = 7\nB = {Y}\nT = [A, B]\nprint(T)\n"
    assert outcome(text, pick=":T") == (2, [T])
    for change in ("T[0][0][0] = 0", "A = B", "T.reverse()", "T += [A]"):
        with pytest.raises(InputError, match="line 7 may change"):
            read(text + change, pick=":T")


@pytest.mark.parametrize(
    "text",
    [
        "[[1, 2]] * One(GF(4));",
        "F := GF(4);;\n[[1, 2]] * One(F);",
        "[[1, 2]] * Z(4)^0",
        "[[Z(4), 2*Z(4)]]",
        "matrix(GF(4), [[1, 2]])",
        "F.<a> = GF(4)\nmatrix(F, [[a, 3*a]])",
        "F := GF(2, 2);\nMatrix(F, 1, 2, [F!1, F!2]);",
    ],
)
def test_an_integer_of_an_algebra_system_is_never_taken_for_another_element(text):
    with pytest.raises(InputError, match="sum of ones"):
        read(text)


def test_integers_are_elements_only_where_the_writer_means_so():
    assert outcome("import galois\nF = galois.GF(4)\nF([[1, 2]])") == (4, [[[1, 2]]])
    assert outcome("field 4\n1 2\n3 0") == (4, [[[1, 2], [3, 0]]])
    assert outcome('{"field": "Z", "tensor": [[3, 2]]}', field=4) == (4, [[[1, 0]]])
    assert outcome("[[2, -2]] * One(GF(9))") == (9, [[[2, 1]]])


def test_every_answer_says_how_its_file_was_read(cli):
    Path("t.txt").write_text(OVER_F3["magma"])
    said = "t.txt was read in the format brackets, as one 2x2x3 tensor over F3; the field is from "
    for line in (
        ["search", "t.txt", "--out", "r.h5"],
        ["search", "t.txt", "--estimate"],
        ["border", "t.txt", "--exponent", 1],
        ["bounds", "t.txt"],
        ["show", "r.h5"],
        ["show", "r.h5", "r.h5"],
        ["verify", "r.h5", "--tensor", "t.txt"],
    ):
        assert f"{said}line 1." in cli(*line).out, line
    cli("certify", "r.h5", "-o", "r.cert"), cli("export", "r.h5", "--to", "text", "-o", "s.txt")
    assert said in cli("verify", "r.cert", "--tensor", "t.txt").out
    both = cli("verify", "s.txt", "--tensor", "t.txt").out
    assert said in both and "s.txt was read in the format program, as" in both
    np.save("t.npy", T)
    assert "over F2; no field is named, and F2 is the default" in cli("search", "t.npy").out
    batch = cli("search", "t.npy", "--batch", "--field", 5).out
    assert "array, as 2 tensors of 2x3 over F5; the field is from --field" in batch
    assert "was read" not in cli("search", "w").out


@pytest.mark.parametrize(
    "text",
    [
        "3 7\n2 2 3\n{sparse}",
        "# a remark\n3\n2 2 3\n{sparse}",
        "sptensor\n3\n2 2 3\n7\n{sparse}",
        "tensor\n3\n2 2 3\n{dense}",
        "{sparse}",
    ],
)
def test_a_tns_file_is_told_by_its_name_or_through_a_pipe(text, monkeypatch):
    sparse = "".join(f"{i + 1} {j + 1} {k + 1} 1.0e+00\n" for i, j, k in np.argwhere(T))
    text = text.format(sparse=sparse, dense="\n".join(map(str, np.ravel(T, "F"))))
    assert outcome(text, name="t.tns") == (2, [T])
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(text.encode()))))
    assert read_tensors("-").tensors.tolist() == [T]
    cut = text.rstrip().rpartition("\n")[0]
    assert outcome(cut, name="t.tns") is None or " 7" not in text.replace("\n", " ")


@pytest.mark.parametrize("filling", [b"\0", b"\n", b"0", b"#\n"])
def test_a_flood_is_refused_before_it_is_unpacked(filling, refused):
    """Its end is damaged, which the reader would say if it came that far."""
    Path("t.gz").write_bytes(
        gzip.compress(filling * ((1 << 24) // len(filling)), 1) * 6 + b"damage"
    )
    for line in (["search", "t.gz"], ["search", "t.gz", "--shape", "2x2"]):
        assert re.search("not text|blank lines|longer than", refused(*line))
