"""What a search, a sweep or a census would cost."""

import math
from collections.abc import Sequence

import numpy as np

from mpicpd.algebra.field import Field, Shape
from mpicpd.algebra.shapes import shape_name
from mpicpd.algebra.twins import rank_name
from mpicpd.formats.request import how_read
from mpicpd.maxrank.estimate import Price, is_hopeless
from mpicpd.maxrank.question import price_census, price_sweep
from mpicpd.results import report
from mpicpd.results.classes import EstimateResult, PriceResult
from mpicpd.runtime.progress import amount, duration, interval
from mpicpd.runtime.run import Run
from mpicpd.solve.earlier import Start
from mpicpd.solve.estimate import Estimate, estimate
from mpicpd.solve.settings import Settings
from mpicpd.state.questions import RankQuestion

SECONDS_FOR_SHAPE = 30.0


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


def of_search(
    asked: RankQuestion, settings: Settings, run: Run, starts: Sequence[Start]
) -> EstimateResult:
    board = (found := estimate(asked, settings, run, starts)).board
    blockers = found.table.blockers(report.SHOWN_BLOCKERS) if found.table else []
    lines = _lines(found, asked.rank) + how_read(asked.source, asked.origin.reading)
    return EstimateResult(
        board.tensor.astype(np.int64),
        *(asked.q, board.tensor.shape, bool(board.twins), board.lower, board.upper),
        *(found.finished, found.core_hours, found.spent),
        [cost._asdict() for cost in found.trees],
        [each._asdict() for each in blockers],
        _text="\n".join(lines),
    )


def _priced(command: str, field: Field, shape: Shape, price: Price) -> PriceResult:
    how = "measured" if price.finished else "at least" if price.at_least else "from a sample"
    rows = [
        ("core-hours", f"{price.core_hours:.2g} ({how})"),
        ("on 128 cores", duration(price.core_hours * 3600 / 128)),
        ("orbits", f"about {price.orbits:.2g}"),
        ("memory", f"{amount(price.memory)} on the process that needs most"),
        ("disk", amount(price.disk)),
    ]
    lines = [f"{command} {shape_name(shape)} over {field} would take:"]
    lines += [f"  {line}" for line in report.columns(rows)]
    if price.core_hours_if_higher is not None:
        lines.append(
            f"That is if the maximum is {price.bar}. Once a tensor of a higher rank turns up, "
            f"it takes about {price.core_hours_if_higher:.2g} core-hours."
        )
    lines += ["That is over a year on 1,000 cores."] * is_hopeless(price)
    return PriceResult(field.q, shape, *price, _text="\n".join(lines))


def _seconds(run: Run) -> float:
    return SECONDS_FOR_SHAPE if math.isinf(run.time_limit) else run.time_limit


def of_sweep(
    field: Field, shape: Shape, method: str, at_least: int | None, settings: Settings, run: Run
) -> PriceResult:
    price = price_sweep(field, shape, method, at_least, settings, _seconds(run), run)
    return _priced("sweep", field, shape, price)


def of_census(field: Field, shape: Shape, ranks: bool, settings: Settings, run: Run) -> PriceResult:
    price = price_census(field, shape, ranks, settings, _seconds(run), run)
    return _priced("classify", field, shape, price)
