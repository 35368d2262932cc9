"""`bounds` on rank 0: from a shape or a tensor to the record of the answer."""

import json
import math
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mpicpd.algebra.field import Array, Field, Shape, field_name
from mpicpd.algebra.shapes import shape_name
from mpicpd.bounds import roots
from mpicpd.bounds.shapes import Known, shape_bounds
from mpicpd.bounds.tensors import TensorBounds, explain
from mpicpd.errors import InputError
from mpicpd.formats.tensors import Input
from mpicpd.runtime.job import Context, Pace, Status
from mpicpd.runtime.run import Run, answer
from mpicpd.store.record import Record, numbered
from mpicpd.store.runfile import RunFile
from mpicpd.verify.cpd import require_cpd

DEFAULT_SECONDS = 8.0

_ARGUMENTS = roots.NAMES | {
    "symbolic": "symbolic substitution",
    "substitution": "combinatorial substitution",
}


def known_from(path: "str | os.PathLike[str]", field: Field) -> Known:
    file = RunFile(path)
    record = file.read()
    if (
        record["command"] not in ("sweep", "classify")
        or not record["complete"]
        or record["upper"] < 0
    ):
        raise InputError(f"{file.name} is not a finished sweep, so --using can't take it")
    if record["field"] != field.q:
        raise InputError(
            f"{file.name} is over {field_name(record['field'])}, not {field}; give --field"
        )
    shape = tuple(n for n in record["shape"] if n > 1)
    return Known(
        shape, record["lower"], record["upper"], f"the sweep of {shape_name(record['shape'])}"
    )


@dataclass
class _OfShape:
    q: int
    shape: Shape
    known: list[Known]

    def run(self, context: Context) -> Record:
        lower, upper = shape_bounds(self.q, self.shape, self.known)
        return {
            "lower": lower.value,
            "upper": upper.value,
            "reasons": json.dumps(lower.reasons + upper.reasons),
        }


@dataclass
class _OfTensor:
    field: Field
    tensor: Array
    seconds: float

    def run(self, context: Context) -> Record:
        bounds = TensorBounds(self.field, self.tensor, context.flag, self.seconds)
        bounds.cheap(1e8 * min(self.seconds, 2))
        bounds.flip()
        bounds.substitute()
        require_cpd(self.field.q, self.tensor, bounds.factors)
        reasons = [
            f"rank >= {bounds.lower} by {explain(bounds.proof)}",
            f"rank <= {bounds.upper} by {bounds.construction}",
        ]
        reasons += [
            f"{_ARGUMENTS[by]} gives {bound}"
            for by, bound in bounds.tried.items()
            if by != bounds.proof[-1]["by"]
        ]
        return {
            "lower": bounds.lower,
            "upper": bounds.upper,
            "reasons": json.dumps(reasons),
            "cpds": {str(bounds.upper): numbered("factor", bounds.factors)},
            "refutation": {
                "by": "proof",
                "threshold": bounds.lower - 1,
                "proof": json.dumps(bounds.proof),
            },
        }


class _OneTask:
    epoch = 0

    def __init__(self, task: _OfShape | _OfTensor) -> None:
        self._tasks = [task]
        self._answer: Record = {}

    @property
    def complete(self) -> bool:
        return bool(self._answer)

    def next_task(self, pace: Pace) -> _OfShape | _OfTensor | None:
        return self._tasks.pop() if self._tasks else None

    def obsolete(self, task: Any) -> bool:
        return False

    def absorb(self, task: Any, outcome: Record, seconds: float) -> bool:
        self._answer = outcome
        return True

    def status(self) -> Status:
        return Status("bounding", 0.0, self._answer.get("lower", 0), self._answer.get("upper"))

    def record(self) -> Record:
        return self._answer


def bound_shape(
    field: Field, shape: Shape, using: Sequence["str | os.PathLike[str]"], run: Run
) -> Record:
    known = [known_from(path, field) for path in using]
    asked = {
        "command": "bounds",
        "field": field.q,
        "shape": list(shape),
        "using": json.dumps([case[:3] for case in known]),
    }
    return answer(asked, lambda _: _OneTask(_OfShape(field.q, shape, known)), run)


def bound_tensor(given: Input, run: Run) -> Record:
    """The time limit is this command's budget, so reaching it is an answer and no stop."""
    tensor = given.single("bounds")
    left = run.start + run.time_limit - time.monotonic()
    seconds = DEFAULT_SECONDS if math.isinf(left) else max(0.9 * left, 0.01)
    run.time_limit = math.inf
    asked = {
        "command": "bounds",
        "field": given.field.q,
        "shape": list(tensor.shape),
        "source": given.source,
        "input": tensor,
    }
    return answer(asked, lambda _: _OneTask(_OfTensor(given.field, tensor, seconds)), run)
