"""Convert the CPD of a run or a scheme, or write it as an algorithm or a function."""

import argparse
import itertools
import json
import math
import os
import time
from dataclasses import replace

from mpicpd import compression
from mpicpd.algebra.field import Factors, gf
from mpicpd.api.additions import fewest_additions
from mpicpd.api.choosing import choose
from mpicpd.api.schemes import load_scheme
from mpicpd.cli import options, output
from mpicpd.errors import InputError, log, printable
from mpicpd.formats.domains import agree
from mpicpd.formats.export.algorithm import Algorithm
from mpicpd.formats.export.files import SUFFIXES, export
from mpicpd.formats.paths import path_and_name
from mpicpd.formats.roles import output_named_by, possible_roles
from mpicpd.runtime.run import Run
from mpicpd.state.records import listed_in
from mpicpd.store.image import is_run_file
from mpicpd.store.runfile import RunFile
from mpicpd.verify.cpd import require_cpd

SECONDS = 10
MOST_STARTS = 1 << 14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="RUN.h5|SCHEME")
    parser.add_argument("--to", choices=list(SUFFIXES), required=True)
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="default: standard output, or beside the input for npz and sms",
    )
    parser.add_argument("--tensor", help="the tensor that a scheme is for")
    parser.add_argument(
        "--fewest-additions",
        action="store_true",
        help=f"spend --time-limit (default: {SECONDS} s) on finding a shorter program",
    )
    options.add_reading(parser)
    options.add(parser, "--field", "--index", "--time-limit", "--seed", "--json", "--quiet")


def _of_run(arguments: argparse.Namespace, doing: str) -> Algorithm:
    record = RunFile(arguments.file).read()
    chosen = choose(record, arguments.index, doing)
    if chosen is None or (factors := chosen.board.best) is None:
        raise InputError(f"{printable(arguments.file)} holds no CPD")
    tensor, ring = chosen.board.tensor, record.question.command == "border"
    require_cpd(q := agree(arguments.field, record.question.q).q, tensor, factors, ring)
    axis = (
        output_named_by(chosen.source) if arguments.output_axis is None else arguments.output_axis
    )
    roles = possible_roles(tensor[..., -1] if ring else tensor, axis)[0]
    if ring and not tensor[..., :-1].any():
        tensor = tensor[..., -1]
    return Algorithm(
        gf(q), tensor, factors, roles, chosen.source, chosen.origin, twins=chosen.board.twins
    )


def checked_cpd(arguments: argparse.Namespace, doing: str) -> tuple[Algorithm, list[str]]:
    """Also says how any files other than a run's were read."""
    if is_run_file(arguments.file) or (arguments.file.endswith(".h5") and not arguments.tensor):
        return _of_run(arguments, doing), []
    cpd, remark, readings = load_scheme(
        arguments.file, arguments.tensor, options.reading(arguments)
    )
    if remark:
        log.warning(remark)
    return cpd, readings


def save(cpd: Algorithm, form: str, path: str, given: str) -> list[str]:
    output.write(files := export(cpd, form, path), path_and_name(given)[0])
    names = sorted(files.keys() - {"-"})
    for name in names:
        log.info(f"wrote {name}")
    return names


def _other_cpds(arguments: argparse.Namespace) -> list[Factors]:
    """Those that --all has listed, unless --index picks one."""
    if arguments.index is not None or not is_run_file(arguments.file):
        return []
    listed = listed_in(RunFile(arguments.file).read())
    return [cpd for _, cpd in itertools.islice(listed.each(), MOST_STARTS)] if listed else []


def _with_fewest_additions(cpd: Algorithm, others: list[Factors], run: Run) -> Algorithm:
    """A signal ends the search early, and the best so far is written."""
    run.time_limit = SECONDS if run.time_limit == math.inf else run.time_limit
    run.stop.patient, deadline = True, run.deadline()

    def goes_on(additions: int) -> bool:
        if run.progress:
            run.progress.doing = f"looking for fewer than {additions} additions"
        return time.monotonic() < deadline and not run.stop.reason

    best = fewest_additions(cpd, others, goes_on)
    log.info(f"at most {best.additions} additions are needed; the given CPD took {cpd.additions}")
    return best


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    (cpd, readings), path = checked_cpd(arguments, "exporting"), arguments.output or "-"
    for line in readings:
        log.info(line)
    if arguments.to in ("npz", "sms") and arguments.output is None:
        stem = os.path.splitext(compression.split(path_and_name(arguments.file)[0])[0])[0]
        path = stem + (".npz" if arguments.to == "npz" else "")
    cpd = replace(cpd, seed=abs(arguments.seed or 0))
    if arguments.fewest_additions:
        output.check_output(path, path_and_name(arguments.file)[0])
        cpd = _with_fewest_additions(cpd, _other_cpds(arguments), run)
    if not arguments.json:
        save(cpd, arguments.to, path, arguments.file)
        return True
    programs = cpd.unshared() if arguments.to == "text" else cpd.programs
    report: dict[str, object] = {"ok": True, "terms": cpd.terms}
    report["additions"] = sum(program.additions for program in programs)
    if path != "-":
        report["paths"] = save(cpd, arguments.to, path, arguments.file)
    elif arguments.to == "npz":
        raise InputError("with --json, npz can't go to standard output; give -o a name")
    else:
        report["text"] = export(cpd, arguments.to, path)[path].decode()
    print(json.dumps(report))
    return True
