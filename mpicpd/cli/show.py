"""What is in a run file, finished or still running?"""

import argparse
import json
import math

import numpy as np

from mpicpd.cli import batches, options
from mpicpd.errors import InputError, printable
from mpicpd.results import report
from mpicpd.results.classes import BatchResult
from mpicpd.results.making import result_of
from mpicpd.runtime.progress import duration, interval, percent, time_left
from mpicpd.runtime.run import Run
from mpicpd.state.records import BatchRecord, Record, Resumption, own_board
from mpicpd.state.tables import TableState
from mpicpd.store import schema
from mpicpd.store.runfile import RunFile

SHOWN_RESUMPTIONS = 6
SHOWN_CPDS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", metavar="RUN.h5", nargs="+", help="several files give a table")
    parser.add_argument("--plot", metavar="FILE.png", help="draw the run; needs matplotlib")
    options.add(parser, "--json", "--quiet")


def _question(record: Record) -> str:
    asked = schema.question_group(record.question)
    details = [
        f"--{key.replace('_', '-')} {asked[key]}"
        for key in ("rank", "method", "at_least")
        if asked.get(key) is not None
    ]
    details += [f"--{key}" for key in ("symmetric", "all") if asked.get(key)]
    return " ".join([record.question.command, report.subject(record.question), *details])


def _state(record: Record, file: RunFile) -> str:
    return "finished" if record.claim.complete else "running" if file.in_use() else "stopped"


def _is_measured(record: Record) -> bool:
    """A table has neither a fraction nor a forecast."""
    return bool(record.costs.fraction_done) or record.costs.left.likely < math.inf


def _load(resumption: Resumption) -> str:
    busy = np.minimum(resumption.busy_seconds / max(resumption.seconds, 1e-9), 1)
    if len(busy) <= 12:
        return " ".join(f"{share:.0%}" for share in busy)
    return f"mean {busy.mean():.0%}, least {busy.min():.0%}, most {busy.max():.0%}"


def _by_dimension(table: TableState) -> list[str]:
    rows: list[tuple[object, ...]] = [
        ("dimension", "orbits", "exact", "lower bounds", "shared trees")
    ]
    for k in range(len(table.rounds) - 1, 0, -1):
        part = table.dimension(k)
        lower, upper = table.entries.lower[part], table.entries.upper[part]
        trees = sum(part.start <= entry < part.stop for entry in table.trees)
        bounds = interval(int(lower.min()), int(lower.max()))
        rows.append((k, f"{len(lower):,}", f"{(lower == upper).sum():,}", bounds, trees or ""))
    return report.columns(rows, True)


def _tables(record: Record) -> list[tuple[str, str]]:
    if not (board := own_board(record)):
        return []
    rows = [("symmetries", group)] if (group := report.symmetries(board)) else []
    for i, terms in enumerate(sorted(board.finders)[:SHOWN_CPDS]):
        rows.append(("" if i else "CPDs", f"{terms} terms by {board.finders[terms]}"))
    for table in board.tables:
        blockers = [] if record.claim.complete else report.blockers(table)
        lines = blockers or _by_dimension(table)  # both would not fit on one screen
        rows += [("table", report.table_line(table)), *(("", line) for line in lines)]
    return rows


def _screen(record: Record, file: RunFile) -> list[str]:
    costs, state = record.costs, _state(record, file)
    if not record.claim.complete:
        state += f"; {costs.phase}"
        if _is_measured(record):
            state += f": {percent(costs.fraction_done)} done, time left {time_left(costs.left)}"
    depths = [f"{count:,}" for count in costs.nodes_by_depth]
    cuts = [f"{name} {count:,}" for name, count in costs.cuts.items()]
    rows = [
        ("question", _question(record)),
        *(("input", line) for line in report.reading(record.question)),
        ("state", state),
        ("answer" if record.claim.complete else "so far", report.headline(record)),
        ("work", f"{report.counted(costs.nodes, 'node')} in {duration(costs.seconds)}"),
        ("nodes by depth", " / ".join(depths[:24]) + (" / ..." if depths[24:] else "") or "none"),
        ("cuts by pruner", ", ".join(cuts) or "none"),
        *_tables(record),
        ("load per process", _load(costs.resumptions[-1])),
        ("resumptions", f"{len(costs.resumptions) - 1} after the first start"),
    ]
    for each in costs.resumptions[-SHOWN_RESUMPTIONS:]:
        count = f"{each.processes} process{'es' * (each.processes > 1)}"
        rows.append(
            ("", f"{each.started}, version {each.version}, {count}, {duration(each.seconds)}")
        )
    return report.columns(rows)


def _json(record: Record) -> None:
    extra = {"format_version": schema.format_version(record)}
    if isinstance(record, BatchRecord):
        batches.BatchPrinter(True, extra=extra).finish(record)
    elif not isinstance(result := result_of(record), BatchResult):
        print(json.dumps(extra | result.to_dict()))


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    if arguments.plot and len(arguments.runs) > 1:
        raise InputError("--plot draws one run file; name only one")
    rows = [("file", "question", "state", "answer", "done", "time", "left")]
    lines: list[str] = []
    readings: list[str] = []
    for file in map(RunFile, arguments.runs):
        record = file.read()
        if arguments.plot:
            from mpicpd.cli.plot import plot

            plot(record, arguments.plot)
        if arguments.json:
            _json(record)
            continue
        costs, lines = record.costs, _screen(record, file)
        readings += (f"{file.name}: {line}" for line in report.reading(record.question))
        left = "" if record.claim.complete else time_left(costs.left)
        figures = (
            percent(costs.fraction_done) * _is_measured(record),
            duration(costs.seconds),
            left,
        )
        rows.append(
            (file.name, _question(record), _state(record, file), report.headline(record), *figures)
        )
    for line in report.columns(rows) + readings if len(rows) > 2 else lines:
        print(printable(line))
    return True
