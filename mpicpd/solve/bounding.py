"""`bounds`, and `border` without an exponent: the best that a time limit allows."""

import json
import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mpicpd.algebra.field import Array, Field, Shape
from mpicpd.arguments.koszul import border_bound
from mpicpd.arguments.shapes import shape_bounds
from mpicpd.arguments.tensors import TensorBounds, explain
from mpicpd.errors import InputError
from mpicpd.formats.tensors import Input
from mpicpd.runtime.job import Assignment, Context, Pace, Status
from mpicpd.runtime.run import Run, answer
from mpicpd.solve import tuning
from mpicpd.solve.board import Facts
from mpicpd.solve.earlier import Start, are_taken, begin
from mpicpd.solve.exponents import Exponents
from mpicpd.solve.methods.arguments import facts_in
from mpicpd.solve.portfolio import Portfolio
from mpicpd.solve.problems.border import Border
from mpicpd.solve.problems.problem import Problem, Solved
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.question import Emit, answer_batch, checked_rank
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.state.boards import (
    BoardState,
    ByCertificate,
    ByFlattening,
    ByProof,
    BySearch,
    ByTable,
    Refutation,
)
from mpicpd.state.jobs import ShapeBoundsState, TensorBoundsState
from mpicpd.state.questions import BatchQuestion, Known, ShapeBoundsQuestion, TensorBoundsQuestion
from mpicpd.state.records import BatchRecord, ShapeBoundsRecord, TensorBoundsRecord
from mpicpd.state.rows import Answers, RowStore
from mpicpd.state.trees import TreeState

DEFAULT_SECONDS = 8.0
LONGEST_NOTE = 4096  # bytes; a batch drops a proof that is longer


class _ShapeBounds(NamedTuple):
    lower: int
    upper: int | None
    reasons: list[str]


class _OfShape:
    """A job that is its own only task."""

    def __init__(self, question: ShapeBoundsQuestion) -> None:
        self._question, self._begun, self._answer = question, False, _ShapeBounds(0, None, [])

    def run(self, context: Context) -> _ShapeBounds:
        lower, upper = shape_bounds(*self._question)
        return _ShapeBounds(lower.value, upper.value, lower.reasons + upper.reasons)

    @property
    def complete(self) -> bool:
        return self._answer.upper is not None

    def assign(self, pace: Pace) -> Assignment | None:
        begun, self._begun = self._begun, True
        return None if begun else Assignment(self, self._absorb)

    def _absorb(self, outcome: _ShapeBounds, seconds: float) -> bool:
        self._answer = outcome
        return True

    def status(self) -> Status:
        return Status("bounding", 0.0, self._answer.lower, self._answer.upper)

    def state(self) -> ShapeBoundsState:
        return ShapeBoundsState(self._answer.reasons)


def bound_shape(field: Field, shape: Shape, using: list[Known], run: Run) -> ShapeBoundsRecord:
    asked = ShapeBoundsQuestion(field.q, shape, using)
    return answer(ShapeBoundsRecord, asked, lambda _: _OfShape(asked), run)


@dataclass
class _Arguments:
    """The bounds that come with a short proof."""

    field: Field
    tensor: Array
    settings: Settings
    seconds: float
    border: bool  # whether the border rank is bounded too

    def run(self, context: Context) -> tuple[Facts, list[str]]:
        bounds, group = TensorBounds(self.field, self.tensor, context.flag, self.seconds), None
        bounds.cheap(tuning.CHEAP_BOUNDS_WORK * min(self.seconds, tuning.LONGEST_ARGUMENT))
        bounds.substitute()
        if self.settings.symmetry and self.seconds > tuning.WORTH_A_GROUP:
            frame = Frame.longest_first(self.field, self.tensor)
            seconds = tuning.GROUP_PART * self.seconds
            group = frame.find_group(None, seconds, self.settings.seed, context.flag)
        facts = facts_in(bounds)._replace(group=group)
        if self.border:
            step = border_bound(self.field, self.tensor, bounds.upper, context.flag)
            facts = facts._replace(border=step)
        return facts, bounds.reasons()


