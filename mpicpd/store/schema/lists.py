"""The states of the jobs on many tensors: batches, sweeps and the census."""

import re
from collections.abc import Callable

import numpy as np

from mpicpd.algebra.layout import Layout
from mpicpd.state import jobs
from mpicpd.state.questions import HIGHEST_RANK
from mpicpd.state.rows import Answers, OrbitRows, R, RowStore, join
from mpicpd.store.image import Group
from mpicpd.store.reader import Reader
from mpicpd.store.schema.common import (
    Seal,
    Space,
    numbered,
    parse_json,
    read_factors,
    read_ranges,
    read_reasons,
    read_steps,
    write_ranges,
)
from mpicpd.store.schema.tensors import read_board, read_open, write_board, write_open


def _table(table: RowStore[R], columns: Callable[[R], Group], seal: Seal | None) -> Group:
    """Without `seal`, all rows go into the one file."""
    if seal is None:
        table.merge()
    elif table.fresh:
        table.fresh = [join(table.fresh)]
        if name := seal(columns(table.fresh[0])):
            table.sealed[name], table.fresh = table.fresh[0], []
    parts = np.array(list(table.sealed), "S") if table.sealed else None
    return {"table": True, "parts": parts, **(columns(table.fresh[0]) if table.fresh else {})}


def _read_table(at: Reader, read_rows: Callable[[Reader], R]) -> RowStore[R]:
    table: RowStore[R] = RowStore()
    at.require(at.flag("table"), "table", "should be true")
    table.sealed = {name: read_rows(at.part(name)) for name in at.part_names()}
    if set(at.names()) - {"table", "parts"}:
        table.append(read_rows(at))
    return table


def _answers(rows: Answers) -> Group:
    return {
        "index": rows.index,
        "lower": rows.lower,
        "upper": rows.upper,
        "nodes": rows.nodes,
        "seconds": rows.seconds,
        "notes": rows.notes if rows.notes.size else None,
        **numbered("factor", rows.factors),
    }


def _read_answers(at: Reader, space: Space, tensors: int, noted: bool) -> Answers:
    index = at.array("index", [None], np.int64, below=tensors)
    factors = read_factors(at, space, count := len(index))
    rows = Answers(
        index,
        at.array("lower", [count], np.int32),
        at.array("upper", [count], np.int32, below=factors[0].shape[2] + 1),
        at.array("nodes", [count], np.uint64),
        at.array("seconds", [count], np.float32),
        at.array("notes", (count, None), np.uint8) if noted else np.zeros((count, 0), np.uint8),
        factors,
    )
    for note in set(map(bytes, rows.notes)) if noted else ():
        content = parse_json(note.rstrip(b"\0"))
        if not isinstance(content, list) or len(content) != 2:
            at.refuse("notes", "should hold reasons and a proof")
        read_reasons(content[0], at, "notes")
        if content[1] is not None:
            read_steps(content[1], at, "notes", space)
    return rows


def write_batch(state: jobs.BatchState, seal: Seal | None) -> Group:
    return {
        "cpds": _table(state.answers, _answers, seal),
        "completed": write_ranges(state.completed),
        "open": write_open(state.open),
    }


def read_batch(at: Reader, space: Space, count: int, noted: bool = False) -> jobs.BatchState:
    state = jobs.BatchState(
        _read_table(at.group("cpds"), lambda rows: _read_answers(rows, space, count, noted)),
        read_ranges(at, ((0,), (count,))),
        read_open(at, space, count),
    )
    at.require(
        all(len(lo) == len(hi) == 1 for lo, hi in state.completed), "completed", "is no list"
    )
    held = [np.array(list(state.open), np.int64), *(rows.index for rows in state.answers.chunks())]
    handed_in = [np.arange(0), *(np.arange(lo[0], hi[0]) for lo, hi in state.completed)]
    at.require(
        sum(map(len, held)) == sum(map(len, handed_in))
        and np.array_equal(np.sort(np.concatenate(held)), np.concatenate(handed_in)),
        "completed",
        "should hold just the tensors that are answered or open",
    )
    return state


def _orbit_rows(rows: OrbitRows) -> Group:
    return {"index": rows.index, "chain": rows.chain, "size": rows.size}


def _listing(state: jobs.ListingState, seal: Seal | None) -> Group:
    levels = enumerate(state.levels, 1)
    return {
        "finished": state.finished,
        "levels": {str(d): _table(table, _orbit_rows, seal) for d, table in levels},
        "completed": write_ranges(state.completed),
    }


