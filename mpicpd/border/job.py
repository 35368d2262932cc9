"""`border` as a ladder whose trees are over the ring."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Array, Field
from mpicpd.algebra.shapes import check_size
from mpicpd.border import reference, ring
from mpicpd.errors import InputError
from mpicpd.formats.tensors import Input
from mpicpd.runtime.job import Context, Pace, Task
from mpicpd.runtime.run import Run, answer
from mpicpd.search import steps
from mpicpd.search.ladder import Ladder
from mpicpd.search.plan import Factors, MakePlan, Plan
from mpicpd.search.question import question
from mpicpd.search.settings import Settings
from mpicpd.store.record import Record
from mpicpd.verify.cpd import require_cpd

HIGHEST_EXPONENT = 16
MOST_COEFFICIENTS = 1 << 14


class BorderPlan(Plan):
    def searcher(self, settings: Settings) -> kernel.core.Search:
        if self.rule == "algorithm2":
            return cast(kernel.core.Search, reference.Search(self.field, self.core, self.threshold))
        *shape, exponent = self.core.shape
        slices = np.ascontiguousarray(np.moveaxis(self.core, -1, 1))
        return kernel.core.border_search(
            kernel.tables(self.field), shape, exponent, slices, self.threshold
        )

    def lift(self, terms: Array) -> Factors:
        *shape, exponent = self.core.shape
        vectors = terms.reshape(len(terms), exponent, sum(shape)).transpose(2, 0, 1)
        inner = np.split(vectors, np.cumsum(shape)[:-1])
        factors = [
            ring.matmul(self.field, b, inner[self.order.index(d)]) for d, b in enumerate(self.bases)
        ]
        used = np.logical_and.reduce([factor.any(axis=(0, 2)) for factor in factors])
        require_cpd(self.field.q, self.tensor, factors := [factor[:, used] for factor in factors])
        return factors


class MakeBorderPlan(MakePlan):
    def choose(self, context: Context) -> Plan:
        core, bases = ring.concise(self.field, self.tensor)
        order = sorted(range(core.ndim - 1), key=lambda axis: -core.shape[axis])
        rule = "algorithm2" if self.settings.strategy == "thesis" else "lift"
        return BorderPlan(
            self.field,
            self.tensor,
            core.transpose(*order, -1),
            bases,
            order,
            self.threshold,
            rule,
            [],
        )


@dataclass
class FirstTry:
    """Bounds from conciseness: one term for each fibre, or an ordinary CPD times x^(H-1)."""

    field: Field
    tensor: Array
    settings: Settings

    def run(self, context: Context) -> steps.News:
        plan = MakeBorderPlan(self.field, self.tensor, 0, self.settings).choose(context)
        *shape, exponent = plan.core.shape
        fibres = np.argwhere(plan.core.any(axis=(0, -1)))
        terms = np.zeros((len(fibres), exponent, sum(shape)), np.uint8)
        for term, index in zip(terms, fibres, strict=True):
            term[:, : shape[0]] = plan.core[(slice(None), *index)].T
            term[0, np.cumsum(shape)[:-1] + index] = 1
        factors = plan.lift(terms)
        if self.settings.strategy == "auto" and not self.tensor[..., :-1].any():
            plain = steps.FirstTry(self.field, self.tensor[..., -1], -1, self.settings)
            found = plain.run(Context(context.seconds, context.flag)).factors
            if found and found[0].shape[1] < factors[0].shape[1]:
                factors = [np.zeros((*factor.shape, exponent), np.uint8) for factor in found]
                for axis, factor in enumerate(found):
                    factors[axis][..., 0 if axis else -1] = factor
                require_cpd(self.field.q, self.tensor, factors)
        return steps.News(factors, shape[0], {"by": "flattening", "threshold": shape[0] - 1})


class BorderLadder(Ladder):
    plan_type = BorderPlan

    def _preparation(self) -> Task | None:
        if not self._tried:
            return FirstTry(self.field, self.tensor, self.settings)
        return (
            None
            if self._plan
            else MakeBorderPlan(self.field, self.tensor, self.target, self.settings)
        )

    def _finder(self, plan: Plan, pace: Pace) -> Task | None:
        return None


def over_ring(tensor: Array, exponent: int, coefficients: bool) -> Array:
    if not (isinstance(exponent, int | np.integer) and 1 <= exponent <= HIGHEST_EXPONENT):
        raise InputError(f"the exponent H must be a whole number from 1 to {HIGHEST_EXPONENT}")
    if not coefficients:
        tensor = tensor[..., None]
    elif tensor.ndim < 2 or tensor.shape[-1] != exponent:
        raise InputError(
            f"with --coefficients a further, last axis holds the {exponent} coefficients of each "
            f"entry, but the shape is {'x'.join(map(str, tensor.shape))}"
        )
    check_size(tensor.shape[:-1])
    if tensor[..., 0].size * exponent > MOST_COEFFICIENTS:
        raise InputError(f"border takes at most {MOST_COEFFICIENTS:,} entries times H")
    return np.pad(tensor, [(0, 0)] * (tensor.ndim - 1) + [(exponent - tensor.shape[-1], 0)])


def border(
    given: Input, exponent: int, coefficients: bool, rank: int | None, settings: Settings, run: Run
) -> Record:
    tensor = over_ring(given.single("border"), exponent, coefficients)
    asked = question("border", given, rank) | {
        "shape": list(tensor.shape[:-1]),
        "exponent": int(exponent),
        "input": tensor,
    }
    return answer(
        asked,
        lambda stored: BorderLadder(given.field, tensor, rank or 0, rank is None, settings, stored),
        run,
    )
