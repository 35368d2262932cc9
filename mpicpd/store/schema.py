"""Records as HDF5 groups and back, which is what defines a valid run. See docs/run-file.md.

Reading checks types, shapes, ranges and the question's digest. Whether a valid run's claims are
true is for `verify` to say.
"""

import hashlib
import json
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import LARGEST_FIELD, Array, Factors, Shape, field_order
from mpicpd.algebra.layout import Layout
from mpicpd.algebra.shapes import MOST_AXES
from mpicpd.errors import InputError
from mpicpd.state import jobs, ladders, questions, records
from mpicpd.state.ladders import LadderState, Refutation, Step, TreeState
from mpicpd.state.questions import HIGHEST_EXPONENT, HIGHEST_RANK, Question
from mpicpd.state.ranges import TREE, Range, Ranges
from mpicpd.state.records import Claim, Costs, Record
from mpicpd.state.rows import Answers, OrbitRows, R, Table, join
from mpicpd.store.image import Group
from mpicpd.store.reader import Reader

# Is offered a table's newest rows. It may keep them in a file of their own, and then names it.
Seal = Callable[[Group], str | None]

FIELD_RULES = ("cover", "hyperplane", "shortcuts", "lex")
RING_RULES = ("lift", "algorithm2")
ARGUMENTS = ("flattening", "rref", "laskowski", "frequency", "griesmer", "code")


class Space(NamedTuple):
    """Where a run's tensors live."""

    q: int
    shape: Shape
    ring: Shape  # the axis of coefficients, if there is one


def format_version(record: Record) -> int:
    """The first version that can hold the run, so that older releases open all that they can."""
    return (
        2 if isinstance(record, records.BatchRecord) and record.question.command != "search" else 1
    )


# Questions


def question_group(question: Question) -> Group:
    group: Group = {"command": question.command, "field": question.q, "shape": list(question.shape)}
    match question:
        case questions.RankQuestion(_, tensor, source, rank, exponent):
            group |= {"input": tensor, "source": source, "rank": rank, "exponent": exponent}
        case questions.BatchQuestion(_, _, tensors, source, rank, exponent, thresholds):
            group |= {"input": tensors, "source": source, "rank": rank, "exponent": exponent}
            group |= {"batch": True, "thresholds": thresholds}
        case questions.SweepQuestion(_, _, method, at_least):
            group |= {"method": method, "at_least": at_least}
        case questions.CensusQuestion(_, _, ranked):
            group |= {"ranked": ranked}
        case questions.TensorBoundsQuestion(_, tensor, source):
            group |= {"input": tensor, "source": source}
        case questions.ShapeBoundsQuestion(_, _, using):
            group |= {"using": json.dumps(using)}
    return group


def digest(question: Question) -> str:
    """Run files are matched by this, so it must never change."""
    total = hashlib.sha256()
    for name, value in sorted(question_group(question).items()):
        if isinstance(value, np.ndarray):
            total.update(f"{name}{value.shape}=".encode())
            total.update(np.ascontiguousarray(value).data)
        elif value is not None and name != "source":
            total.update(f"{name}={value};".encode())
    return total.hexdigest()


def _json(text: str | bytes) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _naturals(values: object, below: int = HIGHEST_RANK) -> bool:
    return isinstance(values, list) and all(type(n) is int and 0 <= n < below for n in values)


def _read_using(at: Reader) -> list[questions.Known]:
    cases = _json(at.text("using"))
    if not isinstance(cases, list) or not all(
        isinstance(case, list) and len(case) == 3 and _naturals(case[1:]) and _naturals(case[0], 99)
        for case in cases
    ):
        at.refuse("using", "should list shapes with their bounds")
    at.require(all(min(case[0], default=2) > 1 for case in cases), "using", "has a bad shape")
    return [questions.Known(tuple(shape), lower, upper) for shape, lower, upper in cases]


