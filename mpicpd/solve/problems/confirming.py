"""Proves every entry of a stored table again, from nothing and in a random basis."""

from dataclasses import replace

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.errors import InputError, RunError
from mpicpd.runtime.run import Run, answer
from mpicpd.solve.methods.first_try import FirstTry
from mpicpd.solve.methods.table.axes import Tables
from mpicpd.solve.methods.table.tasks import TOO_LITTLE_MEMORY, Listed, listed_table
from mpicpd.solve.portfolio import Portfolio
from mpicpd.solve.problems.problem import Problem
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.state.boards import BoardState, Effort
from mpicpd.state.questions import RankQuestion
from mpicpd.state.records import RankRecord
from mpicpd.state.tables import TableState


class Confirming(Problem):
    """Only its table may raise the bound, and the table's top goes last."""

    methods = (FirstTry, Tables)


def _moved(frame: Frame, changes: Factors) -> Frame:
    """The core in another basis, as a tensor in its own right."""
    field, core = frame.field, frame.squeezed
    for axis, change in enumerate(changes):
        core = linear.along(field, change, core, axis)
    backs = [linear.inverse(field, change) for change in changes]
    generators = [
        (
            field.matmul(changes[1], field.matmul(left, backs[1 + swap])),
            field.matmul(changes[2], field.matmul(right, backs[2 - swap])),
            swap,
        )
        for left, right, swap in frame.generators
    ]
    core, bases = np.ascontiguousarray(core), [np.eye(n, dtype=np.uint8) for n in core.shape]
    return Frame(field, core, [0, 1, 2], core, bases, generators)


def _fresh(
    frame: Frame, stored: TableState, change: Array, settings: Settings
) -> tuple[TableState, Array]:
    """An empty table for the moved frame, and the stored bound of each of its entries."""
    field, n = frame.field, frame.shape[0]
    if not (table := listed_table(frame, settings)):
        raise InputError(TOO_LITTLE_MEMORY)
    spaces, starts = table.spaces()
    places, back = [], linear.inverse(field, change).T
    for chunk in np.array_split(stored.entries.space, len(stored.entries.space) // 4096 + 1):
        columns = field.matmul(back, field.digits(chunk.astype(np.int64), n))
        places.append(table.locate((columns @ field.q ** np.arange(n)).astype(np.uint16)))
    located = np.concatenate(places)
    if not np.array_equal(np.sort(located), np.arange(len(spaces))):
        raise RunError("the table does not hold one space of each orbit")
    claims = np.zeros_like(stored.entries.lower)
    claims[located] = stored.entries.lower
    return Listed(spaces, starts).table(frame), claims


def confirm(
    field: Field, board: BoardState, stored: TableState, settings: Settings, run: Run
) -> bool:
    """Says whether it got to the end. Raises RunError if an entry is false."""
    frame = Frame(field, board.tensor, *stored.coordinates)
    random = np.random.default_rng([settings.seed, 2])
    changes = [linear.random_invertible(field, n, random) for n in frame.shape]
    moved = _moved(frame, changes)
    fresh, claims = _fresh(moved, stored, changes[0], settings)
    if not board.best or stored.lower > board.best[0].shape[1]:
        raise RunError("the table's bound is not below a stored CPD")
    inner = kernel.factors_of(frame.project(board.best), frame.shape)
    cpd = [field.matmul(change, factor) for change, factor in zip(changes, inner, strict=True)]
    # The table's searches use the shortcuts that its proofs used, or they might never end.
    settings = replace(settings, strategy="subspaces")

    def make(state: BoardState | None) -> Portfolio:
        if not state or [table.axis for table in state.tables] != [0]:
            effort, cpds = Effort(bounded=True, tried=True), {cpd[0].shape[1]: cpd}
            state = BoardState(moved.tensor, 0, cpds, None, (), effort, [fresh])
        job = Confirming(field, settings).about(state, stored.lower - 1)
        job.method(Tables).by_axis[0].confirm(claims)
        return job

    asked = RankQuestion(field.q, moved.tensor, "a recheck", stored.lower - 1)
    repeat = answer(RankRecord, asked, make, run)
    if not repeat.claim.complete:
        return False
    if repeat.claim.lower < stored.lower:
        raise RunError(f"the recheck disagrees: it finds a CPD with {repeat.claim.upper} terms")
    lowers = [table.entries.lower for table in repeat.state.tables]
    if len(lowers) != 1 or lowers[0].shape != claims.shape or (lowers[0] < claims).any():
        raise InputError(f"{run.saved_to} is the recheck of another table; choose another --out")
    return True
