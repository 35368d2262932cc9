"""`search` on process 0: from tensors to the record of the answer."""

from collections.abc import Callable, Sequence

import numpy as np

from mpicpd.algebra.field import Array, gf
from mpicpd.algebra.twins import twins_of
from mpicpd.errors import InputError
from mpicpd.formats.tensors import Input
from mpicpd.runtime.run import Run, answer
from mpicpd.solve.batch import Batch, Printing, from_stack
from mpicpd.solve.earlier import Start, are_taken, begin
from mpicpd.solve.listing import Listing
from mpicpd.solve.portfolio import Portfolio
from mpicpd.solve.problems.problem import Problem
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.problems.symmetric import Symmetric
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import BoardState
from mpicpd.state.jobs import BatchState
from mpicpd.state.listed import Listed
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
    def make(state: BoardState | None) -> Portfolio | Listing:
        state = state or BoardState.new(asked.tensor, asked.twins)
        job = begin(problem, state, asked.rank, starts)
        return Listing(job, problem.settings, state.listed or Listed()) if asked.lists else job

    def settled(record: RankRecord) -> bool:
        return record.claim.complete and are_taken(starts, record.state)

    return answer(RankRecord, asked, make, run, settled)


def problem_of(asked: RankQuestion | BatchQuestion, settings: Settings) -> Problem:
    if asked.twins and settings.pruners is not None:
        raise InputError("a tree of symmetric terms has no pruners; leave out --pruners")
    return (Symmetric if asked.twins else Rank)(gf(asked.q), settings, twins=asked.twins)


def rank_question(
    given: Input, rank: int | None, symmetric: bool = False, lists: bool = False
) -> RankQuestion:
    tensor, rank = given.single("--all" if lists else "this"), checked_rank(rank)
    if lists and tensor.ndim != 3:
        raise InputError(f"--all is for tensors with three axes, not {tensor.ndim}")
    if lists and rank is not None:
        raise InputError("--all lists the CPDs with as many terms as the rank; leave out --rank")
    twins = twins_of(tensor[None]) if symmetric else None
    return RankQuestion(given.field.q, tensor, given.source, rank, None, given.origin, twins, lists)


def search_one(
    asked: RankQuestion, settings: Settings, run: Run, starts: Sequence[Start] = ()
) -> RankRecord:
    return answer_one(asked, problem_of(asked, settings), run, starts)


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
    symmetric: bool = False,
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
        twins_of(given.tensors) if symmetric else None,
    )
    return answer_batch(asked, problem_of(asked, settings), run, emit)
