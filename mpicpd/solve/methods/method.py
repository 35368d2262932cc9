"""What the portfolio knows of a method."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mpicpd.runtime.job import Assignment, Pace, Status
from mpicpd.solve import tuning
from mpicpd.solve.board import Board
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import BoardState


class Bid(NamedTuple):
    """An offer of work. `portfolio.price` says what the numbers mean."""

    account: str  # that is charged with its seconds
    assign: Callable[[Pace], Assignment | None]  # None while it waits for a task in hand
    forecast: float = math.inf
    doubt: float = math.inf
    fee: float = 0.0
    status: Callable[[], Status] | None = None  # if its work is worth the line of progress
    bulky: bool = False  # whether it needs so much memory that it evicts other bulky work


class Method:
    """One way to move a bound. It reads the board, and posts there what its tasks find."""

    def __init__(self, board: Board, settings: Settings, state: BoardState) -> None:
        """`state` has whatever `keep` put there."""
        self.board, self.settings = board, settings
        self._preparing = False

    def bids(self) -> Iterator[Bid]:
        """None if it has nothing to offer. Asking changes nothing."""
        raise NotImplementedError

    def keep(self, state: BoardState) -> BoardState:
        """Adds its unfinished work."""
        return state

    @property
    def fee(self) -> float:
        """For work whose start takes longer on a larger tensor."""
        return tuning.FEE_PER_BIT * self.board.tensor.size * math.log2(self.board.field.q)

    def prepare(self, work: Assignment) -> Assignment | None:
        """For the steps that go one at a time, since each builds on the one before."""

        def done(seconds: float) -> None:
            self._preparing = False

        busy, self._preparing = self._preparing, True
        return None if busy else work.then(done)
