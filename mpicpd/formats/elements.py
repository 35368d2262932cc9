"""Numbers as people write and store them, turned into elements of a field."""

import re
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from mpicpd.algebra.field import Array, Field
from mpicpd.errors import InputError, excerpt, log

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_FRACTION = re.compile(r"[+-]?[0-9]+/0*[1-9][0-9]*")
_TRUTH = {"true": 1, "false": 0}
_LONGEST_NUMBER = 400


def is_number(word: str) -> bool:
    return len(word) <= _LONGEST_NUMBER and (
        NUMBER.fullmatch(word) is not None or word.lower() in _TRUTH
    )


class Elements:
    """Converts the entries of one input, with one notice if any had to be reduced.

    Fractions are for CPDs. In a tensor, 0.5 is far more likely a mistake than an element.
    """

    def __init__(self, field: Field, fractions: bool = False) -> None:
        self.field = field
        self.fractions = fractions
        self._noticed = False
        self._seen: dict[str, int] = {}

    def word(self, word: str, place: str) -> int:
        if word not in self._seen:
            if len(self._seen) > 1 << 16:
                self._seen.clear()
            self._seen[word] = self._value(self._parse(word, place), excerpt(word), place)
        return self._seen[word]

    def _parse(self, word: str, place: str) -> Fraction:
        if word.lower() in _TRUTH:
            return Fraction(_TRUTH[word.lower()])
        if len(word) > _LONGEST_NUMBER or re.search(r"[0-9.][eE][+-]?0*[1-9][0-9]{3}", word):
            raise InputError(f"{place}: {excerpt(word)} has too many digits for one entry")
        if not (NUMBER.fullmatch(word) or _FRACTION.fullmatch(word)):
            raise InputError(f"{place}: {excerpt(word)} is not a number")
        return Fraction(word)

    def _value(self, value: Fraction, shown: str, place: str) -> int:
        field = self.field
        if value.denominator != 1:
            if not self.fractions:
                raise InputError(f"{place}: {shown} is not a whole number")
            if value.denominator % field.p == 0:
                raise InputError(f"{place}: {shown} divides by zero in {field}")
            return value.numerator * pow(value.denominator, -1, field.p) % field.p
        n = value.numerator
        if 0 <= n < field.q:
            return n
        if field.p == field.q:
            if not self._noticed:
                log.warning(f"{place}: reducing {shown} and any others modulo {field.p}")
            self._noticed = True
            return n % field.p
        if abs(n) >= field.q:
            raise InputError(
                f"{place}: {shown} is not in {field}, whose elements are 0 to {field.q - 1}"
            )
        return int(field.negatives[-n])

    def array(self, values: Array, place: Callable[[int], str]) -> Array:
        """`place` names an entry by its position in row-major order."""
        if values.dtype.kind not in "biuf":
            raise InputError(f"the entries have type {values.dtype}, and must be whole numbers")
        flat = values.reshape(-1)
        with np.errstate(invalid="ignore"):
            elements = flat.astype(np.uint8)
        odd = np.flatnonzero((elements != flat) | (elements > self.field.q - 1))
        if len(odd):
            distinct, first, back = np.unique(flat[odd], return_index=True, return_inverse=True)
            converted = np.empty(len(distinct), np.uint8)
            for i in np.argsort(first):
                converted[i] = self._scalar(distinct[i], place(int(odd[first[i]])))
            elements[odd] = converted[back]
        return elements.reshape(values.shape)

    def _scalar(self, value: np.generic, place: str) -> int:
        if isinstance(value, np.floating) and abs(float(value)) > 2.0 ** (
            np.finfo(value.dtype).nmant + 1
        ):
            raise InputError(f"{place}: {value} is too large to be exact as a float")
        return self.word(str(value), place)
