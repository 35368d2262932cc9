"""The public functions.

Each takes these keywords, which mean what the command line's options do: `out`, `time_limit`,
`checkpoint_every`, `memory`, `strategy`, `pruners`, `symmetry`, `seed` and `progress`. Nothing is
written without `out`. With `comm`, every process of that mpi4py communicator makes the same call
and gets the same result; only process 0's arguments count.
"""

# Each function imports its own job, so that a short run does not wait for all of them.
from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeVar, overload

from mpicpd import results
from mpicpd.algebra.field import Shape
from mpicpd.algebra.shapes import looks_like_shape, parse_shape
from mpicpd.api.options import Options, configure, settings_of
from mpicpd.errors import InputError, RunError
from mpicpd.formats.domains import FieldName, agree
from mpicpd.formats.request import Reading
from mpicpd.formats.tensors import Input, read_tensors
from mpicpd.runtime import startup
from mpicpd.runtime.run import Run
from mpicpd.runtime.worker import describe, dismiss, serve
from mpicpd.solve.earlier import Start
from mpicpd.solve.question import rank_question, search_batch, search_one
from mpicpd.solve.settings import Settings
from mpicpd.state import records
from mpicpd.store.runfile import RunFile

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

    Starts = str | os.PathLike[str] | Sequence[str | os.PathLike[str] | ArrayLike]

Path = str | os.PathLike[str]
R = TypeVar("R", bound=records.Record | results.CertifyResult)


def _collective(lead: Callable[[Settings, Run], R], options: Options) -> R:
    if unknown := set(options) - set(Options.__annotations__):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    run = Run(startup.private(options.get("comm")))
    outcome: R | BaseException
    with run.stop.listening():
        if run.world.process:
            outcome = serve(run.world, run.stop)
        else:
            try:
                outcome = lead(settings_of(options), configure(run, options))
            except (Exception, KeyboardInterrupt) as error:
                outcome = error
            if run.stop.reason == "SIGINT":
                outcome = KeyboardInterrupt()
            known = isinstance(outcome, InputError | RunError | KeyboardInterrupt)
            if isinstance(outcome, BaseException) and not known:
                dismiss(run.world, RunError(describe(outcome)))
            else:
                dismiss(run.world, outcome)
    run.world.free()
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome


def _read(
    tensor: Any, field: FieldName, shape: str | Shape | None, batch: bool, format: str | None
) -> Input:
    given = read_tensors(tensor, field, shape, batch, [format] if format else ())
    if given.batch and not batch:
        raise InputError(f"the input holds {len(given.tensors)} tensors; pass batch=True")
    return given


_OfRanks = records.RankRecord | records.BatchRecord | records.TensorBoundsRecord


def _ranks(record: _OfRanks) -> results.SearchResult | results.BatchResult[results.SearchResult]:
    if isinstance(record, records.BatchRecord):
        return results.BatchResult(record)
    return results.search_result(record)


def _starts(
    start: Starts | None, given: Input, format: str | None, settings: Settings, run: Run
) -> list[Start]:
    if start is None:
        return []
    from mpicpd.api.starts import of_argument

    return of_argument(start, given, Reading(formats=[format] if format else ()), settings, run)


