"""What is in a run file, finished or still running?"""

import argparse
import json
import math

import numpy as np

from mpicpd.cli import options, report
from mpicpd.errors import InputError, printable
from mpicpd.results import BatchResult, result_of
from mpicpd.runtime.progress import duration, percent
from mpicpd.runtime.run import Run
from mpicpd.store.record import Record
from mpicpd.store.runfile import RunFile

SHOWN_RESUMPTIONS = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", metavar="RUN.h5", nargs="+", help="several files give a table")
    parser.add_argument("--plot", metavar="FILE.png", help="draw the run; needs matplotlib")
    options.add(parser, "--json", "--quiet")


def _question(record: Record) -> str:
    details = [
        f"--{key.replace('_', '-')} {record[key]}"
        for key in ("rank", "method", "at_least")
        if key in record
    ]
    return " ".join([record["command"], report.subject(record), *details])


def _state(record: Record, file: RunFile) -> str:
    return "finished" if record["complete"] else "running" if file.in_use() else "stopped"


def _left(record: Record) -> str:
    seconds = record["stats"]["seconds_left"]
    return duration(seconds) if seconds < math.inf else "unknown"


def _load(resumption: Record) -> str:
    busy = np.minimum(resumption["busy_seconds"] / max(resumption["seconds"], 1e-9), 1)
    if len(busy) <= 12:
        return " ".join(f"{share:.0%}" for share in busy)
    return f"mean {busy.mean():.0%}, least {busy.min():.0%}, most {busy.max():.0%}"


def _screen(record: Record, file: RunFile) -> list[str]:
    stats = record["stats"]
    resumptions = [record["resumptions"][str(i)] for i in range(len(record["resumptions"]))]
    state = _state(record, file)
    if not record["complete"]:
        state += (
            f"; {stats['phase']}: {percent(stats['fraction_done'])} done, time left {_left(record)}"
        )
    depths = [f"{count:,}" for count in stats["nodes_by_depth"].tolist()]
    rows = [
        ("question", _question(record)),
        ("state", state),
        ("answer" if record["complete"] else "so far", report.headline(record)),
        ("work", f"{stats['nodes']:,} nodes in {duration(stats['seconds'])}"),
        ("nodes by depth", " / ".join(depths[:24]) + (" / ..." if depths[24:] else "") or "none"),
        (
            "cuts by pruner",
            ", ".join(f"{name} {count:,}" for name, count in stats["cuts"].items()) or "none",
        ),
        ("load per rank", _load(resumptions[-1])),
        ("resumptions", f"{len(resumptions) - 1} after the first start"),
    ]
    for each in resumptions[-SHOWN_RESUMPTIONS:]:
        spent = duration(each["seconds"])
        ranks = f"{each['ranks']} rank{'s' * (each['ranks'] > 1)}"
        rows.append(
            (
                "",
                f"{each['started']}, version {each['version']}, {ranks}, {spent}",
            )
        )
    return report.table(rows)


def _json(record: Record) -> None:
    extra = {"format_version": record["format_version"]}
    result = result_of(record)
    if isinstance(result, BatchResult):
        printer = report.BatchPrinter(
            record["field"], record["shape"], record.get("rank"), True, extra
        )
        printer.finish(record)
    else:
        print(json.dumps(extra | result.to_dict()))


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    if arguments.plot and len(arguments.runs) > 1:
        raise InputError("--plot draws one run file; name only one")
    rows = [("file", "question", "state", "answer", "done", "time", "left")]
    lines: list[str] = []
    for file in map(RunFile, arguments.runs):
        record = file.read()
        if arguments.plot:
            from mpicpd.cli.plot import plot

            plot(record, arguments.plot)
        if arguments.json:
            _json(record)
            continue
        stats, lines = record["stats"], _screen(record, file)
        figures = (
            percent(stats["fraction_done"]),
            duration(stats["seconds"]),
            "" if record["complete"] else _left(record),
        )
        rows.append(
            (file.name, _question(record), _state(record, file), report.headline(record), *figures)
        )
    for line in report.table(rows) if len(rows) > 2 else lines:
        print(printable(line))
    return True
