"""What a search will cost. It is run for a while, and its trees are sampled (Knuth, 1975)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mpicpd.errors import InputError
from mpicpd.runtime.job import Context, timed
from mpicpd.runtime.ledger import Ledger
from mpicpd.runtime.run import Run, pursue, stored_record
from mpicpd.solve import tuning
from mpicpd.solve.earlier import Start, begin
from mpicpd.solve.methods.finders import Finders
from mpicpd.solve.methods.table.axes import Tables
from mpicpd.solve.methods.tree import TREE, Tree
from mpicpd.solve.portfolio import Portfolio
from mpicpd.solve.question import problem_of
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.forecast import mean_and_error
from mpicpd.solve.trees.frame import Frame
from mpicpd.solve.trees.plan import samples
from mpicpd.state import ranges
from mpicpd.state.boards import BoardState
from mpicpd.state.questions import RankQuestion
from mpicpd.state.records import own_board
from mpicpd.state.tables import TableState

MOST_TREES = 4
SPARE_SECONDS = 2.0  # for a tree's plan, beyond the time for its samples


class Cost(NamedTuple):
    """Of what is left of the tree for `rank` terms. None stands where the samples are too few."""

    rank: int
    nodes: float | None
    core_hours: float | None
    standard_error: float | None
    samples: int


class Estimate(NamedTuple):
    board: BoardState
    finished: bool  # whether the job ended meanwhile
    spent: float  # core-hours, that the job has run for
    core_hours: float | None  # from where its files stand; None unless the winner has a forecast
    trees: list[Cost]
    table: TableState | None  # that leads, if one is at work


def _cost(job: Portfolio, frame: Frame, rank: int, settings: Settings, seconds: float) -> Cost:
    with timed(Context(seconds), seconds + SPARE_SECONDS) as context:
        if begun := job.method(Tree).begun.get(rank):
            plan, left = begun.plan, begun.walking.state().completed.gaps(ranges.TREE)
        else:
            plan = job.method(Tree).planning(frame, rank).choose(context).plan
            left = [ranges.TREE]
        found = samples(plan, settings, context.flag, seconds, ranges=left)
    if not found:
        return Cost(rank, None, None, None, 0)
    nodes = mean_and_error([nodes for nodes, _ in found])[0]
    hours, error = mean_and_error([spent / 3600 for _, spent in found])
    return Cost(rank, nodes, hours, error if len(found) > 1 else None, len(found))


def _seconds_left(job: Portfolio, trees: list[Cost], settings: Settings) -> float | None:
    """By the method that would win, if it has a forecast and nothing else is likely to be first."""
    board, leader = job.board, job.method(Tables).leader
    if board.exact and board.upper - board.lower > 1:
        return None
    prices = {bid.account: price for price, bid in job.ranking()}
    tree = trees[0].core_hours if TREE in prices else None
    forecasts = [] if tree is None else [3600 * tree]
    if board.tabulated:
        # Once every other entry is exact, a table is no more than the tree for its last one.
        if leader and leader.known.lower == board.threshold and leader.stuck_for:
            forecasts.append(leader.stuck_for)
        else:
            cheapest = min(price for account, price in prices.items() if account != TREE)
            forecasts = [each for each in forecasts if each < tuning.CONTENDER * cheapest]
    hoped = settings.finds and job.method(Finders).odds < 1
    left = min(forecasts, default=math.inf)
    return left if left < (tuning.HOPELESS if hoped else math.inf) else None


def estimate(
    asked: RankQuestion, settings: Settings, run: Run, starts: Sequence[Start] = ()
) -> Estimate:
    """It takes about the time limit, and writes no file."""
    if asked.lists:
        raise InputError("--estimate prices a rank; a run of --all shows its own time left")
    state = own_board(record) if (record := stored_record(asked, run)) else None
    state, rank = state or BoardState.new(asked.tensor, asked.twins), asked.rank
    job = begin(problem_of(asked, settings), state, rank, starts)
    seconds = tuning.ESTIMATE_SECONDS if math.isinf(run.time_limit) else run.time_limit
    run.time_limit = run.elapsed + (1 - tuning.SAMPLING_PART) * seconds
    pursue(job, ledger := Ledger(None, run.world.size), run)
    board, spent = job.board, sum(ledger.busy) / 3600
    if job.complete or not board.frame:
        return Estimate(job.state(), job.complete, spent, spent if job.complete else None, [], None)
    asked_of = list(range(board.lower, board.upper)) if rank is None else [rank]
    thresholds = asked_of[: MOST_TREES - 1] + asked_of[MOST_TREES - 1 :][-1:]
    each = tuning.SAMPLING_PART * seconds / len(thresholds)
    trees = [_cost(job, board.frame, terms, settings, each) for terms in thresholds]
    left, leader = _seconds_left(job, trees, settings), job.method(Tables).leader
    hours = None if left is None else spent + left / 3600
    return Estimate(job.state(), False, spent, hours, trees, leader.state() if leader else None)
