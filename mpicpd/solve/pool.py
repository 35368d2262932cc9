"""The hard tensors of a longer job, each with a portfolio that all processes share."""

from mpicpd.runtime.job import Assignment, Pace
from mpicpd.solve.portfolio import Portfolio
from mpicpd.state.boards import BoardState


class Pool:
    """A message costs the same however many tensors are open."""

    def __init__(self, portfolios: dict[int, Portfolio]) -> None:
        self.open: dict[int, Portfolio] = {}
        self.left = 0.0  # the sum of the fractions that they have yet to do
        self._lefts: dict[int, float] = {}
        self._ready: dict[int, Portfolio] = {}  # that may have a task to give
        self._changed: dict[int, Portfolio] = {}
        for number, portfolio in portfolios.items():
            self.add(number, portfolio)

    def add(self, number: int, portfolio: Portfolio) -> None:
        """Also for one that has changed."""
        self.open[number] = self._ready[number] = self._changed[number] = portfolio

    def _touch(self, number: int) -> None:
        if number in self.open:
            self.add(number, self.open[number])

    def assign(self, pace: Pace) -> Assignment | None:
        """No process is spare, since the longer job has other work for it."""
        while self._ready:
            number = next(iter(self._ready))
            if work := self._ready[number].assign(pace, spare=False):
                return work.then(lambda _: self._touch(number))  # noqa: B023
            del self._ready[number]
        return None

    def changed(self) -> list[Portfolio]:
        """Since `finished` was last called."""
        return list(self._changed.values())

    def finished(self) -> dict[int, Portfolio]:
        """Takes out those that are complete."""
        complete = {number: each for number, each in self._changed.items() if each.complete}
        for number, portfolio in self._changed.items():
            self.left -= self._lefts.pop(number, 0.0)
            if number in complete:
                del self.open[number]
                self._ready.pop(number, None)
            else:
                self._lefts[number] = 1 - portfolio.status().done
                self.left += self._lefts[number]
        self._changed, self.left = {}, max(self.left, 0.0) * bool(self.open)
        return complete

    def states(self) -> dict[int, BoardState]:
        return {number: portfolio.state() for number, portfolio in self.open.items()}
