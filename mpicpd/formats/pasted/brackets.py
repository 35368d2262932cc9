"""A tensor as nested lists, in the way that any of the algebra systems prints or takes them."""

import re

from mpicpd.algebra.shapes import shape_name
from mpicpd.errors import InputError
from mpicpd.formats.pasted.literals import evaluated, regular, stacked
from mpicpd.formats.pasted.syntax import NAME
from mpicpd.formats.request import Read, Request
from mpicpd.formats.source import Source

_OPENING = re.compile(
    rf"\s*(?:{NAME}(?:\[[0-9]+\]|\{{[0-9]+\}})? ?(?::?=|<-)\s*)?"
    rf"(?:[\[{{]|(?:[A-Za-z][\w.]{{2,}}|GF) ?[\[{{(]"
    rf"|\(\s*(?:[\[{{(]|[\w.]+\(|-?[0-9.]+[, ])|\w\[[^,\]]* |\w\(\[)"
)


def recognises(source: Source) -> bool:
    return source.name is not None or _OPENING.match(source.glance) is not None


def read(source: Source, request: Request) -> Read:
    code, header = source.code, source.code.lengths
    literals, values = evaluated(code, source.name, request.shape is not None)
    array = regular(stacked(values, [code.line] * len(values)))
    array = array[0] if len(array) == 1 and header != (1,) else array
    if array.shape[: len(header)] != header:
        raise InputError(
            f"it says that it is {shape_name(header)}, but shows {shape_name(array.shape)}"
        )
    tensor, of_forms = literals.tensor(array, request.numbers)
    several = len(values) > 1 and array.ndim > 2 and not header
    if several and of_forms:
        tensor = tensor.swapaxes(0, 1)
    return Read(tensor, several and tensor.shape != request.shape)
