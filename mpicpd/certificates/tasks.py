"""What a process does for a certificate."""

import contextlib
import pickle
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from mpicpd import kernel
from mpicpd.algebra.field import Array
from mpicpd.certificates import text
from mpicpd.errors import InputError, RunError
from mpicpd.runtime.job import Context, Interrupted
from mpicpd.solve.methods.table.tasks import TOO_LITTLE_MEMORY, PackedTable
from mpicpd.solve.trees.plan import Plan
from mpicpd.state.ranges import TREE, Position, Range

Goal = tuple[int, int]  # an entry of a table, and a bound on it; entry 0 is the whole tensor
BY_POINTS = 0  # in place of a breadth of capacities


class Piece(NamedTuple):
    """A part of a lemma: the lines for a range of its tree."""

    goal: Goal
    span: Range
    needs: list[Goal]
    length: int  # of the text
    packed: bytes  # the text, gzipped


def _piece(goal: Goal, span: Range, lines: bytes, needs: list[Goal]) -> Piece:
    return Piece(goal, span, sorted(set(needs)), len(lines), text.packed(lines))


class Written(NamedTuple):
    pieces: list[Piece]
    definitions: list[str]  # of the symmetries that this process had not used before
    hard: dict[Goal, int]  # lemmas that all processes must share, with their breadths
    cuts: list[Position]


@contextlib.contextmanager
def sound() -> Iterator[None]:
    """Lets a cancelled task end with what it has."""
    try:
        yield
    except Interrupted:
        pass
    except ValueError as error:
        if "contradicts" not in str(error):
            raise
        raise RunError(f"the run's bound is false, or its file was changed: {error}") from None


class Source(Protocol):
    """Of the trees that are written down."""

    def open(self, goal: Goal, breadth: int, context: Context) -> kernel.core.Transcriber: ...

    def definitions(self, context: Context) -> list[str]: ...


class FromTable:
    def __init__(self, table: PackedTable, lowers: Array) -> None:
        self.table, self.lowers = table, lowers

    def prover(self, context: Context) -> kernel.core.Prover:
        held = self.table.open(context)
        return context.cache.get(
            "prover",
            self.table.content,
            lambda: kernel.core.Prover(held.table, held.frame.generators, self.lowers),
        )

    def open(self, goal: Goal, breadth: int, context: Context) -> kernel.core.Transcriber:
        prover = self.prover(context)

        def make() -> kernel.core.Transcriber:
            if tree := prover.transcribe(*goal, breadth, context.flag):
                return tree
            raise Interrupted if context.flag.is_set() else InputError(TOO_LITTLE_MEMORY)

        return context.cache.get("entry", (goal, breadth), make)

    def definitions(self, context: Context) -> list[str]:
        return self.prover(context).take_definitions()


class FromTree:
    def __init__(self, plan: Plan) -> None:
        self.content = pickle.dumps(plan)

    def open(self, goal: Goal, breadth: int, context: Context) -> kernel.core.Transcriber:
        def make() -> kernel.core.Transcriber:
            plan: Plan = pickle.loads(self.content)
            tree = (kernel.field_of(plan.field), plan.squeezed, plan.generators, plan.threshold)
            return kernel.core.transcribe_points(*tree, text.whole_lemma(goal[1]))

        return context.cache.get("large", (self.content, "transcript"), make)

    def definitions(self, context: Context) -> list[str]:
        return []


@dataclass
class Prove:
    """Settles the first few goals. Each comes with the method that the run used for it, or 0."""

    source: FromTable
    goals: list[tuple[Goal, int]]

    def run(self, context: Context) -> Written:
        written = Written([], [], {}, [])
        with sound():
            prover, end = self.source.prover(context), time.monotonic() + context.seconds
            context.cache.drop("entry")
            for goal, method in self.goals:
                proof = prover.prove(*goal, method, context.flag)
                if not isinstance(proof, int):
                    written.pieces.append(_piece(goal, TREE, *proof))
                elif not context.flag.is_set():
                    written.hard[goal] = proof
                if context.flag.is_set() or time.monotonic() > end:
                    break
            written.definitions.extend(prover.take_definitions())
        return written


@dataclass
class Transcribe:
    source: Source
    goal: Goal
    breadth: int
    taken: Range
    pieces: int

    def run(self, context: Context) -> Written:
        with sound():
            tree = self.source.open(self.goal, self.breadth, context)
            reached, cuts, part = tree.walk(*self.taken, self.pieces, context.seconds, context.flag)
            piece = _piece(self.goal, (self.taken[0], tuple(reached)), *part)
            return Written([piece], self.source.definitions(context), {}, list(map(tuple, cuts)))
        return Written([], [], {}, [])
