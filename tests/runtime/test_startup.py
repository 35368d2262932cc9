"""A job starts as one world of one build, or says why not and ends."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import (
    ENDLESS,
    MPIRUN,
    command,
    customised,
    descendants,
    run,
    started,
)

from mpicpd.store.runfile import RunFile

RANK = "os.environ.get('PMI_RANK', os.environ.get('OMPI_COMM_WORLD_RANK'))"
HYDRA = "HYDRA" in subprocess.run([MPIRUN, "--version"], capture_output=True, text=True).stdout


def on_rank(rank, code):
    return customised(f"import os, sys, time\nif {RANK} == '{rank}':\n    {code}\n")


@pytest.mark.parametrize("rank", [0, 1])
@pytest.mark.parametrize(("module", "cause"), [("mpi4py", "no MPI library"), ("numpy", "numpy")])
def test_a_process_that_cannot_start_says_why_and_ends_the_job(rank, module, cause):
    done = run(*ENDLESS, processes=3, env=on_rank(rank, f"sys.modules['{module}'] = None"))
    assert done.returncode and f"process {rank} on {socket.gethostname()}" in done.stderr
    assert cause in done.stderr and "Traceback" not in done.stderr


@pytest.mark.skipif(not HYDRA, reason="Open MPI's launcher ends such a job itself")
def test_processes_do_not_wait_for_ever_for_one_that_never_comes():
    environment = on_rank(1, "time.sleep(9999)") | {"MPICPD_START_TIMEOUT": "1"}
    done = run(*ENDLESS, processes=2, env=environment)
    assert done.returncode and "MPI did not start" in done.stderr


def test_term_ends_a_process_that_waits_for_another():
    environment = on_rank(1, "time.sleep(9999)")
    code = "from mpicpd.runtime import startup; startup.NOTICE_AFTER = 0.1\n"
    code += "from mpicpd.__main__ import program; program()"
    line = [MPIRUN, "-n", "2", sys.executable, "-c", code, "search", "w"]
    with started(line, env=environment) as process:
        assert "still waiting" in process.stderr.readline()
        for pid in descendants(process.pid):
            variables = Path(f"/proc/{pid}/environ").read_bytes().split(b"\0")
            if {b"PMI_RANK=0", b"OMPI_COMM_WORLD_RANK=0"} & set(variables):
                os.kill(pid, signal.SIGTERM)
                break
        assert process.wait(timeout=200)


@pytest.mark.parametrize(
    "change",
    [
        "from mpicpd import version; version.VERSION = '9.9'",
        "from mpicpd.kernel import core; core.__file__ = os.__file__",
    ],
    ids=["version", "kernel"],
)
def test_processes_of_different_builds_are_refused(change):
    done = run("search", "w", processes=2, env=on_rank(1, change))
    assert (
        done.returncode == 2 and "different builds" in done.stderr and "rank 3" not in done.stdout
    )


@pytest.mark.parametrize("processes", [1, 2])
def test_usr1_during_start_up_stops_cleanly(processes):
    code = (
        "import os, sys\n"
        "class Warning:\n"
        "    def find_spec(self, name, *_):\n"
        f"        if name == 'numpy': os.kill(os.getpid(), {int(signal.SIGUSR1)})\n"
        "sys.meta_path.insert(0, Warning())\n"
    )
    done = run(*ENDLESS, "--out", "r.h5", processes=processes, env=customised(code))
    assert done.returncode == 75 and "SIGUSR1" in done.stderr


@pytest.mark.parametrize(
    "variables",
    [
        {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"},
        {"SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "4"},
        {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1", "PMIX_RANK": "0"},
        {"PMI_RANK": "1", "PMI_SIZE": "2", "PMI_FD": "99"},
    ],
)
def test_separate_worlds_are_refused_and_serial_is_the_cure(variables):
    done = run("search", "w", env=os.environ | variables)
    assert done.returncode and not done.stdout
    assert "PMIX_RANK" in variables or (done.returncode == 2 and "--serial" in done.stderr)
    assert "rank 3" in run("search", "w", "--serial", env=os.environ | variables).stdout


@pytest.mark.skipif(not HYDRA, reason="the option is Hydra's")
def test_hydras_pmi_port_gives_one_world():
    line = [MPIRUN, "-pmi-port", "-n", "2", *command("search", "w", "--out", "r.h5")]
    done = subprocess.run(line, capture_output=True, text=True, timeout=300)
    assert done.stdout.count("rank 3") == 1
    assert RunFile("r.h5").read().costs.resumptions[0].processes == 2


@pytest.mark.parametrize("close", [True, False])
def test_the_child_of_another_programs_process_answers(close):
    code = (
        "import subprocess, sys; from mpi4py import MPI\n"
        f"if MPI.COMM_WORLD.rank: subprocess.run(sys.argv[1:], close_fds={close})\n"
    )
    line = [MPIRUN, "-n", "2", sys.executable, "-c", code, *command("search", "w")]
    assert "rank 3" in subprocess.run(line, capture_output=True, text=True, timeout=300).stdout


def test_a_serial_run_needs_no_mpi_library():
    without = customised("import sys; sys.modules['mpi4py'] = None")
    shell = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"}
    assert all("rank 3" in run("search", "w", env=without | more).stdout for more in ({}, shell))
    launched = without | {"PMI_RANK": "0", "PMI_SIZE": "2"}
    assert "no MPI library" in run("search", "w", env=launched).stderr
