"""The finders, which bring a tensor's upper bound down, and their share of the time."""

import math
from dataclasses import dataclass, replace

from mpicpd import kernel
from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.bounds.constructions import can_flip
from mpicpd.runtime.job import Context
from mpicpd.search.plan import Plan
from mpicpd.search.settings import Settings
from mpicpd.search.steps import News
from mpicpd.search.walking import Packed
from mpicpd.state.ladders import Effort
from mpicpd.verify.cpd import require_cpd

LARGEST_DIVE = 8 << 20  # bytes of tables


@dataclass
class Dive:
    tree: Packed
    threshold: int
    seed: int
    seconds: float

    def run(self, context: Context) -> News:
        searcher, lift, _ = self.tree.open(context)
        terms = searcher.dive(self.seed, self.seconds, context.flag)
        return News(None if terms is None else lift(terms))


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


class Finding:
    def __init__(self, field: Field, tensor: Array, settings: Settings, effort: Effort) -> None:
        self.field, self.tensor, self.settings, self.effort = field, tensor, settings, effort
        self.plan: Plan | None = None  # the latest, whose coordinates the dives take
        self._dives: tuple[int, Packed | None] = (-1, None)
        self._paid_at = 0.0  # the finders' seconds when they last shortened the CPD

    def allowance(self) -> float:
        """Nothing at first, a third of the time while that pays, then a tenth, and later less."""
        seconds = self.effort.seconds
        paying = seconds / 10 + 1 + 5 * self._paid_at
        return (
            min((seconds - 0.03) / 3, paying, 3 * math.sqrt(seconds)) - self.effort.finding_seconds
        )

    def paid(self) -> None:
        self._paid_at = self.effort.finding_seconds

    def _diving(self, threshold: int) -> Packed | None:
        if self.plan and self._dives[0] != threshold:
            plan = replace(self.plan, threshold=threshold, rule="cover", generators=[])
            fits = plan.table_bytes <= min(LARGEST_DIVE, self.settings.table_memory)
            self._dives = (threshold, Packed(plan, self.settings, "dive") if fits else None)
        return self._dives[1]

    def next_task(
        self, best: Factors, wanted: int, goal: int, seconds: float
    ) -> Dive | Flip | None:
        """A dive looks for `wanted` terms, and a walk goes on until it has `goal`."""
        seed = (self.settings.seed << 20) + self.effort.finders
        finders: list[Dive | Flip] = []
        if can_flip(self.tensor, best[0].shape[1]):
            finders += [
                Flip(self.field, self.tensor, kernel.terms_of(best), goal, seed, seconds)
            ] * 2
        if tree := self._diving(wanted):
            finders.append(Dive(tree, wanted, seed, seconds))
        if not finders:
            return None
        self.effort.finding_seconds += seconds
        self.effort.finders += 1
        return finders[(self.effort.finders - 1) % len(finders)]
