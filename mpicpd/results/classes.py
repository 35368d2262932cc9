"""The classes of the answers. Their fields are the JSON keys, with arrays in place of lists.

The manual's page on JSON is made from the `Keys` in these docstrings.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypedDict, TypeVar

import numpy as np

from mpicpd.algebra.field import Array, Factors, Shape
from mpicpd.state.records import Record, listed_in

if TYPE_CHECKING:  # it loads the readers, which a search of a family does not need
    from mpicpd.formats.export.algorithm import Algorithm


class Stats(TypedDict, total=False):
    """What a job has cost. A member of a batch has only the first three, and `certify` the seconds.

    Keys:
        seconds: the time that it has run for, over all its resumptions.
        nodes: the nodes of trees that it has visited, apart from those within tables.
        fraction_done: how much is done. Without `--rank`, that is of the current tree or phase,
            and it is 0 while a table is at work.
        nodes_by_depth: those nodes, by their depth.
        cuts: how many nodes each pruner has cut.
        symmetries: the order of the tensor's group, once that has been sought; null if it was
            not found.
        tables: the `axis`, `lower`, `orbits`, `exact` orbits, `rounds`, `nodes` and `seconds` of
            each table of subspaces.
        tensors: for a sweep, how many tensors its first pass searched.
        tensors_in_later_passes: the same for its other passes.
    """

    seconds: float
    nodes: int
    fraction_done: float
    nodes_by_depth: list[int]
    cuts: dict[str, int]
    symmetries: int | None
    tables: list[dict[str, float]]
    tensors: int
    tensors_in_later_passes: int


class _Printer(Protocol):
    def text(self, text: str) -> None: ...


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def wide(factors: Factors | None) -> Factors | None:
    """So that a user's products do not wrap round."""
    return [factor.astype(np.int64) for factor in factors] if factors else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Shown:
    """Prints as the command does, and so shows itself in a notebook."""

    _text: str = field(default="", repr=False)

    def __str__(self) -> str:
        return self._text or repr(self)

    def _repr_pretty_(self, printer: _Printer, cycle: bool) -> None:
        printer.text(str(self))

    def _omitted(self) -> set[str]:
        return set()

    def _unset(self, keys: str) -> set[str]:
        return {key for key in keys.split() if vars(self)[key] is None or vars(self)[key] is False}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = sorted(vars(self), key=lambda key: key == "stats")
        omitted = {"tensor", *self._omitted()}
        return {k: _plain(getattr(self, k)) for k in keys if k[0] != "_" and k not in omitted}


@dataclass(frozen=True, eq=False)
class Answer(Shown):
    """The answer of a job, whether that has finished or not.

    Keys:
        field: the number of elements of the field.
        shape: the lengths of the axes.
        complete: false if the job was stopped before it had the whole answer.
        stats: what it has cost, with the keys of `Stats`.
    """

    field: int
    shape: Shape
    complete: bool
    stats: Stats


@dataclass(frozen=True, eq=False, kw_only=True)
class OfRun(Shown):
    """Holds all that a run file would, and so may stand in for one."""

    _record: Record | None = field(default=None, repr=False)
    _index: int | None = field(default=None, repr=False)  # in a batch
    tensor: Array | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class SearchResult(Answer, OfRun):
    """The answer of `search` and `border`.

    Keys:
        lower: a proven lower bound on the rank. For `border` without an exponent, it is on the
            border rank.
        upper: the number of terms of the shortest CPD that was found, or null if none was.
        factors: that CPD, as one n_d × `upper` matrix for each axis, in the input's axes and basis.
            For `border`, each has a third axis of H coefficients.
        rank: the R that was asked about, if one was.
        found: with `rank`, whether R terms are enough, or null if the job stopped too soon.
        exponent: for `border`, the H that was asked about, or else that of the factors.
        border_lower: for `border`, a lower bound that holds for every H.
        symmetric: true if the bounds and counts are about symmetric CPDs, and otherwise absent.
        symmetric_axes: then the two axes on which each term has the same vector.
        cpds: with `--all`, the number of shortest CPDs, or of those listed so far.
        spaces: with `--all`, the number of spaces that their products span.
        orbits: with `--all`, the number of their orbits under the tensor's symmetries.

    Attributes:
        tensor: the array that was asked about.
        each_orbit(): after `all=True`, yields the size of each orbit with one CPD's factors.
    """

    lower: int
    upper: int | None
    factors: list[Array] | None
    rank: int | None = None
    found: bool | None = None
    exponent: int | None = None
    border_lower: int | None = None
    symmetric: bool = False
    symmetric_axes: tuple[int, int] | None = None
    cpds: int | None = None
    spaces: int | None = None
    orbits: int | None = None

    def _omitted(self) -> set[str]:
        absent = self._unset("exponent border_lower symmetric symmetric_axes cpds spaces orbits")
        return absent | ({"rank", "found"} if self.rank is None else set())

    def each_orbit(self) -> Iterator[tuple[int, list[Array]]]:
        """After `all=True`: the number of CPDs in each orbit, and the factors of one of them."""
        listed = listed_in(self._record) if self._record else None
        for size, factors in listed.each() if listed else ():
            yield size, wide(factors) or []


