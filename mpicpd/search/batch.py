"""A list of tensors as a job: chunks go to the ranks, and a hard tensor is shared among them."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from mpicpd.algebra.field import Array, Field
from mpicpd.runtime.frontier import ListFrontier
from mpicpd.runtime.job import Pace, Status, Task
from mpicpd.search.ladder import Ladder
from mpicpd.search.pool import Pool, Shared
from mpicpd.search.quick import Solve, answered
from mpicpd.search.settings import Settings
from mpicpd.search.steps import news_of
from mpicpd.store.record import Record, Rows, Table, numbered, select


def row_of(index: int, ladder: Ladder) -> Rows:
    return {
        "index": np.array([index]),
        "lower": np.array([ladder.lower], np.int32),
        "upper": np.array([ladder.upper], np.int32),
        "nodes": np.array([ladder.nodes], np.uint64),
        "seconds": np.array([ladder.seconds], np.float32),
        **numbered("factor", [factor[None] for factor in ladder.factors]),
    }


class Batch:
    """`fetch(lo, hi)` gives tensors. `emit` is handed the answers in order, as they come."""

    def __init__(
        self,
        field: Field,
        fetch: Callable[[int, int], Array],
        thresholds: Array,
        settings: Settings,
        record: Record,
        emit: Callable[[Rows], None] | None = None,
    ) -> None:
        self.field, self.fetch, self.thresholds, self.settings = field, fetch, thresholds, settings
        most = max((1 << 20) // fetch(0, 1).size, 1)
        self.frontier = ListFrontier(len(thresholds), record.get("completed"), min(most, 1 << 13))
        self.pool = Pool(
            record.get("open", {}), lambda index, kept: self._ladder(index, kept["input"], kept)
        )
        self.answers: Table = record.get("cpds", Table())
        self._emit, self._emitted = emit, 0
        self._waiting: dict[int, Rows] = {}
        self._highest = 0
        for rows in self.answers.chunks():
            self._announce(rows)

    def _ladder(self, index: int, tensor: Array, record: Record) -> Ladder:
        threshold = int(self.thresholds[index])
        return Ladder(self.field, tensor, max(threshold, 0), threshold < 0, self.settings, record)

    def _announce(self, rows: Rows) -> None:
        if not len(rows["index"]):
            return
        self._highest = max(self._highest, int(rows["lower"].max()))
        if self._emit is None:
            return
        breaks = np.flatnonzero(np.diff(rows["index"]) != 1) + 1
        for lo, hi in itertools.pairwise([0, *breaks.tolist(), len(rows["index"])]):
            self._waiting[int(rows["index"][lo])] = select(rows, slice(lo, hi))
        while ready := self._waiting.pop(self._emitted, None):
            self._emitted += len(ready["index"])
            self._emit(ready)

    def _keep(self, rows: Rows) -> None:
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
        return Solve(self.field, self.fetch(lo, hi), self.thresholds[lo:hi], self.settings, taken)

    def obsolete(self, task: Any) -> bool:
        return isinstance(task, Shared) and self.pool.obsolete(task)

    def absorb(self, task: Any, outcome: Any, seconds: float) -> bool:
        advanced = True
        if isinstance(task, Shared):
            advanced = self.pool.absorb(task, outcome, seconds)
        else:
            start, count = task.taken[0][0], len(outcome["index"])
            done = answered(outcome, task.thresholds[:count])
            for i in np.flatnonzero(~done).tolist():
                self.pool.ladders[start + i] = self._ladder(start + i, task.tensors[i], {})
                self.pool.ladders[start + i].learn(news_of(outcome, i, self.settings))
            self.frontier.finish(task.taken, (start + count,), seconds)
            self._keep(outcome if done.all() else select(outcome, done))
        for index, ladder in self.pool.finished().items():
            self._keep(row_of(index, ladder))
        return advanced

    def status(self) -> Status:
        """The bounds are those of the highest rank."""
        count, upper = self.frontier.count, None
        if self.complete:
            upper = max(int(rows["upper"].max()) for rows in self.answers.chunks())
        left = sum(1 - ladder.status().fraction for ladder in self.pool.ladders.values())
        phase = f"searching {count:,} tensor{'s' * (count > 1)}"
        return Status(phase, (self.frontier.finished - left) / count, self._highest, upper)

    def record(self) -> Record:
        return {
            "cpds": self.answers,
            "completed": self.frontier.done.record(),
            "open": self.pool.record(),
        }
