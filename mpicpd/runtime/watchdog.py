"""A thread that looks after a command while no job's loop does.

Python handles a signal only between its own steps, and one step may be a long call of a library. So
this thread ends the process if the command has not stopped by itself. It also says that a command
is still at work, once that has been silent for a few seconds.
"""

import contextlib
import os
import select
import signal
import threading
import time
from collections.abc import Iterator

from mpicpd.runtime.run import Run

GRACE = 1.5  # seconds that a command gets to stop by itself
LOOK_EVERY = 0.1
_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGUSR1}


def _watch(run: Run, signals: int, done: threading.Event, status: int) -> None:
    deadline = time.monotonic() + GRACE if run.stop.reason else None
    while not done.is_set():
        arrived = select.select([signals], [], [], LOOK_EVERY)[0]
        numbers = _SIGNALS & set(os.read(signals, 64) if arrived else b"")
        # A job saves its work before it stops, and SLURM's warning lets it print its answer too.
        if run.stop.patient or (run.stop.reason == "SIGUSR1" and (run.saved_to or run.advanced)):
            deadline = None
        elif numbers:
            deadline = deadline or time.monotonic() + GRACE
        if deadline and time.monotonic() > deadline and not done.is_set():
            with contextlib.suppress(OSError):
                os.write(2, b"mpicpd: interrupted\n")
            os._exit(status)
        if run.progress:
            run.progress.remind()


@contextlib.contextmanager
def watching(run: Run, status: int) -> Iterator[None]:
    """`status` is the one to end with."""
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    before, done = signal.set_wakeup_fd(wakeup), threading.Event()
    thread = threading.Thread(target=_watch, args=(run, signals, done, status), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        signal.set_wakeup_fd(before)
        os.close(wakeup)
        thread.join()
        os.close(signals)
