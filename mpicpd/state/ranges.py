"""Sets of tuples as merged half-open ranges in lex order."""

import bisect
from collections.abc import Iterable, Iterator

Position = tuple[int, ...]
Range = tuple[Position, Position]

TREE: Range = ((), ((1 << 63) - 1,))


class Ranges:
    """
    >>> done = Ranges([((), (3,)), ((5,), (7, 1)), ((3,), (4,))])
    >>> done.gaps(((), (9,)))
    [((4,), (5,)), ((7, 1), (9,))]
    """

    def __init__(self, ranges: Iterable[Range] = ()) -> None:
        self._edges: list[Position] = []  # lo, hi, lo, hi, ...
        for lo, hi in ranges:
            self.add(lo, hi)

    def add(self, lo: Position, hi: Position) -> None:
        if lo < hi:
            first, last = bisect.bisect_left(self._edges, lo), bisect.bisect_right(self._edges, hi)
            self._edges[first:last] = [lo] * (first % 2 == 0) + [hi] * (last % 2 == 0)

    def gaps(self, whole: Range) -> list[Range]:
        edges = [whole[0], *self._edges, whole[1]]
        return [(lo, hi) for lo, hi in zip(edges[::2], edges[1::2], strict=True) if lo < hi]

    def covers(self, whole: Range) -> bool:
        return len(self._edges) == 2 and not self.gaps(whole)

    def __iter__(self) -> Iterator[Range]:
        return zip(self._edges[::2], self._edges[1::2], strict=True)
