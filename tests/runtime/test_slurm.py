"""The job scripts, under a real one-node SLURM."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import REFUTATION, ROOT, nodes_in, uniform, wait_for

import mpicpd
from mpicpd.store.runfile import RunFile

PATH = f"{os.environ['PATH']}:/usr/sbin"
pytestmark = [
    pytest.mark.xdist_group("slurm"),
    pytest.mark.skipif(
        os.geteuid() != 0
        or not all(shutil.which(name, path=PATH) for name in ("slurmctld", "munged")),
        reason="SLURM is absent: these tests need root, slurm-wlm and munge",
    ),
]


@pytest.fixture(scope="module")
def slurm():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([ROOT / "scripts/slurm", "start", folder], check=True, timeout=60)
        environment = os.environ | {
            "SLURM_CONF": f"{folder}/slurm.conf",
            "MPICPD_PYTHON": sys.executable,
        }

        def call(*line):
            return subprocess.run(
                list(map(str, line)), env=environment, capture_output=True, text=True, timeout=60
            ).stdout.strip()

        yield call
        subprocess.run([ROOT / "scripts/slurm", "stop", folder], check=True, timeout=60)


def state(slurm, job):
    return dict(re.findall(r"(\w+)=(\S+)", slurm("scontrol", "show", "job", job)))


def finish(slurm, job):
    wait_for(lambda: not slurm("squeue", "-h", "-j", job), 200)
    return state(slurm, job)


def test_a_warned_job_requeues_and_gives_the_uninterrupted_answer(slurm, cli):
    out = "my runs/a $b 'c'.h5"
    os.mkdir("my runs")
    line = [*REFUTATION[1:], "--json"]
    job = slurm(
        "sbatch",
        "--parsable",
        "-n",
        2,
        ROOT / "jobs/search.sbatch",
        *line,
        "--out",
        out,
        "--checkpoint-every",
        0.02,
    )
    wait_for(lambda: nodes_in(out))
    slurm("scancel", "--batch", "--signal=USR1", job)
    wait_for(lambda: state(slurm, job)["JobState"] != "RUNNING")
    wait_for(lambda: state(slurm, job)["JobState"] == "PENDING", 30)
    # SLURM revokes the job's credential, and refuses a restart within the same second.
    time.sleep(3)
    slurm("scontrol", "update", f"jobid={job}", "StartTime=now")
    assert (finish(slurm, job)["ExitCode"], state(slurm, job)["Restarts"]) == ("0:0", "1")
    log = Path(f"slurm-{job}.out").read_text()
    first, last = (json.loads(row) for row in log.splitlines() if row.startswith("{"))
    assert (first["found"], last["found"]) == (None, False)
    assert last["stats"]["nodes"] == cli("search", *line).json["stats"]["nodes"]
    assert [each["ranks"] for each in RunFile(out).read()["resumptions"].values()] == [2, 2]


def test_an_error_is_not_requeued(slurm):
    job = finish(slurm, slurm("sbatch", "--parsable", ROOT / "jobs/sweep.sbatch", "9x9x9"))
    assert (job["ExitCode"], job["Restarts"]) == ("2:0", "0")


def test_a_stop_without_progress_is_not_requeued(slurm):
    job = finish(
        slurm, slurm("sbatch", "--parsable", ROOT / "jobs/sweep.sbatch", "3x3x3", "--time-limit", 0)
    )
    assert (job["ExitCode"], job["Restarts"]) == ("75:0", "0")


def test_an_array_covers_a_batch(slurm):
    np.save("t.npy", tensors := uniform(2, (9, 3, 3, 3), 0))
    finish(
        slurm,
        slurm(
            "sbatch",
            "--parsable",
            "--array=1-2",
            ROOT / "jobs/array.sbatch",
            "t.npy",
            "--batch",
            "--out",
            "r.h5",
        ),
    )
    ranks = [result.upper for part in range(2) for result in mpicpd.load(f"r.part{part}.h5")]
    assert ranks == [result.upper for result in mpicpd.search(tensors, batch=True)]
