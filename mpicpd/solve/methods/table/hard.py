"""An entry whose next refutation is too long for one task, and is shared among the processes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Field
from mpicpd.errors import RunError
from mpicpd.runtime.job import Assignment, Pace
from mpicpd.solve import tuning
from mpicpd.solve.methods.table.tasks import (
    Cancellable,
    PackedTable,
    PlanSearch,
    Profiles,
    entry_settings,
)
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.plan import Plan
from mpicpd.solve.trees.walking import Packed, Stretch, Walking
from mpicpd.state.tables import METHODS, Entries, ProfileState, SearchState
from mpicpd.state.trees import Walked


class Prices(NamedTuple):
    profiles: float
    search: float


class HardEntry:
    def __init__(self, table: PackedTable, entry: int, threshold: int, settings: Settings) -> None:
        self.table, self.entry, self.threshold, self.settings = table, entry, threshold, settings
        self.allowance = 0.0  # seconds, in this round
        self.walking: Walking | None = None
        self._planning = False
        self._price = 0.0  # in seconds, by an attempt's few random paths
        self._errors = Prices(1.0, 1.0)  # the factors by which such prices have been too low
        self._tree: Plan | Profiles | None = None

    @classmethod
    def restore(
        cls,
        field: Field,
        table: PackedTable,
        entry: int,
        settings: Settings,
        state: ProfileState | SearchState,
    ) -> "HardEntry":
        hard = cls(table, entry, state.threshold, settings)
        if isinstance(state, ProfileState):
            hard.walk_profiles(state)
        else:
            hard.walk_search(Plan.restore(field, *state), state.walked)
        return hard

    def walk_profiles(self, state: ProfileState) -> None:
        self._tree = Profiles(self.table, self.entry, *state[:-1])
        self.walking = Walking(
            self._tree,
            self.settings.seed,
            state.walked,
            counted=False,
            patience=tuning.PROFILE_PATIENCE,
        )

    def walk_search(self, plan: Plan, walked: Walked) -> None:
        self._tree, packed = plan, Packed(plan, entry_settings(self.settings), "entry")
        self.walking = Walking(packed, self.settings.seed, walked, counted=False)

    def _corrected(self, offer: Prices, lowers: Array) -> tuple[Prices, Prices]:
        """What this tree has taught about the offer, and the errors so far."""
        profiles = self._tree if isinstance(self._tree, Profiles) else None
        if not self._price and math.isfinite(own := offer.profiles if profiles else offer.search):
            self._price = own
        total = self.walking.whole if self.walking else self._price
        error = max(total / self._price, 1.0) if self._price else 1.0
        if not profiles:
            errors = self._errors._replace(search=error)
            return Prices(offer.profiles * errors.profiles, math.inf), errors
        errors = self._errors._replace(profiles=error)
        same = profiles.tight and np.array_equal(profiles.lowers, lowers)
        again = math.inf if same else offer.profiles * error
        return Prices(again, offer.search * errors.search), errors

    def _is_worth_renewing(self, share: float) -> bool:
        """A tree that rests, and has had little, may have been priced only on a weaker table."""
        walked = self.walking.work().done if self.walking else math.inf
        return self.left > tuning.WORTH_WALKING * share and walked < tuning.RENEWED_PART * share

    def replaces(
        self, old: "HardEntry | None", offer: Prices, breadth: int, lowers: Array, share: float
    ) -> bool:
        """Takes the cheaper tree, if the share pays for it and it beats the old one's remainder."""
        prices, self._errors = old._corrected(offer, lowers) if old else (offer, self._errors)
        if old and old._is_worth_renewing(share) and prices.profiles < math.inf:
            prices = prices._replace(profiles=offer.profiles)
        if min(prices) >= min(old.left / tuning.WORTH_REPLACING if old else math.inf, share):
            return False
        self._price = offer.search
        if prices.profiles < prices.search:
            self._price = offer.profiles
            walked = Walked.nothing(self._price)
            self.walk_profiles(ProfileState(self.threshold, breadth, lowers, True, walked))
        return True

    def record(self, entries: Entries) -> None:
        if not self.walking or not self.walking.complete:
            raise RunError("an unfinished tree was taken for a refutation")
        profiles = self._tree if isinstance(self._tree, Profiles) else None
        entries.lower[self.entry], entries.tried[self.entry] = self.threshold + 1, 0
        entries.method[self.entry] = METHODS.index("completion" if profiles else "search")
        entries.breadth[self.entry] = profiles.breadth if profiles else 0
        entries.work[self.entry] = 1e9 * self.walking.work().done

    @property
    def left(self) -> float:
        """In seconds."""
        return self.walking.guess() if self.walking else self._price

    @property
    def active(self) -> bool:
        """A tree that the round can't pay for rests until a later one."""
        return self.allowance > self.left / tuning.WORTH_WALKING

    def assign(self, pace: Pace, note: Callable[[Stretch], object]) -> Assignment | None:
        if self.walking:
            return self.walking.assign(pace, note)
        busy, self._planning = self._planning, True
        planning = Cancellable(PlanSearch(self.table, self.entry, self.threshold))
        return None if busy else Assignment(planning, self._absorb_plan)

    def _absorb_plan(self, plan: Plan | None, seconds: float) -> bool:
        self._planning = False
        if plan:
            self.walk_search(plan, Walked.nothing(self._price))
        return plan is not None

    def state(self) -> ProfileState | SearchState | None:
        if not self.walking or not (tree := self._tree):
            return None
        if isinstance(tree, Profiles):
            return ProfileState(
                self.threshold, tree.breadth, tree.lowers, tree.tight, self.walking.state()
            )
        return SearchState(tree.tensor, tree.state(self.walking.state()))
