"""Bounds with a short proof: the cheap ones once, and then searches for a code that grow longer."""

from collections.abc import Iterator
from dataclasses import dataclass

from mpicpd.algebra import linear
from mpicpd.algebra.codes import MOST_WORK
from mpicpd.algebra.field import Array, Field
from mpicpd.arguments.roots import code_bound
from mpicpd.arguments.tensors import TensorBounds
from mpicpd.runtime.job import Assignment, Context, Pace
from mpicpd.solve import tuning
from mpicpd.solve.board import Facts
from mpicpd.solve.methods.method import Bid, Method
from mpicpd.state.boards import ByProof
from mpicpd.verify.cpd import require_cpd


def facts_in(bounds: TensorBounds) -> Facts:
    require_cpd(bounds.field.q, bounds.tensor, bounds.factors)
    return Facts(bounds.factors, bounds.lower, ByProof(bounds.proof), finder=bounds.construction)


@dataclass
class CheapBounds:
    field: Field
    tensor: Array

    def run(self, context: Context) -> Facts | None:
        more = tuning.CHEAP_BOUNDS_SECONDS_PER_ENTRY * self.tensor.size
        seconds = tuning.CHEAP_BOUNDS_SECONDS + more
        bounds = TensorBounds(self.field, self.tensor, context.flag, seconds)
        bounds.cheap(tuning.CHEAP_BOUNDS_WORK)
        return None if context.flag.is_set() else facts_in(bounds)


@dataclass
class CodeBound:
    field: Field
    tensor: Array
    lower: int
    work: float

    def run(self, context: Context) -> Facts | None:
        """None if it was stopped with nothing to show."""
        core = linear.concise(self.field, self.tensor)[0]
        if step := code_bound(self.field, core, self.lower, self.work, context.flag.is_set):
            return Facts(None, step["bound"], ByProof([step]))
        return None if context.flag.is_set() else Facts()


class Arguments(Method):
    @property
    def _code_seconds(self) -> float:
        return float(tuning.FIRST_CODE * tuning.CODE_GROWTH**self.board.effort.codes)

    def bids(self) -> Iterator[Bid]:
        if not self.board.frame or not self.settings.finds or self.settings.pruners is not None:
            return
        if not self.board.effort.bounded:
            yield Bid("arguments", self._bound, forecast=tuning.CHEAP_BOUNDS_PRICE)
        elif 1e9 * self._code_seconds <= MOST_WORK:
            yield Bid("arguments", self._seek_code, forecast=tuning.CODE_PRICE * self._code_seconds)

    def _bound(self, pace: Pace) -> Assignment | None:
        def absorb(facts: Facts | None, seconds: float) -> bool:
            self.board.effort.bounded = facts is not None
            return self.board.post(facts or Facts()) or facts is not None

        return self.prepare(Assignment(CheapBounds(self.board.field, self.board.tensor), absorb))

    def _seek_code(self, pace: Pace) -> Assignment | None:
        def absorb(facts: Facts | None, seconds: float) -> bool:
            board.effort.codes += facts is not None
            return board.post(facts or Facts()) or facts is not None

        board = self.board
        seek = CodeBound(board.field, board.tensor, board.lower, 1e9 * self._code_seconds)
        return self.prepare(Assignment(seek, absorb))
