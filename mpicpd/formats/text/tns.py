"""The .tns files of FROSTT and of the Tensor Toolbox: a header, perhaps, and then the entries."""

import math
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import check_size, parse_shape, shape_name
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.elements import is_number
from mpicpd.formats.request import Read, Request
from mpicpd.formats.source import Source
from mpicpd.formats.text import lines as text
from mpicpd.formats.text.lines import Line, words
from mpicpd.formats.text.sparse import read_entries

_TOOLBOX = ("sptensor", "tensor", "ktensor", "ttensor", "matrix")


class _Header(NamedTuple):
    kind: str  # the toolbox's word, or nothing for FROSTT's header
    lengths: Line
    nonzeros: str | None  # their number
    body: list[Line]


def _header(lines: list[Line]) -> _Header | None:
    """Both give the number of axes, and on the next line their lengths."""
    rows = [line for line in lines if line.text.strip(",; \t")]
    kinds = [line.text.strip(',; \t"') for line in rows[:3]]
    at = next((i for i, kind in enumerate(kinds) if kind in _TOOLBOX), None)
    if at is None or text.without_titles(rows[:at], False):
        kind, rows = "", text.without_titles(rows, False)
    else:
        kind, rows = kinds[at], rows[at + 1 :]
    first, second, third = [*(row.text.replace(",", " ").split() for row in rows[:3]), [], [], []][
        :3
    ]
    if not 0 < len(first) <= 2 - bool(kind) or first[0] != str(len(second)):
        return None
    if not kind and not all(map(is_number, second + third)):
        return None
    if kind == "sptensor":
        return _Header(kind, rows[1], " ".join(third), rows[3:])
    if kind or len(third) == len(second) + 1 or (first[1:] == ["0"] and second[2:] and not third):
        return _Header(kind, rows[1], first[1] if first[1:] else None, rows[2:])
    return None


def recognises(source: Source) -> bool:
    return source.suffix == ".tns" or (not source.name and _header(source.head[:9]) is not None)


def _dense(header: _Header, shape: Shape, request: Request) -> Array:
    """The toolbox lists the entries with the first index running fastest."""
    flat = [request.numbers.word(word, line.place) for line in header.body for word in words(line)]
    if len(flat) != math.prod(shape):
        raise InputError(
            f"{header.lengths.place}: {len(flat)} entries don't fill {shape_name(shape)}"
        )
    array: Array = np.array(flat, request.numbers.dtype)
    return array.reshape(shape, order="F")


def read(source: Source, request: Request) -> Read:
    lines = text.split(source.text)
    if not (header := _header(lines)):
        said = [size.shape for size in source.remarks.sizes if size.keyed]
        shape = request.shape or next(iter(said), None)
        return Read(read_entries(text.without_titles(lines), shape, request.numbers)[None], True)
    if header.kind in _TOOLBOX[2:]:
        raise InputError(f"it holds a {header.kind}; export tensor(...) of it instead")
    check_size(shape := parse_shape("x".join(words(header.lengths))))
    if request.shape not in (None, shape):
        named = shape_name(shape)
        raise InputError(f"{header.lengths.place} names the shape {named}; drop --shape")
    if header.kind == "tensor":
        return Read(_dense(header, shape, request))
    if header.nonzeros not in (None, str(len(header.body))):
        raise InputError(
            f"its header counts {excerpt(header.nonzeros or '')} nonzeros, but "
            f"{len(header.body)} lines follow; it may be cut short"
        )
    return Read(read_entries(header.body, shape, request.numbers))
