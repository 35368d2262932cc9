"""The rule that shares the time. The clock is made up: each task is charged what the test says."""

import copy

import pytest
from helpers import run

from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.runtime.job import Assignment, Context, Pace
from mpicpd.solve import tuning
from mpicpd.solve.board import Facts
from mpicpd.solve.methods.arguments import CheapBounds, CodeBound
from mpicpd.solve.methods.finders import Construct, Dive, Roam
from mpicpd.solve.methods.method import Bid, Method
from mpicpd.solve.methods.table.tasks import Attempt, Weigh
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.plan import MakePlan
from mpicpd.solve.trees.walking import Sample, Stretch, Walk
from mpicpd.state.boards import BoardState

TABLE = "table 1"


def new_job(name="polymul:6,6", rank=16, state=None, **settings):
    state = state or BoardState.new(families.build(gf(2), name))
    return Rank(gf(2), Settings(**settings)).about(state, rank)


def spend(job, seconds, price, sample=None, tick=0.02, walk=None):
    """Nothing moves a bound. The tree is planned at this price, and its samples say `sample`.

    Gives the kinds of the tasks in order.
    """
    kinds, end = [], job.board.effort.seconds + seconds
    while job.board.effort.seconds < end:
        work = job.assign(Pace(tick, 1))
        task, took = getattr(work.task, "task", work.task), tick
        kinds.append(type(task))
        if isinstance(task, Walk):
            outcome, took = Stretch(task.taken[0], []), walk or tick
        elif isinstance(task, Sample):
            outcome = sample
        elif isinstance(task, Attempt | Weigh):
            outcome = None
        elif isinstance(task, Construct | Dive | Roam | CheapBounds | CodeBound):
            outcome = Facts()
        elif isinstance(task, MakePlan):
            outcome = task.run(Context(9))._replace(price=price, final=True)
        else:
            outcome, took = task.run(Context(9)), 1e-3
        work.absorb(outcome, took)
    return kinds


def seconds_of(job, account):
    return job.board.effort.accounts.get(account, 0.0)


@pytest.mark.parametrize("price", [3, 12])
def test_a_table_has_a_fixed_part_of_the_trees_price_and_then_the_tree_has_all(price):
    job = new_job()
    while not spend(job, 0.02, price, sample=float(price)).count(Walk):
        pass
    had = seconds_of(job, TABLE)
    assert 0.7 < had * tuning.TABLE_DOUBT / price < 1.3
    spend(job, 2, price, sample=price - 1.0)
    assert seconds_of(job, TABLE) == had and seconds_of(job, "tree") > 2


def test_a_resumed_table_gives_nothing_to_a_hopeless_tree():
    job = new_job()
    spend(job, 3, 1e12)
    assert not {MakePlan, Walk, Sample} & set(spend(new_job(state=job.state()), 20, 1e12, tick=0.1))
    unplanned = spend(new_job("truncated:8", 20), 20, 1e12, tick=0.1)
    assert Attempt in unplanned and MakePlan not in unplanned


def test_a_run_that_is_resumed_ten_times_shares_its_time_alike():
    whole, parts = new_job(), new_job()
    spend(whole, 10, 1e12)
    kinds = []
    for _ in range(10):
        kinds += spend(parts := new_job(state=parts.state()), 1, 1e12)
    assert kinds.count(CheapBounds) == kinds.count(MakePlan) == 1
    assert seconds_of(parts, TABLE) == pytest.approx(seconds_of(whole, TABLE), 0.2)


def test_a_resumed_tree_keeps_its_turn():
    """A run file holds a tree's forecast, but not the samples for it."""
    job = new_job()
    spend(job, 400, 500, sample=500.0, tick=1)
    assert spend(new_job(state=job.state()), 100, 500, 300.0, tick=1).count(Walk) > 90


def test_a_tree_keeps_its_turn_when_walks_outrun_its_first_samples():
    """Many processes walk for minutes in all while one takes a sample."""
    spend(job := new_job(), 3000, 3, sample=500.0, tick=1, walk=128)
    assert seconds_of(job, "tree") > 2000


@pytest.mark.parametrize("sample", [None, 1e12])
def test_a_tree_yields_to_the_table_after_samples_that_fail_or_are_hopeless(sample):
    spend(job := new_job(), 1000, 3, sample, tick=1)
    assert seconds_of(job, "tree") < 60


def test_a_hopeless_tree_with_no_table_still_has_most_of_the_time():
    spend(job := new_job(strategy="tree"), 100, 1e12, 1e12, tick=0.2)
    assert seconds_of(job, "tree") > 60 and seconds_of(job, "finders") > 5


@pytest.mark.parametrize(("rank", "least", "most"), [(21, 0.05, 0.25), (40, 0.6, 0.95)])
def test_the_finders_have_most_of_the_time_if_the_upper_bound_is_the_nearer(rank, least, most):
    """The first try leaves the bounds at 9 and 45."""
    spend(job := new_job("truncated:9", rank), 20, 1e12, tick=0.1)
    assert least < seconds_of(job, "finders") / 20 < most


def test_a_price_changes_nothing():
    spend(job := new_job(), 1, 100)
    effort, prices = copy.deepcopy(job.board.effort), [price for price, _ in job.ranking()]
    job.status()
    assert [price for price, _ in job.ranking()] == prices and job.board.effort == effort


def test_only_a_spare_process_takes_a_dearer_bid():
    job = new_job()
    while not job.board.frame:
        job.assign(Pace(0.02, 9)).carry_out(Context(9))
    assert job.assign(Pace(0.02, 9), spare=False)
    assert not job.assign(Pace(0.02, 9), spare=False) and job.assign(Pace(0.02, 9))


def test_a_spare_process_does_not_evict_the_work_that_leads():
    class Waiting(Method):
        def bids(self):
            yield Bid("leader", lambda _: None, forecast=1, bulky=True)
            yield Bid("rival", lambda _: pytest.fail("it evicts"), forecast=2, bulky=True)
            yield Bid("small", lambda _: Assignment("small", print), forecast=3)

    class Alone(Rank):
        methods = (Waiting,)

    assert Alone(gf(2), Settings()).about(new_job().state(), 16).assign(Pace(1, 2)).task == "small"


def test_a_new_method_needs_only_its_class_and_a_place_in_the_list():
    class Recall:
        def run(self, context):
            return Facts(lower=17)

    class Oracle(Method):
        def bids(self):
            work = Assignment(Recall(), lambda facts, _: self.board.post(facts))
            yield Bid("oracle", lambda _: work, forecast=1)

    class WithOracle(Rank):
        methods = (*Rank.methods, Oracle)

    job = WithOracle(gf(2), Settings()).about(new_job().state(), 16)
    while not job.complete:
        spend(job, 1e-9, 1e12)
    assert job.board.lower == 17 and seconds_of(job, "oracle") and seconds_of(job, TABLE)


def test_the_choices_are_logged_on_request(monkeypatch):
    monkeypatch.setenv("MPICPD_DEBUG", "1")
    lines = run("search", "truncated:6", "--rank", 12).stderr.splitlines()
    assert any(all(name in line for name in ("survey", "tree", "finders")) for line in lines)
