"""`sweep` and `classify` on process 0: from a shape to the answer's record, or to its price."""

import math

from mpicpd.algebra.field import Field, Shape
from mpicpd.algebra.layout import Layout
from mpicpd.algebra.shapes import shape_name
from mpicpd.errors import InputError, excerpt, log
from mpicpd.maxrank.census import Census
from mpicpd.maxrank.covering import Settler
from mpicpd.maxrank.estimate import (
    BASE_MEMORY,
    Price,
    is_hopeless,
    listing_seconds,
    rank_seconds,
    work_alone,
)
from mpicpd.maxrank.sampling import Left
from mpicpd.maxrank.sweep import Sweep, descends
from mpicpd.runtime.job import Context, timed
from mpicpd.runtime.run import Run, answer, stored_record
from mpicpd.solve.question import checked_rank
from mpicpd.solve.settings import Settings
from mpicpd.state.jobs import CensusState, Orbits, SweepState
from mpicpd.state.questions import CensusQuestion, SweepQuestion
from mpicpd.state.records import CensusRecord, SweepRecord


def _sweep_question(
    field: Field, shape: Shape, method: str, at_least: int | None, settings: Settings
) -> SweepQuestion:
    if method not in ("cover", "thesis"):
        raise InputError(f"{excerpt(str(method))} is not a method; choose cover or thesis")
    asked = SweepQuestion(field.q, shape, method, checked_rank(at_least))
    layout, depth = Layout.for_sweep(field.q, shape, method, down := descends(asked))
    row_bytes = _sweep_row_bytes(method, depth)
    layout.require_reach(depth, method == "cover", row_bytes, settings.memory, not down)
    return asked


def _sweep_row_bytes(method: str, depth: int) -> int:
    return 4 * (12 + 4 * depth) if method == "thesis" else 0


def _descent_left(job: Sweep, bar: int, seconds: float, context: Context) -> Left:
    """A sample ends its path however late it is, unless this timer stops it."""
    with timed(context, 2 * seconds) as limited:
        return job.sample(bar, seconds).run(limited)


def _sweep_price(
    asked: SweepQuestion, settings: Settings, seconds: float, state: SweepState | None = None
) -> Price:
    """The start of the sweep gives the bar, at which the samples are then covered."""
    job, context = Sweep(asked, settings, state), Context(0.02)
    layout, depth = job.layout, job.depth
    spent, orbits = (
        work_alone(job, seconds / 2, context),
        float(layout.orbits(depth, not job.thesis)),
    )
    held = orbits * _sweep_row_bytes(asked.method, depth)
    memory = BASE_MEMORY + held + float(layout.listing_bytes(not job.thesis))
    disk, at_least = 1e5 + held / 8 + 8 * sum(map(len, job.listing.levels)), False
    settler = job.settler
    if not job.complete and job.thesis:
        each = rank_seconds(layout, layout.top, job.bar, settings, seconds / 3, context)[0]
        orbits = job.frontier.count if job.listing.complete else orbits
        spent += each * orbits * (1 - job.frontier.fraction)
    elif not job.complete and job.descends:
        left, paths = _descent_left(job, job.bar, seconds / 3, context)
        higher = None
        if job.bar < job.upper:
            higher = (spent + _descent_left(job, job.bar + 1, seconds / 10, context).seconds) / 3600
        return Price((spent + left) / 3600, memory, disk, orbits, False, not paths, job.bar, higher)
    elif not job.complete and depth:
        whole, at_least = listing_seconds(settler, depth, True, seconds / 2.5, context)
        spent += whole * (1 - job.status().done * job.listing.complete)
    return Price(spent / 3600, memory, disk, orbits, job.complete, at_least)


def price_sweep(
    field: Field,
    shape: Shape,
    method: str,
    at_least: int | None,
    settings: Settings,
    seconds: float,
    run: Run,
) -> Price:
    """Of what is left, if the run has a file."""
    stored = stored_record(asked := _sweep_question(field, shape, method, at_least, settings), run)
    return _sweep_price(
        asked, settings, seconds, stored.state if isinstance(stored, SweepRecord) else None
    )


