"""`certify`, `verify` and the checker, as users run them."""

import gzip
import hashlib
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
from helpers import DATA, ROOT, command, run, started, throttled, wait_for
from proof_helpers import CHECKER, STORED, check, read

import mpicpd
from mpicpd.certificates import job, writing

TREE = ["truncated:5", "--rank", 10, "--strategy", "tree", "--pruners", "none"]
TABLE = ["truncated:6", "--rank", 13, "--strategy", "subspaces"]


def test_a_run_becomes_a_certificate_that_verify_accepts(cli):
    cli("search", "matmul:2,2,2", "--out", "r.h5")
    made = cli("certify", "r.h5")
    assert made.status == 0 and "r.cert.gz" in made.out and "will take" in made.err
    lines = read("r.cert.gz").splitlines()
    assert lines[:3] == ["mpicpd-certificate 2", "field 2", "shape 4 4 4"]
    assert lines[4:7] == ["family matmul:2,2,2", "lower 7", "upper 7"]
    assert len(lines[3].split()) == 65
    assert [len(line.split()) for line in lines[7:14]] == [13] * 7
    assert "matmul:2,2,2 over F2 has rank 7." in cli("verify", "r.cert.gz").out
    answer = cli("verify", "r.cert.gz", "--tensor", "matmul:2,2,2", "--json").json
    assert (answer["ok"], answer["lower"], answer["upper"], answer["shape"]) == (
        True,
        7,
        7,
        [4] * 3,
    )
    for other in (["--tensor", "w:2"], ["--tensor", "w"], ["--field", 3]):
        done = cli("verify", "r.cert.gz", *other, "--json")
        assert (done.status, done.json["ok"]) == (1, False)
    os.rename("r.cert.gz", "renamed")
    assert cli("verify", "renamed").status == 0


def test_verify_tells_a_wrong_step_from_a_damaged_file(cli, refused):
    cli("search", "w", "--out", "r.h5")
    assert cli("certify", "r.h5", "-o", "x.cert", "--json").json["size"] == len(read("x.cert"))
    Path("wrong.cert").write_text(read("x.cert").replace("lower 3", "lower 4"))
    done = cli("verify", "wrong.cert")
    assert done.status == 1 and re.search(r"line \d+ \(end\)", done.err) and not done.out
    Path("cut.cert.gz").write_bytes(gzip.compress(read("x.cert").encode())[:-9])
    Path("empty.cert").touch()
    assert "damaged" in refused("verify", "cut.cert.gz")
    assert "ends too soon" in refused("verify", "empty.cert")
    assert "No such file" in refused("verify", "absent.cert")
    assert "checked whole" in refused("verify", "x.cert", "--recheck")
    assert "raise --memory" in refused("verify", "x.cert", "--memory", "1M")
    assert run("verify", "-", "--tensor", "w", input=read("x.cert")).returncode == 0


def test_certify_says_what_has_no_certificate(cli, refused):
    cli("border", "w", "--exponent", 2, "--strategy", "thesis", "--out", "border.h5")
    cli("search", "random:2x2x2x2,1", "--out", "four.h5")
    cli("bounds", "3x3x3", "--out", "shape.h5")
    assert "--recheck" in refused("certify", "border.h5")
    assert "--recheck" in refused("certify", "four.h5")
    assert "theorems" in refused("certify", "shape.h5")
    cli("sweep", "3x3x3", "--out", "sweep.h5")
    done = cli("certify", "sweep.h5", "-o", "sweep.cert.gz", "--quiet")
    assert "the sweep's lower bound" in done.err and check(read("sweep.cert.gz")).lower == 6


def test_certify_picks_one_tensor_of_a_list(cli):
    mpicpd.search([[[[1, 0], [0, 1]], [[0, c], [0, 0]]] for c in (0, 1)], batch=True, out="b.h5")
    assert [mpicpd.certify("b.h5", "x.cert", index=i).lower for i in (0, 1, None)] == [2, 3, 3]
    mpicpd.classify("2x3x3", out="c.h5")
    assert cli("certify", "c.h5").status == 0 and check(read("c.cert.gz")).lower == 5


def test_certify_overwrites_no_run_and_no_other_work(cli, refused):
    cli("search", *TREE, "--out", "r.h5")
    before = Path("r.h5").read_bytes()
    assert "run file" in refused("certify", "r.h5", "-o", "r.h5")
    for path in (".", "absent/x.cert", os.devnull):
        assert "can't be written" in refused("certify", "r.h5", "-o", path)
    Path("x.cert.part").write_text("other work")
    assert "another proof" in refused("certify", "r.h5", "-o", "x.cert")
    assert Path("r.h5").read_bytes() == before and read("x.cert.part") == "other work"


