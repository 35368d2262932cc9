"""A problem says what a term is, by the methods that it lists. Questions and batches take any."""

import time
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, NamedTuple

from mpicpd.algebra.field import Array, Field
from mpicpd.algebra.twins import Twins
from mpicpd.runtime.job import Context, Pace
from mpicpd.solve import tuning
from mpicpd.solve.board import Board
from mpicpd.solve.methods.method import Method
from mpicpd.solve.portfolio import Portfolio
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import BoardState
from mpicpd.state.rows import Answers, RowStore


class Solved(NamedTuple):
    """What became of the first few tensors of a batch's chunk."""

    answers: Answers | None
    hard: dict[int, BoardState]


def row_of(index: int, board: Board) -> Answers:
    return Answers.one(index, board.lower, board.best, board.effort.nodes, board.effort.seconds)


@dataclass
class Problem:
    """It travels to the processes with each chunk of a batch."""

    field: Field
    settings: Settings
    _: KW_ONLY
    twins: Twins | None = None
    methods: ClassVar[tuple[type[Method], ...]]

    def portfolio(self, state: BoardState, enough: int, exact: bool) -> Portfolio:
        board = Board(self.field, state, enough, exact)
        return Portfolio(board, [method(board, self.settings, state) for method in self.methods])

    def about(self, state: BoardState, threshold: int) -> Portfolio:
        """Whether so many terms are enough. A negative number asks for the rank."""
        return self.portfolio(state, max(threshold, 0), threshold < 0)

    def solve(self, first: int, tensors: Array, thresholds: Array, context: Context) -> Solved:
        """Gives each tensor a short time on this process alone."""
        rows: RowStore[Answers] = RowStore()
        hard, end = {}, time.monotonic() + context.seconds
        for i, tensor in enumerate(tensors):
            job = self.about(BoardState.new(tensor, self.twins), int(thresholds[i]))
            while job.board.effort.seconds < tuning.LONGEST_ALONE and not context.flag.is_set():
                if not (work := job.assign(Pace(context.seconds, 1))):
                    break
                work.carry_out(context)
            if job.complete:
                rows.append(row_of(first + i, job.board))
            elif job.board.effort.tried:
                hard[first + i] = job.state()
            if context.flag.is_set() or time.monotonic() > end:
                break
        return Solved(rows.rows(), hard)
