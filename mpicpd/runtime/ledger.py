"""What a run has cost so far, over all its resumptions."""

import datetime
import math
import time

import numpy as np

from mpicpd.runtime.job import Counts, Status
from mpicpd.store.record import Record

MOST_SAMPLES = 256


class Ledger:
    def __init__(self, record: Record, ranks: int, about: Record) -> None:
        """`about` describes this resumption."""
        stats = record.get("stats", {})
        self._start = time.perf_counter()
        self._end = 0.0
        self._before: float = stats.get("seconds", 0.0)
        self._earlier: Record = record.get("resumptions", {})
        self._about = about | {"ranks": ranks}
        self._started = time.time()
        self._samples: list[list[float]] = record["history"].tolist() if record else []
        self._phase = ("", 0.0, 0.0)  # its name, and the time and fraction when first seen
        self.counts = Counts(list(map(int, stats.get("nodes_by_depth", []))), stats.get("cuts", {}))
        self._nodes_before = sum(self.counts.nodes)
        self.busy = [0.0] * ranks
        self.checkpoint_seconds = 0.0

    @property
    def elapsed(self) -> float:
        return (self._end or time.perf_counter()) - self._start

    def close(self) -> None:
        self._end = time.perf_counter()

    @property
    def rate(self) -> float:
        return (sum(self.counts.nodes) - self._nodes_before) / self.elapsed

    def observe(self, status: Status) -> None:
        """Keeps a bounded history: each change of a bound, and evenly spaced samples."""
        now = self._before + self.elapsed
        if status.phase != self._phase[0]:
            self._phase = (status.phase, now, status.fraction)
        sample = [now, status.fraction, status.lower, -1 if status.upper is None else status.upper]
        last = self._samples[-1] if self._samples else None
        if last is None or last[2:] != sample[2:] or now > last[0] * (1 + 2 / MOST_SAMPLES):
            self._samples.append(sample)
            if len(self._samples) > MOST_SAMPLES:
                spans = np.diff([row[0] for row in self._samples])
                del self._samples[1 + int((spans[1:] + spans[:-1]).argmin())]

    def seconds_left(self, status: Status) -> float:
        """In this phase, at its mean rate so far; infinite while that is unknown."""
        phase, since, fraction = self._phase
        if status.phase != phase or status.fraction <= fraction:
            return math.inf
        spent = self._before + self.elapsed - since
        return spent * max(1 - status.fraction, 0) / (status.fraction - fraction)

    def record(self, status: Status, complete: bool) -> Record:
        self.observe(status)
        started = datetime.datetime.fromtimestamp(self._started, datetime.timezone.utc)
        this = self._about | {
            "started": started.isoformat(timespec="seconds"),
            "seconds": self.elapsed,
            "checkpoint_seconds": self.checkpoint_seconds,
            "busy_seconds": np.array(self.busy),
        }
        return {
            "stats": {
                "nodes": sum(self.counts.nodes),
                "seconds": self._before + self.elapsed,
                "phase": status.phase,
                "fraction_done": 1.0 if complete else min(status.fraction, math.nextafter(1, 0)),
                "seconds_left": 0.0 if complete else self.seconds_left(status),
                "nodes_by_depth": np.array(self.counts.nodes, np.int64),
                "cuts": dict(self.counts.cuts),
            },
            "history": np.array(self._samples),
            "resumptions": self._earlier | {str(len(self._earlier)): this},
        }
