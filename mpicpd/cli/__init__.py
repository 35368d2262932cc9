"""The command line: one module for each command, and what starts and ends the process."""

import argparse
import contextlib
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from mpicpd.api.options import configure
from mpicpd.cli import border, bounds, classify, export, search, show, sweep, verify
from mpicpd.cli.options import BAD_INPUT, FAILED, STOPPED, given
from mpicpd.errors import InputError, log, printable
from mpicpd.runtime.run import VERSION, Run
from mpicpd.runtime.worker import describe, dismiss, serve
from mpicpd.runtime.world import World, launch

COMMANDS = [search, border, sweep, classify, bounds, show, verify, export]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


class _Notices(logging.Handler):
    """Says each notice once, on a line of its own."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run, self._last = run, ""

    def emit(self, record: logging.LogRecord) -> None:
        if self._run.progress:
            self._run.progress.clear()
        text = record.getMessage()
        if text != self._last:
            with contextlib.suppress(OSError):
                shown = text if record.levelno == logging.DEBUG else printable(text)
                print(f"mpicpd: {shown}", file=sys.stderr, flush=True)
        self._last = text


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="mpicpd", description="Exact tensor rank over finite fields.")
    top.add_argument("--version", action="version", version=f"mpicpd {VERSION}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in COMMANDS:
        name, question = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=question, description=question)
        command.set_defaults(execute=module.execute, parallel=False, quiet=False)
        module.add_arguments(command)
    return top


def _stopped(run: Run) -> int:
    if not run.saved_to:
        log.error(f"stopped by {run.stop.reason}, and the progress could not be saved")
        return FAILED
    log.warning(f"stopped by {run.stop.reason}; the same command resumes from {run.saved_to}")
    # A job script requeues only a run that is getting somewhere.
    if (report := os.environ.get("MPICPD_REPORT")) and run.advanced:
        with contextlib.suppress(OSError), open(report, "w") as file:
            file.write(f"{run.stop.reason}\n")
    return STOPPED


def _lead(arguments: argparse.Namespace, run: Run) -> int:
    try:
        configure(run, given(arguments) | {"progress": not arguments.quiet})
        complete = arguments.execute(arguments, run)
        sys.stdout.flush()
    finally:
        dismiss(run.world)
    return 0 if complete else _stopped(run)


def _run(argv: Sequence[str] | None, run: Run) -> int:
    leader = launch().rank == 0
    with contextlib.nullcontext() if leader else contextlib.redirect_stdout(io.StringIO()):
        arguments = parser().parse_args(argv)
    if arguments.quiet and leader:
        log.setLevel(logging.WARNING)
    if arguments.parallel:
        run.world = World.launched()
        leader = leader if run.world.comm is None else run.world.rank == 0
    run.stop.patient = not leader
    with run.stop.listening():
        if leader:
            return _lead(arguments, run)
        if arguments.parallel:
            serve(run.world, run.stop)
    return 0


def main(argv: Sequence[str] | None = None, run: Run | None = None) -> int:
    """Only rank 0 prints, and only it ends with a status other than 0."""
    run, leader = run or Run(), launch().rank == 0
    run.name_itself = True
    log.addHandler(notices := _Notices(run))
    log.setLevel(logging.DEBUG if os.environ.get("MPICPD_DEBUG") else logging.INFO)
    try:
        return _run(argv, run)
    except InputError as error:
        if leader:
            log.error(f"error: {error}")
        return BAD_INPUT if leader else 0
    except KeyboardInterrupt:
        log.error("interrupted")
        return STOPPED
    except BrokenPipeError:
        return FAILED
    except Exception as error:
        log.error(f"error: {describe(error)}")
        if run.world.rank:
            run.world.comm.Abort(FAILED)
        return FAILED
    finally:
        log.removeHandler(notices)


def program() -> NoReturn:
    """Ends the process at once, since a task that was told to stop may still be in the kernel."""
    run = Run()
    # While MPI starts and ends, a signal is only noted, since the other ranks wait for this one.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
        signal.signal(
            number, lambda number, _: setattr(run.stop, "reason", signal.Signals(number).name)
        )
    status = main(run=run)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    run.world.exit(status)
