"""The inner loop of a tree, its scaling, its checkpoints and its forecast."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence

from timing import Peers, Row, launcher, ours, shown, uniform

from mpicpd import kernel
from mpicpd.algebra.field import gf
from mpicpd.state.ranges import TREE
from mpicpd.store.runfile import RunFile

FORECASTS = [
    "search polymul:6,6 --rank 16 --strategy tree",
    "search cyclic:6 --rank 11 --no-symmetry --strategy tree",
    "search matmul:2,2,4 --rank 13 --no-symmetry --strategy tree",
    "search extension:5 --rank 12 --pruners none",
    "search w:2 --field 7 --rank 6 --no-symmetry --pruners none",
    "border w:2 --exponent 2 --rank 5",
]
DESCENTS = ["7x3x5", "8x3x5", "19x5x5", "18x4x6", "18x3x8", "17x3x8", "14x3x7"]


def last_level(peers: Peers) -> Iterator[Row]:
    """With two points to choose and the rule "hyperplane", every child is a last level."""

    def nanoseconds(q: int, shape: tuple[int, ...]) -> float:
        options, flag = kernel.core.Options("hyperplane", [], False, 1 << 30), kernel.core.Flag()
        points = len(gf(q).lines(shape[1])) * len(gf(q).lines(shape[2]))
        search, rates = (
            kernel.core.rank_search(
                kernel.field_of(gf(q)), uniform(q, *shape), shape[0] + 2, options, []
            ),
            [],
        )
        for _ in range(25):
            start = time.perf_counter()
            search.walk(*TREE, 1, 0.02, flag)
            rates.append(
                (time.perf_counter() - start) * 1e9 / sum(search.take_counts()[0]) / points
            )
        return statistics.median(rates)

    for level, name in enumerate(("baseline", "AVX2")):
        if kernel.core.use_isa(level) == level:
            yield (
                f"last level, F2, 5×5 slices, {name}",
                f"{(base := nanoseconds(2, (5, 5, 5))):.2f} ns a point",
                "",
            )
    for q in (3, 4):
        cost = nanoseconds(q, (5, 4, 4))
        yield (
            f"last level, {gf(q)}, 4×4 slices",
            f"{cost:.2f} ns a point",
            f"{cost / base:.1f}× F2",
        )


def scaling(peers: Peers) -> Iterator[Row]:
    line = "search polymul:6,6 --rank 16 --strategy tree"
    one, two = ours(line), ours(line, 2)
    if one.answer["found"] or one.work < 20:
        print(f"{line} is no refutation of 20 s or more here", file=sys.stderr)
    yield (
        f"`{line}`, 2 processes",
        f"{shown(two.work)}, {two.megabytes:.0f} MB",
        f"{one.work / two.work:.2f}× 1 process ({shown(one.work)})",
    )
    figures = []
    for seconds in (4, 40):
        run = ours(
            f"search random:6x6x6,1 --rank 12 --strategy tree --time-limit {seconds} "
            f"--checkpoint-every 1 --out {seconds}.h5",
            2,
        )
        spent = RunFile(f"{seconds}.h5").read().costs.resumptions[0].checkpoint_seconds
        figures.append(
            f"{os.path.getsize(f'{seconds}.h5') / 1000:.0f} kB, "
            f"{shown(spent / seconds)}, {run.megabytes:.0f} MB"
        )
    yield (
        "checkpoint size, checkpoint time and memory after 40 s",
        figures[1],
        f"after 4 s: {figures[0]}",
    )


def _followed(line: str, parts: Sequence[float]) -> Iterator[tuple[float, float]]:
    """The time left as shown and in truth, in the checkpoints nearest these parts of a run."""
    arguments = [*line.split(), "--out", "f.h5", "--checkpoint-every", "0.5", "--quiet"]
    process = subprocess.Popen(
        [*launcher(1), "-m", "mpicpd", *arguments], stdout=subprocess.DEVNULL
    )
    seen = []
    while process.poll() is None:
        time.sleep(0.5)
        seen += [RunFile("f.h5").read().costs] if os.path.exists("f.h5") else []
    total = RunFile("f.h5").read().costs.seconds
    os.unlink("f.h5")
    for part in parts:
        then = min(seen, key=lambda costs: abs(costs.seconds - part * total))
        yield then.left.likely, total - then.seconds


def forecasts(peers: Peers) -> Iterator[Row]:
    for line in FORECASTS:
        for likely, left in _followed(line, [0.5]):
            yield f"`{line}`", shown(likely), shown(left), f"{likely / left:.2f}"


def descents(peers: Peers) -> Iterator[Row]:
    for shape in DESCENTS:
        whole, *later = _followed(f"sweep {shape}", [0, 0.1, 0.2, 0.5, 0.7, 0.85])
        yield f"`{shape}`", shown(whole[1]), *(f"{likely / left:.2g}" for likely, left in later)
