"""The best bounds on a shape's maximum rank, by dynamic programming over all smaller shapes."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import shape_name
from mpicpd.bounds import theorems
from mpicpd.bounds.theorems import NONE, Formula, Recurrence
from mpicpd.errors import InputError

LONGEST_AXIS = 100_000
MOST_CELLS = 1 << 23
MOST_WAVES = 2000


class Bound(NamedTuple):
    value: int
    reasons: list[str]


class Known(NamedTuple):
    shape: Shape
    lower: int
    upper: int
    source: str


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
    """For shapes too large to tabulate: one run of each recurrence, and then a formula."""
    name, lowers, uppers = shape_name(shape), [], []
    for m, n, p in _turns([np.array([n]) for n in shape]):
        for rule in rules:
            if isinstance(rule, Formula):
                lowers.append(
                    Bound(
                        value := int(rule.value(m, n, p)[0]), [f"{name} >= {value} by {rule.name}"]
                    )
                )
        if (k := int(m[0] * n[0] - p[0])) >= 0:
            r = np.arange(1, min(m[0], 2000) + 1)[:, None]
            s = np.arange(1, min(n[0], 2000) + 1)
            gain = np.where(
                r * s >= k, theorems.counting(r, s, np.maximum(r * s - k, 0)) + m * n - r * s, 0
            )
            i, j = np.unravel_index(gain.argmax(), gain.shape)
            lowers.append(
                Bound(
                    int(gain.max()),
                    [
                        f"{name} >= {gain.max()} by the mn - k construction "
                        f"with r = {i + 1}, s = {j + 1}"
                    ],
                )
            )
        steps = np.arange(min(m[0], n[0]) + 1)
        for a, b, c in _turns([m - steps, n - steps, p + 0 * steps]):
            split = c // 2 * theorems.pencil(q, a, b) + c % 2 * np.minimum(a, b)
            for rest, ending in ((a * b, "the trivial bound"), (split, "splitting into pencils")):
                best = int((rest + steps * p).argmin())
                value = int(rest[best] + best * p[0])
                howell = f"Howell's recursion, {best} times, and " if best else ""
                uppers.append(Bound(value, [f"{name} <= {value} by {howell}{ending}"]))
    return max(lowers), min(uppers)


def _three_axes(q: int, shape: Shape, known: Sequence[Known], pencils: bool) -> tuple[Bound, Bound]:
    a, b, c = sorted((*shape, 1, 1)[:3])
    if c >= a * b:
        name = shape_name(shape)
        return Bound(a * b, [f"{name} >= {a * b} by independent slices"]), Bound(
            a * b, [f"{name} <= {a * b} by the trivial bound"]
        )
    below, above = theorems.lower_rules(q, pencils), theorems.upper_rules(q, pencils)
    for case in known:
        if len(case.shape) == 3:
            more_below, more_above = theorems.known_rules(*case)
            below, above = below + more_below, above + more_above
    if a * b * c > MOST_CELLS or a + b + c > MOST_WAVES:
        return _closed_forms(q, (a, b, c), below)
    lower, upper = _Programme((a, b, c), below, True), _Programme((a, b, c), above, False)
    return lower.explain((a, b, c)), upper.explain((a, b, c))


def shape_bounds(
    q: int, shape: Shape, known: Sequence[Known] = (), pencils: bool = True
) -> tuple[Bound, Bound]:
    """Without `pencils` the formula for m x n x 2 is left out, so that a sweep can test it.

    >>> [bound.value for bound in shape_bounds(2, (3, 3, 2))]
    [5, 5]
    """
    if max(shape) > LONGEST_AXIS:
        raise InputError(f"bounds takes axes of up to {LONGEST_AXIS:,}")
    lengths = sorted((n for n in shape if n > 1), reverse=True) or [1]
    if len(lengths) <= 3:
        return _three_axes(q, tuple(lengths), known, pencils)
    name, entries = shape_name(shape), math.prod(lengths)
    counting, trivial = -(-entries // sum(lengths)), entries // lengths[0]
    lowers = [Bound(counting, [f"{name} >= {counting} by the counting bound"])]
    uppers = [Bound(trivial, [f"{name} <= {trivial} by the trivial bound"])]
    # Merging axes can only lower a rank, and a tensor is a sum of blocks on three of its axes.
    groups = [1, 1, 1]
    for n in lengths:
        groups[groups.index(min(groups))] *= n
    for merged in {tuple(groups), (*lengths[:2], math.prod(lengths[2:]))}:
        if max(merged) <= LONGEST_AXIS:
            value, reasons = _three_axes(q, merged, known, pencils)[0]
            lowers.append(
                Bound(
                    value,
                    [f"{name} >= {value} by merging axes into {shape_name(merged)}", *reasons],
                )
            )
    blocks: list[tuple[Shape, Bound]] = [
        (block, _three_axes(q, block, known, pencils)[1])
        for block in sorted(set(itertools.combinations(lengths[:4], 3)))
    ]
    for case in known:
        padded, inner = (sorted((*s, *[1] * 12), reverse=True)[:12] for s in (case.shape, lengths))
        blocks.append(
            (
                tuple(padded),
                Bound(case.upper, [f"{shape_name(case.shape)} <= {case.upper} by {case.source}"]),
            )
        )
        if all(a <= b for a, b in zip(padded, inner, strict=True)):
            lowers.append(Bound(case.lower, [f"{name} >= {case.lower} by padding {case.source}"]))
    for block, (value, reasons) in blocks:
        rest = list(lengths)
        count = math.prod(
            -(-rest.pop(rest.index(n) if n in rest and len(block) == 3 else 0) // n)
            for n in block[: len(rest)]
        ) * math.prod(rest)
        uppers.append(
            Bound(
                value * count,
                [f"{name} <= {value * count} by splitting into {count} blocks", *reasons],
            )
        )
    return max(lowers), min(uppers)
