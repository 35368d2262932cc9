"""What a run was asked. A run file belongs to one question, without `source` and `origin`."""

from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import shape_name
from mpicpd.algebra.twins import Twins
from mpicpd.formats.request import NO_ORIGIN, Origin

HIGHEST_RANK = (1 << 31) - 1
HIGHEST_EXPONENT = 16


class RankQuestion(NamedTuple):
    """`search`, or with an exponent `border`, whose tensor has a last axis of coefficients."""

    q: int
    tensor: Array
    source: str
    rank: int | None  # only whether this many terms are enough
    exponent: int | None = None
    origin: Origin = NO_ORIGIN
    twins: Twins | None = None  # of --symmetric
    lists: bool = False  # --all

    @property
    def command(self) -> str:
        return "border" if self.exponent else "search"

    @property
    def shape(self) -> Shape:
        return self.tensor.shape[: -1 if self.exponent else None]


class BatchQuestion(NamedTuple):
    """`search`, `border` or `bounds` for each tensor of a stack."""

    command: str
    q: int
    tensors: Array
    source: str
    rank: int | None = None
    exponent: int | None = None
    thresholds: Array | None = None  # each tensor's own `rank`
    origin: Origin = NO_ORIGIN
    twins: Twins | None = None

    @property
    def shape(self) -> Shape:
        return self.tensors.shape[1 : -1 if self.exponent else None]

    def each_threshold(self) -> Array:
        """A negative one asks for the rank."""
        if self.thresholds is not None:
            return self.thresholds
        return np.broadcast_to(-1 if self.rank is None else self.rank, len(self.tensors))


class SweepQuestion(NamedTuple):
    q: int
    shape: Shape
    method: str
    at_least: int | None

    @property
    def command(self) -> str:
        return "sweep"


class CensusQuestion(NamedTuple):
    q: int
    shape: Shape
    ranked: bool

    @property
    def command(self) -> str:
        return "classify"


class TensorBoundsQuestion(NamedTuple):
    """`bounds`, or `border` without an exponent."""

    q: int
    tensor: Array
    source: str
    origin: Origin = NO_ORIGIN
    command: str = "bounds"
    rank: int | None = None  # of `border`: only whether this many terms are enough

    @property
    def shape(self) -> Shape:
        return self.tensor.shape


class Known(NamedTuple):
    """A finished sweep's maximum rank."""

    shape: Shape
    lower: int
    upper: int

    @property
    def source(self) -> str:
        return f"the sweep of {shape_name(self.shape)}"


class ShapeBoundsQuestion(NamedTuple):
    q: int
    shape: Shape
    using: list[Known]

    @property
    def command(self) -> str:
        return "bounds"


AboutTensors = RankQuestion | BatchQuestion | TensorBoundsQuestion
Question = AboutTensors | SweepQuestion | CensusQuestion | ShapeBoundsQuestion


def twins_in(question: Question) -> Twins | None:
    return question.twins if isinstance(question, RankQuestion | BatchQuestion) else None
