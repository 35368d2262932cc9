"""A run, whether it is given as a file or as a result."""

import copy
import os
from typing import NamedTuple

from mpicpd.errors import InputError
from mpicpd.results.classes import OfRun
from mpicpd.state.records import Record
from mpicpd.store.image import is_run_file
from mpicpd.store.runfile import RunFile

Path = str | os.PathLike[str]


class Held(NamedTuple):
    name: str  # for messages
    record: Record
    seal: bytes  # differs between runs, and between the checkpoints of one
    chosen: int | None = None  # the tensor of a batch that a result is about


def is_run(given: object) -> bool:
    named = isinstance(given, str | os.PathLike) and is_run_file(os.fspath(given))
    return named or isinstance(given, OfRun)


def held(given: Path | OfRun, fall_back: bool = True) -> Held:
    """A result's record is copied, since a job that builds on one may change it."""
    if not isinstance(given, OfRun):
        record = (file := RunFile(given)).read(fall_back)
        return Held(file.name, record, file.header)
    if not given._record:
        raise InputError("this result was not returned by a call, and so holds no run")
    record = copy.deepcopy(given._record)
    seal = repr((record.digest, record.claim, record.costs.seconds, given._index)).encode()
    return Held("the result", record, seal, given._index)