def _read_question(at: Reader) -> tuple[Question, Space]:
    command = at.text("command", ("search", "border", "sweep", "classify", "bounds"))
    q, shape = at.integer("field", 2, LARGEST_FIELD), tuple(at.integers("shape", 1))
    try:
        field_order(q)
    except InputError:
        at.refuse("field", "is not a power of a prime")
    at.require(1 <= len(shape) <= MOST_AXES, "shape", f"should have 1 to {MOST_AXES} axes")
    exponent = at.integer("exponent", 1, HIGHEST_EXPONENT) if command == "border" else None
    at.require(exponent or "exponent" not in at, "exponent", "belongs to `border`")
    space = Space(q, shape, (exponent,) if exponent else ())
    if command in ("sweep", "classify"):
        at.require(math.prod(shape) <= 26 * max(shape) < 1 << 31, "shape", "is beyond reach")
        if command == "classify":
            return questions.CensusQuestion(q, shape, at.flag("ranked")), space
        method = at.text("method", ("cover", "thesis"))
        return questions.SweepQuestion(q, shape, method, at.optional("at_least")), space
    if command == "bounds" and "input" not in at:
        return questions.ShapeBoundsQuestion(q, shape, _read_using(at)), space
    source = at.text("source")
    rank = None if command == "bounds" else at.optional("rank", 0, HIGHEST_RANK)
    if "batch" in at and at.flag("batch"):
        tensors, each = at.elements("input", (None, *shape, *space.ring), q), None
        at.require(len(tensors), "input", "is empty")
        if "thresholds" in at:
            each = at.array("thresholds", [len(tensors)], np.int64, below=HIGHEST_RANK + 1)
        return questions.BatchQuestion(command, q, tensors, source, rank, exponent, each), space
    tensor = at.elements("input", shape + space.ring, q)
    if command == "bounds":
        return questions.TensorBoundsQuestion(q, tensor, source), space
    return questions.RankQuestion(q, tensor, source, rank, exponent), space


# Ranges, CPDs and proofs


def _ranges(ranges: Ranges) -> Group:
    """One range a row, with shorter tuples padded by -1."""
    edges = [edge for each in ranges for edge in each]
    width = max(map(len, edges), default=1)
    rows = np.array([edge + (-1,) * (width - len(edge)) for edge in edges], np.int64)
    return {"lo": rows.reshape(-1, width)[::2], "hi": rows.reshape(-1, width)[1::2]}


def _read_ranges(outer: Reader, whole: Range) -> Ranges:
    at = outer.group("completed")
    lo = at.array("lo", (None, None), np.int64, low=-1)
    hi = at.array("hi", (len(lo), None), np.int64, low=-1)
    rows = [row for pair in zip(lo.tolist(), hi.tolist(), strict=True) for row in pair]
    edges = [tuple(x for x in row if x >= 0) for row in rows]
    padded = all(tuple(row[: len(edge)]) == edge for row, edge in zip(rows, edges, strict=True))
    ordered = [whole[0], *edges, whole[1]]
    outer.require(padded and ordered == sorted(ordered), "completed", "is out of order or range")
    return Ranges(zip(edges[::2], edges[1::2], strict=True))


def _numbered(prefix: str, arrays: Sequence[Array]) -> Group:
    return {f"{prefix}_{d}": array for d, array in enumerate(arrays)}


def _read_factors(at: Reader, space: Space, *rows: int, terms: int | None = None) -> Factors:
    factors = []
    for d, n in enumerate(space.shape):
        factors.append(at.elements(f"factor_{d}", (*rows, n, terms, *space.ring), space.q))
        terms = factors[0].shape[len(rows) + 1]
    at.require(f"factor_{len(factors)}" not in at, f"factor_{len(factors)}", "is one too many")
    return factors


def _cpds(cpds: dict[int, Factors]) -> Group:
    return {str(terms): _numbered("factor", cpd) for terms, cpd in cpds.items()}


def _read_cpds(at: Reader, space: Space) -> dict[int, Factors]:
    return {n: _read_factors(cpd, space, terms=n) for n, cpd in at.group("cpds").numbered().items()}


def _is_step(step: object, space: Space) -> bool:
    if not isinstance(step, dict) or not _naturals([step.get("bound")]):
        return False
    if step.get("by") == "symbolic":
        chosen = step.get("slices")
        return isinstance(chosen, list) and all(_naturals(at) and len(at) == 2 for at in chosen)
    if not _naturals([step.get("axis")], len(space.shape)):
        return False
    if step.get("by") == "substitution":
        return _naturals(step.get("functional"), space.q) and _naturals(step.get("cases"))
    return step.get("by") in ARGUMENTS


