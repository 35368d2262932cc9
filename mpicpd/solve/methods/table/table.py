"""One table, raised in rounds of growing effort.

A round goes from the smallest spaces up to the whole tensor. Each dimension gets the same work,
which its open entries share by how much they stand in the way of the tensor's next bound. While a
round waits for its last tasks, idle processes begin the next.
"""

import functools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Array
from mpicpd.errors import RunError
from mpicpd.runtime.job import Assignment, Pace, Status
from mpicpd.solve import tuning
from mpicpd.solve.board import Board, Facts
from mpicpd.solve.methods.table.hard import HardEntry, Prices
from mpicpd.solve.methods.table.tasks import Attempt, Attempted, Cancellable, PackedTable, Weigh
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.solve.trees.walking import Stretch
from mpicpd.state.boards import ByTable
from mpicpd.state.tables import HIGHEST_BOUND, METHODS, TableState

FINDER = "a table"


@dataclass(eq=False)
class _Level:
    """The entries of one dimension."""

    entries: slice
    rounds: int  # that it has finished
    running: bool = False
    waiting: Array = field(default_factory=lambda: np.zeros(0, np.uint32))
    in_hand: int = 0
    seconds_per_work: float = 0.0  # that is offered


def _work_of(rounds: int) -> float:
    return tuning.FIRST_ROUND * tuning.ROUND_GROWTH ** min(rounds, 60)


