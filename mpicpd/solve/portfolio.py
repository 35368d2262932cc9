"""The job for one tensor: its board, its methods, and the one rule that shares the time."""

import collections
import logging
import math
from collections.abc import Sequence
from typing import TypeVar

from mpicpd.algebra.twins import rank_name
from mpicpd.errors import log
from mpicpd.runtime.job import Assignment, Pace, Status
from mpicpd.solve import tuning
from mpicpd.solve.board import Board
from mpicpd.solve.methods.method import Bid, Method
from mpicpd.state.boards import BoardState

M = TypeVar("M", bound=Method)


def price(bid: Bid, had: float) -> float:
    """The seconds that a bid is taken to need before it moves a bound. The lowest goes next.

    That is its forecast. Work that has none is taken to need `doubt` times the seconds that it has
    had, which begin at its `fee`. A bid that states both gets the lesser.

    >>> price(Bid("tree", print, forecast=30), 10), price(Bid("table", print, doubt=5, fee=1), 10)
    (30, 55)
    """
    return bid.forecast if bid.doubt == math.inf else min(bid.forecast, bid.doubt * (had + bid.fee))


class Portfolio:
    def __init__(self, board: Board, methods: Sequence[Method]) -> None:
        self.board, self.methods = board, methods
        self._promised: dict[str, float] = collections.defaultdict(float)  # to tasks in hand
        self._leader = ""

    @property
    def complete(self) -> bool:
        return self.board.answered

    def method(self, kind: type[M]) -> M:
        return next(each for each in self.methods if isinstance(each, kind))

    def ranking(self) -> list[tuple[float, Bid]]:
        """The bids with their prices, the lowest first."""
        accounts, priced = self.board.effort.accounts, []
        for bid in (bid for method in self.methods for bid in method.bids()):
            had = accounts.get(bid.account, 0.0) + self._promised.get(bid.account, 0.0)
            loyalty = tuning.LOYALTY if bid.account == self._leader else 1
            priced.append((loyalty * price(bid, max(had, 0)), bid))
        return sorted(priced, key=lambda pair: pair[0])

    def assign(self, pace: Pace, spare: bool = True) -> Assignment | None:
        """While the lowest bid waits, a `spare` process goes to the next that is not far dearer."""
        if self.complete or not (ranking := self.ranking()):
            return None
        lowest, leader = ranking[0]
        if leader.account != self._leader and log.isEnabledFor(logging.DEBUG):
            prices = ", ".join(f"{bid.account} {seconds:.2g} s" for seconds, bid in ranking)
            log.debug(f"after {self.board.effort.seconds:.3f} s, {self._bounds()}: {prices}")
        self._leader = leader.account
        for seconds, bid in ranking if spare else ranking[:1]:
            evicts = bid.bulky and leader.bulky and bid is not leader
            if not evicts and seconds <= tuning.FAR_DEARER * lowest and (work := bid.assign(pace)):
                return self._charged(work, bid.account, pace.seconds)
        return None

    def _charged(self, work: Assignment, account: str, promised: float) -> Assignment:
        def charge(seconds: float) -> None:
            effort = self.board.effort
            effort.seconds += seconds
            effort.accounts[account] = effort.accounts.get(account, 0.0) + seconds
            self._promised[account] -= promised

        self._promised[account] += promised
        return work.then(charge).until(lambda: self.complete)

    def _bounds(self) -> str:
        return f"rank {self.board.lower} to {min(self.board.cpds, default='?')}"

    def status(self) -> Status:
        """That of the lowest bid that has one."""
        board = self.board
        tell = next((bid.status for _, bid in self.ranking() if bid.status), None)
        status = tell() if tell else Status(f"trying {board.threshold} terms", None, 0, None)
        upper, nodes = min(board.cpds, default=None), board.table_nodes
        return status._replace(
            lower=board.lower, upper=upper, table_nodes=nodes, name=rank_name(board.twins)
        )

    def state(self) -> BoardState:
        state = self.board.state()
        for method in self.methods:
            state = method.keep(state)
        return state
