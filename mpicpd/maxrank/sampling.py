"""What is left of a descent, from random paths through the spaces that its bar does not settle.

A path picks one child on each level, and weighs the work there by the inverse of its probability
(Knuth, 1975).
"""

import functools
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.maxrank.bases import longer, within
from mpicpd.maxrank.covering import Settler
from mpicpd.maxrank.listing import extend_with
from mpicpd.runtime.job import Context
from mpicpd.state.ranges import Position, Range
from mpicpd.state.records import UNKNOWN, TimeLeft

LAST_CHILD_ODDS = 0.05  # against the first child's 1
SEARCH_PART = 1 / 30  # of the time, for the searches of one chain's children
ROUGHNESS = 3  # of a time left that rests on no samples
TRUSTED_PATHS = 60  # so many count as much as the rule of thumb


def blended(sampled: TimeLeft, paths: int, seconds: float, start: float, end: float) -> TimeLeft:
    """A short descent can afford only a few paths, so they are weighed against a rule of thumb.

    That is that the first part x of the held orbits has a part sqrt(x) of the work. Those from
    `start` to `end` took `seconds`.

    >>> blended(UNKNOWN, 0, 30, 0, 0.25)
    TimeLeft(likely=30.0, least=10.0, most=90.0)
    """
    if not seconds or not start < end < 1:
        return sampled
    rough = seconds * (1 - end**0.5) / (end**0.5 - start**0.5)
    trust = 0 if sampled is UNKNOWN else paths / (paths + TRUSTED_PATHS)
    pairs = zip(sampled, (rough, rough / ROUGHNESS, rough * ROUGHNESS), strict=True)
    return TimeLeft(*(found**trust * thumb ** (1 - trust) for found, thumb in pairs))


def _draw(odds: Array, random: "np.random.Generator") -> tuple[int, float]:
    i = int(random.choice(len(odds), p=odds / odds.sum()))
    return i, odds.sum() / odds[i]


def pick(count: int, random: "np.random.Generator") -> tuple[int, float]:
    """A child, and the inverse of its probability. Early ones have more below them."""
    return _draw((np.arange(count, 0, -1) / count) ** 2 + LAST_CHILD_ODDS, random)


class _Children(NamedTuple):
    seconds: float  # for all that are left
    keys: Array  # of some that are open
    share: float  # how many each of those stands for


class Left(NamedTuple):
    seconds: float
    paths: int  # that came to their ends; with none, the seconds are too few


@dataclass
class SampleDescent:
    settler: Settler
    held: Array  # the chains of the orbits that the positions count
    gaps: Sequence[Range]
    depth: int
    seed: int
    seconds: float

    def _chain(self, at: Position) -> tuple[int, ...]:
        return (*self.held[at[0]].tolist(), *at[1:])

    def _children(self, at: Position, random: "np.random.Generator", context: Context) -> _Children:
        keys, chains, listing = np.arange(len(self.held)), self.held, 0.0
        if at:
            extend = extend_with(self.settler.layout, True, context)
            extend.approach(chain := self._chain(at), self.settler.bar)
            start = time.perf_counter()
            keys = extend.afresh(chain, self.settler.bar, self.settler.inherits)[0]
            chains, listing = longer(chain, keys), time.perf_counter() - start
        left = np.zeros(len(keys), bool)
        for lo, hi in self.gaps:
            if lo[: len(at)] <= at < hi:
                left[within((lo, hi), at, keys)] = True
        if not left.any() or self.settler.is_too_large(chains.shape[1]):
            return _Children(listing, keys[left], 1.0)
        drawn, start = random.permutation(np.flatnonzero(left)), time.perf_counter()
        upper = self.settler.complements(chains[drawn], context)[1].upper
        searching, share = time.perf_counter() - start, len(drawn) / len(upper)
        unsettled = np.sort(drawn[: len(upper)][upper > self.settler.bar])
        return _Children(listing + share * searching, keys[unsettled], share)

    def _pick_held(self, keys: Array, random: "np.random.Generator") -> tuple[int, float]:
        """A pass lingers in the heavy orbits, so those that it has begun get half of the paths."""
        begun = np.isin(keys, [lo[0] for lo, _ in self.gaps if lo[1:]])
        return _draw(np.where(begun, max((~begun).sum() / max(begun.sum(), 1), 1), 1), random)

    def run(self, context: Context) -> Left:
        random, end = np.random.default_rng(self.seed), time.monotonic() + self.seconds
        inner = Context(SEARCH_PART * self.seconds, context.flag, context.cache)
        below = functools.cache(lambda at: self._children(at, random, inner))
        at: Position = ()
        spent, paths, weight = 0.0, 0, 1.0
        while not context.flag.is_set():
            cost, keys, share = below(at)
            spent += weight * cost
            if len(keys) and self.held.shape[1] + len(at) < self.depth:
                i, factor = pick(len(keys), random) if at else self._pick_held(keys, random)
                at, weight = (*at, int(keys[i])), weight * share * factor
            else:
                at, weight, paths = (), 1.0, paths + 1
                if time.monotonic() > end:
                    break
        return Left(spent / (paths + bool(at) or 1), paths)
