"""A list of tensors as a job: chunks go to the ranks, and a hard tensor is shared among them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from mpicpd.algebra.field import Array, Field
from mpicpd.runtime.frontier import ListFrontier
from mpicpd.runtime.job import Context, Pace, Status, Task
from mpicpd.search.ladder import Ladder
from mpicpd.search.pool import Pool, Shared
from mpicpd.search.quick import Solve, answered
from mpicpd.search.settings import Settings
from mpicpd.search.steps import news_of
from mpicpd.state.jobs import BatchState
from mpicpd.state.ladders import LadderState
from mpicpd.state.rows import Answers


class Solved(NamedTuple):
    """What became of the first few tensors of a chunk."""

    answers: Answers | None
    hard: dict[int, LadderState]


class Method(Protocol):
    """What a batch does with its tensors. It travels to the ranks."""

    def solve(self, first: int, tensors: Array, thresholds: Array, context: Context) -> Solved: ...

    def ladder(self, threshold: int, state: LadderState) -> Ladder: ...


@dataclass
class Searching:
    field: Field
    settings: Settings

    def ladder(self, threshold: int, state: LadderState) -> Ladder:
        return Ladder(self.field, max(threshold, 0), threshold < 0, self.settings, state)

    def solve(self, first: int, tensors: Array, thresholds: Array, context: Context) -> Solved:
        rows = Solve(self.field, tensors, thresholds, self.settings, first).run(context)
        done, hard = answered(rows, thresholds[: len(rows)]), {}
        for i in np.flatnonzero(~done).tolist():
            ladder = self.ladder(int(thresholds[i]), LadderState.new(tensors[i]))
            ladder.learn(news_of(rows, i, self.settings))
            hard[first + i] = ladder.state()
        return Solved(rows.select(done) if hard else rows, hard)


@dataclass
class Chunk:
    method: Method
    first: int
    tensors: Array
    thresholds: Array

    def run(self, context: Context) -> Solved:
        return self.method.solve(self.first, self.tensors, self.thresholds, context)


def row_of(index: int, ladder: Ladder) -> Answers:
    effort = ladder.effort
    return Answers.one(index, ladder.lower, ladder.factors, effort.nodes, effort.seconds)


class Batch:
    """`fetch(lo, hi)` gives tensors. `emit` is handed the answers in order, as they come."""

    def __init__(
        self,
        method: Method,
        fetch: Callable[[int, int], Array],
        thresholds: Array,
        state: BatchState | None,
        emit: Callable[[Answers], None] | None = None,
    ) -> None:
        self.method, self.fetch, self.thresholds = method, fetch, thresholds
        self.answers, completed, hard = state or BatchState.new()
        most = max((1 << 20) // fetch(0, 1).size, 1)
        self.frontier = ListFrontier(len(thresholds), completed, min(most, 1 << 13))
        self.pool = Pool({})
        self._open(hard)
        self._emit, self._emitted = emit, 0
        self._waiting: dict[int, Answers] = {}
        self._highest = 0
        for rows in self.answers.chunks():
            self._announce(rows)

    def _open(self, hard: dict[int, LadderState]) -> None:
        for index, state in hard.items():
            self.pool.ladders[index] = self.method.ladder(int(self.thresholds[index]), state)

    def _announce(self, rows: Answers) -> None:
        self._highest = max(self._highest, int(rows.lower.max()))
        if self._emit is None:
            return
        breaks = np.flatnonzero(np.diff(rows.index) != 1) + 1
        for lo, hi in itertools.pairwise([0, *breaks.tolist(), len(rows)]):
            self._waiting[int(rows.index[lo])] = rows.select(slice(lo, hi))
        while ready := self._waiting.pop(self._emitted, None):
            self._emitted += len(ready)
            self._emit(ready)

    def _keep(self, rows: Answers | None) -> None:
        if rows:
            self.answers.append(rows)
            self._announce(rows)

    @property
    def complete(self) -> bool:
        return self.frontier.complete and not self.pool.ladders

    @property
    def epoch(self) -> int:
        return self.pool.epoch

    def next_task(self, pace: Pace) -> Task | None:
        if shared := self.pool.next_task(pace):
            return shared
        if (taken := self.frontier.take_chunk(pace)) is None:
            return None
        (lo,), (hi,) = taken
        return Chunk(self.method, lo, self.fetch(lo, hi), self.thresholds[lo:hi])

    def obsolete(self, task: Task) -> bool:
        return isinstance(task, Shared) and self.pool.obsolete(task)

    def _absorb_chunk(self, chunk: Chunk, solved: Solved, seconds: float) -> bool:
        first, count = chunk.first, len(solved.answers or ()) + len(solved.hard)
        self._open(solved.hard)
        self.frontier.finish(((first,), (first + len(chunk.tensors),)), (first + count,), seconds)
        self._keep(solved.answers)
        return count > 0

    def absorb(self, task: Any, outcome: Any, seconds: float) -> bool:
        absorb = self.pool.absorb if isinstance(task, Shared) else self._absorb_chunk
        advanced = absorb(task, outcome, seconds)
        for index, ladder in self.pool.finished().items():
            self._keep(row_of(index, ladder))
        return advanced

    def status(self) -> Status:
        """The bounds are those of the highest rank."""
        count, upper = self.frontier.count, None
        if self.complete:
            upper = max(int(rows.upper.max()) for rows in self.answers.chunks())
        left = sum(1 - ladder.status().fraction for ladder in self.pool.ladders.values())
        phase = f"searching {count:,} tensor{'s' * (count > 1)}"
        return Status(phase, (self.frontier.finished - left) / count, self._highest, upper)

    def state(self) -> BatchState:
        return BatchState(self.answers, self.frontier.done, self.pool.states())
