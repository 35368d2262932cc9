"""Ctrl-C, TERM and USR1 ask for a clean stop."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType


class Stop:
    def __init__(self) -> None:
        self.reason: str | None = None
        self.patient = False  # a loop is watching `reason`; otherwise INT and TERM interrupt

    def _handle(self, number: int, _: FrameType | None) -> None:
        self.reason = signal.Signals(number).name
        if not self.patient and number != signal.SIGUSR1:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def listening(self) -> Iterator["Stop"]:
        """Enter this after MPI has started, since MPICH then installs a handler of its own."""
        numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1]
        if threading.current_thread() is not threading.main_thread():
            numbers = []
        before = {number: signal.signal(number, self._handle) for number in numbers}
        blocked = signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
        try:
            yield self
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)
