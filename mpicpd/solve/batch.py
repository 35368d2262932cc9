"""A list of tensors as a job: chunks go to the processes, and they share a hard tensor."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.algebra.twins import rank_name
from mpicpd.runtime.frontier import ListFrontier
from mpicpd.runtime.job import Assignment, Context, Pace, Status
from mpicpd.solve.pool import Pool
from mpicpd.solve.problems.problem import Problem, row_of
from mpicpd.state.boards import BoardState
from mpicpd.state.jobs import BatchState
from mpicpd.state.rows import Answers, Bits, Packed


class Printing(NamedTuple):
    """`lines` travels to the processes. `write` gets their texts in order, and how many rows."""

    lines: Callable[[Answers], bytes]
    write: Callable[[Array, int], None]


def _texts(
    lines: Callable[[Answers], bytes] | None, rows: Answers | None
) -> dict[int, tuple[Array, int]]:
    """For each run of consecutive rows, by its first index. As an array, a text is not copied."""
    if not lines or not rows:
        return {}
    breaks = np.flatnonzero(np.diff(rows.index) != 1) + 1
    runs = itertools.pairwise([0, *breaks.tolist(), len(rows)])
    return {
        int(rows.index[lo]): (np.frombuffer(lines(rows.select(slice(lo, hi))), np.uint8), hi - lo)
        for lo, hi in runs
    }


class Delivery(NamedTuple):
    """All that process 0 needs of a chunk, so that it never looks at a single row."""

    answers: Packed[Answers] | None
    hard: dict[int, BoardState]
    texts: dict[int, tuple[Array, int]]
    highest: int  # of the lower bounds


@dataclass
class Chunk:
    problem: Problem
    first: int
    tensors: Callable[[], Array]
    thresholds: Array  # or one for all
    count: int
    lines: Callable[[Answers], bytes] | None

    def run(self, context: Context) -> Delivery:
        thresholds = np.broadcast_to(self.thresholds, self.count)
        rows, hard = self.problem.solve(self.first, self.tensors(), thresholds, context)
        packed, highest = (Packed(rows), int(rows.lower.max())) if rows else (None, 0)
        return Delivery(packed, hard, _texts(self.lines, rows), highest)


Fetch = Callable[
    [int, int], Callable[[], Array]
]  # gives what a process calls for a range of tensors


def from_stack(q: int, tensors: Array) -> Fetch:
    return lambda lo, hi: Bits.of(tensors[lo:hi], q == 2).array


class Batch:
    """`size` is the number of entries in a tensor."""

    def __init__(
        self,
        problem: Problem,
        fetch: Fetch,
        size: int,
        thresholds: Array,
        state: BatchState | None,
        printing: Printing | None = None,
    ) -> None:
        self.problem, self.fetch, self.thresholds = problem, fetch, thresholds
        self.answers, completed, hard = state or BatchState.new()
        most = max(min((1 << 22) // size, 1 << 16), 1)
        self.frontier = ListFrontier(len(thresholds), completed, most)
        self.pool = Pool({})
        self._open(hard)
        self._printing, self._printed = printing, 0
        self._lines = printing.lines if printing else None
        self._waiting: dict[int, tuple[Array, int]] = {}
        self._highest = 0
        for rows in self.answers.chunks():
            self._announce(_texts(self._lines, rows), int(rows.lower.max()))
        self._collect()

    def _open(self, hard: dict[int, BoardState]) -> None:
        for index, state in hard.items():
            self.pool.add(index, self.problem.about(state, int(self.thresholds[index])))

    def _announce(self, texts: dict[int, tuple[Array, int]], highest: int) -> None:
        self._highest = max(self._highest, highest)
        self._waiting |= texts
        while self._printing and (ready := self._waiting.pop(self._printed, None)):
            self._printed += ready[1]
            self._printing.write(*ready)

    @property
    def complete(self) -> bool:
        return self.frontier.complete and not self.pool.open

    def assign(self, pace: Pace) -> Assignment | None:
        if not (work := self.pool.assign(pace)):
            if (taken := self.frontier.take_chunk(pace)) is None:
                return None
            (lo,), (hi,) = taken
            thresholds = self.thresholds[lo : hi if self.thresholds.strides[0] else lo + 1]
            chunk = Chunk(self.problem, lo, self.fetch(lo, hi), thresholds, hi - lo, self._lines)
            work = Assignment(chunk, functools.partial(self._absorb_chunk, chunk))
        return work.then(lambda _: self._collect())

    def _absorb_chunk(self, chunk: Chunk, delivery: Delivery, seconds: float) -> bool:
        first, count = chunk.first, len(delivery.answers or ()) + len(delivery.hard)
        self._open(delivery.hard)
        self.frontier.finish(((first,), (first + chunk.count,)), (first + count,), seconds)
        self.answers.append(delivery.answers)
        self._announce(delivery.texts, delivery.highest)
        return count > 0

    def _collect(self) -> None:
        for index, portfolio in self.pool.finished().items():
            self.answers.append(row := row_of(index, portfolio.board))
            self._announce(_texts(self._lines, row), portfolio.board.lower)

    def status(self) -> Status:
        """The bounds are those of the highest rank."""
        count, upper = self.frontier.count, None
        if self.complete:
            upper = max(int(rows.upper.max()) for rows in self.answers.chunks())
        phase = f"searching {count:,} tensor{'s' * (count > 1)}"
        return Status(
            phase,
            (self.frontier.finished - self.pool.left) / count,
            self._highest,
            upper,
            name=rank_name(self.problem.twins),
        )

    def state(self) -> BatchState:
        return BatchState(self.answers, self.frontier.done, self.pool.states())
