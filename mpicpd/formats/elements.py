"""Numbers as people write and store them, as elements of a finite field or as exact fractions."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from mpicpd.algebra.field import Array, Field, Shape
from mpicpd.errors import InputError, excerpt, log

NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
TRUTH = {"true": 1, "false": 0}
MISSING = {"nan", "inf", "infinity", "none", "null", "na", "n/a", "missing", "nothing"}
_FRACTION = re.compile(r"[+-]?[0-9]+/0*[1-9][0-9]*")
_LONGEST_NUMBER = 400

Number = int | Fraction


def is_number(word: str) -> bool:
    return len(word) <= _LONGEST_NUMBER and (
        NUMBER.fullmatch(word) is not None or word.lower() in TRUTH
    )


def _unrounded(word: str, place: str) -> Fraction:
    """
    >>> _unrounded("0.33333334", ""), _unrounded("0.125", "")
    (Fraction(1, 3), Fraction(1, 8))
    """
    value = Fraction(word)
    if "/" in word or value.denominator <= 10**4 or value.denominator.bit_count() == 1:
        return value
    if abs((near := value.limit_denominator(100)) - value) * 10**6 <= abs(near) + 1:
        return near
    raise InputError(f"{place}: {excerpt(word)} looks rounded; write it as a fraction")


class Numbers:
    """Converts the entries of one input, and does arithmetic on them. These are the rationals."""

    field: Field | None = None
    dtype: type = object
    plain = 1 << 30  # the integers from 0 to below this stand for themselves
    reduced = False  # whether the integers that were written may differ from the results

    def __init__(self) -> None:
        self._seen: dict[str, Number] = {}

    def word(self, word: str, place: str) -> Number:
        if word not in self._seen:
            if len(self._seen) > 1 << 16:
                self._seen.clear()
            self._seen[word] = self._read(word, place)
        return self._seen[word]

    def _read(self, word: str, place: str) -> Number:
        if word.lower() in TRUTH:
            return TRUTH[word.lower()]
        if len(word) > _LONGEST_NUMBER or re.search(r"[0-9.][eE][+-]?0*[1-9][0-9]{3}", word):
            raise InputError(f"{place}: {excerpt(word)} has too many digits for one entry")
        if not (NUMBER.fullmatch(word) or _FRACTION.fullmatch(word)):
            raise InputError(f"{place}: {excerpt(word)} is not a number")
        return self._value(word, place)

    def _value(self, word: str, place: str) -> Number:
        value = _unrounded(word, place)
        return value if value.denominator > 1 else value.numerator

    def add(self, a: Number, b: Number) -> Number:
        return self._bounded(a + b)

    def multiply(self, a: Number, b: Number) -> Number:
        return self._bounded(a * b)

    def negative(self, a: Number) -> Number:
        return -a

    def inverse(self, a: Number, place: str) -> Number:
        if a == 0:
            raise InputError(f"{place}: it divides by zero")
        return 1 / Fraction(a)

    @staticmethod
    def _bounded(value: Number) -> Number:
        if (abs(value.numerator) | value.denominator).bit_length() > 10 * _LONGEST_NUMBER:
            raise InputError("its arithmetic gives a number with too many digits")
        return value

    def array(self, values: Array, place: Callable[[int], str]) -> Array:
        """`place` names an entry by its position in row-major order."""
        if values.dtype.kind == "c" and not values.imag.any():
            values = values.real
        if values.dtype.kind not in "biuf":
            raise InputError(f"the entries have type {values.dtype}, and must be whole numbers")
        flat = values.reshape(-1)
        with np.errstate(invalid="ignore"):
            small = flat.astype(np.uint8)
        odd = np.flatnonzero((small != flat) | (small > min(self.plain - 1, 255)))
        elements: Array = small.astype(self.dtype, copy=False)
        if len(odd):
            distinct, first, back = np.unique(flat[odd], return_index=True, return_inverse=True)
            converted: Array = np.empty(len(distinct), self.dtype)
            for i in np.argsort(first):
                converted[i] = self._scalar(distinct[i], place(int(odd[first[i]])))
            elements[odd] = converted[back]
        return elements.reshape(values.shape)

    def _scalar(self, value: np.generic, place: str) -> Number:
        if isinstance(value, np.floating) and abs(float(value)) > 2.0 ** (
            np.finfo(value.dtype).nmant + 1
        ):
            raise InputError(f"{place}: {value} is too large to be exact as a float")
        return self.word(str(value), place)


def entry_namer(shape: Shape, start: int = 0, order: Any = "C") -> Callable[[int], str]:
    return lambda at: f"entry {[int(i) for i in np.unravel_index(start + at, shape, order)]}"


def from_lists(values: object, numbers: Numbers, what: str) -> Array:
    """Of nested lists, whose entries may also be text."""
    try:
        array = np.array(values, object)
    except ValueError:
        array = np.array([[], [0]], object)
    flat = array.reshape(-1).tolist()
    if any(isinstance(value, list) for value in flat):
        raise InputError(f"{what} is ragged; give every row the same length")
    try:
        converted = [numbers.word(str(value), what) for value in flat]
    except InputError:
        place = entry_namer(array.shape)
        converted = [numbers.word(str(v), f"{what}, {place(at)}") for at, v in enumerate(flat)]
    return np.array(converted, numbers.dtype).reshape(array.shape)


class Multiples(Numbers):
    """Of 1 / denominator, each stored as the nearest float."""

    def __init__(self, denominator: int) -> None:
        super().__init__()
        self._denominator = denominator

    def _value(self, word: str, place: str) -> Number:
        value = Fraction(round(Fraction(word) * self._denominator), self._denominator)
        if float(value) != float(Fraction(word)):
            raise InputError(f"{place}: {excerpt(word)} is no multiple of 1/{self._denominator}")
        return value


class Elements(Numbers):
    """Of a finite field, with one notice if any had to be reduced.

    Fractions are for CPDs. In a tensor, 0.5 is far more likely a mistake than an element. With
    `integers`, 2 is 1 + 1 even in a field where it names another element.
    """

    field: Field
    dtype: type = np.uint8

    def __init__(self, field: Field, fractions: bool = False, integers: bool = False) -> None:
        super().__init__()
        self.field, self.plain = field, field.p if integers else field.q
        self._fractions, self._noticed = fractions, fractions

    def _value(self, word: str, place: str) -> Number:
        field, shown = self.field, excerpt(word)
        value = _unrounded(word, place) if self._fractions else Fraction(word)
        if value.denominator != 1:
            if not self._fractions:
                raise InputError(f"{place}: {shown} is not a whole number")
            if value.denominator % field.p == 0:
                raise InputError(f"{place}: {shown} divides by zero in {field}; try --field Q")
            return value.numerator * pow(value.denominator, -1, field.p) % field.p
        n = value.numerator
        if 0 <= n < self.plain:
            return n
        self.reduced = True
        if field.p == self.plain:
            if not self._noticed:
                log.warning(f"{place}: reducing {shown} and any others modulo {field.p}")
            self._noticed = True
            return n % field.p
        if abs(n) >= field.q:
            raise InputError(
                f"{place}: {shown} is not in {field}, whose elements are 0 to {field.q - 1}"
            )
        return int(field.negatives[-n])

    def _result(self, element: np.uint8, exact: Number) -> int:
        self.reduced = self.reduced or int(element) != exact
        return int(element)

    def add(self, a: Number, b: Number) -> Number:
        return self._result(self.field.sums[int(a), int(b)], int(a) + int(b))

    def multiply(self, a: Number, b: Number) -> Number:
        return self._result(self.field.products[int(a), int(b)], int(a) * int(b))

    def negative(self, a: Number) -> Number:
        return self._result(self.field.negatives[int(a)], -int(a))

    def inverse(self, a: Number, place: str) -> Number:
        if a == 0:
            raise InputError(f"{place}: it divides by zero in {self.field}; try --field Q")
        return self._result(self.field.inverses[int(a)], Fraction(1, int(a)))


class Series(Elements):
    """F[x]/(x^H). An element is the integer whose base-q digits are its coefficients."""

    dtype = object

    def __init__(self, field: Field, exponent: int) -> None:
        super().__init__(field)
        self._exponent = exponent

    def digits(self, a: Number) -> Array:
        q = self.field.q
        return np.array([int(a) // q**i % q for i in range(self._exponent)], np.uint8)

    def _number(self, digits: Array) -> Number:
        return sum(int(digit) * self.field.q**i for i, digit in enumerate(digits))

    def add(self, a: Number, b: Number) -> Number:
        return self._number(self.field.add(self.digits(a), self.digits(b)))

    def multiply(self, a: Number, b: Number) -> Number:
        shifts = np.stack([self.digits(b * self.field.q**i) for i in range(self._exponent)])
        return self._number(self.field.matmul(self.digits(a)[None], shifts)[0])

    def negative(self, a: Number) -> Number:
        return self._number(self.field.negatives[self.digits(a)])

    def inverse(self, a: Number, place: str) -> Number:
        raise InputError(f"{place}: a CPD over a ring may not divide")
