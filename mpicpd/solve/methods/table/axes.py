"""A tensor's tables. The axis with the fewest orbits leads, and the others are its rivals."""

import functools
import math
from collections.abc import Iterator

from mpicpd.errors import log
from mpicpd.runtime.job import Assignment, Pace, Status
from mpicpd.runtime.progress import amount
from mpicpd.solve import tuning
from mpicpd.solve.board import Board, Facts
from mpicpd.solve.methods.method import Bid, Method
from mpicpd.solve.methods.table.table import Table
from mpicpd.solve.methods.table.tasks import (
    Cancellable,
    Candidate,
    List,
    Listed,
    PackedTable,
    Survey,
    Surveyed,
)
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import GAVE_UP, Frame
from mpicpd.state.boards import BoardState

MOST_ADVISED = 64 << 30  # bytes of --memory


def _account(axis: int) -> str:
    return f"table {axis}"


def _listing() -> Status:
    return Status("listing the spaces of slices", None, 0, None)


class Tables(Method):
    def __init__(self, board: Board, settings: Settings, state: BoardState) -> None:
        super().__init__(board, settings, state)
        self.by_axis = {table.axis: Table(board, settings, table) for table in state.tables}
        for table in state.tables:
            board.effort.accounts.setdefault(_account(table.axis), table.seconds)
        self._candidates: list[Candidate] | None = None  # once they have been surveyed
        self._survey_seconds = tuning.FIRST_SURVEY
        self._needed = math.inf  # bytes, at least, by the smallest table
        self._review()

    def _review(self, seconds: float = 0.0) -> None:
        finished = any(table.finished for table in self.by_axis.values())
        any_left = bool(self.by_axis) or self._candidates != []
        self.board.tabulated = self.settings.tabulates and any_left and not finished

    @property
    def leader(self) -> Table | None:
        """Among equal bounds, a table loses the lead once only a long tree is left of it."""
        tables = self.by_axis.values()
        return max(tables, key=lambda table: (table.known.lower, -table.stuck_for), default=None)

    def bids(self) -> Iterator[Bid]:
        if not (frame := self.board.frame) or not self.board.tabulated:
            return
        leader = self.leader
        for axis, table in self.by_axis.items():
            doubt = tuning.TABLE_DOUBT if table is leader else tuning.RIVAL_DOUBT
            fee = self.fee if table is leader else tuning.RIVAL_FEE
            assign = functools.partial(self._raise, table)
            yield Bid(_account(axis), assign, doubt=doubt, fee=fee, status=table.status, bulky=True)
        if self._candidates == [] or (leader and leader.claimed):
            return
        account, assign, entries = "survey", functools.partial(self._survey, frame), 0.0
        if self._candidates:
            frame, entries, _ = self._candidates[0]
            account, assign = _account(frame.order[0]), functools.partial(self._list, frame)
        if leader:
            fee = tuning.RIVAL_FEE + tuning.RIVAL_FEE_PER_ENTRY * entries
            yield Bid(account, assign, doubt=tuning.RIVAL_DOUBT, fee=fee, bulky=True)
        else:
            # A survey that is repeated starts from nothing, and can't be cut short.
            fee = self.fee + (self._survey_seconds - tuning.FIRST_SURVEY) * (not self._candidates)
            yield Bid(
                account, assign, doubt=tuning.TABLE_DOUBT, fee=fee, status=_listing, bulky=True
            )

    def _raise(self, table: Table, pace: Pace) -> Assignment | None:
        work = table.assign(pace)
        return work and work.then(self._review)

    def _survey(self, frame: Frame, pace: Pace) -> Assignment | None:
        survey = Survey(frame, self.settings, self.board.group, self._survey_seconds)
        return self.prepare(Assignment(Cancellable(survey), self._absorb_survey))

    def _absorb_survey(self, surveyed: Surveyed | None, seconds: float) -> bool:
        if not surveyed:
            return False
        group, candidates = surveyed
        self.board.post(Facts(group=group))
        if group and (given := max(group.seconds, self._survey_seconds)) < tuning.LONGEST_SURVEY:
            # A table keeps its group for good, so it waits until the finder has had its time.
            self._survey_seconds = min(tuning.SURVEY_GROWTH * given, tuning.LONGEST_SURVEY)
            return False
        fitting = [each for each in candidates if each.memory <= self.settings.memory]
        self._candidates = [each for each in fitting if each.frame.order[0] not in self.by_axis]
        self._needed = min((each.memory for each in candidates), default=math.inf)
        if group and group.order == GAVE_UP:
            log.info("the symmetry finder gave up, so only a part of the group is used")
        self._explain_absence()
        return False

    def _list(self, frame: Frame, pace: Pace) -> Assignment | None:
        """Each process lists the orbits for itself, and the first to finish brings the list."""

        def absorb(listed: Listed | bool | None, seconds: float) -> bool:
            if listed is None or not self._candidates or self._candidates[0].frame is not frame:
                return False
            self._candidates.pop(0)
            if isinstance(listed, Listed):
                state = listed.table(frame)
                self.by_axis[state.axis] = Table(self.board, self.settings, state)
            self._explain_absence()
            return bool(listed)

        return Assignment(List(PackedTable(frame, self.settings)), absorb)

    def _explain_absence(self) -> None:
        self._review()
        if self.board.tabulated:
            return
        if self._needed <= MOST_ADVISED and not self.by_axis:
            size = amount(max(self._needed, self.settings.memory))
            log.info(f"a table of subspaces may prove more, but needs a --memory of over {size}")
        elif self.settings.strategy == "subspaces":
            log.info("no axis has a table that fits in --memory, so the tree is searched")

    def keep(self, state: BoardState) -> BoardState:
        return state._replace(tables=[table.state() for table in self.by_axis.values()])
