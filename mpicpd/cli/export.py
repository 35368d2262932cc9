"""Convert the CPD of a run or a scheme, or write it as an algorithm or a function."""

import argparse
import os

from mpicpd import compression
from mpicpd.api.exporting import SECONDS, Given, exported, save, to_export
from mpicpd.cli import options
from mpicpd.formats.export.files import SUFFIXES
from mpicpd.runtime.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a run file, or a scheme")
    parser.add_argument("--to", choices=list(SUFFIXES), required=True, help="the form to write")
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="default: standard output, or beside the input for npz and sms",
    )
    parser.add_argument("--tensor", help="the tensor that a scheme is for")
    parser.add_argument(
        "--fewest-additions",
        action="store_true",
        help=f"spend --time-limit (default: {SECONDS} s) on finding a shorter program",
    )
    options.add_reading(parser)
    options.add(parser, "--field", "--index", "--time-limit", "--seed", "--json", "--quiet")


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    given = Given(arguments.file, arguments.tensor, options.reading(arguments), arguments.index)
    path = arguments.output or "-"
    if arguments.to in ("npz", "sms") and arguments.output is None:
        stem = os.path.splitext(compression.split(given.path)[0])[0]
        path = stem + (".npz" if arguments.to == "npz" else "")
    cpd = to_export(given, path, arguments.fewest_additions, arguments.seed or 0, run)
    if arguments.json:
        options.show(exported(cpd, arguments.to, None if path == "-" else path, given), arguments)
    else:
        save(cpd, arguments.to, path, given)
    return True
