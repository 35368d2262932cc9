"""Checks what a run file claims, and says which claims it could only take on the run's word."""

import json
import math
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.counting import count_tensors, exact_sum, subspaces
from mpicpd.algebra.field import Array
from mpicpd.errors import RunError
from mpicpd.store.ranges import TREE, Ranges
from mpicpd.store.record import Record, Table, listed
from mpicpd.verify.arithmetic import arithmetic, slices
from mpicpd.verify.cpd import first_wrong, mismatch
from mpicpd.verify.proofs import proves
from mpicpd.verify.symmetry import are_automorphisms, transform


class Audit(NamedTuple):
    checked: list[str]
    refutations: list[str]  # taken on the run's word, unless --recheck repeats them
    trusted: list[str]  # the rest that is taken on the run's word


def _require(condition: object, failure: str) -> None:
    if not condition:
        raise RunError(failure)


def flattening_bound(q: int, tensor: Array, ring: bool) -> int:
    """The most generators that the span M of the slices along one axis needs: dim M - dim xM."""
    tensor, best = tensor if ring else tensor[..., None], 0
    exponent = tensor.shape[-1]
    for axis in range(tensor.ndim - 1):
        rows = slices(tensor, axis).reshape(tensor.shape[axis], -1, exponent)
        shifted = [np.pad(rows, ((0, 0), (0, 0), (h, 0)))[..., :exponent] for h in range(exponent)]
        span = np.concatenate(shifted).reshape(exponent * len(rows), -1)
        best = max(best, arithmetic(q).rank(span) - arithmetic(q).rank(span[len(rows) :]))
    return best


def _tree(q: int, tensor: Array, tree: Record) -> None:
    core = tree["core"].transpose(np.argsort(tree["order"]))
    for axis, basis in enumerate(listed("basis", tree)):
        _require(arithmetic(q).rank(basis) == basis.shape[1], "a basis of the search is singular")
        core = transform(q, basis, core, axis)
    _require(np.array_equal(core, tensor), "the search was of another tensor")
    if stored := tree["generators"]:
        generators = list(zip(stored["left"], stored["right"], stored["swap"], strict=True))
        _require(
            are_automorphisms(q, tree["core"].reshape(tree["core"].shape[:3]), generators),
            "a stored symmetry is none",
        )


def _one_tensor(q: int, record: Record, ring: bool, audit: Audit) -> int | None:
    """Returns the number of terms in the shortest CPD."""
    tensor, lower, refutation = record["input"], record["lower"], record.get("refutation", {})
    cpds = [listed("factor", cpd) for cpd in record.get("cpds", {}).values()]
    for factors in cpds:
        cause = mismatch(q, tensor, factors)
        _require(not cause, f"the CPD with {factors[0].shape[1]} terms is wrong: {cause}")
    upper = min((factors[0].shape[1] for factors in cpds), default=None)
    if upper is not None:
        _require(lower <= upper, f"the lower bound {lower} is above a CPD with {upper} terms")
        audit.checked.append(f"rank <= {upper}: the CPD multiplies out to the tensor")
    if refutation.get("by") == "proof":
        _require(
            proves(q, tensor, json.loads(refutation["proof"]), lower),
            f"the proof of rank >= {lower} does not hold",
        )
        audit.checked.append(f"rank >= {lower}: the proof replays")
    elif lower <= flattening_bound(q, tensor, ring):
        audit.checked.append(f"rank >= {lower}: that many slices are independent")
    else:
        _require(
            refutation.get("by") == "search" and refutation["threshold"] == lower - 1,
            f"nothing supports rank >= {lower}",
        )
        _require(
            Ranges.restore(refutation["completed"]).covers(TREE),
            "the completed prefixes leave a gap in the tree",
        )
        if "core" in refutation and not ring:
            _tree(q, tensor, refutation)
        audit.checked.append(
            f"rank >= {lower}: the completed prefixes cover the tree for {lower - 1} terms"
        )
        audit.refutations.append(f"that no prefix leads to a CPD with {lower - 1} terms")
    return upper


def _single(record: Record, audit: Audit) -> None:
    upper = _one_tensor(record["field"], record, record["command"] == "border", audit)
    _require(
        record["upper"] == (-1 if upper is None else upper), f"no CPD has {record['upper']} terms"
    )
    if record["complete"] and record["command"] != "bounds":
        lower, rank = record["lower"], record.get("rank")
        _require(
            lower == upper if rank is None else not lower <= rank < record["upper"],
            "the bounds do not answer the question",
        )


