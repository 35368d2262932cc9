"""Takes values from a run file, each with the type, shape and range that it must have."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import DTypeLike

from mpicpd.algebra.field import Array
from mpicpd.errors import printable
from mpicpd.store.image import Damaged, Group

LARGEST = (1 << 63) - 1


class Reader:
    def __init__(self, group: Group, part: Callable[[str], Group], path: str = "") -> None:
        """`part` fetches what a store of rows keeps in another file."""
        self._group, self._part, self._path = group, part, path

    def __contains__(self, name: str) -> bool:
        return name in self._group

    def __bool__(self) -> bool:
        return bool(self._group)

    def refuse(self, name: str, problem: str) -> NoReturn:
        raise Damaged(f"it is not a valid run: {printable(f'{self._path}/{name}')} {problem}")

    def require(self, condition: object, name: str, problem: str) -> None:
        if not condition:
            self.refuse(name, problem)

    def _expected(self, name: str, what: str) -> NoReturn:
        self.refuse(name, f"should be {what}" if name in self else "is missing")

    def integer(self, name: str, low: int = 0, high: int = LARGEST) -> int:
        value = self._group.get(name)
        if type(value) is not int or not low <= value <= high:
            limit = f"to {high}" if high < LARGEST else "up"
            self._expected(name, f"a whole number from {low} {limit}" if low < high else str(low))
        return value

    def optional(self, name: str, low: int = 0, high: int = LARGEST) -> int | None:
        return self.integer(name, low, high) if name in self else None

    def integers(self, name: str, low: int = 0, high: int = LARGEST) -> list[int]:
        values = self._group.get(name)
        if not isinstance(values, list) or not all(
            type(value) is int and low <= value <= high for value in values
        ):
            self._expected(name, f"a list of whole numbers from {low}")
        return values

    def number(self, name: str, low: float = 0.0, high: float = 1e300) -> float:
        value = self._group.get(name)
        if not isinstance(value, int | float) or not low <= value <= high:
            self._expected(name, f"a number from {low:g} to {high:g}")
        return float(value)

    def duration(self, name: str, default: float | None = None) -> float:
        """Seconds, which may be infinite."""
        return self.number(name, 0, math.inf) if name in self or default is None else default

    def flag(self, name: str) -> bool:
        value = self._group.get(name)
        if not isinstance(value, int) or value not in (0, 1):
            self._expected(name, "true or false")
        return bool(value)

    def text(self, name: str, choices: Collection[str] = ()) -> str:
        value = self._group.get(name)
        if not isinstance(value, str) or (choices and value not in choices):
            self._expected(name, " or ".join(choices) or "text")
        return value

    def array(
        self,
        name: str,
        shape: Sequence[int | None],
        *dtypes: DTypeLike,
        low: float = 0,
        below: float = math.inf,
    ) -> Array:
        """None in the shape stands for any length."""
        value = self._group.get(name)
        lengths = " x ".join("any" if n is None else str(n) for n in shape)
        if (
            not isinstance(value, np.ndarray)
            or value.ndim != len(shape)
            or any(n not in (None, found) for n, found in zip(shape, value.shape, strict=True))
        ):
            self._expected(name, f"an array of shape {lengths}")
        if value.dtype not in dtypes:
            self._expected(name, f"of type {np.dtype(dtypes[0])}")
        if value.size and not low <= value.min().item() <= value.max().item() < below:
            self.refuse(name, "has a value that is out of range")
        return value

    def elements(self, name: str, shape: Sequence[int | None], q: int) -> Array:
        return self.array(name, shape, np.uint8, below=q)

    def group(self, name: str) -> "Reader":
        """A missing group reads as an empty one."""
        value = self._group.get(name, {})
        if not isinstance(value, dict):
            self._expected(name, "a group")
        return Reader(value, self._part, f"{self._path}/{name}")

    def names(self) -> list[str]:
        return list(self._group)

    def numbered(self, below: int = LARGEST) -> dict[int, "Reader"]:
        """The groups in this one, which have numbers for names, in order."""
        for name in self._group:
            plain = re.fullmatch("0|[1-9][0-9]{0,17}", name)
            self.require(plain and int(name) < below, name, "is out of place")
        return {n: self.group(str(n)) for n in sorted(map(int, self._group))}

    def part_names(self) -> list[str]:
        """Of the other files that hold chunks of these rows."""
        names = self._group.get("parts", np.zeros(0, "S"))
        if not isinstance(names, np.ndarray) or names.dtype.kind != "S" or names.ndim != 1:
            self._expected("parts", "a list of names")
        return [raw.decode("latin-1") for raw in names.tolist()]

    def part(self, name: str) -> "Reader":
        return Reader(self._part(name), self._part, f"{self._path}/{name}").group("rows")
