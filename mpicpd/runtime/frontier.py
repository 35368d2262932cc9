"""Hands out the ranges of a tree or a list that are neither done nor in hand."""

import bisect
import collections
import itertools
from collections.abc import Sequence

from mpicpd.runtime.job import Pace
from mpicpd.state.ranges import Position, Range, Ranges

MOST_PIECES = 32


class Frontier:
    def __init__(self, whole: Range, done: Ranges | None = None) -> None:
        self.whole = whole
        self.done = Ranges(done or ())
        self._free = collections.deque(self.done.gaps(whole))
        self._wanted = 1

    @property
    def complete(self) -> bool:
        return self.done.covers(self.whole) or self.whole[0] >= self.whole[1]

    def take(self) -> Range | None:
        return self._free.popleft() if self._free else None

    def pieces(self, pace: Pace) -> int:
        """How many pieces a task should offer to cut its remainder into."""
        self._wanted = 2 * pace.processes - 1
        return min(self._wanted, MOST_PIECES)

    def give_back(self, taken: Range, reached: Position, cuts: Sequence[Position] = ()) -> None:
        """Uses only as many cuts as it takes for every process to find a range waiting."""
        self.done.add(taken[0], reached)
        if (pieces := max(self._wanted - len(self._free), 1)) <= len(cuts):
            cuts = [cuts[i * (len(cuts) + 1) // pieces - 1] for i in range(1, pieces)]
        for lo, hi in itertools.pairwise([reached, *cuts, taken[1]]):
            if lo < hi:
                self._queue((lo, hi))

    def _queue(self, waiting: Range) -> None:
        """Ranges take turns. Serving the first again and again would grind it into tiny tasks."""
        self._free.append(waiting)


class ListFrontier(Frontier):
    """For items 0 to count - 1, in chunks that last about one task. A position is (item, ...)."""

    def __init__(self, count: int, done: Ranges | None = None, most: int = 1 << 13) -> None:
        super().__init__(((0,), (count,)), done)
        self.count, self._most = count, most
        self.finished = count - sum(hi[0] - lo[0] for lo, hi in self._free)
        self._rate = 1000.0

    def _queue(self, waiting: Range) -> None:
        """In order, so that answers can be printed as they come."""
        bisect.insort(self._free, waiting)

    def take_chunk(self, pace: Pace) -> Range | None:
        if (taken := self.take()) is None:
            return None
        fair = (
            self.count
            if pace.processes == 1
            else (self.count - self.finished) // (2 * pace.processes)
        )
        end = min(
            (taken[0][0] + max(min(int(self._rate * pace.seconds), fair, self._most), 1),), taken[1]
        )
        self.give_back((end, taken[1]), end)
        return taken[0], end

    def finish(
        self, taken: Range, reached: Position, seconds: float, cuts: Sequence[Position] = ()
    ) -> None:
        self.give_back(taken, reached, cuts)
        self.finished += (items := reached[0] - taken[0][0])
        self._rate = min((self._rate + items / max(seconds, 1e-6)) / 2, 16 * self._rate + 1)

    @property
    def fraction(self) -> float:
        return self.finished / self.count if self.count else 1.0
