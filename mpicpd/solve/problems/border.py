"""The border rank: a term is a product of vectors over F[x]/(x^H), and only a tree applies."""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import ring
from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.algebra.shapes import check_size, longest_first, shape_name
from mpicpd.arguments.koszul import border_bound
from mpicpd.errors import InputError
from mpicpd.formats.request import Origin
from mpicpd.formats.tensors import Input
from mpicpd.runtime.job import Context
from mpicpd.runtime.run import Run
from mpicpd.solve import border_reference
from mpicpd.solve.board import Facts
from mpicpd.solve.methods import first_try
from mpicpd.solve.methods.tree import Tree
from mpicpd.solve.problems.problem import Problem
from mpicpd.solve.question import Emit, answer_batch, answer_one, checked_rank
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.solve.trees.plan import MakePlan, Plan, Planned
from mpicpd.state.boards import ByFlattening
from mpicpd.state.questions import HIGHEST_EXPONENT, BatchQuestion, RankQuestion
from mpicpd.state.records import BatchRecord, RankRecord
from mpicpd.verify.cpd import require_cpd

MOST_COEFFICIENTS = 1 << 14


class BorderPlan(Plan):
    def slot(self, settings: Settings) -> str:
        return "tree"

    def searcher(self, settings: Settings) -> kernel.core.Search:
        if self.rule == "algorithm2":
            plain = border_reference.Search(self.field, self.core, self.threshold)
            return cast(kernel.core.Search, plain)
        *shape, exponent = self.core.shape
        slices = np.ascontiguousarray(np.moveaxis(self.core, -1, 1))
        return kernel.core.border_search(
            kernel.field_of(self.field), shape, exponent, slices, self.threshold
        )

    def lift(self, terms: Array) -> Factors:
        *shape, exponent = self.core.shape
        vectors = terms.reshape(len(terms), exponent, sum(shape)).transpose(2, 0, 1)
        inner = np.split(vectors, np.cumsum(shape)[:-1])
        factors = [
            ring.matmul(self.field, b, inner[self.order.index(d)]) for d, b in enumerate(self.bases)
        ]
        used = np.logical_and.reduce([factor.any(axis=(0, 2)) for factor in factors])
        factors = [factor[:, used] for factor in factors]
        require_cpd(self.field.q, self.tensor, factors, ring=True)
        return factors


@dataclass
class MakeConcise:
    field: Field
    tensor: Array

    def run(self, context: Context) -> Frame:
        core, bases = ring.concise(self.field, self.tensor)
        order = longest_first(core.shape[:-1])
        return Frame(self.field, self.tensor, order, core.transpose(*order, -1), bases, [])


class MakeBorderPlan(MakePlan):
    def choose(self, context: Context) -> Planned:
        rule = "algorithm2" if self.settings.strategy == "thesis" else "lift"
        return Planned(BorderPlan.of(self.frame, self.threshold, rule))


@dataclass
class Try:
    """Flattenings from below. From above, a term for each fibre, or a plain CPD times x^(H-1)."""

    field: Field
    tensor: Array
    settings: Settings

    def run(self, context: Context) -> Facts:
        plan = BorderPlan.of(MakeConcise(self.field, self.tensor).run(context), 0, "lift")
        *shape, exponent = plan.core.shape
        fibres = np.argwhere(plan.core.any(axis=(0, -1)))
        terms = np.zeros((len(fibres), exponent, sum(shape)), np.uint8)
        for term, index in zip(terms, fibres, strict=True):
            term[:, : shape[0]] = plan.core[(slice(None), *index)].T
            term[0, np.cumsum(shape)[:-1] + index] = 1
        factors, border = plan.lift(terms), None
        if self.settings.finds and not self.tensor[..., :-1].any():
            settings = replace(self.settings, strategy="tree")
            plain = first_try.Try(self.field, self.tensor[..., -1], -1, settings)
            found = plain.run(Context(context.seconds, context.flag)).factors
            if found and found[0].shape[1] < factors[0].shape[1]:
                factors = [np.zeros((*factor.shape, exponent), np.uint8) for factor in found]
                for axis, factor in enumerate(found):
                    factors[axis][..., 0 if axis else -1] = factor
                require_cpd(self.field.q, self.tensor, factors, ring=True)
            upper = factors[0].shape[1]
            border = border_bound(self.field, self.tensor[..., -1], upper, context.flag)
        return Facts(factors, shape[0], ByFlattening(shape[0] - 1), border=border)


class BorderFirstTry(first_try.FirstTry):
    def trying(self) -> Try:
        return Try(self.board.field, self.board.tensor, self.settings)

    def framing(self) -> MakeConcise:
        return MakeConcise(self.board.field, self.board.tensor)


class BorderTree(Tree):
    plan_type = BorderPlan

    def planning(self, frame: Frame, threshold: int, thorough: bool = True) -> MakeBorderPlan:
        return MakeBorderPlan(frame, threshold, self.settings)

    def forecast(self, frame: Frame) -> float:
        """It has no rival."""
        return math.inf


class Border(Problem):
    methods = (BorderFirstTry, BorderTree)


def over_ring(tensors: Array, exponent: int, coefficients: bool) -> Array:
    """A stack of tensors, with a last axis of H coefficients."""
    if not (isinstance(exponent, int | np.integer) and 1 <= exponent <= HIGHEST_EXPONENT):
        raise InputError(f"the exponent H must be a whole number from 1 to {HIGHEST_EXPONENT}")
    if not coefficients:
        tensors = tensors[..., None]
    elif tensors.ndim < 3 or tensors.shape[-1] != exponent:
        raise InputError(
            f"with --coefficients a further, last axis holds the {exponent} coefficients of each "
            f"entry, but the shape is {shape_name(tensors.shape[1:])}"
        )
    if tensors[0, ..., 0].size * exponent > MOST_COEFFICIENTS:
        raise InputError(f"border takes at most {MOST_COEFFICIENTS:,} entries times H")
    check_size(tensors.shape[1:-1])
    check_size((tensors[0, ..., 0].size, exponent), len(tensors))
    return np.pad(tensors, [(0, 0)] * (tensors.ndim - 1) + [(exponent - tensors.shape[-1], 0)])


def border_one(
    given: Input, exponent: int, coefficients: bool, rank: int | None, settings: Settings, run: Run
) -> RankRecord:
    tensor = over_ring(given.single("this")[None], exponent, coefficients)[0]
    rank, origin = checked_rank(rank), Origin(given.origin.reading)
    asked = RankQuestion(given.field.q, tensor, given.source, rank, int(exponent), origin)

    return answer_one(asked, Border(given.field, settings), run)


def border_batch(
    given: Input,
    exponent: int,
    coefficients: bool,
    rank: int | None,
    settings: Settings,
    run: Run,
    emit: Emit | None = None,
    thresholds: Array | None = None,
) -> BatchRecord:
    tensors, rank = over_ring(given.tensors, exponent, coefficients), checked_rank(rank)
    asked = BatchQuestion(
        "border",
        given.field.q,
        tensors,
        given.source,
        rank,
        int(exponent),
        thresholds,
        Origin(given.origin.reading),
    )
    return answer_batch(asked, Border(given.field, settings), run, emit)