@dataclass(frozen=True, eq=False)
class SweepResult(Answer, OfRun):
    """The answer of `sweep`.

    Keys:
        lower: a proven lower bound on the largest rank in the shape.
        upper: a proven upper bound on it. The two are equal once the sweep is complete.
        witness: a tensor whose rank is at least `lower`.
        factors: a CPD of the witness.

    Attributes:
        tensor: the witness again.
    """

    lower: int
    upper: int
    witness: Array
    factors: list[Array] | None


@dataclass(frozen=True, eq=False)
class ClassifyResult(Answer, OfRun):
    """The answer of `classify`.

    Keys:
        orbits: the number of orbits, or null until they are all listed.
        orbits_by_rank: how many of them have each rank, from 0. It is absent without ranks.
        tensors_by_rank: the same for tensors.

    Attributes:
        columns: arrays with a row for each orbit: its `tensor` and `size`, and with ranks its
            `rank` and a `factor_d` for each axis d.
    """

    orbits: int | None
    orbits_by_rank: list[int] | None
    tensors_by_rank: list[int] | None
    columns: dict[str, Array] = field(repr=False)

    def _omitted(self) -> set[str]:
        return {"columns"} | self._unset("orbits_by_rank tensors_by_rank")


@dataclass(frozen=True, eq=False)
class BoundsResult(Answer, OfRun):
    """The answer of `bounds`.

    Keys:
        lower: a proven lower bound on the tensor's rank, or on the largest rank in the shape.
        upper: a proven upper bound, or null if none is known.
        reasons: a sentence for each bound, which says where it comes from.
        factors: for a tensor, a CPD with `upper` terms; for a shape, null.
        border_lower: for a tensor, a lower bound on its border rank.

    Attributes:
        tensor: the array that was asked about, or None for a shape.
    """

    lower: int
    upper: int | None
    reasons: list[str]
    factors: list[Array] | None
    border_lower: int | None = None

    def _omitted(self) -> set[str]:
        return self._unset("border_lower")


Member = TypeVar("Member", bound=SearchResult | BoundsResult, covariant=True)


@dataclass(frozen=True, eq=False)
class BatchResult(OfRun, Generic[Member]):
    """With `batch=True`: a sequence of one result for each tensor, in the order of the input.

    The command prints the JSON of each on a line of its own.

    Attributes:
        complete: whether every tensor has its answer.
        stats: what the whole batch cost.
        tensor: all the tensors, along its first axis.
    """

    complete: bool
    stats: Stats
    _count: int = field(repr=False)
    _member: Callable[[int], Member] = field(repr=False)  # they are made as they are asked for

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Member]:
        return map(self._member, range(self._count))

    def __getitem__(self, index: int) -> Member:
        return self._member(range(self._count)[index])


Result = (
    SearchResult
    | BatchResult[SearchResult | BoundsResult]
    | SweepResult
    | ClassifyResult
    | BoundsResult
)


@dataclass(frozen=True, eq=False)
class CertifyResult(Answer):
    """The answer of `certify`. It may be given in place of the certificate's path.

    Keys:
        lower: the lower bound that the certificate proves.
        upper: the upper bound that it proves, or null.
        path: where it is written. The file exists once the job is complete.
        size: its size in bytes, or null until then.
        symmetric: true if it is about symmetric CPDs, and otherwise absent.
        maximum: with a sweep's second certificate, the rank that no tensor of the shape exceeds.
        upper_path: where that second certificate is written.
        upper_size: its size in bytes.

    Attributes:
        tensor: the array that the certificate is about.
    """

    lower: int
    upper: int | None
    path: str
    size: int | None
    symmetric: bool = False
    maximum: int | None = None
    upper_path: str | None = None
    upper_size: int | None = None
    tensor: Array | None = field(default=None, repr=False)

    def _omitted(self) -> set[str]:
        absent = set() if self.upper_path else {"maximum", "upper_path", "upper_size"}
        return absent | self._unset("symmetric")

    def __fspath__(self) -> str:
        return os.fspath(self.path)


