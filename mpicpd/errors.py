"""The two ways in which a command fails, and the notices that don't stop it."""

import contextlib
import logging
import os
import shlex
from collections.abc import Iterator
from typing import NoReturn

log = logging.getLogger("mpicpd")


class InputError(ValueError):
    """Bad input or set-up. The message names the cause and the cure."""


class RunError(RuntimeError):
    """A check failed, or the run broke."""


def unhandled(case: NoReturn) -> NoReturn:
    """Ends a `match` that must have a case for every kind. If one is missing, mypy says so."""
    raise RunError(f"{type(case).__name__} is not handled")


def printable(text: str) -> str:
    r"""Escape the characters that a terminal would act on.

    >>> printable("a\x1b[2Jb")
    'a\\x1b[2Jb'
    """
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(path: str) -> str:
    r"""A file's name as one word of a command that can be pasted into a shell.

    >>> print(quoted("a b.h5"), quoted("-x"), quoted("a\tb"))
    'a b.h5' ./-x $'a\x09b'
    """
    path = f"./{path}" if path.startswith("-") else path
    if path.isprintable():
        return shlex.quote(path)
    plain = (
        chr(c) if chr(c).isascii() and chr(c).isalnum() else f"\\x{c:02x}"
        for c in os.fsencode(path)
    )
    return f"$'{''.join(plain)}'"


def excerpt(text: str) -> str:
    """A short quotation of a user's text."""
    return f"'{printable(text[:40])}{'...' if len(text) > 40 else ''}'"


@contextlib.contextmanager
def held_notices() -> Iterator[list[logging.LogRecord]]:
    """For a reading that may yet be dropped. `release` gives them out."""
    held: list[logging.LogRecord] = []

    def hold(record: logging.LogRecord) -> bool:
        held.append(record)
        return False

    log.filters.insert(0, hold)
    try:
        yield held
    finally:
        log.removeFilter(hold)


def release(notices: list[logging.LogRecord]) -> None:
    for record in notices:
        log.handle(record)
