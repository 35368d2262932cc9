"""Looks through a census for a tensor that answers the thesis's open problem on rref pruning.

It must pass k-th order rref pruning for k = 1, 2 and 3 on every axis at R = n0 + 1, where n0 is
the longest axis of its concise core, and yet have a higher rank. The kernel's pruners count such
tensors, and then NumPy counts them again from the lemma. That needs F2, and axes of at most 4.

    python scripts/open_problem.py CENSUS.h5
"""

import collections
import functools
import itertools
import json
import sys
from collections.abc import Callable

import numpy as np

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, gf
from mpicpd.solve import reference
from mpicpd.verify.arithmetic import arithmetic

F2 = gf(2)
RANKS = arithmetic(2).independent(F2.vectors(16).reshape(-1, 4, 4)).sum(axis=1, dtype=np.uint8)
Test = Callable[[Array, int, int], Array]  # which cores pass on axis 0, for an order and an R


def by_the_kernel(cores: Array, order: int, threshold: int) -> Array:
    options = kernel.core.Options("lex", ["rref" if order == 1 else f"rref{order}"], False, 1 << 26)
    tables, flag = kernel.field_of(F2), kernel.core.Flag()
    cut = (kernel.core.root_test(tables, core, threshold, options, flag)[0] for core in cores)
    return ~np.fromiter(cut, bool, len(cores))


@functools.cache
def _subspaces(n: int, k: int) -> tuple[Array, Array]:
    """A basis of each, and the value on its wedge of each nonzero functional."""
    bases = {}
    for rows in map(np.array, itertools.combinations(F2.lines(n), k)):
        minors = [np.linalg.det(rows[:, list(at)]) for at in itertools.combinations(range(n), k)]
        if any(wedge := tuple(round(minor) % 2 for minor in minors)):
            bases[wedge] = rows
    wedges = np.array(list(bases))
    return np.array(list(bases.values())), wedges @ F2.lines(wedges.shape[1]).T % 2


def _within(slices: Array, terms: int) -> Array:
    """For a stack of lists of matrices, whether each has a CPD with at most so many terms."""
    _, k, rows, columns = slices.shape
    if k > 2:
        return np.array([reference.search(F2, each, terms) is not None for each in slices])
    places = 1 << np.arange(16, dtype=np.uint16).reshape(4, 4)[:rows, :columns]
    a, *others = (slices * places).sum(axis=(2, 3), dtype=np.uint16).T
    if not others:
        return np.asarray(RANKS[a] <= terms)
    # The terms of a pencil add up to (P + S, Q + S), and one of the three has a third or fewer.
    b, shared = others[0], np.flatnonzero(terms // 3 >= RANKS).astype(np.uint16)[:, None]
    sums = (
        RANKS[shared] + RANKS[x ^ shared] + RANKS[y ^ shared]
        for x, y in ((a, b), (a, a ^ b), (b, a ^ b))
    )
    return np.asarray(np.min([each.min(axis=0) for each in sums], axis=0) <= terms)


def by_the_lemma(cores: Array, order: int, threshold: int) -> Array:
    count, n, *sides = cores.shape
    if order > n:
        return np.ones(count, bool)
    bases, values = _subspaces(n, order)
    spaces = (bases.reshape(-1, n) @ cores.reshape(count, n, -1) % 2).reshape(-1, order, *sides)
    light = _within(spaces, threshold - n + order).reshape(count, -1)
    return np.asarray((light @ values > 0).all(axis=1))


def candidates(path: str) -> list[Array]:
    """The concise cores whose rank is above n0 + 1, in stacks of one shape."""
    census = mpicpd.load(path)
    if not isinstance(census, mpicpd.ClassifyResult) or "rank" not in census.columns:
        sys.exit(f"{path} is not a finished census with ranks")
    if census.field != 2 or len(census.shape) != 3 or max(census.shape) > 4:
        sys.exit(f"{path} is not over F2, with three axes of at most 4")
    tensors, ranks = census.columns["tensor"], census.columns["rank"]
    concise = np.ones(len(tensors), bool)
    for axis, n in enumerate(census.shape, 1):
        slices = np.moveaxis(tensors, axis, 1).reshape(len(tensors), n, -1)
        concise &= arithmetic(2).independent(slices).all(axis=1)
    smaller = collections.defaultdict(list)
    for tensor, rank in zip(tensors[~concise], ranks[~concise], strict=True):
        if rank > max((core := linear.concise(F2, tensor)[0]).shape) + 1:
            smaller[core.shape].append(core)
    stacks = [tensors[concise & (ranks > max(census.shape) + 1)], *map(np.array, smaller.values())]
    return [stack[at : at + 4096] for stack in stacks for at in range(0, len(stack), 4096)]


def sift(stacks: list[Array], test: Test) -> tuple[list[int], list[Array]]:
    """How many pass up to each order, and those that pass all."""
    counts, examples = [0, 0, 0], []
    for cores in stacks:
        threshold = max(cores.shape[1:]) + 1
        for order, axis in itertools.product((1, 2, 3), (1, 2, 3)):
            if len(cores):
                turned = np.ascontiguousarray(np.moveaxis(cores, axis, 1))
                cores = cores[test(turned, order, threshold)]
            counts[order - 1] += len(cores) * (axis == 3)
        examples += list(cores)
    return counts, examples


def examine(path: str) -> dict[str, object]:
    stacks = candidates(path)
    (counts, examples), (again, _) = sift(stacks, by_the_kernel), sift(stacks, by_the_lemma)
    if counts != again:
        sys.exit(f"the kernel counts {counts}, and the lemma {again}")
    return {
        "field": 2,
        "shape": mpicpd.load(path).shape,
        "above_n0_plus_1": sum(map(len, stacks)),
        "passing_up_to_order": counts,
        "examples": [core.tolist() for core in examples],
    }


if __name__ == "__main__":
    print(json.dumps(examine(sys.argv[1])))
