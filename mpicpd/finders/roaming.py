"""The finders that go on for as long as they are given time, as one process keeps them."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Array, Factors
from mpicpd.finders import symmetric
from mpicpd.finders.growing import Growth
from mpicpd.finders.tools import Attempt, Found, Tools

FLIPS, GROWTH = "a flip walk", "a growing walk"
SYMMETRIC, ORBITS = "a walk among symmetric terms", "a walk among orbits"
STEP = 2e6  # units of work
GROUP_WORK = 1e8


def lengths() -> Iterator[int]:
    """Of restarts, so that every scale gets its share (Luby, Sinclair and Zuckerman, 1993).

    >>> list(itertools.islice(lengths(), 8))
    [1, 1, 2, 1, 1, 2, 4, 1]
    """
    for number in itertools.count(1):
        yield from (1 << k for k in range((number & -number).bit_length()))


class _Restarted:
    """`begin` makes an attempt for some amount of work. The first few get less than `unit`."""

    def __init__(self, begin: Callable[[Tools, float], Attempt], unit: float) -> None:
        self._begin = begin
        shares = itertools.chain((1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2), lengths())
        self._lengths = (unit * share for share in shares)
        self._attempt: Attempt | None = None
        self._left = 0.0

    def __call__(self, tools: Tools, work: float, most: int) -> Factors | None:
        if not self._attempt or self._left <= 0:
            length = next(self._lengths)
            self._attempt, self._left = self._begin(tools, length), length
        self._left -= work
        return self._attempt(tools, work, most)


def _among(points: symmetric.Candidates, in_orbits: bool) -> Attempt:
    return _Restarted(lambda tools, _: points.walk(tools, in_orbits), 5e7 if in_orbits else 3e8)


class Roaming:
    """Of a concise tensor with three axes."""

    def __init__(self, core: Array, symmetry: bool) -> None:
        self._core, self._symmetry = core, symmetry
        self._walk: kernel.core.FlipWalk | None = None
        self._offered = 0  # terms
        self._attempts: dict[str, Attempt | None] = {}

    def offer(self, tools: Tools, terms: int, cpd: Callable[[], Array]) -> None:
        """The shortest CPD that any process has."""
        if not self._walk:
            self._walk = tools.walk(self._core.shape, cpd())
        elif terms != self._offered:
            self._walk.offer(cpd())
        self._offered = terms

    def _flip(self, tools: Tools, work: float, most: int) -> Factors | None:
        assert self._walk
        terms = self._walk.run(0, work, tools.flag)
        return kernel.factors_of(terms, self._core.shape) if len(terms) <= most else None

    def _prepare(self, tools: Tools, finder: str) -> Attempt | None:
        if finder == GROWTH:
            return _Restarted(lambda t, work: Growth(t, self._core, work / 6).step, 1.5e9)
        in_orbits = finder != SYMMETRIC
        work = GROUP_WORK * in_orbits * self._symmetry
        points = symmetric.candidates(tools, self._core, True, work)
        if not points and work:
            points = symmetric.candidates(tools, self._core, False, work)
        if not points or (in_orbits and not points.has_group):
            return None
        return _among(points, in_orbits)

    def step(self, tools: Tools, finder: str, most: int) -> Found | None:
        """A finder that does not suit the tensor leaves its turn to the growing walk."""
        if finder != FLIPS and finder not in self._attempts:
            self._attempts[finder] = self._prepare(tools, finder)
        if not (attempt := self._attempts.get(finder, self._flip)):
            return self.step(tools, GROWTH, most)
        factors = attempt(tools, STEP, most)
        return Found(factors, finder) if factors else None


def symmetric_walks(tools: Tools, core: Array, symmetry: bool) -> dict[str, Attempt]:
    """For a concise tensor with symmetric slices. Their CPDs are symmetric in that same basis."""
    unit = np.eye(core.shape[1], dtype=np.uint8)
    points = symmetric.Candidates(tools, core, 0, unit, GROUP_WORK * symmetry)
    return {SYMMETRIC: _among(points, False), ORBITS: _among(points, points.has_group)}
