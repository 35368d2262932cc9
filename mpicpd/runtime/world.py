"""The ranks of a run, and messages between them that never spin.

MPI starts only under a launcher with several tasks, since starting it can abort inside `srun`.
"""

import ctypes
import os
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from mpicpd.errors import InputError

_LAUNCHERS = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", ""),
    ("PALS_RANKID", ""),
]


class Launch(NamedTuple):
    rank: int
    size: int | None  # None if the launcher does not say


def launch() -> Launch:
    """What the launcher says of this process. An `srun --pty` shell is no launcher."""
    for rank_name, size_name in _LAUNCHERS:
        rank, size = os.environ.get(rank_name, ""), os.environ.get(size_name, "")
        if rank.isdigit() and (size.isdigit() or not size_name):
            if rank_name == "SLURM_PROCID" and "SLURM_PTY_PORT" in os.environ:
                break
            return Launch(int(rank), int(size) if size_name else None)
    return Launch(0, 1)


class Backoff:
    """Waits that start short and grow, so that busy ranks answer fast and idle ones sleep."""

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


class World:
    """With no communicator there is one rank, and MPI is never imported."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self._sends: list[Any] = []

    @classmethod
    def launched(cls) -> "World":
        expected = launch().size
        if expected == 1:
            return cls()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                import mpi4py

                mpi4py.rc(initialize=False, finalize=True)
                from mpi4py import MPI
        except (ImportError, RuntimeError):
            raise InputError(
                "several ranks were launched, but no MPI library was found; load your site's MPI "
                "module, or pip install mpich"
            ) from None
        vendor = MPI.get_vendor()[0]
        cure = (
            f"use the mpirun of {vendor}, which mpi4py loaded, or srun with --mpi=pmi2 (MPICH) or "
            "--mpi=pmix (Open MPI)"
        )
        # MPICH would abort while starting, with no word of the cause.
        if vendor == "MPICH" and "OMPI_COMM_WORLD_SIZE" in os.environ:
            raise InputError(f"Open MPI's launcher would start separate MPI worlds; {cure}")
        if not MPI.Is_initialized():
            MPI.Init_thread(MPI.THREAD_FUNNELED)
        world = cls(MPI.COMM_WORLD)
        if expected not in (None, world.size):
            raise InputError(
                f"the launcher started {expected} tasks, but each is a separate MPI world of size "
                f"{world.size}; {cure}"
            )
        return world

    @classmethod
    def private(cls, comm: Any) -> "World":
        """A copy of a user's communicator, so that our messages never meet theirs."""
        if comm is None or comm.Get_size() == 1:
            return cls()
        copy, request = comm.Idup()
        wait_until(request.Test)
        return cls(copy)

    def send(self, rank: int, message: Any) -> None:
        if not (request := self.comm.isend(message, rank)).Test():
            self._sends.append(request)

    def sending(self) -> bool:
        self._sends = [request for request in self._sends if not request.Test()]
        return bool(self._sends)

    def receive(self) -> Any:
        """The next message, or None."""
        if self.size == 1:
            return None
        self.sending()
        # The first probe may only make MPI look for new messages.
        found = self.comm.improbe() or self.comm.improbe()
        return found.recv() if found else None

    def free(self) -> None:
        if self.comm is not None:
            self.comm.Free()

    def exit(self, status: int) -> NoReturn:
        """Ends the process without waiting for Python's threads."""
        if self.comm is not None:
            from mpi4py import MPI

            MPI.Finalize()
            # MPICH takes leave of its launcher in a C exit handler, which os._exit would skip.
            ctypes.PyDLL(None).exit(status)
        os._exit(status)
