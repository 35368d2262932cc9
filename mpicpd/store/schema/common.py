"""What many kinds of run hold: ranges, CPDs and proofs."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Factors, Shape
from mpicpd.algebra.twins import Twins
from mpicpd.state.boards import Step
from mpicpd.state.questions import HIGHEST_RANK
from mpicpd.state.ranges import Range, Ranges
from mpicpd.store.image import Group
from mpicpd.store.reader import Reader

ARGUMENTS = ("flattening", "rref", "laskowski", "frequency", "griesmer", "code")
FOR_EVERY_EXPONENT = ("flattening", "koszul")

# Is offered a table's newest rows. It may keep them in a file of their own, and then names it.
Seal = Callable[[Group], str | None]


class Space(NamedTuple):
    """Where a run's tensors live."""

    q: int
    shape: Shape
    ring: Shape  # the axis of coefficients, if there is one
    twins: Twins | None = None


def parse_json(text: str | bytes) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def naturals(values: object, below: int = HIGHEST_RANK) -> bool:
    return isinstance(values, list) and all(type(n) is int and 0 <= n < below for n in values)


def write_ranges(ranges: Ranges) -> Group:
    """One range a row, with shorter tuples padded by -1."""
    edges = [edge for each in ranges for edge in each]
    width = max(map(len, edges), default=1)
    rows = np.array([edge + (-1,) * (width - len(edge)) for edge in edges], np.int64)
    return {"lo": rows.reshape(-1, width)[::2], "hi": rows.reshape(-1, width)[1::2]}


def read_ranges(outer: Reader, whole: Range) -> Ranges:
    at = outer.group("completed")
    lo = at.array("lo", (None, None), np.int64, low=-1)
    hi = at.array("hi", (len(lo), None), np.int64, low=-1)
    rows = [row for pair in zip(lo.tolist(), hi.tolist(), strict=True) for row in pair]
    edges = [tuple(x for x in row if x >= 0) for row in rows]
    padded = all(tuple(row[: len(edge)]) == edge for row, edge in zip(rows, edges, strict=True))
    ordered = [whole[0], *edges, whole[1]]
    outer.require(padded and ordered == sorted(ordered), "completed", "is out of order or range")
    return Ranges(zip(edges[::2], edges[1::2], strict=True))


def numbered(prefix: str, arrays: Sequence[Array]) -> Group:
    return {f"{prefix}_{d}": array for d, array in enumerate(arrays)}


def read_factors(at: Reader, space: Space, *rows: int, terms: int | None = None) -> Factors:
    factors = []
    for d, n in enumerate(space.shape):
        factors.append(at.elements(f"factor_{d}", (*rows, n, terms, *space.ring), space.q))
        terms = factors[0].shape[len(rows) + 1]
    at.require(f"factor_{len(factors)}" not in at, f"factor_{len(factors)}", "is one too many")
    return factors


def write_cpds(cpds: dict[int, Factors], finders: Mapping[int, str]) -> Group:
    return {
        str(terms): {**numbered("factor", cpd), "finder": finders.get(terms)}
        for terms, cpd in cpds.items()
    }


def read_cpds(at: Reader, space: Space) -> dict[int, Factors]:
    return {n: read_factors(cpd, space, terms=n) for n, cpd in at.group("cpds").numbered().items()}


def _is_step(step: object, space: Space) -> bool:
    if not isinstance(step, dict) or not naturals([step.get("bound")]):
        return False
    if step.get("by") == "symbolic":
        chosen = step.get("slices")
        return isinstance(chosen, list) and all(naturals(at) and len(at) == 2 for at in chosen)
    if not naturals([step.get("axis")], len(space.shape)):
        return False
    if step.get("by") == "substitution":
        return naturals(step.get("functional"), space.q) and naturals(step.get("cases"))
    if step.get("by") == "koszul":
        rows = step.get("rows")
        listed = isinstance(rows, list) and all(naturals(row, space.q) for row in rows)
        return listed and naturals([step.get("degree")])
    return step.get("by") in ARGUMENTS


def read_steps(steps: object, at: Reader, name: str, space: Space) -> list[Step]:
    if not isinstance(steps, list) or not steps or not all(_is_step(s, space) for s in steps):
        at.refuse(name, "should be a list of steps")
    general = all(step["by"] in FOR_EVERY_EXPONENT for step in steps)
    at.require(general or not space.ring, name, "is about a field, and this run is over a ring")
    return steps


def read_reasons(reasons: object, at: Reader, name: str) -> list[str]:
    if not isinstance(reasons, list) or not all(isinstance(line, str) for line in reasons):
        at.refuse(name, "should be a list of reasons")
    return reasons
