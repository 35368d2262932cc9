"""All that the runtime knows of a job."""

import itertools
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

from mpicpd.kernel import core
from mpicpd.state.records import TimeLeft

T = TypeVar("T")
S_co = TypeVar("S_co", covariant=True)


class Pace(NamedTuple):
    seconds: float  # that a task should last
    ranks: int


class Work(NamedTuple):
    """In the seconds of one rank."""

    done: float
    left: TimeLeft


class Status(NamedTuple):
    phase: str  # what the fraction is a fraction of
    fraction: float
    lower: int
    upper: int | None
    work: Work | None = None  # without it, the fraction is taken to grow steadily
    table_nodes: int = 0  # over all resumptions; `Counts` has only those of trees


@dataclass
class Counts:
    nodes: list[int] = field(default_factory=list)  # by depth
    cuts: dict[str, int] = field(default_factory=dict)  # by pruner

    def add(self, nodes: Iterable[int], cuts: Iterable[tuple[str, int]]) -> None:
        self.nodes = [a + b for a, b in itertools.zip_longest(self.nodes, nodes, fillvalue=0)]
        for name, count in cuts:
            self.cuts[name] = self.cuts.get(name, 0) + count


class Cache:
    """The few kernel objects that a rank keeps from one task to the next."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[Hashable, Any]] = {}

    def get(self, slot: str, key: Hashable, make: Callable[[], T]) -> T:
        """Each slot holds one object, and lets go of the old one before making the new."""
        if slot not in self._kept or self._kept[slot][0] != key:
            self._kept.pop(slot, None)
            self._kept[slot] = (key, make())
        found: T = self._kept[slot][1]
        return found

    def drop(self, slot: str) -> None:
        self._kept.pop(slot, None)


@dataclass
class Context:
    """A task returns what it finished after about `seconds`, or soon after the flag is set."""

    seconds: float
    flag: core.Flag = field(default_factory=core.Flag)
    cache: Cache = field(default_factory=Cache)
    counts: Counts = field(default_factory=Counts)


class Task(Protocol):
    """Is pickled and may run on any rank, so it carries all that it needs."""

    def run(self, context: Context) -> Any: ...


class Job(Protocol[S_co]):
    """Lives on rank 0."""

    @property
    def complete(self) -> bool: ...

    @property
    def epoch(self) -> int:
        """Changes whenever tasks in hand may have become obsolete."""

    def next_task(self, pace: Pace) -> Task | None:
        """None if nothing can start until a task in hand returns."""

    def obsolete(self, task: Any) -> bool: ...

    def absorb(self, task: Any, outcome: Any, seconds: float) -> bool:
        """Says whether the state has advanced."""

    def status(self) -> Status: ...

    def state(self) -> S_co:
        """All that is needed to report and to resume. Tasks in hand count as not begun."""
