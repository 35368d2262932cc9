"""What `search --estimate` prints."""

import argparse
import json

from mpicpd.algebra.twins import rank_name
from mpicpd.cli import report
from mpicpd.formats.request import how_read
from mpicpd.formats.tensors import Input
from mpicpd.runtime.progress import duration, interval
from mpicpd.solve.estimate import Estimate


def _figure(value: float | None, digits: int) -> str:
    return "unknown" if value is None else f"{value:.{digits}g}"


def _lines(found: Estimate, rank: int | None) -> list[str]:
    lower, upper, spent = found.board.lower, found.board.upper, duration(3600 * found.spent)
    name = rank_name(found.board.twins)
    if found.finished:
        took = f"It ended within the estimate, in {spent}" if found.spent else "Its files answer it"
        return [f"{took}: {report.verdict(lower, upper, rank, name)}."]
    if not found.trees:
        return ["The time was too short to say anything; raise --time-limit."]
    price = f"unknown, more than {spent} on one core"
    if found.core_hours is not None:
        price = f"about {found.core_hours:.2g} core-hours, or less if it finds a CPD"
    lines = [f"The job's price is {price}.", f"By then the {name} was {interval(lower, upper)}."]
    if found.table:
        lines += ["", f"A table has {report.table_line(found.table)}."]
        lines += [f"  {line}" for line in report.blockers(found.table)]
    rows = [
        (terms, _figure(nodes, 2), _figure(hours, 2), _figure(error, 1), samples)
        for terms, nodes, hours, error, samples in found.trees
    ]
    lines += ["", "What a tree alone would take to show that R terms are too few:"]
    heads = ("R", "nodes", "core-hours", "+-", "samples")
    lines += [f"  {line}" for line in report.columns([heads, *rows], True)]
    lines += ["", "Sampling tends to miss rare large subtrees."]
    if not all(cost.samples for cost in found.trees):
        lines.append("A tree without samples is one in which even a single path took too long.")
    return lines


def print_estimate(given: Input, arguments: argparse.Namespace, found: Estimate) -> bool:
    board = found.board
    if not arguments.json:
        readings = how_read(given.source, given.origin.reading)
        print("\n".join([*_lines(found, arguments.rank), *readings]))
        return True
    blockers = found.table.blockers(report.SHOWN_BLOCKERS) if found.table else []
    content = {
        "field": given.field.q,
        "shape": board.tensor.shape,
        **({"symmetric": True} if board.twins else {}),
        "lower": board.lower,
        "upper": board.upper,
        "finished": found.finished,
        "core_hours": found.core_hours,
        "least_core_hours": found.spent,
        "estimates": [cost._asdict() for cost in found.trees],
        "blockers": [each._asdict() for each in blockers],
    }
    print(json.dumps(content))
    return True
