"""Goes through the bases below some held orbits, listing each level as it is needed.

A base's position is the index of its held orbit, and then the code of each further slice.
"""

import bisect
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Array
from mpicpd.algebra.layout import Layout
from mpicpd.state.ranges import Position, Range

Children = tuple[Array, Array]  # the further slices of a chain, and the sizes of their orbits
Grow = Callable[[tuple[int, ...]], Children]
Sieve = Callable[[Array], Iterable[bool]]  # for each of some chains, whether to go below it


class Extender:
    """Lists a chain's children. With a bar, it leaves out those that the span test settles."""

    def __init__(self, layout: Layout, spaces: bool) -> None:
        shape = (1, *layout.slice_shape)
        self.orbits = kernel.core.Orbits(kernel.field_of(layout.field), shape, spaces)
        self._recent = functools.lru_cache(maxsize=16)(self.orbits.extend)

    def __call__(self, chain: tuple[int, ...], bar: int = -1, turns: bool = False) -> Children:
        return self._recent(chain, bar, turns)

    def afresh(self, chain: tuple[int, ...], bar: int = -1, turns: bool = False) -> Children:
        return self.orbits.extend(chain, bar, turns)

    def approach(self, chain: tuple[int, ...], bar: int) -> None:
        """Makes the tables that a pass already has when it comes to this chain."""
        self.orbits.open(chain[:-1], bar)


def longer(chain: Sequence[int], slices: Array) -> Array:
    """The chain followed by each of the slices."""
    chains = np.empty((len(slices), len(chain) + 1), np.uint32)
    chains[:, :-1], chains[:, -1] = chain, slices
    return chains


def within(taken: Range, prefix: Position, keys: Array) -> slice:
    """The children of a prefix in the range that are in it too, or have a base below that is."""
    level, (lo, hi) = len(prefix), taken
    first = int(np.searchsorted(keys, lo[level])) if lo[:level] == prefix and lo[level:] else 0
    if hi[:level] != prefix:
        return slice(first, None)
    return slice(
        first, int(np.searchsorted(keys, hi[level], "right" if hi[level + 1 :] else "left"))
    )


class Siblings(NamedTuple):
    """Orbits whose positions differ only in their last number."""

    prefix: Position
    keys: Array
    chains: Array
    sizes: Array

    def position(self, i: int) -> Position:
        return (*self.prefix, int(self.keys[i]))


class Bases:
    def __init__(
        self, extend: Grow, sieve: Sieve, depth: int, held: Siblings, taken: Range
    ) -> None:
        """`depth` is the length of a base's chain. `held` has the orbits that the range meets."""
        self._extend, self._sieve, self._depth, self._held = extend, sieve, depth, held
        self._lo, self._hi = taken
        self._path: list[Siblings] = []

    def _below(self, siblings: Siblings) -> Iterator[tuple[Position, Siblings | None]]:
        self._path[len(siblings.prefix) :] = [siblings]
        if siblings.chains.shape[1] == self._depth:
            yield siblings.position(0), siblings
            return
        wanted = iter(self._sieve(siblings.chains))
        for i in range(len(siblings.keys)):
            yield (prefix := siblings.position(i)), None
            if not next(wanted):
                continue
            chain = siblings.chains[i].tolist()
            slices, sizes = self._extend(tuple(chain))
            if len(keys := slices[which := within((self._lo, self._hi), prefix, slices)]):
                yield from self._below(Siblings(prefix, keys, longer(chain, keys), sizes[which]))

    def __iter__(self) -> Iterator[tuple[Position, Siblings | None]]:
        """Each position that is reached, with the bases that begin there, if any."""
        return ((max(at, self._lo), bases) for at, bases in self._below(self._held))

    def cuts(self, reached: Position, pieces: int) -> list[Position]:
        """Of what is left after that position: on the highest level that has orbits to come."""
        for level, siblings in enumerate(self._path[: len(reached)]):
            first = bisect.bisect_right(siblings.keys, reached[level])
            if siblings.prefix == reached[:level] and (count := len(siblings.keys) - first):
                places = {first + count * i // pieces for i in range(pieces - 1)}
                return [siblings.position(i) for i in sorted(places)]
        return []
