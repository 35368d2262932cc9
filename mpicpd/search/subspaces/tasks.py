"""What a rank does for a table. Each lists the orbits for itself, and is sent the bounds."""

import math
import pickle
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.counting import subspaces
from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.errors import InputError, RunError
from mpicpd.runtime.job import Context
from mpicpd.search.frame import Frame, Group
from mpicpd.search.plan import MakePlan, Plan
from mpicpd.search.settings import Settings
from mpicpd.search.walking import Opened
from mpicpd.state.tables import LONGEST_AXIS, MOST_VECTORS
from mpicpd.verify.cpd import require_cpd

TABLE_SHARE = 3 / 4  # of the memory for tables; the rest is for a small tree
TOO_LITTLE_MEMORY = "this run was begun with a table that needs a larger --memory"


class Interrupted(Exception):
    """A task was cancelled before it could begin."""


def table_memory(settings: Settings) -> int:
    return int(settings.table_memory * TABLE_SHARE)


def new_table(frame: Frame, settings: Settings) -> kernel.core.Table:
    options = settings.with_tables(table_memory(settings)).options(settings.rule)
    return kernel.core.Table(kernel.tables(frame.field), frame.squeezed, frame.generators, options)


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


@dataclass
class Survey:
    """Finds the group, and the axes that can have a table, the smallest first."""

    field: Field
    tensor: Array
    settings: Settings
    group: Group | None
    seconds: float

    def _candidate(self, frame: Frame) -> Candidate | None:
        q, (n, *others) = self.field.q, frame.shape
        if q**n > MOST_VECTORS or max(others) > LONGEST_AXIS:
            return None
        spaces = [subspaces(q, n, k) for k in range(n + 1)]
        order = new_table(frame, self.settings).order / (q - 1)
        size = sum(count * (200 + 16 * subspaces(q, k, 1)) for k, count in enumerate(spaces) if k)
        # The links get half of `table_memory`.
        needed = self.settings.with_tables(math.ceil(2 * size / order / TABLE_SHARE))
        return Candidate(frame, sum(spaces) / order, needed.memory)

    def run(self, context: Context) -> tuple[Group | None, list[Candidate]]:
        frame, group = Frame.longest_first(self.field, self.tensor), self.group
        if len(frame.shape) != 3:
            return None, []
        if self.settings.symmetry:
            group = frame.find_group(group, self.seconds, self.settings.seed, context.flag)
        if context.flag.is_set():
            raise Interrupted
        moves = [sources for sources, _ in group.generators] if group else []
        # Axes that a symmetry exchanges have the same table.
        axes = [d for d in range(3) if all(sources[d] >= d for sources in moves)]
        found = [self._candidate(frame.along(d, group)) for d in axes]
        return group, sorted(filter(None, found), key=lambda each: each.entries)


class Listed(NamedTuple):
    spaces: Array
    starts: list[int]


@dataclass
class List:
    """Gives the orbits, or False if they do not fit, or None if this rank needs more time."""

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


@dataclass
class Attempt:
    table: PackedTable
    entries: Array
    goals: Array
    works: Array
    prices: Array
    lowers: Array
    uppers: Array
    start: Array  # the terms of a CPD of the core
    seed: int

    def run(self, context: Context) -> Attempted:
        held = self.table.open(context)
        rows, uppers, terms, nodes = held.table.attempt(
            *(self.entries, self.goals, self.works, self.prices, self.lowers, self.uppers),
            *(self.start, (True, True, True), self.seed, context.seconds, context.flag),
        )
        lowered = np.flatnonzero(uppers < self.uppers)
        factors = held.frame.lift(terms) if len(terms) else None
        lower, method, breadth, work, profile_price, search_price = rows.T
        columns = (lower, method, breadth, work, profile_price, search_price)
        whole = len(rows) - context.flag.is_set()
        return Attempted(*columns, whole, lowered, uppers[lowered], factors, nodes)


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

    def open(self, context: Context) -> Opened:
        held = self.table.open(context)

        def make() -> Opened:
            searcher = held.table.profile_search(
                self.entry, self.lowers, self.breadth, self.threshold, context.flag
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

        key = (self.table.content, self.entry, self.threshold, self.breadth, self.lowers.tobytes())
        return context.cache.get("entry", key, make)


def entry_settings(settings: Settings) -> Settings:
    """For the search of a hard entry, which is held beside the table."""
    return settings.with_tables(table_memory(settings) // 3)


@dataclass
class PlanSearch:
    table: PackedTable
    entry: int
    threshold: int

    def run(self, context: Context) -> Plan:
        held = self.table.open(context)
        context.cache.drop("entry")
        tensor, settings = held.table.tensor(self.entry), entry_settings(held.settings)
        planning = MakePlan(held.frame.field, tensor, self.threshold, settings)
        # A cache of its own keeps the planning from evicting the table.
        if not (planned := planning.run(Context(context.seconds, context.flag))):
            raise Interrupted
        return planned.plan
