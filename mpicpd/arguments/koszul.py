"""A lower bound on the border rank itself, and so on the rank modulo every power of x."""

import numpy as np

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Field
from mpicpd.state.boards import Step

WORK_PER_ENTRY, MOST_WORK = 1e5, 3e8


def border_bound(field: Field, tensor: Array, upper: int, flag: kernel.core.Flag) -> Step:
    """The longest axis, or a Koszul flattening if that gives more. A CPD has `upper` terms."""
    lengths = linear.concise(field, tensor)[0].shape
    step: Step = {"bound": max(lengths), "by": "flattening", "axis": int(np.argmax(lengths))}
    if tensor.ndim != 3:
        return step
    work = min(WORK_PER_ENTRY * tensor.size, MOST_WORK)
    bound, axis, degree, rows = kernel.core.koszul(
        kernel.field_of(field), np.ascontiguousarray(tensor), step["bound"], upper, work, flag
    )
    if bound == step["bound"]:
        return step
    return {"bound": bound, "by": "koszul", "axis": axis, "degree": degree, "rows": rows.tolist()}
