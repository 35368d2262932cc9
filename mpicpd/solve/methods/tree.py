"""Raises the lower bound by walking the whole tree of the threshold, unless that holds a CPD."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from mpicpd.runtime.job import Assignment, Context, Pace, Status
from mpicpd.solve import tuning
from mpicpd.solve.board import Board, Facts
from mpicpd.solve.methods.method import Bid, Method
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.solve.trees.plan import MakePlan, Plan, Planned
from mpicpd.solve.trees.walking import Packed, Stretch, Walking
from mpicpd.state.boards import BoardState
from mpicpd.state.trees import Walked

TREE = "tree"


class Begun(NamedTuple):
    plan: Plan
    walking: Walking
    final: bool  # or it has only been priced, and gets a better plan before it is walked


class Planning(Protocol):
    def run(self, context: Context) -> Planned | None: ...

    def choose(self, context: Context) -> Planned: ...


class Tree(Method):
    plan_type = Plan

    def __init__(self, board: Board, settings: Settings, state: BoardState) -> None:
        super().__init__(board, settings, state)
        self.begun: dict[int, Begun] = {}  # by threshold
        for tree in state.trees:
            plan = self.plan_type.restore(board.field, board.tensor, tree)
            self._begin(plan, tree.walked, final=tree.walked.seconds > 0 or any(tree.completed))
            # Two earlier runs may have finished it between them.
            self._note(self.begun[tree.threshold], Stretch((), []))

    def _begin(self, plan: Plan, walked: Walked, final: bool = True) -> None:
        packed = Packed(plan, self.settings, plan.slot(self.settings))
        self.begun[plan.threshold] = Begun(plan, Walking(packed, self.settings.seed, walked), final)

    def planning(self, frame: Frame, threshold: int, thorough: bool = True) -> Planning:
        return MakePlan(frame, threshold, self.settings, self.board.group, thorough)

    def forecast(self, frame: Frame) -> float:
        """Until it is planned, a tree that may be long is priced by what its plan would cost."""
        listed = min(frame.shape[0], sum(frame.shape[2:]))
        if listed * math.log2(frame.field.q) > tuning.ENDLESS_TEST:
            return math.inf
        threshold = self.board.threshold
        begun = self.begun.get(threshold)
        if begun and begun.walking.priced:
            return begun.walking.guess()
        plan = Plan.of(frame, threshold, self.settings.rule)
        size = plan.bytes if plan.bytes <= self.settings.kernel_memory else 0
        planning = tuning.PLAN_SECONDS + tuning.PLAN_SECONDS_PER_BYTE * size
        hope = max(tuning.PLAN_DOUBT * planning, plan.guess / tuning.BEST_PRUNING)
        # A tree only grows with its threshold.
        smaller = (each.walking.whole for terms, each in self.begun.items() if terms < threshold)
        return max([min(plan.price, hope), *smaller])

    def bids(self) -> Iterator[Bid]:
        board = self.board
        if not (frame := board.frame) or board.answered:
            return
        if not board.tabulated or self.settings.strategy != "subspaces":
            yield self.bid(frame)

    def bid(self, frame: Frame) -> Bid:
        """With no table it is the only way to refute, so it keeps a table's share if it can end."""
        board, forecast = self.board, self.forecast(frame)
        doubt = math.inf if board.tabulated or forecast == math.inf else tuning.TABLE_DOUBT
        assign = functools.partial(self._assign, frame)
        bulky = self.plan_type.of(frame, board.threshold, "cover").slot(self.settings) == "large"
        return Bid(TREE, assign, forecast, doubt, self.fee, self._status, bulky)

    def _assign(self, frame: Frame, pace: Pace) -> Assignment | None:
        board, threshold = self.board, self.board.threshold
        if (begun := self.begun.get(threshold)) and begun.final:
            work = begun.walking.assign(pace, functools.partial(self._note, begun))
        else:
            planning = self.planning(frame, threshold, bool(begun))
            work = self.prepare(Assignment(planning, self._absorb_plan))
        return work and work.until(lambda: board.threshold != threshold)

    def _absorb_plan(self, planned: Planned | None, seconds: float) -> bool:
        if planned:
            self.board.post(Facts(group=planned.group))
            self._begin(planned.plan, Walked.nothing(planned.price), planned.final)
        return planned is not None

    def _note(self, begun: Begun, stretch: Stretch) -> None:
        plan, walking, _ = begun
        self.board.post(Facts(stretch.factors, nodes=stretch.nodes))
        if walking.complete:
            self.board.post(Facts(None, plan.threshold + 1, plan.state(walking.state())))

    def _status(self) -> Status:
        phase, begun = f"trying {self.board.threshold} terms", self.begun.get(self.board.threshold)
        if not begun:
            return Status(phase, 0.0, 0, None)
        return Status(phase, begun.walking.fraction(), 0, None, begun.walking.work())

    def keep(self, state: BoardState) -> BoardState:
        return state.with_trees(
            [plan.state(walking.state()) for plan, walking, _ in self.begun.values()],
            self.board.threshold,
        )
