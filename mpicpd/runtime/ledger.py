"""What a run has cost so far, over all its resumptions."""

import datetime
import math
import time

import numpy as np

from mpicpd.runtime.job import Counts, Status
from mpicpd.state.records import UNKNOWN, Costs, Resumption, TimeLeft
from mpicpd.version import VERSION

MOST_SAMPLES = 256


class Ledger:
    def __init__(self, before: Costs | None, processes: int, command_line: str = "") -> None:
        self._start = time.perf_counter()
        self._end = 0.0
        self._before = before.seconds if before else 0.0
        self._earlier = before.resumptions if before else []
        self._command_line = command_line[:8000]
        self._started = time.time()
        self._samples: list[list[float]] = before.history.tolist() if before else []
        self._first = (Status("", 0, 0, None), 0.0)  # of this phase, and when it was seen
        self.counts = Counts(list(before.nodes_by_depth), dict(before.cuts)) if before else Counts()
        self._nodes_before = sum(self.counts.nodes)
        self._table_nodes_before: int | None = None
        self.busy = [0.0] * processes
        self.checkpoint_seconds = 0.0

    @property
    def elapsed(self) -> float:
        return (self._end or time.perf_counter()) - self._start

    def close(self) -> None:
        self._end = time.perf_counter()

    def rate(self, status: Status) -> float:
        """Nodes a second in this resumption. The status must have been observed."""
        before = self._nodes_before + (self._table_nodes_before or 0)
        return (sum(self.counts.nodes) + status.table_nodes - before) / self.elapsed

    def observe(self, status: Status) -> None:
        """Keeps a bounded history: each change of a bound, and evenly spaced samples."""
        now = self._before + self.elapsed
        if self._table_nodes_before is None:
            self._table_nodes_before = status.table_nodes
        if status.phase != self._first[0].phase:
            self._first = (status, self.elapsed)
        sample = [now, status.done, status.lower, -1 if status.upper is None else status.upper]
        last = self._samples[-1] if self._samples else None
        if last is None or last[2:] != sample[2:] or now > last[0] * (1 + 2 / MOST_SAMPLES):
            self._samples.append(sample)
            if len(self._samples) > MOST_SAMPLES:
                spans = np.diff([row[0] for row in self._samples])
                del self._samples[1 + int((spans[1:] + spans[:-1]).argmin())]

    def time_left(self, status: Status) -> TimeLeft:
        """In this phase, at the pace that it has had on these processes."""
        first, since = self._first
        if status.work:
            done, left = status.work.done - (first.work.done if first.work else 0), status.work.left
        else:
            rest = max(1 - status.done, 0)
            done, left = status.done - first.done, TimeLeft(rest, rest, rest)
        if status.phase != first.phase or done <= 0 or self.elapsed <= since:
            return UNKNOWN
        return left.scaled((self.elapsed - since) / done)

    def costs(self, status: Status, complete: bool) -> Costs:
        self.observe(status)
        started = datetime.datetime.fromtimestamp(self._started, datetime.timezone.utc)
        this = Resumption(
            VERSION,
            self._command_line,
            len(self.busy),
            started.isoformat(timespec="seconds"),
            self.elapsed,
            self.checkpoint_seconds,
            np.array(self.busy),
        )
        return Costs(
            self._before + self.elapsed,
            status.phase,
            1.0 if complete else min(status.done, math.nextafter(1, 0)),
            TimeLeft(0.0, 0.0, 0.0) if complete else self.time_left(status),
            list(self.counts.nodes),
            dict(self.counts.cuts),
            np.array(self._samples, float),
            [*self._earlier, this],
        )