def _read_listing(at: Reader, layout: Layout, depth: int) -> jobs.ListingState:
    finished, stored = at.integer("finished", 0, depth), at.group("levels").numbered(depth + 1)
    at.require(len(stored) == depth and 0 not in stored, "levels", f"should be {depth} in number")
    levels: list[RowStore[OrbitRows]] = []
    counts, slices = [1], layout.field.q ** min(layout.entries, 32)

    def read_rows(rows: Reader) -> OrbitRows:
        index = rows.array("index", [None], np.uint32, below=counts[-1])
        chain = rows.array("chain", (len(index), len(counts)), np.uint32, below=slices)
        return OrbitRows(index, chain, rows.array("size", [len(index)], np.uint64, low=1))

    for level in stored.values():
        levels.append(_read_table(level, read_rows))
        counts.append(len(levels[-1]))
    at.require(not any(counts[finished + 2 :]), "finished", "is below the levels that are listed")
    return jobs.ListingState(finished, levels, read_ranges(at, ((0,), (counts[finished],))))


def _pass(state: jobs.PassState) -> Group:
    return {
        "number": state.number,
        "first_bar": state.first_bar,
        "bar": state.bar,
        "count": state.orbits,
        "bases": state.bases,
        "seconds": state.seconds,
        "inherits": state.inherits or None,
        "mass": None if state.mass is None else str(state.mass),
        "completed": write_ranges(state.completed),
    }


def _read_pass(at: Reader, passes: int, weighed: bool) -> jobs.PassState:
    bar, count = at.integer("bar", -1, HIGHEST_RANK), at.integer("count")
    first_bar, completed = at.integer("first_bar", -1, bar), read_ranges(at, ((0,), (count,)))
    state = jobs.PassState(at.integer("number", 0, passes - 1), first_bar, bar, count, completed)
    state = state._replace(
        seconds=at.duration("seconds", 0.0), inherits="inherits" in at and at.flag("inherits")
    )
    if not weighed:
        return state
    at.require(re.fullmatch("[0-9]{1,400}", mass := at.text("mass")), "mass", "should be a number")
    return state._replace(bases=at.integer("bases"), mass=int(mass))


def write_sweep(state: jobs.SweepState, seal: Seal | None) -> Group:
    return write_board(state.witness._replace(trees=())) | {
        "witness": state.witness_number,
        "open": write_open(state.open),
        "ladders": state.opened,
        "listing": _listing(state.listing, seal),
        "pass": _pass(state.current),
        "proof": _pass(state.proof) if state.proof else {},
        "searched": state.searched,
        "descends": state.descends or None,
    }


def read_sweep(at: Reader, space: Space, method: str) -> jobs.SweepState:
    searched, opened = at.integers("searched"), at.integer("ladders")
    descends = method == "cover" and "descends" in at and at.flag("descends")
    layout, depth = Layout.for_sweep(space.q, space.shape, method, descends)
    held = len(at.group("listing").group("levels").names()) if method == "cover" else depth
    at.require(held <= depth, "listing", "has too many levels")
    weighed = held < depth and not descends
    state = jobs.SweepState(
        at.integer("upper", 0, HIGHEST_RANK),
        read_board(at, space),
        at.optional("witness"),
        read_open(at, space, opened),
        opened,
        _read_listing(at.group("listing"), layout, held),
        _read_pass(at.group("pass"), len(searched), weighed),
        _read_pass(at.group("proof"), len(searched), weighed) if at.group("proof") else None,
        searched,
        descends,
    )
    at.require(state.witness_number in (None, *state.open), "witness", "is no open board")
    return state


def write_census(state: jobs.CensusState, seal: Seal | None) -> Group:
    if isinstance(state, jobs.CensusProgress):
        ranks = write_batch(state.ranks, seal) if state.ranks else {}
        return {"listing": _listing(state.listing, seal), "orbit_count": state.orbit_count, **ranks}
    return {
        "orbit_count": state.orbit_count,
        "orbits": {
            "tensor": state.tensor,
            "size": state.size,
            "dimension": state.dimension,
            "span_size": state.span_size,
            "rank": state.rank,
        },
        "cpds": numbered("factor", state.factors),
    }


def read_census(at: Reader, space: Space, ranked: bool, complete: bool) -> jobs.CensusState:
    layout, depth = Layout.for_census(space.q, space.shape)
    if not complete:
        listing, listed = _read_listing(at.group("listing"), layout, depth), None
        if listing.finished == depth:
            counts = [1, *map(len, listing.levels)]
            total = sum(counts[min(d, layout.entries - d)] for d in range(layout.top + 1))
            listed = at.integer("orbit_count", total, total)
        ranks = read_batch(at, space, listed) if listed and ranked else None
        return jobs.CensusProgress(listing, listed, ranks)
    count, rows = at.integer("orbit_count", 1), at.group("orbits")
    factors = read_factors(at.group("cpds"), space, count) if ranked else []
    return jobs.Orbits(
        rows.elements("tensor", (count, *space.shape), space.q),
        rows.array("size", [count], np.uint64, np.float64, low=1),
        rows.array("dimension", [count], np.uint8, below=layout.top + 1),
        rows.array("span_size", [count], np.uint64, low=1),
        rows.array("rank", [count], np.uint8, below=factors[0].shape[2] + 1) if ranked else None,
        factors,
    )
