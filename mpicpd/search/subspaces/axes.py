"""A tensor's tables. The axis with the fewest orbits goes first, and the others once it stalls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.errors import log
from mpicpd.runtime.job import Context, Counts, Pace, Task
from mpicpd.runtime.progress import amount
from mpicpd.search.frame import GAVE_UP, Frame, Group
from mpicpd.search.settings import Settings
from mpicpd.search.steps import News
from mpicpd.search.subspaces.hard import HardEntry
from mpicpd.search.subspaces.table import Table
from mpicpd.search.subspaces.tasks import Candidate, Interrupted, List, Listed, PackedTable, Survey
from mpicpd.state.ladders import ByTable
from mpicpd.state.tables import Entries, TableState

LONGEST_SURVEY = 30.0  # seconds
SECONDS_PER_ENTRY = 1e-3  # that a further table is expected to need
MOST_ADVISED = 64 << 30  # bytes of --memory


class Aim(NamedTuple):
    goal: int  # a lower bound that would be enough
    best: Factors
    group: Group | None
    rival: float  # the seconds that the tree would take


@dataclass
class TableTask:
    task: Task
    axis: int = -1
    hard: HardEntry | None = None

    def __getstate__(self) -> dict[str, Task]:
        """The rest only routes the outcome on rank 0."""
        return {"task": self.task}

    def run(self, context: Context) -> Any:
        """A table counts its own nodes."""
        try:
            return self.task.run(replace(context, counts=Counts()))
        except Interrupted:
            return None


class Tables:
    def __init__(
        self, field: Field, tensor: Array, settings: Settings, states: Sequence[TableState]
    ) -> None:
        self.field, self.tensor, self.settings = field, tensor, settings
        self.by_axis = {
            state.axis: Table(Frame(field, tensor, *state.coordinates), settings, state)
            for state in states
        }
        self._candidates: list[Candidate] | None = None
        self._surveying, self._survey_seconds = False, 0.01
        self._overhead = 0.0  # seconds that belong to no table
        self._needed = math.inf  # at least, by the smallest table
        self._current: Table | None = None

    @property
    def usable(self) -> bool:
        if not self.settings.tabulates:
            return False
        if self.by_axis:
            return not any(table.finished for table in self.by_axis.values())
        return self._candidates != []

    @property
    def seconds(self) -> float:
        return self._overhead + sum(table.known.seconds for table in self.by_axis.values())

    @property
    def nodes(self) -> int:
        return sum(table.known.nodes for table in self.by_axis.values())

    @property
    def paying(self) -> bool:
        """Whether a table is new, or has lately reached the tensor's bound."""
        known = [table.known for table in self.by_axis.values()]
        return not known or any(each.seconds < 0.05 + 12 * each.paid_at for each in known)

    def _wants_another(self) -> bool:
        if not self.by_axis:
            return True
        if any(table.claimed for table in self.by_axis.values()):
            return False
        if self.paying or self.seconds < 10 or self._candidates == []:
            return False
        return (
            not self._candidates or self._candidates[0].entries * SECONDS_PER_ENTRY < self.seconds
        )

    def _open_another(self, aim: Aim) -> TableTask | None:
        if self._candidates is None:
            busy, self._surveying = self._surveying, True
            seconds = min(max(aim.rival / 20, self._survey_seconds), LONGEST_SURVEY)
            survey = Survey(self.field, self.tensor, self.settings, aim.group, seconds)
            return None if busy else TableTask(survey)
        frame = self._candidates[0].frame
        return TableTask(List(PackedTable(frame, self.settings)), frame.order[0])

    def _turn(self) -> Table:
        """The best table gets three times the others' time, in turns that are long enough to pay
        for listing its orbits again."""
        leader = max(self.by_axis.values(), key=lambda table: (table.known.lower, -table.stuck_for))

        def used(table: Table) -> float:
            weight = (1 if table is leader else 3) * (0.7 if table is self._current else 1)
            return table.known.seconds * weight

        self._current = min(self.by_axis.values(), key=used)
        return self._current

    def next_task(self, pace: Pace, aim: Aim) -> TableTask | None:
        if self._wants_another() and ((task := self._open_another(aim)) or not self.by_axis):
            return task
        table = self._turn()
        if not (found := table.next_task(pace, aim.goal, aim.best)):
            return None
        return TableTask(found[0], table.known.axis, found[1])

    def _absorb_survey(self, task: Survey, outcome: tuple[Group | None, list[Candidate]]) -> News:
        group, candidates = outcome
        if group and (given := max(group.seconds, task.seconds)) < LONGEST_SURVEY:
            # A table keeps its group for good, so it waits until the finder has had its time.
            self._survey_seconds = 4 * given
            return News(group=group)
        fitting = [each for each in candidates if each.memory <= self.settings.memory]
        self._candidates = [each for each in fitting if each.frame.order[0] not in self.by_axis]
        self._needed = min((each.memory for each in candidates), default=math.inf)
        if group and group.order == GAVE_UP:
            log.info("the symmetry finder gave up, so only a part of the group is used")
        return News(group=group)

    def _absorb_listing(self, axis: int, listed: Listed | bool) -> None:
        if not self._candidates or self._candidates[0].frame.order[0] != axis:
            return
        frame = self._candidates.pop(0).frame
        if isinstance(listed, Listed):
            rounds = [0] * (len(listed.starts) - 1)
            state = TableState(
                frame.coordinates, Entries.new(listed.spaces), listed.starts, rounds, {}
            )
            self.by_axis[axis] = Table(frame, self.settings, state)

    def _explain_absence(self) -> None:
        if self._needed <= MOST_ADVISED and not self.by_axis:
            size = amount(max(self._needed, self.settings.memory))
            log.info(f"a table of subspaces may prove more, but needs a --memory of over {size}")
        elif self.settings.strategy == "subspaces":
            log.info("no axis has a table that fits in --memory, so the tree is searched")

    def absorb(
        self, done: TableTask, outcome: Any, seconds: float, lower: int
    ) -> tuple[bool, News]:
        """Says whether the state has advanced. `lower` is the tensor's bound so far."""
        if isinstance(done.task, Survey | List):
            self._overhead += seconds
            self._surveying, news = self._surveying and isinstance(done.task, List), News()
            if outcome is None:
                return False, news
            if isinstance(done.task, Survey):
                news = self._absorb_survey(done.task, outcome)
            else:
                self._absorb_listing(done.axis, outcome)
            if not self.usable:
                self._explain_absence()
            return isinstance(outcome, Listed), news
        table = self.by_axis[done.axis]
        known, before = table.known, table.known.lower
        factors = table.absorb(done.task, done.hard, outcome, seconds)
        if before < known.lower >= lower:
            known.paid_at = known.seconds
        refutation = ByTable(known.lower - 1, done.axis)
        return outcome is not None, News(factors, known.lower, refutation, finder="a table")

    def progress(self) -> tuple[str, float]:
        if not self._current:
            return "listing the spaces of slices", 0.0
        number, fraction = self._current.progress()
        return f"round {number} of the table on axis {self._current.known.axis}", fraction

    def states(self) -> list[TableState]:
        return [table.state() for table in self.by_axis.values()]
