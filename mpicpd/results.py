"""Answers as objects. Their fields are the JSON keys, with NumPy arrays in place of lists."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mpicpd.algebra.counting import count_tensors
from mpicpd.algebra.field import Array, Shape
from mpicpd.store.record import Record, Rows, Table, listed

Stats = dict[str, Any]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


@dataclass(frozen=True, eq=False)
class _Answer:
    field: int
    shape: Shape
    complete: bool
    stats: Stats

    def _omitted(self) -> set[str]:
        return set()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = [key for key in vars(self) if key != "stats" and key not in self._omitted()]
        return {key: _plain(getattr(self, key)) for key in [*keys, "stats"]}


@dataclass(frozen=True, eq=False)
class SearchResult(_Answer):
    """Of `search` and `border`. Each axis has an n_d x upper factor (x H for `border`)."""

    lower: int
    upper: int | None
    factors: list[Array] | None
    rank: int | None = None  # the R that was asked about
    found: bool | None = None
    exponent: int | None = None

    def _omitted(self) -> set[str]:
        return ({"rank", "found"} if self.rank is None else set()) | (
            set() if self.exponent else {"exponent"}
        )


@dataclass(frozen=True, eq=False)
class SweepResult(_Answer):
    """`witness` has rank at least `lower`, exactly so when complete; `factors` is a CPD of it."""

    lower: int
    upper: int
    witness: Array
    factors: list[Array] | None


@dataclass(frozen=True, eq=False)
class ClassifyResult(_Answer):
    """`columns` has a row per orbit: `tensor`, `size`, and with ranks `rank` and `factor_d`."""

    orbits: int | None
    orbits_by_rank: list[int] | None
    tensors_by_rank: list[int] | None
    columns: Rows = field(repr=False)

    def _omitted(self) -> set[str]:
        return {"columns"} | (
            set() if self.orbits_by_rank else {"orbits_by_rank", "tensors_by_rank"}
        )


@dataclass(frozen=True, eq=False)
class BoundsResult(_Answer):
    """`factors` is a CPD with `upper` terms when the question was about one tensor."""

    lower: int
    upper: int | None
    reasons: list[str]
    factors: list[Array] | None


def found(lower: int, upper: int | None, rank: int | None) -> bool | None:
    if rank is None or lower <= rank < (rank + 1 if upper is None else upper):
        return None
    return lower <= rank


def _best(record: Record) -> list[Array] | None:
    cpds = record.get("cpds")
    return (
        [f.astype(np.int64) for f in listed("factor", cpds[min(cpds, key=int)])] if cpds else None
    )


class BatchResult:
    """One SearchResult for each tensor, in input order, made as it is asked for."""

    def __init__(self, record: Record) -> None:
        self.complete: bool = record["complete"]
        self.stats = _stats(record)
        self._record, self._rows = record, record["cpds"].rows()

    def __len__(self) -> int:
        return len(self._record["input"])

    def __iter__(self) -> Iterator[SearchResult]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> SearchResult:
        index, record, rows = range(len(self))[index], self._record, self._rows
        at = int(np.searchsorted(rows["index"], index)) if rows else 0
        if done := bool(rows) and index in rows["index"][at : at + 1]:
            lower, effort = (
                int(rows["lower"][at]),
                {k: rows[k][at].item() for k in ("nodes", "seconds")},
            )
            factors: list[Array] | None = [
                c[at, :, : rows["upper"][at]].astype(np.int64) for c in listed("factor", rows)
            ]
        else:
            state = record["open"].get(str(index), {})
            lower, factors, effort = state.get("lower", 0), _best(state), state.get("effort", {})
        upper = factors[0].shape[1] if factors else None
        rank = (
            int(record["thresholds"][index])
            if record.get("thresholds") is not None
            else record.get("rank")
        )
        stats = {
            "nodes": effort.get("nodes", 0),
            "seconds": effort.get("seconds", 0.0),
            "fraction_done": float(done),
        }
        return SearchResult(
            record["field"],
            tuple(record["shape"]),
            done,
            stats,
            lower,
            upper,
            factors,
            rank,
            found(lower, upper, rank),
        )


Result = SearchResult | BatchResult | SweepResult | ClassifyResult | BoundsResult


def _stats(record: Record) -> Stats:
    stats = {
        key: _plain(record["stats"][key])
        for key in ("nodes", "seconds", "fraction_done", "nodes_by_depth", "cuts")
    }
    if "searched" in record:
        stats |= {
            "tensors": record["searched"][0],
            "tensors_in_later_passes": sum(record["searched"][1:]),
        }
    return stats


def _common(record: Record) -> tuple[int, Shape, bool, Stats]:
    return record["field"], tuple(record["shape"]), record["complete"], _stats(record)


def _upper(record: Record) -> int | None:
    return None if record["upper"] < 0 else int(record["upper"])


def search_result(record: Record) -> SearchResult:
    lower, upper, rank = record["lower"], _upper(record), record.get("rank")
    return SearchResult(
        *_common(record),
        lower,
        upper,
        _best(record),
        rank,
        found(lower, upper, rank),
        record.get("exponent"),
    )


def sweep_result(record: Record) -> SweepResult:
    return SweepResult(
        *_common(record),
        record["lower"],
        record["upper"],
        record["input"].astype(np.int64),
        _best(record),
    )


def classify_result(record: Record) -> ClassifyResult:
    columns = record["orbits"] | record["cpds"] if record["complete"] else {}
    by_rank = tensors = None
    if "rank" in columns:
        by_rank = np.bincount(columns["rank"]).tolist()
        masks = (columns["rank"] == rank for rank in range(len(by_rank)))
        q, n0 = record["field"], max(record["shape"])
        tensors = [
            count_tensors(q, n0, columns["dimension"][m], columns["span_size"][m]) for m in masks
        ]
    return ClassifyResult(*_common(record), record.get("orbit_count"), by_rank, tensors, columns)


def bounds_result(record: Record) -> BoundsResult:
    return BoundsResult(
        *_common(record),
        record["lower"],
        _upper(record),
        json.loads(record.get("reasons", "[]")),
        _best(record),
    )


def result_of(record: Record) -> Result:
    if record["command"] in ("search", "border"):
        return BatchResult(record) if isinstance(record["cpds"], Table) else search_result(record)
    if record["command"] == "sweep":
        return sweep_result(record)
    return classify_result(record) if record["command"] == "classify" else bounds_result(record)
