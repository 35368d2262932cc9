"""Hand a run's CPD to another tool, or print it as an algorithm."""

import argparse
import os
import sys

from mpicpd.algebra.field import Array, Factors, gf
from mpicpd.cli import options
from mpicpd.errors import InputError, log, printable
from mpicpd.formats.algorithm import Algorithm
from mpicpd.formats.export import FORMS, export
from mpicpd.runtime.run import Run
from mpicpd.state import records
from mpicpd.state.jobs import Orbits
from mpicpd.store.image import is_run_file
from mpicpd.store.runfile import RunFile
from mpicpd.verify.cpd import require_cpd


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="RUN.h5")
    parser.add_argument("--to", choices=FORMS, required=True)
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="default: standard output, or beside the run file for npz and sms",
    )
    parser.add_argument(
        "--index",
        metavar="I",
        type=int,
        help="which tensor of a batch or census, from 0 (default: one of the highest rank)",
    )
    options.add(parser, "--quiet")


def _index(index: int | None, count: int, highest: int) -> int:
    if index is None:
        log.info(f"exporting tensor {highest} of {count:,}; --index picks another")
        return highest
    if not 0 <= index < count:
        raise InputError(f"--index goes from 0 to {count - 1} here")
    return index


def _chosen(record: records.Record, index: int | None) -> tuple[Array, Factors | None, str] | None:
    """A tensor, its best CPD and its source."""
    match record:
        case records.BatchRecord(question=asked, state=batch):
            rows = batch.answers.rows()
            index = _index(
                index, len(asked.tensors), int(rows.index[rows.upper.argmax()]) if rows else 0
            )
            best = batch.open[index].best if index in batch.open else None
            if rows and index in rows.index:
                best = rows.cpd(int(rows.index.searchsorted(index)))
            return asked.tensors[index], best, asked.source
        case records.CensusRecord(state=Orbits(tensor=tensors, rank=ranks, factors=factors)) if (
            ranks is not None
        ):
            index = _index(index, len(tensors), int(ranks.argmax()))
            return tensors[index], [factor[index, :, : ranks[index]] for factor in factors], ""
        case records.CensusRecord():
            raise InputError("only a finished census with ranks holds CPDs")
        case _ if index:
            raise InputError("--index is for a batch or a census, and this run has one tensor")
        case records.RankRecord():
            return record.question.tensor, record.state.best, record.question.source
        case records.TensorBoundsRecord():
            return record.question.tensor, record.state.ladder.best, record.question.source
        case records.SweepRecord():
            return record.state.witness.tensor, record.state.witness.best, ""
    return None


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    record = RunFile(arguments.file).read()
    tensor, factors, source = _chosen(record, arguments.index) or (None, None, "")
    if tensor is None or factors is None:
        raise InputError(f"{printable(arguments.file)} holds no CPD")
    q, ring = record.question.q, record.question.command == "border"
    require_cpd(q, tensor, factors, ring)
    factors = [factor.astype(int) for factor in factors]
    if ring and not tensor[..., :-1].any():
        tensor = tensor[..., -1]
    path = arguments.output or "-"
    if arguments.to in ("npz", "sms") and arguments.output is None:
        path = os.path.splitext(arguments.file)[0] + (".npz" if arguments.to == "npz" else "")
    if arguments.to == "sms" and path == "-":
        raise InputError(
            "SMS is three files; give -o NAME for NAME_L.sms, NAME_R.sms and NAME_P.sms"
        )
    cpd = Algorithm(gf(q), tensor, factors, source)
    for name, content in export(cpd, arguments.to, path).items():
        if name == "-":
            sys.stdout.buffer.write(content)
            continue
        if is_run_file(name):
            raise InputError(
                f"{printable(name)} is a run file and was left untouched; choose another -o"
            )
        try:
            with open(name, "wb") as file:
                file.write(content)
        except OSError as error:
            raise InputError(f"{printable(name)}: can't be written ({error.strerror})") from None
        log.info(f"wrote {name}")
    return True
