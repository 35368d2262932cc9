"""All that the runtime knows of a job."""

import contextlib
import itertools
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, TypeVar, cast

from mpicpd.kernel import core
from mpicpd.state.records import TimeLeft

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


class Pace(NamedTuple):
    seconds: float  # that a task should last
    processes: int


class Work(NamedTuple):
    """In the seconds of one process."""

    done: float
    left: TimeLeft


class Status(NamedTuple):
    phase: str  # what the fraction is a fraction of
    fraction: float | None  # None if nothing measures it, as for a table
    lower: int
    upper: int | None
    work: Work | None = None  # without it, the fraction is taken to grow steadily
    table_nodes: int = 0  # over all resumptions; `Counts` has only those of trees
    bulky: bool = False  # whether it holds so much that it should be saved now
    name: str = "rank"  # of what the bounds are on

    @property
    def done(self) -> float:
        return self.fraction or 0.0


@dataclass
class Counts:
    nodes: list[int] = field(default_factory=list)  # by depth
    cuts: dict[str, int] = field(default_factory=dict)  # by pruner

    def add(self, nodes: Iterable[int], cuts: Iterable[tuple[str, int]]) -> None:
        self.nodes = [a + b for a, b in itertools.zip_longest(self.nodes, nodes, fillvalue=0)]
        for name, count in cuts:
            self.cuts[name] = self.cuts.get(name, 0) + count


class Cache:
    """The few kernel objects that a process keeps from one task to the next."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[Hashable, object]] = {}

    def get(self, slot: str, key: Hashable, make: Callable[[], T]) -> T:
        """Each slot holds one object, and lets go of the old one before making the new."""
        if slot not in self._kept or self._kept[slot][0] != key:
            self._kept.pop(slot, None)
            self._kept[slot] = (key, make())
        return cast(T, self._kept[slot][1])

    def drop(self, slot: str) -> None:
        self._kept.pop(slot, None)


@dataclass
class Context:
    """A task returns what it finished after about `seconds`, or soon after the flag is set."""

    seconds: float
    flag: core.Flag = field(default_factory=core.Flag)
    cache: Cache = field(default_factory=Cache)
    counts: Counts = field(default_factory=Counts)


@contextlib.contextmanager
def timed(context: Context, seconds: float) -> Iterator[Context]:
    """Outside a job: the same context, with a flag of its own that is set after so long."""
    limited = replace(context, flag=core.Flag())
    (timer := threading.Timer(seconds, limited.flag.set)).start()
    try:
        yield limited
    finally:
        timer.cancel()


class Interrupted(Exception):
    """A task was cancelled before it could begin."""


class Task(Protocol[T_co]):
    """Is pickled and may run on any process, so it carries all that it needs."""

    def run(self, context: Context) -> T_co: ...


class Assignment:
    """A task, and what to do with its outcome. Only the task leaves process 0."""

    def __init__(self, task: Task[T], absorb: Callable[[T, float], bool]) -> None:
        """`absorb` gets the outcome and its seconds, and says whether the state has advanced."""
        self.task: Task[object] = task
        self._absorb = cast(Callable[[object, float], bool], absorb)
        self._steps: list[Callable[[float], object]] = []
        self._ends: list[Callable[[], object]] = []

    def then(self, step: Callable[[float], object]) -> "Assignment":
        """Adds a step that follows the outcome, and gets the task's seconds."""
        self._steps.append(step)
        return self

    def until(self, end: Callable[[], object]) -> "Assignment":
        """Once `end` holds, the task is told to stop. What it has finished is still absorbed."""
        self._ends.append(end)
        return self

    @property
    def obsolete(self) -> bool:
        return any(end() for end in self._ends)

    def absorb(self, outcome: object, seconds: float) -> bool:
        advanced = self._absorb(outcome, seconds)
        for step in self._steps:
            step(seconds)
        return advanced

    def carry_out(self, context: Context) -> bool:
        """Here and now, with no coordinator."""
        start = time.monotonic()
        return self.absorb(self.task.run(context), time.monotonic() - start)


class Job(Protocol[T_co]):
    """Lives on process 0."""

    @property
    def complete(self) -> bool: ...

    def assign(self, pace: Pace) -> Assignment | None:
        """None if nothing can start until a task in hand returns."""

    def status(self) -> Status: ...

    def state(self) -> T_co:
        """All that is needed to report and to resume. Tasks in hand count as not begun."""
