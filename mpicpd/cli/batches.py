"""What `search`, `border` and `bounds` share for batches: parts, and answers printed in order."""

import argparse
import contextlib
import fcntl
import json
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.algebra.twins import rank_name
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.request import NO_ORIGIN
from mpicpd.formats.tensors import Input, read_tensors
from mpicpd.results import classes as results
from mpicpd.results.making import batch_result, row_result
from mpicpd.results.report import reading, verdict
from mpicpd.runtime.run import Run
from mpicpd.solve.batch import Printing
from mpicpd.state.questions import BatchQuestion
from mpicpd.state.records import BatchRecord
from mpicpd.state.rows import Answers


def read_part(source: str, arguments: argparse.Namespace, run: Run) -> tuple[Input, int]:
    """The tensors that `--part` picks, and the index of the first. `--out` gains the number."""
    given = read_tensors(
        source, arguments.field, arguments.shape, arguments.batch, arguments.format
    )
    if arguments.part is None:
        return given, 0
    found = re.fullmatch("([0-9]{1,9})/([0-9]{1,9})", arguments.part)
    if not found or int(found[1]) >= int(found[2]):
        raise InputError(
            f"{excerpt(arguments.part)} is not a part; write 0/4 to 3/4 for four parts"
        )
    if run.out is not None:
        stem, suffix = os.path.splitext(run.out)
        run.out = f"{stem}.part{int(found[1])}{suffix}"
    lo, hi = (len(given.tensors) * (int(found[1]) + end) // int(found[2]) for end in (0, 1))
    origin = given.origin.part(lo * given.tensors[0].size, hi * given.tensors[0].size)
    return given._replace(tensors=given.tensors[lo:hi], batch=True, origin=origin), lo


@dataclass
class _Lines:
    """Turns answers into text, on the process that has them."""

    asked: BatchQuestion  # with only its first tensor
    as_json: bool
    first: int
    extra: dict[str, int]

    def _template(self, upper: int) -> str:
        head = {
            **self.extra,
            "field": self.asked.q,
            "shape": list(self.asked.shape),
            "complete": True,
            **({"symmetric": True, "symmetric_axes": self.asked.twins} if self.asked.twins else {}),
        }
        row = f"[{', '.join(['%d'] * upper)}]"
        factors = ", ".join(f"[{', '.join([row] * n)}]" for n in self.asked.shape)
        cpd = f'"upper": {upper}, "factors": [{factors}]'
        if self.asked.rank is not None:
            cpd += f', "rank": {self.asked.rank}, "found": {json.dumps(upper <= self.asked.rank)}'
        stats = '"stats": {"nodes": %d, "seconds": %.3g, "fraction_done": 1.0}'
        return f'{json.dumps(head)[:-1]}, "lower": %d, {cpd}, {stats}}}'

    def _searches_as_json(self, rows: Answers) -> list[str]:
        """json.dumps would take longer than the search of a small tensor."""
        lines = [""] * len(rows)
        for upper in np.unique(rows.upper).tolist():
            which, template = np.flatnonzero(rows.upper == upper), self._template(upper)
            entries = [factor[which, :, :upper].reshape(len(which), -1) for factor in rows.factors]
            numbers = np.column_stack([rows.lower[which], *entries, rows.nodes[which].astype(int)])
            times = rows.seconds[which].tolist()
            for i, row, seconds in zip(which.tolist(), numbers.tolist(), times, strict=True):
                lines[i] = template % (*row, seconds)
        return lines

    def answer(self, lower: int, upper: int | None) -> str:
        ring = f" modulo x^{self.asked.exponent}" if self.asked.exponent else ""
        return f"{ring}: {verdict(lower, upper, self.asked.rank, rank_name(self.asked.twins))}"

    def dumped(self, result: results.SearchResult | results.BoundsResult) -> str:
        return json.dumps(self.extra | result.to_dict())

    def __call__(self, rows: Answers) -> bytes:
        if not self.as_json:
            bounds = zip(rows.index.tolist(), rows.lower.tolist(), rows.upper.tolist(), strict=True)
            lines = [f"tensor {self.first + i}{self.answer(*known)}" for i, *known in bounds]
        elif self.asked.command == "search":
            lines = self._searches_as_json(rows)
        else:
            lines = [self.dumped(row_result(self.asked, rows, i)) for i in range(len(rows))]
        return "\n".join([*lines, ""]).encode()


def _widen_pipe() -> None:
    """Under a launcher the output is a pipe, and whenever that fills process 0 must sleep."""
    with contextlib.suppress(OSError, AttributeError):  # it is no pipe, or this is not Linux
        fcntl.fcntl(sys.stdout, fcntl.F_SETPIPE_SZ, 1 << 20)


class BatchPrinter:
    """Prints a batch's answers in order as they come, and the rest at the end."""

    def __init__(self, as_json: bool, first: int = 0, extra: dict[str, int] | None = None) -> None:
        self._json, self._first, self._extra = as_json, first, extra or {}
        self._printed = 0

    def _lines(self, asked: BatchQuestion) -> _Lines:
        bare = asked._replace(tensors=asked.tensors[:1].copy(), thresholds=None, origin=NO_ORIGIN)
        return _Lines(bare, self._json, self._first, self._extra)

    def _write(self, text: Array, rows: int) -> None:
        self._printed += rows
        sys.stdout.buffer.write(text.data)
        sys.stdout.buffer.flush()

    def emit(self, asked: BatchQuestion) -> Printing:
        _widen_pipe()
        return Printing(self._lines(asked), self._write)

    def _rest(self, record: BatchRecord) -> Iterator[str]:
        """After a stop, millions of tensors may not be begun. They all have the same result."""
        batch = batch_result(record)
        lines, rows = self._lines(record.question), record.state.answers.rows()
        begun = {
            *record.state.open,
            *(rows.index[rows.index >= self._printed].tolist() if rows else ()),
        }

        def text(index: int) -> str:
            result = batch[index]
            return lines.dumped(result) if self._json else lines.answer(result.lower, result.upper)

        unbegun = ""
        for index in range(self._printed, len(batch)):
            own = text(index) if index in begun else (unbegun := unbegun or text(index))
            yield f"{own}\n" if self._json else f"tensor {self._first + index}{own}\n"

    def finish(self, record: BatchRecord) -> bool:
        """Says whether the batch is complete."""
        if self._printed < len(record.question.tensors):
            sys.stdout.writelines(self._rest(record))
        for line in () if self._json else reading(record.question):
            print(line)
        return record.claim.complete
