"""The command line: one module for each command, and what starts and ends the process."""

import argparse
import contextlib
import importlib
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from mpicpd.api.options import configure
from mpicpd.cli.options import BAD_INPUT, FAILED, STOPPED, add, given
from mpicpd.errors import InputError, log, printable, quoted
from mpicpd.runtime import launcher, startup
from mpicpd.runtime.run import Run
from mpicpd.runtime.watchdog import watching
from mpicpd.runtime.worker import describe, dismiss, serve
from mpicpd.version import VERSION

COMMANDS = [
    "search",
    "border",
    "sweep",
    "classify",
    "bounds",
    "show",
    "certify",
    "verify",
    "export",
    "lift",
]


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


def commands(argv: Sequence[str]) -> dict[str, ModuleType]:
    """A line that names its command loads no other."""
    names = argv[:1] if argv and argv[0] in COMMANDS else COMMANDS
    return {name: importlib.import_module(f"mpicpd.cli.{name}") for name in names}


def parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    top = _Parser(prog="mpicpd", description="Exact tensor rank over finite fields.")
    top.add_argument("--version", action="version", version=f"mpicpd {VERSION}")
    choices = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in commands(argv).items():
        command = choices.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(execute=module.execute, parallel=False, quiet=False)
        module.add_arguments(command)
        add(command, "--serial")
    return top


def _stopped(run: Run) -> int:
    if not run.saved_to:
        log.error(f"stopped by {run.stop.reason}, and the progress could not be saved")
        return FAILED
    way = "resume with --out" if run.moved else "the same command resumes from"
    log.warning(f"stopped by {run.stop.reason}; {way} {quoted(run.saved_to)}")
    # A job script requeues only a run that is getting somewhere.
    if (report := os.environ.get("MPICPD_REPORT")) and run.advanced:
        with contextlib.suppress(OSError), open(report, "w") as file:
            file.write(f"{run.stop.reason}\n")
    return STOPPED


def _lead(arguments: argparse.Namespace, run: Run) -> int:
    try:
        configure(run, given(arguments) | {"progress": not arguments.quiet})
        if run.progress and "-" in vars(arguments).values() and os.isatty(0):
            run.progress.doing = ""  # the user is typing
        with watching(run, STOPPED) if run.owns_process else contextlib.nullcontext():
            complete = arguments.execute(arguments, run)
            sys.stdout.flush()
    finally:
        dismiss(run.world)
    return 0 if complete else _stopped(run)


def _run(argv: Sequence[str], place: launcher.Launch, run: Run) -> int:
    # The other processes keep quiet only if there is a process 0 to speak for them.
    leader = place.process == 0 or launcher.is_cut_off()
    try:
        with contextlib.nullcontext() if leader else contextlib.redirect_stdout(io.StringIO()):
            arguments = parser(argv).parse_args(argv)
    except InputError:
        if leader or not place.witnessed:
            raise
        return 0
    if arguments.quiet and leader:
        log.setLevel(logging.WARNING)
    parallel = arguments.parallel
    if parallel := parallel(arguments) if callable(parallel) else parallel:
        run.world = startup.launched(place)
        leader = run.world.process == 0
    elif not leader and not place.witnessed:
        log.warning(
            f"this is process {place.process}, which leaves that to process 0; {startup.SERIAL}"
        )
    run.stop.patient = not leader
    with run.stop.listening():
        if leader:
            return _lead(arguments, run)
        if parallel:
            serve(run.world, run.stop)
    return 0


def main(argv: Sequence[str] | None = None, run: Run | None = None) -> int:
    """Once the processes have met, only process 0 prints, or ends with a status other than 0."""
    run, argv = run or Run(), sys.argv[1:] if argv is None else argv
    serial = any(len(word) > 4 and "--serial".startswith(word) for word in argv)
    place = launcher.Launch() if serial else launcher.launch()
    run.name_itself = True
    log.addHandler(notices := _Notices(run))
    log.setLevel(logging.DEBUG if os.environ.get("MPICPD_DEBUG") else logging.INFO)
    try:
        return _run(argv, place, run)
    except startup.CantStart as error:
        launcher.give_up(str(error), BAD_INPUT, error.started)
    except InputError as error:
        log.error(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        log.error("interrupted")
        return STOPPED
    except BrokenPipeError:
        return FAILED
    except Exception as error:
        log.error(f"error: {describe(error)}")
        if run.world.process:
            run.world.comm.Abort(FAILED)
        return FAILED
    finally:
        log.removeHandler(notices)


def program() -> NoReturn:
    """Ends the process at once, since a task that was told to stop may still be in the kernel."""
    run = Run(owns_process=True)
    # Outside a run a signal is only noted, since the other processes wait for this one.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
        signal.signal(
            number, lambda number, _: setattr(run.stop, "reason", signal.Signals(number).name)
        )
    status = main(run=run)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    run.world.exit(status)
