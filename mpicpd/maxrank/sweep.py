"""The maximum rank of a shape.

A pass shows that every tensor has rank at most a bar. A tensor with no CPD at the bar gets a
ladder, and if its rank is higher it raises the bar and is the witness. If a pass ends with no
witness at the bar, the bar began too high, and another pass starts one lower.
"""

import functools
import math
from typing import Any

import numpy as np

from mpicpd.algebra.counting import subspaces
from mpicpd.algebra.field import Array
from mpicpd.algebra.layout import Layout
from mpicpd.bounds.shapes import shape_bounds
from mpicpd.errors import RunError
from mpicpd.maxrank.covering import Aim, CoverBases, Covered, Descend, Pass, Scout, SearchEach
from mpicpd.maxrank.listing import Extend, Listing
from mpicpd.runtime.frontier import ListFrontier
from mpicpd.runtime.job import Context, Pace, Status, Task
from mpicpd.search.ladder import Ladder
from mpicpd.search.pool import Pool, Shared
from mpicpd.search.quick import Solve
from mpicpd.search.settings import Settings
from mpicpd.search.steps import News
from mpicpd.state.jobs import ListingState, PassState, SweepState
from mpicpd.state.ladders import LadderState
from mpicpd.state.questions import SweepQuestion
from mpicpd.state.ranges import Ranges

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

    def _start(self, asked: SweepQuestion) -> None:
        bounds = shape_bounds(asked.q, asked.shape, pencils=False)
        lower, self.upper = (bound.value for bound in bounds)
        bar = max(lower - 1, min(asked.at_least or 0, self.upper - 1))
        if self.thesis and asked.at_least is not None:
            bar = min(asked.at_least, self.upper)
        self.proof: PassState | None = None
        self.searched, self._ladders = [0], 0
        self._begin(PassState(0, bar, bar, 0, Ranges()), None)
        self.pool = Pool({})
        self.witness = self._ladder(LadderState.new(np.zeros(asked.shape, np.uint8)))
        self.witness.learn(News([np.zeros((n, 0), np.uint8) for n in asked.shape]))

    def _resume(self, state: SweepState) -> None:
        self.upper, self.proof = state.upper, state.proof
        self.searched, self._ladders = list(state.searched), state.ladders
        self._begin(state.current, state.listing)
        self.pool = Pool({number: self._ladder(kept) for number, kept in state.open.items()})
        number = state.witness_number
        self.witness = self._ladder(state.witness) if number is None else self.pool.ladders[number]

    def _ladder(self, state: LadderState) -> Ladder:
        return Ladder(self.field, self.bar, True, self.settings, state)

    def _has_high_rank(self, slices: Array) -> Array:
        """A tensor whose m slices all have rank at most R0 / m has rank at most R0."""
        tensors, asked = slices.reshape(-1, *self.layout.slice_shape), np.full(len(slices), -1)
        rows = Solve(self.field, tensors, asked, self.settings).run(Context(np.inf))
        return np.asarray(rows.upper > self._first_bar // self.layout.count)

    def _begin(self, state: PassState, listing: ListingState | None) -> None:
        self._number, self._first_bar, self.bar = state.number, state.first_bar, state.bar
        first = self._has_high_rank if self.thesis else None
        self.listing = Listing(self.layout, self._held, not self.thesis, listing, first)
        self._bases, self._mass = state.bases or 0, state.mass or 0
        self.frontier = self._new_frontier(state.completed)

    def _new_frontier(self, done: Ranges | None) -> ListFrontier:
        count = len(self.listing.levels[-1]) if self.listing.complete else 1
        return ListFrontier(count, done, 2048)

    @functools.cached_property
    def _spaces(self) -> int | None:
        """That the bases of a cover stand for, unless they are all held."""
        streamed = self._held < self.depth and not self.descends
        return subspaces(self.field.q, self.layout.entries, self.depth) if streamed else None

    @property
    def _attained(self) -> bool:
        return bool(self.proof) and self.witness.lower == self.upper

    @property
    def complete(self) -> bool:
        return self._attained and self.witness.upper == self.upper

    @property
    def epoch(self) -> int:
        return self.pool.epoch

    def next_task(self, pace: Pace) -> Task | None:
        if (shared := self.pool.next_task(pace)) or self._attained:
            return shared
        if self._scouting > 0:
            self._scouting, self._scouts = self._scouting - pace.seconds, self._scouts + 1
            aim = Aim(self.layout, self.witness.lower, self.settings)
            return Scout(aim, (self.settings.seed << 20) + self._scouts)
        if not self.listing.complete:
            return self.listing.next_task(pace)
        if (taken := self.frontier.take_chunk(pace)) is None:
            return None
        held = self.listing.levels[-1].select(slice(taken[0][0], taken[1][0] + (len(taken[1]) > 1)))
        aim, pieces = Aim(self.layout, self.bar, self.settings), self.frontier.pieces(pace)
        kind = SearchEach if self.thesis else Descend if self.descends else CoverBases
        return kind(aim, held, taken, self._number, self.depth, pieces)

    def obsolete(self, task: Any) -> bool:
        return self.pool.obsolete(task) if isinstance(task, Shared) else self._attained

    def _share(self, ladder: Ladder) -> None:
        self.pool.add(self._ladders, ladder)
        self._ladders += 1

    def _met(self, tensor: Array, news: News) -> Ladder:
        (ladder := self._ladder(LadderState.new(tensor))).learn(news)
        return ladder

    def _absorb_pass(self, task: Pass, covered: Covered, seconds: float) -> bool:
        self.searched[task.number] += covered.searched
        self._bases, self._mass = self._bases + covered.bases, self._mass + covered.mass
        self.frontier.finish(task.taken, covered.reached, seconds, covered.cuts)
        # A pass below the maximum is far slower, so it goes on paying for scouts.
        before, self._passing = self._passing, self._passing + seconds
        self._scouting += self._scouting_rate * (math.sqrt(self._passing) - math.sqrt(before))
        for tensor, news in covered.unsettled:
            self._share(self._met(tensor, news))
        return covered.reached > task.taken[0]

    def _pass(self) -> PassState:
        frontier = self.frontier
        state = PassState(self._number, self._first_bar, self.bar, frontier.count, frontier.done)
        return state._replace(bases=self._bases, mass=self._mass) if self._spaces else state

    def _review(self) -> None:
        self.witness = max([self.witness, *self.pool.changed()], key=lambda ladder: ladder.lower)
        if self.witness.lower > self.upper:
            raise RunError(
                f"a tensor of rank {self.witness.lower} contradicts the bound {self.upper}"
            )
        if self.witness.lower > self.bar:
            self.bar = self.witness.lower
            self.pool.epoch += 1
            for number, ladder in self.pool.ladders.items():
                ladder.aim(self.bar)
                self.pool.add(number, ladder)
        self.pool.finished()
        if self.listing.complete and self.frontier.complete and not self.pool.ladders:
            if self._spaces not in (None, self._mass):
                raise RunError(f"the bases stand for {self._mass:,} spaces, not {self._spaces:,}")
            self.upper, self.proof = self.bar, self._pass()
            if not self._attained:
                self.searched.append(0)
                state = PassState(self._number + 1, self.bar - 1, self.bar - 1, 0, Ranges())
                self._begin(state, None if self.thesis else self.listing.state())
        # A witness that was content with a higher bar still needs its shortest CPD.
        if self._attained and not self.complete and self.witness not in self.pool.ladders.values():
            self.witness.aim(self.upper)
            self._share(self.witness)

    def absorb(self, task: Any, outcome: Any, seconds: float) -> bool:
        advanced = True
        if isinstance(task, Extend):
            self.listing.absorb(task, outcome, seconds)
            self.frontier = self._new_frontier(None)
        elif isinstance(task, Scout):
            met = self._met(*outcome) if outcome else self.witness
            if advanced := met.lower > self.witness.lower and not self._attained:
                self._scouting = max(self._scouting, SCOUTING / 2)
                self._share(met)
        elif isinstance(task, Shared):
            advanced = self.pool.absorb(task, outcome, seconds)
        else:
            advanced = self._absorb_pass(task, outcome, seconds)
        self._review()
        return advanced

    def status(self) -> Status:
        phase, fraction = self.listing.phase()
        if self.listing.complete:
            count, fraction = f"{self.frontier.count:,}", self.frontier.fraction
            if self._spaces:
                # The first orbits are small, so what is left is counted as orbits of full size.
                left = (self._spaces - self._mass) / self.layout.group
                count = f"about {self.layout.orbits(self.depth):.2g}"
                fraction = self._bases / max(self._bases + left, 1)
            work = f"searching {count} tensors" if self.thesis else f"covering {count} bases"
            work = f"descending from {count} orbits" if self.descends else work
            phase = work + (f", pass {self._number + 1}" if self._number else "")
        return Status(phase, fraction, self.witness.lower, self.upper)

    def state(self) -> SweepState:
        numbers = [number for number, ladder in self.pool.ladders.items() if ladder is self.witness]
        return SweepState(
            self.upper,
            self.witness.state(),
            numbers[0] if numbers else None,
            self.pool.states(),
            self._ladders,
            self.listing.state(),
            self._pass(),
            self.proof,
            self.searched,
            self.descends,
        )
