"""One tensor's bounds, closed in from both sides.

The lower bound climbs by finishing one tree after another. Beside that, flip walks and dives get
a shrinking share of the time to bring the upper bound down.
"""

import math
from dataclasses import replace
from typing import Any

from mpicpd import kernel
from mpicpd.algebra.field import Array, Field
from mpicpd.bounds.constructions import can_flip
from mpicpd.errors import RunError
from mpicpd.runtime.frontier import Frontier
from mpicpd.runtime.job import Pace, Status, Task
from mpicpd.search.plan import Factors, MakePlan, Plan
from mpicpd.search.settings import Settings
from mpicpd.search.steps import CheapBounds, Dive, FirstTry, Flip, News, Packed, Walk, Walked
from mpicpd.store.ranges import TREE
from mpicpd.store.record import Record, listed, numbered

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
        self,
        field: Field,
        tensor: Array,
        enough: int,
        exact: bool,
        settings: Settings,
        record: Record,
    ) -> None:
        self.field, self.tensor, self.settings = field, tensor, settings
        self.enough, self.exact = enough, exact
        self.epoch = 0
        self.lower: int = record.get("lower", 0)
        self.cpds = {int(n): listed("factor", cpd) for n, cpd in record.get("cpds", {}).items()}
        self.refutation: Record = record.get("refutation", {})
        effort = record.get("effort", {})
        self.nodes: int = effort.get("nodes", 0)
        self.seconds: float = effort.get("seconds", 0.0)
        self._finding: float = effort.get("finding_seconds", 0.0)
        self._finders: int = effort.get("finders", 0)
        self._bounded: bool = effort.get("bounded", False)
        self._tried: bool = effort.get("tried", False)
        self._preparing = False
        self._plan: Plan | None = None
        self._packed: Packed | None = None
        self._dives: tuple[int, Packed | None] = (-1, None)
        if tree := record.get("tree"):
            self._adopt(self.plan_type.restore(field, tensor, tree), tree)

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
        if not self._tried:
            return False
        return min(self.cpds) <= self.target or (not self.exact and self.lower > self.enough)

    def _adopt(self, plan: Plan, record: Record) -> None:
        self._plan, self._packed = plan, Packed(plan, self.settings)
        self._frontier = Frontier(TREE, record.get("completed"))
        self._fraction: float = record.get("fraction", 0.0)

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
        self.nodes += news.nodes
        self._tried |= tried
        better = news.factors is not None and news.factors[0].shape[1] < min(
            self.cpds, default=math.inf
        )
        if news.factors and better:
            self.cpds[news.factors[0].shape[1]] = news.factors
        if higher := news.lower > self.lower:
            self.lower, self.refutation = news.lower, news.refutation or {}
        if better or higher:
            self._review()
        return better or higher

    def _preparation(self) -> Task | None:
        if not self._tried:
            return FirstTry(
                self.field, self.tensor, -1 if self.exact else self.enough, self.settings
            )
        own_pruners = self.settings.strategy == "auto" and self.settings.pruners is None
        if own_pruners and not self._bounded and (self.seconds > 0.05 or self.tensor.size > 512):
            return CheapBounds(self.field, self.tensor)
        return None if self._plan else MakePlan(self.field, self.tensor, self.target, self.settings)

    def _finder(self, plan: Plan, pace: Pace) -> Task | None:
        # One test of such a tree never ends, so all the time is better spent on finding.
        hopeless = math.log2(self.field.q) * min(plan.shape[0], sum(plan.shape[2:])) > 44
        seconds = (
            pace.seconds
            if hopeless
            else min(finding_allowance(self.seconds) - self._finding, pace.seconds)
        )
        if self.settings.strategy != "auto" or seconds < pace.seconds / 4:
            return None
        upper, seed = min(self.cpds), (self.settings.seed << 20) + self._finders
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
        self._finding += seconds
        self._finders += 1
        return finders[(self._finders - 1) % len(finders)]

    def next_task(self, pace: Pace) -> Task | None:
        if self.complete:
            return None
        if not self._preparing and (task := self._preparation()):
            self._preparing = True
            return task
        if not self._plan or not self._packed:
            return None
        if task := self._finder(self._plan, pace):
            return task
        taken = self._frontier.take()
        return taken and Walk(self._packed, taken, self._frontier.pieces(pace))

    def obsolete(self, task: Any) -> bool:
        if isinstance(task, Dive):
            return self.complete or (self.exact and self._dives[0] >= min(self.cpds))
        return self.complete or (isinstance(task, Walk) and task.plan is not self._packed)

    def _tree_record(self, plan: Plan) -> Record:
        return plan.record() | {
            "completed": self._frontier.done.record(),
            "fraction": self._fraction,
        }

    def _absorb_walk(self, task: Walk, walked: Walked) -> bool:
        found = self.learn(walked.news)
        if task.plan is not self._packed or not self._plan:
            return found
        self._frontier.give_back(task.taken, walked.reached, walked.cuts)
        self._fraction += walked.fraction
        if self._frontier.complete:
            self.learn(
                News(
                    None, self._plan.threshold + 1, {"by": "search"} | self._tree_record(self._plan)
                )
            )
        return walked.reached > task.taken[0]

    def absorb(self, task: Any, outcome: Any, seconds: float) -> bool:
        self.seconds += seconds
        if isinstance(task, Walk):
            return self._absorb_walk(task, outcome)
        if isinstance(task, Flip | Dive):
            return self.learn(outcome) or seconds >= task.seconds
        self._preparing = False
        if outcome is None:
            return False
        self._bounded |= isinstance(task, CheapBounds)
        if isinstance(outcome, News):
            self.learn(outcome)
        elif outcome.threshold == self.target and not self.complete:
            self._adopt(outcome, {})
        return True

    def status(self) -> Status:
        return Status(
            f"trying {self.target} terms",
            self._fraction if self._plan else 0.0,
            self.lower,
            self.upper,
        )

    def record(self) -> Record:
        return {
            "input": self.tensor,
            "lower": self.lower,
            "cpds": {str(n): numbered("factor", cpd) for n, cpd in self.cpds.items()},
            "refutation": self.refutation,
            "tree": self._plan and self._tree_record(self._plan),
            "effort": {
                "nodes": self.nodes,
                "seconds": self.seconds,
                "finding_seconds": self._finding,
                "finders": self._finders,
                "bounded": self._bounded,
                "tried": self._tried,
            },
        }
