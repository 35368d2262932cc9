"""Takes a question from its run file, or from nothing, to an answer or a clean stop."""

import contextlib
import math
import os
import shlex
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar, cast

from mpicpd.algebra.families import family_of
from mpicpd.errors import InputError, RunError, log
from mpicpd.runtime.checkpoints import Checkpoints
from mpicpd.runtime.coordinator import Coordinator
from mpicpd.runtime.job import Job, Status
from mpicpd.runtime.ledger import Ledger
from mpicpd.runtime.progress import Progress
from mpicpd.runtime.signals import Stop
from mpicpd.runtime.world import World
from mpicpd.state.questions import AboutTensors, Question
from mpicpd.state.records import Claim, Costs, Record
from mpicpd.store import schema
from mpicpd.store.runfile import RunFile, TakenOver

Q = TypeVar("Q", bound=Question)
S = TypeVar("S")
R = TypeVar("R", bound=Record)


@dataclass
class Run:
    """How to run a job. None of it changes the answer."""

    world: World = field(default_factory=World)
    stop: Stop = field(default_factory=Stop)
    out: "str | os.PathLike[str] | None" = None
    name_itself: bool = False  # without `out`, write mpicpd-<digest>.h5 once there is a need
    owns_process: bool = False  # and so may end it
    time_limit: float = math.inf
    checkpoint_every: float = 60.0
    progress: Progress | None = None
    start: float = field(default_factory=time.monotonic)
    saved_to: str | None = None  # the run file, if it holds all that was done
    moved: bool = False  # to another file than the one that the same command would open
    advanced: bool = False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.start

    def deadline(self) -> float:
        deadline, end = self.start + self.time_limit, os.environ.get("SLURM_JOB_END_TIME", "")
        if end.isdigit() and (left := int(end) - time.time()) > 0:
            deadline = min(deadline, time.monotonic() + left - min(max(left / 10, 3), 60))
        return deadline


def _stored(file: RunFile, question: Question, digest: str) -> Record | None:
    if not file.exists():
        return None
    try:
        record = file.read()
    except InputError as error:
        raise InputError(
            f"{error}; it was left untouched, so move it or choose another --out"
        ) from None
    if record.digest != digest:
        old, new = schema.question_group(record.question), schema.question_group(question)
        names = ["command", "field", "shape", "rank", "exponent", "method", "at_least", "ranked"]
        names += ["symmetric", "all"]
        name = next((n for n in names if old.get(n) != new.get(n)), None)
        cause = "another tensor"
        if name:
            cause = f"{name} {old.get(name)}, not {new.get(name)}".replace("None", "unset")
        raise InputError(f"{file.name} holds another run ({cause}); choose another --out")
    return record


def _file_of(digest: str, run: Run) -> RunFile | None:
    if run.out is not None:
        return RunFile(run.out)
    return RunFile(f"mpicpd-{digest[:12]}.h5") if run.name_itself else None


def stored_record(question: Question, run: Run) -> Record | None:
    """What `answer` would go on from."""
    file = _file_of(digest := schema.digest(question), run)
    return _stored(file, question, digest) if file else None


def pursue(
    job: Job[object], ledger: Ledger, run: Run, look: Callable[[Status], object] = bool
) -> None:
    """Until the job is complete or stopped. `look` is called now and then."""
    next_look = 0.0

    def tick() -> None:
        nonlocal next_look
        if (now := time.monotonic()) >= next_look:
            next_look = now + 0.02
            ledger.observe(status := job.status())
            if run.progress:
                run.progress.update(status, ledger)
            look(status)

    coordinator = Coordinator(job, run.world, run.stop, ledger, run.checkpoint_every / 4)
    try:
        coordinator.run(run.deadline(), tick)
    finally:
        run.advanced = coordinator.advanced
        if run.progress:
            run.progress.clear()


def _drive(
    job: Job[object], snapshot: Callable[[], R], ledger: Ledger, saver: Checkpoints | None, run: Run
) -> R:
    def look(status: Status) -> None:
        if saver and saver.is_due(status.bulky):
            saver.save(snapshot())
            ledger.checkpoint_seconds = saver.seconds

    try:
        pursue(job, ledger, run, look)
    except (RunError, BrokenPipeError):
        if saver and run.advanced:
            with contextlib.suppress(RunError):
                saver.save(snapshot())
        raise
    record = snapshot()
    if saver and (not job.complete or saver.file.is_familiar()):
        try:
            if saver.save(record):
                run.saved_to, run.moved = saver.file.given, saver.moved
        except TakenOver as error:
            if not job.complete:
                raise
            log.warning(f"{error}, so this answer is not saved")
    return record


def _integers_of(question: Question) -> str | list[list[int]] | None:
    """What tells its tensors over the integers, if anything does."""
    if not isinstance(question, AboutTensors):
        return None
    if family_of(question.source):
        return question.source
    return None if question.origin.integers is None else question.origin.integers.tolist()


def _restate(file: RunFile, record: Record) -> None:
    """Tensors that differ over the integers may be one question. `lift` goes by the last."""
    try:
        file.save(record)
    except (OSError, InputError, TakenOver):
        log.warning(f"{file.name} keeps the integers of its first tensor; give `lift` a --tensor")


def answer(
    kind: Callable[[Q, str, S, Claim, Costs], R],
    question: Q,
    make_job: Callable[[S | None], Job[S]],
    run: Run,
    settled: Callable[[R], bool] = lambda record: record.claim.complete,
) -> R:
    """On process 0. `kind` is the record's class, and `make_job` is given the stored state, if any.

    A stored record that is `settled` is the answer.
    """
    digest = schema.digest(question)
    saver, stored = None, None
    if file := _file_of(digest, run):
        saver = Checkpoints(file, run.checkpoint_every, run.out is not None)
        stored = cast("R | None", _stored(file, question, digest))
    try:
        if saver and (not settled(stored) if stored else run.out is not None):
            saver.file.claim()
            stored = cast("R | None", _stored(saver.file, question, digest))
        # The digests agree, so the stored record is of this kind.
        state = cast(S, stored.state) if stored else None
        if saver and stored and settled(stored):
            run.saved_to = saver.file.given
            record = kind(question, digest, cast(S, state), stored.claim, stored.costs)
            if _integers_of(stored.question) not in (None, _integers_of(question)):
                _restate(saver.file, record)
            return record
        if saver and stored:
            log.info(f"resuming from {saver.file.name}")
        job = make_job(state)
        line = shlex.join(["mpicpd", *sys.argv[1:]] if run.name_itself else sys.argv)
        ledger = Ledger(stored.costs if stored else None, run.world.size, line)

        def snapshot() -> R:
            status = job.status()
            claim = Claim(status.lower, status.upper, job.complete)
            return kind(question, digest, job.state(), claim, ledger.costs(status, job.complete))

        run.stop.patient = True
        if saver and run.out is not None and not stored:
            try:
                saver.file.save(snapshot())
            except OSError as error:
                raise InputError(
                    f"{saver.file.name}: can't be written ({error.strerror}); choose another --out"
                ) from None
        return _drive(job, snapshot, ledger, saver, run)
    finally:
        run.stop.patient = False
        if saver:
            saver.file.release()
