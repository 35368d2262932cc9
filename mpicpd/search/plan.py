"""A plan fixes one search tree: the concise tensor, the threshold, the rule and the symmetries."""

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

from mpicpd import kernel
from mpicpd.algebra.field import Array, Field
from mpicpd.errors import InputError
from mpicpd.runtime.job import Context
from mpicpd.search.frame import Frame, Group
from mpicpd.search.settings import Settings
from mpicpd.state.ranges import TREE
from mpicpd.state.trees import TreeState, Walked

HOPELESS = 1e9  # seconds


@dataclass(frozen=True)
class Plan(Frame):
    threshold: int
    rule: str

    @property
    def table_bytes(self) -> float:
        height = max(self.threshold - self.shape[0], 0)
        return kernel.core.table_bytes(kernel.tables(self.field), self.shape, height)

    def slot(self, settings: Settings) -> str:
        """A large tree shares its place in a rank's cache with the table of subspaces."""
        tabulated = settings.table_memory / 4 < self.table_bytes <= settings.table_memory
        return "large" if tabulated else "tree"

    def searcher(self, settings: Settings) -> kernel.core.Search:
        if self.rule != "lex" and self.table_bytes > settings.table_memory:
            needed = math.ceil(self.table_bytes / 2**20) + 128
            raise InputError(f"this run was begun with tables that need --memory {needed}M or more")
        # With no point to choose, one streamed test is cheaper than building tables.
        streamed = self.rule == "lex" and self.threshold <= self.shape[0]
        options = (replace(settings, memory=0) if streamed else settings).options(self.rule)
        return kernel.core.rank_search(
            kernel.tables(self.field), self.squeezed, self.threshold, options, self.generators
        )

    def state(self, walked: Walked) -> TreeState:
        return TreeState(self.threshold, self.rule, self.coordinates, walked)

    @classmethod
    def restore(cls, field: Field, tensor: Array, tree: TreeState) -> "Plan":
        return cls(field, tensor, *tree.coordinates, tree.threshold, tree.rule)


def samples(
    plan: Plan, settings: Settings, flag: kernel.core.Flag, seconds: float, work: float = math.inf
) -> list[tuple[float, float]]:
    """Estimates of the tree's nodes and seconds, for as long as time lasts; none if flagged.

    `work` limits each sample.
    """
    searcher, end = plan.searcher(settings), time.monotonic() + seconds
    found: list[tuple[float, float]] = []
    while not found or time.monotonic() < end:
        cost = searcher.sample([TREE], settings.seed + len(found), seconds / 20, work, flag)
        if cost is None or not math.isfinite(sum(cost)):
            break
        found.append(cost)
    return found


class Planned(NamedTuple):
    plan: Plan
    price: float = 0.0  # a rough one, in seconds
    group: Group | None = None


@dataclass
class MakePlan:
    field: Field
    tensor: Array
    threshold: int
    settings: Settings
    group: Group | None = None

    def _price(self, plan: Plan, context: Context, seconds: float) -> float:
        # Where a table could be at work, it should not wait for a tree with slow nodes.
        work = 2e8 if self.settings.tabulates else math.inf
        found = samples(plan, self.settings, context.flag, seconds, work)
        return sum(spent for _, spent in found) / len(found) if found else math.inf

    def _along(self, frame: Frame, axis: int, group: Group | None) -> Plan:
        coordinates = frame.along(axis, group).coordinates
        return Plan(self.field, self.tensor, *coordinates, self.threshold, self.settings.rule)

    def run(self, context: Context) -> Planned | None:
        """A plan that was cut short may lack its symmetries, and is not worth keeping."""
        context.cache.drop("tree")
        planned = self.choose(context)
        return None if context.flag.is_set() else planned

    def choose(self, context: Context) -> Planned:
        frame, group = Frame.longest_first(self.field, self.tensor), self.group
        plan, q = self._along(frame, 0, None), self.field.q
        # A guess saves a small tree the cost of sampling.
        points = math.prod((q**n - 1) // (q - 1) for n in plan.shape[1:])
        levels = min(self.threshold - plan.shape[0] - (q == 2), 20)
        guess = 2e-8 * math.exp(min(levels * (math.log(points) - math.log(4)), 200))
        if plan.table_bytes > self.settings.table_memory or self.threshold <= plan.shape[0]:
            return Planned(replace(plan, rule="lex"), guess, group)
        if plan.rule == "lex":
            return Planned(plan, guess, group)
        if self.settings.symmetry:
            # At most a fifth of the tree's cost, so a generic tensor loses little.
            seconds = min(max(guess, 0.02) / 5, 0.5)
            group = frame.find_group(group, seconds, self.settings.seed, context.flag)
            plan = self._along(frame, 0, group)
        if guess < 2 or guess > HOPELESS**3:
            return Planned(plan, guess, group)
        context.cache.drop(plan.slot(self.settings))
        rivals = [axis for axis, n in enumerate(frame.shape[1:3], 1) if n == frame.shape[0]]
        price = self._price(plan, context, min(guess / 1e4, 0.04 if rivals else 0.004))
        if price == math.inf and self.settings.tabulates:
            return Planned(plan, min(guess, HOPELESS / 1e3), group)
        for axis in rivals:
            if 1.5 < price < 100 * HOPELESS:
                rival = self._along(frame, axis, group)
                if 2 * (other := self._price(rival, context, min(price / 50, 0.2))) < price:
                    plan, price = rival, other
        return Planned(plan, price, group)
