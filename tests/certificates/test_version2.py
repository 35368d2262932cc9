"""The rules of version 2. Each forgery is a small change away from a certificate that passes."""

import hashlib
import re

import numpy as np
import pytest
from helpers import DATA, planted, ranks_by_tree, scrambled, uniform
from proof_helpers import certified, check, digits, named, read, theorem, written

import mpicpd
from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.state.boards import BoardState

FIELD = [[[1, 0], [0, 1]], [[0, 1], [1, 1]]]  # GF(4), of rank 3
SPLIT = [[[1, 0], [0, 0]], [[0, 0], [0, 1]]]  # rank 2
PADDED = [[[1, 0, 1], [0, 1, 0]], [[0, 1, 0], [1, 1, 1]]]  # FIELD, with a column twice
BESIDE = np.zeros((3, 3, 3), int)  # FIELD and one more product, of rank 4
BESIDE[:2, :2, :2], BESIDE[2, 2, 2] = FIELD, 1
SQUARE = named("matmul:2,2,2")

TURN = "symmetry g 0111 0111,1001 1110,1001"
LINES = f"axes 012; {TURN}; lemma line 2 012 10; known; lemma all 3 012"
COVER = f"{LINES}; capacity a line; capacity b line g; capacity c line g,g"
PARTS = f"{COVER}; cover 1 : 10 01 11; cover 1 a b c; part cover,10,01"
PARTS += "; capacity a line; capacity b line g; capacity c line g,g"
PARTS += "; cover 1 : 10 01 11; cover 1 c b a; cover 1 b a c"
CROSS = "axes 012; lemma f 3 012 100 010 / 100010,100010 100100,100100; gains; lemma all 3 012"
CROSS += "; capacity f f; crossing x 1 f 001 100010"
TRIMMED = "axes 012; lemma all 3 012 / 1001,100010 1001,100110; gains"
COUNT = "axes 012; lemma all 2 012; count m 1 1001; cover 0 +m"
KOSZUL = "koszul 0 1 011011100101"

# The rule that must refuse, words of its reason, the tensor, the bound, the proof, and the forgery.
CHANGES = [
    ("symmetry", "does not keep", FIELD, 3, f"{COVER}; cover 1 a b c", ("g 0111 ", "g 1110 ")),
    ("symmetry", "does not undo", FIELD, 3, f"{COVER}; cover 1 a b c", ("1110,", "0111,")),
    ("symmetry", "singular", np.zeros((2, 1, 1), int), 0, "axes 012; symmetry g 1001 1,1 1,1",
     ("1001", "1010")),
    ("lemma", "does not undo", PADDED, 3, TRIMMED, ("100110", "100100")),
    ("gains", "dependent", PADDED, 3, TRIMMED, (" / 1001,100010 1001,100110", "")),
    ("gains", "dependent", PADDED, 3, "restrict 1001 1001 100010; axes 012; lemma k 3 012; gains",
     ("100010", "100010001")),
    ("known", "no axis", PADDED, 2, "axes 012; lemma k 2 012; known", ("k 2", "k 3")),
    ("cover", "dependent", PADDED, 2, "axes 012; lemma k 2 012 / 1001,100010 1001,100110"
     "; count m 1 1001; cover 0 +m", (" / 1001,100010 1001,100110", "")),
    ("cover", "can avoid", FIELD, 3, f"{COVER}; cover 2 2+a 2+b 2+c", ("2+c", "")),
    ("cover", "can avoid", FIELD, 3, f"{COVER}; cover 1 a b c", ("cover 1", "cover 0")),
    ("cover", "can avoid", FIELD, 2, COUNT, ("all 2", "all 3")),
    ("cover", "can avoid", FIELD, 2, COUNT, ("+m", "m")),
    ("cover", "can avoid", FIELD, 2, COUNT, ("m 1 1001", "m 1 0000")),
    ("count", "does not fit", FIELD, 2, COUNT, ("m 1 1001", "m 3 1001")),
    ("crossing", "not zero on the near", BESIDE, 3, f"{CROSS}; cover 0 +x", ("f 001 ", "f 011 ")),
    ("cover", "can avoid", BESIDE, 3, f"{CROSS}; cover 0 +x", ("all 3", "all 4")),
    ("crossing", "miss a part", BESIDE, 3, f"{CROSS}; cover 0 +x", ("001 100010", "001 100")),
    ("crossing", "needs a capacity", BESIDE, 3, f"{CROSS}; crossing y 1 f 001 100010; cover 0 +x",
     ("y 1 f", "y 1 x")),
    ("part", "not reached", FIELD, 3, PARTS, ("part cover,10,01", "part cover,10,01,11")),
    ("part", "not reached", FIELD, 3, PARTS, ("cover 1 a b c\n", "")),
    ("cover", "does not begin", FIELD, 3, PARTS, ("10 01 11\ncover 1 c", "11 01 10\ncover 1 c")),
    ("cover", "not been established", FIELD, 3, PARTS, ("01\ncapacity a line\n", "01\n")),
    ("end", "does not reach", SQUARE, 6, KOSZUL, ("lower 6", "lower 7")),
    ("end", "does not reach", SQUARE, 6, KOSZUL, ("0101", "0110")),
    ("end", "does not reach", SQUARE, 6, KOSZUL, ("lower 6", "lower 6\nborder 7")),
    ("end", "does not reach", FIELD, 3, "border 2; axes 012; lemma k 3 012; gains",
     ("border 2", "border 3")),
]  # fmt: skip


