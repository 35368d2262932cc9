"""`lift`: from a CPD over a prime field to one over the integers or the rationals."""

from dataclasses import replace

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Field
from mpicpd.api import output
from mpicpd.api.exporting import Given, checked_cpd, save
from mpicpd.api.runs import is_run
from mpicpd.errors import InputError, RunError, log, printable
from mpicpd.finders.lifting import Failure, lift
from mpicpd.finders.tools import Tools
from mpicpd.formats.domains import Exact
from mpicpd.formats.export.algorithm import Algorithm
from mpicpd.formats.export.files import SUFFIXES
from mpicpd.formats.paths import suffix_of
from mpicpd.formats.request import how_read
from mpicpd.formats.tensors import read_tensors
from mpicpd.results.classes import LiftResult
from mpicpd.runtime.run import Run
from mpicpd.verify.exact import multiply_exactly


class NoLift(RunError):
    def __init__(self, failure: Failure, prime: int) -> None:
        cause = (
            "its linear system has no solution" if failure.obstructed else "no small fractions fit"
        )
        super().__init__(
            f"the lift failed at {prime}^{failure.power}: {cause}. "
            "This does not show that no CPD with as many terms exists over Q"
        )
        self.prime, self.power = prime, failure.power


def _with_target(cpd: Algorithm, field: Field, given: Given) -> Algorithm:
    """A scheme has been fitted to its --tensor already."""
    if given.tensor is None or not is_run(given.cpd):
        return cpd
    shape, formats = given.reading.shape, given.reading.formats
    target = read_tensors(given.tensor, field.q, shape, False, formats, "the run")
    if not np.array_equal(target.single("lift"), cpd.tensor):
        raise InputError(
            f"--tensor must have integers that reduce to the CPD's tensor modulo {field.p}"
        )
    return replace(cpd, source=target.source, origin=target.origin)


def lifted(given: Given, path: str | None, seed: int, run: Run) -> LiftResult:
    cpd, readings = checked_cpd(given, "lifting")
    if not isinstance(field := cpd.domain, Field) or field.p < field.q or cpd.factors[0].ndim > 2:
        raise InputError("lift takes a CPD over a prime field, such as F2 or F3")
    cpd = _with_target(cpd, field, given)
    if (tensor := cpd.integers()) is None:
        raise InputError(
            f"its tensor is known only modulo {field.p}, where many integers are the same; "
            "give --tensor, with a family or a file that has the integers to lift to"
        )
    output.check_output(path or "-", given.path)

    def tell(step: str) -> None:
        if run.stop.reason:
            raise KeyboardInterrupt
        if run.progress:
            run.progress.doing = step

    tools = Tools(field, np.random.default_rng(abs(seed)), kernel.core.Flag())
    outcome = lift(tools, tensor, cpd.factors, tell, cpd.twins)
    if isinstance(outcome, Failure) and cpd.twins:
        log.warning("no symmetric lift was found, so this looks for one that is not symmetric")
        outcome, cpd = lift(tools, tensor, cpd.factors, tell), replace(cpd, twins=None)
    if isinstance(outcome, Failure):
        raise NoLift(outcome, field.p)
    if not np.array_equal(multiply_exactly(outcome), tensor):
        raise RunError("a lifted CPD failed its check")
    ring = Exact.Z if all(x.denominator == 1 for f in outcome for x in f.flat) else Exact.Q
    cpd = replace(cpd, domain=ring, tensor=tensor, factors=outcome)
    if path:
        form = next((k for k, suffix in SUFFIXES.items() if suffix == suffix_of(path)), "json")
        save(cpd, form, path, given)
    target = cpd.source if cpd.source not in ("", "-") else "the tensor"
    what = f"{cpd.terms} {'symmetric ' * bool(cpd.twins)}terms over {ring}"
    lines = [f"{path or 'The lift'} has {what}, which multiply out exactly to {target}."]
    lines += readings or how_read(cpd.source, cpd.origin.reading)
    text, kind = "\n".join(map(printable, lines)), bool(cpd.twins)
    return LiftResult(True, cpd.terms, path, kind, outcome, tensor, cpd, str(ring), _text=text)
