"""What is the rank of a tensor?"""

import argparse

from mpicpd.api.options import settings_of
from mpicpd.cli import batches, options, report
from mpicpd.cli.estimates import print_estimate
from mpicpd.runtime.run import Run
from mpicpd.solve.estimate import estimate
from mpicpd.solve.question import search_batch, search_one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "tensor", "--rank", "--batch", "--part", "--estimate", "--start")
    options.add_reading(parser)
    options.add_job(parser)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    settings = settings_of(options.given(arguments))
    given, first = batches.read_part(arguments.tensor, arguments, run)
    starts = options.starts(arguments, given, settings, run)
    if not len(given.tensors):
        return True
    if arguments.estimate:
        given.single("--estimate")
        return print_estimate(
            given, arguments, estimate(given, arguments.rank, settings, run, starts)
        )
    if not given.batch:
        record = search_one(given, arguments.rank, settings, run, starts)
        return report.print_answer(record, arguments.json)
    printer = batches.BatchPrinter(arguments.json, first)
    return printer.finish(search_batch(given, arguments.rank, settings, run, printer.emit))