class Table:
    def __init__(self, board: Board, settings: Settings, state: TableState) -> None:
        self.frame = frame = Frame(board.field, board.tensor, *state.coordinates)
        self.board, self.settings, self.entries = board, settings, state.entries
        self.known = replace(state)
        self._packed = PackedTable(frame, settings, state.entries.space)
        self._levels = [
            _Level(state.dimension(k), state.rounds[-1 - k]) for k in range(1, frame.shape[0] + 1)
        ]
        self._hard = {
            entry: HardEntry.restore(frame.field, self._packed, entry, settings, tree)
            for entry, tree in state.trees.items()
        }
        self._goals, self.claimed = np.zeros_like(state.entries.lower), False
        self._start = np.zeros((0, 0), np.uint8)
        self._weighed_round = state.rounds[0] if state.entries.demand.any() else 0
        self._raised = 0  # bounds, since this resumption began
        self._shares = np.zeros(len(self._goals))  # in each entry's latest round
        # Two earlier runs may have finished a tree between them.
        for hard in list(self._hard.values()):
            self._note(hard, Stretch((), []))
        self._report(0.0)

    def confirm(self, claims: Array) -> None:
        """Raises each entry to its claim and no further, and the whole tensor's last."""
        self._goals, self.claimed = claims, True

    def _open(self, entries: Array | slice | int) -> Array:
        ceiling = np.minimum(self.entries.upper[entries], self._goals[entries])
        return np.asarray(self.entries.lower[entries] < ceiling)

    def _level_of(self, entry: int) -> _Level:
        return next(level for level in self._levels if entry >= level.entries.start)

    def _hard_in(self, level: _Level) -> list[HardEntry]:
        return [hard for hard in self._hard.values() if self._level_of(hard.entry) is level]

    def _begin(self, level: _Level) -> None:
        is_open = self._open(level.entries)
        parts = is_open / max(int(is_open.sum()), 1)
        if (weights := is_open * self.entries.demand[level.entries].astype(float)).any():
            parts = tuning.EVEN_PART * parts + (1 - tuning.EVEN_PART) * weights / weights.sum()
        parts = parts * (tuning.TOP_SHARE if level is self._levels[-1] else 1)
        shares = np.maximum(parts * _work_of(level.rounds), tuning.LEAST_SHARE)
        self._shares[level.entries] = shares
        tried = self.entries.tried[level.entries]
        due = np.flatnonzero(is_open & (tried < shares / tuning.WORTH_ANOTHER_TRY))
        longest_first = due[np.argsort(-shares[due], kind="stable")]
        level.waiting = (longest_first + level.entries.start).astype(np.uint32)
        level.running, level.seconds_per_work = True, tuning.USED_PART / 1e9
        for hard in self._hard_in(level):
            hard.allowance = 0.0 if hard.entry in level.waiting else self._seconds(hard.entry)

    def _seconds(self, entry: int) -> float:
        return float(self._shares[entry]) / 1e9

    def _may_begin(self, k: int, processes: int) -> bool:
        level, below = self._levels[k], self._levels[:k]
        if self.claimed:
            settled = not any(self._open(each.entries).any() for each in below)
            return settled and bool(self._open(level.entries).any())
        ahead = tuning.ROUNDS_AHEAD + math.log(processes, tuning.ROUND_GROWTH)
        behind = not below or level.rounds < below[-1].rounds
        return behind and level.rounds < self._levels[-1].rounds + ahead

    def _busy(self, level: _Level) -> bool:
        trees = any(hard.active for hard in self._hard_in(level))
        return bool(len(level.waiting) or level.in_hand or trees)

    def _advance(self, processes: int) -> None:
        """Ends the rounds that are over, and begins those that can."""
        moved = True
        while moved and self._open(0):
            moved = False
            for k, level in enumerate(self._levels):
                if level.running and not self._busy(level):
                    level.running, level.rounds, moved = False, level.rounds + 1, True
                if not level.running and self._may_begin(k, processes):
                    self._begin(level)
                    moved = True

    def _attempt(self, level: _Level, pace: Pace) -> Assignment:
        shares = self._shares[level.waiting]
        longest = np.clip(
            tuning.ATTEMPT_PART * shares, tuning.WHOLE_ATTEMPT, tuning.LONGEST_ATTEMPT
        )
        works = np.minimum(shares, longest)
        totals = np.cumsum(works)
        most = min(pace.seconds / level.seconds_per_work, totals[-1] / pace.processes)
        count = max(int(np.searchsorted(totals, most, side="right")), 1)
        taken, level.waiting = level.waiting[:count], level.waiting[count:]
        level.in_hand += 1
        task = Attempt(
            table=self._packed,
            entries=taken,
            goals=self._goals[taken],
            works=works[:count],
            search_prices=self.entries.price[taken].astype(float),
            lowers=self.entries.lower.copy(),
            uppers=self.entries.upper.copy(),
            start=self._start,
            seed=(self.settings.seed << 20) + (level.rounds << 32),
        )
        return Assignment(Cancellable(task), functools.partial(self._absorb_attempt, task))

    def _weigh(self) -> Assignment:
        def absorb(demand: Array | None, seconds: float) -> bool:
            if demand is not None:
                self.entries.demand[:] = demand
            return demand is not None

        self._weighed_round = rounds = self._levels[-1].rounds
        work = min(tuning.WEIGHING_PART * _work_of(rounds), tuning.LONGEST_WEIGHING)
        lowers, uppers = self.entries.lower.copy(), self.entries.upper.copy()
        weigh = Weigh(self._packed, lowers, uppers, work, self.settings.seed + rounds)
        return Assignment(Cancellable(weigh), absorb)

    def _walk(self, hard: HardEntry, pace: Pace) -> Assignment | None:
        def charge(seconds: float) -> None:
            hard.allowance -= seconds

        work = hard.assign(pace, functools.partial(self._note, hard))
        return work and work.then(charge)

    def _next(self, pace: Pace) -> Assignment | None:
        if not self.claimed and self._weighed_round < self._levels[-1].rounds:
            return self._weigh()
        for level in sorted(self._levels, key=lambda each: each.rounds):
            if len(level.waiting):
                return self._attempt(level, pace)
            for hard in self._hard_in(level):
                if hard.active and (work := self._walk(hard, pace)):
                    return work
        return None

    def assign(self, pace: Pace) -> Assignment | None:
        board = self.board
        goal = min(board.upper if board.exact else board.enough + 1, HIGHEST_BOUND)
        if not self.claimed and self._goals[0] != goal:
            self._goals[:] = goal
        if len(self._start) != board.upper:
            self._start = self.frame.project(board.best)
        self._advance(pace.processes)
        work = self._next(pace)
        return work and work.then(self._report)

    @property
    def finished(self) -> bool:
        return self.known.lower >= min(HIGHEST_BOUND, self.entries.upper[0])

    @property
    def stuck_for(self) -> float:
        """The seconds of the whole tensor's tree, if it is long and no other entry can help it."""
        if (self.entries.lower[1:] < self.entries.upper[1:]).any():
            return 0.0
        left = self._hard[0].left if 0 in self._hard else math.inf
        return left if left > self.known.seconds else 0.0

    def _share_out(self, task: Attempt, done: Attempted) -> None:
        """Gives a tree of its own to each entry that was offered more than its attempt used."""
        cut_short = (task.works < self._shares[task.entries]) & self._open(task.entries)
        for i in np.flatnonzero(cut_short[: done.whole]):
            entry = int(task.entries[i])
            prices = (float(done.profile_price[i]), float(done.search_price[i]))
            offer = Prices(*(price / 1e9 or math.inf for price in prices))
            lower, old = int(self.entries.lower[entry]), self._hard.get(entry)
            new = HardEntry(self._packed, entry, lower, self.settings)
            if new.replaces(old, offer, int(done.breadth[i]), task.lowers, self._seconds(entry)):
                self._hard[entry] = new
            if entry in self._hard:
                self._hard[entry].allowance = self._seconds(entry)

    def _absorb_attempt(self, task: Attempt, done: Attempted | None, seconds: float) -> bool:
        level, entries = self._level_of(int(task.entries[0])), self.entries
        level.in_hand -= 1
        level.waiting = np.concatenate([task.entries[done.whole if done else 0 :], level.waiting])
        if not done:
            return False
        taken = task.entries[: len(done.lower)]
        rate = seconds / task.works[: len(taken)].sum()
        level.seconds_per_work = (level.seconds_per_work + rate) / 2
        risen = done.lower > entries.lower[taken]
        self._raised += int(risen.sum())
        for column in ("lower", "method", "breadth", "work"):
            getattr(entries, column)[taken[risen]] = getattr(done, column)[risen]
        if done.inherited is not None and not self.claimed:
            heirs = done.inherited > entries.lower
            entries.lower[heirs], entries.work[heirs] = done.inherited[heirs], 0
            entries.method[heirs] = METHODS.index("hyperplane")
        entries.price[taken] = np.minimum(done.search_price, 1e30)
        entries.profile_price[taken] = np.minimum(done.profile_price, 1e30)
        entries.tried[taken[: done.whole]] = self._shares[taken[: done.whole]]
        entries.upper[done.lowered] = np.minimum(entries.upper[done.lowered], done.upper)
        self._count(done.nodes)
        self._drop_stale_trees()
        self._share_out(task, done)
        self.board.post(Facts(done.factors, finder=FINDER))
        return True

    def _count(self, nodes: int) -> None:
        self.known.nodes += nodes
        self.board.table_nodes += nodes

    def _note(self, hard: HardEntry, stretch: Stretch) -> None:
        entries, entry = self.entries, hard.entry
        self._count(stretch.nodes)
        if stretch.factors:
            entries.upper[entry] = min(entries.upper[entry], stretch.factors[0].shape[1])
            if entry == 0:
                factors = self.frame.lift(kernel.terms_of(stretch.factors))
                self.board.post(Facts(factors, finder=FINDER))
        if hard.walking and hard.walking.complete and entries.lower[entry] == hard.threshold:
            hard.record(entries)
            self._raised += 1
            if (level := self._level_of(entry)).running:
                level.waiting = np.append(level.waiting, np.uint32(entry))
        self._drop_stale_trees()

    def _drop_stale_trees(self) -> None:
        lower, upper = self.entries.lower, self.entries.upper
        for entry, hard in list(self._hard.items()):
            if not lower[entry] == hard.threshold < upper[entry]:
                del self._hard[entry]

    def _report(self, seconds: float) -> None:
        """After each task."""
        known = self.known
        known.seconds += seconds
        lower, upper = self.entries.lower, self.entries.upper
        if (wrong := np.flatnonzero(upper < (self._goals if self.claimed else lower))).size:
            raise RunError(
                f"entry {wrong[0]} of the table has a CPD with {upper[wrong[0]]} terms, which is "
                f"below its {'stored' if self.claimed else 'own'} lower bound"
            )
        if self.board.post(Facts(None, known.lower, ByTable(known.lower - 1, known.axis))):
            known.paid_at = known.seconds

    def status(self) -> Status:
        """Nothing says how long a table will take, so this tells what it has gained and does."""
        summary, level = self.known.summary(), min(self._levels, key=lambda each: each.rounds)
        hard = next((each for each in self._hard_in(level) if each.active), None)
        doing = f"entry {hard.entry}" if hard else f"dimension {self._levels.index(level) + 1}"
        gained = f"{summary.exact:,} of {summary.orbits:,} entries exact, {self._raised:,} raised"
        return Status(f"table: {gained}, round {level.rounds + 1} at {doing}", None, 0, None)

    def state(self) -> TableState:
        rounds = [level.rounds for level in reversed(self._levels)] + [0]
        trees = {entry: tree for entry, hard in self._hard.items() if (tree := hard.state())}
        return replace(self.known, rounds=rounds, trees=trees)
