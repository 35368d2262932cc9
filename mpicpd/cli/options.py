"""The options that several commands share, each declared once, and the exit statuses."""

import argparse
import json
from typing import Any

from mpicpd.algebra.families import FAMILIES
from mpicpd.formats.request import Reading
from mpicpd.formats.tensors import Input
from mpicpd.results.classes import Shown
from mpicpd.runtime.run import Run
from mpicpd.solve.earlier import Start
from mpicpd.solve.settings import PRUNERS, PUBLIC_STRATEGIES, Settings

FAILED, BAD_INPUT, STOPPED = 1, 2, 75

_FAMILIES = ", ".join(family.usage for family in FAMILIES.values())

_OPTIONS: dict[str, dict[str, Any]] = {
    "tensor": {"metavar": "TENSOR", "help": f"a file, - for standard input, or one of {_FAMILIES}"},
    "lengths": {"metavar": "SHAPE", "help": "such as 3x4x4"},
    "--field": {
        "metavar": "Q",
        "help": "the field, such as 9, 3^2, GF(9) or F9; for a scheme also Z or Q "
        "(default: the file's, or 2)",
    },
    "--shape": {"help": "the shape of each tensor in a text file, such as 4x4x4"},
    "--format": {
        "action": "append",
        "default": [],
        "metavar": "NAME",
        "help": "how to read a file, where that is in doubt; a wrong NAME lists them all",
    },
    "--output-axis": {
        "metavar": "D",
        "type": int,
        "help": "the axis of the results, from 0 (default: the family's or the format's, or "
        "the last)",
    },
    "--any-layout": {
        "action": "store_true",
        "help": "try a scheme's other axis orders and transposes",
    },
    "--rank": {"metavar": "R", "type": int, "help": "only ask whether R terms are enough"},
    "--start": {
        "action": "append",
        "default": [],
        "metavar": "FILE",
        "help": "a scheme, run file or certificate of this tensor to build on; may be repeated",
    },
    "--estimate": {
        "action": "store_true",
        "help": "only say what it would cost, within --time-limit",
    },
    "--batch": {"action": "store_true", "help": "the first axis lists the tensors"},
    "--part": {
        "metavar": "I/N",
        "help": "only part I of a batch cut in N, from 0; --out gains .partI",
    },
    "--index": {
        "metavar": "I",
        "type": int,
        "help": "which tensor of a batch or census, or which orbit of --all, from 0 "
        "(default: a tensor of the highest rank)",
    },
    "--out": {
        "metavar": "RUN.h5",
        "help": "the checkpoint and result; the same command resumes it",
    },
    "--time-limit": {"metavar": "T", "help": "stop cleanly by then: 90, 45m, 2h or 1-12:00:00"},
    "--checkpoint-every": {"metavar": "T", "help": "time between checkpoints (default: 60 s)"},
    "--memory": {"metavar": "SIZE", "help": "the memory that each process may take (default: 1G)"},
    "--strategy": {
        "choices": PUBLIC_STRATEGIES,
        "help": "which exhaustive searches may run (default: auto)",
    },
    "--pruners": {
        "metavar": "LIST",
        "help": f"to run at every node: some of {', '.join(PRUNERS)}, rref2, rref3, ...; or none",
    },
    "--no-symmetry": {
        "dest": "symmetry",
        "action": "store_false",
        "help": "ignore the tensor's automorphisms",
    },
    "--seed": {"metavar": "N", "type": int, "help": "the seed for everything random (default: 0)"},
    "--json": {"action": "store_true", "help": "print each answer as JSON, on a line of its own"},
    "--serial": {"action": "store_true", "help": "run alone, whatever a launcher's variables say"},
    "--quiet": {"action": "store_true", "help": "show no progress on standard error"},
}


def add(parser: argparse.ArgumentParser, *names: str) -> None:
    for name in names:
        parser.add_argument(name, **_OPTIONS[name])


def add_reading(parser: argparse.ArgumentParser) -> None:
    add(parser, "--shape", "--format", "--output-axis", "--any-layout")


def reading(arguments: argparse.Namespace) -> Reading:
    names = ("field", "shape", "format", "output_axis", "any_layout")
    return Reading(*(getattr(arguments, name) for name in names))


def starts(
    arguments: argparse.Namespace, tensor: Input, settings: Settings, run: Run
) -> list[Start]:
    if not arguments.start:
        return []
    from mpicpd.api.starts import of_files

    return of_files(arguments.start, tensor, reading(arguments), settings, run)


def add_job(parser: argparse.ArgumentParser) -> None:
    add(parser, "--field", "--out", "--time-limit", "--checkpoint-every", "--memory", "--strategy")
    add(parser, "--pruners", "--no-symmetry", "--seed", "--json", "--quiet")
    parser.set_defaults(parallel=True)


def given(arguments: argparse.Namespace) -> dict[str, Any]:
    return {key: value for key, value in vars(arguments).items() if value is not None}


def show(result: Shown, arguments: argparse.Namespace) -> bool:
    """Prints it, and says whether it is complete."""
    print(json.dumps(result.to_dict()) if arguments.json else result)
    return getattr(result, "complete", True)