def _read_steps(steps: object, at: Reader, name: str, space: Space) -> list[Step]:
    at.require(not space.ring, name, "is about a field, and this run is over a ring")
    if not isinstance(steps, list) or not steps or not all(_is_step(s, space) for s in steps):
        at.refuse(name, "should be a list of steps")
    return steps


def _read_reasons(reasons: object, at: Reader, name: str) -> list[str]:
    if not isinstance(reasons, list) or not all(isinstance(line, str) for line in reasons):
        at.refuse(name, "should be a list of reasons")
    return reasons


# Ladders


def _tree(tree: TreeState) -> Group:
    columns = zip(("left", "right", "swap"), zip(*tree.generators, strict=True), strict=False)
    return {
        "threshold": tree.threshold,
        "rule": tree.rule,
        "order": tree.order,
        "core": tree.core,
        **_numbered("basis", tree.bases),
        "generators": {name: np.array(column) for name, column in columns},
        "completed": _ranges(tree.completed),
        "fraction": tree.fraction,
        "seconds": tree.seconds,
    }


def _read_generators(at: Reader, core: Array, space: Space) -> ladders.Generators:
    if not at:
        return []
    at.require(not space.ring and sum(n > 1 for n in core.shape) == 3, "left", "needs three axes")
    swaps, (n1, n2) = at.array("swap", [None], np.bool_), core.shape[1:3]
    at.require(n1 == n2 or not swaps.any(), "swap", "needs square slices")
    lefts = at.elements("left", (len(swaps), n1, n1), space.q)
    rights = at.elements("right", (len(swaps), n2, n2), space.q)
    return list(zip(lefts, rights, swaps.tolist(), strict=True))


def _read_tree(at: Reader, space: Space, seconds: float = 0.0) -> TreeState:
    """`seconds` stands in where a file has not kept the tree's own."""
    order, axes = at.integers("order"), range(len(space.shape))
    at.require(sorted(order) == list(axes), "order", "should list every axis once")
    core = at.elements("core", [None for _ in axes] + list(space.ring), space.q)
    lengths = [core.shape[order.index(d)] for d in axes]
    return TreeState(
        at.integer("threshold", 0, HIGHEST_RANK),
        at.text("rule", RING_RULES if space.ring else FIELD_RULES),
        order,
        core,
        [
            at.elements(f"basis_{d}", (space.shape[d], lengths[d], *space.ring), space.q)
            for d in axes
        ],
        _read_generators(at.group("generators"), core, space),
        _read_ranges(at, TREE),
        min(max(at.number("fraction", -1e3, 1e3), 0), 1),
        at.number("seconds") if "seconds" in at else seconds,
    )


def _refutation(refutation: Refutation | None) -> Group:
    match refutation:
        case ladders.TreeState():
            return {"by": "search", **_tree(refutation)}
        case ladders.BySearch(threshold, rule, done):
            return {
                "by": "search",
                "threshold": threshold,
                "rule": rule,
                "completed": _ranges(done),
            }
        case ladders.ByProof(steps):
            return {"by": "proof", "threshold": steps[-1]["bound"] - 1, "proof": json.dumps(steps)}
        case ladders.ByFlattening(threshold):
            return {"by": "flattening", "threshold": threshold}
    return {}


def _read_refutation(at: Reader, space: Space) -> Refutation | None:
    if not at:
        return None
    by, threshold = at.text("by", ("search", "proof", "flattening")), at.integer("threshold", -1)
    if by == "flattening":
        return ladders.ByFlattening(threshold)
    if by == "proof":
        return ladders.ByProof(_read_steps(_json(at.text("proof")), at, "proof", space))
    if "core" in at or space.ring:
        return _read_tree(at, space)
    return ladders.BySearch(threshold, at.text("rule", FIELD_RULES), _read_ranges(at, TREE))


def _ladder(state: LadderState) -> Group:
    return {
        "input": state.tensor,
        "lower": state.lower,
        "cpds": _cpds(state.cpds),
        "refutation": _refutation(state.refutation),
        "tree": state.tree and _tree(state.tree),
        "effort": dict(vars(state.effort)),
    }


