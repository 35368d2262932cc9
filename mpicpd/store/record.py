"""A record is a run as plain data. In HDF5, dicts are groups, arrays datasets, the rest attrs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpicpd.algebra.field import Array

Record = dict[str, Any]
Rows = dict[str, Array]  # columns of one length


def numbered(prefix: str, arrays: Sequence[Array]) -> Record:
    return {f"{prefix}_{i}": array for i, array in enumerate(arrays)}


def listed(prefix: str, record: Record) -> list[Array]:
    """The inverse of `numbered`."""
    count = sum(name.startswith(f"{prefix}_") for name in record)
    return [record[f"{prefix}_{i}"] for i in range(count)]


def select(rows: Rows, which: Array | slice) -> Rows:
    return {name: column[which] for name, column in rows.items()}


def join(chunks: Sequence[Rows], order: Array | None = None) -> Rows:
    """Stack chunks, padding columns with zeros to one shape. Row i goes to place order[i]."""
    count = sum(len(next(iter(chunk.values()))) for chunk in chunks)
    joined = {}
    for name in chunks[0] if chunks else ():
        parts = [chunk[name] for chunk in chunks]
        shape = map(max, zip(*(part.shape[1:] for part in parts), strict=True))
        joined[name] = column = np.zeros((count, *shape), parts[0].dtype)
        at = 0
        for part in parts:
            rows = slice(at, at + len(part)) if order is None else order[at : at + len(part)]
            column[(rows, *map(slice, part.shape[1:]))] = part
            at += len(part)
    return joined


class Table:
    """Rows that never change once added, so that a checkpoint need not write them again."""

    def __init__(self, rows: Rows | None = None) -> None:
        self.sealed: dict[str, Rows] = {}  # by the name of the file that holds them
        self.fresh: list[Rows] = [rows] if rows else []

    def append(self, rows: Rows) -> None:
        if len(next(iter(rows.values()))):
            self.fresh.append(rows)

    def chunks(self) -> list[Rows]:
        return [*self.sealed.values(), *self.fresh]

    def rows(self) -> Rows:
        """All rows, in the order of the column `index` if there is one."""
        chunks = self.chunks()
        order = None
        if chunks and "index" in chunks[0]:
            index = np.concatenate([chunk["index"] for chunk in chunks])
            if (index[1:] < index[:-1]).any():
                order = np.argsort(np.argsort(index, kind="stable"))
        return chunks[0] if len(chunks) == 1 and order is None else join(chunks, order)
