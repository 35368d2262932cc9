"""One tensor's bounds, closed in from both sides.

The lower bound climbs by finishing one tree after another. Beside that, flip walks and dives get
a shrinking share of the time to bring the upper bound down.
"""

import math
from dataclasses import replace
from typing import Any

from mpicpd import kernel
from mpicpd.algebra.field import Factors, Field
from mpicpd.bounds.constructions import can_flip
from mpicpd.errors import RunError
from mpicpd.runtime.frontier import Frontier
from mpicpd.runtime.job import Pace, Status, Task, Work
from mpicpd.search.forecast import Forecast
from mpicpd.search.plan import MakePlan, Plan
from mpicpd.search.settings import Settings
from mpicpd.search.steps import (
    CheapBounds,
    Dive,
    FirstTry,
    Flip,
    News,
    Packed,
    Sample,
    Walk,
    Walked,
)
from mpicpd.state.ladders import LadderState, TreeState
from mpicpd.state.ranges import TREE
from mpicpd.state.records import UNKNOWN

LARGEST_DIVE = 8 << 20  # bytes of tables


def finding_allowance(seconds: float) -> float:
    """Of this much work on a tensor: nothing at first, a third for a while, and later less."""
    return min((seconds - 0.03) / 3, 3 * math.sqrt(seconds))


