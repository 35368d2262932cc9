"""Notices an array that may be a list of coordinates, or a scheme, rather than a dense tensor."""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple, NoReturn

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import MOST_ENTRIES, shape_name
from mpicpd.errors import InputError
from mpicpd.formats.roles import possible_roles
from mpicpd.formats.text.sparse import has_header


class Other(NamedTuple):
    name: str
    is_likely: bool = False  # whether some of the indices would be no elements of the field


def refuse_scheme(shape: Shape | None, dense: str) -> NoReturn:
    """`dense` is the format that would read it as a tensor, if there is one."""
    size = f"{shape_name(shape)} " if shape else ""
    other = f"; for a dense {size}tensor, give --format {dense}" if dense else ""
    raise InputError(
        f"it looks like a scheme, which `verify FILE --tensor T` and --start take{other}"
    )


def _counts_from_one(rows: Array, q: int) -> Other | None:
    """Whether all columns but the last are indices, and none is skipped, as in a .tns file."""
    places = rows[:, :-1]
    if places.shape[1] < 3 or len(rows) < 2 or len(np.unique(places, axis=0)) < len(rows):
        return None
    seen = map(np.unique, places.T)
    counted = all(np.array_equal(each, np.arange(1, len(each) + 1)) for each in seen)
    return Other("tns", places.max() >= q) if counted else None


def _lists_places(rows: Array, q: int) -> str | None:
    """The format in which it would."""
    if not 3 <= rows.shape[1] <= 5 or len(rows) < 3:
        return None
    for valued in (False, True):
        places = rows[:, : rows.shape[1] - valued]
        listed = list(map(tuple, places.tolist()))
        if places.shape[1] < 3 or places.min() < 0 or len(set(listed)) < len(listed):
            continue
        headed = not valued and has_header(places) and (len(rows) > 4 or places.max() >= q)
        ordered = len(rows) > 5 and places.max() > 1 and listed == sorted(listed)
        if headed or ordered or (len(rows) > rows.shape[1] and q <= places.max() < 4096):
            constant = rows.shape[1] > 3 and len(set(rows[1:, -1].tolist())) == 1
            return "values" if valued or constant else "coordinates"
    return None


def _multiplies_matrices(stack: Array, p: int) -> bool:
    n, terms = stack.shape[1:]
    if (
        math.isqrt(n) ** 2 != n
        or not 3 < n < terms
        or n**3 > MOST_ENTRIES
        or n * n * terms > 1 << 26
    ):
        return False
    u, v, w = stack.astype(float)
    product = (u[:, None] * v) @ w.T
    return any(possible_roles(each, 2)[0].grid for each in (product, product % 2, product % p))


def other_format(shape: Shape, exact: Callable[[], Array], q: int, dense: str) -> Other | None:
    """Refuses a scheme, and gives the format in which a matrix would list places.

    `exact` reads the entries as they are written, and `dense` is the format that was taken.
    """
    triads = (
        len(shape) == 4 and shape[1] == 3 and 1 < shape[2] == shape[3] < math.isqrt(shape[0]) + 2
    )
    if triads and shape[0] >= 2 * shape[2] ** 2 - 1:
        refuse_scheme(shape, dense)
    stacked = len(shape) == 3 and shape[0] == 3 and min(shape[1:]) > 3
    if not (stacked or (len(shape) == 2 and min(shape) <= 5)) or math.prod(shape) > 1 << 20:
        return None
    values = None
    with contextlib.suppress(InputError, OverflowError):
        values = exact().astype(float)
    if values is None or values.shape != shape or abs(values).max() > 1e9:
        return None
    if stacked:
        if any(_multiplies_matrices(each, q) for each in (values, values.swapaxes(1, 2))):
            refuse_scheme(shape, dense)
    elif (
        shape[0] == 1
        and math.gcd(shape[1], 6) > 1
        and shape[1] > 9
        and not 0 <= values.min() <= values.max() < q
    ):
        refuse_scheme(shape, dense)
    elif dense == "rows" and (other := _counts_from_one(values, q)):
        return other
    elif (values == values.round()).all() and (
        name := _lists_places(values, q) or (shape[1] > 12 and _lists_places(values.T, q))
    ):
        return Other(name)
    return None
