"""Whole searches of a stack of tensors in one kernel call, each up to a limit on its work."""

from dataclasses import dataclass

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Array, Field
from mpicpd.errors import RunError
from mpicpd.runtime.job import Context
from mpicpd.solve.settings import Settings
from mpicpd.state.rows import Answers
from mpicpd.verify.cpd import first_wrong

WORK_LIMIT = 2e8  # a tensor of a list that needs more is shared among the processes


def solver(field: Field, settings: Settings, context: Context) -> kernel.core.Solver:
    return context.cache.get(
        "solver",
        (field.q, settings),
        lambda: kernel.core.Solver(kernel.field_of(field), settings.options(settings.rule)),
    )


def answered(rows: Answers, thresholds: Array) -> Array:
    lower, upper = rows.lower, rows.upper
    return np.where(thresholds < 0, lower == upper, (upper <= thresholds) | (lower > thresholds))


@dataclass
class Solve:
    field: Field
    tensors: Array
    thresholds: Array  # a negative one asks for the rank
    settings: Settings
    first: int = 0  # the index of the first tensor
    work_limit: float | None = None

    def run(self, context: Context) -> Answers:
        """Rows for the first few tensors, with true bounds and checked CPDs padded with zeros."""
        quick, start = solver(self.field, self.settings, context), self.first
        lower, upper, terms, nodes, seconds = quick.solve(
            np.ascontiguousarray(self.tensors),
            self.thresholds.astype(np.int32),
            self.settings.seed + start,
            WORK_LIMIT if self.work_limit is None else self.work_limit,
            context.seconds,
            context.flag,
        )
        self.settings.count(quick, context.counts)
        used = np.arange(upper.max()) < upper[:, None]
        padded = np.zeros((*used.shape, terms.shape[1]), np.uint8)
        padded[used] = terms
        factors = kernel.factors_of(padded, self.tensors.shape[1:])
        if (
            first_wrong(self.field.q, self.tensors[: len(upper)], factors) is not None
            or (lower > upper).any()
        ):
            raise RunError("a CPD failed its check")
        index, notes = np.arange(start, start + len(upper)), np.zeros((len(upper), 0), np.uint8)
        return Answers(index, lower, upper, nodes, seconds.astype(np.float32), notes, factors)
