"""Bulk results, as columns of one length."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mpicpd.algebra.field import Array, Factors
from mpicpd.state.boards import Step

R = TypeVar("R", bound="Rows")


@dataclass
class Rows:
    index: Array

    def __len__(self) -> int:
        return len(self.index)

    def columns(self) -> list[Array]:
        return list(vars(self).values())

    def like(self: R, columns: Sequence[Array]) -> R:
        """Rows of the same kind, with other columns."""
        return type(self)(*columns)

    def select(self: R, which: Array | slice) -> R:
        return self.like([column[which] for column in self.columns()])


@dataclass
class OrbitRows(Rows):
    """Orbits of lists of slices. `index` is the parent's place on the level before."""

    chain: Array  # the slices, as base-q integers
    size: Array


class Note(NamedTuple):
    """Why the bounds in a row hold. The proof of the lower one is kept if it is short."""

    reasons: list[str]
    proof: list[Step] | None


@dataclass
class Answers(Rows):
    """Tensors of a list. Each CPD has `upper` terms, and then zero terms as padding."""

    lower: Array
    upper: Array
    nodes: Array
    seconds: Array
    notes: Array  # for `bounds`, a Note as JSON, padded with zero bytes; otherwise it has no width
    factors: Factors

    def columns(self) -> list[Array]:
        own = [self.index, self.lower, self.upper, self.nodes, self.seconds, self.notes]
        return own + self.factors

    def like(self, columns: Sequence[Array]) -> "Answers":
        index, lower, upper, nodes, seconds, notes, *factors = columns
        return Answers(index, lower, upper, nodes, seconds, notes, factors)

    def cpd(self, row: int) -> Factors:
        return [factor[row, :, : self.upper[row]] for factor in self.factors]

    def note(self, row: int) -> Note:
        text = bytes(self.notes[row]).rstrip(b"\0")
        return Note(*json.loads(text)) if text else Note([], None)

    @classmethod
    def one(
        cls, index: int, lower: int, cpd: Factors, nodes: int, seconds: float, note: bytes = b""
    ) -> "Answers":
        return cls(
            np.array([index]),
            np.array([lower], np.int32),
            np.array([cpd[0].shape[1]], np.int32),
            np.array([nodes], np.uint64),
            np.array([seconds], np.float32),
            np.frombuffer(note, np.uint8)[None],
            [factor[None] for factor in cpd],
        )


def join(chunks: Sequence[R], order: Array | None = None) -> R:
    """Stack chunks, padding columns with zeros to one shape. Row i goes to place order[i]."""
    if len(chunks) == 1 and order is None:
        return chunks[0]
    count, joined = sum(map(len, chunks)), []
    for parts in zip(*(chunk.columns() for chunk in chunks), strict=True):
        shape = map(max, zip(*(part.shape[1:] for part in parts), strict=True))
        joined.append(column := np.zeros((count, *shape), parts[0].dtype))
        at = 0
        for part in parts:
            rows = slice(at, at + len(part)) if order is None else order[at : at + len(part)]
            column[(rows, *map(slice, part.shape[1:]))] = part
            at += len(part)
    return chunks[0].like(joined)


class Bits(NamedTuple):
    """An array with its bits packed, if its entries are 0 and 1."""

    data: Array
    shape: tuple[int, ...] | None

    @classmethod
    def of(cls, array: Array, binary: bool) -> "Bits":
        return cls(np.packbits(array), array.shape) if binary else cls(array, None)

    def array(self) -> Array:
        if self.shape is None:
            return self.data
        return np.unpackbits(self.data, count=math.prod(self.shape)).reshape(self.shape)


class Packed(Generic[R]):
    """Rows as a process hands them in. They are small, and are unpacked only when needed."""

    def __init__(self, rows: R) -> None:
        self._count, self._kind = len(rows), rows.select(np.arange(0))
        self._columns = [_packed(column) for column in rows.columns()]

    def __len__(self) -> int:
        return self._count

    def rows(self) -> R:
        pairs = zip(self._columns, self._kind.columns(), strict=True)
        return self._kind.like(
            [bits.array().astype(like.dtype, copy=False) for bits, like in pairs]
        )


def _packed(column: Array) -> Bits:
    if column.dtype.kind in "iu" and column.ndim == 1 and column.min() >= 0:
        column = column.astype(np.min_scalar_type(column.max()))
    return Bits.of(column, column.dtype == np.uint8 and column.size > 0 and column.max() < 2)


class RowStore(Generic[R]):
    """Rows that never change once added, so that a checkpoint need not write them again."""

    def __init__(self) -> None:
        self.sealed: dict[str, R] = {}  # by the name of the file that holds them
        self._fresh: list[R | Packed[R]] = []

    @property
    def fresh(self) -> list[R]:
        """The rows that are not sealed."""
        rows = [each.rows() if isinstance(each, Packed) else each for each in self._fresh]
        self._fresh = [*rows]
        return rows

    @fresh.setter
    def fresh(self, rows: list[R]) -> None:
        self._fresh = [*rows]

    def __len__(self) -> int:
        return sum(map(len, self.sealed.values())) + sum(map(len, self._fresh))

    def append(self, rows: R | Packed[R] | None) -> None:
        if rows:
            self._fresh.append(rows)

    def chunks(self) -> list[R]:
        return [*self.sealed.values(), *self.fresh]

    def rows(self) -> R | None:
        """All rows in the order of their index, or None if there are none."""
        if not (chunks := self.chunks()):
            return None
        index = np.concatenate([chunk.index for chunk in chunks])
        ordered = (index[1:] >= index[:-1]).all()
        return join(chunks, None if ordered else np.argsort(np.argsort(index, kind="stable")))

    def merge(self) -> R | None:
        """As `rows`, which the store then holds in place of its chunks."""
        rows, self.sealed, self.fresh = self.rows(), {}, []
        self.append(rows)
        return rows
