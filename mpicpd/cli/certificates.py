"""`verify` of a certificate."""

import argparse
import json

import numpy as np

from mpicpd.algebra.field import field_name, field_order
from mpicpd.algebra.shapes import shape_name
from mpicpd.algebra.twins import rank_name
from mpicpd.api.options import settings_of
from mpicpd.certificates.checking import ShapeTheorem, check_certificate, stated_field
from mpicpd.cli import options, report
from mpicpd.errors import InputError, RunError, log
from mpicpd.formats.request import how_read
from mpicpd.formats.tensors import Input, read_tensors
from mpicpd.runtime.progress import interval
from mpicpd.runtime.run import Run


def _given(arguments: argparse.Namespace, q: int) -> Input:
    return read_tensors(
        arguments.tensor, q, arguments.shape, False, arguments.format, "the certificate"
    )


def _of_shape(theorem: ShapeTheorem, arguments: argparse.Namespace) -> bool:
    q, shape, upper = theorem
    if arguments.tensor is not None:
        raise InputError("--tensor is for one tensor, and this certificate is about a whole shape")
    checked = f"every step of its proof that the maximum rank is at most {upper}"
    if arguments.json:
        claim = {"field": q, "shape": shape, "lower": None, "upper": upper, "maximum": True}
        content = {"checked": [checked], "recomputed": [], "not_recomputed": []}
        print(json.dumps({"ok": True, "complete": True, **claim, **content}))
    else:
        subject = f"every {shape_name(shape)} tensor over {field_name(q)}"
        print(f"The certificate proves that {subject} has rank at most {upper}.")
        print(f"  checked:  {checked}")
    return True


def verify_certificate(arguments: argparse.Namespace, run: Run) -> bool:
    if arguments.recheck:
        raise InputError("--recheck repeats a run's refutations; a certificate is checked whole")
    if arguments.file == arguments.tensor == "-":
        raise InputError("standard input can hold the certificate or the tensor, but not both")
    memory = settings_of(options.given(arguments)).memory
    # A tensor that can't be read should not wait for a long check.
    stated, given = stated_field(arguments.file), None
    if arguments.tensor is not None and stated:
        given = _given(arguments, stated)
    if not (theorem := check_certificate(arguments.file, memory, run, arguments.lean)):
        log.warning(f"stopped by {run.stop.reason}, so nothing has been shown")
        raise KeyboardInterrupt
    if arguments.field is not None and field_order(arguments.field) != theorem.q:
        raise RunError(f"the certificate is over {field_name(theorem.q)}")
    if isinstance(theorem, ShapeTheorem):
        return _of_shape(theorem, arguments)
    q, tensor, lower, upper, border, family, digest, twins = theorem
    name = rank_name(twins)
    checked = [f"every step of its proof that the {name} is at least {lower}"]
    if upper is not None:
        checked.append(f"its {upper} terms multiply out to the tensor")
    if arguments.lean:
        checked.append("all of it by the checker that is proved correct in Lean")
    if family:
        checked.insert(0, "the tensor is the one that this name defines")
    if arguments.tensor is not None:
        given = given or _given(arguments, q)
        if given.field.q != q or not np.array_equal(given.single("verify"), tensor):
            raise RunError("the certificate is about another tensor")
        checked.insert(0, "the tensor is the one given")
    if arguments.json:
        claim = {"field": q, "shape": tensor.shape, "lower": lower, "upper": upper}
        claim |= {"border_lower": border, "family": family or None, "digest": digest}
        claim |= {"lean": True} if arguments.lean else {}
        claim |= {"symmetric": True, "symmetric_axes": twins} if twins else {}
        content = {"checked": checked, "recomputed": [], "not_recomputed": []}
        print(json.dumps({"ok": True, "complete": True, **claim, **content}))
        return True
    rows = [("checked:", line) for line in checked]
    if arguments.tensor is None and not family:
        rows += [("digest:", digest), ("", "(--tensor confirms which tensor it is)")]
    subject = f"{family or f'its {shape_name(tensor.shape)} tensor'} over {field_name(q)}"
    also = f", and border rank at least {border}" * (border > 0)
    title = f"The certificate proves that {subject} has {name} {interval(lower, upper)}{also}."
    readings = how_read(given.source, given.origin.reading) if given else []
    print("\n".join([title, *(f"  {line}" for line in report.columns(rows)), *readings]))
    return True
