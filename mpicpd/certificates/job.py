"""Writes the lemma on the whole tensor, and then each lemma that a written one cites."""

import functools
import gzip
import heapq
from collections.abc import Iterator

from mpicpd.certificates import text
from mpicpd.certificates.journal import Entry, Journal, Stored
from mpicpd.certificates.tasks import (
    BY_POINTS,
    FromTable,
    Goal,
    Prove,
    Source,
    Transcribe,
    Written,
)
from mpicpd.runtime.frontier import Frontier
from mpicpd.runtime.job import Assignment, Pace, Status
from mpicpd.runtime.progress import amount
from mpicpd.state.ranges import TREE, Range, Ranges
from mpicpd.state.tables import METHODS, Entries

LONGEST_RACE = 5e8  # units of work; a refutation that took more is shared from the start
MOST_GOALS = 256  # in one task
BLOCK = 1 << 20


class Transcribing:
    def __init__(
        self,
        source: Source,
        entries: Entries | None,
        bound: int,
        journal: Journal,
        expected: float,
    ) -> None:
        """`expected` is a guess at the length of the text."""
        self._source, self._entries, self._journal = source, entries, journal
        self._expected, self._length = expected, 0
        self._lemmas: dict[Goal, list[Stored]] = {(0, bound): []}
        self._definitions: set[str] = set()
        self._breadths: dict[Goal, int] = {} if entries else {(0, bound): BY_POINTS}
        self._waiting: list[Goal] = []
        self._trees: dict[Goal, Frontier] = {}
        self._open: set[Goal] = set()
        for entry in journal.entries():
            self._take(entry)
        for goal in list(self._lemmas):
            self._begin(goal)

    def _take(self, entry: Entry) -> list[Goal]:
        """Gives the goals that are cited for the first time."""
        self._definitions.update(entry.definitions)
        self._breadths.update(entry.hard)
        new = []
        for stored in entry.pieces:
            piece = stored.piece
            self._lemmas[piece.goal].append(stored._replace(piece=piece._replace(needs=[])))
            self._length += piece.length
            new += (cited := [goal for goal in piece.needs if goal not in self._lemmas])
            self._lemmas.update((goal, []) for goal in cited)
        return new

    def _method(self, goal: Goal) -> int:
        known = self._entries and self._entries.lower[goal[0]] == goal[1]
        return int(self._entries.method[goal[0]]) if self._entries and known else 0

    def _begin(self, goal: Goal) -> None:
        done = Ranges(stored.piece.span for stored in self._lemmas[goal])
        if done.covers(TREE):
            return
        self._open.add(goal)
        method = METHODS[self._method(goal)]
        if self._entries and method != "none" and self._entries.work[goal[0]] > LONGEST_RACE:
            breadth = max(int(self._entries.breadth[goal[0]]), 1)
            self._breadths.setdefault(goal, BY_POINTS if method == "search" else breadth)
        if goal in self._breadths:
            self._trees[goal] = Frontier(TREE, done)
        else:
            heapq.heappush(self._waiting, goal)

    @property
    def complete(self) -> bool:
        return not self._open

    def assign(self, pace: Pace) -> Assignment | None:
        if self._waiting and isinstance(self._source, FromTable):
            count = min(-(-len(self._waiting) // (2 * pace.processes)), MOST_GOALS)
            goals = [heapq.heappop(self._waiting) for _ in range(count)]
            prove = Prove(self._source, [(goal, self._method(goal)) for goal in goals])
            return Assignment(prove, functools.partial(self._absorb_lemmas, goals))
        for goal, frontier in self._trees.items():
            if taken := frontier.take():
                breadth, pieces = self._breadths[goal], frontier.pieces(pace)
                transcribe = Transcribe(self._source, goal, breadth, taken, pieces)
                return Assignment(transcribe, functools.partial(self._absorb_range, goal, taken))
        return None

    def _absorb(self, written: Written) -> bool:
        definitions = [line for line in written.definitions if line not in self._definitions]
        for goal in self._take(self._journal.add(written._replace(definitions=definitions))):
            self._begin(goal)
        return bool(written.hard) or any(piece.length for piece in written.pieces)

    def _absorb_lemmas(self, goals: list[Goal], written: Written, seconds: float) -> bool:
        advanced = self._absorb(written)
        self._open.difference_update(goals)
        for goal in goals:
            self._begin(goal)
        return advanced

    def _absorb_range(self, goal: Goal, taken: Range, written: Written, seconds: float) -> bool:
        advanced = self._absorb(written)
        reached = written.pieces[0].span[1] if written.pieces else taken[0]
        (frontier := self._trees[goal]).give_back(taken, reached, written.cuts)
        if frontier.complete:
            del self._trees[goal]
            self._open.remove(goal)
        return advanced

    def status(self) -> Status:
        if self._length < self._expected:
            return Status("writing the proof", self._length / self._expected, 0, None)
        so_far = f"{amount(self._length)} of text so far, which is more than was forecast"
        return Status(f"writing the proof: {so_far}", None, 0, None)

    def state(self) -> None:
        """It is all in the journal."""

    def _stretches(self) -> Iterator[tuple[bytes, bool]]:
        """Of the proof, and whether each is gzipped. A lemma comes after those that it cites."""
        yield text.symmetries(self._definitions), False
        for goal in sorted(self._lemmas, key=lambda goal: (-goal[0], goal[1])):
            for piece, offset, size in sorted(self._lemmas[goal]):
                packed = self._journal.read(offset, size)
                long = piece.length > BLOCK // 16
                yield (packed, True) if long else (gzip.decompress(packed), False)

    def blocks(self, first: bytes, gzipped: bool) -> Iterator[bytes]:
        """The whole certificate. Long pieces stay as their processes have gzipped them."""
        block, pack = bytearray(first), text.packed if gzipped else bytes
        for stretch, is_packed in self._stretches():
            if len(block) > BLOCK or (is_packed and block):
                yield pack(bytes(block))
                block.clear()
            if is_packed:
                yield stretch if gzipped else gzip.decompress(stretch)
            else:
                block += stretch
        yield pack(bytes(block + text.END))
