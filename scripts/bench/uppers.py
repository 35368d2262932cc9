"""How soon the default search finds the shortest published CPDs, and how quickly it walks."""

import math
import statistics
import time
from collections.abc import Iterator

from timing import Peers, Row, Timed, ours, peer, shown

from mpicpd import kernel
from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.arguments.constructions import slicewise

RACES = {"matmul:3,3,3": 23, "matmul:3,3,4": 29, "polymul:7,7": 22, "matmul:4,4,4": 47}


def _seconds(run: Timed) -> float:
    return run.work if run.answer["found"] else math.inf


def walks(peers: Peers) -> Iterator[Row]:
    """On one core, with the median of five runs. A peer is given up after 20 s."""
    for name, upper in RACES.items():
        line, against = f"search {name} --rank {upper} --time-limit 120", ""
        own = statistics.median(_seconds(ours(f"{line} --seed {seed}")) for seed in range(5))
        if peers.flips:
            tensor = families.build(gf(2), name)[None]
            other = statistics.median(
                peer(peers.flips, tensor, 2, upper, 20).wall for _ in range(5)
            )
            against = f"{own / other:.3f}× flip-cpd ({'over ' * (other >= 20)}{shown(other)})"
        yield f"`{name}` ≤ {upper}, one core", shown(own), against
    for q in (2, 3):
        start = kernel.terms_of(slicewise(gf(q), tensor := families.matmul(3, 3, 4)))
        walk = kernel.core.flip_walk(kernel.field_of(gf(q)), tensor.shape, start, 0)
        began = time.perf_counter()
        walk.run(0, 2e9, kernel.core.Flag())
        rate = walk.flips / (time.perf_counter() - began)
        yield f"flips on `matmul:3,3,4` over F{q}", f"{rate / 1e6:.0f} million a second", ""
