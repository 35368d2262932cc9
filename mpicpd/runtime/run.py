"""Takes a question from its run file, or from nothing, to an answer or a clean stop."""

import contextlib
import hashlib
import math
import os
import shlex
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mpicpd.errors import InputError, RunError, log
from mpicpd.runtime.coordinator import Coordinator
from mpicpd.runtime.job import Job
from mpicpd.runtime.ledger import Ledger
from mpicpd.runtime.progress import Progress
from mpicpd.runtime.signals import Stop
from mpicpd.runtime.world import World
from mpicpd.store.record import Record
from mpicpd.store.runfile import RunFile

VERSION = "0.1.0"


@dataclass
class Run:
    """How to run a job. None of it changes the answer."""

    world: World = field(default_factory=World)
    stop: Stop = field(default_factory=Stop)
    out: "str | os.PathLike[str] | None" = None
    name_itself: bool = False  # without `out`, write mpicpd-<digest>.h5 once there is a need
    time_limit: float = math.inf
    checkpoint_every: float = 60.0
    progress: Progress | None = None
    start: float = field(default_factory=time.monotonic)
    saved_to: str | None = None  # the run file, if it holds all that was done
    advanced: bool = False

    def deadline(self) -> float:
        deadline, end = self.start + self.time_limit, os.environ.get("SLURM_JOB_END_TIME", "")
        if end.isdigit() and (left := int(end) - time.time()) > 0:
            deadline = min(deadline, time.monotonic() + left - min(max(left / 10, 3), 60))
        return deadline


def digest(question: Record) -> str:
    """Run files are matched by this, so it must never change."""
    total = hashlib.sha256()
    for name, value in sorted(question.items()):
        if isinstance(value, np.ndarray):
            total.update(f"{name}{value.shape}=".encode())
            total.update(np.ascontiguousarray(value).data)
        elif value is not None and name != "source":
            total.update(f"{name}={value};".encode())
    return total.hexdigest()


def _stored(file: RunFile, question: Record) -> Record:
    if not file.exists():
        return {}
    try:
        record = file.read()
    except InputError as error:
        raise InputError(
            f"{error}; it was left untouched, so move it or choose another --out"
        ) from None
    if record.get("question") != question["question"]:
        names = ["command", "field", "shape", "rank", "exponent", "method", "at_least", "ranked"]
        name = next((n for n in names if record.get(n) != question.get(n)), None)
        cause = "another tensor"
        if name:
            cause = f"{name} {record.get(name)}, not {question.get(name)}".replace("None", "unset")
        raise InputError(f"{file.name} holds another run ({cause}); choose another --out")
    return record


class _Checkpoints:
    def __init__(self, file: RunFile | None, run: Run, snapshot: Callable[[], Record]) -> None:
        self.file, self.run, self.snapshot = file, run, snapshot
        self._due = time.monotonic() + run.checkpoint_every
        self._failing = False
        self.seconds = 0.0

    def _say(self, level: Callable[[str], None], text: str) -> None:
        if self.run.progress:
            self.run.progress.clear()
        level(text)

    def save(self, record: Record) -> bool:
        if self.file is None:
            return False
        new, start = not self.file.exists(), time.monotonic()
        try:
            self.file.claim()
            self.file.save(record)
        except (OSError, InputError) as error:
            if not self._failing:
                cause = getattr(error, "strerror", None) or error
                self._say(log.warning, f"can't save {self.file.name} ({cause}); will keep trying")
            self._failing = True
        else:
            if self._failing or (new and self.run.out is None):
                self._say(log.warning, f"saving progress in {self.file.name}")
            self._failing = False
        self.seconds += time.monotonic() - start
        # However short the interval, leave at least half of the time for work.
        wait = min(self.run.checkpoint_every, 10 if self._failing else math.inf)
        self._due = time.monotonic() + max(wait, time.monotonic() - start)
        return not self._failing

    def tick(self) -> None:
        if self.file and time.monotonic() >= self._due:
            self.save(self.snapshot())


def _drive(question: Record, stored: Record, job: Job, file: RunFile | None, run: Run) -> Record:
    about = {
        "version": VERSION,
        "command_line": shlex.join(["mpicpd", *sys.argv[1:]] if run.name_itself else sys.argv)[
            :8000
        ],
    }
    ledger = Ledger(stored, run.world.size, about)

    def snapshot() -> Record:
        status = job.status()
        bounds = {"lower": status.lower, "upper": -1 if status.upper is None else status.upper}
        state = bounds | {"complete": job.complete} | job.record()
        return question | state | ledger.record(status, job.complete)

    checkpoints, next_look = _Checkpoints(file, run, snapshot), 0.0

    def tick() -> None:
        nonlocal next_look
        if (now := time.monotonic()) >= next_look:
            next_look = now + 0.02
            ledger.observe(status := job.status())
            if run.progress:
                run.progress.update(status, ledger)
            checkpoints.tick()
            ledger.checkpoint_seconds = checkpoints.seconds

    if file and run.out is not None and not stored:
        try:
            file.save(snapshot())
        except OSError as error:
            raise InputError(
                f"{file.name}: can't be written ({error.strerror}); choose another --out"
            ) from None
    coordinator = Coordinator(job, run.world, run.stop, ledger, run.checkpoint_every / 4)
    try:
        coordinator.run(run.deadline(), tick)
    except (RunError, BrokenPipeError):
        if coordinator.advanced:
            with contextlib.suppress(RunError):
                checkpoints.save(snapshot())
        raise
    finally:
        if run.progress:
            run.progress.clear()
    record = snapshot()
    run.advanced = coordinator.advanced
    if (
        file
        and (not job.complete or run.out is not None or file.exists())
        and checkpoints.save(record)
    ):
        run.saved_to = file.name
    return record


def answer(question: Record, make_job: Callable[[Record], Job], run: Run) -> Record:
    """On rank 0. `make_job` is given the stored record, which is empty for a new run."""
    question = question | {"question": digest(question)}
    own_name = f"mpicpd-{question['question'][:12]}.h5" if run.name_itself else None
    path = own_name if run.out is None else run.out
    file = None if path is None else RunFile(path)
    stored = _stored(file, question) if file else {}
    try:
        if file and not stored.get("complete") and (stored or run.out is not None):
            file.claim()
            stored = _stored(file, question)
        if file and stored.get("complete"):
            run.saved_to = file.name
            return stored
        if file and stored:
            log.info(f"resuming from {file.name}")
        job = make_job(stored)
        run.stop.patient = True
        return _drive(question, stored, job, file, run)
    finally:
        run.stop.patient = False
        if file:
            file.release()
