"""What a process does for a table. Each lists the orbits for itself, and is sent the bounds."""

import math
import pickle
import zlib
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.counting import subspaces
from mpicpd.algebra.field import Array, Factors
from mpicpd.errors import InputError, RunError
from mpicpd.runtime.job import Context, Interrupted, Task
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame, Group, distinct_axes
from mpicpd.solve.trees.plan import MakePlan, Plan
from mpicpd.solve.trees.walking import Opened
from mpicpd.state.tables import LONGEST_AXIS, MOST_VECTORS, Entries, TableState
from mpicpd.verify.cpd import require_cpd

T = TypeVar("T")

TABLE_SHARE = 3 / 4  # of the kernel's memory; the rest is for a small tree
TOO_LITTLE_MEMORY = "this run was begun with a table that needs a larger --memory"


@dataclass
class Cancellable(Generic[T]):
    """Gives None for a task that is cancelled while its process is still listing the orbits."""

    task: Task[T]

    def run(self, context: Context) -> T | None:
        try:
            return self.task.run(context)
        except Interrupted:
            return None


def table_memory(settings: Settings) -> int:
    return int(settings.kernel_memory * TABLE_SHARE)


def new_table(frame: Frame, settings: Settings) -> kernel.core.Table:
    options = settings.with_kernel_memory(table_memory(settings)).options(settings.rule)
    return kernel.core.Table(
        kernel.field_of(frame.field), frame.squeezed, frame.generators, options
    )


def listed_table(frame: Frame, settings: Settings) -> kernel.core.Table | None:
    """Outside a job, in short steps that let signals through. None if it does not fit."""
    table = new_table(frame, settings)
    while (fits := table.grow(0.1, kernel.core.Flag())) is None:
        pass
    return table if fits else None


@dataclass
class _Held:
    frame: Frame
    settings: Settings
    table: kernel.core.Table
    checksum: int | None = None


class PackedTable:
    def __init__(self, frame: Frame, settings: Settings, spaces: Array | None = None) -> None:
        self.content = pickle.dumps((frame, settings))
        self.checksum = None if spaces is None else zlib.crc32(np.ascontiguousarray(spaces).data)

    def begin(self, context: Context) -> _Held:
        def make() -> _Held:
            context.cache.drop("entry")
            frame, settings = pickle.loads(self.content)
            return _Held(frame, settings, new_table(frame, settings))

        return context.cache.get("large", self.content, make)

    def open(self, context: Context) -> _Held:
        """With all orbits listed, and in the order of the run's own list."""
        held = self.begin(context)
        if held.checksum is None:
            if (fits := held.table.grow(math.inf, context.flag)) is None:
                raise Interrupted
            if not fits:
                raise InputError(TOO_LITTLE_MEMORY)
            held.checksum = zlib.crc32(held.table.spaces()[0].data)
        if held.checksum != self.checksum:
            raise RunError("the stored table does not list the orbits of its own group")
        return held


class Candidate(NamedTuple):
    frame: Frame
    entries: float  # at least
    memory: int  # the least --memory in which its links may fit


class Surveyed(NamedTuple):
    group: Group | None
    candidates: list[Candidate]


@dataclass
class Survey:
    """Finds the group, and the axes that can have a table, the smallest first."""

    frame: Frame  # with the longest axis first
    settings: Settings
    group: Group | None
    seconds: float
    axis: int | None = None  # of the tensor, if no other will do

    def _candidate(self, frame: Frame) -> Candidate | None:
        q, (n, *others) = frame.field.q, frame.shape
        if q**n > MOST_VECTORS or max(others) > LONGEST_AXIS:
            return None
        spaces = [subspaces(q, n, k) for k in range(n + 1)]
        order = new_table(frame, self.settings).order / (q - 1)
        size = sum(count * (200 + 16 * subspaces(q, k, 1)) for k, count in enumerate(spaces) if k)
        # The links get half of the table's memory.
        needed = self.settings.with_kernel_memory(math.ceil(2 * size / order / TABLE_SHARE))
        return Candidate(frame, sum(spaces) / order, needed.memory)

    def run(self, context: Context) -> Surveyed:
        frame, group = self.frame, self.group
        if len(frame.shape) != 3:
            return Surveyed(None, [])
        if self.settings.symmetry:
            group = frame.find_group(group, self.seconds, self.settings.seed, context.flag)
        if context.flag.is_set():
            raise Interrupted
        axes = distinct_axes(group) if self.axis is None else [frame.order.index(self.axis)]
        found = [self._candidate(frame.along(d, group)) for d in axes]
        return Surveyed(group, sorted(filter(None, found), key=lambda each: each.entries))


