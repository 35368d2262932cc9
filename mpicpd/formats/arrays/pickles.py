"""Reads NumPy's pickled arrays as data. What a pickle names is never imported or called."""

import io
import math
import pickletools
import re
from dataclasses import dataclass

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError

LARGEST = 1 << 26  # bytes

_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}
_LITERAL = re.compile(r"(SHORT_)?(BIN)?(INT|LONG|FLOAT|STRING|UNICODE|BYTES|BYTEARRAY)[1248]?")


@dataclass(eq=False)
class _Made:
    """A call that the pickle asks for."""

    name: object
    arguments: object
    state: object = None


def _interpret(data: bytes) -> object:
    stack: list[object] = []
    marks: list[int] = []
    memo: dict[object, object] = {}

    def take(start: int) -> list[object]:
        taken, stack[start:] = stack[start:], []
        return taken

    for operation, argument, _ in pickletools.genops(io.BytesIO(data)):
        name = operation.name
        if name in _CONSTANTS or _LITERAL.fullmatch(name) or name == "GLOBAL":
            stack.append(_CONSTANTS.get(name, argument))
        elif name == "STACK_GLOBAL":
            stack.append(" ".join(part for part in take(-2) if isinstance(part, str)))
        elif name.endswith("PUT") or name == "MEMOIZE":
            memo[len(memo) if argument is None else argument] = stack[-1]
        elif name.endswith("GET"):
            stack.append(memo[argument])
        elif name == "MARK":
            marks.append(len(stack))
        elif name.startswith("TUPLE"):
            stack.append(tuple(take(-int(name[5]) if name[5:] else marks.pop())))
        elif name == "EMPTY_LIST":
            stack.append([])
        elif name == "REDUCE":
            stack.append(_Made(*take(-2)))
        elif name in ("APPEND", "APPENDS", "BUILD"):
            items = take(marks.pop() if name == "APPENDS" else -1)
            if isinstance(target := stack[-1], _Made) and name == "BUILD":
                target.state = items[0]
            elif isinstance(target, list):
                target += items
        elif name not in ("PROTO", "FRAME", "STOP", "READONLY_BUFFER"):
            raise ValueError(name)
    return stack.pop()


def _numbers(data: object, dtype: object) -> Array:
    match data, dtype:
        case _Made("_codecs encode", (str() as text, "latin1")), _:
            return _numbers(text.encode("latin1"), dtype)
        case (bytes() | bytearray()) as raw, _Made(
            "numpy dtype", (str() as kind, *_), (_, order, *_)
        ):
            if re.fullmatch("[biufc][0-9]{1,2}", kind) and order in ("<", ">", "|"):
                return np.frombuffer(raw, order + kind)
    raise ValueError("not numbers")


class _Converter:
    def __init__(self, room: int) -> None:
        self._room = room

    def convert(self, value: object, depth: int = 0) -> Array | list[Array]:
        """A list is of arrays that differ in shape."""
        parts: list[object] | None = None
        match value:
            case bool() | int() | float():
                found = np.array(value)
            case list() | tuple():
                parts, shape, order = list(value), (len(value),), "C"
            case _Made(str() as name, (dtype, data)) if name.endswith("multiarray scalar"):
                found = _numbers(data, dtype).reshape(())
            case _Made(str() as name, (data, dtype, tuple() as shape, "C" | "F" as order)):
                found = _numbers(data, dtype).reshape(shape, order=order)
            case _Made(str() as name, _, (_, tuple() as shape, dtype, fortran, data)):
                if isinstance(data, list):
                    parts = data
                else:
                    found = _numbers(data, dtype).reshape(shape, order="F" if fortran else "C")
            case _:
                raise ValueError("not an array")
        self._room -= 1 + (found.size if parts is None else 0)
        if self._room < 0 or depth > 8:
            raise ValueError("too large")
        if parts is None:
            return found
        arrays = [
            a for a in (self.convert(p, depth + 1) for p in parts) if isinstance(a, np.ndarray)
        ]
        if len(arrays) != len(parts) or len(parts) != math.prod(shape):
            raise ValueError("ragged inside")
        if len({array.shape for array in arrays}) > 1:
            return arrays
        return np.array(arrays).reshape(shape + arrays[0].shape)


def read_pickled(data: bytes) -> Array | list[Array]:
    try:
        return _Converter(4 * len(data) + 1000).convert(_interpret(data))
    except (ValueError, TypeError, LookupError, OverflowError):
        raise InputError(
            "it holds pickled Python objects that are not plain arrays, and is never run; "
            "save each matrix as an array of its own with numpy.savez"
        ) from None
