"""A CPD in the forms that other tools read."""

import io
import json
from dataclasses import replace
from typing import Any

import numpy as np

from mpicpd.errors import InputError
from mpicpd.formats.algorithm import Algorithm
from mpicpd.formats.factors import sms_paths
from mpicpd.formats.sparse import write_sms

FORMS = ("npz", "json", "sms", "latex", "text")


def export(cpd: Algorithm, form: str, path: str) -> dict[str, bytes]:
    """The content of each file, by its path."""
    factors = cpd.factors
    if form == "sms":
        if len(factors) != 3 or factors[0].ndim != 2:
            raise InputError("SMS holds a CPD with three axes over a field; use npz or json")
        matrices = (factors[0].T, factors[1].T, factors[2])
        return {p: write_sms(m).encode() for p, m in zip(sms_paths(path), matrices, strict=True)}
    if form == "npz":
        # Wide integers, so that a product taken by another tool does not wrap round.
        arrays: dict[str, Any] = {f"factor_{d}": f.astype(np.int64) for d, f in enumerate(factors)}
        buffer = io.BytesIO()
        np.savez_compressed(
            buffer, weights=np.ones(factors[0].shape[1], np.int64), field=cpd.field.q, **arrays
        )
        return {path: buffer.getvalue()}
    if form == "json":
        content = {
            "field": cpd.field.q,
            "shape": [len(factor) for factor in factors],
            "tensor": cpd.tensor.tolist(),
            "factors": [factor.tolist() for factor in factors],
        }
        return {path: (json.dumps(content) + "\n").encode()}
    return {path: str(replace(cpd, latex=form == "latex")).encode()}
