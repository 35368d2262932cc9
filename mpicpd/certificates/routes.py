"""Chooses how a certificate will prove a lower bound, and guesses its length."""

import hashlib
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Array, Field
from mpicpd.algebra.twins import Twins
from mpicpd.arguments import roots
from mpicpd.certificates import text
from mpicpd.certificates.tasks import BY_POINTS, FromTable, FromTree, Source, sound
from mpicpd.errors import InputError, RunError, unhandled
from mpicpd.runtime.job import Context
from mpicpd.solve.methods.table.tasks import PackedTable
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.circuits import MakeCircuitPlan
from mpicpd.solve.trees.frame import Frame
from mpicpd.solve.trees.plan import Plan
from mpicpd.state.boards import BoardState, ByCertificate, ByFlattening, ByProof, BySearch, ByTable
from mpicpd.state.tables import METHODS, Entries, TableState
from mpicpd.state.trees import SYMMETRIC, TreeState

ROOT_WORK = 2e7
FINDER_SECONDS = 5.0
LEMMA_BYTES = 150  # that a lemma takes in the journal, beside its text


class Route(NamedTuple):
    """A proof that has to be searched for."""

    source: Source
    entries: Entries | None
    order: list[int]  # of the axes
    fingerprint: str  # of all that shapes its trees
    length: float  # a guess, in bytes of text
    shrinking: float  # how many times shorter gzip makes such text
    seconds: float = 0.0  # a guess for a tree, on one process

    @property
    def journal(self) -> float:
        """A guess at its bytes, on the high side. Short pieces pack badly, and each has a note."""
        packed = self.length / self.shrinking
        lemmas = len(self.entries.lower) if self.entries else 1
        return 1000 + 2 * packed + min(LEMMA_BYTES * lemmas, 3 * packed)


def _fingerprint(frame: Frame, others: Iterable[Array]) -> str:
    maps = [np.append(left, [*right.ravel(), swap]) for left, right, swap in frame.generators]
    digest = hashlib.sha256(f"{frame.field.q} {frame.order} {frame.core.shape}".encode())
    for array in (frame.core, *maps, *others):
        digest.update(np.ascontiguousarray(array, np.uint16).data)
    return digest.hexdigest()


def _length(frame: Frame, table: TableState) -> float:
    """A fit to the benchmark's certificates, as if every entry were cited."""
    method, work = table.entries.method, table.entries.work
    profiled = np.isin(method, [METHODS.index("profiles"), METHODS.index("completion")])
    trees = work[profiled].sum() / 120 + work[method == METHODS.index("search")].sum() / 1000
    symmetries = 3000 + 20 * frame.field.q ** frame.shape[0]
    return float(trees + 30 * (table.dimensions[profiled] ** 2).sum() + symmetries)


def _by_table(frame: Frame, table: TableState, settings: Settings) -> Route:
    entries = table.entries
    source = FromTable(PackedTable(frame, settings, entries.space), entries.lower)
    fingerprint = _fingerprint(frame, [entries.lower, entries.method, entries.breadth])
    return Route(source, entries, frame.order, fingerprint, _length(frame, table), 6)


def _by_tree(plan: Plan, spent: float, settings: Settings) -> Route | None:
    """None if the tree's tables do not fit in memory."""
    if plan.bytes > settings.kernel_memory:
        return None
    source, context = FromTree(plan), Context(0)
    tree = source.open((0, plan.threshold + 1), BY_POINTS, context)
    nodes, seconds = tree.sample(0, min(spent / 50, 5), context.flag) or (math.inf, math.inf)
    length = nodes * (8 + sum(plan.shape[1:]) * (1 + (plan.field.q > 16)))
    fingerprint = _fingerprint(plan, [np.array(plan.threshold)])
    return Route(source, None, plan.order, fingerprint, length, 12, seconds)


def _by_circuits(frame: Frame, lower: int, twins: Twins, settings: Settings) -> bytes:
    """Only the top of the tree is written, so this takes little of the run's time."""
    context = Context(0)
    plan = MakeCircuitPlan(frame, lower - 1, settings, None, twins).choose(context).plan
    with sound():
        tree = kernel.core.transcribe_circuits(plan.searcher(settings), context.flag)
    return (
        text.joined([text.axes(plan.order), text.whole_lemma(lower, "symmetric")]) + tree.encode()
    )


def _without_search(frame: Frame, board: BoardState) -> bytes | None:
    lower, by = board.lower, board.refutation
    if max(frame.core.shape) >= lower:
        return text.one_rule(lower, 0, "known")
    if board.border and board.border["bound"] >= lower:
        return b""
    if isinstance(by, ByProof) and (proof := text.of_step(by.steps[-1])):
        return proof
    if len(frame.shape) < 3:
        raise RunError("the run's lower bound is false: the tensor is a matrix of lower rank")
    if not isinstance(by, ByTable):
        step = roots.strongest(roots.root_bounds(frame.field, frame.core, ROOT_WORK))
        if step["bound"] >= lower:
            return text.of_step(step | {"axis": frame.order[step["axis"]]})
    if lower == frame.shape[0] + 1 and not isinstance(by, ByTable):
        # The rule lists the vectors of the second axis, so that is the shortest.
        order = [frame.order[0], frame.order[2], frame.order[1]]
        return text.joined([text.axes(order), text.whole_lemma(lower), "inside"])
    return None


def choose_route(
    field: Field, board: BoardState, spent: float, settings: Settings
) -> bytes | Route | ByCertificate | None:
    """The proof itself if it is short, or None if only another search can show the way."""
    frame, by = Frame.longest_first(field, board.tensor), board.refutation
    if isinstance(by, ByCertificate) and board.twins:  # which may hold for symmetric CPDs only
        return by
    ordinary = isinstance(by, ByProof | ByTable | BySearch) or board.lower <= max(frame.core.shape)
    if board.twins and (by.rule == SYMMETRIC if isinstance(by, TreeState) else not ordinary):
        return _by_circuits(frame, board.lower, board.twins, settings)
    if (proof := _without_search(frame, board)) is not None:
        return proof
    match by:
        case ByCertificate():
            return by
        case ByTable():
            if not (table := board.table_of(by)) or table.lower < board.lower:
                raise InputError("the run's table does not reach its lower bound; verify the run")
            return _by_table(Frame(field, board.tensor, *table.coordinates), table, settings)
        case TreeState(coordinates=coordinates) if coordinates.generators:
            frame = Frame(field, board.tensor, *coordinates)
            return _by_tree(Plan.of(frame, board.lower - 1, "cover"), spent, settings)
        case TreeState() | BySearch() | ByProof() | ByFlattening() | None:
            group = frame.find_group(None, FINDER_SECONDS, 0, kernel.core.Flag())
            first = frame.order.index(by.coordinates.order[0]) if isinstance(by, TreeState) else 0
            plan = Plan.of(frame.along(first, group), board.lower - 1, "cover")
            return _by_tree(plan, spent, settings)
    return unhandled(by)
