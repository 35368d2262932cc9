import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import MPIRUN, REFUTATION, ROOT, answer, command, known, run, uniform

from mpicpd.runtime.coordinator import task_seconds
from mpicpd.store.runfile import RunFile


def python(code, **options):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120, **options
    )


def test_the_collective_api_under_pytest_mpi():
    line = [
        MPIRUN,
        "-n",
        "3",
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "--with-mpi",
        "-p",
        "no:cacheprovider",
    ]
    done = subprocess.run(
        [*line, ROOT / "tests/runtime/collective.py"], capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0 and done.stdout.count("3 passed") == 3, done.stdout


def test_1_2_and_5_ranks_walk_the_same_tree_and_share_it():
    answers = [answer(*REFUTATION, "--out", f"{ranks}.h5", ranks=ranks) for ranks in (1, 2, 5)]
    assert len({(a["found"], a["lower"], a["stats"]["nodes"]) for a in answers}) == 1
    assert (RunFile("5.h5").read()["resumptions"]["0"]["busy_seconds"] > 0).all()


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("search cyclic:5", ["lower", "upper"]),
        ("border truncated:3 --exponent 3", ["lower", "upper"]),
        ("sweep 3x3x4 --method thesis --at-least 6", ["lower", "upper"]),
        ("sweep 3x4x4", ["lower", "upper"]),
        ("classify 3x4x4", ["orbits_by_rank", "tensors_by_rank"]),
    ],
)
def test_every_job_gives_the_same_answer_on_several_ranks(cli, line, keys):
    alone, shared = cli(*line.split(), "--json").json, answer(*line.split(), ranks=3)
    assert [alone[key] for key in keys] == [shared[key] for key in keys]


def test_a_batch_from_standard_input_comes_out_in_order(cli):
    tensors = np.array([*uniform(2, (300, 4, 4, 4), 0), known("hard_4x4x4")])[::-1]
    np.savetxt("t.txt", tensors.reshape(-1, 64), "%d", "")
    done = run(
        "search", "-", "--shape", "4x4x4", "--json", ranks=3, input=Path("t.txt").read_text()
    )
    expected = cli("search", "t.txt", "--shape", "4x4x4", "--json").lines
    assert [json.loads(line)["upper"] for line in done.stdout.splitlines()] == [
        line["upper"] for line in expected
    ]


@pytest.mark.parametrize("line", ["search missing.npy", "search w --bogus", "show missing.h5"])
def test_bad_input_is_reported_once(line):
    done = run(*line.split(), ranks=3)
    assert (done.returncode, done.stderr.count("mpicpd: error:")) == (2, 1)


def test_only_rank_0_touches_files():
    os.mkdir("lead")
    np.save("lead/t.npy", known("max_3x4x4"))
    line = command("search", "t.npy", "--out", "r.h5")
    done = subprocess.run(
        [MPIRUN, "-n", "1", "-wdir", os.path.abspath("lead"), *line, ":", "-n", "2", *line],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert "rank 8" in done.stdout and os.listdir() == ["lead"]


def test_separate_worlds_are_refused_with_the_cure():
    done = run("search", "w", env=os.environ | {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"})
    assert (
        done.returncode == 2 and "separate MPI world" in done.stderr and "--mpi=pmi2" in done.stderr
    )


def test_a_serial_run_needs_no_mpi_library():
    code = (
        "import sys; sys.modules['mpi4py'] = None\n"
        "from mpicpd.cli import main; sys.exit(main(['search', 'w']))"
    )
    assert "rank 3" in python(code).stdout
    shell = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"}
    assert "rank 3" in python(code, env=os.environ | shell).stdout
    assert (
        "no MPI library" in python(code, env=os.environ | {"PMI_RANK": "0", "PMI_SIZE": "2"}).stderr
    )


def test_tasks_grow_so_that_rank_0_keeps_up():
    for ranks in (2, 128, 1024, 8192):
        assert (ranks - 1) * 1e-4 / task_seconds(0, 1, 1e-4, ranks) <= 0.0501


@pytest.mark.slow
def test_128_ranks():
    assert answer(*REFUTATION, ranks=128)["found"] is False
