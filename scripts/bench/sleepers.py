"""The real coordinator, with tasks that only sleep through work timed in a real search.

python sleepers.py record DURATIONS.npy
mpirun -n 128 python sleepers.py replay DURATIONS.npy SECONDS
"""

import functools
import json
import math
import sys
import time
from dataclasses import dataclass

import numpy as np

from mpicpd.algebra import families
from mpicpd.algebra.field import Array, gf
from mpicpd.runtime import launcher, startup
from mpicpd.runtime.coordinator import Coordinator
from mpicpd.runtime.frontier import Frontier
from mpicpd.runtime.job import Assignment, Context, Pace, Status
from mpicpd.runtime.ledger import Ledger
from mpicpd.runtime.signals import Stop
from mpicpd.runtime.worker import dismiss, serve
from mpicpd.runtime.world import wait_until
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.solve.trees.plan import MakePlan
from mpicpd.state.ranges import Position, Range

PARTS = 1 << 16  # a subtree can be left and cut at this many places


def record(path: str) -> None:
    """The time of each subtree of the root, in the refutation of matmul:2,2,3 at 10."""
    settings, context = Settings(symmetry=False), Context(1)
    frame = Frame.longest_first(gf(2), families.matmul(2, 2, 3))
    plan = MakePlan(frame, 10, settings).choose(context).plan
    searcher, durations = plan.searcher(settings), []
    for point in range(63 * 15):
        start = time.perf_counter()
        searcher.walk([point], [point + 1], 1, math.inf, context.flag)
        if sum(searcher.take_counts()[0]):
            durations.append(time.perf_counter() - start)
    np.save(path, durations)


@dataclass
class Sleep:
    taken: Range
    pieces: int

    def run(self, context: Context) -> tuple[Position, list[Position], float]:
        """Like a walk, it cuts what is left knowing nothing of its cost."""
        ends = context.cache.get("ends", 0, load_ends)
        places, ((lo,), (hi,)) = PARTS * np.arange(len(ends)), self.taken
        begun = float(np.interp(lo, places, ends))
        reached = min(max(int(np.interp(begun + context.seconds, ends, places)), lo + 1), hi)
        time.sleep(seconds := float(np.interp(reached, places, ends)) - begun)
        cuts = sorted(
            {reached + (hi - reached) * i // self.pieces for i in range(self.pieces)} - {reached}
        )
        return (reached,), [(cut,) for cut in cuts], seconds


def load_ends() -> Array:
    durations = np.load(sys.argv[2])
    return np.append(0, np.cumsum(durations)) * float(sys.argv[3]) / durations.sum()


class Sleepers:
    def __init__(self) -> None:
        self.frontier, self.slept = Frontier(((0,), (PARTS * (len(load_ends()) - 1),))), 0.0

    @property
    def complete(self) -> bool:
        return self.frontier.complete

    def assign(self, pace: Pace) -> Assignment | None:
        if (taken := self.frontier.take()) is None:
            return None
        sleep = Sleep(taken, self.frontier.pieces(pace))
        return Assignment(sleep, functools.partial(self._absorb, taken))

    def _absorb(
        self, taken: Range, outcome: tuple[Position, list[Position], float], seconds: float
    ) -> bool:
        self.frontier.give_back(taken, *outcome[:2])
        self.slept += outcome[2]
        return True

    def status(self) -> Status:
        return Status("sleeping", 0, 0, None)

    def state(self) -> None:
        return None


def replay() -> None:
    world, stop = startup.launched(launcher.launch()), Stop()
    wait_until(world.comm.Ibarrier().Test)
    if world.process:
        serve(world, stop)
        return
    job, ledger = Sleepers(), Ledger(None, world.size)
    coordinator = Coordinator(job, world, stop, ledger, math.inf)
    coordinator.run(math.inf, lambda: None)
    utilisation = job.slept / (ledger.elapsed * world.size)
    dismiss(world)
    print(
        json.dumps(
            {
                "utilisation": utilisation,
                "message_seconds": coordinator.message_seconds / coordinator.messages,
            }
        )
    )


if __name__ == "__main__":
    record(sys.argv[2]) if sys.argv[1] == "record" else replay()
