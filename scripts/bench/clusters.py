"""What limits a job on many processes, and how well sweeps are priced."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import Peers, Row, launcher, ours, shown, timed

from mpicpd.store.runfile import RunFile

SLEEPERS, CEILING, REHEARSAL = (
    str(Path(__file__).resolve().with_name(f"{n}.py")) for n in ("sleepers", "ceiling", "rehearsal")
)
PRICED = [
    "sweep 4x4x4",
    "sweep 3x4x4 --field 3",
    "sweep 3x5x5",
    "sweep 5x4x4",
    "sweep 10x4x4",
    "classify 4x4x4",
]


def sleepers(peers: Peers) -> Iterator[Row]:
    timed([sys.executable, SLEEPERS, "record", "durations.npy"])
    line = [*launcher(128), SLEEPERS, "replay", "durations.npy", str(128 * 60)]
    found = json.loads(timed(line).lines[-1])
    utilisation, cost = f"{found['utilisation']:.1%} utilisation", shown(found["message_seconds"])
    yield "128 sleeping processes, a minute's work each", utilisation, f"{cost} a message"


def rehearsal(peers: Peers) -> Iterator[Row]:
    """This takes about an hour."""
    ours("search matmul:3,3,3 --rank 21 --out 22.h5", 2)
    ours("search matmul:3,3,3 --rank 22 --start 22.h5 --time-limit 420 --out 23.h5")
    timed([sys.executable, REHEARSAL, "record", "23.h5", "times.json"])
    for processes, seconds in ((128, 3600), (1024, 420)):
        line = [sys.executable, REHEARSAL, "replay", "23.h5", "times.json", processes, seconds]
        found = json.loads(timed(list(map(str, line))).lines[-1])
        work = (
            f"the table of `matmul:3,3,3 --rank 22`, {processes:,} processes for {shown(seconds)}"
        )
        yield work, f"{found['useful']:.1%} utilisation", f"{found['busy']:.1%} busy"


def ceilings(peers: Peers) -> Iterator[Row]:
    random = np.random.default_rng(2025)
    for n, count in ((3, 1200000), (4, 600000)):
        np.save(f"{n}x4x4.npy", random.integers(2, size=(count, n, 4, 4), dtype=np.uint8))
    np.save("4x4x4-few.npy", np.load("4x4x4.npy")[:150000])
    for line, processes in [
        ("search 3x4x4.npy --batch", 1024),
        ("search 3x4x4.npy --batch --json", 128),
        ("search 4x4x4.npy --batch", 1024),
        ("search 4x4x4-few.npy --batch --json", 128),
        ("classify 4x4x4 --time-limit 60", 1024),
        ("sweep 6x4x4 --time-limit 35", 1024),
    ]:
        arguments = [
            *launcher(2),
            CEILING,
            "figures.json",
            str(processes),
            *line.split(),
            "--quiet",
        ]
        with open("printed.txt", "w") as printed:
            subprocess.run(arguments, stdout=printed, stderr=subprocess.DEVNULL)
        own, other = np.mean(json.loads(Path("figures.json").read_text()), axis=0)
        job = f"`{line.partition(' --time')[0]}`"
        yield job, shown(other), shown(own), f"{other / own:,.0f}"


def prices(peers: Peers) -> Iterator[Row]:
    """Each job on 2 processes, against its estimate."""
    for number, line in enumerate(PRICED):
        price = ours(f"{line} --estimate").answer
        run = ours(f"{line} --out {(path := f'priced{number}.h5')}", 2)
        costs = RunFile(path).read().costs.resumptions[0]
        ratios = (
            price["core_hours"] * 3600 / costs.busy_seconds.sum(),
            price["memory"] / 2**20 / run.megabytes,
            price["disk"] / Path(path).stat().st_size,
        )
        share = f"{costs.checkpoint_seconds / costs.seconds:.1%}"
        figures = shown(run.wall), f"{run.megabytes:.0f} MB", share
        yield f"`{line}`", *figures, *(f"{ratio:.2f}×" for ratio in ratios)
