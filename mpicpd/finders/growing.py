"""Flip walks from a sparse basis, which take in the tensor one slice at a time."""

import itertools
from collections.abc import Iterator

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Factors
from mpicpd.arguments.constructions import slicewise
from mpicpd.finders.blocks import low_rank_slices
from mpicpd.finders.tools import MOST_TERMS, Tools


def _lightest(tools: Tools, tensor: Array, axis: int, vectors: Array, ranks: Array) -> Array:
    """A basis of the vectors whose slices have the least ranks, and then the fewest nonzeros."""
    weights = np.count_nonzero(tools.field.matmul(vectors, linear.unfold(tensor, axis)), axis=1)
    ordered: Array = vectors[np.lexsort((tools.random.random(len(ranks)), weights, ranks))]
    return ordered[tools.independent(ordered)]


def sparse_bases(tools: Tools, core: Array, work: float) -> list[Array]:
    """Bases of slices of low rank, in which the tensor has few nonzeros. The axes take turns."""
    units = [np.eye(n, dtype=np.uint8) for n in core.shape]
    choices = []
    for axis, unit in enumerate(units):
        listed = low_rank_slices(tools, core, axis, work)
        own = [linear.rank(tools.field, each) for each in np.moveaxis(core, axis, 0)]
        vectors = np.vstack([*listed, unit])
        ranks = np.concatenate([np.repeat(range(len(listed)), list(map(len, listed))), own])
        ordered = np.argsort(ranks, kind="stable")
        needed = ranks <= ranks[ordered][tools.independent(vectors[ordered])[-1]]
        choices.append((vectors[needed], ranks[needed]))
    bases, counts = list(units), []
    for axis in itertools.islice(itertools.cycle(range(3)), 60):
        others = tools.restrict(core, [*bases[:axis], units[axis], *bases[axis + 1 :]])
        bases[axis] = _lightest(tools, others, axis, *choices[axis])
        counts.append(np.count_nonzero(linear.along(tools.field, bases[axis], others, axis)))
        if len(counts) > 6 and counts[-1] == counts[-5]:
            break
    return bases


def _slice_by_slice(tools: Tools, tensor: Array, axis: int) -> Iterator[Array]:
    """The terms of each slice, in an order in which the other two axes grow slowly."""
    left = list(range(tensor.shape[axis]))
    slices = np.moveaxis(tensor, axis, 0)
    used = np.hstack([slices.any(axis=1), slices.any(axis=2)])
    while left:
        new = used[left].sum(axis=1) + tools.random.random(len(left))
        used = used & ~used[index := left.pop(int(new.argmin()))]
        alone = np.zeros_like(slices)
        alone[index] = slices[index]
        yield kernel.terms_of(slicewise(tools.field, np.moveaxis(alone, 0, axis)))


class Growth:
    """Keeps the shortest CPD of the first k slices, for each k. A round extends each in turn."""

    def __init__(self, tools: Tools, core: Array, work: float) -> None:
        """`work` is that of a round."""
        self._bases = sparse_bases(tools, core, min(work, 4e7))
        tensor = tools.restrict(core, self._bases)
        if np.count_nonzero(core) <= np.count_nonzero(tensor):
            self._bases, tensor = [np.eye(n, dtype=np.uint8) for n in core.shape], core
        self._shape = core.shape
        self._slices = list(_slice_by_slice(tools, tensor, int(tools.random.integers(3))))
        shares = 1.6 ** np.arange(len(self._slices))
        self._works = shares * work / shares.sum()
        self._bests: dict[int, Array] = {}
        self.rounds = self._stage = 0
        self._begin(tools, self._slices[0])

    def _begin(self, tools: Tools, terms: Array) -> None:
        """A CPD that has grown too long for a walk ends the round."""
        if len(terms) > MOST_TERMS:
            self.rounds, self._stage, terms = self.rounds + 1, 0, self._slices[0]
        self._walk, self._left = tools.walk(self._shape, terms), self._works[self._stage]

    def step(self, tools: Tools, work: float, most: int) -> Factors | None:
        """Gives a CPD of the whole tensor, if it has one with at most `most` terms."""
        terms = self._walk.run(0, min(work, self._left), tools.flag)
        self._left -= work
        whole = self._stage == len(self._slices) - 1
        if self._left <= 0:
            kept = min(terms, self._bests.get(self._stage, terms), key=len)
            self._bests[self._stage] = kept
            self.rounds += whole
            self._stage = 0 if whole else self._stage + 1
            self._begin(tools, np.vstack([kept[: 0 if whole else None], self._slices[self._stage]]))
        if not whole or len(terms) > most:
            return None
        return tools.restored(self._bases, kernel.factors_of(terms, self._shape))
