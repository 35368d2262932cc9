"""Answers in words."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpicpd.algebra.field import Array, field_name
from mpicpd.algebra.polynomials import polynomial
from mpicpd.algebra.shapes import shape_name
from mpicpd.algebra.twins import rank_name
from mpicpd.arguments.tensors import explain
from mpicpd.errors import printable
from mpicpd.formats.export.algorithm import linear_forms
from mpicpd.formats.request import how_read
from mpicpd.results import classes as results
from mpicpd.results.making import found, result_of
from mpicpd.runtime.progress import duration, interval
from mpicpd.state import questions, records
from mpicpd.state.boards import BoardState
from mpicpd.state.records import Record
from mpicpd.state.tables import TableState

WIDEST_CPD = 2000  # entries that are printed
SHOWN_BLOCKERS = 6


def columns(rows: Sequence[Sequence[object]], right: bool = False, gap: str = "  ") -> list[str]:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    align = str.rjust if right else str.ljust
    return [gap.join(map(align, row, widths)).rstrip() for row in cells]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def ring_name(q: int, exponent: int | None) -> str:
    return field_name(q) + (f"[x]/(x^{exponent})" if exponent else "")


def subject(asked: questions.Question, named: bool = True) -> str:
    """What the run is about. Unless `named`, the tensor's source is left out."""
    shape, source, exponent = shape_name(asked.shape), "", None
    if isinstance(asked, questions.RankQuestion | questions.BatchQuestion):
        exponent = asked.exponent
    if isinstance(asked, questions.BatchQuestion):
        source = f"{len(asked.tensors):,} tensors"
    elif named and isinstance(asked, questions.RankQuestion | questions.TensorBoundsQuestion):
        source = printable(asked.source)
    over = ring_name(asked.q, exponent)
    return f"{source} ({shape}) over {over}" if source not in ("", "-") else f"{shape} over {over}"


def reading(asked: questions.Question, name: str = "") -> list[str]:
    if not isinstance(asked, questions.AboutTensors):
        return []
    return how_read(name or asked.source, asked.origin.reading)


