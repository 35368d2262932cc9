"""Repeats a run's refutations after a random change of basis, with another branching rule.

The repeat is an ordinary job with its own run file, so it is parallel and can be resumed.
"""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Field, gf
from mpicpd.algebra.layout import Layout
from mpicpd.algebra.twins import Twins, rank_name
from mpicpd.errors import RunError
from mpicpd.formats.request import NO_ORIGIN
from mpicpd.formats.tensors import Input
from mpicpd.maxrank.estimate import random_spaces
from mpicpd.maxrank.listing import Listing
from mpicpd.runtime.run import Run
from mpicpd.solve.problems.border import border_batch, border_one
from mpicpd.solve.problems.confirming import confirm
from mpicpd.solve.question import search_batch, search_one
from mpicpd.solve.settings import Settings
from mpicpd.state import records
from mpicpd.state.boards import BoardState, BySearch, ByTable
from mpicpd.state.jobs import Orbits, SweepState
from mpicpd.state.listed import Listed
from mpicpd.state.questions import twins_in
from mpicpd.state.trees import TreeState

SAMPLE = 20000


class Claims(NamedTuple):
    tensors: Array
    thresholds: Array
    exists: Array  # whether each has a CPD with that many terms
    description: str
    whole: bool  # or only a sample


def scramble(
    field: Field,
    tensors: Array,
    axes: int,
    seed: int,
    twins: Twins | None = None,
    turns: bool = True,
) -> Array:
    """A random basis on each axis, the same for twins. If it `turns`, the axes are reversed."""
    random = np.random.default_rng([seed, 1])
    changes = [linear.random_invertible(field, n, random) for n in tensors.shape[1 : axes + 1]]
    if twins:
        changes[twins.second] = changes[twins.first]
    for axis, change in enumerate(changes, 1):
        tensors = linear.along(field, change, tensors, axis)
    if twins or not turns:
        return tensors
    return np.ascontiguousarray(
        tensors.transpose(0, *range(axes, 0, -1), *range(axes + 1, tensors.ndim))
    )


def _refutations(tensors: Array, lowers: Array, sample: int | None, seed: int) -> Claims:
    rows = chosen = np.flatnonzero(lowers > 0)
    if sample is not None and sample < len(rows):
        chosen = np.sort(np.random.default_rng(seed).choice(rows, sample, replace=False))
    description = f"{len(chosen):,} of {len(rows):,} lower bounds"
    return Claims(
        tensors[chosen],
        lowers[chosen].astype(int) - 1,
        np.zeros(len(chosen), bool),
        description,
        len(chosen) == len(rows),
    )


def _bases(
    layout: Layout, state: SweepState, wanted: int, random: "np.random.Generator"
) -> tuple[list[Array], int]:
    """Some at random, and how many there are. Those that the file does not list are any spaces."""
    if state.proof and state.proof.bases is not None:
        return list(random_spaces(layout, layout.top - 1, wanted, random)), state.proof.bases
    listing = Listing(layout, len(state.listing.levels), True, state.listing)
    count = len(listing.level(layout.top - 1))
    chosen = random.choice(count, min(wanted, count), replace=False)
    return [listing.slices(layout.top - 1, slice(i, i + 1))[0] for i in chosen], count


def _extensions(
    layout: Layout, state: SweepState, sample: int, random: "np.random.Generator"
) -> tuple[Array, str]:
    """Of a few of a cover's bases, and their description."""
    field, free = layout.field, layout.entries - layout.top + 1
    if whole := field.q ** (free - 1) <= sample:
        extras = field.lines(free)
    else:
        extras = random.integers(field.q, size=(math.ceil(sample / 8), free), dtype=np.uint8)
    bases, count = _bases(layout, state, math.ceil(sample / len(extras)), random)
    parts = []
    for base in bases:
        slices = np.zeros((len(extras), layout.top, layout.entries), np.uint8)
        columns = np.setdiff1d(np.arange(layout.entries), linear.rref(field, base)[1])
        slices[:, :-1], slices[:, -1, columns] = base, extras
        parts.append(layout.tensors(slices))
    share = "all" if whole else "some"
    what = f"tensors, {share} extensions of {len(parts):,} of the {count:,} bases"
    return np.concatenate(parts), what


def _neighbours(field: Field, tensor: Array, count: int, random: "np.random.Generator") -> Array:
    """The tensor plus one random term each, so their ranks are within 1 of its own."""
    vectors = (random.integers(field.q, size=(count, n), dtype=np.uint8) for n in tensor.shape)
    terms = functools.reduce(functools.partial(linear.products, field), vectors)
    return field.add(tensor, terms.reshape(count, *tensor.shape))


