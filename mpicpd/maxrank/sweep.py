"""The maximum rank of a shape.

A pass shows that every tensor has rank at most a bar. A tensor with no CPD at the bar gets a
board, and if its rank is higher it raises the bar and is the witness. If a pass ends with no
witness at the bar, the bar began too high, and another pass starts one lower.
"""

import functools
import itertools
import math

import numpy as np

from mpicpd.algebra.counting import subspaces
from mpicpd.algebra.field import Array
from mpicpd.algebra.layout import Layout
from mpicpd.arguments.shapes import shape_bounds
from mpicpd.errors import RunError
from mpicpd.maxrank.covering import (
    CoverBases,
    Covered,
    Descend,
    Pass,
    Scout,
    SearchEach,
    Settler,
    Unsettled,
)
from mpicpd.maxrank.listing import Listing
from mpicpd.maxrank.sampling import Left, SampleDescent, blended
from mpicpd.runtime.frontier import ListFrontier
from mpicpd.runtime.job import Assignment, Context, Pace, Status, Work
from mpicpd.solve.board import Facts
from mpicpd.solve.pool import Pool
from mpicpd.solve.portfolio import Portfolio
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.quick import Solve
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.forecast import Forecast
from mpicpd.state.boards import BoardState
from mpicpd.state.jobs import ListingState, PassState, SweepState
from mpicpd.state.questions import SweepQuestion
from mpicpd.state.ranges import Ranges
from mpicpd.state.records import UNKNOWN

SCOUTING = 0.3  # after t seconds of passes, random tensors have had SCOUTING (1 + sqrt t) seconds
HELD_BY_A_DESCENT = 3  # levels, which are listed whole


def descends(asked: SweepQuestion) -> bool:
    """For a new sweep. One that is resumed goes on as it began."""
    return asked.method == "cover" and Layout.cheapest(asked.q, asked.shape).favours_descent


