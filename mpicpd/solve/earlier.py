"""Takes in the work of earlier runs. Taking the same work twice changes nothing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from mpicpd.algebra.field import Field
from mpicpd.algebra.twins import Twins, symmetrised
from mpicpd.errors import InputError, log
from mpicpd.solve.methods.table.joining import Lemmas, join_tables, with_lemmas
from mpicpd.solve.portfolio import Portfolio
from mpicpd.solve.problems.problem import Problem
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import BoardState, ByCertificate, Effort


class Earlier(NamedTuple):
    """What a file holds about the tensor. Whoever makes one has checked it."""

    board: BoardState
    lemmas: Callable[[], Lemmas | None] = lambda: None  # of a certificate; read only if needed


class Start(NamedTuple):
    name: str
    digest: str
    load: Callable[[bool], Earlier]  # is told whether this run has checked the file before


def are_taken(starts: Sequence[Start], state: BoardState) -> bool:
    return all(start.digest in state.starts for start in starts)


def _effort(own: Effort, other: Effort) -> Effort:
    """No method has its turn again. The nodes and seconds stay this run's own."""
    names = [*own.accounts, *other.accounts]
    return replace(
        own,
        finders=max(own.finders, other.finders),
        bounded=own.bounded or other.bounded,
        tried=own.tried or other.tried,
        accounts={n: max(own.accounts.get(n, 0), other.accounts.get(n, 0)) for n in names},
        found_at=max(own.found_at, other.found_at),
        codes=max(own.codes, other.codes),
    )


def _converted(other: BoardState, field: Field, twins: Twins | None) -> BoardState:
    """An ordinary lower bound holds for symmetric CPDs, and a symmetric CPD is an ordinary one."""
    if other.twins == twins:
        return other
    cpds = {n: made for n, cpd in other.cpds.items() if (made := symmetrised(field, cpd, twins))}
    finders = {n: finder for n, finder in other.finders.items() if n in cpds}
    other = other._replace(cpds=cpds, finders=finders, trees=(), effort=Effort())
    return other._replace(lower=0, refutation=None) if other.twins else other


def _join(own: BoardState, other: BoardState, field: Field, settings: Settings) -> BoardState:
    tables = {table.axis: table for table in own.tables}
    for table in other.tables:
        held = tables.get(table.axis)
        tables[table.axis] = (
            join_tables(field, own.tensor, held, table, settings) if held else table
        )
    trees = {tree.threshold: tree for tree in own.trees}
    for tree in other.trees:
        trees[tree.threshold] = trees.get(tree.threshold, tree).joined(tree)
    # Among equal bounds, a table or a tree makes a smaller file than a certificate.
    stronger = max(
        own, other, key=lambda each: (each.lower, not isinstance(each.refutation, ByCertificate))
    )
    return own._replace(
        lower=stronger.lower,
        refutation=stronger.refutation,
        cpds=other.cpds | own.cpds,
        finders={**other.finders, **own.finders},
        trees=list(trees.values()),
        tables=list(tables.values()),
        effort=_effort(own.effort, other.effort),
        symmetries=own.symmetries or other.symmetries,
        border=own.border or other.border,
    )


def begin(
    problem: Problem, state: BoardState, rank: int | None, starts: Sequence[Start]
) -> Portfolio:
    """The job for a tensor, from its own state and from all that the starts hold."""
    field, settings, threshold = problem.field, problem.settings, -1 if rank is None else rank
    unread = []
    for start in starts:
        earlier = start.load(known := start.digest in state.starts)
        board = _converted(earlier.board, field, state.twins)
        if earlier.board.upper != board.upper and not known:
            log.warning(f"the shortest CPD in {start.name} is not symmetric, so it is not taken")
        state = _join(state, board, field, settings)
        if state.upper is not None and state.upper < state.lower:
            raise InputError(
                f"with {start.name}, a CPD with {state.upper} terms contradicts the lower bound "
                f"{state.lower}; `verify --recheck` finds the run that is false"
            )
        if not known:
            state = state._replace(starts=[*state.starts, start.digest])
            unread.append(earlier.lemmas)
    job = problem.about(state, threshold)
    if not unread or job.complete or not settings.tabulates:
        return job
    for lemmas in filter(None, (read() for read in unread)):
        state = state._replace(tables=with_lemmas(field, state, lemmas, settings))
    return problem.about(state, threshold)
