"""An array in a file, whose size is known before any entry is read."""

import contextlib
import tokenize
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mpicpd import compression
from mpicpd.algebra.field import Array, Shape
from mpicpd.errors import InputError, excerpt
from mpicpd.formats import clues
from mpicpd.formats.clues import Clue
from mpicpd.formats.elements import Numbers, entry_namer

BLOCK = 1 << 20  # entries that are converted at once
TEXT = "text"
SHORT = 4096  # entries of the longest variable that is read to see whether it names a field
LONG = [..., ...]  # stands for the value of a longer one


class Stored(NamedTuple):
    shape: Shape
    read: Callable[[Numbers], Array]
    by_columns: bool = False  # whether its program numbers the entries with the first index fastest


Lazy = Callable[[], Stored | list[Stored]]  # a list is of arrays that differ in shape


@contextlib.contextmanager
def undamaged() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        *(ValueError, OSError, RuntimeError, KeyError, TypeError, SyntaxError),
        *(tokenize.TokenError, zipfile.BadZipFile, *compression.DAMAGE, OverflowError),
    ) as error:
        raise InputError(f"the file is damaged ({error})") from None


def held(array: Array, by_columns: bool = False) -> Stored:
    return Stored(array.shape, lambda n: n.array(array, entry_namer(array.shape)), by_columns)


@dataclass
class Archive:
    arrays: dict[str, Lazy] = field(default_factory=dict)
    others: dict[str, str] = field(default_factory=dict)  # what each variable is that is no array
    notes: list[tuple[str, Clue]] = field(default_factory=list)  # each with the path it is about

    def add(self, path: str, array: Lazy | str, value: Callable[[], object]) -> None:
        """A variable: an array, or else what it is. `value` gives its text, or its few numbers."""
        group, _, key = path.rpartition("/")
        if array == TEXT or clues.KEY.fullmatch(key) or key == "degree":
            found = clues.under_key(key, value(), f"the variable {excerpt(path)}")
            self.notes += [(group, clue) for clue in found]
            if found and not isinstance(array, str):
                array = "taken for the field"
        if isinstance(array, str):
            self.others[path] = array
        else:
            self.arrays[path] = array

    def clues(self, name: str | None) -> list[Clue]:
        """Those about the array with this name, and about the groups above and below it."""
        own = f"{(name or '').strip('/')}/".lstrip("/")
        paths = ((f"{path}/".lstrip("/"), clue) for path, clue in self.notes)
        return [clue for path, clue in paths if own.startswith(path) or path.startswith(own)]

    def pick(self, name: str | None) -> Stored | list[Stored]:
        if name is None and len(self.arrays) == 1:
            return next(iter(self.arrays.values()))()
        # Octave keeps each array in a group, under the name "value".
        for path in () if name is None else (name.lstrip("/"), name.removesuffix("/value")):
            if path in self.arrays:
                return self.arrays[path]()
        for path, what in self.others.items():
            if path == name or not self.arrays:
                raise not_an_array(path, what)
        if not self.arrays:
            raise InputError("it holds no arrays")
        cause = "it holds several arrays" if name is None else f"no array is called {excerpt(name)}"
        names = ", ".join(map(excerpt, list(self.arrays)[:12]))
        raise InputError(f"{cause}; write FILE:NAME with one of {names}")


def not_an_array(name: str, what: str) -> InputError:
    return InputError(
        f"{excerpt(name)} is {what}, and no plain array; save its entries as a full array"
    )
