"""What is the border rank of T, or the rank of x^(H-1) T over F[x]/(x^H)?"""

import argparse

from mpicpd.api.options import settings_of
from mpicpd.cli import batches, options
from mpicpd.results.report import answer_of
from mpicpd.runtime.run import Run
from mpicpd.solve.bounding import bound_border
from mpicpd.solve.problems.border import border_batch, border_one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "tensor", "--rank", "--shape", "--format", "--batch", "--part")
    parser.add_argument(
        "--exponent",
        metavar="H",
        type=int,
        help="work modulo x^H (default: try H = 1, 2, ... until --time-limit, or for 8 s)",
    )
    parser.add_argument(
        "--coefficients",
        action="store_true",
        help="the last axis holds each entry's H coefficients, lowest first",
    )
    options.add_job(parser)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    settings = settings_of(options.given(arguments))
    given, first = batches.read_part(arguments.tensor, arguments, run)
    if arguments.exponent is None:
        record = bound_border(given, arguments.coefficients, arguments.rank, settings, run)
        return options.show(answer_of(record), arguments)
    asked = (given, arguments.exponent, arguments.coefficients, arguments.rank, settings, run)
    if not given.batch:
        return options.show(answer_of(border_one(*asked)), arguments)
    printer = batches.BatchPrinter(arguments.json, first)
    return not len(given.tensors) or printer.finish(border_batch(*asked, printer.emit))
