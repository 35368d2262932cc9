"""The job scripts, under a real one-node SLURM."""

import json
import os
import pty
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    ENDLESS,
    MPIRUN,
    OFTEN,
    REFUTATION,
    ROOT,
    blocks,
    customised,
    follow,
    nodes_in,
    throttled,
    uniform,
    wait_for,
)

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
        own = {"SLURM_CONF": f"{folder}/slurm.conf", "MPICPD_PYTHON": sys.executable}

        def call(*line, env=os.environ, whole=False, stdout=subprocess.PIPE, **options):
            done = subprocess.run(
                list(map(str, line)),
                env=env | own,
                stdout=stdout,
                stderr=subprocess.PIPE,
                text=True,
                timeout=200,
                **options,
            )
            return done if whole else (done.stdout or "").strip()

        call.env = own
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
        env=throttled(),
    )
    wait_for(lambda: nodes_in(out))
    slurm("scancel", "--batch", "--signal=USR1", job)
    wait_for(lambda: state(slurm, job)["JobState"] != "RUNNING")
    wait_for(lambda: state(slurm, job)["JobState"] == "PENDING")
    os.unlink("gate")
    # SLURM revokes the job's credential, and refuses a restart within the same second.
    time.sleep(3)
    slurm("scontrol", "update", f"jobid={job}", "StartTime=now")
    assert (finish(slurm, job)["ExitCode"], state(slurm, job)["Restarts"]) == ("0:0", "1")
    log = Path(f"slurm-{job}.out").read_text()
    first, last = (json.loads(row) for row in log.splitlines() if row.startswith("{"))
    assert (first["found"], last["found"]) == (None, False)
    assert last["stats"]["nodes"] == cli("search", *line).json["stats"]["nodes"]
    assert [each.processes for each in RunFile(out).read().costs.resumptions] == [2, 2]


@pytest.mark.parametrize("export", ["NONE", "MPICPD_PYTHON,SLURM_CONF,OTHER=1"])
def test_a_job_requeues_whatever_sbatch_exports(slurm, export):
    """With NONE the script must set up its own environment, as users' copies do."""
    own = f"export MPICPD_PYTHON={sys.executable} MPICPD_JOBS={ROOT}/jobs\ntrap "
    Path("job").write_text((ROOT / "jobs/search.sbatch").read_text().replace("trap ", own))
    job = slurm("sbatch", "--parsable", f"--export={export}", "job", *ENDLESS[1:], *OFTEN)
    wait_for(lambda: nodes_in("r.h5"))
    slurm("scancel", "--batch", "--signal=USR1", job)
    wait_for(lambda: state(slurm, job)["JobState"] not in ("RUNNING", "COMPLETING"))
    found = state(slurm, job)["JobState"]
    slurm("scancel", job)
    assert found == "PENDING"


def test_an_error_is_not_requeued(slurm):
    job = finish(slurm, slurm("sbatch", "--parsable", ROOT / "jobs/sweep.sbatch", "9x9x9"))
    assert (job["ExitCode"], job["Restarts"]) == ("2:0", "0")


def test_a_stop_without_progress_is_not_requeued(slurm):
    job = finish(
        slurm, slurm("sbatch", "--parsable", ROOT / "jobs/sweep.sbatch", "3x3x3", "--time-limit", 0)
    )
    assert (job["ExitCode"], job["Restarts"]) == ("75:0", "0")


@pytest.mark.parametrize(("ids", "parts"), [("1-2", 2), ("0-6:2", 4), ("0,1,5", 3)])
def test_an_array_covers_a_batch_from_another_folder(slurm, ids, parts):
    os.mkdir("work")
    shutil.copytree(ROOT / "jobs", "jobs")
    np.save("work/t.npy", tensors := uniform(2, (9, 3, 3, 3), 0))
    line = ["jobs/array.sbatch", "t.npy", "--batch", "--out", "r.h5"]
    finish(slurm, slurm("sbatch", "--parsable", f"--array={ids}", "-D", "work", *line))
    processes = [row.upper for part in range(parts) for row in mpicpd.load(f"work/r.part{part}.h5")]
    assert processes == [row.upper for row in mpicpd.search(tensors, batch=True)]


