"""The thesis's Algorithm 2 in plain NumPy: the tests' oracle, and `border --strategy thesis`.

It can stop and go on, like the kernel's trees: a child is labelled by the code of its vectors.
"""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from mpicpd.algebra import ring
from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.kernel import core
from mpicpd.state.ranges import TREE, Position, Range

BLOCK = 4096
MOST_CHILDREN = 1 << 62


def _dfs(
    field: Field, target: Array, rank: int, prefix: Position, lo: Position
) -> Iterator[Position | Factors]:
    """Yields a CPD if it meets one. Before that it yields positions up to which there is none."""
    tensor, bases = ring.concise(field, target)
    *shape, exponent = tensor.shape
    if max(shape) > rank:
        return
    if min(shape) == 0:
        yield [basis[:, :0] for basis in bases]
        return
    children = min(field.q ** (exponent * sum(shape)), MOST_CHILDREN)
    for start in range(lo[0] if lo else 0, children, BLOCK):
        codes = np.arange(start, min(start + BLOCK, children))
        digits = field.digits(codes, exponent * sum(shape)).reshape(len(codes), -1, exponent)
        vectors = np.split(digits, np.cumsum(shape)[:-1], axis=1)
        rests = field.subtract(tensor, ring.outer(field, vectors).reshape(-1, *tensor.shape))
        # Most children return at their first test, so make that test for a block at once.
        alive = np.arange(len(codes))
        for axis, n in enumerate(shape):
            if n >= rank and len(alive):
                alive = alive[ring.axis_ranks(field, rests[alive], axis) < rank]
        for i in alive.tolist():
            yield (child := (*prefix, start + i))
            for found in _dfs(
                field, rests[i], rank - 1, child, lo[1:] if lo[:1] == child[-1:] else ()
            ):
                if isinstance(found, list):
                    found = [
                        ring.matmul(field, basis, np.concatenate([factor, u[i, :, None]], axis=1))
                        for basis, factor, u in zip(bases, found, vectors, strict=True)
                    ]
                yield found
        yield (*prefix, start + len(codes))


def search(field: Field, tensor: Array, rank: int) -> Factors | None:
    """A CPD over the ring with at most `rank` terms, or None."""
    return next(
        (found for found in _dfs(field, tensor, rank, (), ()) if isinstance(found, list)), None
    )


class Search:
    """The same, behind the interface of the kernel's trees."""

    def __init__(self, field: Field, tensor: Array, rank: int) -> None:
        self.field, self.tensor, self.rank = field, tensor, rank
        self._children = min(field.q ** (tensor.shape[-1] * sum(tensor.shape[:-1])), MOST_CHILDREN)
        self._nodes: list[int] = []

    def walk(
        self, lo: Sequence[int], hi: Sequence[int], pieces: int, seconds: float, flag: core.Flag
    ) -> tuple[list[int], list[list[int]], Array | None]:
        start, reached, end = tuple(lo), tuple(hi), time.monotonic() + seconds
        self._nodes += [0] * (self.rank + 1 - len(self._nodes))
        self._nodes[0] += not start
        for found in _dfs(self.field, self.tensor, self.rank, (), start):
            if isinstance(found, list):
                terms = np.concatenate(found).transpose(1, 2, 0)
                return list(lo), [], terms.reshape(len(terms), -1)
            if found > start and (found >= reached or flag.is_set() or time.monotonic() > end):
                reached = min(found, reached)
                break
            self._nodes[len(found)] += found >= start
        at, last = self._child(reached), self._child(hi)
        cuts = sorted({at + (last - at) * i // pieces for i in range(pieces)} - {at})
        return list(reached), [[cut] for cut in cuts], None

    def _child(self, position: Sequence[int]) -> int:
        return min((*position, 0)[0], self._children)

    def sample(
        self, ranges: Sequence[Range], seed: int, seconds: float, work: float, flag: core.Flag
    ) -> tuple[float, float] | None:
        """Times the children of the root from a random one on."""
        left = sum(self._child(hi) - self._child(lo) for lo, hi in ranges)
        first, start = int(np.random.default_rng(seed).integers(self._children)), time.monotonic()
        counted, self._nodes = self._nodes, []
        walked = self._child(self.walk([first], TREE[1], 1, seconds, flag)[0]) - first
        nodes, self._nodes = sum(self._nodes), counted
        if not walked:
            return None
        return nodes * left / walked, (time.monotonic() - start) * left / walked

    def take_counts(self) -> tuple[list[int], list[int]]:
        nodes, self._nodes = self._nodes, []
        return nodes, []
