"""The tasks of a sweep's pass: each shows that the tensors of a range have rank at most the bar."""

import functools
import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.counting import exact_sum
from mpicpd.algebra.field import Array
from mpicpd.algebra.layout import Layout
from mpicpd.maxrank.bases import Bases, Grow, Siblings
from mpicpd.maxrank.listing import extend_with
from mpicpd.runtime.job import Context
from mpicpd.solve import quick
from mpicpd.solve.board import Facts
from mpicpd.solve.methods.first_try import facts_of, quick_refutation
from mpicpd.solve.settings import Settings
from mpicpd.state.ranges import Position, Range
from mpicpd.state.rows import Answers, OrbitRows
from mpicpd.verify.cpd import require_cpd

SEARCHED_AT_ONCE = 512
Unsettled = tuple[Array, Facts]  # a tensor with no CPD found at the bar


@dataclass
class Covered:
    reached: Position
    unsettled: list[Unsettled]
    searched: int = 0
    bases: int = 0
    mass: int = 0  # the spaces in their orbits
    cuts: tuple[Position, ...] = ()


class Settler(NamedTuple):
    """Shows that tensors have rank at most the bar, and hands in those that may not."""

    layout: Layout
    bar: int
    settings: Settings
    inherits: bool = False  # whether a space is left to the earliest chain of it or its transpose

    def in_users_shape(self, slices: Array, facts: Facts) -> Unsettled:
        tensor = self.layout.tensors(slices.reshape(1, -1, self.layout.entries))[0]
        factors = self.layout.factors(facts.factors or [])
        require_cpd(self.layout.field.q, tensor, factors)
        return tensor, facts._replace(factors=factors)

    def cover(
        self, chains: Array, start: int, seconds: float, context: Context, covered: Covered
    ) -> tuple[int, int]:
        """Gives how many bases are done, and the code to go on from in the next."""
        field, shape = self.layout.field, (self.layout.top, *self.layout.slice_shape)
        solver = quick.solver(field, self.settings, context)
        cover = context.cache.get(
            "cover",
            (solver, shape),
            lambda: kernel.core.Cover(kernel.field_of(field), shape, solver),
        )
        orbits = extend_with(self.layout, True, context).orbits if self.inherits else None
        limits = (quick.WORK_LIMIT, seconds, context.flag)
        done, start, count, left = cover.run(
            np.ascontiguousarray(chains), self.bar, start, *limits, orbits
        )
        covered.searched, covered.bases = covered.searched + count, covered.bases + done
        if left:
            refutation = quick_refutation(left[1], self.settings)
            facts = Facts(kernel.factors_of(left[2], shape), left[1], refutation)
            covered.unsettled.append(self.in_users_shape(left[0], facts))
        return done, start

    def hand_in(self, slices: Array, rows: Answers, covered: Covered) -> int:
        """Gives how many count. The first over the bar may raise it, so those after it wait."""
        over = np.flatnonzero(rows.upper > self.bar)[:1].tolist()
        for i in over:
            facts = facts_of(rows, i, self.settings)
            covered.unsettled.append(self.in_users_shape(slices[i], facts))
        covered.searched += (count := over[0] + 1 if over else len(rows))
        return count

    def is_too_large(self, length: int) -> bool:
        """Whether the complement of so long a chain has more slices than the bar allows terms."""
        return self.layout.entries - length > self.bar

    def complements(self, chains: Array, context: Context) -> tuple[Array, Answers]:
        """The slices of the first few chains' complements, and their searches at the bar."""
        field, listed = self.layout.field, chains[:SEARCHED_AT_ONCE]
        slices = linear.complements(field, field.digits(listed, self.layout.entries))
        tensors = slices.reshape(len(slices), -1, *self.layout.slice_shape)
        solve = quick.Solve(field, tensors, np.full(len(tensors), self.bar), self.settings)
        return slices, solve.run(context)

    def unsettled(self, chains: Array, context: Context, covered: Covered) -> Iterator[bool]:
        """For each chain, whether its complement may have a rank above the bar."""
        if self.is_too_large(chains.shape[1]):
            yield from itertools.repeat(True, len(chains))
            return
        while len(chains):
            rows = self.complements(chains, context)[1]
            covered.searched, chains = covered.searched + len(rows), chains[len(rows) :]
            yield from (rows.upper > self.bar).tolist()


@dataclass
class Pass:
    settler: Settler
    held: OrbitRows  # those that the range meets
    taken: Range
    number: int
    depth: int
    pieces: int

    def run(self, context: Context) -> Covered:
        raise NotImplementedError


