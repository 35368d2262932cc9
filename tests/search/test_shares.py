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
