"""Replays the proof of a lower bound on a tensor's rank.

A proof is a list of steps, and its last step speaks of the tensor itself. Each step claims a
`bound` for the tensor that it is given, says `by` which argument, and may refer to earlier steps.
"""

import itertools
import math

import numpy as np

from mpicpd.algebra.codes import code_exists
from mpicpd.algebra.field import Array, gf
from mpicpd.state.boards import Step
from mpicpd.verify.arithmetic import arithmetic, slices


def _lines(q: int, n: int) -> Array:
    if q**n > 1 << 24:
        raise ValueError("too many vectors")
    vectors = np.arange(q**n)[:, None] // q ** np.arange(n) % q
    last = n - 1 - (vectors[:, ::-1] > 0).argmax(axis=1)
    return np.asarray(vectors[vectors[np.arange(q**n), last] == 1], np.uint8)


class _Replay:
    def __init__(self, q: int, steps: list[Step]) -> None:
        self.q, self.steps, self.field = q, steps, arithmetic(q)
        self._held: set[tuple[int, tuple[int, ...], bytes]] = set()

    def _trimmed(self, tensor: Array) -> Array:
        for axis in range(tensor.ndim):
            tensor = tensor.compress(self.field.independent(slices(tensor, axis)[None])[0], axis)
        return tensor

    def holds(self, number: int, tensor: Array) -> bool:
        step, key = self.steps[number], (number, tensor.shape, tensor.tobytes())
        if step["bound"] <= 0 or key in self._held:
            return True
        if step["by"] == "symbolic":
            held = len(step["slices"]) >= step["bound"] and _subs_out(tensor, step["slices"])
        elif step["by"] == "koszul":
            held = self._koszul(step, tensor.transpose(np.roll(range(3), -step["axis"])))
        elif step["by"] == "substitution":
            held = self._substitutes(number, self._trimmed(tensor))
        else:
            held = self._prunes(step, np.moveaxis(self._trimmed(tensor), step["axis"], 0))
        if held:
            self._held.add(key)
        return held

    def _koszul(self, step: Step, tensor: Array) -> bool:
        """The wedge product with a vector has rank C(n - 1, p) at most, from degree p to p + 1."""
        rows, p = np.array(step["rows"], np.uint8), step["degree"]
        n, (_, height, width) = len(rows), tensor.shape
        if not p < n <= 16 or math.comb(n, p) * math.comb(n, p + 1) * height * width > 1 << 24:
            raise ValueError("too many entries")
        projected = self.field.combine(rows, slices(tensor, 0)).reshape(n, height, width)
        smaller, larger = (list(itertools.combinations(range(n), k)) for k in (p, p + 1))
        blocks = np.zeros((len(larger), height, len(smaller), width), np.uint8)
        for row, places in enumerate(larger):
            for turn, i in enumerate(places):
                signed = self.field.minus[0, projected[i]] if turn % 2 else projected[i]
                blocks[row, :, smaller.index(places[:turn] + places[turn + 1 :])] = signed
        rank = self.field.rank(blocks.reshape(len(larger) * height, len(smaller) * width))
        return rank > (step["bound"] - 1) * math.comb(n - 1, p)

    def _substitutes(self, number: int, tensor: Array) -> bool:
        """Some column c of the factor is not killed by the functional; divide by each such c."""
        step = self.steps[number]
        moved = np.moveaxis(tensor, step["axis"], 0)
        rows, columns = slices(moved, 0), _lines(self.q, len(moved))
        functional = np.array(step["functional"], np.uint8).reshape(len(moved), 1)
        columns = columns[self.field.combine(columns, functional)[:, 0] > 0]
        if not len(columns) or len(columns) != len(step["cases"]):
            return False
        for column, case in zip(columns, step["cases"], strict=True):
            pivot = np.flatnonzero(column)[-1]
            rest = self.field.minus[rows, self.field.times[column[:, None], rows[pivot]]]
            rest = np.moveaxis(np.delete(rest.reshape(moved.shape), pivot, 0), 0, step["axis"])
            strong = 0 <= case < number and self.steps[case]["bound"] >= step["bound"] - 1
            if not (strong and self.holds(case, rest)):
                return False
        return True

    def _weights(self, tensor: Array, lines: Array) -> Array:
        """The largest rank of an unfolding of v T, for each line v."""
        weights = np.zeros(len(lines), int)
        for at in range(0, len(lines), step := max((1 << 20) // tensor[0].size, 1)):
            members = self.field.combine(lines[at : at + step], slices(tensor, 0))
            members = members.reshape(-1, *tensor.shape[1:])
            for axis in range(1, 2 if tensor.ndim == 3 else tensor.ndim):
                matrices = np.moveaxis(members, axis, 1).reshape(
                    len(members), tensor.shape[axis], -1
                )
                part = weights[at : at + step]
                np.maximum(part, self.field.independent(matrices).sum(axis=1), out=part)
        return weights

    def _prunes(self, step: Step, tensor: Array) -> bool:
        """Whether no code of length bound - 1 has the weights that a CPD's first factor needs."""
        q, n, length = self.q, len(tensor), step["bound"] - 1
        if step["by"] == "flattening" or length < n:
            return bool(length < n)
        lines = _lines(q, n)
        f = self._weights(tensor, lines)
        if step["by"] == "rref":
            return self.field.rank(lines[f <= length - n + 1]) < n
        if step["by"] == "laskowski":
            return bool(f.sum() > length * q ** (n - 1))
        if step["by"] == "frequency":
            return any(1 + (q - 1) * np.sum(f <= length - n + k) < q**k for k in range(1, n + 1))
        if step["by"] == "griesmer":
            return bool(sum(-(-int(f.min()) // q**i) for i in range(n)) > length)
        return step["by"] == "code" and not code_exists(gf(q), length, n, int(f.min()))


def _subs_out(tensor: Array, chosen: list[list[int]]) -> bool:
    """Each slice must hold a nonzero entry that no earlier substitution can have changed."""
    certain, possible = tensor != 0, tensor != 0
    for axis, index in chosen:
        sure, maybe = np.moveaxis(certain, axis, 0), np.moveaxis(possible, axis, 0)
        if not sure[index].any():
            return False
        sure &= ~maybe[index]
        maybe |= maybe[index].copy()
        sure[index] = maybe[index] = False
    return True


def proves(q: int, tensor: Array, steps: list[Step], bound: int) -> bool:
    """Whether the steps show that the tensor's rank is at least `bound`."""
    try:
        return bool(steps[-1]["bound"] >= bound) and _Replay(q, steps).holds(len(steps) - 1, tensor)
    except (KeyError, IndexError, TypeError, ValueError, OverflowError):
        return False
