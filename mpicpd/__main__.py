"""The program's first lines, which run before NumPy and the kernel are loaded."""

import gc
import signal
import sys


def program() -> None:
    # SLURM's warning stays pending until there is a run that can stop cleanly.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Imports make no garbage, and looking for some takes a tenth of a short run.
    gc.disable()
    try:
        from mpicpd import cli

        cli.commands(sys.argv[1:])
    except Exception as error:
        from mpicpd.runtime.launcher import give_up

        give_up(f"can't start: {type(error).__name__}: {error}; reinstall mpicpd there", 1)
    gc.freeze()
    gc.enable()
    cli.program()


if __name__ == "__main__":
    program()
