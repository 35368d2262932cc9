"""Where the entries live: in a finite field, in the integers or in the rationals."""

import enum
from typing import NamedTuple

from mpicpd.algebra.field import Field, field_name, field_order, gf
from mpicpd.errors import InputError

FieldName = int | str | None


class Named(NamedTuple):
    """A field, with what names it."""

    name: FieldName = None
    place: str = "--field"


class Exact(enum.Enum):
    Z = "Z"
    Q = "Q"

    def __str__(self) -> str:
        return self.value


Domain = Field | Exact


def exact_named(name: FieldName) -> Exact | None:
    """
    >>> exact_named("ZZ"), exact_named(3)
    (<Exact.Z: 'Z'>, None)
    """
    text = str(name).strip().upper()
    # Perminov writes ZT for the integers -1, 0 and 1.
    return Exact(text[0]) if text in ("Z", "ZZ", "ZT", "Q", "QQ") else None


def agree(asked: FieldName, named: FieldName, place: str = "") -> Field:
    """The field, from the user's option and from what the input names. Z and Q suit any."""
    if exact_named(asked):
        raise InputError(f"{asked} is not a field that is searched; only verify and export take it")
    orders = [
        field_order(name) for name in (asked, named) if name is not None and not exact_named(name)
    ]
    if len(set(orders)) > 1:
        wanted, given = map(field_name, orders)
        by = f", as {place} says" * bool(place)
        raise InputError(f"it is over {given}, not {wanted}{by}; drop --field, or correct it")
    return gf(orders[0] if orders else 2)


def domain_of(asked: FieldName, named: FieldName, place: str = "") -> Domain:
    if not (exact := exact_named(named if asked is None else asked)):
        return agree(asked, named, place)
    if named is not None and not exact_named(named):
        raise InputError(f"it is over {agree(None, named)}, not {exact}; `lift` takes a CPD there")
    return exact
