"""The symbolic substitution method: a beam search over which slice to sub out next.

An entry is certainly nonzero, certainly zero, or unknown. Subbing out a slice that is certainly
nonzero proves one term, and makes every entry in line with one of its possible nonzeros unknown.
The sets of certain and of possible nonzeros are the bits of two integers.
"""

import math
from collections.abc import Callable

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.state.boards import Step

_State = tuple[int, int]
_Path = tuple[tuple[int, int], ...]


def _bits(flags: Array) -> int:
    return int.from_bytes(np.packbits(flags.reshape(-1), bitorder="little").tobytes(), "little")


class Symbolic:
    def __init__(self, tensor: Array) -> None:
        self.shape = tensor.shape
        self.start = _bits(tensor != 0)
        self.strides = [math.prod(self.shape[axis + 1 :]) for axis in range(tensor.ndim)]
        self.firsts = []  # the entries of slice 0 on each axis
        for axis in range(tensor.ndim):
            first = np.zeros(self.shape, bool)
            np.moveaxis(first, axis, 0)[0] = True
            self.firsts.append(_bits(first))

    def _spread(self, pattern: int, axis: int) -> int:
        """Copy entries of slice 0 to every slice, by doubling."""
        n, filled = self.shape[axis], 1
        while filled < n:
            step = min(filled, n - filled)
            pattern |= pattern << step * self.strides[axis]
            filled += step
        return pattern

    def _moves(self, certain: int) -> list[tuple[int, int]]:
        return [
            (axis, i)
            for axis, (n, first, stride) in enumerate(
                zip(self.shape, self.firsts, self.strides, strict=True)
            )
            for i in range(n)
            if certain >> i * stride & first
        ]

    def _after(self, state: _State, path: _Path) -> _State:
        axis, i = path[-1]
        first, stride = self.firsts[axis], self.strides[axis]
        disturbed = self._spread(state[1] >> i * stride & first, axis)
        gone = sum(first << j * stride for d, j in path if d == axis)
        return state[0] & ~disturbed, (state[1] | disturbed) & ~gone

    def search(self, width: int, expired: Callable[[], bool]) -> Step:
        """Keeps the states with the most certain entries; once out of time it takes any slice."""
        beam: dict[_State, _Path] = {(self.start, self.start): ()}
        while True:
            following: dict[_State, _Path] = {}
            for state, path in beam.items():
                for move in self._moves(state[0]):
                    if following and expired():
                        break
                    following.setdefault(self._after(state, (*path, move)), (*path, move))
            if not following:
                path = next(iter(beam.values()))
                return {"bound": len(path), "by": "symbolic", "slices": [list(m) for m in path]}
            best = sorted(following, key=lambda s: (-s[0].bit_count(), s[1].bit_count()))
            beam = {state: following[state] for state in best[:width]}
