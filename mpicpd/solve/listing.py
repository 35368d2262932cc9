"""`search --all`: once the rank is known, one tree lists the shortest CPDs."""

from dataclasses import replace

import numpy as np

from mpicpd.errors import RunError, log
from mpicpd.runtime.job import Assignment, Pace, Status
from mpicpd.solve.board import Facts
from mpicpd.solve.portfolio import Portfolio
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.circuits import CircuitPlan, MakeCircuitPlan
from mpicpd.solve.trees.frame import GAVE_UP, Frame
from mpicpd.solve.trees.plan import Planned
from mpicpd.solve.trees.walking import Packed, Stretch, Walking
from mpicpd.state.boards import BoardState
from mpicpd.state.listed import Cpds, Listed
from mpicpd.state.ranges import TREE, Ranges
from mpicpd.state.trees import CIRCUITS, Walked

HELD_PART = 1 / 12  # of --memory, for the rows that are in no file; saving them takes copies


class Listing:
    def __init__(self, rank: Portfolio, settings: Settings, listed: Listed) -> None:
        self._rank, self._board, self._settings, self._listed = rank, rank.board, settings, listed
        self._walking: Walking | None = None
        self._planning, listed.room = False, HELD_PART * settings.memory
        if tree := listed.tree:
            plan = CircuitPlan.restore(self._board.field, self._board.tensor, tree)
            self._begin(replace(plan, turns=listed.turns), tree.walked)
        elif not self._board.tensor.any():
            frame = Frame.longest_first(self._board.field, self._board.tensor)
            self._begin(CircuitPlan.of(frame, 0, CIRCUITS), Walked(Ranges([TREE]), 1, 0))
            factors = [np.zeros((1, n, 0), np.uint8) for n in self._board.tensor.shape]
            listed.add(Cpds(np.ones(1, np.uint64), factors))
            listed.spaces = listed.met = 1

    def _begin(self, plan: CircuitPlan, walked: Walked) -> None:
        self._listed.tree, self._listed.turns = plan.state(walked), list(plan.turns or ())
        self._walking = Walking(Packed(plan, self._settings, "tree"), self._settings.seed, walked)

    @property
    def complete(self) -> bool:
        return self._rank.complete and bool(self._walking and self._walking.complete)

    def assign(self, pace: Pace) -> Assignment | None:
        if not self._rank.complete:
            return self._rank.assign(pace)
        if self._walking:
            return self._walking.assign(pace, self._note)
        if self._planning:
            return None
        board, self._planning = self._board, True
        frame = Frame.longest_first(board.field, board.tensor)
        task = MakeCircuitPlan(frame, board.upper, self._settings, board.group, board.twins, True)
        return Assignment(task, self._absorb_plan)

    def _absorb_plan(self, planned: Planned | None, seconds: float) -> bool:
        self._planning = False
        if planned and isinstance(planned.plan, CircuitPlan):
            self._board.post(Facts(group=planned.group))
            if self._settings.symmetry and (not planned.group or planned.group.order == GAVE_UP):
                log.warning("not all symmetries were found, so some orbits may be listed in parts")
            self._begin(planned.plan, Walked.nothing())
        return planned is not None

    def _note(self, stretch: Stretch) -> None:
        listed = self._listed
        if found := stretch.listed:
            listed.add(found.rows)
            listed.spaces, listed.met = listed.spaces + found.spaces, listed.met + found.met
        if self.complete and not 0 < listed.cpds == listed.met:
            raise RunError(f"two counts of the CPDs disagree: {listed.cpds:,} and {listed.met:,}")

    def status(self) -> Status:
        status, listed = self._rank.status(), self._listed
        if not self._rank.complete:
            return status
        status = status._replace(phase="listing the shortest CPDs", fraction=0.0, work=None)
        if self._walking:
            status = status._replace(fraction=self._walking.fraction(), work=self._walking.work())
        return status._replace(bulky=listed.nbytes > listed.room)

    def state(self) -> BoardState:
        if self._walking and (tree := self._listed.tree):
            self._listed.tree = tree._replace(walked=self._walking.state())
        return self._rank.state()._replace(listed=self._listed)
