"""A plan fixes one search tree: the concise tensor, the threshold, the rule and the symmetries."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.algebra.shapes import longest_first
from mpicpd.errors import InputError, RunError
from mpicpd.runtime.job import Context
from mpicpd.search.settings import Settings
from mpicpd.state.ladders import Generators, TreeState
from mpicpd.state.ranges import TREE, Ranges
from mpicpd.verify.cpd import require_cpd
from mpicpd.verify.symmetry import are_automorphisms


@dataclass(frozen=True)
class Plan:
    field: Field
    tensor: Array
    core: Array  # concise, with its axes in `order`
    bases: Factors  # by the tensor's axes
    order: list[int]
    threshold: int
    rule: str
    generators: Generators

    @property
    def shape(self) -> tuple[int, ...]:
        """The core's, without the axes of length 1."""
        return tuple(n for n in self.core.shape[: len(self.order)] if n > 1)

    @property
    def table_bytes(self) -> float:
        height = max(self.threshold - self.shape[0], 0)
        return kernel.core.table_bytes(kernel.tables(self.field), self.shape, height)

    def searcher(self, settings: Settings) -> kernel.core.Search:
        if self.rule != "lex" and self.table_bytes > settings.table_memory:
            needed = math.ceil(self.table_bytes / 2**20) + 128
            raise InputError(f"this run was begun with tables that need --memory {needed}M or more")
        core = np.ascontiguousarray(self.core.reshape(self.shape))
        # With no point to choose, one streamed test is cheaper than building tables.
        streamed = self.rule == "lex" and self.threshold <= self.shape[0]
        options = (replace(settings, memory=0) if streamed else settings).options(self.rule)
        return kernel.core.rank_search(
            kernel.tables(self.field), core, self.threshold, options, self.generators
        )

    def lift(self, terms: Array) -> Factors:
        """A checked CPD of the tensor, from one of the core."""
        inner = kernel.factors_of(terms, self.shape)
        inner += [np.ones((1, len(terms)), np.uint8)] * (len(self.order) - len(inner))
        factors = [
            self.field.matmul(b, inner[self.order.index(d)]) for d, b in enumerate(self.bases)
        ]
        require_cpd(self.field.q, self.tensor, factors)
        return factors

    def state(self, completed: Ranges, fraction: float, seconds: float) -> TreeState:
        fixed = (self.threshold, self.rule, self.order, self.core, self.bases, self.generators)
        return TreeState(*fixed, completed, fraction, seconds)

    @classmethod
    def restore(cls, field: Field, tensor: Array, tree: TreeState) -> "Plan":
        fixed = (tree.core, tree.bases, tree.order, tree.threshold, tree.rule, tree.generators)
        return cls(field, tensor, *fixed)


def samples(
    plan: Plan, settings: Settings, flag: kernel.core.Flag, seconds: float
) -> list[tuple[float, float]]:
    """Estimates of the tree's nodes and seconds, for as long as time lasts; none if flagged."""
    searcher, end = plan.searcher(settings), time.monotonic() + seconds
    found: list[tuple[float, float]] = []
    while not found or time.monotonic() < end:
        cost = searcher.sample([TREE], settings.seed + len(found), seconds / 20, math.inf, flag)
        if cost is None or not math.isfinite(sum(cost)):
            break
        found.append(cost)
    return found


@dataclass
class MakePlan:
    field: Field
    tensor: Array
    threshold: int
    settings: Settings

    def _cost(self, plan: Plan, context: Context, seconds: float) -> float:
        found = samples(plan, self.settings, context.flag, seconds)
        return sum(spent for _, spent in found) / len(found) if found else math.inf

    def _symmetric(self, plan: Plan, context: Context, cost: float) -> Plan:
        """Looks for at most a fifth of the tree's cost, so a generic tensor loses little."""
        if not self.settings.symmetry or len(plan.shape) != 3:
            return plan
        core, work = np.ascontiguousarray(plan.core.reshape(plan.shape)), 1e9 * min(cost / 5, 0.5)
        generators = kernel.core.automorphisms(
            kernel.tables(self.field), core, self.settings.seed, work, context.flag
        )
        if not are_automorphisms(self.field.q, core, generators):
            raise RunError("a symmetry failed its check")
        return replace(plan, generators=generators)

    def run(self, context: Context) -> Plan | None:
        """A plan that was cut short may lack its symmetries, and is not worth keeping."""
        plan = self.choose(context)
        return None if context.flag.is_set() else plan

    def choose(self, context: Context) -> Plan:
        context.cache.drop("tree")
        core, bases = linear.concise(self.field, self.tensor)
        order = longest_first(core.shape)

        def along(first: int) -> Plan:
            moved = [first, *(axis for axis in order if axis != first)]
            return Plan(
                self.field,
                self.tensor,
                core.transpose(moved),
                bases,
                moved,
                self.threshold,
                self.settings.rule,
                [],
            )

        plan = along(order[0])
        if plan.table_bytes > self.settings.table_memory or self.threshold <= plan.shape[0]:
            return replace(plan, rule="lex")
        if plan.rule == "lex":
            return plan
        # A guess, in seconds, which saves a small tree the cost of sampling.
        points = math.prod((self.field.q**n - 1) // (self.field.q - 1) for n in plan.shape[1:])
        guess = 2e-8 * (points / 4) ** min(self.threshold - plan.shape[0] - (self.field.q == 2), 20)
        plan = self._symmetric(plan, context, max(guess, 0.02))
        for axis in order[1:3]:
            if core.shape[axis] < plan.shape[0] or guess < 2:
                break
            cost = self._cost(plan, context, min(guess / 1e4, 0.05))
            if cost < 0.5:
                break
            rival = self._symmetric(along(axis), context, cost)
            if 2 * self._cost(rival, context, min(cost / 50, 0.2)) < cost:
                plan = rival
        return plan