def _cause(state: BoardState, by: Refutation | None) -> str:
    match by:
        case None | ByFlattening():
            return "flattening"
        case ByProof(steps):
            return explain(steps)
        case ByCertificate():
            return "a certificate that the run started from"
        case ByTable(axis=axis):
            orbits = table.starts[-1] if (table := state.table_of(by)) else 0
            return f"the table of {orbits:,} orbits of subspaces on axis {axis}"
        case TreeState() | BySearch():
            return f"a search that finds no CPD with {state.lower - 1} terms"


class _OfTensor:
    """Takes the short arguments, and then seeks the rank until its time is up."""

    bounds_border = True

    def __init__(
        self, problem: Problem, state: TensorBoundsState, seconds: float, starts: Sequence[Start]
    ) -> None:
        self._search, self._settings = begin(problem, state.board, None, starts), problem.settings
        self._board, self._reasons, self._seconds = self._search.board, state.reasons, seconds
        self._explained = (state.board.lower, state.board.upper)
        self._start = time.monotonic() - min(state.budget_used, tuning.USED_AT_MOST * seconds)
        self._in_hand = 0
        self._work: Portfolio | Exponents = self._search

    @property
    def late(self) -> bool:
        return self._board.effort.tried and time.monotonic() - self._start > self._seconds

    @property
    def complete(self) -> bool:
        return self._work.complete or (self.late and not self._in_hand)

    def assign(self, pace: Pace) -> Assignment | None:
        def returned(seconds: float) -> None:
            self._in_hand -= 1

        board, work = self._board, None
        if board.effort.tried:
            work = None if self.late else self._work.assign(pace)
        elif not self._in_hand:
            seconds = min(self._seconds, DEFAULT_SECONDS)
            arguments = _Arguments(
                board.field, board.tensor, self._settings, seconds, self.bounds_border
            )
            work = Assignment(arguments, self._absorb_arguments)
        self._in_hand += work is not None
        return work and work.then(returned).until(lambda: self.late)

    def _absorb_arguments(self, outcome: tuple[Facts, list[str]], seconds: float) -> bool:
        facts, self._reasons = outcome
        self._explained = (facts.lower, facts.factors[0].shape[1] if facts.factors else None)
        self._board.effort.bounded = True
        return self._board.post_first_try(facts)

    def status(self) -> Status:
        fraction = min((time.monotonic() - self._start) / self._seconds, 1)
        return Status("bounding", fraction, self._board.lower, min(self._board.cpds, default=None))

    def state(self) -> TensorBoundsState:
        board, reasons = self._search.state(), list(self._reasons)
        if board.lower != self._explained[0] or (board.upper is not None and not reasons):
            reasons[:1] = [f"rank >= {board.lower} by {_cause(board, board.refutation)}"]
        if board.upper is not None and board.upper != self._explained[1]:
            reasons[1:2] = [f"rank <= {board.upper} by {board.finders.get(board.upper, '--start')}"]
        used = 0.0 if self.complete else time.monotonic() - self._start
        return TensorBoundsState(reasons, board, used)


class _InBatch(_OfTensor):
    bounds_border = False  # a row has no place for that


class _OfBorder(_OfTensor):
    def __init__(
        self, problem: Problem, state: TensorBoundsState, seconds: float, rank: int | None
    ) -> None:
        super().__init__(problem, state, seconds, ())
        rings = Border(problem.field, problem.settings)
        self._work = self._exponents = Exponents(self._search, rings, rank, state.rings)

    def status(self) -> Status:
        return super().status()._replace(lower=self._exponents.lower, upper=self._exponents.upper)

    def state(self) -> TensorBoundsState:
        return super().state()._replace(rings=self._exponents.rings())


