"""The public functions that take an answer: to open it, prove it, check it or convert it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

from mpicpd.algebra.field import Shape
from mpicpd.api import verifying
from mpicpd.api.calling import collective, typed
from mpicpd.api.certifying import certify_run
from mpicpd.api.exporting import Given, exported, to_export
from mpicpd.api.lifting import lifted
from mpicpd.api.options import Options, formats_of
from mpicpd.api.runs import Made, Path, as_tensor, held
from mpicpd.formats.domains import FieldName
from mpicpd.formats.request import Reading
from mpicpd.results import classes as results
from mpicpd.results.report import answer_of
from mpicpd.runtime.run import Run
from mpicpd.solve.settings import Settings

if TYPE_CHECKING:
    from typing_extensions import Unpack

Cpd = Path | results.OfRun | Made | Sequence[ArrayLike]


def _given(
    cpd: Cpd,
    tensor: Any,
    field: FieldName,
    index: int | None,
    shape: str | Shape | None,
    format: str | Sequence[str] | None,
    *layout: Any,
) -> Given:
    if isinstance(cpd, Made) and (tensor is not None or field is not None):
        tensor = cpd if tensor is None else tensor
        field = str(cpd._cpd.domain) if field is None else field
        cpd = cpd.factors
    tensor = as_tensor(tensor)
    cpd, tensor = (os.fspath(x) if isinstance(x, os.PathLike) else x for x in (cpd, tensor))
    return Given(cast(Any, cpd), tensor, Reading(field, shape, formats_of(format), *layout), index)


@typed
def load(path: Path | results.OfRun) -> results.Result:
    """Gives the result that a run file holds, whether the run has finished or not.

    Args:
        path: the run file. A job may be writing to it meanwhile.

    Returns:
        What the function that made the run would return.

    Raises:
        InputError: if it is no run file, or is damaged.

    Example:
    >>> _ = mpicpd.search("w", out="run.h5")
    >>> load("run.h5").upper
    3
    """
    return answer_of(held(path).record)


@typed
def certify(
    run_file: Path | results.OfRun,
    out: Path,
    *,
    index: int | None = None,
    upper: Path | None = None,
    time_limit: float | str | None = None,
    checkpoint_every: float | str = 60,
    memory: int | str = "1G",
    progress: bool = False,
    comm: Any = None,
) -> results.CertifyResult:
    """Writes a proof of a run's bounds, which `verify` or a referee can check.

    Args:
        run_file: a run file or a result. For a sweep, the proof is of the witness's rank.
        out: where to write it. It is compressed if the name ends in .gz, .xz or .bz2.
        index: which tensor of a batch or a census.
        upper: for a sweep, where to write the proof that no tensor has a higher rank.
        time_limit: as for every job. The same call resumes one that was stopped.
        checkpoint_every: as for every job.
        memory: as for every job.
        progress: as for every job.
        comm: as for every job.

    Returns:
        A `CertifyResult`.

    Raises:
        InputError: if that kind of run has no certificate, or a file can't be written.
        RunError: if a bound of the run turns out to be false.

    Example:
    >>> proof = certify(mpicpd.search("matmul:2,2,2"), "strassen.cert")
    >>> proof.complete, proof.lower, proof.upper
    (True, 7, 7)
    """

    def lead(settings: Settings, run: Run) -> results.CertifyResult:
        return certify_run(run_file, index, settings, run, upper)

    limits = Options(time_limit=time_limit, checkpoint_every=checkpoint_every, memory=memory)
    return collective(lead, limits | Options(out=out, progress=progress, comm=comm))


@typed
def verify(
    claim: Cpd,
    tensor: Any = None,
    field: FieldName = None,
    *,
    lean: bool = False,
    recheck: bool = False,
    sample: int | None = None,
    shortcuts: bool = False,
    shape: str | Shape | None = None,
    format: str | Sequence[str] | None = None,
    output_axis: int | None = None,
    any_layout: bool = False,
    **options: Unpack[Options],
) -> results.VerifyResult:
    """Checks a certificate, what a run claims, or a CPD from anywhere.

    Args:
        claim: a certificate, a run file, a scheme, a result, or a CPD as one matrix for each axis.
        tensor: the tensor that it should be about, as for `search`. A scheme's file needs it.
        field: such as 3 or "GF(9)", and for a scheme also "Z" or "Q".
        lean: check a certificate with the checker that is proved correct in Lean.
        recheck: repeat a run's refutations in another way.
        sample: how many tensors of a sweep or a census to recheck.
        shortcuts: let a recheck use the search's shortcuts.
        shape: the shape of `tensor`, where a text file does not give it.
        format: the name of a file's format, where that is in doubt, or a list of two.
        output_axis: the axis of the results, from 0, if it is not the usual one.
        any_layout: also try a scheme's other orders of axes, and its transposes.
        options: any of the keywords that every job takes.

    Returns:
        A `VerifyResult`, which says what was checked and what was not.

    Raises:
        InputError: if a file can't be read, or is malformed.
        RunError: if the claim is false, or its proof is wrong.

    Example:
    >>> verify(mpicpd.certify(mpicpd.search("w"), "w.cert"), tensor="w").lower
    3
    >>> verify([[[1], [1]], [[1], [0]]], tensor=[[1, 0], [1, 0]]).terms
    1
    """

    def lead(settings: Settings, run: Run) -> results.VerifyResult:
        about = claim if tensor is None and isinstance(claim, Made) else tensor
        cpd, about, reading, _ = _given(
            claim, about, field, None, shape, format, output_axis, any_layout
        )
        assert not isinstance(cpd, Made)  # with a tensor, it has become its factors
        again = verifying.Recheck(sample, shortcuts) if recheck else None
        return verifying.verify(cpd, about, reading, again, lean, settings, run)

    return collective(lead, options)


@typed
def lift(
    cpd: Cpd,
    tensor: Any = None,
    field: FieldName = None,
    *,
    out: Path | None = None,
    index: int | None = None,
    shape: str | Shape | None = None,
    format: str | Sequence[str] | None = None,
    output_axis: int | None = None,
    any_layout: bool = False,
    seed: int = 0,
) -> results.LiftResult:
    """Takes a CPD over a prime field to one with as many terms over the integers or rationals.

    Args:
        cpd: a run file, a scheme, a result, or one matrix for each axis.
        tensor: the integer tensor to lift to. The default is the run's or the scheme's.
        field: the prime field of the CPD, if that does not name it.
        out: a file to write. Its ending picks the form, or else that is JSON.
        index: which tensor of a batch or a census, or which orbit of `all`.
        shape: the shape of `tensor`, where a text file does not give it.
        format: the name of a file's format, where that is in doubt, or a list of two.
        output_axis: the axis of the results, from 0, if it is not the usual one.
        any_layout: also try a scheme's other orders of axes, and its transposes.
        seed: for the choices that it makes at random.

    Returns:
        A `LiftResult`.

    Raises:
        InputError: if the field is not prime, or the tensor's integers are not known.
        RunError: if the CPD is wrong, or no lift is found. That does not show that there is none.

    Example:
    >>> lifted = lift(mpicpd.search("polymul:2,2", field=3))
    >>> lifted.terms, mpicpd.verify(lifted).ok
    (3, True)
    """
    given = _given(cpd, tensor, field, index, shape, format, output_axis, any_layout)
    path = None if out is None else os.fspath(out)
    return collective(lambda _, run: lifted(given, path, seed or 0, run), {})


@typed
def export(
    cpd: Cpd,
    to: str,
    out: Path | None = None,
    *,
    tensor: Any = None,
    field: FieldName = None,
    index: int | None = None,
    fewest_additions: bool = False,
    time_limit: float | str | None = None,
    shape: str | Shape | None = None,
    format: str | Sequence[str] | None = None,
    output_axis: int | None = None,
    any_layout: bool = False,
    seed: int = 0,
) -> results.ExportResult:
    """Converts a CPD, or writes it out as an algorithm or as a function.

    Args:
        cpd: a run file, a scheme, a result, or one matrix for each axis.
        to: "text", "latex", "python", "c", "json", "npz" or "sms". The last two need `out`.
        out: the file to write. Without it, the result holds the text.
        tensor: the tensor that a scheme is for, as for `search`. It may be left out where the
            scheme holds or implies it.
        field: such as 3 or "GF(9)", and for a scheme also "Z" or "Q". The default is the field that
            the input names, or else F2.
        index: which tensor of a batch or a census, or which orbit of `all`.
        fewest_additions: first look for a CPD of the same length that takes fewer additions.
        time_limit: the time to spend on that. The default is 10 s.
        shape: the shape of `tensor`, where a text file does not give it.
        format: the name of a file's format, where that is in doubt, or a list of two.
        output_axis: the axis of the results, from 0, if it is not the usual one.
        any_layout: also try a scheme's other orders of axes, and its transposes.
        seed: for the choices that it makes at random.

    Returns:
        An `ExportResult`, which prints as its text.

    Raises:
        InputError: if the CPD has no such form, or the file can't be written.
        RunError: if the CPD is wrong.

    Example:
    >>> program = export(mpicpd.search("polymul:2,2"), "python")
    >>> program.terms, "def " in program.text
    (3, True)
    """
    given = _given(cpd, tensor, field, index, shape, format, output_axis, any_layout)
    path = None if out is None else os.fspath(out)

    def lead(_: Settings, run: Run) -> results.ExportResult:
        return exported(to_export(given, path, fewest_additions, seed or 0, run), to, path, given)

    return collective(lead, {"time_limit": time_limit})