@dataclass(frozen=True, eq=False)
class VerifyResult(Shown):
    """The answer of `verify`, when its checks pass.

    When one fails, the function raises `RunError`, and the command prints only `ok` and `error`.

    Keys:
        ok: true if every check passed.
        complete: false if a recheck was stopped.
        checked: a sentence for each thing that was proven here.
        recomputed: a sentence for each refutation that a recheck repeated.
        not_recomputed: a sentence for each thing that still rests on the run.
        terms: for a scheme, the number of its terms.
        layout: for a scheme, how it was read, if that is not the usual way.
        ring: the name of the ring, if the claim is about one.
        exponent: its H.
        field: for a certificate, the number of elements of the field.
        shape: for a certificate, the lengths of the axes.
        lower: the lower bound that a certificate proves; null for a sweep's second one.
        upper: the upper bound that it proves, or null.
        border_lower: the lower bound that it proves on the border rank.
        family: the name of its tensor, or null if that has none.
        digest: the SHA-256 that identifies its tensor.
        maximum: true if `upper` holds for every tensor of the shape, and otherwise absent.
        symmetric: true if the claim is about symmetric CPDs, and otherwise absent.
        symmetric_axes: for such a certificate, the two axes.
        lean: true if the checker in Lean passed it, and otherwise absent.

    Attributes:
        tensor: the array that a certificate or a scheme is about.
    """

    ok: bool = True
    complete: bool = True
    checked: Sequence[str] = ()
    recomputed: Sequence[str] = ()
    not_recomputed: Sequence[str] = ()
    terms: int | None = None
    layout: str | None = None
    ring: str | None = None
    exponent: int | None = None
    tensor: Array | None = field(default=None, repr=False)
    field: int | None = None
    shape: Shape | None = None
    lower: int | None = None
    upper: int | None = None
    border_lower: int | None = None
    family: str | None = None
    digest: str | None = None
    maximum: bool = False
    symmetric: bool = False
    symmetric_axes: tuple[int, int] | None = None
    lean: bool = False

    def _omitted(self) -> set[str]:
        absent = self._unset("terms layout ring exponent field shape border_lower digest")
        absent |= self._unset("maximum symmetric symmetric_axes lean")
        absent |= set() if self.digest else {"family"}
        return absent | (set() if self.field else {"lower", "upper"})


@dataclass(frozen=True, eq=False)
class LiftResult(Shown):
    """The answer of `lift`. It may be given in place of a scheme.

    When no lift is found, the function raises `RunError`. The command then prints `ok`, with the
    `prime` and the `power` of it at which the lift failed.

    Keys:
        ok: true if a lift was found.
        field: `Z` if all its coefficients are integers, and otherwise `Q`.
        terms: the number of its terms.
        path: the file that was written.
        symmetric: true if the lift is a symmetric CPD, and otherwise absent.

    Attributes:
        factors: one matrix for each axis, whose entries are Python's integers or fractions.
        tensor: the integer array that they multiply out to.
    """

    ok: bool
    terms: int
    path: str | None
    symmetric: bool
    factors: list[Array] = field(repr=False)
    tensor: Array = field(repr=False)
    _cpd: "Algorithm" = field(repr=False)
    field: str

    def _omitted(self) -> set[str]:
        return {"factors"} | self._unset("symmetric")


@dataclass(frozen=True, eq=False)
class ExportResult(Shown):
    """The answer of `export`. It may be given in place of a scheme.

    Keys:
        ok: always true.
        terms: the number of products in the algorithm.
        additions: the number of additions and subtractions in it.
        paths: the files that were written, if any.
        text: what would have been written, if no file was named.

    Attributes:
        factors: the CPD, which a search for fewer additions may have changed.
        tensor: the array that it multiplies out to.
    """

    ok: bool
    terms: int
    additions: int
    paths: list[str] | None
    text: str | None
    factors: list[Array] = field(repr=False)
    tensor: Array = field(repr=False)
    _cpd: "Algorithm" = field(repr=False)

    def _omitted(self) -> set[str]:
        return {"factors"} | self._unset("paths text")


@dataclass(frozen=True, eq=False)
class EstimateResult(Shown):
    """The answer of `search --estimate`, and of `estimate` for a tensor.

    A figure that the samples can't tell is null.

    Keys:
        field: the number of elements of the field.
        shape: the lengths of the axes.
        symmetric: true if the search is for symmetric CPDs, and otherwise absent.
        lower: the lower bound that was reached meanwhile.
        upper: the upper bound that was reached meanwhile.
        finished: whether the job ended within the estimate.
        core_hours: the price of the whole job.
        least_core_hours: the time that it has had already.
        estimates: the `rank`, `nodes`, `core_hours`, `standard_error` and `samples` of each tree.
        blockers: the `entry`, `dimension` and `goal` of each subspace that holds a table up, with
            the seconds that it has been `walked` and those that are `left`.

    Attributes:
        tensor: the array that was asked about.
    """

    tensor: Array = field(repr=False)
    field: int
    shape: Shape
    symmetric: bool
    lower: int
    upper: int | None
    finished: bool
    core_hours: float | None
    least_core_hours: float
    estimates: list[dict[str, float | None]]
    blockers: list[dict[str, float | None]]

    def _omitted(self) -> set[str]:
        return self._unset("symmetric")


@dataclass(frozen=True, eq=False)
class PriceResult(Shown):
    """The answer of `sweep --estimate` and `classify --estimate`, and of `estimate` for a shape.

    Keys:
        field: the number of elements of the field.
        shape: the lengths of the axes.
        core_hours: the price of the whole job.
        memory: the bytes that it takes on the process that needs most.
        disk: the bytes of its files.
        orbits: about how many orbits it lists.
        finished: whether the job ended within the estimate, so that its time is measured.
        at_least: whether the time is only a lower bound.
        bar: for a descent, the largest rank that the price assumes; otherwise null.
        core_hours_if_higher: its price once a tensor of a higher rank has turned up.
    """

    field: int
    shape: Shape
    core_hours: float
    memory: float
    disk: float
    orbits: float
    finished: bool
    at_least: bool
    bar: int | None
    core_hours_if_higher: float | None
