"""The default against each fixed strategy and against a release, on published bounds."""

import contextlib
import math
import os
import re
import statistics
from collections.abc import Iterator

import numpy as np
from timing import Peers, Row, Timed, ours, shown

from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.api.recheck import scramble

# Those of arXiv 2603.07280, and for `extension` those of linear codes, as name=lower=upper.
PUBLISHED = {
    2: "matmul:2,2,2=7=7 matmul:2,2,3=11=11 matmul:2,2,4=14=14 matmul:2,3,3=15=15 "
    "matmul:2,3,4=19=20 matmul:3,3,3=20=23 matmul:3,3,4=25=29 matmul:3,4,4=29=38 "
    "polymul:4,4=9=9 polymul:5,5=13=13 polymul:6,6=16=17 polymul:7,7=19=22 polymul:8,8=21=26 "
    "cyclic:4=8=8 cyclic:5=10=10 cyclic:6=11=12 cyclic:7=13=13 cyclic:8=19=22 cyclic:9=19=19 "
    "cyclic:10=22=29 truncated:4=8=8 truncated:5=10=11 truncated:6=13=14 truncated:7=16=18 "
    "truncated:8=19=22 truncated:9=21=26 truncated:10=24=31 truncated:11=27=36 "
    "extension:4=9=9 extension:5=13=13 extension:6=15=15 extension:7=18=22 extension:8=20=24 "
    "extension:9=26=30 extension:10=28=33",
    3: "polymul:4,4=9=9 polymul:5,5=12=12 polymul:6,6=14=15 cyclic:4=5=5 cyclic:5=10=10 "
    "cyclic:6=10=10 cyclic:7=13=16 cyclic:8=11=11 cyclic:9=19=27 truncated:4=8=8 "
    "truncated:5=10=10 truncated:6=12=14 truncated:7=14=18 truncated:8=17=22 "
    "truncated:9=19=27 truncated:10=21=31 negacyclic:4=6=6 negacyclic:5=10=10 "
    "negacyclic:6=12=15 negacyclic:7=13=16 negacyclic:8=16=18 negacyclic:9=19=27 "
    "extension:4=9=9 extension:5=10=11 extension:6=12=15",
}
SEEDS = range(5)
FIXED = ("subspaces", "tree", "thesis")
SLACK, SPARE = 1.5, 0.1  # the default's target: so many times the best fixed time, and seconds more
QUICK = 1.0  # seconds; the rows that take less and meet their targets share one line
STOPS = 10


def _seconds(run: Timed) -> float:
    return run.work if run.answer["complete"] else math.inf


def median_seconds(line: str, limit: float, program: str | None = None) -> float:
    """It stops once most seeds have reached the limit."""
    times: list[float] = []
    for seed in SEEDS:
        times.append(_seconds(ours(f"{line} --seed {seed} --time-limit {limit}", program=program)))
        if 2 * times.count(math.inf) > len(SEEDS):
            return math.inf
    return statistics.median(times)


def shown_within(seconds: float, limit: float) -> str:
    return f"over {shown(limit)}" if math.isinf(seconds) else shown(seconds)


def questions(peers: Peers) -> Iterator[tuple[str, int, str, int]]:
    for q, words in PUBLISHED.items():
        for name, lower, upper in (word.split("=") for word in words.split()):
            for sign, bound, rank in (("≥", lower, int(lower) - 1), ("≤", upper, int(upper))):
                if re.search(peers.only, title := f"`{name}` {sign} {bound} over F{q}"):
                    yield title, q, name, rank


def published(peers: Peers) -> Iterator[Row]:
    """On one core. A fixed strategy gets only the time in which it could beat the target."""
    quick = []
    for title, q, name, rank in questions(peers):
        line = f"search {name} --field {q} --rank {rank}"
        if math.isinf(own := median_seconds(line, peers.limit)):
            yield title, f"over {shown(peers.limit)}", "", "", ""
            continue
        np.save("t.npy", scramble(gf(q), families.build(gf(q), name)[None], 3, 1)[0])
        hidden = ours(f"{line.replace(name, 't.npy')} --time-limit {peers.limit}")
        limit = (own - SPARE) / SLACK
        fixed = {
            each: median_seconds(f"{line} --strategy {each}", limit) for each in FIXED if limit > 0
        }
        best = min(fixed, key=fixed.__getitem__, default="")
        verdict = f"missed: {best} {shown(fixed[best])}" if best and fixed[best] < limit else "met"
        old = (
            median_seconds(line, longest := 2 * own + 1, peers.release)
            if peers.release
            else math.nan
        )
        if own < QUICK and verdict == "met" and not own > 1.1 * old:
            quick.append((own, _seconds(hidden), hidden.megabytes))
            continue
        scrambled = f"{shown_within(_seconds(hidden), peers.limit)}, {hidden.megabytes:.0f} MB"
        yield (
            title,
            shown(own),
            scrambled,
            verdict,
            shown_within(old, longest) if peers.release else "",
        )
    if quick:
        own, scrambled_seconds, megabytes = np.max(quick, axis=0)
        scrambled = f"{shown_within(scrambled_seconds, peers.limit)}, {megabytes:.0f} MB"
        yield f"{len(quick)} others, at most", shown(own), scrambled, "met", ""


def _in_parts(line: str, limit: float) -> float:
    """The seconds of all its resumptions together."""
    with contextlib.suppress(FileNotFoundError):
        os.remove("parts.h5")
    for _ in range(STOPS):
        ours(f"{line} --out parts.h5 --time-limit {limit}")
    return ours(f"{line} --out parts.h5").work


def building(peers: Peers) -> Iterator[Row]:
    """What it costs to stop a run, and to start from one. Medians of five seeds."""
    line = "search truncated:7 --rank 15"
    own = median_seconds(line, peers.limit)
    old = median_seconds(line, peers.limit, peers.release) if peers.release else None
    yield f"`{line}`", shown(own), f"{own / old:.2f}× the release ({shown(old)})" if old else ""
    for line in ("search cyclic:10 --rank 21", "search polymul:7,7 --rank 19"):
        whole = median_seconds(line, peers.limit)
        own, fixed = (
            statistics.median(_in_parts(f"{line} {more} --seed {s}", whole / STOPS) for s in SEEDS)
            for more in ("", "--strategy subspaces")
        )
        against = f"{own / fixed:.2f}× `subspaces` likewise, {own / whole:.2f}× in one go"
        yield f"`{line}`, stopped {STOPS} times", shown(own), against
        started = statistics.median(ours(f"{line} --start parts.h5").wall for _ in SEEDS)
        bare = statistics.median(ours("search w --out w.h5").wall for _ in SEEDS)
        more = max(started - bare, 0)
        yield (
            "the same with `--start`, beyond reading a tiny run",
            shown(more),
            f"{more / whole:.3f}× the run",
        )
