"""Files that are malformed or past a limit get status 2, and harmless differences get none."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import uniform
from proof_helpers import CHECKER, check, named, written

GOOD = written(2, named("w"), 3, "axes 012; lemma all 3 012; gains")


@pytest.mark.parametrize(
    "text",
    [
        GOOD.replace("\n", "\r\n"),
        GOOD.replace("\n", "\r\r\n"),
        "\ufeff" + GOOD,
        GOOD.rstrip(),
        GOOD.replace("\n", " \n\n").replace(" ", " \t"),
    ],
)
def test_a_file_as_people_save_it_passes(text):
    assert check(text) == (0, "", 3)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (GOOD, "", "ends too soon"),
        ("end\n", "", "ends too soon"),
        ("gains\nend\n", "", "ends too soon"),
        ("end\n", "end\nend\n", "more text"),
        ("certificate 1", "certificate 3", "versions 1 and 2"),
        ("field 2", "field 6", "no field"),
        ("field 2", "field 257", "out of range"),
        ("field 2", "field -2", "no number"),
        ("field 2\n", "", "another kind of line"),
        ("shape 2 2 2", "shape 2 2", "missing"),
        ("shape 2 2 2", "shape 2 2 0", "out of range"),
        ("shape 2 2 2", "shape 2 2 1", "too many words"),
        ("shape 2 2 2", "shape 9999999 9999999 9999999", "too many entries"),
        ("lower 3", f"lower {2**64 + 3}", "out of range"),
        ("tensor ", "tensor 2 ", "out of range"),
        ("axes 012", "axes 011", "bad axes"),
        ("gains", "trust", "no such rule"),
        ("gains", "\x1b[2J", "control character"),
        ("gains", "é[2J", "(??[2J): there is no such rule"),
        ("tensor ", "/\rtensor 0 0 0 0 0 0 0 0\n tensor ", "carriage return"),
        ("tensor ", "/ tensor 0 0 0 0 0 0 0 0\ntensor ", "no rule"),
        ("gains", ":\ngains", "no rule"),
        ("lower 3", "lower\r3", "carriage return"),
        ("lemma all", "lemma a\fll", "control character"),
        ("gains", "gains 1", "too many words"),
        ("gains", "gains : 10x0", "digit"),
        ("gains", "gains : 1020", "not in the field"),
        ("end", "lemma all 2 012\nknown\nend", "in use"),
    ],
)
def test_a_malformed_file_gets_its_line_and_reason(old, new, reason):
    for parts in (1, 2):
        status, message, _ = check(GOOD.replace(old, new), parts)
        assert status == 2 and reason in message and message.startswith("line "), message


@pytest.mark.parametrize(
    ("q", "shape", "bound", "proof", "reason"),
    [
        (2, (20, 20, 20), 30, "gains", "memory"),
        (256, (8, 8, 8), 30, "span", "memory"),
        (2, (40, 40, 40), 41, "inside", "too many lines"),
        (2, (60, 8, 8), 70, "rref", "too many ranks"),
        (2, (8, 8, 8), 60, "code", "memory"),
        (2, (8, 8, 8), 9000, "code", "too long"),
        (2, (17, 5, 5), 20, "cover", "too long"),
        (2, (4, 4, 4), 300, "cover", "too long"),
        (2, (2, 70, 70), 80, "cover", "too long"),
    ],
)
def test_a_step_past_a_limit_is_refused_before_it_is_tried(q, shape, bound, proof, reason):
    text = written(q, uniform(q, shape, 0), bound, f"axes 012; lemma k {bound} 012; {proof}")
    status, message, _ = check(text)
    assert status == 2 and reason in message, message


@pytest.mark.parametrize("line", ["\n", " " * 9999 + "\n"])
def test_a_flood_of_blank_lines_is_refused_early(line):
    status, message, _ = check(line * (10**8 // len(line)) + GOOD)
    assert status == 2 and "too many blank lines" in message
    assert int(message.split()[1].strip(":")) * len(line) < 7e7


@pytest.mark.slow
def test_a_vector_never_wraps_round():
    """No file gets this far today, so the guard is tried on the class itself."""
    Path("main.cpp").write_text(
        f'#define CERTIFICATE_LIBRARY\n#include "{CHECKER}"\nusing namespace certificate;\n'
        "int main() { F.choose(3); Short v; v.put(0, 1).put(31, 2);\n"
        "if (v[32] || F.lines(25) != 423644304721 || F.lines(99) < u64{1} << 40) return 1;\n"
        "try { v.put(32, 1); } catch (const Refusal &refusal) { return refusal.status; } }\n"
    )
    subprocess.run(["c++", "-std=c++17", "main.cpp"], check=True)
    assert subprocess.run("./a.out").returncode == 2


def test_a_long_line_and_a_flood_of_lemmas_are_refused():
    assert "too long" in check(GOOD.replace("gains", "gains" + " " * 2**26)).message
    flood = "".join(f"lemma {i} 1 012; known;" for i in range(50000))
    text = written(2, np.ones((1, 1, 1), int), 0, f"axes 012; {flood} lemma k 1 012; known")
    assert check(text).status == 0 and "memory" in check(text, memory=5e7).message
