import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    LONG_REFUTATION,
    MPIRUN,
    OFTEN,
    REFUTATION,
    ROOT,
    answer,
    command,
    known,
    nodes_in,
    run,
    started,
    throttled,
    uniform,
    wait_for,
)

from mpicpd.runtime.coordinator import task_seconds
from mpicpd.store.runfile import RunFile


@pytest.mark.slow(ci=True)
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
    assert done.returncode == 0 and done.stdout.count("5 passed") == 3, done.stdout


@pytest.mark.slow(ci=True)
def test_1_2_and_5_processes_walk_the_same_tree_and_share_it():
    def all_have_worked():
        return nodes_in("r.h5") and RunFile("r.h5").read().costs.resumptions[0].busy_seconds.all()

    answers = [answer(*REFUTATION, processes=processes) for processes in (1, 2)]
    with started(command(*REFUTATION, *OFTEN, "--json", processes=5), env=throttled()) as process:
        wait_for(all_have_worked)
        os.unlink("gate")
        answers.append(json.loads(process.communicate()[0]))
    assert len({(a["found"], a["lower"], a["stats"]["nodes"]) for a in answers}) == 1


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("search cyclic:5", ["lower", "upper"]),
        ("border truncated:3 --exponent 3", ["lower", "upper"]),
        ("search extension:5 --symmetric --all", ["lower", "cpds", "spaces", "orbits"]),
        ("sweep 3x3x4 --method thesis --at-least 6", ["lower", "upper"]),
        ("bounds w", ["lower", "upper"]),
        ("sweep 3x4x4", ["lower", "upper"]),
        ("classify 3x4x4", ["orbits_by_rank", "tensors_by_rank"]),
    ],
)
def test_every_job_gives_the_same_answer_on_several_processes(cli, line, keys):
    alone, shared = cli(*line.split(), "--json").json, answer(*line.split(), processes=3)
    assert [alone[key] for key in keys] == [shared[key] for key in keys]


def test_a_batch_from_standard_input_comes_out_in_order(cli):
    tensors = np.array([*uniform(2, (300, 4, 4, 4), 0), known("hard_4x4x4")])[::-1]
    np.savetxt("t.txt", tensors.reshape(-1, 64), "%d", "")
    done = run(
        "search", "-", "--shape", "4x4x4", "--json", processes=3, input=Path("t.txt").read_text()
    )
    expected = cli("search", "t.txt", "--shape", "4x4x4", "--json").lines
    assert [json.loads(line)["upper"] for line in done.stdout.splitlines()] == [
        line["upper"] for line in expected
    ]


@pytest.mark.parametrize("line", ["search missing.npy", "search w --bogus", "show missing.h5"])
def test_bad_input_is_reported_once(line):
    done = run(*line.split(), processes=3)
    assert (done.returncode, done.stderr.count("mpicpd: error:")) == (2, 1)


def test_only_process_0_touches_files():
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


@pytest.mark.parametrize("line", ["border --exponent 2", "bounds --time-limit 1h"])
def test_the_other_batches_run_on_several_processes(cli, line):
    line = [*line.split(), "random:20x2x2x2,1", "--batch"]
    assert run(*line, processes=3).stdout == cli(*line).out


def test_tasks_grow_so_that_process_0_keeps_up():
    for processes in (2, 128, 1024, 8192):
        assert (processes - 1) * 1e-4 / task_seconds(0, 1, 1e-4, processes) <= 0.0501


@pytest.mark.slow
def test_128_processes():
    assert answer(*LONG_REFUTATION, processes=128)["found"] is False
