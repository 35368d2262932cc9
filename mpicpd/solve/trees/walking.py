"""One tree, walked by all processes, with a forecast of what is left."""

import functools
import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from mpicpd import kernel
from mpicpd.algebra.field import Array, Factors
from mpicpd.runtime.frontier import Frontier
from mpicpd.runtime.job import Assignment, Context, Counts, Interrupted, Pace, Work
from mpicpd.solve import tuning
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.forecast import Forecast
from mpicpd.solve.trees.plan import Harvest, Plan
from mpicpd.state.ranges import TREE, Position, Range
from mpicpd.state.trees import Walked


class Opened(NamedTuple):
    searcher: kernel.core.Search
    lift: Callable[[Array], Factors]  # checks the terms that the searcher finds
    settings: Settings
    take_listed: Callable[[kernel.core.Search], Harvest | None] = lambda _: None


class Tree(Protocol):
    def open(self, context: Context) -> Opened: ...


class Packed:
    """A plan pickled once, since it travels with every task and is opened once on each process."""

    def __init__(self, plan: Plan, settings: Settings, slot: str) -> None:
        self.content, self.slot = pickle.dumps((plan, settings)), slot

    def open(self, context: Context) -> Opened:
        def make() -> Opened:
            plan, settings = pickle.loads(self.content)
            return Opened(plan.searcher(settings), plan.lift, settings, plan.take_listed)

        return context.cache.get(self.slot, self.content, make)


class Stretch(NamedTuple):
    reached: Position
    cuts: list[Position]
    factors: Factors | None = None
    nodes: int = 0
    listed: Harvest | None = None


@dataclass
class Walk:
    tree: Tree
    taken: Range
    pieces: int
    counted: bool  # whether its nodes are the run's; a table counts its own

    def run(self, context: Context) -> Stretch:
        try:
            searcher, lift, settings, take_listed = self.tree.open(context)
        except Interrupted:
            return Stretch(self.taken[0], [])
        take_listed(searcher)  # whatever a sample has met
        reached, cuts, terms = searcher.walk(
            *self.taken, self.pieces, context.seconds, context.flag
        )
        factors = None if terms is None else lift(terms)
        nodes = settings.count(searcher, context.counts if self.counted else Counts())
        return Stretch(
            tuple(reached), list(map(tuple, cuts)), factors, nodes, take_listed(searcher)
        )


@dataclass
class Sample:
    """Estimates the seconds that the ranges will take, unless that needs too much work itself."""

    tree: Tree
    ranges: list[Range]
    walked: float  # seconds, before these ranges
    seed: int
    seconds: float
    patience: float = 1.0  # scales the work that it may do

    def run(self, context: Context) -> float | None:
        try:
            searcher = self.tree.open(context).searcher
        except Interrupted:
            return None
        work = tuning.LATER_SAMPLE_WORK + tuning.SAMPLE_WORK_PER_SECOND * self.walked
        work *= self.patience
        cost = searcher.sample(self.ranges, self.seed, self.seconds, work, context.flag)
        return cost[1] if cost and math.isfinite(cost[1]) else None


class Walking:
    def __init__(
        self, tree: Tree, seed: int, before: Walked, counted: bool = True, patience: float = 1.0
    ) -> None:
        self._patience = patience
        self.tree, self._seed, self._counted = tree, seed << 20, counted
        self._frontier = Frontier(TREE, before.completed)
        self._forecast = Forecast(before.seconds, before.fraction, before.left or 0.0)

    @property
    def complete(self) -> bool:
        return self._frontier.complete

    def work(self) -> Work:
        return Work(self._forecast.walked, self._forecast.left())

    @property
    def priced(self) -> bool:
        return self._forecast.priced

    def guess(self) -> float:
        return 0.0 if self.complete else self._forecast.guess()

    @property
    def whole(self) -> float:
        """Its seconds, walked or not."""
        return self._forecast.walked + self.guess()

    def assign(self, pace: Pace, note: Callable[[Stretch], object]) -> Assignment | None:
        """`note` is told of each stretch, once that counts as walked."""
        if seconds := self._forecast.begin_sample(pace):
            self._seed += 1
            ranges, walked = self._frontier.done.gaps(TREE), self._forecast.walked
            sample = Sample(self.tree, ranges, walked, self._seed, seconds, self._patience)
            return Assignment(sample, functools.partial(self._forecast.end_sample, walked))
        if (taken := self._frontier.take()) is None:
            return None

        def absorb(stretch: Stretch, seconds: float) -> bool:
            self._frontier.give_back(taken, stretch.reached, stretch.cuts)
            self._forecast.walked += seconds
            note(stretch)
            return stretch.reached > taken[0] or stretch.factors is not None

        return Assignment(
            Walk(self.tree, taken, self._frontier.pieces(pace), self._counted), absorb
        )

    def fraction(self) -> float:
        return 1.0 if self.complete else self._forecast.fraction()

    def state(self) -> Walked:
        price = self.guess() if self.priced else 0.0
        return Walked(self._frontier.done, self.fraction(), self._forecast.walked, price)