@pytest.mark.parametrize(("search", "lower"), [(TREE, 11), (TABLE, 14)])
@pytest.mark.slow(ci=True)
def test_a_certificate_survives_stops_and_torn_ends(search, lower, cli, monkeypatch):
    cli("search", *search, "--out", "r.h5")
    absorb, tasks = job.Transcribing._absorb, []

    def stopping(self, *outcome):
        tasks.append(outcome)
        if len(tasks) % 7 == 0:
            raise KeyboardInterrupt
        return absorb(self, *outcome)

    monkeypatch.setattr(job.Transcribing, "_absorb", stopping)
    monkeypatch.setattr(job, "LONGEST_RACE", 1e5)
    monkeypatch.setattr("mpicpd.runtime.coordinator.task_seconds", lambda *_: 1e-3 * (lower == 11))
    stops = 0
    while cli("certify", "r.h5", "-o", "x.cert.gz").status == 75:
        stops += 1
        content = Path("x.cert.gz.part").read_bytes()
        torn = [content[:-5], content + bytes(40), content[:-1] + b"?"][stops % 3]
        Path("x.cert.gz.part").write_bytes(torn)
        assert not os.path.exists("x.cert.gz") and stops < 500
    assert stops > 1 and check(read("x.cert.gz")) == (0, "", lower)
    assert sorted(os.listdir()) == [
        name for name in ("r.h5", "r.h5.prev", "x.cert.gz") if os.path.exists(name)
    ]


@pytest.mark.parametrize(("guess", "measured"), [(1e9, True), (1, False)])
def test_a_proof_that_outgrows_its_forecast_shows_no_time_left(guess, measured, cli, monkeypatch):
    cli("search", *TABLE, "--out", "r.h5")
    pursue, last = writing.pursue, []
    monkeypatch.setattr("mpicpd.certificates.routes._length", lambda *_: guess)
    monkeypatch.setattr(writing, "pursue", lambda j, *r: (pursue(j, *r), last.append(j.status())))
    assert cli("certify", "r.h5").status == 0
    assert (last[0].fraction is not None) == measured != ("text so far" in last[0].phase)


@pytest.mark.parametrize("search", [TREE, TABLE])
@pytest.mark.slow(ci=True)
def test_processes_share_the_writing_and_the_checking(search, cli):
    cli("search", *search, "--out", "r.h5")
    with started(command("certify", "r.h5", "-o", "x.cert"), env=throttled()) as process:
        wait_for(lambda: os.path.exists("x.cert.part") and os.path.getsize("x.cert.part") > 1000)
        process.send_signal(signal.SIGTERM)
        assert "resumes from x.cert.part" in process.communicate()[1] and process.returncode == 75
    made = run("certify", "r.h5", "-o", "x.cert", processes=3)
    assert made.returncode == 0 and "resuming" in made.stderr
    checked = run("verify", "x.cert", "--json", processes=3)
    assert json.loads(checked.stdout)["lower"] == search[2] + 1
    Path("x.cert").write_text("\nspan\n".join(read("x.cert").rsplit("\npairs\n", 1)) + "junk")
    assert run("verify", "x.cert", processes=2).returncode in (1, 2)


@pytest.mark.slow(ci=True)
def test_the_checker_builds_alone_and_follows_its_manual():
    source = CHECKER.read_text()
    assert '#include "' not in source
    subprocess.run(["g++", "-std=c++17", CHECKER, "-o", "check"], check=True)

    def checker(*arguments, text=""):
        done = subprocess.run(["./check", *arguments], input=text, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    whole, other = re.findall(
        r"```text\n(.*?)```", (ROOT / "docs/proofs/certificates.md").read_text(), re.S
    )
    theorem = "Over GF(2), this 2x2x2 tensor has rank at least 3 and at most 3.\n"
    digest = hashlib.sha256("".join(whole.splitlines(True)[1:4]).encode()).hexdigest()
    theorem += f"Its digest is {digest}.\n"
    Path("x.cert").write_text(whole)
    assert checker("x.cert") == (0, theorem)
    assert checker("-", text=whole[: whole.index("symmetry")] + other + "end") == (0, theorem)
    wrong = checker("-", text=whole.replace("a b c", "a b"))
    assert wrong == (1, "line 18 (cover): a profile can avoid all the children\n")
    assert "zcat" in checker(STORED[0])[1]
    for arguments in [
        [],
        ["absent"],
        ["."],
        ["x.cert", "1"],
        [STORED[0]],
        [DATA / "format1_search.h5"],
    ]:
        assert checker(*arguments)[0] == 2


@pytest.mark.parametrize("name", ["a b;'c'$d.cert", "-x.cert", "a\nb\x1b.cert"])
def test_the_suggested_command_can_be_pasted(cli, name):
    cli("search", "w", "--out", "r.h5")
    line = cli("certify", "r.h5", f"--out={name}").out.partition("Check it with: mpicpd ")[2]
    words = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {line}"], text=True)
    assert cli(*words.split("\0")[:-1]).status == 0


def test_the_announced_peak_covers_the_journal_and_the_certificate(cli, monkeypatch):
    journals, finish = [], writing._finish

    def spy(path, *rest):
        journals.append(Path(f"{path}.part").stat().st_size)
        return finish(path, *rest)

    monkeypatch.setattr(writing, "_finish", spy)
    # With named pruners the table gives the bound, however slow the machine is.
    cli("search", "polymul:5,5", "--strategy", "subspaces", "--pruners", "rref", "--out", "r.h5")
    peak = 1000 * float(re.search(r"up to about ([\d.]+) kB", cli("certify", "r.h5").err)[1])
    assert peak / 5 < journals[0] + Path("r.cert.gz").stat().st_size < 1.3 * peak
