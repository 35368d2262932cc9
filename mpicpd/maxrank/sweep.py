"""The maximum rank of a shape.

A pass shows that every tensor has rank at most a bar. A tensor with no CPD at the bar gets a
ladder, and if its rank is higher it raises the bar and is the witness. If a pass ends with no
witness at the bar, the bar began too high, and another pass starts one lower.
"""

from typing import Any

import numpy as np

from mpicpd.algebra.field import Array, Field, Shape
from mpicpd.bounds.shapes import shape_bounds
from mpicpd.errors import InputError, RunError, excerpt
from mpicpd.maxrank.covering import CoverBases, Covered, Pass, SearchEach
from mpicpd.maxrank.layout import Layout
from mpicpd.maxrank.listing import Extend, Listing
from mpicpd.runtime.frontier import ListFrontier
from mpicpd.runtime.job import Context, Pace, Status, Task
from mpicpd.runtime.run import Run, answer
from mpicpd.search.ladder import Ladder
from mpicpd.search.pool import Pool, Shared
from mpicpd.search.question import check_rank
from mpicpd.search.quick import Solve
from mpicpd.search.settings import Settings
from mpicpd.search.steps import News
from mpicpd.store.record import Record


def layout_of(field: Field, shape: Shape, method: str) -> tuple[Layout, int]:
    """The layout, and the length of the chains to list."""
    if method == "thesis":
        return Layout(field, shape, 0), shape[0]
    layout = Layout.cheapest(field, shape)
    return layout, min(layout.top - 1, layout.entries - layout.top + 1)


