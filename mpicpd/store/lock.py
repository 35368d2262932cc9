"""Keeps two jobs off one run file, without ever keeping out the heir of a killed one.

The lock is a file that is created exclusively. It names its owner, who touches it every second,
and it is taken over once that beat stops. flock is of no use here: a mount may lack it, keep a dead
node's, or make it mandatory. An owner that was only paused finds out before it writes again.
"""

import contextlib
import os
import socket
import threading
import time
from typing import NamedTuple

from mpicpd.errors import InputError, printable

BEAT = 1.0
PATIENCE = 12.0


class _Sight(NamedTuple):
    owner: list[str]  # host, process, a random word, and the space of process ids
    inode: int
    beat: int


def _look(path: str) -> _Sight | None:
    """Opening the file makes NFS fetch its times afresh."""
    try:
        with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), errors="replace") as file:
            status, owner = os.fstat(file.fileno()), file.read(400).split()
    except OSError:
        try:
            status, owner = os.lstat(path), []
        except OSError:
            return None
    return _Sight(owner, status.st_ino, status.st_mtime_ns)


def _process_space() -> str:
    """Containers on one host share its name, but not its process ids."""
    try:
        return os.readlink("/proc/self/ns/pid")
    except OSError:
        return "-"


def _has_died(owner: list[str]) -> bool:
    host, pid, _, space, *_ = [*owner, "", "", "", ""]
    if host != socket.gethostname() or space not in ("", _process_space()):
        return False
    try:
        os.kill(int(pid), 0)
        with open(f"/proc/{int(pid)}/stat", errors="replace") as file:
            return file.read().rpartition(")")[2].split()[0] == "Z"
    except ProcessLookupError:
        return True
    except (OSError, ValueError, OverflowError):
        return False


def is_beating(path: str) -> bool:
    try:
        return time.time() - os.stat(path).st_mtime < PATIENCE
    except OSError:
        return False


class Lock:
    def __init__(self, path: str) -> None:
        self.path = path
        self._name = [socket.gethostname(), str(os.getpid()), os.urandom(8).hex(), _process_space()]
        self._released = threading.Event()
        self._descriptor = self._create()
        threading.Thread(target=self._beat, daemon=True).start()
        try:
            os.write(self._descriptor, " ".join(self._name).encode())
            os.fsync(self._descriptor)
        except OSError:
            self.release()
            raise

    def _create(self) -> int:
        for _ in range(5):
            try:
                return os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
            except FileExistsError:
                if self._is_abandoned():
                    with contextlib.suppress(OSError):
                        os.unlink(self.path)
        raise InputError(
            f"its lock can't be taken over; if no job is using it, delete {printable(self.path)}, "
            "or copy the run file and give the copy as --out"
        )

    def _is_abandoned(self) -> bool:
        """Watches the beat, since the clocks of two hosts need not agree."""
        seen, start = _look(self.path), time.monotonic()
        patience = PATIENCE if is_beating(self.path) else PATIENCE / 3
        while (now := _look(self.path)) and not _has_died(now.owner):
            # The processes of a job that was just killed take a moment to go.
            if now != seen and time.monotonic() > start + 1.5 * BEAT:
                host, pid, *_ = [*map(printable, now.owner), "?", "?"]
                raise InputError(
                    f"another job (process {pid} on {host}) is using it; wait for that job, stop "
                    "it, or choose another --out"
                )
            if time.monotonic() > start + patience:
                break
            time.sleep(BEAT / 10)
        return now is not None

    def _beat(self) -> None:
        while not self._released.wait(BEAT):
            with contextlib.suppress(OSError):
                os.utime(self._descriptor)
        os.close(self._descriptor)

    def is_gone(self) -> bool:
        return _look(self.path) is None

    def lost(self) -> bool:
        """Whether another job has taken over."""
        return (now := _look(self.path)) is not None and now.owner not in ([], self._name)

    def release(self) -> None:
        if not self.lost():
            with contextlib.suppress(OSError):
                os.unlink(self.path)
        self._released.set()
