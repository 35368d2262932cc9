"""`border` without an exponent: H = 1, 2, ... share the time, for the sake of their CPDs."""

from collections.abc import Sequence

from mpicpd.runtime.job import Assignment, Pace
from mpicpd.solve import tuning
from mpicpd.solve.portfolio import Portfolio
from mpicpd.solve.problems.border import MOST_COEFFICIENTS, Border, over_ring
from mpicpd.state.boards import BoardState
from mpicpd.state.questions import HIGHEST_EXPONENT


class Exponents:
    def __init__(
        self, plain: Portfolio, problem: Border, rank: int | None, rings: Sequence[BoardState]
    ) -> None:
        """`plain` seeks the ordinary rank, which is that for H = 1. `rings` begin with H = 2."""
        self._problem, self._rank, self._jobs = problem, rank, [plain]
        self._jobs += map(self._job, rings)

    def _job(self, state: BoardState) -> Portfolio:
        return self._problem.about(state, -1 if self._rank is None else self._rank)

    @property
    def upper(self) -> int | None:
        return min((terms for job in self._jobs for terms in job.board.cpds), default=None)

    @property
    def lower(self) -> int:
        return step["bound"] if (step := self._jobs[0].board.border) else 0

    def _next(self) -> BoardState | None:
        tensor, exponent = self._jobs[0].board.tensor, len(self._jobs) + 1
        if exponent > min(HIGHEST_EXPONENT, MOST_COEFFICIENTS // tensor.size):
            return None
        return BoardState.new(over_ring(tensor[None], exponent, False)[0])

    def _hopeful(self) -> list[Portfolio]:
        """Those that may still find a CPD that matters."""
        wanted = (self.upper or 0) - 1 if self._rank is None else self._rank
        return [job for job in self._jobs if not job.complete and job.board.lower <= wanted]

    @property
    def complete(self) -> bool:
        if (upper := self.upper) is None:
            return False
        decided = self._rank is not None and not self.lower <= self._rank < upper
        return decided or self.lower == upper or not (self._hopeful() or self._next())

    def assign(self, pace: Pace) -> Assignment | None:
        def price(exponent: int, seconds: float) -> float:
            return (seconds + tuning.EXPONENT_FEE) * tuning.EXPONENT_DOUBT**exponent

        def price_of(job: Portfolio) -> float:
            return price(self._jobs.index(job) + 1, job.board.effort.seconds)

        jobs = sorted(self._hopeful(), key=price_of)
        if (not jobs or price(len(self._jobs) + 1, 0) < price_of(jobs[0])) and (
            new := self._next()
        ):
            self._jobs.append(self._job(new))
            jobs.insert(0, self._jobs[-1])
        work = next(filter(None, (job.assign(pace) for job in jobs)), None)
        return work and work.until(lambda: self.complete)

    def rings(self) -> list[BoardState]:
        return [job.state() for job in self._jobs[1:]]
