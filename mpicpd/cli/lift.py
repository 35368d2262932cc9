"""Take a CPD over a prime field, such as F2 or F3, to the integers or the rationals."""

import argparse
import json

from mpicpd.api.exporting import Given
from mpicpd.api.lifting import NoLift, lifted
from mpicpd.cli import options
from mpicpd.runtime.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a run file, or a scheme")
    parser.add_argument("--tensor", help="over the integers (default: the run's, or the scheme's)")
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help="its ending picks the form, or else JSON",
    )
    options.add_reading(parser)
    options.add(parser, "--field", "--index", "--seed", "--json", "--quiet")


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    given = Given(arguments.file, arguments.tensor, options.reading(arguments), arguments.index)
    try:
        result = lifted(given, arguments.output, arguments.seed or 0, run)
    except NoLift as error:
        if arguments.json:
            print(json.dumps({"ok": False, "prime": error.prime, "power": error.power}))
        raise
    return arguments.output == "-" or options.show(result, arguments)
