"""The finders, which bring a tensor's upper bound down."""

import contextlib
import functools
import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Factors, Field
from mpicpd.finders.roaming import FLIPS, GROWTH, ORBITS, SYMMETRIC, Roaming
from mpicpd.finders.structure import Builder
from mpicpd.finders.tools import Flagged, Found, Tools, can_flip
from mpicpd.runtime.job import Assignment, Context, Pace, Task
from mpicpd.solve import tuning
from mpicpd.solve.board import Board, Facts
from mpicpd.solve.methods.method import Bid, Method
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.solve.trees.plan import Plan
from mpicpd.solve.trees.walking import Packed
from mpicpd.state.boards import FINDERS, BoardState

DIVE = "a dive"
TURNS = (FLIPS, GROWTH, SYMMETRIC, DIVE, GROWTH, FLIPS, GROWTH, SYMMETRIC, GROWTH, ORBITS)


@dataclass
class Dive:
    tree: Packed
    seed: int
    seconds: float

    def run(self, context: Context) -> Facts:
        searcher, lift, *_ = self.tree.open(context)
        terms = searcher.dive(self.seed, self.seconds, context.flag)
        return Facts(None if terms is None else lift(terms), finder=DIVE)


def _tools(field: Field, seed: int, context: Context) -> Tools:
    return Tools(field, np.random.default_rng(seed), context.flag)


def _news(frame: Frame, found: Found) -> Facts:
    return Facts(frame.lift(kernel.terms_of(found.factors)), finder=found.finder)


@dataclass
class Construct:
    """Looks for structure, with about `work` nanoseconds for each step."""

    frame: Frame
    threshold: int
    seed: int
    work: float

    def run(self, context: Context) -> Facts:
        frame, best = self.frame, None
        tools = _tools(frame.field, self.seed, context)
        with contextlib.suppress(Flagged):
            for found in Builder(self.work).constructions(tools, frame.squeezed):
                best = found if best is None or found.terms < best.terms else best
                if best.terms <= self.threshold:
                    break
        return _news(frame, best) if best else Facts()


@dataclass
class Roam:
    """Each process goes on with its own walks, and learns the shortest CPD from this task."""

    frame: Frame
    best: Factors
    finder: str
    symmetry: bool
    threshold: int
    seed: int
    seconds: float

    def run(self, context: Context) -> Facts:
        end, terms, best = time.monotonic() + self.seconds, self.best[0].shape[1], None
        frame = self.frame
        key = (frame.field.q, frame.tensor.shape, frame.tensor.tobytes())
        roaming = context.cache.get("finders", key, lambda: Roaming(frame.squeezed, self.symmetry))
        tools = _tools(frame.field, self.seed, context)
        roaming.offer(tools, terms, lambda: frame.project(self.best))
        with contextlib.suppress(Flagged):
            while terms > self.threshold:
                if found := roaming.step(tools, self.finder, terms - 1):
                    best, terms = found, found.terms
                if context.flag.is_set() or time.monotonic() > end:
                    break
        return _news(frame, best) if best else Facts()


class Finders(Method):
    """Constructions of growing work, and between them the walks and the dives in turn."""

    def __init__(self, board: Board, settings: Settings, state: BoardState) -> None:
        super().__init__(board, settings, state)
        self._turns = itertools.cycle(TURNS)
        self._dives: tuple[int, Packed | None] = (-1, None)
        self._work = tuning.FIRST_CONSTRUCTION
        # A resumed run does not repeat its constructions.
        while state.effort.finders and self._construction_is_due():
            self._work *= tuning.CONSTRUCTION_GROWTH

    @property
    def _seconds(self) -> float:
        return self.board.effort.accounts.get(FINDERS, 0.0)

    @property
    def _enough(self) -> int:
        """The most terms that would be of use."""
        return self.board.upper - 1 if self.board.exact else self.board.enough

    @property
    def odds(self) -> float:
        """Against a yes: the steps that the upper bound has to go, over those of the lower."""
        board = self.board
        if not board.effort.bounded and self.settings.pruners is None:
            return 1.0  # since the lower bound is yet to make its first leap
        above, below = board.upper - self._enough, board.threshold + 1 - board.lower
        return (above + tuning.ODDS_STEPS) / (below + tuning.ODDS_STEPS)

    def _construction_is_due(self) -> bool:
        earned = tuning.FIRST_CONSTRUCTION + tuning.CONSTRUCTION_PER_SECOND * self._seconds
        return self._work <= min(earned, tuning.LONGEST_CONSTRUCTION)

    def _dive_plan(self, frame: Frame) -> Plan | None:
        plan = Plan.of(frame, self._enough, "cover")
        return plan if plan.bytes <= min(tuning.LARGEST_DIVE, self.settings.kernel_memory) else None

    def has_work(self, frame: Frame) -> bool:
        return can_flip(self.board.tensor, self.board.upper) or bool(self._dive_plan(frame))

    def bids(self) -> Iterator[Bid]:
        board = self.board
        if not (frame := board.frame) or not self.settings.finds or board.answered:
            return
        if self.has_work(frame):
            assign = functools.partial(self._assign, frame)
            if self._seconds < tuning.HEAD_START:
                yield Bid(FINDERS, assign, forecast=tuning.HEAD_START_PRICE)
                return
            fading = max(self._seconds / (board.effort.found_at + tuning.FINDER_PATIENCE), 1)
            doubt = tuning.FINDER_DOUBT * min(self.odds, 1) ** tuning.ODDS_POWER * fading**0.5
            least, most = tuning.FINDER_DOUBTS
            yield Bid(FINDERS, assign, doubt=min(max(doubt, least), most))

    def _choose(self, frame: Frame, seconds: float) -> Task[Facts]:
        board, seed = self.board, (self.settings.seed << 20) + self.board.effort.finders
        walks = can_flip(board.tensor, board.upper)
        if walks and self._construction_is_due():
            work, self._work = self._work, self._work * tuning.CONSTRUCTION_GROWTH
            return Construct(frame, board.threshold, seed, work)
        if (finder := next(self._turns)) == DIVE or not walks:
            if self._dives[0] != self._enough:
                plan = self._dive_plan(frame)
                self._dives = (self._enough, Packed(plan, self.settings, "dive") if plan else None)
            if tree := self._dives[1]:
                return Dive(tree, seed, seconds)
            finder = next(self._turns)
        symmetry = self.settings.symmetry
        return Roam(frame, board.best, finder, symmetry, board.threshold, seed, seconds)

    def _assign(self, frame: Frame, pace: Pace) -> Assignment:
        def absorb(facts: Facts, seconds: float) -> bool:
            if shorter := self.board.post(facts):
                self.board.effort.found_at = self._seconds + seconds
            return shorter or seconds >= pace.seconds

        task = self._choose(frame, pace.seconds)
        self.board.effort.finders += 1
        return Assignment(task, absorb)
