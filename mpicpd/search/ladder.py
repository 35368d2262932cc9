"""One tensor's bounds, closed in from both sides.

The lower bound climbs by finishing one tree after another, and by tables of the spaces of slices.
Beside that, the finders get a shrinking share of the time to bring the upper bound down.
"""

import math
from dataclasses import replace
from typing import Any

from mpicpd.algebra.codes import MOST_WORK
from mpicpd.algebra.field import Factors, Field
from mpicpd.errors import RunError
from mpicpd.runtime.job import Pace, Status, Task, Work
from mpicpd.search.finding import Dive, Finder, Finding, Gap
from mpicpd.search.frame import Group
from mpicpd.search.plan import HOPELESS, MakePlan, Plan, Planned
from mpicpd.search.settings import Settings
from mpicpd.search.steps import CheapBounds, CodeBound, FirstTry, News
from mpicpd.search.subspaces.axes import Aim, Tables, TableTask
from mpicpd.search.walking import Packed, Sample, Stretch, Walk, Walking
from mpicpd.state.ladders import LadderState
from mpicpd.state.records import UNKNOWN
from mpicpd.state.trees import Walked

HEAD_START = 0.1  # seconds of the finders, before bounds without a search take precedence


def table_share(price: float, spent: float, paying: bool) -> float:
    """Of the time for refuting, when the tree in hand would take `price` seconds more.

    A tree that is about as long as the run so far keeps nearly all of it.

    >>> [round(table_share(price, 10, False), 2) for price in (20, 1e3, 1e5, 1e9)]
    [0.03, 0.04, 0.47, 0.95]
    """
    ratio = max(price / max(spent, 1), 1)
    steady = 0.03 if ratio < 3 else min(0.03 + spent / 1000, 0.3)
    return max(steady, 0.95 * min((math.log10(ratio) - 2.5) / 3, 1), 0.75 * paying)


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
        self.symmetries, self.finders = state.symmetries, dict(state.finders)
        self.tables = Tables(field, self.tensor, settings, state.tables)
        self._finding = Finding(field, self.tensor, settings, self.effort)
        self._group: Group | None = None
        self._preparing = self._tabling = False
        self._code_seconds = 0.4  # for the next search for a code
        self._tree: tuple[Plan, Walking] | None = None
        self._price: float | None = None  # of the latest tree; later ones only cost more
        if state.tree:
            self._adopt(self.plan_type.restore(field, self.tensor, state.tree), state.tree.walked)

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

    def _adopt(self, plan: Plan, walked: Walked | None = None) -> None:
        packed = Packed(plan, self.settings, plan.slot(self.settings))
        self._tree = (plan, Walking(packed, self.settings.seed, walked))
        self._finding.plan = plan
        self._price = self._price or 0.0

    def _review(self) -> None:
        if self.cpds and self.lower > min(self.cpds):
            raise RunError(
                f"a CPD with {self.upper} terms contradicts the lower bound {self.lower}"
            )
        if self.complete or (self._tree and self._tree[0].threshold != self.target):
            self._tree = None
        self.epoch += 1

    def aim(self, enough: int) -> None:
        self.enough = enough
        self._review()

    def learn(self, news: News, tried: bool = True) -> bool:
        self.effort.nodes += news.nodes
        self.effort.tried |= tried
        if news.group:
            self._group, self.symmetries = news.group, news.group.order or self.symmetries or 0
        better = news.factors is not None and news.factors[0].shape[1] < min(
            self.cpds, default=math.inf
        )
        if news.factors and better:
            self.cpds[news.factors[0].shape[1]] = news.factors
            self.finders[min(self.cpds)] = news.finder
        if higher := news.lower > self.lower:
            self.lower, self.refutation = news.lower, news.refutation
        if better or higher:
            self._review()
        return better or higher

    def _first_try(self) -> Task:
        return FirstTry(self.field, self.tensor, -1 if self.exact else self.enough, self.settings)

    def _bounding(self) -> Task | None:
        """The cheap bounds once, and then a search for a code in rounds of growing work."""
        if not self.settings.finds or self.settings.pruners is not None:
            return None
        spent, work = self.effort.seconds, 1e9 * self._code_seconds
        if not self.effort.bounded:
            slow = spent > 0.05 or self.tensor.size > 512
            return self._prepare(CheapBounds(self.field, self.tensor)) if slow else None
        if spent < 6 * self._code_seconds or work > MOST_WORK or self._tree_left() < 10 * spent:
            return None
        self._code_seconds *= 4
        return CodeBound(self.field, self.tensor, self.lower, work)

    def _planning(self) -> Task:
        return MakePlan(self.field, self.tensor, self.target, self.settings, self._group)

    def _prepare(self, task: Task) -> Task | None:
        """One at a time, since each builds on the one before."""
        busy, self._preparing = self._preparing, True
        return None if busy else task

    def _finder(self, seconds: float) -> Task | None:
        if not self.settings.finds:
            return None
        wanted = min(self.cpds) - 1 if self.exact else self.enough
        return self._finding.next_task(self.factors, wanted, self.target, seconds)

    def _walk(self, pace: Pace) -> Task | None:
        if not self._tree:
            return self._prepare(self._planning())
        shape = self._tree[0].shape
        # One test of such a tree never ends, so all the time is better spent on finding.
        endless = math.log2(self.field.q) * min(shape[0], sum(shape[2:])) > 44
        return (self._finder(pace.seconds) if endless else None) or self._tree[1].next_task(pace)

    def _table(self, pace: Pace) -> Task | None:
        goal = min(self.cpds) if self.exact else self.enough + 1
        aim = Aim(goal, self.factors, self._group, self._tree_left())
        return self.tables.next_task(pace, aim)

    def _tree_left(self) -> float:
        if self.settings.strategy == "subspaces":
            return math.inf
        if self._tree and (work := self._tree[1].work()).left is not UNKNOWN:
            self._price = work.done + work.left.likely
            return work.left.likely
        return max(self._price or 0.0, self._tree[1].guess() if self._tree else 0.0)

    def _tables_are_due(self) -> bool:
        spent = self.effort.seconds
        left = this_tree = self._tree_left()
        if self.exact and spent > 0.2:
            # Once the finders have had a try, each step of the gap stands for a longer tree.
            left = max(left, 0.1) * 100.0 ** min(min(self.cpds) - self.lower - 1, 10)
        if (spent < 0.1 and left < 100) or spent + left < 5:
            return False
        refuting = spent - min(self.effort.finding_seconds, spent / 2)
        paying = self.tables.paying and self.tables.seconds < left / 30
        # A table may need a moment to catch up with the cheap bounds, which a long tree can spare.
        young = self.tables.seconds < min(this_tree / 100, 1)
        due = table_share(left, spent, paying or young) * refuting - self.tables.seconds
        # A large tree and a table evict each other, so each keeps the ranks for a while.
        large = self._tree and self._tree[0].slot(self.settings) == "large"
        self._tabling = due > (0.03 * spent if large and not self._tabling else 0)
        return self._tabling

    def next_task(self, pace: Pace) -> Task | None:
        if self.complete:
            return None
        if not self.effort.tried:
            return self._prepare(self._first_try())
        return self._refuting(pace)

    def _refuting(self, pace: Pace) -> Task | None:
        seconds = min(self._finding.allowance(), pace.seconds)
        # A weak lower bound would earn the finders most of the time.
        if self.effort.finding_seconds > HEAD_START and (task := self._bounding()):
            return task
        if seconds >= pace.seconds / 4 and (task := self._finder(seconds)):
            return task
        if task := self._bounding():
            return task
        if not self.tables.usable:
            return self._walk(pace)
        if self._tree_left() > HOPELESS:
            return self._table(pace) or self._finder(pace.seconds / 4)
        if self._tables_are_due() and (task := self._table(pace)):
            return task
        # While a long run waits for its plan, the other ranks need not.
        return self._walk(pace) or (self._table(pace) if self._idle_for_long() else None)

    def _idle_for_long(self) -> bool:
        return not self._tree and (self.effort.seconds > 0.1 or self.tensor.size > 256)

    def obsolete(self, task: Any) -> bool:
        if isinstance(task, Dive):
            return self.complete or task.threshold >= min(self.cpds)
        if isinstance(task, MakePlan):
            return self.complete or (task.threshold != self.target and self._price is not None)
        if isinstance(task, Walk | Sample):
            return not self._tree or task.tree is not self._tree[1].tree
        return self.complete

    def _absorb_tree(self, task: Walk | Sample, outcome: Any, seconds: float) -> bool:
        found = False
        if isinstance(outcome, Stretch):
            found = self.learn(News(outcome.factors, nodes=outcome.nodes))
        if not self._tree or self.obsolete(task):
            return found
        plan, walking = self._tree
        advanced = walking.absorb(task, outcome, seconds)
        if walking.complete:
            self.learn(News(None, plan.threshold + 1, plan.state(walking.state())))
        return advanced

    def absorb(self, task: Any, outcome: Any, seconds: float) -> bool:
        self.effort.seconds += seconds
        if self.cpds and self.effort.seconds > 0.1:
            stalled = self._tree_left() > 1000 * self.effort.seconds
            self._finding.earn(
                seconds, Gap(self.lower, self.target, self.exact, min(self.cpds), stalled)
            )
        if isinstance(task, Walk | Sample):
            return self._absorb_tree(task, outcome, seconds)
        if isinstance(task, TableTask):
            advanced, news = self.tables.absorb(task, outcome, seconds, self.lower)
            return self.learn(news) or advanced
        if isinstance(task, Finder):
            self._finding.absorb(task, seconds, shorter := self.learn(outcome))
            return shorter or seconds >= task.seconds
        if isinstance(task, CodeBound):
            return self.learn(outcome)
        self._preparing = False
        if outcome is None:
            return False
        self.effort.bounded |= isinstance(task, CheapBounds)
        if isinstance(outcome, Planned):
            self.learn(News(group=outcome.group))
            self._price, self._finding.plan = outcome.price, outcome.plan
            if outcome.plan.threshold == self.target and not self.complete:
                self._adopt(outcome.plan)
        else:
            self.learn(outcome)
        return True

    def status(self) -> Status:
        phase, fraction, work = f"trying {self.target} terms", 0.0, Work(0.0, UNKNOWN)
        if self.tables.usable and self._tree_left() > HOPELESS:
            phase, fraction = self.tables.progress()
        elif self._tree:
            fraction, work = self._tree[1].fraction(), self._tree[1].work()
        return Status(phase, fraction, self.lower, self.upper, work, self.tables.nodes)

    def state(self) -> LadderState:
        tree = self._tree[0].state(self._tree[1].state()) if self._tree else None
        known = (self.tensor, self.lower, self.cpds, self.refutation)
        work = (tree, self.effort, self.tables.states())
        return LadderState(*known, *work, self.symmetries, self.finders)
