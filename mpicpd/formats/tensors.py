"""TENSOR as the command line and the Python API take it: a family, a file or an array."""

import contextlib
import itertools
import json
import math
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from mpicpd.algebra import families
from mpicpd.algebra.field import CONWAY, Array, Field, Shape, field_name, field_order, gf
from mpicpd.algebra.shapes import check_size, parse_shape, shape_name
from mpicpd.errors import InputError, excerpt, printable
from mpicpd.formats import lines as text
from mpicpd.formats.arrays import entry_namer, open_arrays, pick
from mpicpd.formats.brackets import read_brackets
from mpicpd.formats.elements import Elements
from mpicpd.formats.forms import has_forms, read_forms
from mpicpd.formats.grids import read_shaped, read_slices
from mpicpd.formats.sparse import read_tns

LARGEST_PIPE = 1 << 31

FieldName = int | str | None


class Input(NamedTuple):
    field: Field
    tensors: Array  # the first axis lists them, even if there is only one
    batch: bool
    source: str = ""

    def single(self, command: str) -> Array:
        if len(self.tensors) > 1:
            raise InputError(
                f"{command} takes one tensor, and this is a batch of {len(self.tensors)}"
            )
        return np.asarray(self.tensors[0])


def agree(asked: FieldName, named: FieldName) -> Field:
    """The field, from the user's option and from what the input names."""
    orders = [field_order(name) for name in (asked, named) if name is not None]
    if len(set(orders)) > 1:
        wanted, given = map(field_name, orders)
        raise InputError(f"it is over {given}, not {wanted}; drop --field, or correct it")
    return gf(orders[0] if orders else 2)


