"""What are the orbits in a shape, and their sizes and ranks?"""

import argparse

from mpicpd.algebra.shapes import parse_shape
from mpicpd.api.options import settings_of
from mpicpd.cli import options, prices, report
from mpicpd.formats.domains import agree
from mpicpd.maxrank.question import classify, price_census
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
    if arguments.estimate:
        price = price_census(field, shape, arguments.ranks, settings, prices.seconds_for(run), run)
        return prices.print_price(field, shape, price, arguments)
    return report.print_answer(
        classify(field, shape, arguments.ranks, settings, run), arguments.json
    )
