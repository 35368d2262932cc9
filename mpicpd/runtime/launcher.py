"""Whether this process belongs to a launched job, and how such a process gives up.

A launcher's variables are inherited by a shell under `srun --pty`, and by any child of a job's
process, so they alone do not say. This module needs only the standard library: a process that can
import nothing else must still be able to end its job.
"""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from mpicpd.errors import printable

# The variables for the process's number and the size, with the innermost launchers first.
_VARIABLES = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_ID", ""),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", ""),
    ("PALS_RANKID", ""),
]
_LAUNCHERS = ("hydra_", "pmi_proxy", "mpiexec", "mpirun", "orte", "prte", "slurmstepd", "palsd")


class Launch(NamedTuple):
    process: int = 0
    size: int | None = 1  # None if the launcher does not say
    witnessed: bool = False  # a launcher is among this process's ancestors
    interactive: bool = False  # it is the task that `srun --pty` gave the terminal


def _read(pid: int | str, name: str) -> str:
    try:
        with open(f"/proc/{pid}/{name}", errors="replace") as file:
            return file.read()
    except OSError:
        return ""


def _ancestors() -> Iterator[tuple[int, str]]:
    """Their ids and names, as far as /proc shows them."""
    pid = os.getppid()
    while pid > 1 and (status := _read(pid, "stat")):
        name, _, rest = status.partition("(")[2].rpartition(")")
        yield pid, name
        pid = int(rest.split()[1])


def _has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
    except OSError:
        return False
    return True


def _forget_outer_step() -> None:
    """Drops the PMI variables of an enclosing SLURM step, which the MPI library would follow."""
    step = f"{os.environ.get('SLURM_JOB_ID')}.{os.environ.get('SLURM_STEP_ID')}"
    if "PMI_JOBID" in os.environ and (
        "PMI_ID" in os.environ
        or (os.environ["PMI_JOBID"] != step and "MPI_LOCALRANKID" not in os.environ)
    ):
        for name in ("PMI_FD", "PMI_JOBID", "PMI_RANK", "PMI_SIZE"):
            os.environ.pop(name, None)


def launch() -> Launch:
    if "SLURM_STEP_ID" in os.environ:
        _forget_outer_step()
    for variable, size_variable in _VARIABLES:
        process, size = os.environ.get(variable, ""), os.environ.get(size_variable, "")
        if process.isdecimal() and (size.isdecimal() or not size_variable):
            break
    else:
        return Launch()
    launcher, between = "", 0
    for pid, name in _ancestors():
        if name.startswith(_LAUNCHERS):
            launcher = name
            break
        between += 1
        # An MPI program above us is the job's process, and we are only its child.
        if f"{variable}={process}" in _read(pid, "environ").split("\0") and any(
            library in _read(pid, "maps") for library in ("/libmpi.", "/libmpi_", "/libmpich")
        ):
            return Launch()
    interactive = "SLURM_PTY_PORT" in os.environ and launcher in ("", "slurmstepd")
    if interactive and not _has_terminal():
        # A further step that was started from the shell, unless nothing points to one.
        if not launcher and variable == "SLURM_PROCID" and "PMIX_RANK" not in os.environ:
            return Launch()
        interactive = False
    if interactive and (between or not launcher):
        return Launch()
    return Launch(int(process), int(size) if size_variable else None, bool(launcher), interactive)


def is_cut_off() -> bool:
    """Whether the socket to the launcher was closed on the way, as a parent process may do."""
    descriptor = os.environ.get("PMI_FD", "")
    if not descriptor.isdecimal() or "OMPI_COMM_WORLD_RANK" in os.environ:
        return False
    import stat

    try:
        return not stat.S_ISSOCK(os.fstat(int(descriptor)).st_mode)
    except (OSError, OverflowError):
        return True


def say(text: str) -> None:
    """On standard error, in the name of this process."""
    place = launch()
    who = "" if place.size == 1 else f"process {place.process} on {os.uname().nodename}: "
    with contextlib.suppress(OSError):
        os.write(2, f"mpicpd: {printable(text.format(who=who))}\n".encode(errors="replace"))


def _abort(status: int, started: bool) -> None:
    """Open MPI ends a job when a process fails. Hydra and srun must be asked to."""
    import socket
    import subprocess

    greeting = b"" if started else b"cmd=init pmi_version=1 pmi_subversion=1\n"
    if "OMPI_COMM_WORLD_RANK" in os.environ:
        return
    if "PMI_FD" in os.environ and "MPI_LOCALRANKID" in os.environ:
        if not is_cut_off():
            channel = socket.socket(fileno=os.dup(int(os.environ["PMI_FD"])))
            channel.settimeout(2)
            if greeting:
                channel.sendall(greeting)
                channel.recv(1024)
            channel.sendall(f"cmd=abort exitcode={status}\n".encode())
            channel.recv(1024)
    elif "PMI_ID" in os.environ:
        sys.stderr.flush()
        os.kill(os.getpid(), 9)  # Hydra clears up after a process that was killed
    elif (step := os.environ.get("SLURM_STEP_ID")) and next(
        (name == "slurmstepd" for _, name in _ancestors() if name.startswith(_LAUNCHERS)), False
    ):
        # TERM leaves this task, which ignores it, the time to hand in its status.
        import signal

        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        job = os.environ.get("SLURM_JOB_ID", "")
        subprocess.run(["scancel", "--signal=TERM", f"{job}.{step}"], timeout=20)


def give_up(cause: str, status: int, started: bool = False) -> NoReturn:
    """Says why this process can't work, and ends the job. `started` is for after MPI_Init."""
    place = launch()
    # If all processes fail alike, process 0 ends the others before they repeat its message.
    if place.process and place.witnessed:
        time.sleep(2)
    say("error: {who}" + cause.replace("{", "{{").replace("}", "}}"))
    if place.size != 1:
        time.sleep(0.2)  # for the launcher to pass the message on
        with contextlib.suppress(Exception):
            _abort(status, started)
    os._exit(status)