def _read_ladder(at: Reader, space: Space) -> LadderState:
    spent = at.group("effort")
    effort = ladders.Effort(
        spent.integer("nodes"),
        spent.number("seconds"),
        spent.number("finding_seconds"),
        spent.integer("finders"),
        spent.flag("bounded"),
        spent.flag("tried"),
    )
    walking = max(effort.seconds - effort.finding_seconds, 0)
    state = LadderState(
        at.elements("input", space.shape + space.ring, space.q),
        at.integer("lower", 0, HIGHEST_RANK),
        _read_cpds(at, space),
        _read_refutation(at.group("refutation"), space),
        _read_tree(at.group("tree"), space, walking) if "tree" in at else None,
        effort,
    )
    at.require(state.cpds or not (effort.tried or state.tree), "cpds", "is empty")
    return state


def _open(states: dict[int, LadderState]) -> Group:
    return {str(number): _ladder(state) for number, state in states.items()}


def _read_open(at: Reader, space: Space, below: int) -> dict[int, LadderState]:
    return {n: _read_ladder(each, space) for n, each in at.group("open").numbered(below).items()}


# Tables


def _table(table: Table[R], columns: Callable[[R], Group], seal: Seal | None) -> Group:
    """Without `seal`, all rows go into the one file."""
    if seal is None:
        table.merge()
    elif table.fresh:
        table.fresh = [join(table.fresh)]
        if name := seal(columns(table.fresh[0])):
            table.sealed[name] = table.fresh.pop()
    parts = np.array(list(table.sealed), "S") if table.sealed else None
    return {"table": True, "parts": parts, **(columns(table.fresh[0]) if table.fresh else {})}


def _read_table(at: Reader, read_rows: Callable[[Reader], R]) -> Table[R]:
    table: Table[R] = Table()
    at.require(at.flag("table"), "table", "should be true")
    table.sealed = {name: read_rows(part) for name, part in at.parts().items()}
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
        **_numbered("factor", rows.factors),
    }


def _read_answers(at: Reader, space: Space, tensors: int, noted: bool) -> Answers:
    index = at.array("index", [None], np.int64, below=tensors)
    factors = _read_factors(at, space, count := len(index))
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
        content = _json(note.rstrip(b"\0"))
        if not isinstance(content, list) or len(content) != 2:
            at.refuse("notes", "should hold reasons and a proof")
        _read_reasons(content[0], at, "notes")
        if content[1] is not None:
            _read_steps(content[1], at, "notes", space)
    return rows


def _batch(state: jobs.BatchState, seal: Seal | None) -> Group:
    return {
        "cpds": _table(state.answers, _answers, seal),
        "completed": _ranges(state.completed),
        "open": _open(state.open),
    }


