"""What is the largest rank in a shape?"""

import argparse

from mpicpd.algebra.shapes import parse_shape
from mpicpd.api.estimating import of_sweep
from mpicpd.api.options import settings_of
from mpicpd.cli import options
from mpicpd.formats.domains import agree
from mpicpd.maxrank.question import sweep
from mpicpd.results.report import answer_of
from mpicpd.runtime.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "lengths", "--estimate")
    parser.add_argument(
        "--method",
        choices=["cover", "thesis"],
        default="cover",
        help="how to sweep; the thesis searches every canonical form (default: cover)",
    )
    parser.add_argument(
        "--at-least", metavar="R0", type=int, help="a bound to start from; it need not be true"
    )
    options.add_job(parser)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    field, shape = agree(arguments.field, None), parse_shape(arguments.lengths)
    settings = settings_of(options.given(arguments))
    asked = (field, shape, arguments.method, arguments.at_least, settings, run)
    result = of_sweep(*asked) if arguments.estimate else answer_of(sweep(*asked))
    return options.show(result, arguments)
