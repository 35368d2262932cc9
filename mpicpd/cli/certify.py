"""Write a proof of a run's bounds that a referee can check without trusting the search."""

import argparse
import json

from mpicpd.api.certifying import certify_run
from mpicpd.api.options import settings_of
from mpicpd.cli import options
from mpicpd.errors import printable, quoted
from mpicpd.runtime.progress import amount, interval
from mpicpd.runtime.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="RUN.h5")
    parser.add_argument(
        "-o",
        "--out",
        "--output",
        dest="out",
        metavar="X.cert",
        help="compressed if it ends in .gz, .xz or .bz2 (default: RUN.cert.gz); "
        "the same command resumes it",
    )
    options.add(parser, "--index", "--time-limit", "--checkpoint-every", "--memory")
    options.add(parser, "--json", "--quiet")
    parser.set_defaults(parallel=True)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    run.out = run.out or f"{arguments.file.removesuffix('.h5')}.cert.gz"
    settings = settings_of(options.given(arguments))
    result = certify_run(arguments.file, arguments.index, settings, run)
    if arguments.json:
        print(json.dumps(result.to_dict()))
    elif result.size is not None:
        name, rank = printable(result.path), interval(result.lower, result.upper)
        kind = "symmetric rank" if result.symmetric else "rank"
        print(f"{name} ({amount(result.size)}) is a proof of {kind} {rank}.")
        print(f"Check it with: mpicpd verify {quoted(result.path)}")
    return result.complete
