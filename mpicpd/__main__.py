"""The program's first lines, which run before NumPy and the kernel are loaded."""

import signal


def program() -> None:
    # SLURM's warning stays pending until there is a run that can stop cleanly.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        from mpicpd import cli
    except Exception as error:
        from mpicpd.runtime.launcher import give_up

        give_up(f"can't start: {type(error).__name__}: {error}; reinstall mpicpd there", 1)
    cli.program()


if __name__ == "__main__":
    program()
