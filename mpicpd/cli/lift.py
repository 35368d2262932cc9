"""Take a CPD over a prime field, such as F2 or F3, to the integers or the rationals."""

import argparse
import json
from dataclasses import replace

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Field
from mpicpd.cli import options, output
from mpicpd.cli.export import checked_cpd, save
from mpicpd.errors import InputError, RunError, log, printable
from mpicpd.finders.lifting import Failure, lift
from mpicpd.finders.tools import Tools
from mpicpd.formats.domains import Exact
from mpicpd.formats.export.algorithm import Algorithm
from mpicpd.formats.export.files import SUFFIXES
from mpicpd.formats.paths import path_and_name, suffix_of
from mpicpd.formats.request import how_read
from mpicpd.formats.tensors import read_tensors
from mpicpd.runtime.run import Run
from mpicpd.store.image import is_run_file
from mpicpd.verify.exact import multiply_exactly


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="RUN.h5|SCHEME")
    parser.add_argument("--tensor", help="over the integers (default: the run's, or the scheme's)")
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help="its ending picks the form, or else JSON",
    )
    options.add_reading(parser)
    options.add(parser, "--field", "--index", "--seed", "--json", "--quiet")


def _with_target(cpd: Algorithm, field: Field, arguments: argparse.Namespace) -> Algorithm:
    """A scheme has been fitted to its --tensor already."""
    if not arguments.tensor or not is_run_file(arguments.file):
        return cpd
    given = read_tensors(
        arguments.tensor, field.q, arguments.shape, False, arguments.format, "the run"
    )
    if not np.array_equal(given.single("lift"), cpd.tensor):
        raise InputError(
            f"--tensor must have integers that reduce to the CPD's tensor modulo {field.p}"
        )
    return replace(cpd, source=given.source, origin=given.origin)


def _refusal(failure: Failure, p: int) -> str:
    where = f"the lift failed at {p}^{failure.power}"
    cause = "its linear system has no solution" if failure.obstructed else "no small fractions fit"
    return f"{where}: {cause}. This does not show that no CPD with as many terms exists over Q"


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    cpd, readings = checked_cpd(arguments, "lifting")
    if not isinstance(field := cpd.domain, Field) or field.p < field.q or cpd.factors[0].ndim > 2:
        raise InputError("lift takes a CPD over a prime field, such as F2 or F3")
    cpd = _with_target(cpd, field, arguments)
    if (tensor := cpd.integers()) is None:
        raise InputError(
            f"its tensor is known only modulo {field.p}, where many integers are the same; "
            "give --tensor, with a family or a file that has the integers to lift to"
        )
    output.check_output(arguments.output, path_and_name(arguments.file)[0])

    def tell(step: str) -> None:
        if run.stop.reason:
            raise KeyboardInterrupt
        if run.progress:
            run.progress.doing = step

    tools = Tools(field, np.random.default_rng(abs(arguments.seed or 0)), kernel.core.Flag())
    outcome = lift(tools, tensor, cpd.factors, tell, cpd.twins)
    if isinstance(outcome, Failure) and cpd.twins:
        log.warning("no symmetric lift was found, so this looks for one that is not symmetric")
        outcome, cpd = lift(tools, tensor, cpd.factors, tell), replace(cpd, twins=None)
    if isinstance(outcome, Failure):
        if arguments.json:
            print(json.dumps({"ok": False, "prime": field.p, "power": outcome.power}))
        raise RunError(_refusal(outcome, field.p))
    if not np.array_equal(multiply_exactly(outcome), tensor):
        raise RunError("a lifted CPD failed its check")
    ring = Exact.Z if all(x.denominator == 1 for f in outcome for x in f.flat) else Exact.Q
    form = next((k for k, s in SUFFIXES.items() if s == suffix_of(arguments.output)), "json")
    lifted, path = replace(cpd, domain=ring, tensor=tensor, factors=outcome), arguments.output
    save(lifted, form, path, arguments.file)
    terms = outcome[0].shape[1]
    if arguments.json and path != "-":
        kind = {"symmetric": True} if cpd.twins else {}
        print(json.dumps({"ok": True, "field": str(ring), "terms": terms, "path": path, **kind}))
    elif path != "-":
        target = cpd.source if cpd.source not in ("", "-") else "the tensor"
        what = f"{terms} {'symmetric ' * bool(cpd.twins)}terms"
        lines = [f"{path} has {what} over {ring}, which multiply out exactly to {target}."]
        lines += readings or how_read(cpd.source, cpd.origin.reading)
        print("\n".join(map(printable, lines)))
    return True