@pytest.mark.parametrize(("rule", "reason", "tensor", "lower", "proof", "change"), CHANGES)
def test_a_forged_step_is_named(rule, reason, tensor, lower, proof, change):
    text = written(2, tensor, lower, proof, 2)
    assert check(text) == (0, "", lower)
    assert text.count(change[0]) == 1
    for shares in (1, 2, 3):
        status, message, _ = check(text.replace(*change), shares)
        assert status == 1 and f"({rule})" in message and reason in message, message


@pytest.mark.parametrize("proof", [PARTS, COUNT, KOSZUL, "restrict 1001 1001 1001; axes 012"])
def test_version_1_has_none_of_the_new_rules(proof):
    old = proof.replace(TURN, "symmetry g 0111,1001").replace("cover 1", "cover")
    assert check(written(2, FIELD, 0, old)).status


def test_a_term_must_name_the_lines_that_it_needs():
    text = read(DATA / "version2_table.cert.gz")
    forged = re.sub(r"(?m)^(term \w{4,} \w+)( \w+)+$", r"\1", text)
    assert check(text).status == 0 and "term is missing" in check(forged).message


def test_a_part_keeps_to_the_normal_form_of_the_part_before_it():
    text = read(DATA / "version2_table.cert.gz")
    part = re.search(r"(?ms)^part [^\n]*\*.*?^term [^\n]*", text)[0]
    assert "not reached" in check(text.replace(part, part.replace("*", ""))).message


def test_each_part_is_checked_by_exactly_one_share():
    lines = written(2, FIELD, 3, PARTS, 2).replace("cover 1 b a c", "cover 1 b a")
    assert [theorem(lines, share, 3)[0] for share in range(3)] == [2, 2, 1]


@pytest.mark.parametrize("q", [2, 3, 4, 5])
def test_no_koszul_flattening_passes_above_a_planted_cpd(q):
    reached = 0
    for seed in range(30):
        rows, terms = 3 + seed % 3, 5 + seed % 2
        rule = f"koszul {seed % 3} {1 + seed % (rows - 2)} {digits(q, uniform(q, (rows, 5), seed))}"
        tensor = planted(q, (5, 4, 4), terms, seed).transpose(np.roll(range(3), seed % 3))
        reached += not check(written(q, tensor, terms, rule, 2)).status and terms > 5
        assert check(written(q, tensor, terms + 1, rule, 2)).status == 1
    assert reached or q == 2


