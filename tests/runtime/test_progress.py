"""What the line of progress says."""

import pytest

from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.runtime.job import Context, Pace
from mpicpd.runtime.ledger import Ledger
from mpicpd.runtime.progress import Progress
from mpicpd.search.ladder import Ladder
from mpicpd.search.settings import Settings
from mpicpd.state.ladders import LadderState


def test_the_rate_counts_the_nodes_of_a_table_since_the_resumption(capsys):
    state = LadderState.new(families.build(gf(2), "truncated:7"))
    ladder = Ladder(gf(2), 17, False, Settings(strategy="subspaces"), state)
    context = Context(0.001)

    def work_past(nodes):
        while (total := sum(table.nodes for table in ladder.state().tables)) <= nodes:
            task = ladder.next_task(Pace(0.001, 1))
            ladder.absorb(task, task.run(context), 0.001)
        return total

    before, ledger = work_past(0), Ledger(None, 1)
    ledger.observe(ladder.status())
    after = work_past(before)
    ledger.observe(status := ladder.status())
    ledger.close()
    assert ledger.rate(status) * ledger.elapsed == pytest.approx(after - before)
    Progress().update(status, ledger)
    assert f", {ledger.rate(status):.2g} nodes/s, " in capsys.readouterr().err
