"""A job never replaces a file that it did not read or write last."""

import contextlib
import errno
import fcntl
import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from helpers import OFTEN, REFUTATION, command, nodes_in, started, throttled, wait_for

import mpicpd
from mpicpd.store import lock
from mpicpd.store.runfile import RunFile, TakenOver


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(lock, "BEAT", 0.05)
    monkeypatch.setattr(lock, "PATIENCE", 0.3)


def unfinished():
    mpicpd.search("w:2", out="r.h5", time_limit=0)
    return (file := RunFile("r.h5")), file.read()


def test_a_second_job_is_refused(refused, monkeypatch):
    monkeypatch.setattr(lock, "BEAT", 0.05)
    monkeypatch.setattr(lock, "PATIENCE", 600)
    (first := RunFile("r.h5")).claim()
    assert "another job" in refused("search", "w", "--out", "r.h5")
    first.release()
    assert mpicpd.search("w", out="r.h5").complete


@pytest.mark.parametrize("flocked", [False, True])
@pytest.mark.parametrize("owner", [f"{socket.gethostname()} {2**22 + 1} 00", "a-node 1 00", ""])
def test_a_dead_jobs_lock_never_blocks(impatient, owner, flocked):
    with open("r.h5.lock", "w") as held:
        print(owner, file=held, flush=True)
        if flocked:
            fcntl.flock(held, fcntl.LOCK_EX)
        assert mpicpd.search("w", out="r.h5").complete and not os.path.exists("r.h5.lock")


def test_a_zombies_lock_is_taken_at_once(monkeypatch):
    monkeypatch.setattr(lock, "PATIENCE", 1e9)
    with subprocess.Popen(["true"]) as zombie:
        Path("r.h5.lock").write_text(f"{socket.gethostname()} {zombie.pid} 00")
        assert mpicpd.search("w", out="r.h5").complete


@pytest.mark.parametrize("removable", [True, False])
def test_a_mandatory_lock_is_taken_over_or_refused_with_the_cure(
    cli, impatient, monkeypatch, removable
):
    """On SMB, a file that a dead node has locked can't be read, and perhaps not deleted."""
    Path("r.h5.lock").write_text("a-node 1 00")
    os.link("r.h5.lock", "locked")

    def guarded(call, allowed):
        def attempt(path, *rest, **options):
            if os.path.exists(path) and os.path.samefile(path, "locked") and not allowed(*rest):
                raise OSError(errno.EACCES, "Permission denied")
            return call(path, *rest, **options)

        return attempt

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", guarded(os.open, lambda flags, *_: flags & os.O_EXCL))
        patch.setattr(os, "unlink", guarded(os.unlink, lambda: removable))
        done = cli("search", "w", "--out", "r.h5")
    assert done.status == 0 if removable else done.status == 2 and "delete" in done.err


def test_a_job_that_lost_its_lock_writes_no_more():
    file, record = unfinished()
    file.claim()
    Path("r.h5.lock").write_text("a-node 1 00")
    with pytest.raises(TakenOver, match="taken it over"):
        file.save(record)
    file.release()
    assert os.path.exists("r.h5.lock")


@pytest.mark.parametrize("pause", ["fsync", "link", "replace"])
def test_a_job_paused_in_the_middle_of_a_save_does_no_harm(monkeypatch, pause):
    file, record = unfinished()
    file.claim()
    call = getattr(os, pause)

    def paused(*arguments):
        monkeypatch.setattr(os, pause, call)
        os.unlink("r.h5.lock")
        assert mpicpd.search("w:2", out="r.h5").complete
        return call(*arguments)

    monkeypatch.setattr(os, pause, paused)
    with contextlib.suppress(TakenOver, OSError):
        file.save(record)
    with pytest.raises(TakenOver):
        file.save(record)
    file.release()
    assert mpicpd.load("r.h5").complete


def test_a_paused_job_never_overwrites_its_heirs_result(cli, impatient):
    with started(command(*REFUTATION, *OFTEN), env=throttled()) as process:
        wait_for(lambda: nodes_in("r.h5"))
        process.send_signal(signal.SIGSTOP)
        assert cli(*REFUTATION, *OFTEN).status == 0
        finished = Path("r.h5").read_bytes()
        process.send_signal(signal.SIGCONT)
        assert "another job" in process.communicate(timeout=300)[1]
    assert process.returncode == 1 and Path("r.h5").read_bytes() == finished


def test_a_run_without_out_leaves_a_file_that_appeared_meanwhile(cli):
    with started(command(*REFUTATION), env=throttled()) as process:
        assert "rank" in process.stderr.readline()
        cli(*REFUTATION, "--time-limit", 0)
        (path,) = Path().glob("*.h5")
        theirs = path.read_bytes()
        process.send_signal(signal.SIGUSR1)
        message = process.communicate(timeout=300)[1]
    (own,) = set(Path().glob("*.h5")) - {path}
    assert path.read_bytes() == theirs and f"resume with --out {own}" in message and nodes_in(own)
