"""What a search will cost, from random paths through its trees (Knuth, 1975)."""

import math
import threading
from typing import NamedTuple

from mpicpd.formats.tensors import Input
from mpicpd.runtime.job import Context
from mpicpd.runtime.run import Run
from mpicpd.search.plan import MakePlan, probes
from mpicpd.search.question import search_one
from mpicpd.search.settings import Settings

MOST_TREES = 4


class Cost(NamedTuple):
    """Of showing that there is no CPD with `rank` terms; a search that finds one ends sooner."""

    rank: int
    nodes: float
    core_hours: float
    standard_error: float
    samples: int


def estimate(
    given: Input, rank: int | None, settings: Settings, seconds: float
) -> tuple[int, int | None, list[Cost]]:
    """The bounds after a short search, and the cost of the thresholds that they leave open."""
    record = search_one(given, rank, settings, Run(time_limit=seconds / 4))
    lower, upper = record["lower"], record["upper"]
    ranks = list(range(lower, upper)) if rank is None else [rank]
    ranks = [] if record["complete"] else ranks[: MOST_TREES - 1] + ranks[MOST_TREES - 1 :][-1:]
    costs = []
    for threshold in ranks:
        share, context = 0.7 * seconds / len(ranks), Context(seconds)
        timer = threading.Timer(2 * share + 5, context.flag.set)
        timer.daemon = True
        timer.start()
        plan = MakePlan(given.field, given.tensors[0], threshold, settings).choose(context)
        samples = probes(plan, settings, context.flag, share)
        timer.cancel()
        nodes, hours = samples[:, 0], samples[:, 1] / 3600
        mean = math.inf if context.flag.is_set() else float(hours.mean())
        spread = float((hours / mean).std()) * mean if 0 < mean < math.inf else math.inf
        costs.append(
            Cost(threshold, float(nodes.mean()), mean, spread / math.sqrt(len(hours)), len(hours))
        )
    return lower, None if upper < 0 else upper, costs
