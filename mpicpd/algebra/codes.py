"""Whether a short linear code exists.

The search adds one row at a time to a generator [B | I], and passes over a code that it has met
before with its coordinates in another order. Work is in units of about a nanosecond.
"""

from collections.abc import Callable

import numpy as np

from mpicpd.algebra.field import Array, Field

LARGEST_REDUNDANCY = 1 << 18
MOST_WORK = 1e11  # that a search is given, so that `verify` can always repeat it


def _mixed(sums: Array) -> Array:
    whole = sums.astype(np.int64) % 1_000_003
    return np.asarray((whole * whole + 1) % 999_983 * whole % 1_000_003, float)


def _order(support: Array) -> Array:
    """Of the coordinates of each code, by colour refinement. Any order would be sound."""
    count, words, length = support.shape
    colours, each = np.ones((count, length, 1)), np.arange(count)
    for _ in range(min(words.bit_length(), 5)):
        for _ in range(2):
            of_words = _mixed(support @ colours)
            colours = _mixed(support.swapaxes(1, 2) @ of_words + colours)
        # One word of a tie is singled out.
        ranked = np.sort(of_words[..., 0])
        tied = np.where(ranked[:, 1:] == ranked[:, :-1], ranked[:, 1:], -1).max(axis=1, initial=-1)
        chosen = (of_words[..., 0] == tied[:, None]).argmax(axis=1)
        colours += (tied >= 0)[:, None, None] * support[each, chosen, :, None]
    return np.argsort(np.argsort(colours, axis=1, kind="stable"), axis=1)


def _names(field: Field, stack: Array) -> Array:
    """For each B, a basis of its code or of the dual, with the coordinates put in order."""
    stack = stack if stack.shape[1] <= stack.shape[2] else stack.swapaxes(1, 2)
    count, k, _ = stack.shape
    messages = field.vectors(k)
    words = np.dstack([field.matmul(messages, stack), np.tile(messages, (count, 1, 1))])
    lines = field.lines(k) @ field.q ** np.arange(k)
    places = field.q ** _order((words[:, lines] != 0).astype(float))
    return np.asarray(np.sort((words @ places)[..., 0])[:, field.q ** np.arange(k)])


class _Search:
    def __init__(
        self, field: Field, redundancy: int, distance: int, work: float, expired: Callable[[], bool]
    ) -> None:
        self.field, self.distance, self.work, self.expired = field, distance, work, expired
        self.vectors, self.places = field.vectors(redundancy), field.q ** np.arange(redundancy)
        self.weights = np.count_nonzero(self.vectors, axis=1).astype(np.uint8)
        # Over F2 the code is taken to be even.
        self.allowed = (self.weights % 2 == 1) | (field.q > 2)
        self.seen: set[tuple[int, bytes]] = set()

    def _gives_up(self, work: float) -> bool:
        self.work -= work
        return self.work < 0 or self.expired()

    def _candidates(self, rows: Array, cost: Array) -> Array:
        """A row may fall along equal columns, and have only 0 and 1 in columns that are zero."""
        found = self.vectors[(cost >= self.distance - 1) & self.allowed]
        equal = np.flatnonzero((rows[:, 1:] == rows[:, :-1]).all(axis=0))
        falling = (found[:, equal] >= found[:, equal + 1]).all(axis=1)
        return np.asarray(found[falling & (found[:, ~rows.any(axis=0)] <= 1).all(axis=1)])

    def _lowered(self, cost: Array, row: Array) -> Array:
        lowered, field = cost, self.field
        for multiple in field.products[1:, row]:
            if field.p == 2:
                moved = np.arange(len(cost)) ^ (multiple @ self.places)
            else:
                moved = field.add(self.vectors, multiple) @ self.places
            lowered = np.minimum(lowered, 1 + cost[moved])
        return lowered

    def extends(self, rows: Array, cost: Array, missing: int) -> bool:
        """`cost` holds for each x its distance from the code, as a word that is zero in I."""
        candidates, (k, redundancy), q = self._candidates(rows, cost), rows.shape, self.field.q
        if missing == 1:
            return bool(len(candidates))
        size = q ** min(k + 1, redundancy) * (k + 1 + redundancy)
        step = max((1 << 16) // size, 1)
        for start in range(0, len(candidates), step):
            some = candidates[start : start + step]
            if self._gives_up(4e5 + 30 * size * len(some)):
                return True
            stack = np.hstack([np.tile(rows, (len(some), 1, 1)), some[:, None]])
            order = np.argsort(stack @ self.places)[..., None]
            names = _names(self.field, np.take_along_axis(stack, order, 1))
            for longer, name in zip(stack, names, strict=True):
                if (key := (k, name.tobytes())) in self.seen:
                    continue
                self.seen.add(key)
                each = 8 if self.field.p == 2 else 12 * redundancy
                if self._gives_up(1e5 + each * (q - 1) * len(cost)):
                    return True
                if self.extends(longer, self._lowered(cost, longer[-1]), missing - 1):
                    return True
        return False


def code_exists(
    field: Field,
    length: int,
    dimension: int,
    distance: int,
    work: float = MOST_WORK,
    expired: Callable[[], bool] = bool,
) -> bool:
    """False only if no such code exists; giving up gives True.

    >>> from mpicpd.algebra.field import gf
    >>> code_exists(gf(2), 7, 4, 3), code_exists(gf(2), 8, 5, 3)
    (True, False)
    """
    if field.q == 2 and distance % 2:
        length, distance = length + 1, distance + 1
    redundancy = length - dimension
    if redundancy < distance - 1:
        return False
    size = field.q**redundancy
    if distance < 3 or size > min(LARGEST_REDUNDANCY, work / 1000) or field.q**length >= 1 << 63:
        return True
    search = _Search(field, redundancy, distance, work, expired)
    return search.extends(np.zeros((0, redundancy), np.uint8), search.weights, dimension)