class CoverBases(Pass):
    """A base's position may be followed by the code of the extra slice to go on from."""

    def _grow(self, context: Context) -> Grow:
        return extend_with(self.settler.layout, True, context)

    def _wanted(self, chains: Array, context: Context, covered: Covered) -> Iterator[bool]:
        return itertools.repeat(True)

    def _settle(
        self, family: Siblings, start: int, seconds: float, context: Context, covered: Covered
    ) -> tuple[int, int]:
        done, start = self.settler.cover(family.chains, start, seconds, context, covered)
        covered.mass += exact_sum(family.sizes[:done])
        return done, start

    def run(self, context: Context) -> Covered:
        (lo, hi), began, layout = self.taken, time.monotonic(), self.settler.layout
        held = Siblings((), lo[0] + np.arange(len(self.held)), self.held.chain, self.held.size)
        covered, end = Covered(hi, []), None
        sieve = functools.partial(self._wanted, context=context, covered=covered)
        bases = Bases(self._grow(context), sieve, self.depth, held, self.taken)
        for at, family in bases:
            late = context.flag.is_set() or (end and time.monotonic() > end)
            if at > lo and (late or covered.unsettled):
                covered.reached = at
                break
            # The tables for a new part of the listing should not eat the whole task.
            if end is None and (family or at > lo):
                end = time.monotonic() + min(
                    max(context.seconds, 4 * (time.monotonic() - began)), 1 + context.seconds
                )
            if not family:
                continue
            start, seconds = (*at, 0)[len(family.prefix) + 1], (end or 0) - time.monotonic()
            done, start = self._settle(family, start, seconds, context, covered)
            if done < len(family.keys):
                covered.reached = max((*family.position(done), *[start] * (start > 0)), lo)
                break
        settings = self.settler.settings
        settings.count(quick.solver(layout.field, settings, context), context.counts)
        if covered.reached < hi:
            covered.cuts = tuple(bases.cuts(covered.reached, self.pieces))
        return covered


class Descend(CoverBases):
    """Each chain stands for its complement, so one with a CPD at the bar settles all below it."""

    def _grow(self, context: Context) -> Grow:
        return functools.partial(
            extend_with(self.settler.layout, True, context),
            bar=self.settler.bar,
            turns=self.settler.inherits,
        )

    def _wanted(self, chains: Array, context: Context, covered: Covered) -> Iterator[bool]:
        return self.settler.unsettled(chains, context, covered)

    def _settle(
        self, family: Siblings, start: int, seconds: float, context: Context, covered: Covered
    ) -> tuple[int, int]:
        done, end = 0, time.monotonic() + seconds
        while True:
            done += self.settler.hand_in(
                *self.settler.complements(family.chains[done:], context), covered
            )
            late = context.flag.is_set() or time.monotonic() > end
            if late or covered.unsettled or done == len(family.chains):
                return done, 0


class SearchEach(Pass):
    """The thesis's way: every listed tensor is searched."""

    def run(self, context: Context) -> Covered:
        (layout, bar, settings, _), first = self.settler, self.taken[0][0]
        slices = layout.field.digits(self.held.chain, layout.entries)
        tensors = slices.reshape(len(slices), -1, *layout.slice_shape)
        solve = quick.Solve(layout.field, tensors, np.full(len(tensors), bar), settings, first)
        covered = Covered((), [])
        covered.reached = (first + self.settler.hand_in(slices, solve.run(context), covered),)
        return covered


@dataclass
class Scout:
    """Looks among random tensors for one whose rank is above the bar, which is a known rank."""

    settler: Settler
    seed: int

    def run(self, context: Context) -> Unsettled | None:
        layout, known, settings, _ = self.settler
        random, end = np.random.default_rng(self.seed), time.monotonic() + context.seconds
        while True:
            shape = (16, layout.top, *layout.slice_shape)
            tensors = random.integers(layout.field.q, size=shape, dtype=np.uint8)
            # One that needs more terms is climbed to its rank, for as long as that is quick.
            asked = np.full(len(tensors), known if known else -1)
            rows = quick.Solve(layout.field, tensors, asked, settings).run(context)
            if rows.lower[best := int(rows.lower.argmax())] > known:
                return self.settler.in_users_shape(tensors[best], facts_of(rows, best, settings))
            if context.flag.is_set() or time.monotonic() > end:
                return None
