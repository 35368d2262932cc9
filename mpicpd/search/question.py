"""`search` on rank 0: from tensors to the record of the answer."""

from collections.abc import Callable

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError
from mpicpd.formats.tensors import Input
from mpicpd.runtime.run import Run, answer
from mpicpd.search.batch import Batch
from mpicpd.search.ladder import Ladder
from mpicpd.search.plan import Factors
from mpicpd.search.settings import Settings
from mpicpd.search.steps import News
from mpicpd.store.record import Record, Rows
from mpicpd.verify.cpd import mismatch

HIGHEST_RANK = (1 << 31) - 1


def check_rank(rank: int | None) -> None:
    if rank is not None and not (isinstance(rank, int | np.integer) and 0 <= rank <= HIGHEST_RANK):
        raise InputError(f"the rank must be a whole number from 0 to {HIGHEST_RANK:,}")


def question(command: str, given: Input, rank: int | None) -> Record:
    check_rank(rank)
    return {
        "command": command,
        "field": given.field.q,
        "shape": list(given.tensors.shape[1:]),
        "rank": None if rank is None else int(rank),
        "source": given.source,
        "input": given.tensors if given.batch else given.tensors[0],
    }


def search_one(
    given: Input, rank: int | None, settings: Settings, run: Run, start: Factors | None = None
) -> Record:
    tensor = given.single("this")
    if start is not None and (cause := mismatch(given.field.q, tensor, start)):
        raise InputError(f"the CPD to start from is not one of this tensor: {cause}")

    def make(stored: Record) -> Ladder:
        ladder = Ladder(given.field, tensor, rank or 0, rank is None, settings, stored)
        ladder.learn(News(start), tried=False)
        return ladder

    return answer(question("search", given, rank), make, run)


def search_batch(
    given: Input,
    rank: int | None,
    settings: Settings,
    run: Run,
    emit: Callable[[Rows], None] | None = None,
    thresholds: Array | None = None,
) -> Record:
    """`thresholds` gives each tensor its own R."""
    asked = question("search", given, rank) | {"batch": True, "thresholds": thresholds}
    each = (
        np.broadcast_to(-1 if rank is None else rank, len(given.tensors))
        if thresholds is None
        else thresholds
    )
    return answer(
        asked,
        lambda stored: Batch(
            given.field, lambda lo, hi: given.tensors[lo:hi], each, settings, stored, emit
        ),
        run,
    )