def _read_batch(at: Reader, space: Space, count: int, noted: bool = False) -> jobs.BatchState:
    state = jobs.BatchState(
        _read_table(at.group("cpds"), lambda rows: _read_answers(rows, space, count, noted)),
        _read_ranges(at, ((0,), (count,))),
        _read_open(at, space, count),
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


# Shapes


def _orbit_rows(rows: OrbitRows) -> Group:
    return {"index": rows.index, "chain": rows.chain, "size": rows.size}


def _listing(state: jobs.ListingState, seal: Seal | None) -> Group:
    levels = enumerate(state.levels, 1)
    return {
        "finished": state.finished,
        "levels": {str(d): _table(table, _orbit_rows, seal) for d, table in levels},
        "completed": _ranges(state.completed),
    }


def _read_listing(at: Reader, layout: Layout, depth: int) -> jobs.ListingState:
    finished, stored = at.integer("finished", 0, depth), at.group("levels").numbered(depth + 1)
    at.require(len(stored) == depth and 0 not in stored, "levels", f"should be {depth} in number")
    levels: list[Table[OrbitRows]] = []
    counts, slices = [1], layout.field.q ** min(layout.entries, 32)

    def read_rows(rows: Reader) -> OrbitRows:
        index = rows.array("index", [None], np.uint32, below=counts[-1])
        chain = rows.array("chain", (len(index), len(counts)), np.uint32, below=slices)
        return OrbitRows(index, chain, rows.array("size", [len(index)], np.uint64, low=1))

    for level in stored.values():
        levels.append(_read_table(level, read_rows))
        counts.append(len(levels[-1]))
    at.require(not any(counts[finished + 2 :]), "finished", "is below the levels that are listed")
    return jobs.ListingState(finished, levels, _read_ranges(at, ((0,), (counts[finished],))))


def _pass(state: jobs.PassState) -> Group:
    return {
        "number": state.number,
        "first_bar": state.first_bar,
        "bar": state.bar,
        "count": state.orbits,
        "completed": _ranges(state.completed),
    }


def _read_pass(at: Reader, passes: int) -> jobs.PassState:
    bar, count = at.integer("bar", -1, HIGHEST_RANK), at.integer("count")
    first_bar, completed = at.integer("first_bar", -1, bar), _read_ranges(at, ((0,), (count,)))
    return jobs.PassState(at.integer("number", 0, passes - 1), first_bar, bar, count, completed)


def _sweep(state: jobs.SweepState, seal: Seal | None) -> Group:
    return _ladder(state.witness._replace(tree=None)) | {
        "witness": state.witness_number,
        "open": _open(state.open),
        "ladders": state.ladders,
        "listing": _listing(state.listing, seal),
        "pass": _pass(state.current),
        "proof": _pass(state.proof) if state.proof else {},
        "searched": state.searched,
    }


def _read_sweep(at: Reader, space: Space, method: str) -> jobs.SweepState:
    searched, opened = at.integers("searched"), at.integer("ladders")
    state = jobs.SweepState(
        at.integer("upper", 0, HIGHEST_RANK),
        _read_ladder(at, space),
        at.optional("witness"),
        _read_open(at, space, opened),
        opened,
        _read_listing(at.group("listing"), *Layout.for_sweep(space.q, space.shape, method)),
        _read_pass(at.group("pass"), len(searched)),
        _read_pass(at.group("proof"), len(searched)) if at.group("proof") else None,
        searched,
    )
    at.require(state.witness_number in (None, *state.open), "witness", "is no open ladder")
    return state


def _census(state: jobs.CensusState, seal: Seal | None) -> Group:
    if isinstance(state, jobs.CensusProgress):
        ranks = _batch(state.ranks, seal) if state.ranks else {}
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
        "cpds": _numbered("factor", state.factors),
    }


def _read_census(at: Reader, space: Space, ranked: bool, complete: bool) -> jobs.CensusState:
    layout, depth = Layout.for_census(space.q, space.shape)
    if not complete:
        listing, listed = _read_listing(at.group("listing"), layout, depth), None
        if listing.finished == depth:
            counts = [1, *map(len, listing.levels)]
            total = sum(counts[min(d, layout.entries - d)] for d in range(layout.top + 1))
            listed = at.integer("orbit_count", total, total)
        ranks = _read_batch(at, space, listed) if listed and ranked else None
        return jobs.CensusProgress(listing, listed, ranks)
    count, rows = at.integer("orbit_count", 1), at.group("orbits")
    factors = _read_factors(at.group("cpds"), space, count) if ranked else []
    return jobs.Orbits(
        rows.elements("tensor", (count, *space.shape), space.q),
        rows.array("size", [count], np.uint64, np.float64, low=1),
        rows.array("dimension", [count], np.uint8, below=layout.top + 1),
        rows.array("span_size", [count], np.uint64, low=1),
        rows.array("rank", [count], np.uint8, below=factors[0].shape[2] + 1) if ranked else None,
        factors,
    )


# Bounds


def _bounds(state: jobs.BoundsState) -> Group:
    return {
        "reasons": json.dumps(state.reasons) if state.reasons else None,
        "cpds": _cpds({state.factors[0].shape[1]: state.factors} if state.factors else {}),
        "refutation": _refutation(ladders.ByProof(state.proof) if state.proof else None),
    }


def _read_bounds(at: Reader, space: Space) -> jobs.BoundsState:
    reasons = _read_reasons(_json(at.text("reasons")), at, "reasons") if "reasons" in at else []
    cpds, refutation = _read_cpds(at, space), _read_refutation(at.group("refutation"), space)
    proof = refutation.steps if isinstance(refutation, ladders.ByProof) else None
    return jobs.BoundsState(reasons, cpds[min(cpds)] if cpds else None, proof)


# Whole runs


