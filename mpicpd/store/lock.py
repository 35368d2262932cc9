"""Keeps two jobs off one run file, without ever keeping out the heir of a killed one.

flock does this on one host. Some mounts lack it, and some apply it per host, so the lock file also
names its owner, who touches it every second. A name that has stopped moving is taken over.
"""

import contextlib
import fcntl
import os
import socket
import threading
import time

from mpicpd.errors import InputError, printable

BEAT = 1.0
PATIENCE = 12.0


def _alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True


def is_beating(path: str) -> bool:
    try:
        return time.time() - os.stat(path).st_mtime < PATIENCE
    except OSError:
        return False


class Lock:
    def __init__(self, path: str) -> None:
        self.path = path
        self._name = f"{socket.gethostname()} {os.getpid()} {os.urandom(8).hex()}"
        self._released = threading.Event()
        while True:
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                exclusive = self._flock()
                if self._look()[1] == os.fstat(self._descriptor).st_ino:
                    self._take(exclusive)
                    break
            except BaseException:
                os.close(self._descriptor)
                raise
            os.close(self._descriptor)
        threading.Thread(target=self._beat, daemon=True).start()

    def _look(self) -> tuple[str, int, int]:
        """The owner, the inode and the last beat. Opening the file makes NFS fetch them afresh."""
        try:
            with open(self.path, errors="replace") as file:
                status = os.fstat(file.fileno())
                return file.read(400), status.st_ino, status.st_mtime_ns
        except OSError:
            return "", 0, 0

    def _refusal(self) -> InputError:
        host, pid, *_ = [*printable(self._look()[0]).split(), "?", "?"]
        return InputError(
            f"another job (process {pid} on {host}) is using it; wait for that job, stop it, or "
            "choose another --out"
        )

    def _flock(self) -> bool:
        # The ranks of a job that was just killed take a moment to go.
        for _ in range(15):
            try:
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            except BlockingIOError:
                time.sleep(0.1)
            except OSError:
                return False
        raise self._refusal()

    def _take(self, exclusive: bool) -> None:
        seen = self._look()
        host, pid, *_ = [*seen[0].split(), "", ""]
        local = host == socket.gethostname() and pid.isdigit()
        give_up = time.monotonic() + PATIENCE
        while host and time.monotonic() < give_up:
            if local and (exclusive or not _alive(int(pid))):
                break
            time.sleep(0.1)
            if not (now := self._look())[0]:
                break
            if now != seen:
                raise self._refusal()
        os.ftruncate(self._descriptor, 0)
        os.pwrite(self._descriptor, self._name.encode(), 0)
        os.fsync(self._descriptor)
        if not exclusive:
            time.sleep(0.1)
            if self.lost():
                raise self._refusal()

    def _beat(self) -> None:
        while not self._released.wait(BEAT):
            with contextlib.suppress(OSError):
                os.utime(self.path)

    def lost(self) -> bool:
        """Whether another job has taken over. A lock lost with its folder is still ours."""
        return self._look()[0] not in ("", self._name)

    def release(self) -> None:
        self._released.set()
        if not self.lost():
            with contextlib.suppress(OSError):
                os.unlink(self.path)
        os.close(self._descriptor)
