"""What is the rank of x^(H-1) T over F[x]/(x^H)?"""

import argparse

from mpicpd.api.options import settings_of
from mpicpd.cli import batches, options, report
from mpicpd.runtime.run import Run
from mpicpd.solve.problems.border import border_batch, border_one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "tensor", "--rank", "--shape", "--format", "--batch", "--part")
    parser.add_argument("--exponent", metavar="H", type=int, required=True, help="work modulo x^H")
    parser.add_argument(
        "--coefficients",
        action="store_true",
        help="the last axis holds each entry's H coefficients, lowest first",
    )
    options.add_job(parser)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    settings = settings_of(options.given(arguments))
    given, first = batches.read_part(arguments.tensor, arguments, run)
    asked = (given, arguments.exponent, arguments.coefficients, arguments.rank, settings, run)
    if not given.batch:
        return report.print_answer(border_one(*asked), arguments.json)
    printer = batches.BatchPrinter(arguments.json, first)
    return not len(given.tensors) or printer.finish(border_batch(*asked, printer.emit))
