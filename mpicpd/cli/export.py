"""Hand a run's CPD to another tool, or print it as an algorithm."""

import argparse
import os
import sys

import numpy as np

from mpicpd import results
from mpicpd.algebra.field import Array, gf
from mpicpd.cli import options
from mpicpd.errors import InputError, log, printable
from mpicpd.formats.algorithm import Algorithm
from mpicpd.formats.export import FORMS, export
from mpicpd.runtime.run import Run
from mpicpd.store.image import is_run_file
from mpicpd.store.record import Record, listed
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


def _chosen(record: Record, index: int | None) -> tuple[Array, list[Array] | None]:
    result = results.result_of(record)
    if isinstance(result, results.BatchResult):
        tensors, rows = record["input"], record["cpds"].rows()
        highest = rows["index"][rows["upper"].argmax()] if rows else 0
    elif isinstance(result, results.ClassifyResult):
        if "rank" not in result.columns:
            raise InputError("only a finished census with ranks holds CPDs")
        tensors, highest = result.columns["tensor"], result.columns["rank"].argmax()
    elif index:
        raise InputError("--index is for a batch or a census, and this run has one tensor")
    else:
        return record.get("input", np.zeros(0)), result.factors
    if index is None:
        log.info(
            f"exporting tensor {(index := int(highest))} of {len(tensors):,}; --index picks another"
        )
    if not 0 <= index < len(tensors):
        raise InputError(f"--index goes from 0 to {len(tensors) - 1} here")
    if isinstance(result, results.BatchResult):
        return tensors[index], result[index].factors
    terms = result.columns["rank"][index]
    return tensors[index], [column[index, :, :terms] for column in listed("factor", result.columns)]


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    record = RunFile(arguments.file).read()
    tensor, factors = _chosen(record, arguments.index)
    if factors is None:
        raise InputError(f"{printable(arguments.file)} holds no CPD")
    require_cpd(record["field"], tensor, factors)
    if "exponent" in record and not tensor[..., :-1].any():
        tensor = tensor[..., -1]
    path = arguments.output or "-"
    if arguments.to in ("npz", "sms") and arguments.output is None:
        path = os.path.splitext(arguments.file)[0] + (".npz" if arguments.to == "npz" else "")
    if arguments.to == "sms" and path == "-":
        raise InputError(
            "SMS is three files; give -o NAME for NAME_L.sms, NAME_R.sms and NAME_P.sms"
        )
    cpd = Algorithm(gf(record["field"]), tensor, factors, record.get("source", ""))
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
