"""A run's question, and its digest."""

import hashlib
import json
import math

import numpy as np

from mpicpd.algebra.field import LARGEST_FIELD, Array, field_order
from mpicpd.algebra.shapes import MOST_AXES
from mpicpd.algebra.twins import CHOICES, Twins
from mpicpd.errors import InputError
from mpicpd.formats.request import Origin
from mpicpd.state import questions
from mpicpd.state.questions import HIGHEST_EXPONENT, HIGHEST_RANK, Question
from mpicpd.store.image import Group
from mpicpd.store.reader import Reader
from mpicpd.store.schema.common import Space, naturals, parse_json


def question_group(question: Question) -> Group:
    group: Group = {"command": question.command, "field": question.q, "shape": list(question.shape)}
    group["symmetric"] = list(questions.twins_in(question) or ()) or None
    match question:
        case questions.RankQuestion(_, tensor, source, rank, exponent):
            group |= {"input": tensor, "source": source, "rank": rank, "exponent": exponent}
            group |= {"all": question.lists or None}
        case questions.BatchQuestion(_, _, tensors, source, rank, exponent, thresholds):
            group |= {"input": tensors, "source": source, "rank": rank, "exponent": exponent}
            group |= {"batch": True, "thresholds": thresholds}
        case questions.SweepQuestion(_, _, method, at_least):
            group |= {"method": method, "at_least": at_least}
        case questions.CensusQuestion(_, _, ranked):
            group |= {"ranked": ranked}
        case questions.TensorBoundsQuestion(_, tensor, source, _, _, rank):
            group |= {"input": tensor, "source": source, "rank": rank}
        case questions.ShapeBoundsQuestion(_, _, using):
            group |= {"using": json.dumps(using)}
    return group


def origin_group(question: Question) -> Group:
    if not isinstance(question, questions.AboutTensors):
        return {}
    reading, rows, names = question.origin
    return {
        "reading": reading or None,
        "variables": "; ".join(map(" ".join, names)) or None,
        "integers": None if rows is None or rows.dtype == object else rows,
    }


def _read_origin(at: Reader, tensors: Array, q: int) -> Origin:
    reading = at.text("reading") if "reading" in at else ""
    names = [axis.split() for axis in at.text("variables").split(";")] if "variables" in at else []
    fits = not names or tuple(map(len, names)) == tensors.shape[-len(names) :]
    at.require(fits, "variables", "do not fit the input")
    if "integers" not in at:
        return Origin(reading, None, names or ())
    places, values = (rows := at.array("integers", (None, 2), np.int64, low=-math.inf)).T
    inside = bool(((places >= 0) & (places < tensors.size)).all())
    fits = inside and np.array_equal(values % q, tensors.reshape(-1)[places])
    at.require(fits, "integers", "do not reduce to the input")
    return Origin(reading, rows, names or ())


def digest(question: Question) -> str:
    """Run files are matched by this, so it must never change."""
    total = hashlib.sha256()
    for name, value in sorted(question_group(question).items()):
        if isinstance(value, np.ndarray):
            total.update(f"{name}{value.shape}=".encode())
            total.update(np.ascontiguousarray(value).data)
        elif value is not None and name != "source":
            total.update(f"{name}={value};".encode())
    return total.hexdigest()


def _read_using(at: Reader) -> list[questions.Known]:
    cases = parse_json(at.text("using"))
    if not isinstance(cases, list) or not all(
        isinstance(case, list) and len(case) == 3 and naturals(case[1:]) and naturals(case[0], 99)
        for case in cases
    ):
        at.refuse("using", "should list shapes with their bounds")
    at.require(all(min(case[0], default=2) > 1 for case in cases), "using", "has a bad shape")
    return [questions.Known(tuple(shape), lower, upper) for shape, lower, upper in cases]


def _read_twins(at: Reader) -> Twins:
    at.require(tuple(axes := at.integers("symmetric")) in CHOICES, "symmetric", "is no two axes")
    return Twins(*axes)


def read_question(at: Reader) -> tuple[Question, Space]:
    command = at.text("command", ("search", "border", "sweep", "classify", "bounds"))
    q, shape = at.integer("field", 2, LARGEST_FIELD), tuple(at.integers("shape", 1))
    try:
        field_order(q)
    except InputError:
        at.refuse("field", "is not a power of a prime")
    at.require(1 <= len(shape) <= MOST_AXES, "shape", f"should have 1 to {MOST_AXES} axes")
    exponent = at.optional("exponent", 1, HIGHEST_EXPONENT) if command == "border" else None
    at.require(exponent or "exponent" not in at, "exponent", "belongs to `border`")
    plain = command == "search" and len(shape) == 3
    at.require(plain or "symmetric" not in at, "symmetric", "belongs to `search` on three axes")
    at.require(plain or "all" not in at, "all", "belongs to `search` on three axes")
    twins = _read_twins(at) if "symmetric" in at else None
    space = Space(q, shape, (exponent,) if exponent else (), twins)
    if command in ("sweep", "classify"):
        at.require(math.prod(shape) <= 26 * max(shape) < 1 << 31, "shape", "is beyond reach")
        if command == "classify":
            return questions.CensusQuestion(q, shape, at.flag("ranked")), space
        method = at.text("method", ("cover", "thesis"))
        return questions.SweepQuestion(q, shape, method, at.optional("at_least")), space
    if command == "bounds" and "input" not in at:
        return questions.ShapeBoundsQuestion(q, shape, _read_using(at)), space
    source = at.text("source")
    rank = None if command == "bounds" else at.optional("rank", 0, HIGHEST_RANK)
    if "batch" in at and at.flag("batch"):
        tensors, each = at.elements("input", (None, *shape, *space.ring), q), None
        at.require(len(tensors), "input", "is empty")
        at.require(exponent or command != "border", "exponent", "is missing")
        if "thresholds" in at:
            each = at.array("thresholds", [len(tensors)], np.int64, below=HIGHEST_RANK + 1)
        asked = (command, q, tensors, source, rank, exponent, each)
        return questions.BatchQuestion(*asked, _read_origin(at, tensors, q), twins), space
    tensor = at.elements("input", shape + space.ring, q)
    origin = _read_origin(at, tensor, q)
    if command != "search" and not exponent:
        return questions.TensorBoundsQuestion(q, tensor, source, origin, command, rank), space
    lists = "all" in at and at.flag("all")
    return questions.RankQuestion(q, tensor, source, rank, exponent, origin, twins, lists), space
