"""What is the rank of a tensor?"""

import argparse

from mpicpd.api.options import settings_of
from mpicpd.cli import batches, options
from mpicpd.results.report import answer_of
from mpicpd.runtime.run import Run
from mpicpd.solve.question import rank_question, search_batch, search_one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "tensor", "--rank", "--batch", "--part", "--estimate", "--start")
    parser.add_argument(
        "--symmetric",
        action="store_true",
        help="only terms with one vector on the two axes in which the tensor is symmetric",
    )
    parser.add_argument(
        "--all", action="store_true", help="count the shortest CPDs, and keep one of each orbit"
    )
    options.add_reading(parser)
    options.add_job(parser)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    settings = settings_of(options.given(arguments))
    given, first = batches.read_part(arguments.tensor, arguments, run)
    starts = options.starts(arguments, given, settings, run)
    if not len(given.tensors):
        return True
    if given.batch and not (arguments.estimate or arguments.all):
        printer = batches.BatchPrinter(arguments.json, first)
        job = (given, arguments.rank, settings, run, printer.emit)
        return printer.finish(search_batch(*job, symmetric=arguments.symmetric))
    if arguments.estimate:
        given.single("--estimate")
    asked = rank_question(given, arguments.rank, arguments.symmetric, arguments.all)
    if arguments.estimate:
        from mpicpd.api.estimating import of_search

        return options.show(of_search(asked, settings, run, starts), arguments)
    return options.show(answer_of(search_one(asked, settings, run, starts)), arguments)
