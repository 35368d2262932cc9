"""Write a proof of a run's bounds that a referee can check without trusting the search."""

import argparse

from mpicpd.api.certifying import certify_run
from mpicpd.api.options import settings_of
from mpicpd.cli import options
from mpicpd.runtime.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="RUN.h5", help="the run, which need not be finished")
    parser.add_argument(
        "-o",
        "--out",
        "--output",
        dest="out",
        metavar="X.cert",
        help="compressed if it ends in .gz, .xz or .bz2 (default: RUN.cert.gz); "
        "the same command resumes it",
    )
    parser.add_argument(
        "--upper",
        metavar="U.cert",
        help="for a sweep, the proof that no tensor has a higher rank "
        "(default, without -o: RUN.upper.cert.gz)",
    )
    options.add(parser, "--index", "--time-limit", "--checkpoint-every", "--memory")
    options.add(parser, "--json", "--quiet")
    parser.set_defaults(parallel=True)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    stem, unnamed = arguments.file.removesuffix(".h5"), not (run.out or arguments.upper)
    run.out, upper = run.out or f"{stem}.cert.gz", arguments.upper
    upper = f"{stem}.upper.cert.gz" if unnamed else upper
    settings = settings_of(options.given(arguments))
    result = certify_run(arguments.file, arguments.index, settings, run, upper, unnamed)
    if arguments.json or result.size is not None:
        options.show(result, arguments)
    return result.complete
