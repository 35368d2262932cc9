"""Process 0's loop: hand out tasks on demand, absorb their outcomes, and work like the others."""

import itertools
import time
from collections.abc import Callable

from mpicpd.errors import RunError
from mpicpd.runtime.job import Assignment, Job, Pace
from mpicpd.runtime.ledger import Ledger
from mpicpd.runtime.signals import Stop
from mpicpd.runtime.worker import Alive, Cancel, Order, Outcome, Runner, Signalled
from mpicpd.runtime.world import Backoff, World, longest_silence

SHORTEST_TASK = 0.02
LONGEST_TASK = 1.0
COORDINATOR_LOAD = 0.05
DEAREST_MESSAGE = 5e-4  # seconds; what a message costs beyond that grows with its task
REVIEW_GAP = 20  # a look for obsolete tasks is followed by so many times its length without one
GRACE = 1.0  # for cancelled tasks to hand in what they finished

_serials = itertools.count()


def task_seconds(elapsed: float, longest: float, message_cost: float, processes: int) -> float:
    """Short while a run is young, so that work spreads; never so short as to swamp process 0."""
    wanted = min(max(elapsed / 50, SHORTEST_TASK), longest)
    return max(wanted, message_cost * (processes - 1) / COORDINATOR_LOAD)


class Coordinator:
    def __init__(
        self, job: Job[object], world: World, stop: Stop, ledger: Ledger, longest: float
    ) -> None:
        self.job, self.world, self.stop, self.ledger = job, world, stop, ledger
        self.advanced = False
        self.messages, self.message_seconds = 0, 0.0
        self._longest = min(longest, LONGEST_TASK)
        self._idle = list(reversed(range(world.size)))
        self._running: dict[int, tuple[int, Assignment]] = {}  # with its process, by serial
        self._cancelled: set[int] = set()
        self._runner = Runner(0)
        self._backoff = Backoff(0.002 if world.size > 1 else 0.05)
        self._next_review = 0.0
        # This clock stands still while process 0 is paused or busy, as it can hear nothing then.
        self._clock, self._last_look = 0.0, time.monotonic()
        self._heard: dict[int, float] = {}  # from each busy process but 0, the longest ago first
        self._longest_silence = longest_silence()

    def _tell(self, process: int, message: Order | Cancel) -> None:
        if process:
            self.world.send(process, message)
        else:
            self._runner.handle(message)

    def _hand_out(self) -> None:
        # Idle processes wait for a remainder to be split, so tasks come back sooner for them.
        hungry = len(self._idle) > 1
        cost = min(self.message_seconds / (self.messages + 100), DEAREST_MESSAGE)
        busy = self.world.size - len(self._idle) + 1
        seconds = task_seconds(0 if hungry else self.ledger.elapsed, self._longest, cost, busy)
        while self._idle and (work := self.job.assign(Pace(seconds, self.world.size))):
            process, serial = self._idle.pop(), next(_serials)
            self._running[serial] = (process, work)
            self._heard.update({process: self._clock} if process else {})
            self._tell(process, Order(serial, work.task, seconds))
        if not self._running and not self.job.complete:
            raise RunError("the job is unfinished and has nothing left to do")

    def _absorb(self, outcome: Outcome) -> None:
        if outcome.serial not in self._running:
            return
        process, work = self._running.pop(outcome.serial)
        self._cancelled.discard(outcome.serial)
        self._idle.append(process)
        self._heard.pop(process, None)
        if outcome.error:
            raise outcome.error
        self.ledger.busy[process] += outcome.seconds
        self.ledger.counts.add(outcome.counts.nodes, outcome.counts.cuts.items())
        self.advanced |= work.absorb(outcome.value, outcome.seconds)
        self._cancel_obsolete()

    def _cancel_obsolete(self) -> None:
        if (start := time.monotonic()) >= self._next_review:
            self._cancel(lambda work: work.obsolete)
            self._next_review = start + REVIEW_GAP * (time.monotonic() - start)

    def _cancel(self, unwanted: Callable[[Assignment], bool]) -> None:
        for serial, (process, work) in self._running.items():
            if serial not in self._cancelled and unwanted(work):
                self._cancelled.add(serial)
                self._tell(process, Cancel(serial))

    def _listen_for_silence(self) -> None:
        now = time.monotonic()
        self._clock, self._last_look = self._clock + min(now - self._last_look, 0.2), now
        process, heard = next(iter(self._heard.items()), (0, self._clock))
        if self._clock - heard > self._longest_silence:
            self.world.lost = True
            raise RunError(
                f"process {process} has been silent for {self._longest_silence:g} s, so its host "
                "or link may be down; the same command resumes the run"
            )

    def _step(self, until: float, hand_out: bool) -> None:
        """Deal with one message, or wait a little for one."""
        start = time.thread_time()
        message = self._runner.outcome(0) or self.world.receive()
        if message is None:
            self._listen_for_silence()
            wait = max(min(self._backoff.next(), until - time.monotonic()), 0)
            if not (message := self._runner.outcome(wait)):
                return
        if isinstance(message, Signalled):
            self.stop.reason = self.stop.reason or message.reason
            return
        if isinstance(message, Alive):
            if self._heard.pop(message.process, None) is not None:
                self._heard[message.process] = self._clock
            return
        self._absorb(message)
        if hand_out and not self.job.complete:
            self._hand_out()
        self.messages += 1
        self.message_seconds += time.thread_time() - start
        if self.world.size > 1:
            self._backoff.reset()

    def run(self, deadline: float, tick: Callable[[], None]) -> None:
        """Until the job is complete or a stop is asked for. `tick` is called between steps."""
        try:
            while not self.job.complete and not self.stop.reason:
                if time.monotonic() >= deadline:
                    self.stop.reason = "the time limit"
                    break
                if self._running:
                    self._cancel_obsolete()
                    tick()
                else:
                    self._hand_out()
                self._step(deadline, hand_out=True)
            self._cancel(lambda _: True)
            end = time.monotonic() + GRACE
            while self._running and not self.job.complete and time.monotonic() < end:
                self._step(end, hand_out=False)
        finally:
            self.ledger.close()
            self._runner.close()
