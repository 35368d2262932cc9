"""An hour of a table on a cluster, in simulated time, with the real coordinator and the real job.

python rehearsal.py record RUN.h5 TIMES.json
python rehearsal.py replay RUN.h5 TIMES.json PROCESSES SECONDS

Process 0's own time is measured as it passes. Tasks are not run: they take the times that were
recorded for their entries. A tree is as long as its recorded price says, splits as recorded trees
did, and ends in a refutation.
"""

import heapq
import itertools
import json
import math
import sys
import time
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import numpy as np

from mpicpd.algebra.field import gf
from mpicpd.runtime import coordinator, ledger
from mpicpd.runtime.frontier import MOST_PIECES
from mpicpd.runtime.job import Context, Counts, Pace
from mpicpd.runtime.signals import Stop
from mpicpd.runtime.worker import Order, Outcome
from mpicpd.solve import tuning
from mpicpd.solve.methods.first_try import FirstTry
from mpicpd.solve.methods.table.axes import Tables
from mpicpd.solve.methods.table.tasks import Attempt, Attempted, Profiles, Weigh
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.walking import Sample, Stretch, Walk
from mpicpd.state.ranges import TREE
from mpicpd.store.runfile import RunFile

GROWTH = 1000  # of an entry's price, with each bound that it gains
PLACES = 1 << 60  # in a tree
HOPELESS = 1e12  # seconds, for a tree that can not be sampled
LATENCY = 1e-4  # of a message


class TableAlone(Rank):
    """The finders would fill every idle moment."""

    methods = (FirstTry, Tables)


def job_of(path: str):
    record = RunFile(path).read()
    for table in record.state.tables:
        table.trees.clear()
    job = TableAlone(gf(record.question.q), Settings()).about(record.state, record.question.rank)
    job.assign(Pace(1, 1)).carry_out(Context(1))
    return job


class Times(NamedTuple):
    """In seconds, for one open entry."""

    lower: int
    attempt: float  # with the work WHOLE_ATTEMPT
    price: float  # of its tree
    opening: float  # of that tree, on a process that holds another
    seeking: float  # of a range in it


def split_of(tree: Profiles, context: Context) -> list[float]:
    """How much of a remainder's time lies before each of its cuts."""
    first = Walk(tree, TREE, MOST_PIECES, False).run(Context(0.02, cache=context.cache))
    clock = [time.perf_counter()]
    for piece in itertools.pairwise([first.reached, *first.cuts, TREE[1]]):
        Walk(tree, piece, 1, False).run(Context(5, cache=context.cache))
        clock.append(time.perf_counter())
    return [(at - clock[0]) / (clock[-1] - clock[0]) for at in clock[1:-1]]


def record(path: str, out: str) -> None:
    table, context, found = job_of(path).method(Tables).leader, Context(math.inf), {}
    table.assign(Pace(1, 1))
    entries, splits = table.entries, []
    for entry in np.flatnonzero(table._open(slice(None))).tolist():
        level, lower = table._level_of(entry), int(entries.lower[entry])
        level.waiting, level.seconds_per_work = np.array([entry], np.uint32), 1
        table._shares[entry] = tuning.WHOLE_ATTEMPT
        task = table._attempt(level, Pace(1, 1)).task.task
        task.table.open(context)
        clock = [time.perf_counter()]
        done = task.run(context)
        clock.append(time.perf_counter())
        breadth = max(int(done.breadth[0]), int(entries.breadth[entry]), 1)
        tree = Profiles(task.table, entry, lower, breadth, task.lowers, True)
        cuts = Walk(tree, TREE, 2, False).run(Context(0, cache=context.cache)).cuts
        clock.append(time.perf_counter())
        Walk(tree, (cuts[-1] if cuts else (), TREE[1]), 1, False).run(
            Context(0, cache=context.cache)
        )
        clock.append(time.perf_counter())
        attempt, opening, seeking = np.diff(clock)
        price = Sample(tree, [TREE], 200, 0, 0.2).run(context) or HOPELESS
        found[entry] = Times(lower, attempt, price, opening, seeking)
        if 0.1 < price < 5 and len(splits) < 6:
            splits.append(split_of(tree, context))
    with open(out, "w") as file:
        json.dump([found, splits], file)


