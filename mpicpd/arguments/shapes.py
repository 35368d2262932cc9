"""The best bounds on a shape's maximum rank, by dynamic programming over all smaller shapes."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import shape_name
from mpicpd.arguments import theorems
from mpicpd.arguments.theorems import NONE, Formula, Recurrence
from mpicpd.errors import InputError
from mpicpd.state.questions import Known

LONGEST_AXIS = 100_000
MOST_CELLS = 1 << 23
MOST_WAVES = 2000


class Bound(NamedTuple):
    value: int
    reasons: list[str]


def _bound(name: str, sign: str, value: int, reason: str, inner: Bound | None = None) -> Bound:
    reasons = inner.reasons if inner else []
    return Bound(int(value), [f"{name} {sign} {value} by {reason}", *reasons])


def _turns(shape: Sequence[Array]) -> Iterator[tuple[Array, Array, Array]]:
    m, n, p = shape
    yield from ((m, n, p), (p, m, n), (n, p, m))


def _sorted(m: Array, n: Array, p: Array) -> tuple[Array, Array, Array]:
    low, high = np.minimum(np.minimum(m, n), p), np.maximum(np.maximum(m, n), p)
    return low, m + n + p - low - high, high


class _Programme:
    """One side's bound for every sorted shape up to a sorted shape, a total length at a time."""

    def __init__(self, shape: Shape, rules: list[Formula | Recurrence], lower: bool) -> None:
        self.rules, self.lower = rules, lower
        self.sign = ">=" if lower else "<="
        self.table = np.zeros([n + 1 for n in shape], np.int64)
        a, b = np.nonzero(np.triu(np.ones((shape[0], shape[1]), bool)))
        a, b = a + 1, b + 1
        for total in range(3, sum(shape) + 1):
            c = total - a - b
            inside = (c >= b) & (c <= shape[2])
            cells = (a[inside], b[inside], c[inside])
            turned = tuple(map(np.concatenate, zip(*_turns(cells), strict=True)))
            values = np.array([self._value(rule, *turned) for rule in rules]).reshape(
                3 * len(rules), -1
            )
            self.table[cells] = values.max(axis=0) if lower else values.min(axis=0)

    def _value(self, rule: Formula | Recurrence, m: Array, n: Array, p: Array) -> Array:
        if isinstance(rule, Formula):
            return rule.value(m, n, p)
        *smaller, extra = rule.step(m, n, p)
        low, middle, high = _sorted(*smaller)
        values = self.table[np.maximum(low, 0), np.maximum(middle, 0), high] + extra
        return np.where(low >= 0, values, 0 if self.lower else NONE)

    def explain(self, shape: Shape) -> Bound:
        """Follows the rules back, and merges runs of one rule."""
        chain: list[tuple[str, Shape, int, int]] = []
        at: Shape | None = tuple(sorted(shape))
        while at and min(at):
            value = int(self.table[at])
            again = [rule for rule in self.rules if chain and rule.name == chain[-1][0]]
            formulas = [rule for rule in self.rules if isinstance(rule, Formula)]
            rule, turn = next(
                (rule, turn)
                for rule in [*formulas, *again, *self.rules]
                for turn in _turns([np.array([n]) for n in at])
                if self._value(rule, *turn)[0] == value
            )
            if rule in again and isinstance(rule, Recurrence):
                chain[-1] = (*chain[-1][:3], chain[-1][3] + 1)
            else:
                chain.append((rule.name, at, value, int(isinstance(rule, Recurrence))))
            at = (
                None
                if isinstance(rule, Formula)
                else tuple(sorted(int(n[0]) for n in rule.step(*turn)[:3]))
            )
        reasons = [
            f"{shape_name(at)} {self.sign} {value} by {name}"
            + (f", {times} times" if times > 1 else "")
            + (f", from {shape_name(chain[i + 1][1])}" if i + 1 < len(chain) else "")
            for i, (name, at, value, times) in enumerate(chain)
        ]
        return Bound(chain[0][2], reasons)


