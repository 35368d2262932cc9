"""What is the rank of a tensor?"""

import argparse
import json
import math
import os
import re

from mpicpd.api.calls import starting_cpd
from mpicpd.api.options import settings_of
from mpicpd.cli import options, report
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.tensors import Input, read_tensors
from mpicpd.runtime.progress import interval
from mpicpd.runtime.run import Run
from mpicpd.search.estimate import estimate
from mpicpd.search.question import search_batch, search_one
from mpicpd.search.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "tensor", "--rank", "--shape")
    parser.add_argument("--batch", action="store_true", help="the first axis lists the tensors")
    parser.add_argument(
        "--part", metavar="I/N", help="only part I of a batch cut in N, from 0; --out gains .partI"
    )
    parser.add_argument("--start", metavar="FACTORS", help="a CPD to begin from: npz, JSON or SMS")
    parser.add_argument("--estimate", action="store_true", help="say what the search would cost")
    options.add_job(parser)


def _part(given: Input, part: str, run: Run) -> tuple[Input, int]:
    found = re.fullmatch("([0-9]{1,9})/([0-9]{1,9})", part)
    if not found or int(found[1]) >= int(found[2]):
        raise InputError(f"{excerpt(part)} is not a part; write 0/4 to 3/4 for four parts")
    if run.out is not None:
        stem, suffix = os.path.splitext(run.out)
        run.out = f"{stem}.part{int(found[1])}{suffix}"
    lo, hi = (len(given.tensors) * (int(found[1]) + end) // int(found[2]) for end in (0, 1))
    return given._replace(tensors=given.tensors[lo:hi], batch=True), lo


def _estimate(given: Input, arguments: argparse.Namespace, settings: Settings, run: Run) -> None:
    given.single("--estimate")
    seconds = 10 if math.isinf(run.time_limit) else run.time_limit
    lower, upper, costs = estimate(given, arguments.rank, settings, seconds)
    if arguments.json:
        rows = [
            {key: value if math.isfinite(value) else None for key, value in cost._asdict().items()}
            for cost in costs
        ]
        shape = given.tensors.shape[1:]
        print(
            json.dumps(
                {
                    "field": given.field.q,
                    "shape": shape,
                    "lower": lower,
                    "upper": upper,
                    "estimates": rows,
                }
            )
        )
    elif not costs:
        print(
            f"It took less than the estimate would: {report.verdict(lower, upper, arguments.rank)}."
        )
    else:
        print(
            f"After a short search the rank is {interval(lower, upper)}. "
            "To show that R terms are too few:\n"
        )
        lines = [
            (c.rank, f"{c.nodes:.2g}", f"{c.core_hours:.2g}", f"{c.standard_error:.1g}", c.samples)
            for c in costs
        ]
        print(
            "\n".join(report.table([("R", "nodes", "core-hours", "+-", "samples"), *lines], True))
        )
        print(
            "\nSampling tends to miss rare large subtrees. A search that finds a CPD ends sooner."
        )


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    settings, first = settings_of(options.given(arguments)), 0
    given = read_tensors(arguments.tensor, arguments.field, arguments.shape, arguments.batch)
    if arguments.part:
        given, first = _part(given, arguments.part, run)
    start = starting_cpd(arguments.start, given)
    if arguments.estimate:
        _estimate(given, arguments, settings, run)
    elif not given.batch:
        return report.print_answer(
            search_one(given, arguments.rank, settings, run, start), arguments.json
        )
    elif len(given.tensors):
        printer = report.BatchPrinter(
            given.field.q, given.tensors.shape[1:], arguments.rank, arguments.json, first=first
        )
        return printer.finish(search_batch(given, arguments.rank, settings, run, printer.emit))
    return True
