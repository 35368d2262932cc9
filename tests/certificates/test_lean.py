"""The checker in Lean, as users run it. With --lean, other tests compare it with the C++."""

import gzip
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
from helpers import DATA, ROOT, command, run, started, uniform, wait_for
from proof_helpers import in_lean, named, read, written

from mpicpd.certificates import lean

TABLE = DATA / "version2_table.cert.gz"
needs_lean = pytest.mark.lean


def sources():
    return {path: (lean.SOURCES / path).read_text() for path in lean.sources()}


def test_the_proof_has_no_way_round_the_kernel():
    """The build checks the axioms, but not what the compiler puts in a definition's place."""
    words = r"sorry|admit|axiom|native_decide|bv_decide|unsafe|partial|extern|implemented_by|csimp"
    for path, text in sources().items():
        code = re.sub(r"(?s)/-.*?-/|--[^\n]*", "", text)
        assert not re.findall(rf"\b(?:{words}|set_option debug)\b|\+native", code), path
    assert "#print axioms Mpicpd.check_sound" in sources()[Path("Soundness.lean")]


def test_the_manual_names_lemmas_that_exist():
    page = (ROOT / "docs/proofs/lean.md").read_text()
    rows = re.findall(r"(?m)^\| `.*?\| (`\w+/\w+\.lean`.*)", page)
    assert len(rows) > 15
    for row in rows:
        names = re.findall("`(.*?)`", row)
        text = "".join((lean.SOURCES / name).read_text() for name in names if "/" in name)
        assert all(re.search(rf"(def|theorem) {n}\s", text) for n in names if "/" not in n), row


def test_without_lake_one_line_says_how_to_get_it(refused, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "conda-forge lean4=4.33" in refused("verify", TABLE, "--lean")
    assert "mpicpd certify" in refused("verify", DATA / "format1_search.h5", "--lean")


@pytest.fixture
def lake(monkeypatch):
    """Stands a script in for `lake`, with a cache of its own."""
    monkeypatch.setenv("PATH", f"{Path.cwd()}:{os.environ['PATH']}")
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("cache").absolute()))

    def write(checker, status=0):
        Path("checker").write_text(f"#!/bin/sh\n{checker}\n")
        place = f"{Path('checker').absolute()} .lake/build/bin/check"
        Path("lake").write_text(f"#!/bin/sh\ninstall -D {place}\necho said\nexit {status}\n")
        Path("lake").chmod(0o755)

    return write


def test_a_build_that_fails_leaves_its_log_and_no_checker(refused, lake):
    lake("true", status=1)
    log = Path(refused("verify", TABLE, "--lean", "--quiet").split()[-1])
    assert log.read_text() == "said\n" and list(log.parent.iterdir()) == [log]


@pytest.mark.parametrize(
    ("checker", "reason"),
    [("true", "disagree"), ("cat >/dev/null; echo Over GF.", "disagree"), ("kill -9 $$", "died")],
)
def test_only_the_theorem_itself_counts_as_a_pass(cli, lake, checker, reason):
    lake(checker)
    done = cli("verify", TABLE, "--lean")
    assert done.status and reason in done.err and not done.out


def test_a_stop_ends_a_checker_that_is_busy(lake):
    lake(f"echo $$ >{Path('pid').absolute()}; exec sleep 600")
    with started(command("verify", TABLE, "--lean")) as process:
        wait_for(lambda: os.path.exists("pid") and read("pid"))
        process.send_signal(signal.SIGTERM)
        assert "nothing has been shown" in process.communicate()[1] and process.returncode == 75
    with pytest.raises(ProcessLookupError):
        os.kill(int(read("pid")), 0)


@needs_lean
def test_verify_gives_the_same_answer_in_lean(cli):
    cli("search", "matmul:2,2,2", "--field", 3, "--out", "r.h5")
    cli("certify", "r.h5")
    asked = ("verify", "r.cert.gz", "--tensor", "matmul:2,2,2")
    plain, proved = cli(*asked, "--json").json, cli(*asked, "--lean", "--json").json
    assert proved.pop("lean") and "Lean" in proved["checked"].pop() and proved == plain
    assert cli("verify", "r.cert.gz", "--tensor", "w:2", "--lean").status == 1
    assert run("verify", "-", "--lean", input=read("r.cert.gz")).returncode == 0


@needs_lean
def test_processes_share_the_parts_and_each_part_is_checked(cli):
    assert json.loads(run("verify", TABLE, "--lean", "--json", processes=3).stdout)["lean"]
    forged = re.sub(r"(?m)^(term \w{4,} \w+)( \w+)+$", r"\1", read(TABLE))
    Path("x.cert").write_text(forged)
    for processes in (1, 3):
        done = run("verify", "x.cert", "--lean", processes=processes)
        assert done.returncode == 1 and re.search(r"line \d+ \(term\)", done.stderr)
    proof = "axes 012; lemma a 2 012; known; lemma b 3 012 10; known"
    text = written(2, named("w"), 2, proof, 2)
    assert sorted(in_lean(text, 1000, share, 3)[0] for share in range(3)) == [0, 0, 1]


@needs_lean
@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("version1_table.cert.gz", "`mpicpd certify` again"),
        ("version2_symmetric.cert.gz", "the C++ checker"),
        ("sweep1_cover.upper.gz", "without --lean"),
    ],
)
def test_what_is_not_covered_is_refused_with_a_cure(refused, name, cure):
    assert cure in refused("verify", DATA / name, "--lean")


@needs_lean
def test_a_damaged_file_or_too_little_memory_gets_one_line(refused):
    Path("cut.cert.gz").write_bytes(gzip.compress(read(TABLE).encode())[:-9])
    assert "damaged" in refused("verify", "cut.cert.gz", "--lean")
    proof = "axes 012; lemma k 30 012; gains"
    Path("x.cert").write_text(written(2, uniform(2, (20, 20, 20), 0), 30, proof, 2))
    assert "raise --memory" in refused("verify", "x.cert", "--lean")


@needs_lean
def test_the_program_takes_the_arguments_of_the_other_checker():
    Path("x.cert").write_text(read(TABLE))
    program = lean.built()
    assert subprocess.check_output([program, "x.cert"], text=True) == in_lean(read(TABLE))[1]
    for arguments in [[], ["absent"], ["."], ["x.cert", "0"], ["x.cert", "a"], [TABLE]]:
        assert subprocess.run([program, *arguments], capture_output=True).returncode == 2
