"""How a table's time falls with the processes, and the bounds whose certificates are timed."""

import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import Peers, Row, launcher, ours, shown

from mpicpd.state.records import own_board
from mpicpd.store.runfile import RunFile

# Each meets or passes the tables of arXiv 2603.07280 and of linear codes.
RECORDS = {
    2: "truncated:6=14 cyclic:6=12 polymul:6,6=17 matmul:2,3,4=19 truncated:7=17 truncated:8=19 "
    "truncated:9=22 extension:7=18 extension:8=20 polymul:7,7=20 matmul:3,3,3=20 truncated:10=24 "
    "truncated:11=27 cyclic:10=22 extension:10=28"
}
ROUNDS = 8  # of the table that times the processes


def _seconds_for_rounds(processes: int, name: str) -> float:
    line = f"search polymul:7,7 --strategy subspaces --start 22.json --out {name} --quiet"
    process = subprocess.Popen(
        [*launcher(processes), "-m", "mpicpd", *line.split(), "--checkpoint-every", "0.5"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        while process.poll() is None:
            time.sleep(0.5)
            record = RunFile(name).read() if os.path.exists(name) else None
            board = record and own_board(record)
            if record and board and board.tables and board.tables[0].rounds[0] >= ROUNDS:
                return record.costs.seconds
        raise SystemExit(f"{line} ended early")
    finally:
        process.terminate()
        process.wait()


def table_scaling(peers: Peers) -> Iterator[Row]:
    one, two = (ours("search polymul:7,7 --rank 19", processes, 5).work for processes in (1, 2))
    yield (
        "`polymul:7,7` ≥ 20, 2 processes",
        shown(two),
        f"{one / two:.2f}× 1 process ({shown(one)})",
    )
    # From the shortest known CPD, so that the finders' luck does not decide the table's share.
    Path("22.json").write_text(ours("search polymul:7,7 --rank 22", 2).lines[-1])
    times = [
        [_seconds_for_rounds(processes, f"{processes}.{i}.h5") for processes in (1, 2)]
        for i in range(3)
    ]
    one, two = np.median(times, axis=0)
    work = f"{ROUNDS} rounds of the table of `polymul:7,7`, 2 processes"
    yield work, shown(two), f"{one / two:.2f}× 1 process ({shown(one)})"
