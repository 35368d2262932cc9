"""`verify` of a certificate."""

import numpy as np
from numpy.typing import ArrayLike

from mpicpd.algebra.field import field_name, field_order
from mpicpd.algebra.shapes import shape_name
from mpicpd.algebra.twins import rank_name
from mpicpd.certificates.checking import ShapeTheorem, Theorem, check_certificate, stated_field
from mpicpd.errors import InputError, RunError, log
from mpicpd.formats.request import Reading, how_read
from mpicpd.formats.tensors import Input, read_tensors
from mpicpd.results import report
from mpicpd.results.classes import VerifyResult
from mpicpd.runtime.progress import interval
from mpicpd.runtime.run import Run


def _of_shape(theorem: ShapeTheorem) -> VerifyResult:
    q, shape, upper = theorem
    checked = f"every step of its proof that the maximum rank is at most {upper}"
    subject = f"every {shape_name(shape)} tensor over {field_name(q)}"
    result = VerifyResult(checked=[checked], field=q, shape=shape, upper=upper, maximum=True)
    return report.verified(
        result, f"The certificate proves that {subject} has rank at most {upper}."
    )


def _of_tensor(theorem: Theorem, given: Input | None, lean: bool) -> VerifyResult:
    q, tensor, lower, upper, border, family, digest, twins = theorem
    if given and (given.field.q != q or not np.array_equal(given.single("verify"), tensor)):
        raise RunError("the certificate is about another tensor")
    name = rank_name(twins)
    checked = ["the tensor is the one given"] * bool(given)
    checked += ["the tensor is the one that this name defines"] * bool(family)
    checked += [f"every step of its proof that the {name} is at least {lower}"]
    checked += [f"its {upper} terms multiply out to the tensor"] * (upper is not None)
    checked += ["all of it by the checker that is proved correct in Lean"] * lean
    remarks = [("digest:", digest), ("", "(--tensor confirms which tensor it is)")]
    subject = f"{family or f'its {shape_name(tensor.shape)} tensor'} over {field_name(q)}"
    also = f", and border rank at least {border}" * (border > 0)
    title = f"The certificate proves that {subject} has {name} {interval(lower, upper)}{also}."
    readings = how_read(given.source, given.origin.reading) if given else []
    result = VerifyResult(
        checked=checked,
        tensor=tensor.astype(np.int64),
        field=q,
        shape=tensor.shape,
        lower=lower,
        upper=upper,
        border_lower=border,
        family=family or None,
        digest=digest,
        symmetric=bool(twins),
        symmetric_axes=twins and (twins.first, twins.second),
        lean=lean,
    )
    return report.verified(result, title, readings, () if given or family else remarks)


def verify_certificate(
    path: str, tensor: ArrayLike | None, reading: Reading, lean: bool, memory: int, run: Run
) -> VerifyResult:
    def read(q: int | None) -> Input | None:
        if tensor is None or not q:
            return None
        return read_tensors(tensor, q, reading.shape, False, reading.formats, "the certificate")

    if isinstance(tensor, str) and path == tensor == "-":
        raise InputError("standard input can hold the certificate or the tensor, but not both")
    # A tensor that can't be read should not wait for a long check.
    given = read(stated_field(path))
    if not (theorem := check_certificate(path, memory, run, lean)):
        log.warning(f"stopped by {run.stop.reason}, so nothing has been shown")
        raise KeyboardInterrupt
    if reading.field is not None and field_order(reading.field) != theorem.q:
        raise RunError(f"the certificate is over {field_name(theorem.q)}")
    if not isinstance(theorem, ShapeTheorem):
        return _of_tensor(theorem, given or read(theorem.q), lean)
    if tensor is not None:
        raise InputError("--tensor is for one tensor, and this certificate is about a whole shape")
    return _of_shape(theorem)
