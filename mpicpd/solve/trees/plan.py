"""A plan fixes one search tree: the concise tensor, the threshold, the rule and the symmetries."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from mpicpd import kernel
from mpicpd.algebra.field import Array, Field
from mpicpd.errors import InputError
from mpicpd.runtime.job import Context
from mpicpd.solve import tuning
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame, Group, distinct_axes
from mpicpd.state.listed import Cpds
from mpicpd.state.ranges import TREE, Range
from mpicpd.state.trees import TreeState, Walked

P = TypeVar("P", bound="Plan")


class Harvest(NamedTuple):
    rows: Cpds
    spaces: int
    met: int


@dataclass(frozen=True)
class Plan(Frame):
    threshold: int
    rule: str

    @classmethod
    def of(cls: type[P], frame: Frame, threshold: int, rule: str) -> P:
        return cls(frame.field, frame.tensor, *frame.coordinates, threshold, rule)

    @property
    def guess(self) -> float:
        """At the tree's seconds, from its size alone. Symmetries make it far too high."""
        q, (slices, *others) = self.field.q, self.shape
        points = math.prod((q**n - 1) // (q - 1) for n in others)
        levels = min(self.threshold - slices - (q == 2), 20)
        growth = levels * (math.log(points) - math.log(tuning.USUAL_PRUNING))
        return tuning.SECONDS_PER_NODE * math.exp(min(growth, 200))

    @property
    def price(self) -> float:
        """Until it has been sampled."""
        guess = self.guess
        return guess / tuning.USUAL_SYMMETRY if guess < tuning.WORTH_SAMPLING else guess

    @property
    def bytes(self) -> float:
        """That its list of points takes, unless it streams them."""
        height = max(self.threshold - self.shape[0], 0)
        return kernel.core.listed_bytes(kernel.field_of(self.field), self.shape, height)

    def slot(self, settings: Settings) -> str:
        """A large tree shares its place in a process's cache with the table of subspaces."""
        listed = settings.kernel_memory / 4 < self.bytes <= settings.kernel_memory
        return "large" if listed else "tree"

    def searcher(self, settings: Settings) -> kernel.core.Search:
        if self.rule != "lex" and self.bytes > settings.kernel_memory:
            needed = math.ceil(self.bytes / 2**20) + 128
            raise InputError(
                f"this run was begun with a tree that needs --memory {needed}M or more"
            )
        # With no point to choose, one streamed test is cheaper than listing points.
        streamed = self.rule == "lex" and self.threshold <= self.shape[0]
        options = (replace(settings, memory=0) if streamed else settings).options(self.rule)
        return kernel.core.rank_search(
            kernel.field_of(self.field), self.squeezed, self.threshold, options, self.generators
        )

    def take_listed(self, searcher: kernel.core.Search) -> Harvest | None:
        """What the searcher has listed since the last call, if it lists CPDs."""
        return None

    def state(self, walked: Walked) -> TreeState:
        return TreeState(self.threshold, self.rule, self.coordinates, walked)

    @classmethod
    def restore(cls: type[P], field: Field, tensor: Array, tree: TreeState) -> P:
        return cls(field, tensor, *tree.coordinates, tree.threshold, tree.rule)


def samples(
    plan: Plan,
    settings: Settings,
    flag: kernel.core.Flag,
    seconds: float,
    work: float = math.inf,
    ranges: Sequence[Range] = (TREE,),
) -> list[tuple[float, float]]:
    """Estimates of the tree's nodes and seconds, for as long as time lasts; none if flagged.

    `work` limits each sample.
    """
    searcher, end = plan.searcher(settings), time.monotonic() + seconds
    found: list[tuple[float, float]] = []
    while not found or time.monotonic() < end:
        each = seconds / tuning.SAMPLES_PER_PRICE
        cost = searcher.sample(ranges, settings.seed + len(found), each, work, flag)
        if cost is None or not math.isfinite(sum(cost)):
            break
        found.append(cost)
    return found


class Planned(NamedTuple):
    plan: Plan
    price: float = 0.0  # a rough one, in seconds
    group: Group | None = None
    final: bool = True  # or a thorough plan may be cheaper


@dataclass
class MakePlan:
    frame: Frame  # with the longest axis first
    threshold: int
    settings: Settings
    group: Group | None = None
    thorough: bool = True  # with longer samples, and of the other axes of the same length too

    def _price(self, plan: Plan, context: Context, seconds: float) -> float:
        # Where a table could be at work, it should not wait for a tree with slow nodes.
        work = tuning.SAMPLE_WORK[self.thorough] if self.settings.tabulates else math.inf
        found = samples(plan, self.settings, context.flag, seconds, work)
        return sum(spent for _, spent in found) / len(found) if found else math.inf

    def _along(self, axis: int, group: Group | None) -> Plan:
        return Plan.of(self.frame.along(axis, group), self.threshold, self.settings.rule)

    def run(self, context: Context) -> Planned | None:
        """A plan that was cut short may lack its symmetries, and is not worth keeping."""
        context.cache.drop("tree")
        planned = self.choose(context)
        return None if context.flag.is_set() else planned

    def choose(self, context: Context) -> Planned:
        frame, group, plan = self.frame, self.group, self._along(0, None)
        guess = plan.guess
        streamed = plan.bytes > self.settings.kernel_memory or self.threshold <= plan.shape[0]
        if streamed or plan.rule == "lex":
            return Planned(replace(plan, rule="lex"), guess, group)
        if self.settings.symmetry:
            least, most = tuning.GROUP_SECONDS
            seconds = min(max(tuning.GROUP_SHARE * guess, least), most)
            group = frame.find_group(group, seconds, self.settings.seed, context.flag)
            plan = self._along(0, group)
        if not tuning.WORTH_SAMPLING < guess < tuning.HOPELESS * tuning.BEST_PRUNING:
            return Planned(plan, plan.price, group)
        context.cache.drop(plan.slot(self.settings))
        seconds = min(tuning.PRICING_SHARE * guess, tuning.PRICING_SECONDS)
        if (price := self._price(plan, context, seconds)) == math.inf:
            retrying = tuning.PLAN_DOUBT * tuning.SAMPLE_WORK[1] / 1e9
            price = tuning.UNSAMPLED_PRICE if self.thorough else retrying
            return Planned(plan, min(guess, price), group, self.thorough)
        rivals = [d for d in distinct_axes(group)[1:] if frame.shape[d] == frame.shape[0]]
        for axis in rivals if self.thorough else ():
            if tuning.WORTH_SAMPLING < price < tuning.HOPELESS:
                rival = self._along(axis, group)
                seconds = min(tuning.RIVAL_PRICING_SHARE * price, tuning.RIVAL_PRICING_SECONDS)
                if tuning.RIVAL_ADVANTAGE * (other := self._price(rival, context, seconds)) < price:
                    plan, price = rival, other
        return Planned(
            plan, price, group, self.thorough or not rivals or price < tuning.WORTH_SAMPLING
        )
