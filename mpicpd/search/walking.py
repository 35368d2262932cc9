"""One tree, walked by all ranks, with a forecast of what is left."""

import math
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from mpicpd import kernel
from mpicpd.algebra.field import Array, Factors
from mpicpd.runtime.frontier import Frontier
from mpicpd.runtime.job import Context, Pace, Work
from mpicpd.search.forecast import Forecast
from mpicpd.search.plan import Plan
from mpicpd.search.settings import Settings
from mpicpd.state.ranges import TREE, Position, Range
from mpicpd.state.trees import Walked


class Opened(NamedTuple):
    searcher: kernel.core.Search
    lift: Callable[[Array], Factors]  # checks the terms that the searcher finds
    settings: Settings


class Tree(Protocol):
    def open(self, context: Context) -> Opened: ...


class Packed:
    """A plan pickled once, since it travels with every task and is opened once on each rank."""

    def __init__(self, plan: Plan, settings: Settings, slot: str) -> None:
        self.content, self.slot = pickle.dumps((plan, settings)), slot

    def open(self, context: Context) -> Opened:
        def make() -> Opened:
            plan, settings = pickle.loads(self.content)
            return Opened(plan.searcher(settings), plan.lift, settings)

        return context.cache.get(self.slot, self.content, make)


class Stretch(NamedTuple):
    reached: Position
    cuts: list[Position]
    factors: Factors | None = None
    nodes: int = 0


@dataclass
class Walk:
    tree: Tree
    taken: Range
    pieces: int

    def run(self, context: Context) -> Stretch:
        searcher, lift, settings = self.tree.open(context)
        reached, cuts, terms = searcher.walk(
            *self.taken, self.pieces, context.seconds, context.flag
        )
        factors, nodes = None if terms is None else lift(terms), settings.count(searcher, context)
        return Stretch(tuple(reached), list(map(tuple, cuts)), factors, nodes)


@dataclass
class Sample:
    """Estimates the seconds that the ranges will take, unless that needs too much work itself."""

    tree: Tree
    ranges: list[Range]
    walked: float  # seconds, before these ranges
    seed: int
    seconds: float

    def run(self, context: Context) -> float | None:
        searcher, work = self.tree.open(context).searcher, 3e7 + 1e8 * self.walked
        cost = searcher.sample(self.ranges, self.seed, self.seconds, work, context.flag)
        return cost[1] if cost and math.isfinite(cost[1]) else None


class Walking:
    def __init__(self, tree: Tree, seed: int, before: Walked | None = None) -> None:
        self.tree, self._seed = tree, seed << 20
        self._frontier = Frontier(TREE, before.completed if before else None)
        self._forecast = Forecast(before.seconds, before.fraction) if before else Forecast(0.0, 0.0)
        self._sampling = False

    @property
    def complete(self) -> bool:
        return self._frontier.complete

    def work(self) -> Work:
        return Work(self._forecast.walked, self._forecast.left())

    def guess(self) -> float:
        return self._forecast.guess()

    def next_task(self, pace: Pace) -> Walk | Sample | None:
        seconds = min(self._forecast.allowance(), pace.seconds)
        if not self._sampling and seconds >= pace.seconds / 2:
            self._sampling, self._seed = True, self._seed + 1
            ranges = self._frontier.done.gaps(TREE)
            return Sample(self.tree, ranges, self._forecast.walked, self._seed, seconds)
        taken = self._frontier.take()
        return taken and Walk(self.tree, taken, self._frontier.pieces(pace))

    def absorb(self, task: Walk | Sample, outcome: Stretch | float | None, seconds: float) -> bool:
        """A task that was cancelled before it began has no outcome."""
        if isinstance(task, Sample):
            self._sampling = False
            self._forecast.charge(seconds)
            if isinstance(outcome, float):
                self._forecast.add(task.walked, outcome)
            else:
                self._forecast.fail(task.walked)
            return False
        reached, cuts = outcome[:2] if isinstance(outcome, Stretch) else (task.taken[0], [])
        self._frontier.give_back(task.taken, reached, cuts)
        self._forecast.walked += seconds
        return reached > task.taken[0]

    def fraction(self) -> float:
        return 1.0 if self.complete else self._forecast.fraction()

    def state(self) -> Walked:
        return Walked(self._frontier.done, self.fraction(), self._forecast.walked)
