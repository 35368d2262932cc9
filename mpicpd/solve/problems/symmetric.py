"""The symmetric rank. Ordinary lower bounds hold for it, and ordinary CPDs do not count."""

import functools
import math
import pickle
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpicpd.algebra.field import Array, Field
from mpicpd.algebra.twins import Twins
from mpicpd.runtime.job import Context
from mpicpd.solve import tuning
from mpicpd.solve.board import Facts
from mpicpd.solve.methods import first_try
from mpicpd.solve.methods.arguments import Arguments
from mpicpd.solve.methods.finders import Dive, Finders
from mpicpd.solve.methods.method import Bid
from mpicpd.solve.methods.table.axes import Tables
from mpicpd.solve.methods.tree import TREE, Tree
from mpicpd.solve.problems.problem import Problem
from mpicpd.solve.trees.circuits import CircuitPlan, MakeCircuitPlan
from mpicpd.solve.trees.frame import Frame
from mpicpd.solve.trees.walking import Opened
from mpicpd.state.boards import FINDERS, ByFlattening
from mpicpd.state.trees import SYMMETRIC


@dataclass
class Try:
    """Flattenings from below. From above, a term for each e_i and for each e_i + e_j."""

    field: Field
    tensor: Array
    twins: Twins

    def run(self, context: Context) -> Facts:
        field, frame = self.field, Frame.longest_first(self.field, self.tensor)
        plan = CircuitPlan.of(frame, 0, SYMMETRIC).along(frame.order.index(self.twins.other), None)
        rows, columns = np.triu_indices(n := plan.shape[1])
        coefficients, units = plan.core[:, rows, columns], np.eye(n, dtype=np.uint8)
        for j in range(n):
            beside = field.negatives[plan.core[:, :, j] * (1 - units[j])]
            coefficients[:, rows == columns] = field.add(coefficients[:, rows == columns], beside)
        vectors = units[rows] | units[columns]
        terms = np.hstack([coefficients.T, vectors, vectors])[coefficients.any(axis=0)]
        lower = max(plan.shape)
        return Facts(plan.lift(terms), lower, ByFlattening(lower - 1), finder="the first try")


class SymmetricFirstTry(first_try.FirstTry):
    def trying(self) -> Try:
        assert self.board.twins
        return Try(self.board.field, self.board.tensor, self.board.twins)


class SymmetricTree(Tree):
    plan_type = CircuitPlan

    def planning(self, frame: Frame, threshold: int, thorough: bool = True) -> MakeCircuitPlan:
        return MakeCircuitPlan(frame, threshold, self.settings, self.board.group, self.board.twins)

    def bid(self, frame: Frame) -> Bid:
        """No other method is sure to answer, so it keeps its share whatever its price."""
        begun, assign = self.begun.get(self.board.threshold), functools.partial(self._assign, frame)
        forecast = begun.walking.guess() if begun and begun.walking.priced else math.inf
        return Bid(TREE, assign, forecast, tuning.CIRCUIT_DOUBT, status=self._status)


@dataclass
class Diving:
    """A tree that each process plans for itself, since no file names its prefixes."""

    planning: MakeCircuitPlan

    def open(self, context: Context) -> Opened:
        def make() -> Opened:
            plan, settings = self.planning.choose(context).plan, self.planning.settings
            return Opened(plan.searcher(settings), plan.lift, settings)

        return context.cache.get("dive", pickle.dumps(self.planning), make)


class SymmetricFinders(Finders):
    """Only dives, since walks and constructions lose the symmetry."""

    def bids(self) -> Iterator[Bid]:
        if (frame := self.board.frame) and self.settings.finds and not self.board.answered:
            yield Bid(
                FINDERS,
                functools.partial(self._assign, frame),
                doubt=tuning.DIVE_DOUBT,
                fee=tuning.HEAD_START,
            )

    def _choose(self, frame: Frame, seconds: float) -> Dive:
        board, seed = self.board, (self.settings.seed << 20) + self.board.effort.finders
        # A tree for fewer terms has fewer circuits, and so may show a CPD sooner.
        thresholds = range(self._enough, board.threshold - 1, -1)
        terms = thresholds[seed // 2 % len(thresholds) * (seed % 2)]
        planning = MakeCircuitPlan(frame, terms, self.settings, board.group, board.twins)
        return Dive(Diving(planning), seed, seconds)


class Symmetric(Problem):
    methods = (SymmetricFirstTry, Arguments, SymmetricTree, Tables, SymmetricFinders)