def _cpd(factors: list[Array] | None) -> list[str]:
    if not factors or not (terms := factors[0].shape[1]):
        return []
    if sum(factor.size for factor in factors) > WIDEST_CPD:
        return [
            "",
            f"The CPD with {terms} terms is too long to print; use --json, or --out and export.",
        ]
    blocks = [
        columns(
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
        f"A CPD with {counted(terms, 'term')}, as one vector per axis in each:",
        *(f"  {line}" for line in columns(rows, True, " ")),
    ]


def counts(record: Record) -> str:
    """Of `search --all`, once the rank is known."""
    if not (listed := records.listed_in(record)) or not listed.tree:
        return ""
    kind = "shortest symmetric CPD" if questions.twins_in(record.question) else "shortest CPD"
    cpds = f"{counted(listed.cpds, kind)} in {counted(listed.orbits, 'orbit')}"
    partial = "" if record.claim.complete else "a partial count of "
    return f"; {partial}{cpds}, with {counted(listed.spaces, 'space')}"


def verdict(lower: int, upper: int | None, rank: int | None, name: str = "rank") -> str:
    known = f"{name} {interval(lower, upper)}"
    if rank is None:
        return known
    enough = found(lower, upper, rank)
    answer = {True: f"yes, {rank} terms are enough", False: f"no, {rank} terms are too few"}
    return f"{f'undecided at {rank} terms' if enough is None else answer[enough]} ({known})"


def headline(record: Record) -> str:
    """The answer, or what is known of it, in a few words."""
    lower, upper, _ = record.claim
    match record:
        case records.CensusRecord():
            count = record.state.orbit_count
            return f"{count:,} orbits" if count else "orbits not all listed"
        case records.BatchRecord():
            return f"{len(record.state.answers):,} answered"
        case records.RankRecord():
            name = rank_name(record.question.twins)
            return verdict(lower, upper, record.question.rank, name) + counts(record)
        case records.TensorBoundsRecord():
            name = "border rank" if record.question.command == "border" else "rank"
            return verdict(lower, upper, record.question.rank, name)
    return f"maximum rank {interval(lower, upper)}"


def _search(result: results.SearchResult, record: Record) -> list[str]:
    lines, step = [], board.border if (board := records.own_board(record)) else None
    if isinstance(record, records.TensorBoundsRecord):
        tried = interval(1, len(record.state.rings) + 1)
        lines.append(f"Of H = {tried}, the first with so short a CPD is H = {result.exponent}.")
    elif result.lower and result.found is None:
        kind = "symmetric CPD" if result.symmetric else "CPD"
        lines.append(f"There is no {kind} with {counted(result.lower - 1, 'term')}.")
    if axes := result.symmetric_axes:
        lines.append(f"Only terms with one vector on the axes {axes[0]} and {axes[1]} count here.")
    if result.exponent and result.lower > (result.border_lower or 0) and not result.found:
        lines.append(
            f'That "no" holds for H = {result.exponent} only, '
            "so it is no lower bound on the border rank itself."
        )
    if step:
        lines.append(f"For every H the rank is at least {step['bound']}, by {explain([step])}.")
    return lines + (_cpd(result.factors) if result.found is not False else [])


def _sweep(result: results.SweepResult) -> list[str]:
    terms = result.factors[0].shape[1] if result.factors else None
    lines = [
        "",
        f"A witness of rank {interval(result.lower, terms)}",
    ]
    if result.witness.ndim == 3:
        lines[-1] += ", as v0 T0 + v1 T1 + ... for its slices T0, T1, ...:"
        lines += [f"  {line}" for line in columns(linear_forms(result.witness))]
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
        lines += ["", *columns(rows, True)]
    return lines


def symmetries(board: BoardState) -> str | None:
    if board.symmetries is None:
        return None
    if not board.symmetries:
        return "the symmetry finder gave up"
    order = (
        f"{board.symmetries:,}"
        if board.symmetries < 10**30
        else f"about 10^{math.log10(board.symmetries):.0f}"
    )
    return f"a symmetry group of order {order}"


def table_line(table: TableState) -> str:
    axis, lower, orbits, exact, rounds, nodes, seconds = table.summary()
    return (
        f"rank >= {lower} from {orbits:,} orbits of subspaces on axis {axis}, "
        f"{exact:,} of them exact; {counted(rounds, 'round')}, "
        f"{counted(nodes, 'node')}, {duration(seconds)}"
    )


def blockers(table: TableState) -> list[str]:
    rows: list[tuple[object, ...]] = [("in the way", "dimension", "seeks", "core time", "price")]
    for entry, dimension, goal, walked, left in table.blockers(SHOWN_BLOCKERS):
        times = duration(walked) if walked else "", "unknown" if left is None else duration(left)
        rows.append((f"entry {entry}", dimension, f">= {goal}", *times))
    return columns(rows, True) if rows[1:] else []


def _in_words(result: results.Result, record: Record) -> list[str]:
    lines = [f"{subject(record.question)}: {headline(record)}", *reading(record.question)]
    if isinstance(result, results.BatchResult):
        return lines
    board = records.own_board(record)
    group = symmetries(board) if board else None
    if isinstance(result, results.BoundsResult):
        lines += [f"  {reason}" for reason in result.reasons]
        if board and (step := board.border):
            lines.append(f"  border rank >= {step['bound']} by {explain([step])}")
        lines += [f"  {group}"] if group else []
    else:
        if isinstance(result, results.SearchResult):
            lines += _search(result, record)
        else:
            lines += (
                _sweep(result) if isinstance(result, results.SweepResult) else _classify(result)
            )
        searched = (
            f"{result.stats['tensors']:,} tensors searched, " if "tensors" in result.stats else ""
        )
        nodes = counted(result.stats["nodes"], "node")
        work = f"{searched}{nodes} in {duration(result.stats['seconds'])}"
        lines += ["", *(f"Table: {table_line(each)}" for each in (board.tables if board else ()))]
        lines.append(f"{work}; {group}" if group else work)
    return lines


def answer_of(record: Record) -> results.Result:
    """The result, which knows its own words."""
    result = result_of(record)
    return replace(result, _text="\n".join(_in_words(result, record)))


def verified(
    result: results.VerifyResult,
    title: str,
    readings: Sequence[str] = (),
    remarks: Sequence[tuple[str, str]] = (),
) -> results.VerifyResult:
    """The same result, which knows its own words."""
    rows = [("checked:", line) for line in result.checked]
    rows += [("recomputed:", f"{line}, in a random basis") for line in result.recomputed]
    rows += [("not recomputed:", line) for line in result.not_recomputed]
    lines = [title, *(f"  {line}" for line in columns([*rows, *remarks])), *readings]
    return replace(result, _text="\n".join(lines))
