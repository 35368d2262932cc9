"""The processes of a run, and messages between them that never spin."""

import ctypes
import os
import pickle
import time
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

import numpy as np

PICKLE, BUFFER = 0, 1  # tags
LARGE = 1 << 16  # bytes


class Backoff:
    """Waits that start short and grow, so that busy processes answer fast and idle ones sleep."""

    def __init__(self, longest: float) -> None:
        self.longest = longest
        self.reset()

    def reset(self) -> None:
        self._wait = 1e-4

    def next(self) -> float:
        self._wait = min(self._wait * 1.3, self.longest)
        return self._wait


def wait_until(ready: Callable[[], Any]) -> None:
    backoff = Backoff(0.02)
    while not ready():
        time.sleep(backoff.next())


def longest_silence() -> float:
    """In seconds, after which a busy process is taken to be lost."""
    text = os.environ.get("MPICPD_SILENCE_TIMEOUT", "")
    return float(text) if text.isdecimal() and int(text) else 300.0


class World:
    """With no communicator there is one process, and MPI is never imported."""

    abandoned: ClassVar[list[object]] = []  # requests, with buffers that MPI may yet write to

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.process: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self._sends: list[Any] = []
        self.lost = False  # whether a process has fallen silent, so that only an abort ends the job

    def send(self, process: int, message: Any) -> None:
        """Large buffers follow the pickle as raw messages, which the receiver need not copy."""
        large: list[bytes] = []

        def is_small(buffer: pickle.PickleBuffer) -> bool:
            if not (small := buffer.raw().nbytes < LARGE):
                large.append(bytes(buffer.raw()))  # the caller may change it before it has left
            return small

        pickled = pickle.dumps(message, 5, buffer_callback=is_small)
        requests = [
            self.comm.isend((self.process, pickled, list(map(len, large))), process, PICKLE)
        ]
        requests += [self.comm.Isend(buffer, process, BUFFER) for buffer in large]
        self._sends += [request for request in requests if not request.Test()]

    def sending(self) -> bool:
        self._sends = [request for request in self._sends if not request.Test()]
        return bool(self._sends)

    def receive(self) -> Any:
        """The next message, or None."""
        if self.size == 1:
            return None
        self.sending()
        # The first probe may only make MPI look for new messages.
        if not (found := self.comm.improbe(tag=PICKLE) or self.comm.improbe(tag=PICKLE)):
            return None
        sender, pickled, sizes = found.recv()
        for buffer in (large := [np.empty(size, np.uint8) for size in sizes]):
            self.comm.Recv(buffer, sender, BUFFER)
        return pickle.loads(pickled, buffers=large)

    def broadcast(self, content: bytes | bytearray) -> bytes | bytearray:
        """From process 0, into buffers of the same size. MPI counts in 32 bits."""
        for at in range(0, len(content), step := 1 << 30):
            wait_until(self.comm.Ibcast(memoryview(content)[at : at + step]).Test)
        return content

    def free(self) -> None:
        if self.comm is not None and not self.lost:
            self.comm.Free()

    def exit(self, status: int) -> NoReturn:
        """Ends the process without waiting for Python's threads."""
        if self.lost:
            self.comm.Abort(status)
        if self.comm is not None:
            from mpi4py import MPI

            MPI.Finalize()
            # MPICH takes leave of its launcher in a C exit handler, which os._exit would skip.
            ctypes.PyDLL(None).exit(status)
        os._exit(status)
