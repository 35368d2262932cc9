"""The combinatorial substitution method: try every choice of scalars, with other bounds as leaves.

The columns of a concise tensor's factor span their axis, and dividing the axis by one of them
removes a term. So the rank is at least t if the columns c for which rank(T / c) >= t - 1 is not
proven fail to span. Subbing out slice i is the case where they all have c[i] = 0.
"""

from collections.abc import Callable

import numpy as np

from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Field, Shape
from mpicpd.bounds import roots
from mpicpd.state.ladders import Step

MOST_COLUMNS = 1 << 12
MOST_STATES = 200_000


class Expired(Exception):
    pass


class _State:
    def __init__(self, core: Array, best: int, bound: int) -> None:
        self.core = core
        self.best, self.bound = best, bound  # the strongest step so far, and what it proves
        self.failed: dict[int, int] = {}  # the greatest depth at which each bound was not reached


class Combinatorial:
    def __init__(self, field: Field, expired: Callable[[], bool]) -> None:
        self.field, self.expired = field, expired
        self._steps: list[Step] = []
        self._states: dict[tuple[Shape, bytes], _State] = {}

    def _state(self, tensor: Array) -> _State:
        key = (tensor.shape, tensor.tobytes())
        if key not in self._states:
            if self.expired() or len(self._states) > MOST_STATES:
                raise Expired
            core = linear.concise(self.field, tensor)[0]
            self._steps.append(leaf := roots.strongest(roots.root_bounds(self.field, core, 1e6)))
            self._states[key] = _State(core, len(self._steps) - 1, leaf["bound"])
        return self._states[key]

    def _divided(self, core: Array, axis: int, column: Array) -> Array:
        pivot = int(np.flatnonzero(column)[-1])
        matrix = np.eye(len(column), dtype=np.uint8)
        matrix[:, pivot] = self.field.negatives[column]
        return linear.along(self.field, np.delete(matrix, pivot, 0), core, axis)

    def _along(self, core: Array, axis: int, bound: int, depth: int) -> Step | None:
        columns = roots.lines(self.field, core.shape[axis])
        failures = columns[:0]
        while len(functionals := linear.kernel(self.field, failures)):
            cases = []
            for column in columns[self.field.matmul(columns, functionals[-1, :, None])[:, 0] > 0]:
                state = self._state(self._divided(core, axis, column))
                if not self._reaches(state, bound - 1, depth - 1):
                    failures = np.vstack([failures, column])
                    break
                cases.append(state.best)
            else:
                functional = functionals[-1].tolist()
                return {
                    "bound": bound,
                    "by": "substitution",
                    "axis": axis,
                    "functional": functional,
                    "cases": cases,
                }
        return None

    def _reaches(self, state: _State, bound: int, depth: int) -> bool:
        if state.bound >= bound:
            return True
        if depth <= state.failed.get(bound, 0) or not state.core.size:
            return False
        if self.expired():
            raise Expired
        for n, axis in sorted((n, axis) for axis, n in enumerate(state.core.shape)):
            if (
                n > 1
                and self.field.q ** (n - 1) <= MOST_COLUMNS
                and (step := self._along(state.core, axis, bound, depth))
            ):
                self._steps.append(step)
                state.best, state.bound = len(self._steps) - 1, bound
                return True
        state.failed[bound] = depth
        return False

    def prove(self, tensor: Array, bound: int, depth: int) -> list[Step] | None:
        """A proof with at most `depth` substitutions on any branch. May raise Expired."""
        state = self._state(tensor)
        if not self._reaches(state, bound, depth):
            return None
        numbers: dict[int, int] = {}
        proof: list[Step] = []

        def collect(old: int) -> int:
            if old not in numbers:
                step = self._steps[old].copy()
                if "cases" in step:
                    step["cases"] = [collect(case) for case in step["cases"]]
                numbers[old] = len(proof)
                proof.append(step)
            return numbers[old]

        collect(state.best)
        return proof