def _closed_forms(q: int, shape: Shape, rules: list[Formula | Recurrence]) -> tuple[Bound, Bound]:
    """For shapes too large to tabulate: one run of a recurrence, and then a formula."""
    name, lowers, uppers = shape_name(shape), [], []
    for m, n, p in _turns([np.array([n]) for n in shape]):
        formulas = [rule for rule in rules if isinstance(rule, Formula)]
        lowers += [_bound(name, ">=", rule.value(m, n, p)[0], rule.name) for rule in formulas]
        if (k := int(m[0] * n[0] - p[0])) >= 0:
            r, s = np.ogrid[1 : min(m[0], 2000) + 1, 1 : min(n[0], 2000) + 1]
            inner = theorems.counting(r, s, np.maximum(r * s - k, 0))
            values = np.where(r * s >= k, inner + m * n - r * s, 0)
            i, j = np.unravel_index(values.argmax(), values.shape)
            reason = f"the mn - k construction with r = {i + 1}, s = {j + 1}"
            lowers.append(_bound(name, ">=", values.max(), reason))
        steps = np.arange(min(m[0], n[0]) + 1)
        for a, b, c in _turns([m - steps, n - steps, p + 0 * steps]):
            split = c // 2 * theorems.pencil(q, a, b) + c % 2 * np.minimum(a, b)
            for rest, ending in ((a * b, "the trivial bound"), (split, "splitting into pencils")):
                best = int((values := rest + steps * p).argmin())
                howell = f"Howell's recursion, {best} times, and " if best else ""
                uppers.append(_bound(name, "<=", values[best], howell + ending))
    return max(lowers, key=lambda bound: bound.value), min(uppers)


def _three_axes(q: int, shape: Shape, known: Sequence[Known], pencils: bool) -> tuple[Bound, Bound]:
    a, b, c = sorted((*shape, 1, 1)[:3])
    if c >= a * b:
        full = _bound(shape_name(shape), ">=", a * b, "independent slices")
        return full, _bound(shape_name(shape), "<=", a * b, "the trivial bound")
    below, above = theorems.lower_rules(q, pencils), theorems.upper_rules(q, pencils)
    for case in known:
        if len(case.shape) == 3:
            more_below, more_above = theorems.known_rules(*case, case.source)
            below, above = below + more_below, above + more_above
    if a * b * c > MOST_CELLS or a + b + c > MOST_WAVES:
        return _closed_forms(q, (a, b, c), below)
    lower, upper = _Programme((a, b, c), below, True), _Programme((a, b, c), above, False)
    return lower.explain((a, b, c)), upper.explain((a, b, c))


def _many_axes(q: int, shape: Shape, known: Sequence[Known], pencils: bool) -> tuple[Bound, Bound]:
    """Merging axes can only lower a rank, and a tensor is a sum of blocks. Longest axis first."""
    name, entries = shape_name(shape), math.prod(shape)
    lowers = [_bound(name, ">=", -(-entries // sum(shape)), "the counting bound")]
    uppers = [_bound(name, "<=", entries // shape[0], "the trivial bound")]
    balanced = [1, 1, 1]
    for n in shape:
        balanced[balanced.index(min(balanced))] *= n
    for merged in (tuple(balanced), (*shape[:2], math.prod(shape[2:]))):
        if max(merged) <= LONGEST_AXIS:
            inner = _three_axes(q, merged, known, pencils)[0]
            reason = f"merging axes into {shape_name(merged)}"
            lowers.append(_bound(name, ">=", inner.value, reason, inner))
    for block in set(itertools.combinations(shape[:4], 3)):
        inner, count = _three_axes(q, block, known, pencils)[1], entries // math.prod(block)
        uppers.append(_bound(name, "<=", count * inner.value, f"cutting it in {count}", inner))
    for case in known:
        pairs = list(itertools.zip_longest(shape, sorted(case.shape, reverse=True), fillvalue=1))
        count = math.prod(-(-n // side) for n, side in pairs)
        reason = f"{count} times the rank from {case.source}"
        uppers.append(_bound(name, "<=", count * case.upper, reason))
        if all(n >= side for n, side in pairs):
            lowers.append(_bound(name, ">=", case.lower, case.source))
    return max(lowers), min(uppers)


def shape_bounds(
    q: int, shape: Shape, known: Sequence[Known] = (), pencils: bool = True
) -> tuple[Bound, Bound]:
    """Without `pencils` the formula for m x n x 2 is left out, so that a sweep can test it.

    >>> [bound.value for bound in shape_bounds(2, (3, 3, 2))]
    [5, 5]
    """
    if max(shape) > LONGEST_AXIS:
        raise InputError(f"bounds takes axes of up to {LONGEST_AXIS:,}")
    lengths = tuple(sorted((n for n in shape if n > 1), reverse=True)) or (1,)
    return (_three_axes if len(lengths) <= 3 else _many_axes)(q, lengths, known, pencils)
