"""Plans for the trees of circuits, which decide a symmetric rank or list all shortest CPDs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Shape
from mpicpd.algebra.twins import Twins
from mpicpd.errors import InputError, RunError
from mpicpd.runtime.job import Context
from mpicpd.solve import tuning
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import GAVE_UP, Frame, Group
from mpicpd.solve.trees.plan import Harvest, Plan, Planned
from mpicpd.state.listed import Cpds, Turn
from mpicpd.state.trees import CIRCUITS, SYMMETRIC
from mpicpd.verify.cpd import first_wrong


@dataclass(frozen=True)
class CircuitPlan(Plan):
    turns: Sequence[Turn] | None = None  # if its tree lists CPDs, and does not stop at the first

    @property
    def shape(self) -> Shape:
        """Its axes keep their parts, even if they have length 1."""
        return self.core.shape

    @property
    def bytes(self) -> float:
        field, height = kernel.field_of(self.field), self.threshold - self.shape[0]
        return kernel.core.circuit_bytes(field, self.shape, self.rule == SYMMETRIC, height)

    def slot(self, settings: Settings) -> str:
        return "tree"

    def require_memory(self, settings: Settings) -> None:
        if self.bytes == math.inf:
            raise InputError("this tensor's slices have too many rank-one matrices to list")
        if self.bytes > settings.kernel_memory:
            needed = math.ceil(self.bytes / 2**20) + 128
            raise InputError(
                f"the tree for {self.threshold} terms needs --memory {needed}M or more"
            )

    def searcher(self, settings: Settings) -> kernel.core.Search:
        self.require_memory(settings)
        points = (kernel.field_of(self.field), self.squeezed, self.rule == SYMMETRIC)
        return kernel.core.circuit_search(*points, self.generators, self.threshold, self.turns)

    def take_listed(self, searcher: kernel.core.Search) -> Harvest | None:
        if self.turns is None:
            return None
        terms, sizes, spaces, met = kernel.core.take_listed(searcher)
        factors = self.factors_of(terms.reshape(len(sizes), self.threshold, sum(self.shape)))
        tensors = np.broadcast_to(self.tensor, (len(sizes), *self.tensor.shape))
        if len(sizes) and first_wrong(self.field.q, tensors, factors) is not None:
            raise RunError("a CPD failed its check")
        return Harvest(Cpds(sizes, factors), spaces, met)


@dataclass
class MakeCircuitPlan:
    frame: Frame  # with the longest axis first
    threshold: int
    settings: Settings
    group: Group | None
    twins: Twins | None
    lists: bool = False

    def run(self, context: Context) -> Planned | None:
        context.cache.drop("tree")
        planned = self.choose(context)
        return None if context.flag.is_set() else planned

    def choose(self, context: Context) -> Planned:
        frame, settings, group = self.frame, self.settings, None
        whole = CircuitPlan.of(frame, self.threshold, SYMMETRIC if self.twins else CIRCUITS)
        first = frame.order.index(self.twins.other if self.twins else 0)
        plan = whole.along(first, None)
        plan.require_memory(settings)
        q, field = frame.field.q, kernel.field_of(frame.field)
        lines = sum(q**n - 1 for n in plan.shape[1:]) // (q - 1)
        if settings.symmetry and lines <= kernel.core.limits.permuted_lines:
            seconds = tuning.LONGEST_SURVEY if self.lists else tuning.GROUP_SECONDS[1]
            group = whole.find_group(self.group, seconds, settings.seed, context.flag)
            plan = whole.along(first, group)
        if self.twins and plan.generators:
            maps = kernel.core.symmetric_maps(field, plan.shape[1], plan.generators, settings.seed)
            plan = plan.with_generators([(each, each, False) for each in maps])
        if self.lists:
            turning = group and group.order != GAVE_UP and not self.twins
            plan = replace(plan, turns=_turns(group, first) if group and turning else [])
        # The other methods leave out the axes of length 1, which this group has.
        return Planned(plan, group=group if self.lists or len(frame.shape) == 3 else None)


def _turns(group: Group, first: int) -> list[Turn]:
    """For each other axis, a symmetry that takes it to the front, if there is one."""
    moved, found = [first, *(d for d in range(3) if d != first)], {}
    for sources, maps in group.generators:
        found[sources[first]] = [moved.index(sources[d]) for d in moved], [maps[d] for d in moved]
    return [turn for source, turn in found.items() if source != first]