@overload
def search(
    tensor: Any,
    field: FieldName = None,
    rank: int | None = None,
    *,
    batch: Literal[False] = False,
    shape: str | Shape | None = None,
    format: str | None = None,
    start: Starts | None = None,
    symmetric: bool = False,
    all: bool = False,
    **options: Unpack[Options],
) -> results.SearchResult: ...
@overload
def search(
    tensor: Any,
    field: FieldName = None,
    rank: int | None = None,
    *,
    batch: Literal[True],
    shape: str | Shape | None = None,
    format: str | None = None,
    symmetric: bool = False,
    **options: Unpack[Options],
) -> results.BatchResult[results.SearchResult]: ...
def search(
    tensor: Any,
    field: FieldName = None,
    rank: int | None = None,
    *,
    batch: bool = False,
    shape: str | Shape | None = None,
    format: str | None = None,
    start: Starts | None = None,
    symmetric: bool = False,
    all: bool = False,
    **options: Unpack[Options],
) -> results.SearchResult | results.BatchResult[results.SearchResult]:
    """The least r with T = sum of r outer products, or whether `rank` of them are enough.

    `tensor` is a nested list, a NumPy or `galois` array, a family's name or a file. The field is
    F2 unless it is given or the input names one. This is Algorithm 1 of Yang's thesis (MIT, 2025).

    `start` is a scheme, a run file or a certificate of the same tensor, or a list of those, or a
    CPD as one matrix per axis. The search takes all that they hold.

    With `symmetric`, each term has the same vector on the two axes in which the tensor is
    symmetric. With `all`, the result counts the shortest CPDs, and `each_orbit` lists them.

    >>> result = search("matmul:2,2,2")
    >>> result.lower, result.upper, result.factors[0].shape
    (7, 7, (4, 7))
    >>> search([[[1, 0], [0, 1]], [[0, 1], [1, 0]]], field=3, rank=2).found
    True
    >>> [each.upper for each in search([[[1, 0], [0, 1]], [[1, 1], [1, 1]]], batch=True)]
    [2, 1]
    >>> result = search("extension:3", symmetric=True, all=True)
    >>> result.upper, result.cpds, [size for size, factors in result.each_orbit()]
    (6, 7, [7])
    """

    def lead(settings: Settings, run: Run) -> records.RankRecord | records.BatchRecord:
        given = _read(tensor, field, shape, batch, format)
        starts = _starts(start, given, format, settings, run)
        if batch and not all:
            return search_batch(given, rank, settings, run, symmetric=symmetric)
        record = search_one(rank_question(given, rank, symmetric, all), settings, run, starts)
        if (listed := record.state.listed) and listed.parts and run.out is not None:
            stored = records.listed_in(RunFile(run.out).read())
            listed.load = stored.load if stored else None
        return record

    return _ranks(_collective(lead, options))


@overload
def border(
    tensor: Any,
    field: FieldName = None,
    rank: int | None = None,
    *,
    exponent: int | None = None,
    coefficients: bool = False,
    batch: Literal[False] = False,
    shape: str | Shape | None = None,
    format: str | None = None,
    **options: Unpack[Options],
) -> results.SearchResult: ...
@overload
def border(
    tensor: Any,
    field: FieldName = None,
    rank: int | None = None,
    *,
    exponent: int,
    coefficients: bool = False,
    batch: Literal[True],
    shape: str | Shape | None = None,
    format: str | None = None,
    **options: Unpack[Options],
) -> results.BatchResult[results.SearchResult]: ...
def border(
    tensor: Any,
    field: FieldName = None,
    rank: int | None = None,
    *,
    exponent: int | None = None,
    coefficients: bool = False,
    batch: bool = False,
    shape: str | Shape | None = None,
    format: str | None = None,
    **options: Unpack[Options],
) -> results.SearchResult | results.BatchResult[results.SearchResult]:
    """The rank of x^(H-1) T over F[x]/(x^H), for H = `exponent`; at least the border rank.

    Without an exponent, it bounds the border rank itself within `time_limit`, as `bounds` does.
    With `coefficients`, the last axis of `tensor` holds each entry's H coefficients, lowest first.

    >>> result = border("w", exponent=2)
    >>> result.upper, result.factors[0].shape
    (2, (2, 2, 2))
    """

    def lead(settings: Settings, run: Run) -> _OfRanks:
        from mpicpd.solve.bounding import bound_border
        from mpicpd.solve.problems.border import border_batch, border_one

        given = _read(tensor, field, shape, batch, format)
        if exponent is None:
            return bound_border(given, coefficients, rank, settings, run)
        solve = border_batch if batch else border_one
        return solve(given, exponent, coefficients, rank, settings, run)

    return _ranks(_collective(lead, options))


def sweep(
    shape: str | Sequence[int],
    field: FieldName = None,
    *,
    method: str = "cover",
    at_least: int | None = None,
    **options: Unpack[Options],
) -> results.SweepResult:
    """The largest rank of any tensor of this shape, with a tensor that has it.

    >>> result = sweep("3x3x3")
    >>> result.lower, result.upper, result.witness.shape
    (6, 6, (3, 3, 3))
    """

    def lead(settings: Settings, run: Run) -> records.SweepRecord:
        from mpicpd.maxrank.question import sweep as job

        return job(agree(field, None), parse_shape(shape), method, at_least, settings, run)

    return results.sweep_result(_collective(lead, options))


