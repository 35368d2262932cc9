"""Answers as text and as JSON."""

import json
import sys
from collections.abc import Sequence

import numpy as np

from mpicpd import results
from mpicpd.algebra.field import Array, field_name
from mpicpd.algebra.shapes import shape_name
from mpicpd.errors import printable
from mpicpd.formats.algorithm import linear_forms, polynomial
from mpicpd.runtime.progress import duration, interval
from mpicpd.store.record import Record, Rows, listed

WIDEST_CPD = 2000  # entries that are printed


def table(rows: Sequence[Sequence[object]], right: bool = False, gap: str = "  ") -> list[str]:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    align = str.rjust if right else str.ljust
    return [gap.join(map(align, row, widths)).rstrip() for row in cells]


def subject(record: Record) -> str:
    """What the run is about."""
    shape, over = shape_name(record["shape"]), field_name(record["field"])
    if "exponent" in record:
        over += f"[x]/(x^{record['exponent']})"
    if record.get("batch"):
        return f"{len(record['input']):,} tensors ({shape}) over {over}"
    source = printable(record.get("source") or "")
    return f"{source} ({shape}) over {over}" if source not in ("", "-") else f"{shape} over {over}"


def _cpd(factors: list[Array] | None) -> list[str]:
    if not factors or not (terms := factors[0].shape[1]):
        return []
    if sum(factor.size for factor in factors) > WIDEST_CPD:
        return [
            "",
            f"The CPD with {terms} terms is too long to print; use --json, or --out and export.",
        ]
    blocks = [
        table(
            [
                [polynomial(np.atleast_1d(entry).tolist()) for entry in vector]
                for vector in factor.swapaxes(0, 1)
            ],
            True,
            " ",
        )
        for factor in factors
    ]
    rows = [(f"{r + 1}:", " * ".join(f"[{block[r]}]" for block in blocks)) for r in range(terms)]
    return [
        "",
        f"A CPD with {terms} term{'s' * (terms > 1)}, as one vector per axis in each:",
        *(f"  {line}" for line in table(rows, True, " ")),
    ]


def verdict(lower: int, upper: int | None, rank: int | None) -> str:
    known = f"rank {interval(lower, upper)}"
    if rank is None:
        return known
    found = results.found(lower, upper, rank)
    answer = {True: f"yes, {rank} terms are enough", False: f"no, {rank} terms are too few"}
    return f"{f'undecided at {rank} terms' if found is None else answer[found]} ({known})"


def headline(record: Record) -> str:
    """The answer, or what is known of it, in a few words."""
    lower, upper = record["lower"], None if record["upper"] < 0 else record["upper"]
    if record["command"] == "classify":
        return (
            f"{record['orbit_count']:,} orbits"
            if "orbit_count" in record
            else "orbits not all listed"
        )
    if record.get("batch"):
        return f"{sum(len(rows['index']) for rows in record['cpds'].chunks()):,} answered"
    if record["command"] == "sweep" or "input" not in record:
        return f"maximum rank {interval(lower, upper)}"
    return verdict(lower, upper, record.get("rank"))


def _search(result: results.SearchResult) -> list[str]:
    lines = []
    if result.lower and result.found is None:
        lines.append(f"There is no CPD with {result.lower - 1} term{'s' * (result.lower != 2)}.")
    if result.exponent and result.lower and not result.found:
        lines.append(
            f'That "no" holds for H = {result.exponent} only, '
            "so it is no lower bound on the border rank itself."
        )
    return lines + (_cpd(result.factors) if result.found is not False else [])


def _sweep(result: results.SweepResult) -> list[str]:
    terms = result.factors[0].shape[1] if result.factors else None
    lines = [
        "",
        f"A witness of rank {interval(result.lower, terms)}",
    ]
    if result.witness.ndim == 3:
        lines[-1] += ", as v0 T0 + v1 T1 + ... for its slices T0, T1, ...:"
        lines += [f"  {line}" for line in table(linear_forms(result.witness))]
    else:
        lines[-1] += f": {result.witness.tolist()}"
    return lines + _cpd(result.factors)


