"""What follows about a shape or a tensor without a full search, and why?"""

import argparse

from mpicpd.api.calls import bounds_record
from mpicpd.cli import options, report
from mpicpd.runtime.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "subject", metavar="SHAPE|TENSOR", help="such as 4x4x4, or a tensor as for search"
    )
    parser.add_argument(
        "--using",
        metavar="RUN.h5",
        nargs="+",
        action="extend",
        default=[],
        help="finished sweeps, as further base cases",
    )
    options.add(parser, "--shape")
    options.add_job(parser)
    parser.set_defaults(parallel=False)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    record = bounds_record(
        arguments.subject, arguments.field, arguments.shape, arguments.using, run
    )
    return report.print_answer(record, arguments.json)
