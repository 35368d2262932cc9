"""A record is a whole run. Results, run files and checks are all made from one."""

import math
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from mpicpd.algebra.field import Array
from mpicpd.state.boards import BoardState
from mpicpd.state.jobs import (
    BatchState,
    CensusProgress,
    CensusState,
    ShapeBoundsState,
    SweepState,
    TensorBoundsState,
)
from mpicpd.state.listed import Listed
from mpicpd.state.questions import (
    BatchQuestion,
    CensusQuestion,
    RankQuestion,
    ShapeBoundsQuestion,
    SweepQuestion,
    TensorBoundsQuestion,
)

Q = TypeVar("Q")
S = TypeVar("S")


class Claim(NamedTuple):
    """Bounds on the rank; for a shape or a list, on the highest rank."""

    lower: int
    upper: int | None
    complete: bool


class TimeLeft(NamedTuple):
    """In seconds: the best guess, and the range that is plausible."""

    likely: float
    least: float
    most: float

    def scaled(self, factor: float) -> "TimeLeft":
        return TimeLeft(*(factor * seconds for seconds in self))


UNKNOWN = TimeLeft(math.inf, 0.0, math.inf)


class Resumption(NamedTuple):
    version: str
    command_line: str
    processes: int
    started: str
    seconds: float
    checkpoint_seconds: float
    busy_seconds: Array  # by process


class Costs(NamedTuple):
    seconds: float
    phase: str
    fraction_done: float  # of the phase
    left: TimeLeft
    nodes_by_depth: list[int]
    cuts: dict[str, int]  # by pruner
    history: Array  # rows of seconds, fraction, lower and upper
    resumptions: list[Resumption]

    @property
    def nodes(self) -> int:
        return sum(self.nodes_by_depth)

    @property
    def core_seconds(self) -> float:
        """That all its processes have been busy for, over all resumptions."""
        return sum(float(each.busy_seconds.sum()) for each in self.resumptions)


@dataclass
class RecordOf(Generic[Q, S]):
    question: Q
    digest: str  # of the question
    state: S
    claim: Claim
    costs: Costs


class RankRecord(RecordOf[RankQuestion, BoardState]): ...


class BatchRecord(RecordOf[BatchQuestion, BatchState]): ...


class SweepRecord(RecordOf[SweepQuestion, SweepState]): ...


class CensusRecord(RecordOf[CensusQuestion, CensusState]): ...


class TensorBoundsRecord(RecordOf[TensorBoundsQuestion, TensorBoundsState]): ...


class ShapeBoundsRecord(RecordOf[ShapeBoundsQuestion, ShapeBoundsState]): ...


Record = (
    RankRecord | BatchRecord | SweepRecord | CensusRecord | TensorBoundsRecord | ShapeBoundsRecord
)


def own_board(record: Record) -> BoardState | None:
    """Of a run about one tensor."""
    if isinstance(record, TensorBoundsRecord):
        return record.state.board
    return record.state if isinstance(record, RankRecord) else None


def listed_in(record: Record) -> Listed | None:
    return record.state.listed if isinstance(record, RankRecord) else None


def boards_of(record: Record) -> list[BoardState]:
    state = record.state.ranks if isinstance(record.state, CensusProgress) else record.state
    if isinstance(state, SweepState):
        return [state.witness, *state.open.values()]
    if isinstance(state, BatchState):
        return list(state.open.values())
    return [board] if (board := own_board(record)) else []
