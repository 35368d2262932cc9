"""From the record of a job to its result."""

import functools
from dataclasses import replace

import numpy as np

from mpicpd.algebra.counting import count_tensors
from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.twins import Twins, rank_name
from mpicpd.results.classes import (
    BatchResult,
    BoundsResult,
    ClassifyResult,
    Result,
    SearchResult,
    Stats,
    SweepResult,
    wide,
)
from mpicpd.runtime.progress import interval
from mpicpd.state import records
from mpicpd.state.boards import BoardState, Effort
from mpicpd.state.jobs import Orbits
from mpicpd.state.questions import BatchQuestion, Question
from mpicpd.state.rows import Answers


def _twinned(twins: Twins | None) -> tuple[bool, tuple[int, int] | None]:
    return bool(twins), (twins.first, twins.second) if twins else None


def found(lower: int, upper: int | None, rank: int | None) -> bool | None:
    if rank is None or lower <= rank < (rank + 1 if upper is None else upper):
        return None
    return lower <= rank


def _member(
    asked: BatchQuestion, index: int, state: BoardState, reasons: list[str], done: bool
) -> SearchResult | BoundsResult:
    effort, lower, upper = state.effort, state.lower, state.upper
    stats = Stats(nodes=effort.nodes, seconds=effort.seconds, fraction_done=float(done))
    common = (asked.q, asked.shape, done, stats, lower, upper)
    if asked.command == "bounds":
        return BoundsResult(*common, reasons, wide(state.best))
    rank = asked.rank if asked.thresholds is None else int(asked.thresholds[index])
    verdict = (rank, found(lower, upper, rank), asked.exponent, None)
    return SearchResult(*common, wide(state.best), *verdict, *_twinned(asked.twins))


def row_result(asked: BatchQuestion, rows: Answers, row: int) -> SearchResult | BoundsResult:
    index, cpds = int(rows.index[row]), {int(rows.upper[row]): rows.cpd(row)}
    effort = Effort(int(rows.nodes[row]), float(rows.seconds[row]))
    # A result has only its tensor's shape, so the question may hold just the first.
    state = BoardState(asked.tensors[0], int(rows.lower[row]), cpds, None, (), effort)
    return _member(asked, index, state, rows.note(row).reasons, True)


def _as_given(tensor: Array, asked: Question) -> Array:
    """A question over a ring holds x^(H-1) T, unless it was given other coefficients."""
    over_ring = getattr(asked, "exponent", None) and not tensor[..., :-1].any()
    return tensor[..., -1] if over_ring else tensor


def _of_batch(
    record: records.BatchRecord, rows: Answers | None, index: int
) -> SearchResult | BoundsResult:
    asked = record.question
    if rows and index in rows.index[(row := int(np.searchsorted(rows.index, index))) : row + 1]:
        result = row_result(asked, rows, row)
    else:
        state = record.state.open.get(index) or BoardState.new(asked.tensors[index])
        result = _member(asked, index, state, [], False)
    text = f"Tensor {index} has {rank_name(asked.twins)} {interval(result.lower, result.upper)}."
    tensor = _as_given(asked.tensors[index], asked).astype(np.int64)
    return replace(result, tensor=tensor, _record=record, _index=index, _text=text)


def batch_result(record: records.BatchRecord) -> BatchResult[SearchResult | BoundsResult]:
    member = functools.partial(_of_batch, record, record.state.answers.rows())
    tensors = _as_given(record.question.tensors, record.question)
    return BatchResult(record.claim.complete, _stats(record), len(tensors), member, tensor=tensors)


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
        stats.update(Stats(tensors=first, tensors_in_later_passes=sum(later)))
    if (board := records.own_board(record)) and board.symmetries is not None:
        stats["symmetries"] = board.symmetries or None
    if board and board.tables:
        stats["tables"] = [table.summary()._asdict() for table in board.tables]
    return stats


def _common(record: records.Record) -> tuple[int, Shape, bool, Stats]:
    return record.question.q, record.question.shape, record.claim.complete, _stats(record)


def _border_lower(record: records.Record) -> int | None:
    return board.border["bound"] if (board := records.own_board(record)) and board.border else None


def _search_result(record: records.RankRecord | records.TensorBoundsRecord) -> SearchResult:
    (lower, upper, _), rank = record.claim, record.question.rank
    board = record.state if isinstance(record, records.RankRecord) else record.state.best_ring
    exponent = board.tensor.shape[-1] if record.question.command == "border" else None
    verdict = (rank, found(lower, upper, rank), exponent, _border_lower(record))
    result = SearchResult(
        *_common(record), lower, upper, wide(board.best), *verdict, *_twinned(board.twins)
    )
    if not (listed := board.listed):
        return result
    return replace(result, cpds=listed.cpds, spaces=listed.spaces, orbits=listed.orbits)


def _sweep_result(record: records.SweepRecord) -> SweepResult:
    witness, bounds = record.state.witness, (record.claim.lower, record.state.upper)
    tensor = witness.tensor.astype(np.int64)
    return SweepResult(*_common(record), *bounds, tensor, wide(witness.best), tensor=tensor)


def _classify_result(record: records.CensusRecord) -> ClassifyResult:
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


def _bounds_result(record: records.TensorBoundsRecord | records.ShapeBoundsRecord) -> BoundsResult:
    lower, upper, _ = record.claim
    factors = wide(board.best) if (board := records.own_board(record)) else None
    return BoundsResult(
        *_common(record), lower, upper, record.state.reasons, factors, _border_lower(record)
    )


def _result_of(record: records.Record) -> Result:
    match record:
        case records.RankRecord():
            return _search_result(record)
        case records.TensorBoundsRecord() if record.question.command == "border":
            return _search_result(record)
        case records.BatchRecord():
            return batch_result(record)
        case records.SweepRecord():
            return _sweep_result(record)
        case records.CensusRecord():
            return _classify_result(record)
    return _bounds_result(record)


def result_of(record: records.Record) -> Result:
    result = replace(_result_of(record), _record=record)
    if isinstance(record, records.RankRecord | records.TensorBoundsRecord):
        return replace(
            result, tensor=_as_given(record.question.tensor, record.question).astype(np.int64)
        )
    return result