@contextlib.contextmanager
def opened(path: str) -> Iterator[IO[bytes]]:
    """A seekable stream, with the file's name put in front of any complaint about it."""
    try:
        with contextlib.ExitStack() as stack:
            stream: IO[bytes]
            stream = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            if path == "-" or not stream.seekable():
                copy = stack.enter_context(tempfile.TemporaryFile())
                while block := stream.read(1 << 20):
                    if copy.tell() + copy.write(block) > LARGEST_PIPE:
                        raise InputError(
                            f"a pipe is limited to {LARGEST_PIPE >> 30} GB; use a file"
                        )
                copy.seek(0)
                stream = copy
            yield stream
    except (InputError, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        raise InputError(
            f"{'standard input' if path == '-' else printable(path)}: {cause}"
        ) from None


def _stack_shape(found: Shape, shape: Shape | None, batch: bool) -> Shape:
    """The shape of the list of tensors that an array of this shape holds."""
    if shape is None:
        stacked = found if batch else (1, *found)
    elif found == shape or (len(found) == 1 and found[0] % math.prod(shape) == 0):
        stacked = (math.prod(found) // math.prod(shape), *shape)
    elif found[1:] in (shape, (math.prod(shape),)):
        stacked = (found[0], *shape)
    else:
        raise InputError(
            f"the array is {shape_name(found)}, which --shape {shape_name(shape)} does not fit"
        )
    check_size(stacked[1:], stacked[0] if stacked else 1)
    return stacked


def _stack(field: Field, array: Array, shape: Shape | None, batch: bool) -> Input:
    tensors = array.reshape(_stack_shape(array.shape, shape, batch))
    return Input(field, tensors, batch or len(tensors) > 1)


def _from_objects(lines: list[text.Line], field: FieldName) -> tuple[Field, Array]:
    """JSON objects with a "tensor" or a "witness", one a line or one in all."""
    source = "\n".join(line.text for line in lines).strip()
    objects = []
    try:
        while source:
            found, end = json.JSONDecoder().raw_decode(source)
            objects.append(found)
            source = source[end:].lstrip()
        arrays = [each["tensor" if "tensor" in each else "witness"] for each in objects]
        named = {each.get("field") for each in objects}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError('it is not JSON with the entries under "tensor"') from None
    if len(named) > 1:
        raise InputError("its tensors are over different fields; a batch has one")
    given = _from_array(arrays, agree(field, named.pop()).q, None, True)
    return given.field, given.tensors


def _from_text(
    stream: IO[bytes], suffix: str, asked: FieldName, shape: Shape | None, batch: bool
) -> Input:
    runs = text.blocks(stream)
    first = next(runs, text.Line(1, ""))
    if not first.text.strip("# \n\t"):
        first = next(runs, first)
    if not first.text.strip("# \n\t") and not (suffix == ".tns" and shape):
        raise InputError("it is empty")
    headers = {}
    for header in re.finditer(
        r"(?im)^[ \t\"]*(field|shape)\b[ \t,;:=\"]+([0-9GF].*)$", first.text[:4096]
    ):
        headers[header[1].lower()] = ",".join(re.findall(r"[^\s,;\"]+", header[2]))
        first = text.Line(first.number, first.text.replace(header[0], "#", 1))
    galois = re.search(r"order=([0-9^]+)\)\s*$", first.text[-100:])
    field = agree(asked, headers.get("field", galois[1] if galois else None))
    elements = Elements(field)
    if "shape" in headers:
        if shape not in (None, named := parse_shape(headers["shape"])):
            raise InputError(f"it names the shape {shape_name(named)}; drop --shape, or correct it")
        check_size(shape := named)
    head = text.split(text.Line(first.number, first.text[:4096]))
    forms = has_forms(head)
    body = next((line.text for line in text.without_titles(head) if not forms), "")
    nested = re.search(r"[\[{(]", body) or re.match(r'\s*\{\s*"', first.text)
    if shape and suffix != ".tns" and not nested and not forms:
        tensors = read_shaped(first, runs, shape, elements)
        return Input(field, tensors, batch or len(tensors) > 1)

    lines = text.whole(itertools.chain([first], runs))
    if re.match(r'[\s#]*\{\s*"', first.text):
        field, tensors = _from_objects(lines, asked)
        return _stack(field, tensors, shape, True)._replace(batch=batch or len(tensors) > 1)
    if forms:
        return _stack(field, read_forms(lines, elements), shape, batch)
    lines = text.without_titles(lines)
    if suffix == ".tns":
        return _stack(field, read_tns(lines, shape, elements), None, batch)
    if nested:
        array, several = read_brackets(lines, elements)
        return _stack(field, array, shape, batch or (several and array.shape != shape))
    return _stack(field, read_slices(lines, elements), None, batch)


def _from_file(source: str, asked: FieldName, shape: Shape | None, batch: bool) -> Input:
    path, name = source, None
    if source != "-" and not os.path.exists(source):
        path, _, name = source.rpartition(":")
        if not os.path.exists(path):
            known = ", ".join(family.usage for family in families.FAMILIES.values())
            raise InputError(f"{excerpt(source)} is not a file, nor one of the families {known}")
    with opened(path) as stream, open_arrays(stream) as found:
        if found is None:
            if name is not None:
                raise InputError("it is text, so it has no named arrays")
            return _from_text(stream, os.path.splitext(path)[1].lower(), asked, shape, batch)
        stored, field = pick(found[0], name), agree(asked, found[1])
        _stack_shape(stored.shape, shape, batch)
        return _stack(field, stored.read(Elements(field)), shape, batch)


def _from_array(values: Any, asked: FieldName, shape: Shape | None, batch: bool) -> Input:
    leaf = values
    for _ in range(64):
        leaf = leaf[0] if isinstance(leaf, list | tuple) and leaf else leaf
    kind = type(leaf)
    modulus = getattr(kind, "irreducible_poly", None)
    field = agree(asked, None if modulus is None else int(getattr(kind, "order", 0)))
    if (
        modulus is not None
        and field.q in CONWAY
        and tuple(map(int, modulus.coeffs[:0:-1])) != CONWAY[field.q]
    ):
        raise InputError(f"the array's field is not built on the Conway polynomial of {field}")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("the nested lists are ragged; give every row the same length") from None
    _stack_shape(array.shape, shape, batch)
    elements, place = Elements(field), entry_namer(array.shape)
    if array.dtype == object:
        flat = [elements.word(str(value), place(at)) for at, value in enumerate(array.flat)]
        return _stack(field, np.array(flat, np.uint8).reshape(array.shape), shape, batch)
    return _stack(field, elements.array(array, place), shape, batch)


def read_tensors(
    tensor: Any, field: FieldName = None, shape: str | Shape | None = None, batch: bool = False
) -> Input:
    """
    >>> read_tensors("w", "GF(4)").tensors.shape
    (1, 2, 2, 2)
    """
    if field is not None:
        field_order(field)
    lengths = None if shape is None else parse_shape(shape)
    if lengths:
        check_size(lengths)
    if not isinstance(tensor, str | os.PathLike):
        return _from_array(tensor, field, lengths, batch)
    source = os.fspath(tensor)
    if isinstance(tensor, str) and families.family_of(source):
        over = agree(field, None)
        return _stack(over, families.build(over, source), lengths, batch)._replace(source=source)
    given = _from_file(source, field, lengths, batch)
    return given._replace(source=f"./{source}" if families.family_of(source) else source)