class Ladder:
    """Is complete with a CPD of at most `enough` terms, or with a proof that there is none.

    If `exact`, such a proof only raises the aim, so that the rank itself is found.
    """

    plan_type = Plan

    def __init__(
        self, field: Field, enough: int, exact: bool, settings: Settings, state: LadderState
    ) -> None:
        self.field, self.tensor, self.settings = field, state.tensor, settings
        self.enough, self.exact = enough, exact
        self.epoch = 0
        self.lower, self.refutation = state.lower, state.refutation
        self.cpds, self.effort = dict(state.cpds), replace(state.effort)
        self._preparing = False
        self._plan: Plan | None = None
        self._packed: Packed | None = None
        self._dives: tuple[int, Packed | None] = (-1, None)
        self._samples = 0
        if state.tree:
            self._adopt(self.plan_type.restore(field, state.tensor, state.tree), state.tree)

    @property
    def upper(self) -> int | None:
        return min(self.cpds, default=None)

    @property
    def factors(self) -> Factors:
        return self.cpds[min(self.cpds)]

    @property
    def target(self) -> int:
        return max(self.lower, self.enough)

    @property
    def complete(self) -> bool:
        if not self.effort.tried:
            return False
        return min(self.cpds) <= self.target or (not self.exact and self.lower > self.enough)

    def _adopt(self, plan: Plan, tree: TreeState | None = None) -> None:
        self._plan, self._packed = plan, Packed(plan, self.settings)
        self._frontier = Frontier(TREE, tree.completed if tree else None)
        self._forecast = Forecast(tree.seconds, tree.fraction) if tree else Forecast(0.0, 0.0)
        self._sampling = False

    def _review(self) -> None:
        if self.cpds and self.lower > min(self.cpds):
            raise RunError(
                f"a CPD with {self.upper} terms contradicts the lower bound {self.lower}"
            )
        if self.complete or (self._plan and self._plan.threshold != self.target):
            self._plan = self._packed = None
        self.epoch += 1

    def aim(self, enough: int) -> None:
        self.enough = enough
        self._review()

    def learn(self, news: News, tried: bool = True) -> bool:
        self.effort.nodes += news.nodes
        self.effort.tried |= tried
        better = news.factors is not None and news.factors[0].shape[1] < min(
            self.cpds, default=math.inf
        )
        if news.factors and better:
            self.cpds[news.factors[0].shape[1]] = news.factors
        if higher := news.lower > self.lower:
            self.lower, self.refutation = news.lower, news.refutation
        if better or higher:
            self._review()
        return better or higher

    def _preparation(self) -> Task | None:
        if not self.effort.tried:
            return FirstTry(
                self.field, self.tensor, -1 if self.exact else self.enough, self.settings
            )
        own_pruners = self.settings.strategy == "auto" and self.settings.pruners is None
        if (
            own_pruners
            and not self.effort.bounded
            and (self.effort.seconds > 0.05 or self.tensor.size > 512)
        ):
            return CheapBounds(self.field, self.tensor)
        return None if self._plan else MakePlan(self.field, self.tensor, self.target, self.settings)

    def _finder(self, plan: Plan, pace: Pace) -> Task | None:
        # One test of such a tree never ends, so all the time is better spent on finding.
        hopeless = math.log2(self.field.q) * min(plan.shape[0], sum(plan.shape[2:])) > 44
        seconds = (
            pace.seconds
            if hopeless
            else min(
                finding_allowance(self.effort.seconds) - self.effort.finding_seconds, pace.seconds
            )
        )
        if self.settings.strategy != "auto" or seconds < pace.seconds / 4:
            return None
        upper, seed = min(self.cpds), (self.settings.seed << 20) + self.effort.finders
        threshold = upper - 1 if self.exact else self.enough
        if self._dives[0] != threshold:
            diving = replace(plan, threshold=threshold, rule="cover", generators=[])
            fits = diving.table_bytes <= min(LARGEST_DIVE, self.settings.table_memory)
            self._dives = (threshold, Packed(diving, self.settings) if fits else None)
        finders: list[Task] = [Dive(self._dives[1], seed, seconds)] if self._dives[1] else []
        if can_flip(self.tensor, upper):
            start = kernel.terms_of(self.factors)
            finders = [
                Flip(self.field, self.tensor, start, self.target, seed, seconds)
            ] * 2 + finders
        if not finders:
            return None
        self.effort.finding_seconds += seconds
        self.effort.finders += 1
        return finders[(self.effort.finders - 1) % len(finders)]

    def _sample(self, packed: Packed, pace: Pace) -> Sample | None:
        seconds = min(self._forecast.allowance(), pace.seconds)
        if self._sampling or seconds < pace.seconds / 2:
            return None
        self._sampling, self._samples = True, self._samples + 1
        seed = (self.settings.seed << 20) + self._samples
        return Sample(packed, self._frontier.done.gaps(TREE), self._forecast.walked, seed, seconds)

    def next_task(self, pace: Pace) -> Task | None:
        if self.complete:
            return None
        if not self._preparing and (task := self._preparation()):
            self._preparing = True
            return task
        if not self._plan or not self._packed:
            return None
        if task := self._sample(self._packed, pace) or self._finder(self._plan, pace):
            return task
        taken = self._frontier.take()
        return taken and Walk(self._packed, taken, self._frontier.pieces(pace))

    def obsolete(self, task: Any) -> bool:
        if isinstance(task, Dive):
            return self.complete or (self.exact and self._dives[0] >= min(self.cpds))
        return self.complete or (isinstance(task, Walk | Sample) and task.plan is not self._packed)

    def _tree(self, plan: Plan) -> TreeState:
        fraction = 1.0 if self._frontier.complete else self._forecast.fraction()
        return plan.state(self._frontier.done, fraction, self._forecast.walked)

    def _absorb_walk(self, task: Walk, walked: Walked, seconds: float) -> bool:
        found = self.learn(walked.news)
        if task.plan is not self._packed or not self._plan:
            return found
        self._frontier.give_back(task.taken, walked.reached, walked.cuts)
        self._forecast.walked += seconds
        if self._frontier.complete:
            self.learn(News(None, self._plan.threshold + 1, self._tree(self._plan)))
        return walked.reached > task.taken[0]

    def _absorb_sample(self, task: Sample, left: float | None, seconds: float) -> None:
        if task.plan is self._packed:
            self._sampling = False
            self._forecast.charge(seconds)
            if left is not None:
                self._forecast.add(task.walked, left)

    def absorb(self, task: Any, outcome: Any, seconds: float) -> bool:
        self.effort.seconds += seconds
        if isinstance(task, Walk):
            return self._absorb_walk(task, outcome, seconds)
        if isinstance(task, Sample):
            self._absorb_sample(task, outcome, seconds)
            return False
        if isinstance(task, Flip | Dive):
            return self.learn(outcome) or seconds >= task.seconds
        self._preparing = False
        if outcome is None:
            return False
        self.effort.bounded |= isinstance(task, CheapBounds)
        if isinstance(outcome, News):
            self.learn(outcome)
        elif outcome.threshold == self.target and not self.complete:
            self._adopt(outcome)
        return True

    def status(self) -> Status:
        fraction, work = 0.0, Work(0.0, UNKNOWN)
        if self._plan:
            fraction = self._forecast.fraction()
            work = Work(self._forecast.walked, self._forecast.left())
        return Status(f"trying {self.target} terms", fraction, self.lower, self.upper, work)

    def state(self) -> LadderState:
        tree = self._tree(self._plan) if self._plan else None
        return LadderState(self.tensor, self.lower, self.cpds, self.refutation, tree, self.effort)
