"""Runs tasks in a thread, so that the main thread can watch for messages and signals."""

import pickle
import queue
import threading
import time
import traceback
from typing import Any, NamedTuple

from mpicpd.errors import InputError, RunError, log
from mpicpd.kernel import core
from mpicpd.runtime.job import Cache, Context, Counts, Task
from mpicpd.runtime.signals import Stop
from mpicpd.runtime.world import Backoff, World, longest_silence, wait_until


class Order(NamedTuple):
    serial: int
    task: Task[object]
    seconds: float


class Cancel(NamedTuple):
    serial: int


class Dismissal(NamedTuple):
    size: int  # of the pickled result of a collective call, which then follows as a broadcast


class Alive(NamedTuple):
    process: int


class Outcome(NamedTuple):
    process: int
    serial: int
    value: object
    seconds: float
    counts: Counts
    error: Exception | None = None


class Signalled(NamedTuple):
    reason: str


class Farewell(NamedTuple):
    process: int


def describe(error: BaseException) -> str:
    """One line for an error that nobody expected."""
    if isinstance(error, MemoryError):
        return "out of memory; lower --memory, or run fewer processes on a node"
    if isinstance(error, RunError):
        return str(error)
    log.debug("".join(traceback.format_exception(error)))
    frames = traceback.extract_tb(error.__traceback__)
    return f"{type(error).__name__}: {error}" + (f" (in {frames[-1].name})" if frames else "")


class Runner:
    def __init__(self, process: int) -> None:
        self._rank = process
        self._orders: queue.SimpleQueue[tuple[Order, core.Flag] | None] = queue.SimpleQueue()
        # SimpleQueue.get can wait for ever if a short timeout runs out while it is descheduled.
        self._outcomes: queue.Queue[Outcome] = queue.Queue()
        self._flags: dict[int, core.Flag] = {}
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def _work(self) -> None:
        cache = Cache()
        while item := self._orders.get():
            order, context = item[0], Context(item[0].seconds, item[1], cache)
            start, value = time.perf_counter(), None
            failure: Exception | None = None
            try:
                value = order.task.run(context)
            except InputError as error:
                failure = InputError(str(error))
            except Exception as error:
                failure = RunError(f"process {self._rank} failed: {describe(error)}")
            seconds = time.perf_counter() - start
            self._outcomes.put(
                Outcome(self._rank, order.serial, value, seconds, context.counts, failure)
            )

    @property
    def busy(self) -> bool:
        return bool(self._flags)

    def handle(self, message: Order | Cancel) -> None:
        if isinstance(message, Order):
            self._flags[message.serial] = flag = core.Flag()
            self._orders.put((message, flag))
        elif message.serial in self._flags:
            self._flags[message.serial].set()

    def outcome(self, timeout: float) -> Outcome | None:
        try:
            outcome = self._outcomes.get(timeout > 0, timeout)
        except queue.Empty:
            return None
        del self._flags[outcome.serial]
        return outcome

    def close(self) -> None:
        for flag in self._flags.values():
            flag.set()
        self._orders.put(None)
        self._thread.join(0.2)


def serve(world: World, stop: Stop) -> Any:
    """The life of every process but 0. Returns what it is dismissed with."""
    runner, backoff, told = Runner(world.process), Backoff(0.02), False
    stop.patient, beat, interval = True, 0.0, longest_silence() / 10
    while not isinstance(message := world.receive(), Dismissal):
        if message is not None:
            runner.handle(message)
            beat = time.monotonic() + interval
            continue
        if runner.busy and time.monotonic() > beat:
            world.send(0, Alive(world.process))
            beat = time.monotonic() + interval
        if stop.reason and not told:
            world.send(0, Signalled(stop.reason))
            told = True
        if outcome := runner.outcome(
            0.05 if runner.busy and not world.sending() else backoff.next()
        ):
            world.send(0, outcome)
            backoff.reset()
    runner.close()
    world.send(0, Farewell(world.process))
    wait_until(lambda: not world.sending())
    return pickle.loads(world.broadcast(bytearray(message.size))) if message.size else None


def dismiss(world: World, value: Any = None) -> None:
    """Ends `serve` on every other process, and drains what they were still sending."""
    if world.lost:
        return
    content = b"" if value is None or world.size == 1 else pickle.dumps(value, 5)
    for process in range(1, world.size):
        world.send(process, Dismissal(len(content)))
    waiting, backoff = world.size - 1, Backoff(0.005)
    patience = longest_silence()
    while waiting or world.sending():
        if (message := world.receive()) is None:
            time.sleep(pause := backoff.next())
            if (patience := patience - pause) < 0:
                world.lost = True
                return
        waiting -= isinstance(message, Farewell)
    world.broadcast(content)
