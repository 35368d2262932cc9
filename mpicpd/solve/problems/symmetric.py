"""The symmetric rank. Ordinary lower bounds hold for it, and ordinary CPDs do not count."""

import contextlib
import functools
import itertools
import math
import time
from dataclasses import dataclass

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Array, Field
from mpicpd.algebra.twins import Twins
from mpicpd.finders.roaming import ORBITS, STEP, symmetric_walks
from mpicpd.finders.symmetric import MOST_POINTS
from mpicpd.finders.tools import Flagged, Tools
from mpicpd.runtime.job import Context
from mpicpd.solve import tuning
from mpicpd.solve.board import Facts
from mpicpd.solve.methods import first_try
from mpicpd.solve.methods.arguments import Arguments
from mpicpd.solve.methods.finders import Finders
from mpicpd.solve.methods.method import Bid
from mpicpd.solve.methods.table.axes import Tables
from mpicpd.solve.methods.tree import TREE, Tree
from mpicpd.solve.problems.problem import Problem
from mpicpd.solve.trees.circuits import CircuitPlan, MakeCircuitPlan
from mpicpd.solve.trees.frame import Frame
from mpicpd.state.boards import ByFlattening
from mpicpd.state.trees import SYMMETRIC


def _upright(frame: Frame, twins: Twins) -> CircuitPlan:
    return CircuitPlan.of(frame, 0, SYMMETRIC).along(frame.order.index(twins.other), None)


@dataclass
class Try:
    """Flattenings from below. From above, a term for each e_i and for each e_i + e_j."""

    field: Field
    tensor: Array
    twins: Twins

    def run(self, context: Context) -> Facts:
        field = self.field
        plan = _upright(Frame.longest_first(field, self.tensor), self.twins)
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
class Roam:
    """Each process goes on with its own walks."""

    frame: Frame
    twins: Twins
    symmetry: bool
    terms: int  # of the shortest CPD so far
    seed: int

    def run(self, context: Context) -> Facts:
        plan, end = _upright(self.frame, self.twins), time.monotonic() + context.seconds
        tools = Tools(plan.field, np.random.default_rng(self.seed), context.flag)
        key = (plan.field.q, self.twins, plan.tensor.shape, plan.tensor.tobytes())
        with contextlib.suppress(Flagged):
            walks = context.cache.get(
                "finders", key, lambda: symmetric_walks(tools, plan.squeezed, self.symmetry)
            )
            for finder, walk in itertools.cycle(walks.items()):
                if found := walk(tools, STEP, self.terms - 1):
                    return Facts(plan.lift(kernel.terms_of(found)), finder=finder)
                if context.flag.is_set() or (finder == ORBITS and time.monotonic() > end):
                    break
        return Facts()


class SymmetricFinders(Finders):
    """Flips and constructions would lose the symmetry."""

    def has_work(self, frame: Frame) -> bool:
        n = frame.core.shape[frame.order.index(self.board.twins.first)] if self.board.twins else 0
        return frame.field.q**n <= MOST_POINTS * (frame.field.q - 1) + 1

    def _choose(self, frame: Frame, seconds: float) -> Roam:
        board, seed = self.board, (self.settings.seed << 20) + self.board.effort.finders
        assert board.twins
        return Roam(frame, board.twins, self.settings.symmetry, board.upper, seed)


class Symmetric(Problem):
    methods = (SymmetricFirstTry, Arguments, SymmetricTree, Tables, SymmetricFinders)
