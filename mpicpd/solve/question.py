"""`search` on process 0: from tensors to the record of the answer."""

from collections.abc import Callable, Sequence

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError
from mpicpd.formats.tensors import Input
from mpicpd.runtime.run import Run, answer
from mpicpd.solve.batch import Batch, Printing, from_stack
from mpicpd.solve.earlier import Start, are_taken, begin
from mpicpd.solve.portfolio import Portfolio
from mpicpd.solve.problems.problem import Problem
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import BoardState
from mpicpd.state.jobs import BatchState
from mpicpd.state.questions import HIGHEST_RANK, BatchQuestion, RankQuestion
from mpicpd.state.records import BatchRecord, RankRecord

Emit = Callable[[BatchQuestion], Printing]


def checked_rank(rank: int | None) -> int | None:
    if rank is not None and not (isinstance(rank, int | np.integer) and 0 <= rank <= HIGHEST_RANK):
        raise InputError(f"the rank must be a whole number from 0 to {HIGHEST_RANK:,}")
    return None if rank is None else int(rank)


def answer_one(
    asked: RankQuestion, problem: Problem, run: Run, starts: Sequence[Start] = ()
) -> RankRecord:
    def make(state: BoardState | None) -> Portfolio:
        return begin(problem, state or BoardState.new(asked.tensor), asked.rank, starts)

    def settled(record: RankRecord) -> bool:
        return record.claim.complete and are_taken(starts, record.state)

    return answer(RankRecord, asked, make, run, settled)


def rank_question(given: Input, rank: int | None) -> RankQuestion:
    tensor, rank = given.single("this"), checked_rank(rank)
    return RankQuestion(given.field.q, tensor, given.source, rank, origin=given.origin)


def search_one(
    given: Input, rank: int | None, settings: Settings, run: Run, starts: Sequence[Start] = ()
) -> RankRecord:
    return answer_one(rank_question(given, rank), Rank(given.field, settings), run, starts)


def answer_batch(
    asked: BatchQuestion, problem: Problem, run: Run, emit: Emit | None
) -> BatchRecord:
    def make(state: BatchState | None) -> Batch:
        fetch, size = from_stack(asked.q, asked.tensors), asked.tensors[0].size
        printing = emit(asked) if emit else None
        return Batch(problem, fetch, size, asked.each_threshold(), state, printing)

    return answer(BatchRecord, asked, make, run)


def search_batch(
    given: Input,
    rank: int | None,
    settings: Settings,
    run: Run,
    emit: Emit | None = None,
    thresholds: Array | None = None,
) -> BatchRecord:
    """`thresholds` gives each tensor its own R."""
    asked = BatchQuestion(
        "search",
        given.field.q,
        given.tensors,
        given.source,
        checked_rank(rank),
        None,
        thresholds,
        given.origin,
    )
    return answer_batch(asked, Rank(given.field, settings), run, emit)
