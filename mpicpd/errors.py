"""The two ways in which a command fails, and the notices that don't stop it."""

import logging

log = logging.getLogger("mpicpd")


class InputError(ValueError):
    """Bad input or set-up. The message names the cause and the cure."""


class RunError(RuntimeError):
    """A check failed, or the run broke."""


def printable(text: str) -> str:
    r"""Escape the characters that a terminal would act on.

    >>> printable("a\x1b[2Jb")
    'a\\x1b[2Jb'
    """
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def excerpt(text: str) -> str:
    """A short quotation of a user's text."""
    return f"'{printable(text[:40])}{'...' if len(text) > 40 else ''}'"