class Cluster:
    """Stands in for the world, for process 0's worker, and for the clock."""

    def __init__(self, size: int, times: dict[int, Times], splits: list[list[float]]) -> None:
        self.size, self.times, self.useful = size, times, 0.0
        self._splits = itertools.cycle(splits)
        self._now, self._since = 0.0, time.thread_time()
        self._due: list[tuple[float, int, Outcome, float]] = []
        self._held: dict[int, tuple[int, int]] = {}  # each process's tree

    def monotonic(self) -> float:
        return self._now + time.thread_time() - self._since

    def _price(self, entry: int, threshold: int) -> float:
        return self.times[entry].price * GROWTH ** (threshold - self.times[entry].lower)

    def _attempt(self, task: Attempt) -> tuple[Attempted, float]:
        entries, lowers = task.entries.tolist(), task.lowers[task.entries].astype(int)
        prices = np.array(list(map(self._price, entries, lowers)))
        rates = np.array([self.times[entry].attempt for entry in entries]) / tuning.WHOLE_ATTEMPT
        risen, ones = prices < task.works / 1e9, np.ones(len(entries))
        later = 1e9 * prices * GROWTH**risen
        columns = (lowers + risen, 3 * ones, ones, 1e9 * prices, later, 0 * ones)
        nothing = np.zeros(0, np.uint8)
        done = Attempted(*columns, len(entries), nothing, nothing, None, 0, None)
        return done, float(rates @ task.works)

    def _walk(self, task: Walk, seconds: float) -> tuple[Stretch, float]:
        lo, hi = (min(edge[0], PLACES) if edge else 0 for edge in task.taken)
        rate = PLACES / self._price(task.tree.entry, task.tree.threshold)
        reached = min(lo + math.ceil(seconds * rate), hi)
        places = {reached + int((hi - reached) * part) for part in next(self._splits)}
        cuts = sorted(place for place in places if reached < place < hi)
        end = task.taken[1] if reached == hi else (reached,)
        return Stretch(end, [(cut,) for cut in cuts]), (reached - lo) / rate

    def _outcome(self, process: int, order: Order) -> tuple[object, float, float]:
        """With its useful seconds, and its others."""
        task = getattr(order.task, "task", order.task)
        if isinstance(task, Attempt):
            return *self._attempt(task), 0.0
        if isinstance(task, Weigh):
            return None, 0.0, task.work / 1e9
        if not isinstance(task, Walk | Sample):
            start = time.perf_counter()
            return order.task.run(Context(order.seconds)), 0.0, time.perf_counter() - start
        tree, times = (task.tree.entry, task.tree.threshold), self.times[task.tree.entry]
        lost = times.seeking + times.opening * (self._held.get(process) != tree)
        self._held[process] = tree
        if isinstance(task, Walk):
            return *self._walk(task, order.seconds), lost
        left = sum(min(hi[0], PLACES) - (lo or (0,))[0] for lo, hi in task.ranges)
        return left / PLACES * self._price(*tree), 0.0, lost + task.seconds

    def send(self, process: int, order: object) -> None:
        if isinstance(order, Order):
            self._now = self.monotonic()
            value, useful, lost = self._outcome(process, order)
            outcome = Outcome(process, order.serial, value, useful + lost, Counts())
            end = self._now + outcome.seconds + 2 * LATENCY
            heapq.heappush(self._due, (end, order.serial, outcome, useful))
            self._since = time.thread_time()

    def outcome(self, timeout: float) -> Outcome | None:
        if self._due and self._due[0][0] <= self.monotonic():
            *_, outcome, useful = heapq.heappop(self._due)
            self.useful += useful
            return outcome
        self._now += timeout
        return None

    def handle(self, order: object) -> None:
        self.send(0, order)

    def receive(self) -> None:
        return None

    def close(self) -> None:
        return None


def replay(path: str, recorded: str, processes: int, seconds: float) -> None:
    with open(recorded) as file:
        found, splits = json.load(file)
    times = {int(entry): Times(*each) for entry, each in found.items()}
    job, cluster = job_of(path), Cluster(processes, times, splits)
    clock = SimpleNamespace(monotonic=cluster.monotonic, thread_time=time.thread_time)
    clock.perf_counter, clock.time = cluster.monotonic, time.time
    with (
        mock.patch.multiple(coordinator, time=clock, Runner=lambda _: cluster),
        mock.patch.object(coordinator, "longest_silence", lambda: math.inf),
        mock.patch.object(ledger, "time", clock),
    ):
        book = ledger.Ledger(None, processes)
        leader = coordinator.Coordinator(job, cluster, Stop(), book, math.inf)
        leader.run(cluster.monotonic() + seconds, lambda: None)
        whole = book.elapsed * processes
    figures = {"busy": sum(book.busy) / whole, "useful": cluster.useful / whole}
    print(json.dumps(figures | {"seconds": whole / processes, "messages": leader.messages}))


if __name__ == "__main__":
    if sys.argv[1] == "record":
        record(*sys.argv[2:])
    else:
        replay(sys.argv[2], sys.argv[3], int(sys.argv[4]), float(sys.argv[5]))
