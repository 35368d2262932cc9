"""What is the rank of x^(H-1) T over F[x]/(x^H)?"""

import argparse

from mpicpd.api.options import settings_of
from mpicpd.border.job import border
from mpicpd.cli import options, report
from mpicpd.formats.tensors import read_tensors
from mpicpd.runtime.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "tensor", "--rank", "--shape")
    parser.add_argument("--exponent", metavar="H", type=int, required=True, help="work modulo x^H")
    parser.add_argument(
        "--coefficients",
        action="store_true",
        help="the last axis holds each entry's H coefficients, lowest first",
    )
    options.add_job(parser)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    settings = settings_of(options.given(arguments))
    given = read_tensors(arguments.tensor, arguments.field, arguments.shape)
    record = border(
        given, arguments.exponent, arguments.coefficients, arguments.rank, settings, run
    )
    return report.print_answer(record, arguments.json)
