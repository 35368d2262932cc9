"""Answers as objects. Their fields are the JSON keys, with NumPy arrays in place of lists."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar, cast

import numpy as np

from mpicpd.algebra.counting import count_tensors
from mpicpd.algebra.field import Array, Factors, Shape
from mpicpd.algebra.twins import Twins
from mpicpd.state import records
from mpicpd.state.boards import BoardState, Effort
from mpicpd.state.jobs import Orbits
from mpicpd.state.listed import Listed
from mpicpd.state.questions import BatchQuestion
from mpicpd.state.rows import Answers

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
    exponent: int | None = None  # the H that was asked about, or else that of the factors
    border_lower: int | None = None  # a bound that holds for every H
    symmetric: bool = False  # whether the bounds and the counts are about symmetric CPDs only
    symmetric_axes: tuple[int, int] | None = None
    # Of `all`. Unless the result is complete, they are those listed so far.
    cpds: int | None = None
    spaces: int | None = None
    orbits: int | None = None
    _listed: Listed | None = field(default=None, repr=False)

    def _omitted(self) -> set[str]:
        optional = ("exponent", "border_lower", "symmetric_axes", "cpds", "spaces", "orbits")
        absent = {key for key in optional if getattr(self, key) is None} | {"_listed"}
        absent |= set() if self.symmetric else {"symmetric"}
        return absent | ({"rank", "found"} if self.rank is None else set())

    def each_orbit(self) -> Iterator[tuple[int, list[Array]]]:
        """After `all=True`: the number of CPDs in each orbit, and the factors of one of them."""
        for size, factors in self._listed.each() if self._listed else ():
            yield size, _wide(factors) or []


def _twinned(twins: Twins | None) -> tuple[bool, tuple[int, int] | None]:
    return bool(twins), (twins.first, twins.second) if twins else None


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
    columns: dict[str, Array] = field(repr=False)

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
    border_lower: int | None = None  # a bound on that tensor's border rank

    def _omitted(self) -> set[str]:
        return {"border_lower"} if self.border_lower is None else set()


@dataclass(frozen=True, eq=False)
class CertifyResult(_Answer):
    """What the certificate at `path` proves. That has `size` bytes, and exists once complete."""

    lower: int
    upper: int | None
    path: str
    size: int | None
    symmetric: bool = False
    # Of a sweep's second certificate: no tensor of the shape has a rank above `maximum`.
    maximum: int | None = None
    upper_path: str | None = None
    upper_size: int | None = None

    def _omitted(self) -> set[str]:
        absent = set() if self.upper_path else {"maximum", "upper_path", "upper_size"}
        return absent | (set() if self.symmetric else {"symmetric"})


Member = TypeVar("Member", bound=SearchResult | BoundsResult, covariant=True)


def found(lower: int, upper: int | None, rank: int | None) -> bool | None:
    if rank is None or lower <= rank < (rank + 1 if upper is None else upper):
        return None
    return lower <= rank


def _wide(factors: Factors | None) -> Factors | None:
    """So that a user's products do not wrap round."""
    return [factor.astype(np.int64) for factor in factors] if factors else None


def _member(
    asked: BatchQuestion, index: int, state: BoardState, reasons: list[str], done: bool
) -> SearchResult | BoundsResult:
    effort, lower, upper = state.effort, state.lower, state.upper
    stats = {"nodes": effort.nodes, "seconds": effort.seconds, "fraction_done": float(done)}
    common = (asked.q, asked.shape, done, stats, lower, upper)
    if asked.command == "bounds":
        return BoundsResult(*common, reasons, _wide(state.best))
    rank = asked.rank if asked.thresholds is None else int(asked.thresholds[index])
    verdict = (rank, found(lower, upper, rank), asked.exponent, None)
    return SearchResult(*common, _wide(state.best), *verdict, *_twinned(asked.twins))


def row_result(asked: BatchQuestion, rows: Answers, row: int) -> SearchResult | BoundsResult:
    index, cpds = int(rows.index[row]), {int(rows.upper[row]): rows.cpd(row)}
    effort = Effort(int(rows.nodes[row]), float(rows.seconds[row]))
    # A result has only its tensor's shape, so the question may hold just the first.
    state = BoardState(asked.tensors[0], int(rows.lower[row]), cpds, None, (), effort)
    return _member(asked, index, state, rows.note(row).reasons, True)


