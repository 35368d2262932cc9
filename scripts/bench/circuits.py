"""Symmetric ranks, counts of shortest CPDs, and the tree of circuits on ordinary ranks."""

import time
from collections.abc import Iterator

from timing import Peers, Row, listed, ours, shown

from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.runtime.job import Context
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.circuits import MakeCircuitPlan
from mpicpd.solve.trees.frame import Frame
from mpicpd.state.ranges import TREE

SYMMETRIC = "extension:6 truncated:6 polymul:6,6 extension:7 truncated:7 polymul:7,7 extension:8"
COUNTS = ["polymul:5,5", "polymul:3,6 --field 3", "extension:4", "truncated:4", "truncated:5"]
ORDINARY = {2: "extension:5=12 cyclic:6=11 polymul:5,6=15 extension:6=14 polymul:6,6=16"}


def circuits(peers: Peers) -> Iterator[Row]:
    """Searches and checks are whole processes on 2 cores. The ordinary ranks have one core."""
    for number, name in enumerate(SYMMETRIC.split()):
        run = ours(f"search {name} --symmetric --out symmetric{number}.h5", 2)
        ours(f"certify symmetric{number}.h5 -o x.cert.gz")
        check = shown(ours("verify x.cert.gz", 2).wall)
        yield f"`{name} --symmetric` = {run.answer['upper']}", shown(run.wall), f"{check} to check"
    for line in COUNTS:
        run = ours(f"search {line} --all", 2)
        yield f"`{line} --all`", shown(run.wall), f"{run.answer['cpds']:,} CPDs"
    for q, name, terms in listed(ORDINARY):
        start, context = time.perf_counter(), Context(0)
        frame = Frame.longest_first(gf(q), families.build(gf(q), name))
        plan = MakeCircuitPlan(frame, terms, Settings(), None, None).choose(context).plan
        plan.searcher(Settings()).walk(*TREE, 1, 1e9, context.flag)
        seconds, usual = time.perf_counter() - start, ours(f"search {name} --rank {terms}").work
        against = f"{seconds / usual:.2g}× the default ({shown(usual)})"
        yield f"circuits on the ordinary `{name} --rank {terms}`", shown(seconds), against