def _classify(result: results.ClassifyResult) -> list[str]:
    if not result.complete:
        return []
    lines = [f"Their sizes add up to {result.field}^{int(np.prod(result.shape))}."]
    if result.orbits_by_rank and result.tensors_by_rank:
        counts = enumerate(zip(result.orbits_by_rank, result.tensors_by_rank, strict=True))
        rows = [("rank", "orbits", "tensors"), *((r, f"{a:,}", f"{b:,}") for r, (a, b) in counts)]
        lines += ["", *table(rows, True)]
    return lines


def print_answer(record: Record, as_json: bool) -> bool:
    """Says whether the answer is complete."""
    result = results.result_of(record)
    assert not isinstance(result, results.BatchResult)
    if as_json:
        print(json.dumps(result.to_dict()))
        return result.complete
    lines = [f"{subject(record)}: {headline(record)}"]
    if isinstance(result, results.BoundsResult):
        lines += [f"  {reason}" for reason in result.reasons]
    else:
        if isinstance(result, results.SearchResult):
            lines += _search(result)
        else:
            lines += (
                _sweep(result) if isinstance(result, results.SweepResult) else _classify(result)
            )
        searched = (
            f"{result.stats['tensors']:,} tensors searched, " if "tensors" in result.stats else ""
        )
        lines += [
            "",
            f"{searched}{result.stats['nodes']:,} nodes in {duration(result.stats['seconds'])}",
        ]
    print("\n".join(lines))
    return result.complete


class BatchPrinter:
    """Prints a batch's answers in order as they come, and the rest at the end."""

    def __init__(
        self,
        field: int,
        shape: Sequence[int],
        rank: int | None,
        as_json: bool,
        extra: Record | None = None,
        first: int = 0,
    ) -> None:
        self._head = json.dumps(
            {**(extra or {}), "field": field, "shape": list(shape), "complete": True}
        )[:-1]
        self._shape, self._rank, self._json, self._extra, self._first = (
            shape,
            rank,
            as_json,
            extra or {},
            first,
        )
        self._printed = 0

    def _template(self, upper: int) -> str:
        """json.dumps would take longer than the search of a small tensor."""
        row = f"[{', '.join(['%d'] * upper)}]"
        factors = ", ".join(f"[{', '.join([row] * n)}]" for n in self._shape)
        found = (
            ""
            if self._rank is None
            else f', "rank": {self._rank}, "found": {json.dumps(upper <= self._rank)}'
        )
        cpd = f'"upper": {upper}, "factors": [{factors}]'
        stats = '"stats": {"nodes": %d, "seconds": %.3g, "fraction_done": 1.0}'
        return f'{self._head}, "lower": %d, {cpd}{found}, {stats}}}\n'

    def _line(self, index: int, lower: int, upper: int | None) -> str:
        return f"tensor {self._first + index}: {verdict(lower, upper, self._rank)}"

    def emit(self, rows: Rows) -> None:
        lines = [""] * len(rows["index"])
        for upper in np.unique(rows["upper"]).tolist():
            which = np.flatnonzero(rows["upper"] == upper)
            if self._json:
                entries = [
                    column[which, :, :upper].reshape(len(which), -1)
                    for column in listed("factor", rows)
                ]
                numbers = np.column_stack(
                    [rows["lower"][which], *entries, rows["nodes"][which].astype(np.int64)]
                )
                template = self._template(upper)
                for i, row, seconds in zip(
                    which.tolist(), numbers.tolist(), rows["seconds"][which].tolist(), strict=True
                ):
                    lines[i] = template % (*row, seconds)
            else:
                for i, lower in zip(which.tolist(), rows["lower"][which].tolist(), strict=True):
                    lines[i] = self._line(self._printed + i, lower, upper) + "\n"
        self._printed += len(lines)
        sys.stdout.write("".join(lines))
        sys.stdout.flush()

    def finish(self, record: Record) -> bool:
        if self._printed < len(record["input"]):
            batch = results.BatchResult(record)
            for index in range(self._printed, len(batch)):
                result = batch[index]
                text = self._line(index, result.lower, result.upper)
                print(json.dumps(self._extra | result.to_dict()) if self._json else text)
        return bool(record["complete"])
