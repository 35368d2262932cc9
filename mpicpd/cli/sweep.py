"""What is the largest rank in a shape?"""

import argparse

from mpicpd.algebra.shapes import parse_shape
from mpicpd.api.options import settings_of
from mpicpd.cli import options, prices, report
from mpicpd.formats.domains import agree
from mpicpd.maxrank.question import price_sweep, sweep
from mpicpd.runtime.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "lengths", "--estimate")
    parser.add_argument(
        "--method",
        choices=["cover", "thesis"],
        default="cover",
        help="thesis: search every canonical form",
    )
    parser.add_argument(
        "--at-least", metavar="R0", type=int, help="a bound to start from; it need not be true"
    )
    options.add_job(parser)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    field, shape = agree(arguments.field, None), parse_shape(arguments.lengths)
    settings = settings_of(options.given(arguments))
    if arguments.estimate:
        price = price_sweep(
            field,
            shape,
            arguments.method,
            arguments.at_least,
            settings,
            prices.seconds_for(run),
            run,
        )
        return prices.print_price(field, shape, price, arguments)
    return report.print_answer(
        sweep(field, shape, arguments.method, arguments.at_least, settings, run), arguments.json
    )