def _warn_if_hopeless(asked: SweepQuestion, settings: Settings, run: Run) -> None:
    """Without a time limit, it is refused."""
    layout, depth = Layout.for_sweep(asked.q, asked.shape, asked.method)
    # Below this many extensions, a price is not worth the seconds that it takes.
    extensions = layout.orbits(depth) * layout.field.q ** (layout.entries - layout.top)
    if extensions < 1e15 or not is_hopeless(price := _sweep_price(asked, settings, 3)):
        return
    years = f"{'at least' if price.at_least else 'about'} {price.core_hours / 8.76e6:,.0f}"
    cause = (
        f"{shape_name(asked.shape)} over {layout.field} is beyond reach: its {price.orbits:.2g} "
        f"orbits would take {years} years on 1,000 cores, in {price.memory / 2**30:.2g} GB each"
    )
    if math.isinf(run.time_limit):
        raise InputError(f"{cause}; give --time-limit to start it, or try `bounds`")
    log.warning(cause)


def sweep(
    field: Field, shape: Shape, method: str, at_least: int | None, settings: Settings, run: Run
) -> SweepRecord:
    asked = _sweep_question(field, shape, method, at_least, settings)

    def make(state: SweepState | None) -> Sweep:
        if state is None:
            _warn_if_hopeless(asked, settings, run)
        return Sweep(asked, settings, state)

    return answer(SweepRecord, asked, make, run)


def _census_row_bytes(shape: Shape, ranked: bool) -> int:
    return math.prod(shape) + 100 + ranked * 4 * max(shape) * sum(shape)


def _census_question(field: Field, shape: Shape, ranked: bool, memory: int) -> CensusQuestion:
    layout, depth = Layout.for_census(field.q, shape)
    layout.require_reach(depth, True, _census_row_bytes(shape, ranked), memory)
    if math.prod(shape) * math.log2(field.q) > 1000:
        raise InputError("classify takes shapes with at most 2^1000 tensors")
    return CensusQuestion(field.q, shape, bool(ranked))


def price_census(
    field: Field, shape: Shape, ranked: bool, settings: Settings, seconds: float, run: Run
) -> Price:
    """It also prices one whose rows would not fit in memory."""
    layout, depth = Layout.for_census(field.q, shape)
    layout.require_reach(depth, True, 0, settings.memory)
    counts = [float(layout.orbits(min(d, layout.entries - d))) for d in range(layout.top + 1)]
    stored = stored_record(asked := CensusQuestion(field.q, shape, ranked), run)
    state = stored.state if isinstance(stored, CensusRecord) else None
    job, context = Census(asked, settings, state), Context(0.02)
    if isinstance(state, Orbits):
        return Price(0.0, BASE_MEMORY, 0.0, state.orbit_count, True)
    spent, terms, at_least = work_alone(job, seconds / 3, context), 2.0 * max(shape), False
    counts = [*map(float, job.counts)] if job.listing.complete else counts
    if not job.listing.complete:
        listing, at_least = listing_seconds(
            Settler(layout, 0, settings), depth, False, seconds / 6, context
        )
        spent = max(spent, listing)
    for d, count in enumerate(counts):
        if ranked and not job.complete and count > sum(counts) / 100:
            each, terms = rank_seconds(
                layout, d, -1, settings, seconds / 3 * count / sum(counts), context
            )
            spent += each * count * (1 - (job.batch.frontier.fraction if job.batch else 0))
    entries = math.prod(shape) + ranked * terms * sum(shape)
    disk = 5e4 + sum(counts) * (1 + entries * min(math.log2(field.q) / 5, 1))
    memory = (
        BASE_MEMORY + float(layout.listing_bytes()) + sum(counts) * _census_row_bytes(shape, ranked)
    )
    return Price(spent / 3600, memory, disk, sum(counts), job.complete, at_least)


def classify(
    field: Field, shape: Shape, ranked: bool, settings: Settings, run: Run
) -> CensusRecord:
    asked = _census_question(field, shape, ranked, settings.memory)

    def make(state: CensusState | None) -> Census:
        return Census(asked, settings, state)

    return answer(CensusRecord, asked, make, run)
