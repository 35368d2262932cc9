"""The tasks that move one tensor's bounds. Every CPD is checked before it is handed in."""

import math
import pickle
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.bounds.tensors import TensorBounds
from mpicpd.runtime.job import Context
from mpicpd.search.plan import Plan
from mpicpd.search.quick import Solve
from mpicpd.search.settings import Settings
from mpicpd.state.ladders import ByProof, BySearch, Refutation
from mpicpd.state.ranges import TREE, Position, Range, Ranges
from mpicpd.state.rows import Answers
from mpicpd.verify.cpd import require_cpd

FIRST_TRY = 4e5  # units of work


class News(NamedTuple):
    factors: Factors | None = None
    lower: int = 0
    refutation: Refutation | None = None  # of lower - 1
    nodes: int = 0


def quick_refutation(lower: int, settings: Settings) -> BySearch:
    """The solver raises a bound past the flattenings only by finishing a whole tree."""
    return BySearch(lower - 1, settings.rule, Ranges([TREE]))


def news_of(rows: Answers, i: int, settings: Settings) -> News:
    lower = int(rows.lower[i])
    return News(rows.cpd(i), lower, quick_refutation(lower, settings), int(rows.nodes[i]))


@dataclass
class FirstTry:
    field: Field
    tensor: Array
    threshold: int
    settings: Settings

    def run(self, context: Context) -> News:
        thresholds = np.array([min(self.threshold, self.tensor.size)])
        solve = Solve(
            self.field, self.tensor[None], thresholds, self.settings, work_limit=FIRST_TRY
        )
        return news_of(solve.run(context), 0, self.settings)


@dataclass
class CheapBounds:
    field: Field
    tensor: Array

    def run(self, context: Context) -> News | None:
        bounds = TensorBounds(self.field, self.tensor, context.flag, 0.3 + self.tensor.size / 1e6)
        bounds.cheap(1e8)
        if context.flag.is_set():
            return None
        require_cpd(self.field.q, self.tensor, bounds.factors)
        return News(bounds.factors, bounds.lower, ByProof(bounds.proof))


class Packed:
    """A plan pickled once, since it travels with every task and is opened once on each rank."""

    def __init__(self, plan: Plan, settings: Settings) -> None:
        self.content = pickle.dumps((plan, settings))

    def open(self, slot: str, context: Context) -> tuple[Plan, Settings, kernel.core.Search]:
        def make() -> tuple[Plan, Settings, kernel.core.Search]:
            plan, settings = pickle.loads(self.content)
            return plan, settings, plan.searcher(settings)

        return context.cache.get(slot, self.content, make)


class Walked(NamedTuple):
    reached: Position
    cuts: list[Position]
    news: News


@dataclass
class Walk:
    plan: Packed
    taken: Range
    pieces: int

    def run(self, context: Context) -> Walked:
        plan, settings, searcher = self.plan.open("tree", context)
        reached, cuts, terms = searcher.walk(
            *self.taken, self.pieces, context.seconds, context.flag
        )
        news = News(
            None if terms is None else plan.lift(terms), nodes=settings.count(searcher, context)
        )
        return Walked(tuple(reached), list(map(tuple, cuts)), news)


@dataclass
class Sample:
    """Estimates the seconds that the ranges will take, unless that needs too much work itself."""

    plan: Packed
    ranges: list[Range]
    walked: float  # seconds, before these ranges
    seed: int
    seconds: float

    def run(self, context: Context) -> float | None:
        searcher, work = self.plan.open("tree", context)[2], 3e7 + 1e8 * self.walked
        cost = searcher.sample(self.ranges, self.seed, self.seconds, work, context.flag)
        return cost[1] if cost and math.isfinite(cost[1]) else None


@dataclass
class Dive:
    plan: Packed
    seed: int
    seconds: float

    def run(self, context: Context) -> News:
        plan, _, searcher = self.plan.open("dive", context)
        terms = searcher.dive(self.seed, self.seconds, context.flag)
        return News(None if terms is None else plan.lift(terms))


@dataclass
class Flip:
    """Each rank goes on with its own walk, until a shorter CPD gives all a new start."""

    field: Field
    tensor: Array
    start: Array  # terms
    goal: int
    seed: int
    seconds: float

    def run(self, context: Context) -> News:
        shape, tables = self.tensor.shape, kernel.tables(self.field)
        walk = context.cache.get(
            "flips",
            (self.field.q, shape, self.start.tobytes()),
            lambda: kernel.core.flip_walk(tables, shape, self.start, self.seed),
        )
        terms = walk.run(self.goal, self.seconds, context.flag)
        if len(terms) == len(self.start):
            return News()
        require_cpd(self.field.q, self.tensor, factors := kernel.factors_of(terms, shape))
        return News(factors)
