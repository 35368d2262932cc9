"""What a sweep or a census would cost, from the start of the job and from random samples."""

import math
import time
from typing import NamedTuple

import numpy as np

from mpicpd.algebra import linear
from mpicpd.algebra.counting import subspaces
from mpicpd.algebra.field import Array
from mpicpd.algebra.layout import Layout
from mpicpd.maxrank.bases import longer
from mpicpd.maxrank.covering import Covered, Settler
from mpicpd.maxrank.listing import extend_with
from mpicpd.maxrank.sampling import pick
from mpicpd.runtime.job import Context, Job, Pace
from mpicpd.solve import quick
from mpicpd.solve.settings import Settings

BASE_MEMORY = 60e6  # of a process that holds nothing


class Price(NamedTuple):
    core_hours: float
    memory: float  # bytes, on the process that needs most
    disk: float
    orbits: float
    finished: bool  # whether the job ended within the estimate, so that its time is measured
    at_least: bool = False  # whether a sample took too long, or only easy bases were sampled
    bar: int | None = None  # of a descent: the maximum that its price assumes
    core_hours_if_higher: float | None = None  # once a tensor of the next rank has turned up


def work_alone(job: Job[object], seconds: float, context: Context) -> float:
    """Returns the time taken."""
    start = time.monotonic()
    while not job.complete and (now := time.monotonic()) < start + seconds:
        context.seconds = min(max((now - start) / 20, 0.02), start + seconds - now)
        if (work := job.assign(Pace(context.seconds, 1))) is None:
            break
        work.carry_out(context)
    return time.monotonic() - start


def random_spaces(
    layout: Layout, dimension: int, count: int, random: "np.random.Generator"
) -> Array:
    """Bases, as flat slices. Nearly all orbits have the same size, so this also samples orbits."""
    field, spaces = layout.field, list[Array]()
    while len(spaces) < count:
        rows = random.integers(field.q, size=(dimension, layout.entries), dtype=np.uint8)
        spaces += [rows] * (linear.rank(field, rows) == dimension)
    return np.array(spaces).reshape(count, dimension, layout.entries)


class Families:
    """Random orbits one level above the bases, each with all its canonical children.

    A path through the listing picks one child on each level, and its weight is the inverse of its
    probability (Knuth, 1975).
    """

    def __init__(self, layout: Layout, depth: int, context: Context, seed: int) -> None:
        self._extend, self._depth = extend_with(layout, True, context), depth
        self._layout, self._random = layout, np.random.default_rng(seed)

    def _path(
        self, chain: tuple[int, ...], weight: float, levels: int
    ) -> tuple[tuple[int, ...], float]:
        while len(chain) < levels:
            if not len(slices := self._extend(chain)[0]):
                return chain, 0.0
            i, factor = pick(len(slices), self._random)
            chain, weight = (*chain, int(slices[i])), weight * factor
        return chain, weight

    def draw(self) -> tuple[Array, Array, float, float]:
        """The children's chains and sizes, their weight, and the seconds that listing them took."""
        chain, weight = self._path((), 1.0, self._depth - 1)
        start = time.perf_counter()
        slices, sizes = self._extend.afresh(chain)
        return longer(chain, slices), sizes, weight, time.perf_counter() - start

    def draw_unlisted(self) -> tuple[Array, Array, float, float]:
        """As `draw`, from random spaces with one prefix. These are among the easiest bases."""
        layout, q = self._layout, self._layout.field.q
        rows = random_spaces(layout, layout.entries, 1, self._random)[0]
        codes = rows @ q ** np.arange(layout.entries)
        chains = longer(codes[: self._depth - 1], codes[self._depth - 1 :])
        return chains, np.full(len(chains), float(layout.group)), 1.0, 0.0


def _cover_seconds(
    settler: Settler, chains: Array, limit: float, context: Context
) -> tuple[float, bool]:
    """For a whole family, or else the time in which not even one of its bases was covered."""
    # A long family is sampled by a run of siblings from its middle.
    first = int(np.random.default_rng(len(chains)).integers(len(chains))) * (len(chains) > 999)
    start, done, code = time.monotonic(), 0, 0
    while (
        first + done < len(chains)
        and (left := start + limit * (1 if done else 15) - time.monotonic()) > 0
    ):
        more, code = settler.cover(
            chains[first + done :], code, min(left, limit), context, Covered((), [])
        )
        done += more
    return (time.monotonic() - start) * (len(chains) / done if done else 1), not done


def listing_seconds(
    settler: Settler, depth: int, covering: bool, seconds: float, context: Context
) -> tuple[float, bool]:
    """Of listing the last level and perhaps covering it, and whether that is a lower bound."""
    families = Families(settler.layout, depth, context, settler.settings.seed)
    spaces = subspaces(settler.layout.field.q, settler.layout.entries, depth)
    end, spent, mass, draws, listed = time.monotonic() + seconds, 0.0, 0.0, 0, True
    # In a deep listing nearly every path dies out, and the few bases met are not typical.
    deep = covering and settler.layout.orbits(depth) > 1e10
    while not context.flag.is_set():
        now = time.monotonic()
        if deep and listed and now > end - seconds / 2 and 1000 * mass <= draws * spaces:
            spent, mass, listed = 0.0, 0.0, False
        elif now > end:
            break
        chains, sizes, weight, cost = families.draw() if listed else families.draw_unlisted()
        if weight and covering and len(chains):
            own = settler._replace(inherits=settler.inherits and listed)
            more, stuck = _cover_seconds(own, chains, seconds / 30, context)
            if stuck:
                return more / float(sizes.max()) * spaces, True
            cost += more
        spent, mass = spent + weight * cost, mass + weight * float(sizes.sum(dtype=float))
        draws += 1
    return (spent / mass * spaces, not listed) if mass else (0.0, True)


def rank_seconds(
    layout: Layout, dimension: int, bar: int, settings: Settings, seconds: float, context: Context
) -> tuple[float, float]:
    """Of one search of a random tensor whose slices span this dimension, and its mean terms."""
    random, start, count, terms = np.random.default_rng(settings.seed), time.monotonic(), 0, 0
    spent, context.seconds = 0.0, seconds / 10
    while not count or time.monotonic() < start + seconds:
        tensors = layout.tensors(random_spaces(layout, dimension, 200, random))
        begun = time.perf_counter()
        solve = quick.Solve(
            layout.field, tensors, np.full(len(tensors), bar), settings, count, 1e9 * seconds
        )
        rows = solve.run(context)
        spent += time.perf_counter() - begun
        count, terms = count + len(rows), terms + int(rows.upper.sum())
    return spent / count, terms / count


def is_hopeless(price: Price) -> bool:
    """Whether it takes over a year on 1,000 cores."""
    return price.core_hours > 1000 * 24 * 365 or math.isnan(price.core_hours)
