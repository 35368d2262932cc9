"""The states of the jobs that deal with many tensors, and of `bounds`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mpicpd.algebra.field import Array, Factors
from mpicpd.state.boards import BoardState
from mpicpd.state.ranges import Ranges
from mpicpd.state.rows import Answers, OrbitRows, RowStore


class BatchState(NamedTuple):
    answers: RowStore[Answers]
    completed: Ranges  # the tensors that are answered or open
    open: dict[int, BoardState]

    @classmethod
    def new(cls) -> "BatchState":
        return cls(RowStore(), Ranges(), {})


class ListingState(NamedTuple):
    finished: int  # levels
    levels: list[RowStore[OrbitRows]]  # from one slice up
    completed: Ranges  # the orbits of the last finished level that have been extended


class PassState(NamedTuple):
    """Shows, for each of `orbits` listed orbits, that its tensors have rank at most the bar."""

    number: int
    first_bar: int
    bar: int
    orbits: int
    completed: Ranges
    # If the bases lie below the listed orbits: how many are done, and their orbits' sizes.
    bases: int | None = None
    mass: int | None = None
    seconds: float = 0.0  # of all processes together
    inherits: bool = False  # whether a cover leaves each space to its earliest base


class SweepState(NamedTuple):
    upper: int
    witness: BoardState
    witness_number: int | None  # if it is also among the open boards
    open: dict[int, BoardState]
    opened: int  # how many boards in all
    listing: ListingState
    current: PassState
    proof: PassState | None  # the last finished pass
    searched: list[int]  # tensors, in each pass
    descends: bool = False  # through the complements of the listed spaces, in place of a cover


class CensusProgress(NamedTuple):
    listing: ListingState
    orbit_count: int | None  # once all are listed
    ranks: BatchState | None


class Orbits(NamedTuple):
    """A finished census, with a row for each orbit."""

    tensor: Array
    size: Array
    dimension: Array  # of the span of the slices
    span_size: Array  # of that span's orbit
    rank: Array | None
    factors: Factors  # padded with zero terms; none without ranks

    @property
    def orbit_count(self) -> int:
        return len(self.tensor)


CensusState = CensusProgress | Orbits


class ShapeBoundsState(NamedTuple):
    reasons: list[str]


class TensorBoundsState(NamedTuple):
    reasons: list[str]  # for the lower bound, for the upper, and then what other arguments give
    board: BoardState
    budget_used: float = 0.0  # seconds of its time limit, if the run was stopped before that
    rings: Sequence[BoardState] = ()  # of `border`, for H = 2, 3, ...

    @property
    def best_ring(self) -> BoardState:
        """That of the least H with the shortest CPD."""
        cpds = {n: [factor[..., None] for factor in cpd] for n, cpd in self.board.cpds.items()}
        first = BoardState.new(self.board.tensor[..., None])._replace(cpds=cpds)
        return min([first, *self.rings], key=lambda each: min(each.cpds, default=math.inf))