def test_the_last_task_of_an_array_requeues_only_itself_from_an_unwritable_folder(slurm):
    np.save("t.npy", np.array([np.zeros((6, 6, 6), int), uniform(2, (6, 6, 6), 1)]))
    here = Path.cwd()
    options = ["--parsable", "--array=0-1", "-D", "/proc", "-o", here / "log"]
    line = [here / "t.npy", "--batch", "--out", here / "r.h5", "--checkpoint-every", 0.02]
    job = slurm("sbatch", *options, ROOT / "jobs/array.sbatch", *line)
    wait_for(lambda: state(slurm, f"{job}_0")["JobState"] == "COMPLETED" and nodes_in("r.part1.h5"))
    slurm("scancel", "--batch", "--signal=USR1", f"{job}_1")
    wait_for(lambda: state(slurm, f"{job}_1")["JobState"] not in ("RUNNING", "COMPLETING"))
    states = [state(slurm, f"{job}_{task}")["JobState"] for task in range(2)]
    slurm("scancel", job)
    assert states == ["COMPLETED", "PENDING"]


def in_a_pty_shell(slurm, line):
    """What the line prints in the shell of `srun -n 2 --pty`, whose other task does nothing."""
    Path("shell").write_text(
        f'[ "$SLURM_PROCID" = 0 ] || exit 0\n'
        f'[ -n "$SLURM_PTY_PORT" ] && {line} >out 2>&1 </dev/null\nexit\n'
    )
    ours, theirs = pty.openpty()
    slurm("srun", "-n", 2, "--pty", "bash", "shell", stdin=theirs, stdout=theirs)
    os.close(ours)
    os.close(theirs)
    return Path("out").read_text()


def test_a_serial_run_in_a_pty_shell_answers(slurm):
    assert "rank 3" in in_a_pty_shell(slurm, f"{sys.executable} -m mpicpd search w")


@pytest.mark.parametrize("launcher", ["srun --overlap --mpi=pmi2", f"{MPIRUN} -launcher fork"])
def test_a_step_from_a_pty_shell_is_one_world(slurm, launcher):
    out = in_a_pty_shell(slurm, f"{launcher} -n 2 {sys.executable} -m mpicpd search w --out r.h5")
    assert out.count("rank 3") == 1 and RunFile("r.h5").read().costs.resumptions[0].processes == 2


@pytest.mark.parametrize("plugin", ["pmix", "none"])
def test_a_step_from_a_pty_shell_never_runs_once_for_each_task(slurm, plugin):
    line = f"srun --overlap --mpi={plugin} -n 2 {sys.executable} -m mpicpd search w"
    out = in_a_pty_shell(slurm, line)
    assert out.count("rank 3") == 1 or ("rank 3" not in out and "error" in out)


def test_a_process_that_cannot_start_ends_its_step(slurm):
    code = "import os, sys\nif os.environ.get('SLURM_PROCID') == '1': sys.modules['numpy'] = None"
    line = ["srun", "-n", 2, sys.executable, "-m", "mpicpd", *ENDLESS]
    done = slurm(*line, env=customised(code), whole=True)
    assert done.returncode and "process 1 on" in done.stderr and "numpy" in done.stderr


@pytest.mark.slow(ci=True)
def test_the_tutorial_of_a_week_runs_on_a_small_question(slurm):
    page = ROOT / "docs/guide/week.md"
    question, *steps = blocks(page, "sh")
    small = "tensor=truncated:5 enough=11 tasks=2 minutes=5\n"
    assert re.findall(r"\w+=", question) == re.findall(r"\w+=", small)
    Path("jobs").symlink_to(ROOT / "jobs")
    said = follow(page, small + "".join(steps), os.environ | slurm.env | {"SBATCH_WAIT": "1"})
    assert "no, 10 terms are too few" in said and "over F2 has rank 11." in said
