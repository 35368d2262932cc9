"""Starts MPI, and makes sure that the processes are one world of one build.

MPI starts only under a launcher with several tasks, since starting it can abort inside `srun`.
"""

import contextlib
import hashlib
import os
import select
import signal
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mpicpd.errors import InputError
from mpicpd.kernel import core
from mpicpd.runtime import launcher
from mpicpd.runtime.world import World, wait_until
from mpicpd.version import VERSION

NOTICE_AFTER = 15.0
START_TIMEOUT = 300.0
GREETING_TIMEOUT = 30.0

SERIAL = "to run this process alone, add --serial"


def _build() -> str:
    """Tasks are pickled, and prefixes mean nothing in another tree, so any change counts."""
    total = hashlib.sha256()
    for path in [*sorted(Path(__file__).parents[1].rglob("*.py")), Path(core.__file__)]:
        total.update(path.read_bytes())
    return f"{VERSION}, build {total.hexdigest()[:12]}, NumPy {np.__version__.partition('.')[0]}"


def _require_one_build(world: World) -> None:
    """Raises on every process. Only plain bytes are sent, which any version can read."""
    own = np.frombuffer(f"{_build()}@{os.uname().nodename}".encode()[:128].ljust(128), np.uint8)
    everyone, end = np.zeros((world.size, len(own)), np.uint8), time.monotonic() + GREETING_TIMEOUT
    request = world.comm.Iallgather(own, everyone)
    wait_until(lambda: request.Test() or time.monotonic() > end)
    cure = "install the same mpicpd for all processes"
    if not request.Test():
        world.abandoned.append((request, own, everyone))
        raise InputError(f"some process does not say which version it runs; {cure}")
    names = [bytes(row).decode(errors="replace").strip().partition("@") for row in everyone]
    for process, (build, _, host) in enumerate(names):
        if build != names[0][0]:
            raise InputError(
                f"the processes run different builds: process 0 on {names[0][2]} has version "
                f"{names[0][0]}, and process {process} on {host} has version {build}; {cure}"
            )


def _watch(done: int, timeout: float) -> None:
    """Runs in a process of its own, since MPI_Init holds Python's lock and ignores signals."""
    parent, notice = os.getppid(), min(NOTICE_AFTER, timeout / 2)
    causes = f"another process may have failed to start, or is not mpicpd; {SERIAL}"
    if select.select([done], [], [], notice)[0]:
        return
    if launcher.launch().process < 2:
        launcher.say(f"{{who}}still waiting for the other processes: {causes}")
    if not select.select([done], [], [], timeout - notice)[0]:
        launcher.say(
            f"error: {{who}}MPI did not start within {timeout:g} s (MPICPD_START_TIMEOUT): {causes}"
        )
        os.kill(parent, signal.SIGKILL)


@contextlib.contextmanager
def _watched(timeout: float) -> Iterator[None]:
    """Meanwhile TERM and Ctrl-C end the process at once. There is no work to lose yet."""
    handlers = {n: signal.signal(n, signal.SIG_DFL) for n in (signal.SIGINT, signal.SIGTERM)}
    done, finish = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about BLAS's threads, which the child never uses
        watcher = os.fork()
    if not watcher:
        try:
            os.close(finish)
            _watch(done, timeout)
        finally:
            os._exit(0)
    try:
        yield
    finally:
        os.write(finish, b".")
        with contextlib.suppress(ChildProcessError):
            os.waitpid(watcher, 0)
        for descriptor in (done, finish):
            os.close(descriptor)
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)


def _timeout(place: launcher.Launch) -> float:
    text = os.environ.get("MPICPD_START_TIMEOUT", "")
    if text and not (text.isdecimal() and 0 < int(text) < 1 << 30):
        raise InputError("MPICPD_START_TIMEOUT takes a whole number of seconds")
    return float(text or (NOTICE_AFTER if place.interactive else START_TIMEOUT))


def _library() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import mpi4py

            mpi4py.rc(initialize=False, finalize=True)
            from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        raise InputError(
            "several processes were launched, but no MPI library was found; load your site's MPI "
            "module, or pip install mpich"
        ) from None
    return MPI


class CantStart(InputError):
    """Only this process may know, so it must speak and end the job."""

    started = False  # whether MPI is up


def launched(place: launcher.Launch) -> World:
    if place.size == 1:
        return World()
    started = False
    try:
        mpi = _library()
        vendor = mpi.get_vendor()[0]
        cure = (
            f"use the mpirun of {vendor}, which mpi4py loaded, or srun with --mpi=pmi2 (MPICH) or "
            f"--mpi=pmix (Open MPI); {SERIAL}"
        )
        # In these two cases MPI would abort while starting, with no word of the cause.
        if vendor == "MPICH" and "OMPI_COMM_WORLD_SIZE" in os.environ:
            raise InputError(f"Open MPI's launcher would start separate MPI worlds; {cure}")
        if launcher.is_cut_off():
            raise InputError(
                f"it has a launcher's variables, but no line to that launcher; {SERIAL}"
            )
        if not mpi.Is_initialized():
            with _watched(_timeout(place)):
                mpi.Init_thread(mpi.THREAD_FUNNELED)
        world, started = World(mpi.COMM_WORLD), True
        if place.size not in (None, world.size) or place.process >= world.size:
            raise InputError(
                f"the launcher started {place.size or 'several'} tasks, but each is a separate MPI "
                f"world of size {world.size}; {cure}"
            )
        _require_one_build(world)
    except InputError as error:
        failure = CantStart(str(error))
        failure.started = started
        raise failure from None
    return world


def private(comm: Any) -> World:
    """A copy of a user's communicator, so that our messages never meet theirs."""
    if comm is None or comm.Get_size() == 1:
        return World()
    copy, request = comm.Idup()
    wait_until(request.Test)
    _require_one_build(world := World(copy))
    return world