def _covers(field: Field, record: records.SweepRecord, sample: int, seed: int) -> Claims:
    random, shape = np.random.default_rng(seed), record.question.shape
    if record.question.method == "thesis":
        tensors = random.integers(field.q, size=(sample, *shape), dtype=np.uint8)
        what = "random tensors"
    elif record.state.descends:
        tensors = _neighbours(field, record.state.witness.tensor, sample, random)
        what = "tensors that are one term from the witness"
    else:
        tensors, what = _extensions(Layout.cheapest(field.q, shape), record.state, sample, random)
    bars = np.full(len(tensors), record.state.upper)
    return Claims(
        tensors, bars, bars >= 0, f"rank <= {record.state.upper} for {len(tensors):,} {what}", False
    )


def _board(state: BoardState, seed: int) -> list[Claims]:
    if not isinstance(state.refutation, TreeState | BySearch | ByTable):
        return []
    claims = _refutations(state.tensor[None], np.array([state.lower]), None, seed)
    return [claims._replace(description=f"{rank_name(state.twins)} >= {state.lower}")]


def _claims(field: Field, record: records.Record, sample: int | None, seed: int) -> list[Claims]:
    if board := records.own_board(record):
        return _board(board, seed)
    match record:
        case records.SweepRecord():
            covers = [_covers(field, record, sample or SAMPLE, seed)] if record.state.proof else []
            return _board(record.state.witness, seed) + covers
        case records.CensusRecord(state=Orbits(tensor=tensors, rank=ranks)) if ranks is not None:
            return [_refutations(tensors, ranks, sample or SAMPLE, seed)]
        case records.BatchRecord() if rows := record.state.answers.rows():
            if record.question.command == "bounds":
                rows = rows.select(np.array([not rows.note(i).proof for i in range(len(rows))]))
            return [_refutations(record.question.tensors[rows.index], rows.lower, sample, seed)]
    return []


def _repeat(
    record: records.Record, given: Input, thresholds: Array, settings: Settings, run: Run
) -> Array | None:
    """The fewest terms found for each tensor, or None if it was stopped."""
    if isinstance(record, records.RankRecord) and (exponent := record.question.exponent):
        claim = border_one(given, exponent, True, int(thresholds[0]), settings, run).claim
        return np.array([claim.upper]) if claim.complete else None
    if isinstance(record, records.BatchRecord) and (exponent := record.question.exponent):
        repeat = border_batch(given, exponent, True, None, settings, run, thresholds=thresholds)
    else:
        symmetric = bool(twins_in(record.question))
        repeat = search_batch(given, None, settings, run, None, thresholds, symmetric)
    rows = repeat.state.answers.rows()
    return rows.upper if rows and repeat.claim.complete else None


def _recount(
    record: records.RankRecord, listed: Listed, settings: Settings, run: Run
) -> list[Claims] | None:
    asked = record.question
    tensors = scramble(gf(asked.q), asked.tensor[None], 3, settings.seed, asked.twins, False)
    asked = asked._replace(tensor=tensors[0], source="a recheck", origin=NO_ORIGIN)
    if not (repeat := search_one(asked, settings, run)).claim.complete:
        return None
    again = repeat.state.listed or Listed()
    what = f"{again.cpds:,} CPDs with {repeat.claim.upper} terms, in {again.spaces:,} spaces"
    if (repeat.claim, again.cpds, again.spaces) != (record.claim, listed.cpds, listed.spaces):
        raise RunError(f"the recheck disagrees: it finds {what}")
    return [Claims(tensors, np.array([record.claim.lower]), np.ones(1, bool), what, True)]


def recheck(
    record: records.Record, sample: int | None, shortcuts: bool, settings: Settings, run: Run
) -> list[Claims] | None:
    """What was confirmed, or None if the repeat was stopped. Raises RunError if it disagrees."""
    if isinstance(record, records.RankRecord) and record.state.listed and record.claim.complete:
        return _recount(record, record.state.listed, settings, run)
    field, axes = gf(record.question.q), len(record.question.shape)
    claims = [
        claim for claim in _claims(field, record, sample, settings.seed) if len(claim.tensors)
    ]
    if not claims:
        return []
    tensors, thresholds, exists = (
        np.concatenate(column) for column in list(zip(*claims, strict=True))[:3]
    )
    if settings.strategy == "auto" and record.question.command != "border":
        settings = replace(settings, strategy="recheck with shortcuts" if shortcuts else "recheck")
    board = records.own_board(record)
    if board and isinstance(by := board.refutation, ByTable) and (table := board.table_of(by)):
        if not confirm(field, board, table, settings, run):
            return None
        entries = f"each of the table's {table.starts[-1]:,} entries, and so rank >= {board.lower}"
        return [claims[0]._replace(description=entries)]
    scrambled = scramble(field, tensors, axes, settings.seed, twins_in(record.question))
    given = Input(field, scrambled, True, "a recheck")
    if (uppers := _repeat(record, given, thresholds, settings, run)) is None:
        return None
    if len(wrong := np.flatnonzero((uppers <= thresholds) != exists)):
        i = wrong[0]
        raise RunError(
            f"the recheck disagrees: it {'refutes' if exists[i] else 'finds'} a CPD with at most "
            f"{thresholds[i]} terms for {tensors[i].tolist()}"
        )
    return claims