@pytest.mark.parametrize("q", [2, 3])
def test_no_count_passes_above_the_rank(q):
    """Each count is tried with every multiplier that could close the root."""
    closed = 0
    for seed in range(40):
        tensor = planted(q, (3, 3, 3), 3 + seed % 3, seed)
        rank, matrices = ranks_by_tree(q, tensor[None])[0], uniform(q, (3, 3, 3), seed)
        skew = gf(q).subtract(matrices, matrices.swapaxes(1, 2))
        for bound in (rank, rank + 1):
            proof = f"axes 012; lemma k {bound} 012; count m 3 {digits(q, skew)}; cover 0 +m"
            passes = not check(written(q, tensor, bound, proof, 2)).status
            assert passes <= (bound == rank)
            closed += passes and rank > 3
    assert closed


NAMED = [
    (2, "matmul:2,3,4", "matmul:2,3,4"),
    (3, "polymul:2x4", "polymul:2,4"),
    (2, "W", "w:1"),
    (5, "w:2", "w:2"),
    (2, "truncated:3", "truncated:3 (modulo x^3)"),
    (3, "cyclic:4", "cyclic:4 (modulo x^4+2)"),
    (3, "negacyclic:4", "negacyclic:4 (modulo x^4+1)"),
    (2, "extension:5", "extension:5 (modulo x^5+x^2+1)"),
    (3, "modulo:2*x^3-x+1", "modulo:x^3+x+2"),
    (2, "landsberg-michalek:3", "landsberg-michalek:3"),
    (2, "landsberg-michalek-cube:3", "landsberg-michalek-cube:3"),
    (2, "random:3x3x3,1", ""),
]


@pytest.mark.parametrize(("q", "source", "name"), NAMED)
def test_the_checker_builds_and_names_a_family(q, source, name):
    tensor = families.build(gf(q), source)
    text = certified(q, BoardState.new(tensor), source=source)
    assert theorem(text)[6] == name
    changed = re.sub(r"tensor (\d)", lambda first: f"tensor {int(first[1] == '0')}", text)
    assert check(changed).status == bool(name)
    assert theorem(certified(q, BoardState.new(scrambled(q, tensor, 3)), source=source))[6] == ""


@pytest.mark.parametrize(("q", "n", "irreducible"), [(2, 6, 9), (3, 4, 18), (4, 3, 20)])
def test_only_an_irreducible_modulus_makes_an_extension(q, n, irreducible):
    """Gauss's formula counts those."""
    passed = 0
    for modulus in gf(q).digits(np.arange(q**n), n):
        line = f"family extension:{n} {' '.join(map(str, modulus))}\nlower"
        text = written(q, families.modulo(gf(q), modulus), 0, "axes 012", 2).replace("lower", line)
        assert check(text.replace("extension", "modulo")).status == 0
        passed += check(text).status == 0
    assert passed == irreducible


@pytest.mark.parametrize(
    ("line", "status"),
    [("matmul:2,2,2", 0), ("matmul:1,4,1", 1), ("cyclic:4", 1), ("w:2", 1), ("w:99", 1),
     ("matmul:2,2", 2), ("strassen:2", 2), ("matmul", 2), ("matmul:2,2,2 1", 2), ("modulo:4 1", 2)],
)  # fmt: skip
def test_a_wrong_name_is_refused(line, status):
    text = written(2, SQUARE, 0, "axes 012", 2).replace("lower", f"family {line}\nlower")
    assert check(text).status == status


@pytest.mark.parametrize("length", range(10, 50))
def test_the_digest_is_sha256_of_three_lines_of_the_header(length):
    text = written(17, uniform(17, (1, 1, length), 0), 0, "axes 012", 2)
    lines = "".join(text.splitlines(True)[1:4])
    assert theorem(text.replace(" ", "  "))[7] == hashlib.sha256(lines.encode()).hexdigest()


def test_a_certificate_of_bounds_proves_both_ranks():
    assert mpicpd.bounds("matmul:2,2,2", 3, out="r.h5").border_lower == 6
    mpicpd.certify("r.h5", "x.cert")
    assert theorem(read("x.cert"))[3:7] == (7, 7, 6, "matmul:2,2,2")
