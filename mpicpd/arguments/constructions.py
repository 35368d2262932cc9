"""Upper bounds as real CPDs: the rref heuristic, and Howell's construction."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Factors, Field


def slicewise(field: Field, tensor: Array) -> Factors:
    """Factor each slice on its own: what the solver gives when it may not search."""
    solver = kernel.core.Solver(kernel.field_of(field), kernel.core.Options("lex", [], False, 0))
    stack, none = np.ascontiguousarray(tensor[None]), np.zeros(1, np.int32)
    terms = solver.solve(stack, none, 0, 0, math.inf, kernel.core.Flag())[2]
    return kernel.factors_of(terms, tensor.shape)


def rref_heuristic(field: Field, core: Array, axis: int, flag: kernel.core.Flag) -> Factors | None:
    """None if the axis has too many lines."""
    moved = np.ascontiguousarray(np.moveaxis(core, axis, 0))
    options = kernel.core.Options("lex", ["heuristic"], False, 0)
    terms = kernel.core.root_test(kernel.field_of(field), moved, moved[0].size, options, flag)[1]
    if terms is None:
        return None
    factors = kernel.factors_of(terms, moved.shape)
    factors.insert(axis, factors.pop(0))
    return factors


def _cross_off(field: Field, tensor: Array) -> tuple[Factors, Array]:
    """With one term per slice, clear a row and a column of every slice."""
    i, j, k = np.argwhere(tensor)[0]
    # Add multiples of slice i to the others until all have a 1 at the pivot.
    change = np.eye(len(tensor), dtype=np.uint8)
    unit = field.inverses[tensor[i, j, k]]
    change[:, i] = field.multiply(field.subtract(np.ones(1, np.uint8), tensor[:, j, k]), unit)
    change[i, i] = unit
    slices = linear.along(field, change, tensor, 0)
    columns, rows, back = slices[:, :, k], slices[:, j, :], linear.inverse(field, change)
    rest = field.subtract(slices, field.multiply(columns[:, :, None], rows[:, None, :]))
    return [back, columns.T, rows.T], linear.along(field, back, rest, 0)


def howell(
    field: Field, tensor: Array, axis: int, expired: Callable[[], bool]
) -> Iterator[Factors]:
    """A CPD for each number of steps, with what is left factored slice by slice."""
    rest = np.moveaxis(tensor, axis, 0)
    taken = [np.zeros((n, 0), np.uint8) for n in rest.shape]
    while rest.any() and not expired():
        terms, rest = _cross_off(field, rest)
        taken = [np.hstack(pair) for pair in zip(taken, terms, strict=True)]
        factors = [np.hstack(pair) for pair in zip(taken, slicewise(field, rest), strict=True)]
        factors.insert(axis, factors.pop(0))
        yield factors
