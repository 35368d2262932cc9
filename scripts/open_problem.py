"""Looks through censuses for a tensor that answers the thesis's open problem on rref pruning.

It must pass k-th order rref pruning for k = 1, 2 and 3 on every axis at R = n0 + 1, where n0 is
the longest axis of its concise core, and yet have a higher rank.

    python scripts/open_problem.py CENSUS.h5...
"""

import json
import sys

import numpy as np

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import Array, Field, gf


def passes(field: Field, core: Array, pruner: str) -> bool:
    options, flag = kernel.core.Options("lex", [pruner], False, 1 << 26), kernel.core.Flag()
    turned = (np.ascontiguousarray(np.moveaxis(core, axis, 0)) for axis in range(3))
    threshold, tables = max(core.shape) + 1, kernel.tables(field)
    return not any(kernel.core.root_test(tables, t, threshold, options, flag)[0] for t in turned)


def examine(path: str) -> dict[str, object]:
    census = mpicpd.load(path)
    if not isinstance(census, mpicpd.ClassifyResult) or "rank" not in census.columns:
        sys.exit(f"{path} is not a finished census with ranks")
    field, columns = gf(census.field), census.columns
    counts, examples = [0, 0, 0, 0], []
    for row in np.flatnonzero(columns["rank"] > columns["dimension"] + 1):
        core = columns["tensor"][row]
        # Slices along the longest axis that are independent already fix n0.
        if columns["dimension"][row] < max(core.shape):
            core = linear.concise(field, core)[0]
        if columns["rank"][row] <= max(core.shape) + 1:
            continue
        counts[0] += 1
        for order, pruner in enumerate(("rref", "rref2", "rref3"), 1):
            if not passes(field, core, pruner):
                break
            if order == 1 and not passes(field, core := linear.concise(field, core)[0], pruner):
                break
            counts[order] += 1
        else:
            examples.append({"rank": int(columns["rank"][row]), "tensor": core.tolist()})
    return {
        "field": field.q,
        "shape": census.shape,
        "above_n0_plus_1": counts[0],
        "passing_up_to_order": counts[1:],
        "examples": examples,
    }


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(json.dumps(examine(name)), flush=True)
