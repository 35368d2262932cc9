"""`bounds` on rank 0: from a shape, a tensor or a batch to the record of the answer."""

import json
import math
import time
from dataclasses import dataclass
from typing import NamedTuple

from mpicpd.algebra.field import Array, Field, Shape
from mpicpd.bounds.shapes import shape_bounds
from mpicpd.bounds.tensors import TensorBounds
from mpicpd.errors import RunError
from mpicpd.formats.tensors import Input
from mpicpd.runtime.job import Context, Pace, Status, Task
from mpicpd.runtime.run import Run, answer
from mpicpd.search.batch import Solved
from mpicpd.search.ladder import Ladder
from mpicpd.search.question import Emit, answer_batch
from mpicpd.state.jobs import BoundsState
from mpicpd.state.ladders import LadderState
from mpicpd.state.questions import BatchQuestion, Known, ShapeBoundsQuestion, TensorBoundsQuestion
from mpicpd.state.records import BatchRecord, ShapeBoundsRecord, TensorBoundsRecord
from mpicpd.state.rows import Answers, Table
from mpicpd.verify.cpd import require_cpd

DEFAULT_SECONDS = 8.0
LONGEST_NOTE = 4096  # bytes; a batch drops a proof that is longer


class Bounded(NamedTuple):
    lower: int
    upper: int | None
    state: BoundsState


@dataclass
class _OfShape:
    question: ShapeBoundsQuestion

    def run(self, context: Context) -> Bounded:
        lower, upper = shape_bounds(*self.question)
        return Bounded(lower.value, upper.value, BoundsState(lower.reasons + upper.reasons))


def _bound(field: Field, tensor: Array, seconds: float, context: Context) -> TensorBounds:
    bounds = TensorBounds(field, tensor, context.flag, seconds)
    bounds.cheap(1e8 * min(seconds, 2))
    bounds.flip()
    bounds.substitute()
    require_cpd(field.q, tensor, bounds.factors)
    return bounds


@dataclass
class _OfTensor:
    field: Field
    tensor: Array
    seconds: float

    def run(self, context: Context) -> Bounded:
        found = _bound(self.field, self.tensor, self.seconds, context)
        state = BoundsState(found.reasons(), found.factors, found.proof)
        return Bounded(found.lower, found.upper, state)


@dataclass
class _Bounding:
    """A batch's method."""

    field: Field
    seconds: float  # for each tensor

    def solve(self, first: int, tensors: Array, thresholds: Array, context: Context) -> Solved:
        rows: Table[Answers] = Table()
        end = time.monotonic() + context.seconds
        for index, tensor in enumerate(tensors, first):
            start = time.monotonic()
            found = _bound(self.field, tensor, self.seconds, context)
            if context.flag.is_set():
                break
            note = json.dumps([found.reasons(), found.proof]).encode()
            if len(note) > LONGEST_NOTE:
                note = json.dumps([found.reasons(), None]).encode()
            seconds = time.monotonic() - start
            rows.append(Answers.one(index, found.lower, found.factors, 0, seconds, note))
            if time.monotonic() > end:
                break
        return Solved(rows.rows(), {})

    def ladder(self, threshold: int, state: LadderState) -> Ladder:
        raise RunError("a batch of bounds leaves no tensor open")


class _OneTask:
    epoch = 0

    def __init__(self, task: Task) -> None:
        self._tasks = [task]
        self._answer = Bounded(0, None, BoundsState([]))

    @property
    def complete(self) -> bool:
        return self._answer.upper is not None

    def next_task(self, pace: Pace) -> Task | None:
        return self._tasks.pop() if self._tasks else None

    def obsolete(self, task: Task) -> bool:
        return False

    def absorb(self, task: Task, outcome: Bounded, seconds: float) -> bool:
        self._answer = outcome
        return True

    def status(self) -> Status:
        return Status("bounding", 0.0, self._answer.lower, self._answer.upper)

    def state(self) -> BoundsState:
        return self._answer.state


def bound_shape(field: Field, shape: Shape, using: list[Known], run: Run) -> ShapeBoundsRecord:
    asked = ShapeBoundsQuestion(field.q, shape, using)
    return answer(ShapeBoundsRecord, asked, lambda _: _OneTask(_OfShape(asked)), run)


def _budget(run: Run, share: float) -> float:
    left = run.start + run.time_limit - time.monotonic()
    return DEFAULT_SECONDS if math.isinf(left) else max(share * left, 0.01)


def bound_tensor(given: Input, run: Run) -> TensorBoundsRecord:
    """The time limit is this command's budget, so reaching it is an answer and no stop."""
    asked = TensorBoundsQuestion(given.field.q, given.single("this"), given.source)
    task = _OfTensor(given.field, asked.tensor, _budget(run, 0.9))
    run.time_limit = math.inf
    return answer(TensorBoundsRecord, asked, lambda _: _OneTask(task), run)


def bound_batch(given: Input, run: Run, emit: Emit | None = None) -> BatchRecord:
    """The tensors share the time limit. If that is too short for all, it stops the run."""
    asked = BatchQuestion("bounds", given.field.q, given.tensors, given.source)
    seconds = _budget(run, 0.7 / math.ceil(len(given.tensors) / run.world.size))
    return answer_batch(asked, _Bounding(given.field, seconds), run, emit)
