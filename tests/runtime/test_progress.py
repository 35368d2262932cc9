"""What the line of progress says."""

import re

import pytest

from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.runtime.job import Context, Pace
from mpicpd.runtime.ledger import Ledger
from mpicpd.runtime.progress import Progress
from mpicpd.solve.problems.rank import Rank
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import BoardState


def test_the_rate_counts_the_nodes_of_a_table_since_the_resumption(capsys):
    state = BoardState.new(families.build(gf(2), "truncated:7"))
    job = Rank(gf(2), Settings(strategy="subspaces")).about(state, 17)
    context = Context(0.001)

    def work_past(nodes):
        while (total := sum(table.nodes for table in job.state().tables)) <= nodes:
            job.assign(Pace(0.001, 1)).carry_out(context)
        return total

    before, ledger = work_past(0), Ledger(None, 1)
    ledger.observe(job.status())
    after = work_past(before)
    ledger.observe(status := job.status())
    ledger.close()
    assert ledger.rate(status) * ledger.elapsed == pytest.approx(after - before)
    Progress().update(status, ledger)
    line = capsys.readouterr().err
    assert line.endswith(f", {ledger.rate(status):.2g} nodes/s\n") and "%" not in line
    assert re.search(r"table: \d+ of 208 entries exact, [1-9]\d* raised, round \d+ at dim", line)
