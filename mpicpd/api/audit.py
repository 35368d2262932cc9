"""Checks every kind of run: with `verify`'s own arithmetic, and by working theorems out again."""

import contextlib
import os

import numpy as np

from mpicpd.algebra.families import family_of
from mpicpd.algebra.field import Array, Field, field_name
from mpicpd.algebra.shapes import shape_name
from mpicpd.api.runs import Path, held
from mpicpd.arguments.shapes import shape_bounds
from mpicpd.certificates.checking import ShapeTheorem, check_certificate, is_certificate
from mpicpd.errors import InputError, RunError, excerpt, printable
from mpicpd.formats.tensors import read_tensors
from mpicpd.results.classes import OfRun
from mpicpd.runtime.progress import interval
from mpicpd.runtime.run import Run
from mpicpd.state import records
from mpicpd.state.questions import Known, RankQuestion, TensorBoundsQuestion
from mpicpd.verify import orbits, ranks
from mpicpd.verify.audit import Audit, require


def is_about(question: RankQuestion | TensorBoundsQuestion, tensor: Array) -> bool:
    """Over the ring, a tensor with no axis of coefficients stands for x^(H-1) times itself."""
    stored = question.tensor
    if tensor.ndim < stored.ndim > len(question.shape) and not stored[..., :-1].any():
        stored = stored[..., -1]
    return np.array_equal(stored, tensor)


def _source(question: RankQuestion | TensorBoundsQuestion, audit: Audit) -> None:
    """A family can be built again. A file may have changed, so nothing is said of it."""
    if not family_of(question.source):
        return
    for shape in {question.shape, question.tensor.shape}:
        with contextlib.suppress(InputError):
            if is_about(question, read_tensors(question.source, question.q, shape).single("")):
                audit.checked.append(f"the tensor is {question.source}")
                return
    raise RunError(f"the stored tensor is not {excerpt(question.source)}")


def _shape(record: records.ShapeBoundsRecord, audit: Audit) -> None:
    (q, shape, using), (lower, upper, complete) = record.question, record.claim
    require(complete == (upper is not None), "the run has no answer")
    for case in using:
        least, most = shape_bounds(q, case.shape or (1,))
        require(
            least.value <= case.lower <= case.upper <= most.value,
            f"{case.source} can't have given {case.lower} to {case.upper}",
        )
    plain = shape_bounds(q, shape)
    helped = shape_bounds(q, shape, using) if using else plain
    cases = ", ".join(
        f"{shape_name(case.shape)} = {interval(case.lower, case.upper)}" for case in using
    )
    for side, (value, sign, direction) in enumerate([(lower, ">=", 1), (upper, "<=", -1)]):
        if value is None:
            continue
        bound = f"maximum {sign} {value}"
        require(direction * (helped[side].value - value) >= 0, f"nothing supports {bound}")
        if direction * (plain[side].value - value) >= 0:
            audit.checked.append(f"{bound}: it follows from the theorems")
        else:
            audit.trusted.append(f"{bound}, which follows from the sweeps' {cases}")


def _sweep(record: records.SweepRecord, audit: Audit) -> None:
    orbits.check_sweep(record, audit)
    least, most = shape_bounds(record.question.q, record.question.shape)
    lower, upper = record.claim.lower, record.state.upper
    require(lower <= most.value and least.value <= upper, "the bounds contradict a theorem")
    if not record.state.proof:
        require(most.value <= upper, f"nothing supports maximum <= {upper}")
        audit.checked.append(f"maximum <= {upper}: it follows from the theorems")


def audit_run(record: records.Record, memory: int = Audit.memory) -> Audit:
    """Raises RunError at the first claim that is false or has no support."""
    audit = Audit(memory=memory)
    match record:
        case records.RankRecord():
            _source(record.question, audit)
            ranks.check_rank(record, audit)
        case records.TensorBoundsRecord():
            _source(record.question, audit)
            ranks.check_bounds(record, audit)
        case records.BatchRecord():
            ranks.check_batch(record, audit)
        case records.SweepRecord():
            _sweep(record, audit)
        case records.CensusRecord():
            orbits.check_census(record, audit)
        case records.ShapeBoundsRecord():
            _shape(record, audit)
    return audit


def _certified(path: str, field: Field, memory: int, run: Run) -> Known:
    """A certificate has one bound on the maximum, and the theorems give the other."""
    name = printable(path)
    try:
        theorem = check_certificate(path, memory, run)
    except RunError as error:
        raise InputError(f"--using can't take it: {error}") from None
    if not theorem:
        raise KeyboardInterrupt
    if theorem.q != field.q:
        raise InputError(f"{name} is over {field_name(theorem.q)}, not {field}; give --field")
    shape = theorem.shape if isinstance(theorem, ShapeTheorem) else theorem.tensor.shape
    lower, upper = (bound.value for bound in shape_bounds(field.q, shape))
    if isinstance(theorem, ShapeTheorem):
        upper = min(upper, theorem.upper)
    elif theorem.twins:
        raise InputError(f"{name} is about symmetric CPDs, so --using can't take it")
    else:
        lower = max(lower, theorem.lower)
    return Known(tuple(n for n in shape if n > 1), lower, upper)


def known_from(path: Path | OfRun, field: Field, memory: int, run: Run) -> Known:
    """From a certificate, or from a finished sweep or census that passes its audit."""
    if not isinstance(path, OfRun) and is_certificate(os.fspath(path), True):
        return _certified(os.fspath(path), field, memory, run)
    record = (file := held(path)).record
    (lower, upper, complete), asked = record.claim, record.question
    if asked.command not in ("sweep", "classify") or not complete or upper is None:
        raise InputError(f"{file.name} is not a finished sweep, so --using can't take it")
    if asked.q != field.q:
        raise InputError(f"{file.name} is over {field_name(asked.q)}, not {field}; give --field")
    try:
        audit_run(record)
    except RunError as error:
        raise InputError(f"{file.name} fails `verify`, so --using can't take it: {error}") from None
    return Known(tuple(n for n in asked.shape if n > 1), lower, upper)
