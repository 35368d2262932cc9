"""Tensors as JSON objects, one in all or one after another."""

import math

import numpy as np

from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.shapes import check_size, parse_shape, shape_name
from mpicpd.errors import InputError
from mpicpd.formats.elements import Numbers, from_lists
from mpicpd.formats.request import Read, Request
from mpicpd.formats.source import Json, Source

KEYS = ("tensor", "witness", "data", "entries", "values", "array", "slices")
_ORDERS = ("C", "row-major", "F", "column-major")


def recognises(source: Source) -> bool:
    return source.is_json and not source.is_notebook


def _shape(content: dict[str, Json], key: str) -> Shape:
    """A "size" may also be a count, which says nothing."""
    if isinstance(said := content.get(key), list):
        return parse_shape("x".join(map(str, said)))
    return parse_shape(str(said)) if isinstance(said, str) or (said and key == "shape") else ()


def _tensor(content: dict[str, Json], name: str | None, numbers: Numbers) -> Array:
    key = name or next((key for key in KEYS if isinstance(content.get(key), list)), None)
    if isinstance(inner := content.get(name or ""), dict):
        return _tensor(inner, None, numbers)
    if key not in content or key is None:
        raise InputError('it is not JSON with the entries under "tensor"')
    if content.keys() & {"indices", "coords", "coordinates", "subs"}:
        raise InputError("it lists the places of its entries; save those as a .tns file")
    if key == "tensor" and "integers" in content:  # which `export` keeps beside their residues
        numbers.reduced, key = True, key if numbers.field else "integers"
    array = from_lists(content[key], numbers, "the tensor")
    if not isinstance(order := content.get("order", "C"), int) and order not in _ORDERS:
        raise InputError('its "order" must be "C" or "F"')
    shapes = {_shape(content, key) for key in ("shape", "dims", "size")} - {()}
    if len(shapes) > 1:
        raise InputError("it gives two different shapes; remove one")
    if not shapes:
        if order in _ORDERS[2:] and array.ndim == 1:
            raise InputError('its entries run by columns; give their "shape" beside them')
        return array
    check_size(shape := min(shapes))
    if array.shape[: len(shape)] == shape:
        return array
    if array.ndim > 1 or array.size != math.prod(shape):
        raise InputError(
            f"its entries are {shape_name(array.shape)}, but its shape is {shape_name(shape)}"
        )
    return array.reshape(shape, order="F" if order in _ORDERS[2:] else "C")


def read(source: Source, request: Request) -> Read:
    tensors = [_tensor(content, source.name, request.numbers) for content in source.objects]
    if len({tensor.shape for tensor in tensors}) > 1:
        raise InputError("its tensors differ in shape; a batch has one")
    output = source.objects[0].get("output_axis")
    if output is not None and not isinstance(output, int):
        raise InputError('its "output_axis" must be a whole number')
    return Read(np.array(tensors), True, output)
