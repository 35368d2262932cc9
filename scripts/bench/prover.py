"""The published lower bounds beside the prover of arXiv 2603.07280, tuned for each row."""

import math
import shlex
import subprocess
import time
from collections.abc import Iterator
from typing import NamedTuple

from strategies import median_seconds, questions, shown_within
from timing import Peers, Row, shown

GOAL = 10  # times its speed
PATIENCE = 5.0  # seconds that it gets at least
MEMORY = "6G"  # enough for the largest table, that of matmul:3,4,4; the prover has no limit
STRIDE, MOST_DOUBLINGS = 3, 33  # of its step limit, while it falls short


class Tuned(NamedTuple):
    seconds: float
    steps: int


def _seconds(command: str, bound: int, limit: float) -> float | None:
    """None if it ends below the bound, and infinite if it is stopped."""
    start = time.perf_counter()
    line = ["timeout", str(limit), *shlex.split(command)]
    done = subprocess.run(line, stdout=subprocess.PIPE, text=True)
    if (seconds := time.perf_counter() - start) >= limit:
        return math.inf
    done.check_returncode()
    return seconds if int(done.stdout) >= bound else None


def _tuned(template: str, name: str, q: int, bound: int, limit: float) -> Tuned | None:
    """With the least power of two as step limit that reaches the bound, if any does."""

    def run(doublings: int) -> float | None:
        return _seconds(template.format(family=name, field=q, steps=1 << doublings), bound, limit)

    short, enough = -1, 0
    while (best := run(enough)) is None:
        short, enough = enough, enough + STRIDE
        if enough > MOST_DOUBLINGS:
            return None
    while enough - short > 1:
        middle = (short + enough) // 2
        if (seconds := run(middle)) is None:
            short = middle
        else:
            enough, best = middle, min(best, seconds)
    return Tuned(best, 1 << enough)


def prover(peers: Peers) -> Iterator[Row]:
    """Both on one core. The prover is stopped once the goal is met."""
    for title, q, name, rank in questions(peers) if peers.prover else ():
        if "≥" not in title:
            continue
        line = f"search {name} --field {q} --rank {rank} --memory {MEMORY}"
        own = median_seconds(line, peers.limit)
        limit = max(GOAL * own, PATIENCE)
        if math.isinf(own):
            yield title, shown_within(own, peers.limit), "", "", ""
        elif not (best := _tuned(peers.prover, name, q, rank + 1, limit)):
            yield title, shown(own), "falls short", "", ""
        elif math.isinf(best.seconds):
            yield title, shown(own), f"over {shown(limit)}", "", f"over {limit / own:,.0f}×"
        else:
            ratio = f"{best.seconds / own:,.1f}×"
            yield title, shown(own), shown(best.seconds), f"{best.steps:,}", ratio