class Listed(NamedTuple):
    spaces: Array
    starts: list[int]

    def table(self, frame: Frame) -> TableState:
        rounds = [0] * (len(self.starts) - 1)
        return TableState(frame.coordinates, Entries.new(self.spaces), self.starts, rounds, {})


@dataclass
class List:
    """Gives the orbits, or False if they do not fit, or None if this process needs more time."""

    table: PackedTable

    def run(self, context: Context) -> Listed | bool | None:
        table = self.table.begin(context).table
        fits = table.grow(context.seconds, context.flag)
        return Listed(*table.spaces()) if fits else fits


class Attempted(NamedTuple):
    """Columns for the first few entries of a task."""

    lower: Array
    method: Array
    breadth: Array
    work: Array
    profile_price: Array
    search_price: Array
    whole: int  # how many of those had all their time
    lowered: Array  # any entries whose upper bounds have fallen
    upper: Array
    factors: Factors | None  # a shorter CPD of the tensor
    nodes: int
    inherited: Array | None  # all lower bounds, if a subspace's has passed the whole tensor's


@dataclass(kw_only=True)
class Attempt:
    table: PackedTable
    entries: Array
    goals: Array
    works: Array
    search_prices: Array
    lowers: Array
    uppers: Array
    start: Array  # the terms of a CPD of the core
    seed: int

    def run(self, context: Context) -> Attempted:
        held = self.table.open(context)
        rows, uppers, terms, nodes = held.table.attempt(
            entries=self.entries,
            goals=self.goals,
            works=self.works,
            search_prices=self.search_prices,
            lowers=self.lowers,
            uppers=self.uppers,
            start=self.start,
            methods=(True, True, True),
            seed=self.seed,
            seconds=context.seconds,
            flag=context.flag,
        )
        lowered = np.flatnonzero(uppers < self.uppers)
        factors = held.frame.lift(terms) if len(terms) else None
        lower, method, breadth, work, profile_price, search_price = rows.T
        columns = (lower, method, breadth, work, profile_price, search_price)
        whole = len(rows) - context.flag.is_set()
        lowers = self.lowers.copy()
        lowers[self.entries[: len(rows)]] = lower
        inherited = held.table.inherit(lowers) if lowers.max() > lowers[0] else None
        return Attempted(*columns, whole, lowered, uppers[lowered], factors, nodes, inherited)


@dataclass
class Weigh:
    """How much each entry stands in the way of the tensor's next bound."""

    table: PackedTable
    lowers: Array
    uppers: Array
    work: float
    seed: int

    def run(self, context: Context) -> Array:
        table = self.table.open(context).table
        return table.demand(self.lowers, self.uppers, self.work, self.seed, context.flag)


@dataclass
class Profiles:
    """The tree of an entry's profiles and their completions."""

    table: PackedTable
    entry: int
    threshold: int
    breadth: int
    lowers: Array
    tight: bool

    def open(self, context: Context) -> Opened:
        held = self.table.open(context)

        def make() -> Opened:
            searcher = held.table.profile_search(
                self.entry, self.lowers, self.breadth, self.threshold, self.tight, context.flag
            )
            if searcher is None:
                raise Interrupted if context.flag.is_set() else InputError(TOO_LITTLE_MEMORY)
            return Opened(searcher, lift, held.settings)

        def lift(terms: Array) -> Factors:
            tensor = held.table.tensor(self.entry)
            require_cpd(
                held.frame.field.q, tensor, factors := kernel.factors_of(terms, tensor.shape)
            )
            return factors

        shaping = (self.threshold, self.breadth, self.tight, self.lowers.tobytes())
        key = (self.table.content, self.entry, shaping)
        return context.cache.get("entry", key, make)


def entry_settings(settings: Settings) -> Settings:
    """For the search of a hard entry, which is held beside the table."""
    return settings.with_kernel_memory(table_memory(settings) // 3)


@dataclass
class PlanSearch:
    table: PackedTable
    entry: int
    threshold: int

    def run(self, context: Context) -> Plan:
        held = self.table.open(context)
        context.cache.drop("entry")
        tensor, settings = held.table.tensor(self.entry), entry_settings(held.settings)
        planning = MakePlan(Frame.longest_first(held.frame.field, tensor), self.threshold, settings)
        # A cache of its own keeps the planning from evicting the table.
        if not (planned := planning.run(Context(context.seconds, context.flag))):
            raise Interrupted
        return planned.plan
