"""What a search will cost, from samples of its trees (Knuth, 1975)."""

import threading
from typing import NamedTuple

from mpicpd.formats.tensors import Input
from mpicpd.runtime.job import Context
from mpicpd.runtime.run import Run
from mpicpd.search.forecast import mean_and_error
from mpicpd.search.plan import MakePlan, samples
from mpicpd.search.question import search_one
from mpicpd.search.settings import Settings
from mpicpd.state.records import Claim

MOST_TREES = 4


class Cost(NamedTuple):
    """Of showing that there is no CPD with `rank` terms; a search that finds one ends sooner.

    None stands where the samples are too few to say.
    """

    rank: int
    nodes: float | None
    core_hours: float | None
    standard_error: float | None
    samples: int


def _cost(given: Input, rank: int, settings: Settings, seconds: float) -> Cost:
    context = Context(seconds)
    timer = threading.Timer(2 * seconds + 5, context.flag.set)
    timer.daemon = True
    timer.start()
    plan = MakePlan(given.field, given.tensors[0], rank, settings).choose(context).plan
    found = samples(plan, settings, context.flag, seconds)
    timer.cancel()
    if not found:
        return Cost(rank, None, None, None, 0)
    nodes = mean_and_error([nodes for nodes, _ in found])[0]
    hours, error = mean_and_error([spent / 3600 for _, spent in found])
    return Cost(rank, nodes, hours, error if len(found) > 1 else None, len(found))


def estimate(
    given: Input, rank: int | None, settings: Settings, seconds: float
) -> tuple[Claim, list[Cost]]:
    """The bounds after a short search, and the cost of the thresholds that they leave open."""
    claim = search_one(given, rank, settings, Run(time_limit=seconds / 4)).claim
    ranks = list(range(claim.lower, claim.upper or 0)) if rank is None else [rank]
    ranks = [] if claim.complete else ranks[: MOST_TREES - 1] + ranks[MOST_TREES - 1 :][-1:]
    return claim, [_cost(given, each, settings, 0.7 * seconds / len(ranks)) for each in ranks]
