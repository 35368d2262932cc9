"""How a ladder divides its time. The clock is made up: each task is charged what the test says."""

import pytest

from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.runtime.job import Context, Pace
from mpicpd.search.finding import Finder
from mpicpd.search.ladder import Ladder
from mpicpd.search.plan import MakePlan
from mpicpd.search.settings import Settings
from mpicpd.search.steps import CheapBounds, News
from mpicpd.search.subspaces.axes import TableTask
from mpicpd.search.subspaces.tasks import List, Survey
from mpicpd.search.walking import Sample, Walk
from mpicpd.state.ladders import LadderState

TICK = 0.02


def turns(name, rank, price, planning):
    """Yields the ladder and its next task. Only the first steps and a table's listing are run."""
    ladder = Ladder(gf(2), rank, False, Settings(), LadderState.new(families.build(gf(2), name)))
    context = Context(1)
    while task := ladder.next_task(Pace(TICK, 1)):
        yield ladder, task
        if isinstance(task, MakePlan):
            ladder.absorb(task, task.run(context)._replace(price=price), planning)
        elif isinstance(task, Finder):
            ladder.absorb(task, News(), TICK)
        else:
            listing = not isinstance(task, TableTask) or isinstance(task.task, Survey | List)
            runs = listing and not isinstance(task, Walk | Sample)
            ladder.absorb(task, task.run(context) if runs else None, TICK)


def test_the_finders_do_not_starve_the_cheap_bounds():
    """Griesmer's bound answers this question, which looks like a yes from the flattenings."""
    steps = turns("extension:6", 14, price=1e7, planning=0.7)
    ladder = next(ladder for ladder, task in steps if isinstance(task, CheapBounds))
    assert 0 < ladder.effort.finding_seconds < 0.15


@pytest.mark.parametrize(("price", "least", "most"), [(3, 0, 0), (8, 0.08, 0.12), (40, 0.4, 0.44)])
def test_a_table_that_does_not_pay_gets_a_hundredth_of_the_tree_at_once(price, least, most):
    steps = turns("polymul:6,6", 16, price, planning=0.05)
    ladder = next(ladder for ladder, _ in steps if ladder.effort.seconds > 1)
    assert least <= ladder.tables.seconds <= most + 1e-9


def with_a_tree():
    steps = turns("polymul:6,6", 16, price=3, planning=0.05)
    ladder, walk = next((ladder, task) for ladder, task in steps if isinstance(task, Walk))
    ladder.absorb(walk, None, TICK)
    return ladder


def spend(ladder, seconds, sample, walk_seconds=1, sample_seconds=1):
    """Gives every sample this outcome, and returns the seconds that went to walking the tree."""
    walked, end = 0, ladder.effort.seconds + seconds
    while ladder.effort.seconds < end:
        task = ladder.next_task(Pace(1.0, 1))
        if isinstance(task, Walk):
            walked += walk_seconds
            ladder.absorb(task, None, walk_seconds)
        elif isinstance(task, TableTask):
            listing = isinstance(task.task, Survey | List)
            ladder.absorb(task, task.run(Context(1)) if listing else None, 1)
        elif isinstance(task, Sample):
            ladder.absorb(task, sample, sample_seconds)
        else:
            ladder.absorb(task, News(), 1)
    return walked


def test_a_resumed_tree_keeps_its_share():
    """A run file holds the time that a tree has had, but not the samples for its forecast."""
    ladder = with_a_tree()
    assert spend(ladder, 1000, sample=500.0) > 700
    resumed = Ladder(gf(2), 16, False, Settings(), ladder.state())
    assert spend(resumed, 500, sample=500.0) > 350


def test_a_tree_keeps_its_share_when_walks_outrun_its_first_samples():
    """Many ranks walk for minutes in all while one takes a sample."""
    assert spend(with_a_tree(), 3000, sample=500.0, walk_seconds=128) > 2000


@pytest.mark.parametrize("sample", [None, 1e12])
def test_a_tree_yields_to_the_table_after_one_dear_sample_that_fails_or_is_hopeless(sample):
    assert spend(with_a_tree(), 1000, sample, sample_seconds=20) < 60
