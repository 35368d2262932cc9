"""What are the orbits in a shape, and their sizes and ranks?"""

import argparse

from mpicpd.algebra.shapes import parse_shape
from mpicpd.api.estimating import of_census
from mpicpd.api.options import settings_of
from mpicpd.cli import options
from mpicpd.formats.domains import agree
from mpicpd.maxrank.question import classify
from mpicpd.results.report import answer_of
from mpicpd.runtime.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "lengths", "--estimate")
    parser.add_argument(
        "--no-ranks", dest="ranks", action="store_false", help="only list the orbits"
    )
    options.add_job(parser)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    field, shape = agree(arguments.field, None), parse_shape(arguments.lengths)
    settings = settings_of(options.given(arguments))
    asked = (field, shape, arguments.ranks, settings, run)
    result = of_census(*asked) if arguments.estimate else answer_of(classify(*asked))
    return options.show(result, arguments)
