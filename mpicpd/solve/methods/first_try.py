"""A whole search with very little work, which answers most small questions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpicpd.algebra.field import Array, Field
from mpicpd.runtime.job import Assignment, Context, Pace, Task
from mpicpd.solve import tuning
from mpicpd.solve.board import Facts
from mpicpd.solve.methods.method import Bid, Method
from mpicpd.solve.quick import Solve
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.state.boards import BySearch
from mpicpd.state.ranges import TREE, Ranges
from mpicpd.state.rows import Answers


def quick_refutation(lower: int, settings: Settings) -> BySearch:
    """The solver raises a bound past the flattenings only by finishing a whole tree."""
    return BySearch(lower - 1, settings.rule, Ranges([TREE]))


def facts_of(rows: Answers, i: int, settings: Settings) -> Facts:
    lower = int(rows.lower[i])
    refutation, nodes = quick_refutation(lower, settings), int(rows.nodes[i])
    return Facts(rows.cpd(i), lower, refutation, nodes, finder="the first try")


@dataclass
class Try:
    field: Field
    tensor: Array
    threshold: int  # a negative one asks for the rank
    settings: Settings

    def run(self, context: Context) -> Facts:
        thresholds = np.array([min(self.threshold, self.tensor.size)])
        work = 0 if self.settings.strategy == "subspaces" else tuning.FIRST_TRY_WORK
        solve = Solve(self.field, self.tensor[None], thresholds, self.settings, work_limit=work)
        return facts_of(solve.run(context), 0, self.settings)


@dataclass
class MakeConcise:
    field: Field
    tensor: Array

    def run(self, context: Context) -> Frame:
        return Frame.longest_first(self.field, self.tensor)


class FirstTry(Method):
    """It then gives the board its frame, which the other methods wait for."""

    def bids(self) -> Iterator[Bid]:
        if not self.board.frame:
            yield Bid("first try", self._assign, forecast=0)

    def trying(self) -> Task[Facts]:
        board = self.board
        return Try(board.field, board.tensor, -1 if board.exact else board.enough, self.settings)

    def framing(self) -> Task[Frame]:
        return MakeConcise(self.board.field, self.board.tensor)

    def _assign(self, pace: Pace) -> Assignment | None:
        if not self.board.effort.tried:
            return self.prepare(Assignment(self.trying(), self.board.post_first_try))
        return self.prepare(Assignment(self.framing(), self._absorb_frame))

    def _absorb_frame(self, frame: Frame, seconds: float) -> bool:
        self.board.frame = frame
        return False