class BatchResult(Generic[Member]):
    """One result for each tensor, in input order, made as it is asked for."""

    def __init__(self, record: records.BatchRecord) -> None:
        self.complete = record.claim.complete
        self.stats = _stats(record)
        self._record, self._rows = record, record.state.answers.rows()

    def __len__(self) -> int:
        return len(self._record.question.tensors)

    def __iter__(self) -> Iterator[Member]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Member:
        index, asked, rows = range(len(self))[index], self._record.question, self._rows
        if rows and index in rows.index[(row := int(np.searchsorted(rows.index, index))) : row + 1]:
            return cast(Member, row_result(asked, rows, row))
        state = self._record.state.open.get(index) or BoardState.new(asked.tensors[index])
        return cast(Member, _member(asked, index, state, [], False))


Result = (
    SearchResult
    | BatchResult[SearchResult | BoundsResult]
    | SweepResult
    | ClassifyResult
    | BoundsResult
)


def _stats(record: records.Record) -> Stats:
    costs = record.costs
    stats: Stats = {
        "nodes": costs.nodes,
        "seconds": costs.seconds,
        "fraction_done": costs.fraction_done,
        "nodes_by_depth": costs.nodes_by_depth,
        "cuts": costs.cuts,
    }
    if isinstance(record, records.SweepRecord):
        first, *later = record.state.searched
        stats |= {"tensors": first, "tensors_in_later_passes": sum(later)}
    if (board := records.own_board(record)) and board.symmetries is not None:
        stats["symmetries"] = board.symmetries or None
    if board and board.tables:
        stats["tables"] = [table.summary()._asdict() for table in board.tables]
    return stats


def _common(record: records.Record) -> tuple[int, Shape, bool, Stats]:
    return record.question.q, record.question.shape, record.claim.complete, _stats(record)


def _border_lower(record: records.Record) -> int | None:
    return board.border["bound"] if (board := records.own_board(record)) and board.border else None


def search_result(record: records.RankRecord | records.TensorBoundsRecord) -> SearchResult:
    (lower, upper, _), rank = record.claim, record.question.rank
    board = record.state if isinstance(record, records.RankRecord) else record.state.best_ring
    exponent = board.tensor.shape[-1] if record.question.command == "border" else None
    verdict = (rank, found(lower, upper, rank), exponent, _border_lower(record))
    result = SearchResult(
        *_common(record), lower, upper, _wide(board.best), *verdict, *_twinned(board.twins)
    )
    if not (listed := board.listed):
        return result
    return replace(
        result, cpds=listed.cpds, spaces=listed.spaces, orbits=listed.orbits, _listed=listed
    )


def sweep_result(record: records.SweepRecord) -> SweepResult:
    witness, bounds = record.state.witness, (record.claim.lower, record.state.upper)
    return SweepResult(
        *_common(record), *bounds, witness.tensor.astype(np.int64), _wide(witness.best)
    )


def classify_result(record: records.CensusRecord) -> ClassifyResult:
    state, by_rank, tensors, columns = record.state, None, None, {}
    if isinstance(state, Orbits):
        columns = {
            "tensor": state.tensor,
            "size": state.size,
            "dimension": state.dimension,
            "span_size": state.span_size,
        }
        if state.rank is not None:
            columns |= {
                "rank": state.rank,
                **{f"factor_{d}": f for d, f in enumerate(state.factors)},
            }
            by_rank = np.bincount(state.rank).tolist()
            masks = (state.rank == rank for rank in range(len(by_rank)))
            q, n0 = record.question.q, max(record.question.shape)
            tensors = [count_tensors(q, n0, state.dimension[m], state.span_size[m]) for m in masks]
    return ClassifyResult(*_common(record), state.orbit_count, by_rank, tensors, columns)


def bounds_result(record: records.TensorBoundsRecord | records.ShapeBoundsRecord) -> BoundsResult:
    lower, upper, _ = record.claim
    factors = _wide(board.best) if (board := records.own_board(record)) else None
    return BoundsResult(
        *_common(record), lower, upper, record.state.reasons, factors, _border_lower(record)
    )


def result_of(record: records.Record) -> Result:
    match record:
        case records.RankRecord():
            return search_result(record)
        case records.TensorBoundsRecord() if record.question.command == "border":
            return search_result(record)
        case records.BatchRecord():
            return BatchResult(record)
        case records.SweepRecord():
            return sweep_result(record)
        case records.CensusRecord():
            return classify_result(record)
    return bounds_result(record)