def _costs(costs: Costs) -> Group:
    return {
        "stats": {
            "nodes": costs.nodes,
            "seconds": costs.seconds,
            "phase": costs.phase,
            "fraction_done": costs.fraction_done,
            "seconds_left": costs.left.likely,
            "least_seconds_left": costs.left.least,
            "most_seconds_left": costs.left.most,
            "nodes_by_depth": np.array(costs.nodes_by_depth, np.int64),
            "cuts": dict(costs.cuts),
        },
        "history": costs.history,
        "resumptions": {str(i): each._asdict() for i, each in enumerate(costs.resumptions)},
    }


def _read_resumption(at: Reader) -> records.Resumption:
    return records.Resumption(
        at.text("version"),
        at.text("command_line"),
        ranks := at.integer("ranks", 1),
        at.text("started"),
        at.number("seconds"),
        at.number("checkpoint_seconds"),
        at.array("busy_seconds", [ranks], np.float64),
    )


def _read_costs(at: Reader) -> Costs:
    stats, cuts = at.group("stats"), at.group("stats").group("cuts")
    left = stats.duration("seconds_left")
    costs = Costs(
        stats.number("seconds"),
        stats.text("phase"),
        max(stats.number("fraction_done", -1e3, 1), 0),
        records.TimeLeft(
            left,
            stats.duration("least_seconds_left", left),
            stats.duration("most_seconds_left", left),
        ),
        stats.array("nodes_by_depth", [None], np.int64).tolist(),
        {name: cuts.integer(name) for name in cuts.names()},
        at.array("history", (None, 4), np.float64, low=-1e3),
        [_read_resumption(each) for each in at.group("resumptions").numbered().values()],
    )
    stats.integer("nodes", costs.nodes, costs.nodes)
    at.require(len(costs.history), "history", "is empty")
    at.require(costs.resumptions, "resumptions", "is empty")
    return costs


def group_of(record: Record, seal: Seal) -> Group:
    """A finished run is one file, so it seals nothing."""
    (lower, upper, complete), state = record.claim, record.state
    sealing = None if complete else seal
    if isinstance(state, LadderState):
        content = _ladder(state)
    elif isinstance(state, jobs.BatchState):
        content = _batch(state, sealing)
    elif isinstance(state, jobs.SweepState):
        content = _sweep(state, sealing)
    elif isinstance(state, jobs.BoundsState):
        content = _bounds(state)
    else:
        content = _census(state, sealing)
    return {
        "format_version": format_version(record),
        **question_group(record.question),
        "question": record.digest,
        "lower": lower,
        "upper": -1 if upper is None else upper,
        "complete": complete,
        **content,
        **_costs(record.costs),
    }


def record_of(at: Reader) -> Record:
    """Raises Damaged unless the group is a valid run."""
    asked, space = _read_question(at)
    key = at.text("question")
    at.require(key == digest(asked), "question", "is not the digest of the question in the file")
    upper, costs = at.integer("upper", -1), _read_costs(at)
    claim = Claim(at.integer("lower"), None if upper < 0 else upper, at.flag("complete"))
    at.require(upper < 0 or claim.lower <= upper, "lower", f"is above the upper bound {upper}")
    match asked:
        case questions.RankQuestion():
            return records.RankRecord(asked, key, _read_ladder(at, space), claim, costs)
        case questions.BatchQuestion():
            batch = _read_batch(at, space, len(asked.tensors), asked.command == "bounds")
            for index, ladder in batch.open.items():
                same = np.array_equal(ladder.tensor, asked.tensors[index])
                at.require(same, f"open/{index}/input", "is not that tensor of the batch")
            return records.BatchRecord(asked, key, batch, claim, costs)
        case questions.SweepQuestion():
            return records.SweepRecord(
                asked, key, _read_sweep(at, space, asked.method), claim, costs
            )
        case questions.CensusQuestion():
            census = _read_census(at, space, asked.ranked, claim.complete)
            return records.CensusRecord(asked, key, census, claim, costs)
        case questions.TensorBoundsQuestion():
            return records.TensorBoundsRecord(asked, key, _read_bounds(at, space), claim, costs)
        case questions.ShapeBoundsQuestion():
            return records.ShapeBoundsRecord(asked, key, _read_bounds(at, space), claim, costs)