def _alone(job: _OfTensor, context: Context) -> None:
    """Runs a whole job inside one task, with a flag of its own for when its time is up."""
    inner, over = Context(0.02, cache=context.cache), threading.Event()

    def watch() -> None:
        while not over.wait(0.005):
            if context.flag.is_set() or job.late:
                inner.flag.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        while not context.flag.is_set() and (work := job.assign(Pace(inner.seconds, 1))):
            work.carry_out(inner)
    finally:
        over.set()


@dataclass
class _Bounding(Rank):
    """For a batch, which leaves no tensor open."""

    seconds: float  # for each tensor

    def solve(self, first: int, tensors: Array, thresholds: Array, context: Context) -> Solved:
        rows: RowStore[Answers] = RowStore()
        end = time.monotonic() + context.seconds
        for index, tensor in enumerate(tensors, first):
            start, new = time.monotonic(), TensorBoundsState([], BoardState.new(tensor))
            _alone(job := _InBatch(self, new, self.seconds, ()), context)
            reasons, board, *_ = job.state()
            if context.flag.is_set() or not board.best:
                break
            proof = board.refutation.steps if isinstance(board.refutation, ByProof) else None
            if len(note := json.dumps([reasons, proof]).encode()) > LONGEST_NOTE:
                note = json.dumps([reasons, None]).encode()
            seconds = time.monotonic() - start
            rows.append(Answers.one(index, board.lower, board.best, 0, seconds, note))
            if time.monotonic() > end:
                break
        return Solved(rows.rows(), {})


def _budget(run: Run, share: float) -> float:
    left = run.start + run.time_limit - time.monotonic()
    return DEFAULT_SECONDS if math.isinf(left) else max(share * left, 0.01)


def bound_tensor(
    given: Input, settings: Settings, run: Run, starts: Sequence[Start] = ()
) -> TensorBoundsRecord:
    asked = TensorBoundsQuestion(given.field.q, given.single("this"), given.source, given.origin)
    return _within_budget(asked, Rank(given.field, settings), run, starts)


def bound_border(
    given: Input, coefficients: bool, rank: int | None, settings: Settings, run: Run
) -> TensorBoundsRecord:
    if coefficients or given.batch:
        raise InputError(f"{'--coefficients' if coefficients else 'a batch'} needs an --exponent")
    subject = (given.field.q, given.single("this"), given.source, given.origin)
    asked = TensorBoundsQuestion(*subject, "border", checked_rank(rank))
    return _within_budget(asked, Rank(given.field, settings), run, ())


def _within_budget(
    asked: TensorBoundsQuestion, problem: Problem, run: Run, starts: Sequence[Start]
) -> TensorBoundsRecord:
    """The time limit is the command's budget, so reaching it is an answer and no stop.

    A finished run goes on if it is given a time limit and its bounds have not met.
    """
    left, timed = _budget(run, 1), run.time_limit < math.inf
    seconds, run.time_limit = (
        left - min(tuning.CLOSING_PART * left, tuning.LONGEST_CLOSING),
        math.inf,
    )

    def make(state: TensorBoundsState | None) -> _OfTensor:
        state = state or TensorBoundsState([], BoardState.new(asked.tensor))
        if asked.command == "border":
            return _OfBorder(problem, state, seconds, asked.rank)
        return _OfTensor(problem, state, seconds, starts)

    def settled(record: TensorBoundsRecord) -> bool:
        lower, upper, complete = record.claim
        return complete and (lower == upper or not timed) and are_taken(starts, record.state.board)

    return answer(TensorBoundsRecord, asked, make, run, settled)


def bound_batch(
    given: Input, settings: Settings, run: Run, emit: Emit | None = None
) -> BatchRecord:
    """The tensors share the time limit. If that is too short for all, it stops the run."""
    asked = BatchQuestion("bounds", given.field.q, given.tensors, given.source, origin=given.origin)
    seconds = _budget(run, tuning.BATCH_PART / math.ceil(len(given.tensors) / run.world.size))
    return answer_batch(asked, _Bounding(given.field, settings, seconds), run, emit)
