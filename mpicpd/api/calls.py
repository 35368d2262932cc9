"""The public functions that ask a question. The manual is made from their docstrings."""

# Each function imports its own job, so that a short run does not wait for all of them.
from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, cast, overload

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import looks_like_shape, parse_shape
from mpicpd.api.calling import collective, typed
from mpicpd.api.options import Options, formats_of
from mpicpd.api.runs import Path, as_tensor
from mpicpd.errors import InputError
from mpicpd.formats.domains import FieldName, agree
from mpicpd.formats.request import Reading
from mpicpd.formats.tensors import Input, read_tensors
from mpicpd.results import classes as results
from mpicpd.results.report import answer_of
from mpicpd.runtime.run import Run
from mpicpd.solve.earlier import Start
from mpicpd.solve.question import rank_question, search_batch, search_one
from mpicpd.solve.settings import Settings
from mpicpd.state import records
from mpicpd.store.runfile import RunFile

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from mpicpd.api.starts import Starts

Earlier = Path | results.OfRun
_Ranks = results.SearchResult | results.BatchResult[results.SearchResult]


def _read(
    tensor: Any, field: FieldName, shape: str | Shape | None, batch: bool, format: str | None
) -> Input:
    given = read_tensors(as_tensor(tensor), field, shape, batch, formats_of(format))
    if given.batch and not batch:
        raise InputError(f"the input holds {len(given.tensors)} tensors; pass batch=True")
    return given


def _is_shape(subject: object) -> bool:
    text = isinstance(subject, str) and looks_like_shape(subject) and not os.path.exists(subject)
    return text or (isinstance(subject, tuple) and all(isinstance(n, int) for n in subject))


