"""The best bounds on one tensor's rank that come without Algorithm 1."""

import time
from collections.abc import Callable

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.arguments import constructions, roots
from mpicpd.arguments.symbolic import Symbolic
from mpicpd.errors import RunError
from mpicpd.state.boards import Step

WIDEST_BEAM = 1024

_ARGUMENTS = roots.NAMES | {"symbolic": "symbolic substitution"}


def explain(proof: list[Step]) -> str:
    step = proof[-1]
    if step["by"] == "symbolic":
        return "symbolic substitution of the slices " + " ".join(
            f"{d}:{i}" for d, i in step["slices"]
        )
    return f"{roots.NAMES[step['by']]} along axis {step['axis']}"


class TensorBounds:
    def __init__(self, field: Field, tensor: Array, flag: kernel.core.Flag, seconds: float) -> None:
        """Work ends when the time is up or the bounds meet."""
        self.field, self.tensor, self._flag = field, tensor, flag
        self._seconds, self._start = seconds, time.monotonic()
        self.proof: list[Step] = [{"bound": 0, "by": "flattening", "axis": 0}]
        self.factors = constructions.slicewise(field, tensor)
        self.construction = "factoring each slice"
        self.tried: dict[str, int] = {}  # the best lower bound of each argument

    @property
    def lower(self) -> int:
        return int(self.proof[-1]["bound"])

    @property
    def upper(self) -> int:
        return int(self.factors[0].shape[1])

    def reasons(self) -> list[str]:
        others = [(by, bound) for by, bound in self.tried.items() if by != self.proof[-1]["by"]]
        return [
            f"rank >= {self.lower} by {explain(self.proof)}",
            f"rank <= {self.upper} by {self.construction}",
            *(f"{_ARGUMENTS[by]} gives {bound}" for by, bound in others),
        ]

    def _timer(self, share: float) -> Callable[[], bool]:
        """Expires after this share of the time that is left."""
        now = time.monotonic()
        end = now + share * (self._start + self._seconds - now)
        return lambda: self.lower >= self.upper or self._flag.is_set() or time.monotonic() > end

    def _prove(self, proof: list[Step]) -> None:
        step = proof[-1]
        self.tried[step["by"]] = max(self.tried.get(step["by"], 0), step["bound"])
        if step["bound"] > self.lower:
            self.proof = proof
        if self.lower > self.upper:
            raise RunError(f"{explain(proof)} contradicts a CPD with {self.upper} terms")

    def _build(self, factors: Factors | None, bases: Factors, name: str) -> None:
        if factors and factors[0].shape[1] < self.upper:
            self.factors = [self.field.matmul(b, f) for b, f in zip(bases, factors, strict=True)]
            self.construction = name

    def cheap(self, work: float) -> None:
        """`work` bounds each kernel call, in units of about a nanosecond."""
        core, bases = linear.concise(self.field, self.tensor)
        for step in roots.root_bounds(self.field, core, work):
            self._prove([step])
        expired = self._timer(0.5)
        for axis in range(core.ndim if core.ndim >= 3 else 0):
            if not expired() and self.field.q ** min(core.shape[axis], 64) * core.size < work:
                factors = constructions.rref_heuristic(self.field, core, axis, self._flag)
                self._build(factors, bases, f"the rref heuristic along axis {axis}")
        if not expired():
            self._prove([Symbolic(self.tensor).search(1, expired)])
        expired = self._timer(0.5)
        for axis in range(3 if core.ndim == 3 else 0):
            for factors in constructions.howell(self.field, core, axis, expired):
                self._build(factors, bases, f"Howell's construction along axis {axis}")

    def substitute(self) -> None:
        """Wider and wider beams."""
        expired, symbolic, width = self._timer(0.05), Symbolic(self.tensor), 4
        while (
            width <= min(WIDEST_BEAM, (1 << 28) // (self.tensor.size * sum(self.tensor.shape)))
            and not expired()
        ):
            self._prove([symbolic.search(width, expired)])
            width *= 4
