"""Shapes as users write them, and the limits on their size."""

import math
import re
from collections.abc import Sequence

from mpicpd.algebra.field import Shape
from mpicpd.errors import InputError, excerpt

MOST_AXES = 12
MOST_ENTRIES = 1 << 22
MOST_BATCH_TENSORS = 1 << 24
MOST_BATCH_ENTRIES = 1 << 28

_SHAPE = re.compile(r"[(\[]?\s*[0-9]{1,18}(\s*[x×X,*]\s*[0-9]{1,18})*[\s,]*[)\]]?")


def looks_like_shape(text: str) -> bool:
    return _SHAPE.fullmatch(text.strip()) is not None


def parse_shape(shape: str | Sequence[int]) -> Shape:
    """
    >>> parse_shape("3x4x4"), parse_shape("3,4")
    ((3, 4, 4), (3, 4))
    """
    text = shape if isinstance(shape, str) else "x".join(map(str, shape))
    if not looks_like_shape(text):
        raise InputError(f"{excerpt(text)} is not a shape; write one as 3x4x4 or 3,4,4")
    lengths = tuple(map(int, re.findall("[0-9]+", text)))
    _check_axes(lengths)
    return lengths


def shape_name(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))


def longest_first(shape: Sequence[int]) -> list[int]:
    """The axes by falling length, with ties in their own order. Stored trees depend on this.

    >>> longest_first((3, 4, 4))
    [1, 2, 0]
    """
    return sorted(range(len(shape)), key=lambda axis: -shape[axis])


def _check_axes(shape: Shape) -> None:
    if not 1 <= len(shape) <= MOST_AXES:
        raise InputError(f"a tensor has 1 to {MOST_AXES} axes, and this one has {len(shape)}")
    if 0 in shape:
        raise InputError(f"the shape {shape_name(shape)} has an empty axis; each needs 1 or more")


def check_size(shape: Shape, count: int = 1) -> None:
    """Refuse `count` tensors of this shape if they are past a limit."""
    _check_axes(shape)
    if math.prod(shape) > MOST_ENTRIES:
        raise InputError(
            f"a {shape_name(shape)} tensor is past the limit of {MOST_ENTRIES:,} entries"
        )
    if count > MOST_BATCH_TENSORS or count * math.prod(shape) > MOST_BATCH_ENTRIES:
        raise InputError(
            f"a batch holds at most {MOST_BATCH_TENSORS:,} tensors and {MOST_BATCH_ENTRIES:,} "
            "entries; split it into several files"
        )
    if count == 0:
        raise InputError("the batch holds no tensors")