def classify(
    shape: str | Sequence[int],
    field: FieldName = None,
    *,
    ranks: bool = True,
    **options: Unpack[Options],
) -> results.ClassifyResult:
    """Every orbit of this shape under GL x ... x GL, with its size and rank.

    >>> result = classify((2, 2, 2))
    >>> result.orbits, result.tensors_by_rank
    (8, [1, 27, 162, 66])
    """

    def lead(settings: Settings, run: Run) -> records.CensusRecord:
        from mpicpd.maxrank.question import classify as job

        return job(agree(field, None), parse_shape(shape), ranks, settings, run)

    return results.classify_result(_collective(lead, options))


def shape_record(
    subject: Any,
    field: FieldName,
    batch: bool,
    using: Sequence[Path],
    started: bool,
    settings: Settings,
    run: Run,
) -> records.ShapeBoundsRecord | None:
    """The answer of `bounds` if the subject is a shape."""
    text = isinstance(subject, str) and looks_like_shape(subject) and not os.path.exists(subject)
    if text or (isinstance(subject, tuple) and all(isinstance(n, int) for n in subject)):
        if batch:
            raise InputError("a batch lists tensors, and this is a shape")
        if started:
            raise InputError("--start is for a tensor, and this is a shape; --using takes sweeps")
        from mpicpd.api.audit import known_from
        from mpicpd.solve.bounding import bound_shape

        over = agree(field, None)
        known = [known_from(path, over, settings.memory, run) for path in using]
        return bound_shape(over, parse_shape(subject), known, run)
    if using:
        raise InputError("--using gives base cases for a shape, and this is a tensor")
    return None


@overload
def bounds(
    subject: Any,
    field: FieldName = None,
    *,
    batch: Literal[False] = False,
    shape: str | Shape | None = None,
    format: str | None = None,
    using: Sequence[Path] = (),
    start: Starts | None = None,
    **options: Unpack[Options],
) -> results.BoundsResult: ...
@overload
def bounds(
    subject: Any,
    field: FieldName = None,
    *,
    batch: Literal[True],
    shape: str | Shape | None = None,
    format: str | None = None,
    using: Sequence[Path] = (),
    **options: Unpack[Options],
) -> results.BatchResult[results.BoundsResult]: ...
def bounds(
    subject: Any,
    field: FieldName = None,
    *,
    batch: bool = False,
    shape: str | Shape | None = None,
    format: str | None = None,
    using: Sequence[Path] = (),
    start: Starts | None = None,
    **options: Unpack[Options],
) -> results.BoundsResult | results.BatchResult[results.BoundsResult]:
    """The best bounds that the time limit allows. A tuple of lengths or "4x4x4" is a shape.

    For a tensor, `start` is as in `search`.

    >>> bounds("3x3x2").upper, bounds("w").lower
    (5, 3)
    """

    def lead(
        settings: Settings, run: Run
    ) -> records.ShapeBoundsRecord | records.TensorBoundsRecord | records.BatchRecord:
        from mpicpd.solve.bounding import bound_batch, bound_tensor

        if of_shape := shape_record(subject, field, batch, using, start is not None, settings, run):
            return of_shape
        given = _read(subject, field, shape, batch, format)
        starts = _starts(start, given, format, settings, run)
        if batch:
            return bound_batch(given, settings, run)
        return bound_tensor(given, settings, run, starts)

    if isinstance(record := _collective(lead, options), records.BatchRecord):
        return results.BatchResult(record)
    return results.bounds_result(record)


def certify(
    run_file: Path,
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
    """Writes to `out` a proof of a run's bounds, which `mpicpd verify` or a referee can check.

    It is compressed if the name ends in .gz, .xz or .bz2. A call that the time limit stops is
    resumed by the same call. `index` picks a tensor of a batch or a census. For a sweep, `out`
    proves the rank of the witness, and `upper` names a second file, which proves that no tensor has
    a higher one.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = search("matmul:2,2,2", out=f"{folder}/run.h5")
    ...     proof = certify(f"{folder}/run.h5", f"{folder}/strassen.cert")
    >>> proof.complete, proof.lower, proof.upper
    (True, 7, 7)
    """

    def lead(settings: Settings, run: Run) -> results.CertifyResult:
        from mpicpd.api.certifying import certify_run

        return certify_run(run_file, index, settings, run, upper)

    limits = Options(time_limit=time_limit, checkpoint_every=checkpoint_every, memory=memory)
    return _collective(lead, limits | Options(out=out, progress=progress, comm=comm))


def load(path: Path) -> results.Result:
    """The result that a run file holds, finished or not."""
    return results.result_of(RunFile(path).read())
