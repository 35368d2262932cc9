"""How many processes a job could feed: the second's time at work, over process 0's CPU time for it.

    mpirun -n 2 python ceiling.py FIGURES.json PROCESSES ARGUMENT...

Process 0's time is that of receiving the other's outcome, absorbing it, printing, and handing out
the next task. Tasks are asked to last as long as the coordinator would ask on so many processes.
Those under half as long as the longest, which come at the start and the end, are left out.
"""

import json
import math
import sys
import time
from pathlib import Path

from mpicpd.cli import main
from mpicpd.runtime import coordinator, launcher
from mpicpd.runtime.run import Run
from mpicpd.runtime.worker import Outcome

figures: list[
    tuple[float, float]
] = []  # for each task, process 0's seconds and the other process's
plain_step, plain_absorb = coordinator.Coordinator._step, coordinator.Coordinator._absorb
absorbed: list[float] = []


def absorb(self: coordinator.Coordinator, outcome: Outcome) -> None:
    if outcome.process:
        absorbed.append(outcome.seconds)
    plain_absorb(self, outcome)


def step(self: coordinator.Coordinator, until: float, hand_out: bool) -> None:
    start = time.thread_time()
    plain_step(self, until, hand_out)
    if absorbed:
        figures.append((time.thread_time() - start, absorbed.pop()))


if __name__ == "__main__":
    path, processes, *arguments = sys.argv[1:]
    pace = coordinator.task_seconds(
        math.inf, coordinator.LONGEST_TASK, coordinator.DEAREST_MESSAGE, int(processes)
    )
    coordinator.task_seconds = lambda *_: pace
    coordinator.Coordinator._step, coordinator.Coordinator._absorb = step, absorb
    status = main(arguments, run := Run())
    if launcher.launch().process == 0:
        longest = max(other for _, other in figures)
        Path(path).write_text(json.dumps([pair for pair in figures if pair[1] > longest / 2]))
    sys.stdout.flush()
    run.world.exit(status)
