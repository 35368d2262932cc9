"""Takes a CPD modulo a prime p to the integers or the rationals, by Hensel's method.

A CPD modulo p^k is corrected by p^k times a solution of one linear system modulo p, whose matrix is
the same at every step. Unknowns that the system leaves free keep their small values. The others
converge p-adically, and are then guessed as fractions.
"""

import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mpicpd import kernel
from mpicpd.algebra.field import Array, Factors
from mpicpd.algebra.twins import Twins
from mpicpd.errors import InputError
from mpicpd.finders.tools import Tools
from mpicpd.verify.exact import multiply_exactly

LARGEST_SYSTEM = 1 << 28  # unknowns times equations
ROWS_AT_ONCE = 32  # between two looks at the signals
BITS = (12, 24, 48, 96)  # of the moduli at which fractions are guessed
WORK, FEWEST_TRIES, MOST_TRIES = 3e11, 3, 60  # all tries together get about this many operations

Tell = Callable[[str], None]  # is told of each step before it is taken


class Failure(NamedTuple):
    power: int  # of p that was not reached, or at which no fractions were found
    obstructed: bool  # whether the linear system had no solution


def reconstructed(residue: int, modulus: int) -> Fraction | None:
    """The fraction with that residue whose parts are at most the root of half the modulus.

    >>> reconstructed(pow(3, -1, 2**20) * -2 % 2**20, 2**20)
    Fraction(-2, 3)
    """
    bound = math.isqrt(modulus // 2)
    (a, top), (b, bottom) = (modulus, residue % modulus), (0, 1)
    while top > bound:
        a, top, b, bottom = top, a % top, bottom, b - a // top * bottom
    return (
        Fraction(top, bottom) if abs(bottom) <= bound and math.gcd(bottom, modulus) == 1 else None
    )


def _derivatives(tools: Tools, factors: Factors) -> Array:
    """Of the product, as a row for each entry of each factor."""
    shape, terms = tuple(map(len, factors)), factors[0].shape[1]
    rows = np.zeros((sum(shape), terms, *shape), np.uint8)
    for axis, start in enumerate(np.cumsum((0, *shape[:-1]))):
        others = np.ones(terms, np.uint8)
        for factor in factors[:axis] + factors[axis + 1 :]:
            others = tools.field.multiply(
                others[..., None], factor.T.reshape(terms, *[1] * (others.ndim - 1), -1)
            )
        for i in range(shape[axis]):
            np.moveaxis(rows[start + i], axis + 1, 0)[i] = others
    return rows.reshape(sum(shape) * terms, -1)


def _tidied(factors: Factors, p: int, axis: int) -> Factors:
    """Moves each term's common factors into its vector on one axis. It stays the same modulo p."""
    factors = [factor.copy() for factor in factors]
    last = factors[axis]
    for head in (factor for factor in factors if factor is not last):
        for r, column in enumerate(head.T):
            content = Fraction(
                math.gcd(*(x.numerator for x in column)), math.lcm(*(x.denominator for x in column))
            )
            sign = next((s for s in (1, -1) if (s * content - 1).numerator % p == 0), 0)
            if sign and content:
                head[:, r], last[:, r] = column / (sign * content), last[:, r] * (sign * content)
    return factors


def _attempt(
    tools: Tools,
    tensor: Array,
    factors: Factors,
    order: Array,
    rows: Array,
    tell: Tell,
    twins: Twins | None,
) -> Factors | Failure:
    """The unknowns that come first in `order` are the ones that move."""
    p, shape = tools.field.p, tensor.shape
    system = kernel.core.LinearSystem(tools.tables, *rows.shape)
    for at in range(0, len(order), ROWS_AT_ONCE):
        tell(f"reducing row {at:,} of {len(order):,}")
        system.add(rows[order[at : at + ROWS_AT_ONCE]])
    values = tools.field.balanced(np.vstack(factors))

    def cut(stack: Array) -> Factors:
        return np.split(stack, np.cumsum(shape[:-1]))

    checks = {math.ceil(bits / math.log2(p)) for bits in BITS}
    for power in range(1, max(checks) + 1):
        tell(f"correcting modulo {p}^{power + 1}")
        if not (error := tensor - multiply_exactly(cut(values))).any():
            return cut(values)
        if power in checks:
            guesses = [reconstructed(x, p**power) for x in values.flat]
            if None not in guesses:
                guessed = _tidied(
                    cut(np.array(guesses).reshape(values.shape)), p, twins.other if twins else -1
                )
                if np.array_equal(multiply_exactly(guessed), tensor):
                    return guessed
        step = system.solve((error // p**power % p).astype(np.uint8).ravel())
        if step is None:
            return Failure(power + 1, True)
        values.reshape(-1)[order] += tools.field.balanced(step) * p**power
        if twins:
            cut(values)[twins.second][:] = cut(values)[twins.first]
    return Failure(max(checks), False)


def _in_try(tell: Tell, which: str, step: str) -> None:
    tell(f"lifting, {which}: {step}")


def _size(factors: Factors) -> tuple[int, int]:
    entries = [x for factor in factors for x in factor.flat]
    return math.lcm(*(x.denominator for x in entries)), max(map(abs, entries), default=0)


def lift(
    tools: Tools, tensor: Array, factors: Factors, tell: Tell, twins: Twins | None = None
) -> Factors | Failure:
    """Tries several choices of free unknowns, and prefers integers. The tensor has integers."""
    if not (unknowns := sum(factor.size for factor in factors)):
        return Failure(2, True) if tensor.any() else [f.astype(object) for f in factors]
    if unknowns * (tensor.size + unknowns) > LARGEST_SYSTEM:
        raise InputError(f"lifting is limited to a linear system with {LARGEST_SYSTEM:,} entries")
    rows, lifts, failures = _derivatives(tools, factors), [], []
    zero = np.vstack(factors).ravel() == 0
    axes = np.repeat(range(len(factors)), [factor.size for factor in factors])
    if twins:  # they move together, as one unknown
        first, second = axes == twins.first, axes == twins.second
        rows[first], rows[second] = tools.field.add(rows[first], rows[second]), 0
    attempts = int(min(max(WORK // (tensor.size * unknowns**2), FEWEST_TRIES), MOST_TRIES))
    for attempt in range(attempts):
        # Zeros that stay keep the scheme sparse, and a whole factor that moves keeps it linear.
        keys = [tools.random.random(unknowns), tools.random.permutation(len(factors))[axes], zero]
        order = np.lexsort(
            [keys[0], *([keys[1], keys[2]], [keys[2], keys[1]], [keys[2]])[attempt % 3]]
        )
        stage = functools.partial(_in_try, tell, f"try {attempt + 1} of at most {attempts}")
        outcome = _attempt(tools, tensor, factors, order, rows, stage, twins)
        if isinstance(outcome, Failure):
            failures.append(outcome)
        else:
            lifts.append(outcome)
        # The first step does not depend on the order.
        if outcome == Failure(2, True) or (lifts and _size(lifts[-1])[0] == 1):
            break
    return min(lifts, key=_size) if lifts else max(failures)