def _starts(
    start: Starts | None, given: Input, format: str | None, settings: Settings, run: Run
) -> list[Start]:
    if start is None:
        return []
    from mpicpd.api.starts import of_argument

    return of_argument(start, given, Reading(formats=formats_of(format)), settings, run)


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
@typed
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
) -> _Ranks:
    """Finds the rank of a tensor: the least r for which it is a sum of r outer products.

    Args:
        tensor: a nested list, a NumPy or `galois` array, a family's name, a path, or a result.
        field: such as 3, 9 or "GF(9)". The default is the field that the input names, or else F2.
        rank: only ask whether this many terms are enough.
        batch: the first axis lists tensors, and each gets an answer.
        shape: the shape of the tensor, where a text file or a flat array does not give it.
        format: the name of the file's format, where that is in doubt.
        start: what to build on: a scheme, a run, a certificate or a result for the same tensor, a
            list of those, or a CPD as one matrix for each axis.
        symmetric: allow only terms with one vector on the tensor's two symmetric axes.
        all: count the shortest CPDs, and keep one of each orbit.
        options: any of the keywords that every job takes.

    Returns:
        A `SearchResult`, or with `batch` a `BatchResult` of them.

    Raises:
        InputError: if an argument or a file is not what it should be.
        RunError: if the run breaks, or a CPD fails its check.

    Example:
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

    return cast(_Ranks, answer_of(collective(lead, options)))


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
@typed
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
) -> _Ranks:
    """Bounds the border rank of a tensor T, or finds the rank of x^(H-1) T over F[x]/(x^H).

    That rank is at least the border rank, and equals it for a large enough H.

    Args:
        tensor: as for `search`.
        field: such as 3, 9 or "GF(9)". The default is the field that the input names, or else F2.
        rank: only ask whether this many terms are enough.
        exponent: H. Without it, the border rank itself is bounded within `time_limit`.
        coefficients: the last axis of `tensor` holds each entry's H coefficients, lowest first.
        batch: the first axis lists tensors, and each gets an answer. This needs `exponent`.
        shape: the shape of the tensor, where a text file or a flat array does not give it.
        format: the name of the file's format, where that is in doubt.
        options: any of the keywords that every job takes.

    Returns:
        A `SearchResult`, or with `batch` a `BatchResult` of them.

    Raises:
        InputError: if an argument or a file is not what it should be.
        RunError: if the run breaks, or a CPD fails its check.

    Example:
    >>> result = border("w", exponent=2)
    >>> result.upper, result.factors[0].shape
    (2, (2, 2, 2))
    """

    def lead(settings: Settings, run: Run) -> records.Record:
        from mpicpd.solve.bounding import bound_border
        from mpicpd.solve.problems.border import border_batch, border_one

        given = _read(tensor, field, shape, batch, format)
        if exponent is None:
            return bound_border(given, coefficients, rank, settings, run)
        solve = border_batch if batch else border_one
        return solve(given, exponent, coefficients, rank, settings, run)

    return cast(_Ranks, answer_of(collective(lead, options)))


@typed
def sweep(
    shape: str | Sequence[int],
    field: FieldName = None,
    *,
    method: str = "cover",
    at_least: int | None = None,
    **options: Unpack[Options],
) -> results.SweepResult:
    """Finds the largest rank of any tensor of a shape, with a tensor that has it.

    Args:
        shape: such as (3, 4, 4) or "3x4x4".
        field: such as 3, 9 or "GF(9)". The default is F2.
        method: "thesis" searches every canonical form, which is far slower than "cover".
        at_least: a bound to start from. It need not be true.
        options: any of the keywords that every job takes.

    Returns:
        A `SweepResult`.

    Raises:
        InputError: if an argument or a file is not what it should be.
        RunError: if the run breaks, or a CPD fails its check.

    Example:
    >>> result = sweep("3x3x3")
    >>> result.lower, result.upper, result.witness.shape
    (6, 6, (3, 3, 3))
    """

    def lead(settings: Settings, run: Run) -> records.SweepRecord:
        from mpicpd.maxrank.question import sweep as job

        return job(agree(field, None), parse_shape(shape), method, at_least, settings, run)

    return cast(results.SweepResult, answer_of(collective(lead, options)))


@typed
def classify(
    shape: str | Sequence[int],
    field: FieldName = None,
    *,
    ranks: bool = True,
    **options: Unpack[Options],
) -> results.ClassifyResult:
    """Lists the orbits of a shape under changes of basis, each with its size and rank.

    Args:
        shape: such as (3, 4, 4) or "3x4x4".
        field: such as 3, 9 or "GF(9)". The default is F2.
        ranks: if false, only list the orbits.
        options: any of the keywords that every job takes.

    Returns:
        A `ClassifyResult`.

    Raises:
        InputError: if an argument or a file is not what it should be.
        RunError: if the run breaks, or a CPD fails its check.

    Example:
    >>> result = classify((2, 2, 2))
    >>> result.orbits, result.tensors_by_rank
    (8, [1, 27, 162, 66])
    """

    def lead(settings: Settings, run: Run) -> records.CensusRecord:
        from mpicpd.maxrank.question import classify as job

        return job(agree(field, None), parse_shape(shape), ranks, settings, run)

    return cast(results.ClassifyResult, answer_of(collective(lead, options)))


def shape_record(
    subject: Any,
    field: FieldName,
    batch: bool,
    using: Sequence[Earlier],
    started: bool,
    settings: Settings,
    run: Run,
) -> records.ShapeBoundsRecord | None:
    """The answer of `bounds` if the subject is a shape."""
    if _is_shape(subject):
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
    using: Earlier | Sequence[Earlier] = (),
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
    using: Earlier | Sequence[Earlier] = (),
    **options: Unpack[Options],
) -> results.BatchResult[results.BoundsResult]: ...
@typed
def bounds(
    subject: Any,
    field: FieldName = None,
    *,
    batch: bool = False,
    shape: str | Shape | None = None,
    format: str | None = None,
    using: Earlier | Sequence[Earlier] = (),
    start: Starts | None = None,
    **options: Unpack[Options],
) -> results.BoundsResult | results.BatchResult[results.BoundsResult]:
    """Gives the best bounds that the time limit allows, on a tensor's rank or a shape's largest.

    Args:
        subject: a tensor as for `search`, or a shape such as (4, 4, 4) or "4x4x4".
        field: such as 3, 9 or "GF(9)". The default is the field that the input names, or else F2.
        batch: the first axis lists tensors, which share the time.
        shape: the shape of the tensor, where a text file or a flat array does not give it.
        format: the name of the file's format, where that is in doubt.
        using: for a shape, finished sweeps or certificates that the theorems may build on.
        start: for a tensor, as for `search`.
        options: any of the keywords that every job takes. The default `time_limit` is 8 s.

    Returns:
        A `BoundsResult`, or with `batch` a `BatchResult` of them.

    Raises:
        InputError: if an argument or a file is not what it should be.
        RunError: if the run breaks, or a CPD fails its check.

    Example:
    >>> bounds("3x3x2").upper, bounds("w").lower
    (5, 3)
    """

    def lead(
        settings: Settings, run: Run
    ) -> records.ShapeBoundsRecord | records.TensorBoundsRecord | records.BatchRecord:
        from mpicpd.solve.bounding import bound_batch, bound_tensor

        known = (
            [using] if isinstance(using, str | os.PathLike | results.OfRun) else list(using or ())
        )
        if of_shape := shape_record(subject, field, batch, known, start is not None, settings, run):
            return of_shape
        given = _read(subject, field, shape, batch, format)
        starts = _starts(start, given, format, settings, run)
        if batch:
            return bound_batch(given, settings, run)
        return bound_tensor(given, settings, run, starts)

    return cast(results.BoundsResult, answer_of(collective(lead, options)))


@typed
def estimate(
    subject: Any,
    field: FieldName = None,
    rank: int | None = None,
    *,
    shape: str | Shape | None = None,
    format: str | None = None,
    start: Starts | None = None,
    symmetric: bool = False,
    job: Literal["sweep", "classify"] = "sweep",
    method: str = "cover",
    at_least: int | None = None,
    ranks: bool = True,
    **options: Unpack[Options],
) -> results.EstimateResult | results.PriceResult:
    """Says what the search of a tensor, or a job on a shape, would cost.

    Args:
        subject: a tensor as for `search`, or a shape such as (4, 4, 4) or "4x4x4".
        field: such as 3, 9 or "GF(9)". The default is the field that the input names, or else F2.
        rank: for a tensor, as for `search`.
        shape: the shape of the tensor, where a text file or a flat array does not give it.
        format: the name of the file's format, where that is in doubt.
        start: for a tensor, as for `search`.
        symmetric: for a tensor, as for `search`.
        job: for a shape, "sweep" or "classify".
        method: as for `sweep`.
        at_least: as for `sweep`.
        ranks: as for `classify`.
        options: any of the keywords that every job takes. `time_limit` is the time to spend, by
            default 10 s for a tensor and 30 s for a shape.

    Returns:
        An `EstimateResult` for a tensor, or a `PriceResult` for a shape.

    Raises:
        InputError: if an argument or a file is not what it should be.
        RunError: if the run breaks, or a CPD fails its check.

    Example:
    >>> estimate("w").finished, estimate("2x2x2").finished
    (True, True)
    """

    def lead(settings: Settings, run: Run) -> results.EstimateResult | results.PriceResult:
        from mpicpd.api.estimating import of_census, of_search, of_sweep

        if not _is_shape(subject):
            given = _read(subject, field, shape, False, format)
            starts = _starts(start, given, format, settings, run)
            return of_search(rank_question(given, rank, symmetric, False), settings, run, starts)
        if job not in ("sweep", "classify") or rank is not None or start is not None or symmetric:
            raise InputError('a shape takes job="sweep" or "classify", and no option of a search')
        over, lengths = agree(field, None), parse_shape(subject)
        if job == "classify":
            return of_census(over, lengths, ranks, settings, run)
        return of_sweep(over, lengths, method, at_least, settings, run)

    return collective(lead, options)


@typed
def tensor(
    source: Any,
    field: FieldName = None,
    *,
    batch: bool = False,
    shape: str | Shape | None = None,
    format: str | None = None,
) -> Array:
    """Gives the array of a family or of a file.

    The array does not remember its field, so give that again to any function that takes it.

    Args:
        source: a family's name, a path, or anything else that `search` takes.
        field: such as 3, 9 or "GF(9)". The default is the field that the input names, or else F2.
        batch: the file holds several tensors, which the first axis of the array then lists.
        shape: the shape of the tensor, where a text file or a flat array does not give it.
        format: the name of the file's format, where that is in doubt.

    Returns:
        An array of 64-bit integers, with the field's elements numbered from 0.

    Raises:
        InputError: if there is no such family, or the file can't be read as a tensor.

    Example:
    >>> tensor("negacyclic:2", field=3).tolist()
    [[[1, 0], [0, 2]], [[0, 1], [1, 0]]]
    """
    tensors = _read(source, field, shape, batch, format).tensors.astype(np.int64)
    return tensors if batch else np.asarray(tensors[0])