class Sweep:
    def __init__(
        self,
        field: Field,
        shape: Shape,
        method: str,
        at_least: int | None,
        settings: Settings,
        record: Record,
    ) -> None:
        self.field, self.settings, self.thesis = field, settings, method == "thesis"
        self.layout, self._depth = layout_of(field, shape, method)
        if not record:
            lower, upper = (bound.value for bound in shape_bounds(field.q, shape, pencils=False))
            bar = (
                min(at_least, upper)
                if self.thesis and at_least is not None
                else max(lower - 1, min(at_least or 0, upper - 1))
            )
            record = {"upper": upper, "pass": {"number": 0, "first_bar": bar, "bar": bar}}
        self.upper: int = record["upper"]
        self.proof: Record = record.get("proof", {})
        self.searched: list[int] = list(record.get("searched", [0]))  # in each pass
        self._ladders: int = record.get("ladders", 0)
        self._begin(record["pass"], record.get("listing", {}))
        self.pool = Pool(record.get("open", {}), lambda _, kept: self._ladder(kept["input"], kept))
        self.witness = self._ladder(record.get("input", np.zeros(shape, np.uint8)), record)
        if "input" not in record:
            self.witness.learn(News([np.zeros((n, 0), np.uint8) for n in shape]))
        self.witness = self.pool.ladders.get(record.get("witness", -1), self.witness)

    def _ladder(self, tensor: Array, record: Record) -> Ladder:
        return Ladder(self.field, tensor, self.bar, True, self.settings, record)

    def _has_high_rank(self, slices: Array) -> Array:
        """A tensor whose m slices all have rank at most R0 / m has rank at most R0."""
        tensors, asked = slices.reshape(-1, *self.layout.slice_shape), np.full(len(slices), -1)
        rows = Solve(self.field, tensors, asked, self.settings).run(Context(np.inf))
        return np.asarray(rows["upper"] > self._first_bar // self.layout.count)

    def _begin(self, state: Record, listing: Record) -> None:
        self._number: int = state["number"]
        self._first_bar: int = state["first_bar"]
        self.bar: int = state["bar"]
        first = self._has_high_rank if self.thesis else None
        self.listing = Listing(self.layout, self._depth, not self.thesis, listing, first)
        self._dimension = self._depth if self.thesis else self.layout.top - 1
        self.frontier = self._new_frontier(state.get("completed"))

    def _new_frontier(self, record: Record | None) -> ListFrontier:
        count = len(self.listing.level(self._dimension)["size"]) if self.listing.complete else 1
        return ListFrontier(count, record, 2048)

    @property
    def _attained(self) -> bool:
        return bool(self.proof) and self.witness.lower == self.upper

    @property
    def complete(self) -> bool:
        return self._attained and self.witness.upper == self.upper

    @property
    def epoch(self) -> int:
        return self.pool.epoch

    def next_task(self, pace: Pace) -> Task | None:
        if (shared := self.pool.next_task(pace)) or self._attained:
            return shared
        if not self.listing.complete:
            return self.listing.next_task(pace)
        if (taken := self.frontier.take_chunk(pace)) is None:
            return None
        slices = self.listing.slices(self._dimension, slice(taken[0][0], taken[1][0]))
        return (SearchEach if self.thesis else CoverBases)(
            self.layout, slices, self.bar, self.settings, taken, self._number
        )

    def obsolete(self, task: Any) -> bool:
        return self.pool.obsolete(task) if isinstance(task, Shared) else self._attained

    def _share(self, ladder: Ladder) -> None:
        self.pool.ladders[self._ladders] = ladder
        self._ladders += 1

    def _absorb_pass(self, task: Pass, covered: Covered, seconds: float) -> bool:
        self.searched[task.number] += covered.searched
        self.frontier.finish(task.taken, covered.reached, seconds)
        for tensor, news in covered.unsettled:
            self._share(ladder := self._ladder(tensor, {}))
            ladder.learn(news)
        return covered.reached > task.taken[0]

    def _pass_record(self) -> Record:
        return {
            "number": self._number,
            "first_bar": self._first_bar,
            "bar": self.bar,
            "count": self.frontier.count,
            "completed": self.frontier.done.record(),
        }

    def _review(self) -> None:
        self.witness = max(
            [self.witness, *self.pool.ladders.values()], key=lambda ladder: ladder.lower
        )
        if self.witness.lower > self.upper:
            raise RunError(
                f"a tensor of rank {self.witness.lower} contradicts the bound {self.upper}"
            )
        if self.witness.lower > self.bar:
            self.bar = self.witness.lower
            self.pool.epoch += 1
            for ladder in self.pool.ladders.values():
                ladder.aim(self.bar)
        self.pool.finished()
        if self.listing.complete and self.frontier.complete and not self.pool.ladders:
            self.upper, self.proof = self.bar, self._pass_record()
            if not self._attained:
                self.searched.append(0)
                state = {"number": self._number + 1, "first_bar": self.bar - 1, "bar": self.bar - 1}
                self._begin(state, {} if self.thesis else self.listing.record())
        # A witness that was content with a higher bar still needs its shortest CPD.
        if self._attained and not self.complete and self.witness not in self.pool.ladders.values():
            self.witness.aim(self.upper)
            self._share(self.witness)

    def absorb(self, task: Any, outcome: Any, seconds: float) -> bool:
        advanced = True
        if isinstance(task, Extend):
            self.listing.absorb(task, outcome, seconds)
            self.frontier = self._new_frontier(None)
        elif isinstance(task, Shared):
            advanced = self.pool.absorb(task, outcome, seconds)
        else:
            advanced = self._absorb_pass(task, outcome, seconds)
        self._review()
        return advanced

    def status(self) -> Status:
        phase, fraction = self.listing.phase()
        if self.listing.complete:
            work = (
                f"searching {self.frontier.count:,} tensors"
                if self.thesis
                else f"covering {self.frontier.count:,} bases"
            )
            phase, fraction = (
                work + (f", pass {self._number + 1}" if self._number else ""),
                self.frontier.fraction,
            )
        return Status(phase, fraction, self.witness.lower, self.upper)

    def record(self) -> Record:
        numbers = [number for number, ladder in self.pool.ladders.items() if ladder is self.witness]
        return self.witness.record() | {
            "tree": None,
            "witness": numbers[0] if numbers else None,
            "open": self.pool.record(),
            "ladders": self._ladders,
            "listing": self.listing.record(),
            "pass": self._pass_record(),
            "proof": self.proof,
            "searched": self.searched,
        }


def sweep(
    field: Field, shape: Shape, method: str, at_least: int | None, settings: Settings, run: Run
) -> Record:
    if method not in ("cover", "thesis"):
        raise InputError(f"{excerpt(str(method))} is not a method; choose cover or thesis")
    check_rank(at_least)
    layout, depth = layout_of(field, shape, method)
    layout.require_reach(depth, method == "cover", 4 * (12 + 4 * depth), settings.memory)
    asked = {
        "command": "sweep",
        "field": field.q,
        "shape": list(shape),
        "method": method,
        "at_least": at_least,
    }
    return answer(
        asked, lambda stored: Sweep(field, shape, method, at_least, settings, stored), run
    )
