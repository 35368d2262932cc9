"""Results in place of files: as the runs that they hold, and as their tensors."""

import copy
import os
from typing import Any, NamedTuple

import numpy as np

from mpicpd.algebra.field import Field, gf
from mpicpd.errors import InputError
from mpicpd.formats.request import NO_ORIGIN
from mpicpd.formats.roles import output_named_by
from mpicpd.formats.tensors import Input, Target
from mpicpd.results.classes import BatchResult, ExportResult, LiftResult, OfRun, Shown
from mpicpd.state.questions import AboutTensors
from mpicpd.state.records import Record, own_board
from mpicpd.store.image import is_run_file
from mpicpd.store.runfile import RunFile

Path = str | os.PathLike[str]
Made = LiftResult | ExportResult  # the results that stand in for a scheme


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


def as_tensor(given: Any) -> Any:
    """A result stands for its tensor, with its field and its integers. All else is left alone."""
    if not isinstance(given, Shown):
        return given
    tensor, q = getattr(given, "tensor", None), getattr(given, "field", None)
    source, output, origin = "", None, NO_ORIGIN
    if isinstance(given, Made):
        cpd = given._cpd
        source, output, origin = cpd.source, cpd.roles.output, cpd.origin
        if not isinstance(cpd.domain, Field):
            return Target(cpd.domain, cpd.tensor, output, source, origin)
        q = cpd.domain.q
    elif isinstance(given, OfRun) and (record := given._record):
        q = (asked := record.question).q
        if own_board(record) and isinstance(asked, AboutTensors) and asked.command != "border":
            source, output, origin = asked.source, output_named_by(asked.source), asked.origin
    if tensor is None or q is None:
        raise InputError(f"this {type(given).__name__} holds no tensor with a field")
    batch = isinstance(given, BatchResult)
    tensors = np.array(tensor if batch else tensor[None], np.uint8)
    return Input(gf(q), tensors, batch, source, output, origin)
