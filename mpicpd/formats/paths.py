"""What the name of a user's file says."""

import os

from mpicpd import compression


def path_and_name(given: str) -> tuple[str, str | None]:
    """Of FILE:NAME."""
    path, _, name = given.rpartition(":")
    return (path, name) if not os.path.exists(given) and os.path.exists(path) else (given, None)


def suffix_of(path: str) -> str:
    return os.path.splitext(compression.split(path)[0])[1].lower()