def _stack(q: int, tensors: Array, factors: list[Array], uppers: Array, audit: Audit) -> None:
    wrong = first_wrong(q, tensors, factors)
    _require(wrong is None, f"the CPD in row {wrong} is wrong")
    _require(
        (factors[0].any(axis=1).sum(axis=1) <= uppers).all(), "a CPD has more terms than it claims"
    )
    audit.checked.append(f"{len(tensors):,} CPDs multiply out to their tensors")
    audit.refutations.append("each tensor's lower bound")


def _batch(record: Record, audit: Audit) -> None:
    rows = record["cpds"].rows()
    if record["complete"]:
        _require(
            np.array_equal(rows["index"], np.arange(len(record["input"]))), "a tensor has no answer"
        )
    if rows:
        _require((rows["lower"] <= rows["upper"]).all(), "a lower bound is above a CPD")
        _stack(
            record["field"],
            record["input"][rows["index"]],
            listed("factor", rows),
            rows["upper"],
            audit,
        )


def _levels(record: Record, audit: Audit) -> list[int]:
    """Returns the number of orbits on each level."""
    q, shape, listing, counts = record["field"], record["shape"], record["listing"], [1]
    for d in range(1, listing["finished"] + 1):
        sizes = listing["levels"][str(d)].rows().get("size", np.zeros(0, np.uint64))
        counts.append(len(sizes))
        if record.get("method") != "thesis":
            _require(
                exact_sum(sizes) == subspaces(q, math.prod(shape) // max(shape), d),
                f"orbits of dimension {d} are missing",
            )
    if record.get("method") != "thesis":
        audit.checked.append(
            f"on {listing['finished']} levels, the orbit sizes add up to the number of subspaces"
        )
    return counts


def _sweep(record: Record, audit: Audit) -> None:
    upper, counts = _one_tensor(record["field"], record, False, audit), _levels(record, audit)
    audit.checked[:] = [
        f"the witness has {line}" if line.startswith("rank") else line for line in audit.checked
    ]
    if record["complete"]:
        _require(
            record["lower"] == upper == record["upper"] and record["proof"],
            "the witness does not attain the maximum",
        )
    if proof := record["proof"]:
        whole = ((0,), (proof["count"],))
        _require(
            proof["bar"] == record["upper"] and not Ranges.restore(proof["completed"]).gaps(whole),
            "the sweep has a gap",
        )
        _require(
            record["method"] == "thesis" or proof["count"] == counts[-1],
            "some bases were not covered",
        )
        audit.checked.append(
            f"maximum <= {proof['bar']}: all {proof['count']:,} listed orbits were dealt with"
        )
        audit.trusted.append("the CPDs behind each of those, which are not stored")
    else:
        audit.trusted.append(f"maximum <= {record['upper']}, which `bounds` recomputes")


def _census(record: Record, audit: Audit) -> None:
    if not record["complete"]:
        _levels(record, audit)
        audit.trusted.append("the ranks so far")
        return
    q, shape, orbits = record["field"], record["shape"], record["orbits"]
    total = count_tensors(q, max(shape), orbits["dimension"], orbits["span_size"])
    exact = orbits["size"].dtype != np.uint64 or exact_sum(orbits["size"]) == total
    _require(total == q ** math.prod(shape) and exact, "the orbit sizes do not add up")
    audit.checked.append(
        f"the sizes of {len(orbits['size']):,} orbits add up to {q}^{math.prod(shape)}"
    )
    if record["ranked"]:
        _stack(q, orbits["tensor"], listed("factor", record["cpds"]), orbits["rank"], audit)


def audit_run(record: Record) -> Audit:
    """Raises RunError at the first claim that is false."""
    audit, command = Audit([], [], []), record["command"]
    if command in ("sweep", "classify"):
        (_sweep if command == "sweep" else _census)(record, audit)
    elif isinstance(record.get("cpds"), Table):
        _batch(record, audit)
    elif "input" in record:
        _single(record, audit)
    else:
        audit.trusted.append("bounds on a shape, which `bounds` recomputes at once")
    return audit
