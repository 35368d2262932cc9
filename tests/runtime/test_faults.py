"""No fault may give a wrong answer, a hang, or the loss of a checkpoint."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import (
    ENDLESS,
    LONG_REFUTATION,
    MPIRUN,
    OFTEN,
    REFUTATION,
    answer,
    command,
    customised,
    descendants,
    kill,
    nodes_in,
    run,
    started,
    throttled,
    uniform,
    wait_for,
)

import mpicpd
from mpicpd.store.runfile import RunFile


def ranks_of(process):
    """The Python processes below a launcher, by their rank."""
    found = {}
    for pid in descendants(process.pid):
        try:
            with open(f"/proc/{pid}/environ", errors="replace") as file:
                variables = dict(entry.partition("=")[::2] for entry in file.read().split("\0"))
        except OSError:
            continue
        if rank := variables.get("PMI_RANK", variables.get("OMPI_COMM_WORLD_RANK")):
            found[int(rank)] = pid
    return found


def holds_lock(process):
    try:
        return int(Path("r.h5.lock").read_text().split()[1]) in descendants(process.pid)
    except (OSError, IndexError):
        return False


def kill_until_done(line, random, most):
    """Kills a worker, process 0 or everything, and returns the answer and the number of kills."""
    kills = 0
    while kills < most:
        before = nodes_in("r.h5")
        launch = command(*line, *OFTEN, processes=int(random.integers(1, 4)))
        with started(launch, env=None if kills else throttled()) as process:
            wait_for(lambda: process.poll() is not None or holds_lock(process))
            time.sleep(random.uniform(0, 0.25))
            processes, choice = ranks_of(process), random.integers(3)
            if process.poll() is None:
                kill(
                    [processes[max(processes) * choice]]
                    if 0 in processes and choice < 2
                    else descendants(process.pid)
                )
            process.communicate(timeout=300)
        assert nodes_in("r.h5") >= before
        if os.path.exists("r.h5") and RunFile("r.h5").read(fall_back=False).claim.complete:
            break
        kills += 1
    result = answer(*line, *OFTEN, processes=2)
    assert run("verify", "r.h5").returncode == 0
    os.unlink("r.h5")
    return result, kills


@pytest.mark.slow(ci=True)
def test_a_killed_search_equals_an_uninterrupted_one(cli):
    whole = cli(*LONG_REFUTATION, "--json").json
    resumed, kills = kill_until_done(LONG_REFUTATION, np.random.default_rng(0), 4)
    assert kills and (resumed["found"], resumed["stats"]["nodes"]) == (
        False,
        whole["stats"]["nodes"],
    )


@pytest.mark.slow(ci=True)
def test_a_killed_sweep_equals_an_uninterrupted_one():
    resumed, kills = kill_until_done(
        ["sweep", "3x3x5", "--method", "thesis", "--at-least", 6], np.random.default_rng(1), 3
    )
    assert kills and (resumed["upper"], resumed["stats"]["tensors"]) == (7, 31428)


@pytest.mark.slow
def test_200_kills(cli):
    random, total, nodes = (
        np.random.default_rng(2),
        0,
        cli(*LONG_REFUTATION, "--json").json["stats"]["nodes"],
    )
    while total < 200:
        search, first = kill_until_done(LONG_REFUTATION, random, 25)
        sweep, second = kill_until_done(["sweep", "4x4x4"], random, 40)
        assert (search["found"], search["stats"]["nodes"], sweep["lower"], sweep["upper"]) == (
            False,
            nodes,
            9,
            9,
        )
        total += first + second


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["6x4x4", "4x5x5"])
def test_a_large_sweep_keeps_its_bases_through_kills_and_changes_of_processes(cli, shape):
    def mass():
        return RunFile("s.h5").read().state.current.mass if os.path.exists("s.h5") else 0

    for processes in (2, 3, 1):
        before = mass()
        arguments = ("sweep", shape, "--out", "s.h5", "--checkpoint-every", 1, "--quiet")
        with started(command(*arguments, processes=processes)):
            seen = wait_for(lambda before=before: (now := mass()) > before and now)
        assert mass() >= seen and Path("s.h5").stat().st_size < 1e6
        assert cli("verify", "s.h5").status == 0
    assert [costs.processes for costs in RunFile("s.h5").read().costs.resumptions] == [2, 3, 1]


def test_a_kill_in_the_middle_of_a_write(cli):
    code = (
        "import glob, os, sys; from mpicpd.cli import main; sync = os.fsync; calls = []\n"
        "def dying(fd):\n"
        "    calls.append(len(glob.glob('r.h5.*.tmp')))\n"
        "    if sum(calls) == 2: os.ftruncate(fd, 999); os.kill(os.getpid(), 9)\n"
        "os.fsync = dying; main(sys.argv[1:])"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", code, *map(str, REFUTATION + OFTEN)], timeout=300
        ).returncode
        == -9
    )
    (draft,) = Path().glob("r.h5.*.tmp")
    assert draft.stat().st_size == 999 and not mpicpd.load("r.h5").complete
    assert cli(*REFUTATION, *OFTEN, "--json").json["found"] is False and not draft.exists()


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("search truncated:5 --pruners rref,signature", ["lower", "upper"]),
        ("search matmul:2,2,3 --rank 10 --pruners none", ["found"]),
        ("search t.npy --batch", ["lower", "upper"]),
        ("border w:2 --exponent 2 --rank 4", ["found"]),
        ("search truncated:5 --symmetric --all", ["lower", "cpds", "spaces", "orbits"]),
        ("border w --exponent 2 --rank 2 --field 3 --strategy thesis", ["found"]),
        ("border random:6x3x3x3,1 --batch --exponent 2", ["lower", "upper"]),
        ("sweep 3x4x4 --at-least 9", ["lower", "upper"]),
        ("classify 3x4x4", ["orbits_by_rank", "tensors_by_rank"]),
    ],
)
def test_a_run_stopped_again_and_again_equals_an_uninterrupted_one(cli, line, keys):
    np.save("t.npy", uniform(2, (400, 4, 4, 4), 0))
    whole, stops = cli(*line.split(), "--json").lines, 0
    while (
        done := cli(*line.split(), "--json", "--out", "r.h5", "--time-limit", 0.001 * stops**2)
    ).status == 75:
        stops += 1
        for part, final in zip(done.lines, whole, strict=True):
            assert "rank" in part or part.get("lower", 0) <= final.get("lower", 0) <= (
                part.get("upper") or 99
            )
        assert cli("verify", "r.h5").status == 0
    assert stops and [[a[key] for key in keys] for a in done.lines] == [
        [a[key] for key in keys] for a in whole
    ]


@pytest.mark.parametrize(
    ("number", "processes"),
    [(signal.SIGINT, 1), (signal.SIGTERM, 1), (signal.SIGUSR1, 1), (signal.SIGUSR1, 3)],
)
def test_a_signal_stops_cleanly(number, processes):
    with started(command(*ENDLESS, *OFTEN, processes=processes)) as process:
        before = wait_for(lambda: nodes_in("r.h5"))
        process.send_signal(number)
        out, err = process.communicate(timeout=300)
    assert process.returncode == 75 and "undecided" in out and number.name in err
    assert nodes_in("r.h5") >= before and not os.path.exists("r.h5.lock")


def test_a_run_stops_before_slurms_end_time(cli, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_END_TIME", "2000000004")
    monkeypatch.setattr(time, "time", lambda: 2e9)
    assert cli(*ENDLESS).status == 75


def test_ctrl_c_interrupts_the_api_after_saving():
    code = "import mpicpd; mpicpd.search('matmul:3,3,3', out='r.h5', checkpoint_every=0.02)"
    with started([sys.executable, "-c", code]) as process:
        wait_for(lambda: nodes_in("r.h5"))
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=300)[1]
    assert not mpicpd.load("r.h5").complete


@pytest.mark.parametrize(
    ("rank", "error", "message"), [(1, "MemoryError", "out of memory"), (0, "KeyError", "KeyError")]
)
def test_an_exception_on_one_process_is_one_message(rank, error, message):
    code = (
        "from mpicpd.cli import program; from mpicpd.runtime.launcher import launch\n"
        "from mpicpd.solve.trees.walking import Walk\n"
        f"def fail(*_): raise {error}\n"
        f"if launch().process == {rank}: Walk.run = fail\n"
        "program()"
    )
    done = subprocess.run(
        [MPIRUN, "-n", "3", sys.executable, "-c", code, *map(str, ENDLESS)],
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 1 and done.stderr.count("mpicpd: error:") == 1
    assert f"process {rank} failed: {message}" in done.stderr and "Traceback" not in done.stderr


def test_a_lost_folder_is_waited_for():
    os.mkdir("runs")
    with started(
        command(*ENDLESS, "--out", "runs/r.h5", "--checkpoint-every", 0.02, "--quiet")
    ) as process:
        wait_for(lambda: nodes_in("runs/r.h5"))
        os.rename("runs", "gone")
        assert "will keep trying" in process.stderr.readline()
        os.mkdir("runs")
        wait_for(lambda: nodes_in("runs/r.h5") > nodes_in("gone/r.h5") > 0)


def test_readers_and_a_second_job_do_a_run_no_harm(cli, refused):
    with started(command(*ENDLESS, *OFTEN)) as process:
        wait_for(lambda: nodes_in("r.h5"))
        with h5py.File("r.h5") as held:
            seen = held["stats"].attrs["nodes"]
            assert all(cli("show", "r.h5").status == 0 for _ in range(10))
            wait_for(lambda: "running" in cli("show", "r.h5").out)
            assert "another job" in refused(*ENDLESS, *OFTEN)
            wait_for(lambda: nodes_in("r.h5") > seen)
            assert held["input"].shape == (6, 6, 6) and process.poll() is None


@pytest.mark.slow
def test_a_checkpoint_stays_small_as_a_run_goes_on():
    sizes = []
    with started(command(*ENDLESS, *OFTEN)):
        for nodes in (100, 4000):
            wait_for(
                lambda nodes=nodes: nodes_in("r.h5") > nodes and RunFile("r.h5").read().state.trees
            )
            sizes.append(os.path.getsize("r.h5"))
    assert sizes[1] < sizes[0] + 20000


def test_a_silent_process_ends_the_job_but_a_long_task_does_not():
    slow = customised(
        "import os, time\nfrom mpicpd.solve.trees import walking\nplain = walking.Walk.run\n"
        "def run(self, context):\n"
        "    if os.environ.get('PMI_RANK', os.environ.get('OMPI_COMM_WORLD_RANK')) == '1':\n"
        "        time.sleep(4)\n"
        "        open('slept', 'w').write(str(os.getpid()))\n"
        "    return plain(self, context)\n"
        "walking.Walk.run = run\n"
    ) | {"MPICPD_SILENCE_TIMEOUT": "3"}
    with started(command(*ENDLESS, *OFTEN, processes=2), env=slow) as process:
        pid = wait_for(lambda: os.path.exists("slept") and Path("slept").read_text())
        assert process.poll() is None
        os.kill(int(pid), signal.SIGSTOP)
        assert "process 1 has been silent" in process.communicate()[1]
    assert process.returncode not in (0, 75) and nodes_in("r.h5")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_command_inside_a_long_call_shows_progress_and_obeys_a_signal(number):
    """The call takes hours, and Python runs no handler until it returns."""
    stuck = customised(
        "import hashlib\nfrom mpicpd.cli import show\nfrom mpicpd.runtime import progress\n"
        "progress.SILENCE = 0.2\n"
        "show.execute = lambda *_: hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1, 999)\n"
    )
    with started(command("show", "r.h5"), env=stuck) as process:
        assert "still working" in process.stderr.readline()
        process.send_signal(number)
        assert process.wait(100) == 75 and "interrupted" in process.stderr.read()
