"""Lower bounds from flattenings, the root pruners and the code bounds, along every axis."""

import functools
import math
from collections.abc import Callable

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.codes import code_exists
from mpicpd.algebra.field import Array, Field
from mpicpd.state.boards import Step

NAMES = {
    "flattening": "the slices' span",
    "rref": "rref pruning",
    "laskowski": "Laskowski pruning",
    "frequency": "frequency pruning",
    "griesmer": "the Griesmer bound",
    "code": "a search for the code that the factor would be",
    "koszul": "a Koszul flattening",
}


@functools.lru_cache(16)
def lines(field: Field, n: int) -> Array:
    return field.lines(n)


def weights(field: Field, tensor: Array, work: float) -> Array | None:
    """The largest rank of an unfolding of v T for each line v, unless that takes too long."""
    found = []
    for axis in range(1, 2 if tensor.ndim == 3 else tensor.ndim):
        matrices = np.moveaxis(tensor, axis, 1).reshape(len(tensor), tensor.shape[axis], -1)
        f = kernel.core.weights(kernel.field_of(field), np.ascontiguousarray(matrices), work)
        if f is None:
            return None
        found.append(f)
    return np.asarray(functools.reduce(np.maximum, found), int) if found else None


def _spanning_weight(field: Field, n: int, f: Array) -> int:
    """The least t for which the lines with f <= t span."""
    for t in np.unique(f)[:-1].tolist():
        light = lines(field, n)[f <= t]
        # A proper subspace has few lines.
        if len(light) * field.q >= len(f) or (len(light) >= n and linear.rank(field, light.T) == n):
            return int(t)
    return int(f.max())


def _least_length(
    field: Field,
    length: int,
    n: int,
    distance: int,
    work: float,
    expired: Callable[[], bool] = bool,
) -> int:
    """The first, from `length` on, at which a search does not rule out the code."""
    while not code_exists(field, length, n, distance, work, expired):
        length += 1
    return length


@functools.cache
def _shortest_code(field: Field, n: int, distance: int, work: float) -> tuple[int, int]:
    """The Griesmer bound, and what a bounded search adds to it."""
    griesmer = sum(-(-distance // field.q**i) for i in range(n))
    return griesmer, _least_length(field, griesmer, n, distance, work / 4)


def code_bound(
    field: Field, core: Array, lower: int, work: float, expired: Callable[[], bool]
) -> Step | None:
    """A bound above `lower`, if the first factor of a CPD that short would be too good a code."""
    axes: dict[tuple[int, int], int] = {}
    for axis, n in enumerate(core.shape):
        if n > 1 and (f := weights(field, np.moveaxis(core, axis, 0), work / 4)) is not None:
            axes.setdefault((n, int(f.min())), axis)
    step: Step | None = None
    for (n, distance), axis in axes.items():
        if (length := _least_length(field, lower, n, distance, work / len(axes), expired)) > lower:
            lower, step = length, {"bound": length, "by": "code", "axis": axis}
    return step


def root_bounds(field: Field, core: Array, work: float) -> list[Step]:
    """One step for each argument and axis. The tensor is concise; `work` is for each axis."""
    steps: list[Step] = []
    for axis, n in enumerate(core.shape):
        found = {"flattening": n}
        if n > 1 and (f := weights(field, np.moveaxis(core, axis, 0), work)) is not None:
            q, ranked = field.q, np.sort(f)
            found["rref"] = _spanning_weight(field, n, f) + n - 1
            found["laskowski"] = math.ceil(f.sum() / q ** (n - 1))
            found["frequency"] = max(
                int(ranked[(q**k - q) // (q - 1)]) + n - k for k in range(1, n + 1)
            )
            found["griesmer"], found["code"] = _shortest_code(field, n, int(ranked[0]), work)
        steps += [{"bound": bound, "by": by, "axis": axis} for by, bound in found.items()]
    return steps


def strongest(steps: list[Step]) -> Step:
    return max(steps, key=lambda step: step["bound"])