class Sweep:
    def __init__(self, asked: SweepQuestion, settings: Settings, state: SweepState | None) -> None:
        self.descends = state.descends if state else descends(asked)
        self.layout, self.depth = Layout.for_sweep(
            asked.q, asked.shape, asked.method, self.descends
        )
        self.field, self.settings = self.layout.field, settings
        self.thesis = asked.method == "thesis"
        most = min(self.depth, HELD_BY_A_DESCENT) if self.descends else self.depth
        self._held = most if self.thesis else self.layout.held(most)
        if state:
            self._held = len(state.listing.levels)
            self._resume(state)
        else:
            self._start(asked)
        # A short sweep finds its witness by itself.
        self._scouting_rate = SCOUTING * (self.layout.is_long(self.depth) and not self.thesis)
        self._scouting = 0.0 if self.proof or any(self.frontier.done) else self._scouting_rate
        self._scouts, self._passing = sum(self.searched), 0.0
        self._seeds = itertools.count(settings.seed << 20)

    def _start(self, asked: SweepQuestion) -> None:
        bounds = shape_bounds(asked.q, asked.shape, pencils=False)
        lower, self.upper = (bound.value for bound in bounds)
        bar = max(lower - 1, min(asked.at_least or 0, self.upper - 1))
        if self.thesis and asked.at_least is not None:
            bar = min(asked.at_least, self.upper)
        self.proof: PassState | None = None
        self.searched, self._opened = [0], 0
        self._begin(PassState(0, bar, bar, 0, Ranges()), None)
        self.pool = Pool({})
        self.witness = self._portfolio(BoardState.new(np.zeros(asked.shape, np.uint8)))
        self.witness.board.post_first_try(Facts([np.zeros((n, 0), np.uint8) for n in asked.shape]))

    def _resume(self, state: SweepState) -> None:
        self.upper, self.proof = state.upper, state.proof
        self.searched, self._opened = list(state.searched), state.opened
        self._begin(state.current, state.listing)
        self.pool = Pool({number: self._portfolio(kept) for number, kept in state.open.items()})
        number = state.witness_number
        self.witness = self._portfolio(state.witness) if number is None else self.pool.open[number]

    def _portfolio(self, state: BoardState) -> Portfolio:
        return Rank(self.field, self.settings).portfolio(state, self.bar, exact=True)

    def _has_high_rank(self, slices: Array) -> Array:
        """A tensor whose m slices all have rank at most R0 / m has rank at most R0."""
        tensors, asked = slices.reshape(-1, *self.layout.slice_shape), np.full(len(slices), -1)
        rows = Solve(self.field, tensors, asked, self.settings).run(Context(np.inf))
        return np.asarray(rows.upper > self._first_bar // self.layout.count)

    def _begin(self, state: PassState, listing: ListingState | None) -> None:
        self._number, self._first_bar, self.bar = state.number, state.first_bar, state.bar
        # Bases that an earlier format has covered rely on the others being covered whole.
        primal = not (self.thesis or self.descends) and self.depth == self.layout.top - 1
        self._inherits = state.inherits or (primal and not any(state.completed))
        first = self._has_high_rank if self.thesis else None
        self.listing = Listing(self.layout, self._held, not self.thesis, listing, first)
        self._bases, self._mass = state.bases or 0, state.mass or 0
        self._set_frontier(state.completed)
        self._forecast = Forecast(state.seconds, 0.0)  # of a descent, at its bar
        self._at_bar = (0.0, 0)  # the seconds and the finished orbits, when the bar last rose
        self._paths = 0  # that have been sampled since

    def _set_frontier(self, done: Ranges | None) -> None:
        count = len(self.listing.levels[-1]) if self.listing.complete else 1
        self.frontier = ListFrontier(count, done, 2048)

    @functools.cached_property
    def _spaces(self) -> int | None:
        """That the bases of a cover stand for, unless they are all held."""
        streamed = self._held < self.depth and not self.descends
        return subspaces(self.field.q, self.layout.entries, self.depth) if streamed else None

    @property
    def settler(self) -> Settler:
        return Settler(self.layout, self.bar, self.settings, self._inherits or self.descends)

    @property
    def _attained(self) -> bool:
        return bool(self.proof) and self.witness.board.lower == self.upper

    @property
    def complete(self) -> bool:
        return self._attained and self.witness.board.upper == self.upper

    def assign(self, pace: Pace) -> Assignment | None:
        if not (work := self.pool.assign(pace)) and not self._attained:
            work = self._own_work(pace)
            work = work and work.until(lambda: self._attained)
        return work and work.then(lambda _: self._review())

    def _own_work(self, pace: Pace) -> Assignment | None:
        if self._scouting > 0:
            self._scouting, self._scouts = self._scouting - pace.seconds, self._scouts + 1
            settler = Settler(self.layout, self.witness.board.lower, self.settings)
            scout = Scout(settler, (self.settings.seed << 20) + self._scouts)
            return Assignment(scout, self._absorb_scout)
        if not self.listing.complete:
            work = self.listing.assign(pace)
            return work and work.then(lambda _: self._set_frontier(None))
        if self.descends and (seconds := self._forecast.begin_sample(pace)):
            return self._sampling(seconds)
        if (taken := self.frontier.take_chunk(pace)) is None:
            return None
        held = self.listing.levels[-1].select(slice(taken[0][0], taken[1][0] + (len(taken[1]) > 1)))
        kind = SearchEach if self.thesis else Descend if self.descends else CoverBases
        task = kind(self.settler, held, taken, self._number, self.depth, self.frontier.pieces(pace))
        return Assignment(task, functools.partial(self._absorb_pass, task))

    def sample(self, bar: int, seconds: float) -> SampleDescent:
        """Of what is left of a descent's pass."""
        held, gaps = self.listing.levels[-1].chain, self.frontier.done.gaps(self.frontier.whole)
        gaps = gaps if self.listing.complete else [((0,), (len(held),))]
        settler = self.settler._replace(bar=bar)
        return SampleDescent(settler, held, gaps, self.depth, next(self._seeds), seconds)

    def _sampling(self, seconds: float) -> Assignment:
        forecast, walked = self._forecast, self._forecast.walked

        def absorb(left: Left, seconds: float) -> bool:
            self._paths += left.paths
            return forecast.end_sample(walked, left.seconds if left.paths else None, seconds)

        return Assignment(self.sample(self.bar, seconds), absorb).until(
            lambda: forecast is not self._forecast
        )

    def _share(self, portfolio: Portfolio) -> None:
        self.pool.add(self._opened, portfolio)
        self._opened += 1

    def _met(self, tensor: Array, facts: Facts) -> Portfolio:
        (portfolio := self._portfolio(BoardState.new(tensor))).board.post_first_try(facts)
        return portfolio

    def _absorb_scout(self, found: Unsettled | None, seconds: float) -> bool:
        met = self._met(*found) if found else self.witness
        if higher := met.board.lower > self.witness.board.lower and not self._attained:
            self._scouting = max(self._scouting, SCOUTING / 2)
            self._share(met)
        return higher

    def _absorb_pass(self, task: Pass, covered: Covered, seconds: float) -> bool:
        self.searched[task.number] += covered.searched
        self._bases, self._mass = self._bases + covered.bases, self._mass + covered.mass
        self.frontier.finish(task.taken, covered.reached, seconds, covered.cuts)
        self._forecast.walked += seconds
        # A pass below the maximum is far slower, so it goes on paying for scouts.
        before, self._passing = self._passing, self._passing + seconds
        self._scouting += self._scouting_rate * (math.sqrt(self._passing) - math.sqrt(before))
        for tensor, facts in covered.unsettled:
            self._share(self._met(tensor, facts))
        return covered.reached > task.taken[0]

    def _pass(self) -> PassState:
        frontier = self.frontier
        state = PassState(self._number, self._first_bar, self.bar, frontier.count, frontier.done)
        state = state._replace(seconds=self._forecast.walked, inherits=self._inherits)
        return state._replace(bases=self._bases, mass=self._mass) if self._spaces else state

    def _review(self) -> None:
        self.witness = max([self.witness, *self.pool.changed()], key=lambda each: each.board.lower)
        if self.witness.board.lower > self.upper:
            raise RunError(
                f"a tensor of rank {self.witness.board.lower} contradicts the bound {self.upper}"
            )
        if self.witness.board.lower > self.bar:
            self.bar = self.witness.board.lower
            self._forecast = Forecast(self._forecast.walked, 0.0)
            self._at_bar, self._paths = (self._forecast.walked, self.frontier.finished), 0
            for number, portfolio in self.pool.open.items():
                portfolio.board.enough = self.bar
                self.pool.add(number, portfolio)
        self.pool.finished()
        if self.listing.complete and self.frontier.complete and not self.pool.open:
            if self._spaces not in (None, self._mass):
                raise RunError(f"the bases stand for {self._mass:,} spaces, not {self._spaces:,}")
            self.upper, self.proof = self.bar, self._pass()
            if not self._attained:
                self.searched.append(0)
                state = PassState(self._number + 1, self.bar - 1, self.bar - 1, 0, Ranges())
                self._begin(state, None if self.thesis else self.listing.state())
        # A witness that was content with a higher bar still needs its shortest CPD.
        if self._attained and not self.complete and self.witness not in self.pool.open.values():
            self.witness.board.enough = self.upper
            self._share(self.witness)

    def _descent(self) -> tuple[float, Work]:
        walked, frontier, (before, finished) = self._forecast.walked, self.frontier, self._at_bar
        start, end = finished / frontier.count, (frontier.finished + 0.5) / frontier.count
        left = blended(self._forecast.left(), self._paths, walked - before, start, end)
        fraction = frontier.fraction if left is UNKNOWN else walked / (walked + left.likely)
        return fraction, Work(walked, left)

    def status(self) -> Status:
        (phase, fraction), work = self.listing.phase(), None
        if self.listing.complete:
            count, fraction = f"{self.frontier.count:,}", self.frontier.fraction
            if self._spaces:
                # The first orbits are small, so what is left is counted as orbits of full size.
                left = (self._spaces - self._mass) / self.layout.group
                count = f"about {self.layout.orbits(self.depth):.2g}"
                fraction = self._bases / max(self._bases + left, 1)
            phase = f"searching {count} tensors" if self.thesis else f"covering {count} bases"
            if self.descends:
                phase = f"descending from {count} orbits at rank {self.bar}"
                fraction, work = self._descent()
            phase += f", pass {self._number + 1}" if self._number else ""
        return Status(phase, fraction, self.witness.board.lower, self.upper, work)

    def state(self) -> SweepState:
        numbers = [
            number for number, portfolio in self.pool.open.items() if portfolio is self.witness
        ]
        return SweepState(
            self.upper,
            self.witness.state(),
            numbers[0] if numbers else None,
            self.pool.states(),
            self._opened,
            self.listing.state(),
            self._pass(),
            self.proof,
            self.searched,
            self.descends,
        )
