"""What are the best bounds on a shape or a tensor within a time limit, and why?"""

import argparse

from mpicpd.api.calls import shape_record
from mpicpd.api.options import settings_of
from mpicpd.cli import batches, options
from mpicpd.results.report import answer_of
from mpicpd.runtime.run import Run
from mpicpd.solve.bounding import bound_batch, bound_tensor


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "subject", metavar="SUBJECT", help="a shape such as 4x4x4, or a tensor as for search"
    )
    parser.add_argument(
        "--using",
        metavar="FILE",
        nargs="+",
        action="extend",
        default=[],
        help="finished sweeps or their certificates, as further base cases",
    )
    options.add(parser, "--start", "--batch", "--part")
    options.add_reading(parser)
    options.add_job(parser)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    batch = arguments.batch or arguments.part is not None
    settings = settings_of(options.given(arguments))
    if record := shape_record(
        arguments.subject,
        arguments.field,
        batch,
        arguments.using,
        bool(arguments.start),
        settings,
        run,
    ):
        return options.show(answer_of(record), arguments)
    given, first = batches.read_part(arguments.subject, arguments, run)
    starts = options.starts(arguments, given, settings, run)
    if not given.batch:
        return options.show(answer_of(bound_tensor(given, settings, run, starts)), arguments)
    printer = batches.BatchPrinter(arguments.json, first)
    return not len(given.tensors) or printer.finish(bound_batch(given, settings, run, printer.emit))
