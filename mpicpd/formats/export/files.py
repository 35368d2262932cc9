"""The files of each form, by their content."""

import io
import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from mpicpd.algebra.field import Array, Field
from mpicpd.errors import InputError
from mpicpd.formats.export.algorithm import Algorithm
from mpicpd.formats.export.code import as_c, as_python
from mpicpd.formats.schemes import lrp
from mpicpd.formats.text.sparse import write_sms

SUFFIXES = {
    "npz": ".npz",
    "json": ".json",
    "sms": ".sms",
    "latex": ".tex",
    "text": ".txt",
    "python": ".py",
    "c": ".c",
}


def _wide(arrays: dict[str, Array]) -> dict[str, Any]:
    """So that a product taken by another tool does not wrap round.

    Fractions become floats, from which their common denominator gives them back exactly.
    """
    exact = [x for array in arrays.values() if array.dtype == object for x in array.flat]
    below = math.lcm(*(x.denominator for x in exact))
    if max(max(map(abs, exact), default=0), 1) * below >= 2 ** (62 if below == 1 else 50):
        raise InputError("its numbers are too long for the 64 bits of npz; export it as json")
    whole = {n: a.dtype != object or not (a % 1).any() for n, a in arrays.items()}
    wide = {name: a.astype(np.int64 if whole[name] else float) for name, a in arrays.items()}
    return wide | ({"denominator": below} if below > 1 else {})


def _npz(cpd: Algorithm, field: int | str) -> bytes:
    arrays = {f"factor_{d}": f for d, f in enumerate(cpd.factors)} | {"tensor": cpd.tensor}
    weights, buffer = np.ones(cpd.factors[0].shape[1], np.int64), io.BytesIO()
    about = "\n".join(cpd.remarks())
    np.savez_compressed(buffer, weights=weights, field=field, about=about, **_wide(arrays))
    return buffer.getvalue()


def _json(cpd: Algorithm, field: int | str) -> str:
    content = {
        "field": field,
        "shape": [len(factor) for factor in cpd.factors],
        "output_axis": cpd.roles.output,
        **({"symmetric": True, "symmetric_axes": cpd.twins} if cpd.twins else {}),
        "about": cpd.remarks(),
        "tensor": cpd.tensor.tolist(),
        **({} if (whole := cpd.integers()) is None else {"integers": whole.tolist()}),
        "factors": [factor.tolist() for factor in cpd.factors],
    }
    return json.dumps(content, default=lambda x: int(x) if x.denominator == 1 else str(x)) + "\n"


def export(cpd: Algorithm, form: str, path: str) -> dict[str, bytes]:
    """The content of each file, by its path."""
    field = cpd.domain.q if isinstance(cpd.domain, Field) else str(cpd.domain)
    if form == "sms":
        if len(cpd.factors) != 3 or cpd.factors[0].ndim != 2:
            raise InputError("SMS holds a CPD with three axes over a field; use npz or json")
        if path == "-":
            raise InputError(
                "SMS is three files; give -o NAME for NAME_L.sms, NAME_R.sms and NAME_P.sms"
            )
        left, right, product = cpd.roles.as_map(cpd.factors)
        pairs = zip(lrp.paths(path), (left.T, right.T, product), strict=True)
        return {name: write_sms(matrix, cpd.remarks()).encode() for name, matrix in pairs}
    if form == "npz":
        return {path: _npz(cpd, field)}
    if form in ("python", "c"):
        return {path: (as_python if form == "python" else as_c)(cpd).encode()}
    text = _json(cpd, field) if form == "json" else str(replace(cpd, latex=form == "latex"))
    return {path: text.encode()}
