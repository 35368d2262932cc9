"""Looks among the CPDs of one length for a program with few additions."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Factors, Field
from mpicpd.algebra.twins import Twins
from mpicpd.arguments.constructions import slicewise
from mpicpd.errors import InputError
from mpicpd.finders.tools import can_flip
from mpicpd.formats.export.algorithm import Algorithm
from mpicpd.formats.export.sums import suits_kernel
from mpicpd.runtime.job import Context
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.circuits import MakeCircuitPlan
from mpicpd.solve.trees.frame import Frame
from mpicpd.verify.cpd import require_cpd

# In the kernel's units of work, which are about a nanosecond each.
FINDING_MOVES, FINDING_CPD, FIRST_WALK, LONGEST_WALK = 3e8, 1e8, 2e7, 1e9
WALK_GROWTH = 1.15


def _annealed(cpd: Algorithm, field: Field, others: Iterator[Factors]) -> Iterator[Factors]:
    """Walks begin in turn at the best CPD so far, and at another or one that a flip walk finds."""
    tables, flag, tensor = kernel.field_of(field), kernel.core.Flag(), cpd.tensor
    concise = linear.concise(field, tensor)[0].shape == tensor.shape
    annealer = kernel.core.Annealer(tables, tensor, concise, cpd.seed, FINDING_MOVES, flag)
    best, longest = kernel.terms_of(cpd.factors), kernel.terms_of(slicewise(field, tensor))
    fewest, work = math.inf, FIRST_WALK
    for turn in itertools.count():
        start = best
        if turn % 2 and (other := next(others, None)):
            start = kernel.terms_of(other)
        elif turn % 2 and can_flip(tensor, len(longest)):
            walk = kernel.core.flip_walk(tables, tensor.shape, longest, cpd.seed + turn)
            start = new if len(new := walk.run(len(best), FINDING_CPD, flag)) == len(best) else best
        terms, sums = annealer.run(start, work, flag)
        best, fewest = (terms, sums) if sums <= fewest else (best, fewest)
        work = min(work * WALK_GROWTH, LONGEST_WALK)
        yield kernel.factors_of(terms, tensor.shape)


def _images(cpd: Algorithm, field: Field, twins: Twins, starts: list[Factors]) -> Iterator[Factors]:
    """A flip would lose the symmetry. So each CPD in turn takes a step under the tensor's group."""
    frame, random = Frame.longest_first(field, cpd.tensor), np.random.default_rng(cpd.seed)
    plan = MakeCircuitPlan(frame, 0, Settings(), None, twins).choose(Context(0)).plan
    maps = [left for left, _, _ in plan.generators] or [np.eye(plan.shape[1], dtype=np.uint8)]
    vectors = [kernel.factors_of(plan.project(each), plan.shape)[1] for each in starts]
    for i in itertools.cycle(range(len(starts))):
        x = vectors[i] = field.matmul(maps[random.integers(len(maps))], vectors[i])
        columns = np.vstack([linear.products(field, x.T, x.T), linear.unfold(plan.core, 0)]).T
        first = linear.rref(field, columns)[0][:, cpd.terms :]
        if len(first) == cpd.terms:  # or else its terms are dependent
            yield plan.lift(np.hstack([first, x.T, x.T]))
        yield starts[i]


def fewest_additions(
    cpd: Algorithm, others: list[Factors], goes_on: Callable[[int], bool]
) -> Algorithm:
    """Unless the kernel can anneal the CPD, only the sharing of its sums varies."""
    if cpd.factors[0].ndim > 2:
        raise InputError("a CPD over a ring shares no sums; leave out --fewest-additions")
    field, best, seed = cpd.domain, cpd, cpd.seed
    starts = others or [cpd.factors]
    candidates: Iterator[Factors] = itertools.cycle(starts)
    if isinstance(field, Field) and cpd.twins and cpd.terms:
        candidates = _images(cpd, field, cpd.twins, starts)
    elif isinstance(field, Field) and [suits_kernel(field, f.T) for f in cpd.factors] == [True] * 3:
        candidates = _annealed(cpd, field, iter(others))
    while best.additions and goes_on(best.additions):
        other = replace(cpd, factors=next(candidates), seed=(seed := seed + 1))
        best = other if other.additions < best.additions else best
    if isinstance(field, Field):
        require_cpd(field.q, cpd.tensor, best.factors)
    return best
