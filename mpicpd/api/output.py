"""Writes what a command makes, so that a failure leaves the older files whole."""

import contextlib
import os
import sys
from collections.abc import Mapping

from mpicpd import compression
from mpicpd.errors import InputError, printable
from mpicpd.store import files
from mpicpd.store.image import is_run_file


def check_output(path: str, given: str) -> None:
    """Nothing is written over a run file, nor over the file that was `given`."""
    compression.check_name(path)
    same = os.path.exists(path) and os.path.exists(given) and os.path.samefile(path, given)
    if same or is_run_file(path):
        kind = "a run file" if is_run_file(path) else "the input"
        raise InputError(f"{printable(path)} is {kind} and was left untouched; choose another name")


def write(contents: Mapping[str, bytes], given: str = "") -> None:
    """By their paths. All are written beside their names before the first is renamed."""
    for path in contents:
        check_output(path, given)
    try:
        with contextlib.ExitStack() as renames:
            for path, content in contents.items():
                blocks = compression.packed([content], compression.split(path)[1])
                if path == "-":
                    sys.stdout.buffer.writelines(blocks)
                elif os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device
                    with open(path, "wb") as file:
                        file.writelines(blocks)
                else:
                    renames.enter_context(
                        files.replacing(real := os.path.realpath(path), blocks, real)
                    )
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{printable(path)}: can't be written ({error.strerror})") from None
