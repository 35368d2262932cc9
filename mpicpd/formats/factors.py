"""CPDs made elsewhere: .npz, JSON, or the three SMS matrices L, R and P."""

import json
import math
import os
import re
from typing import IO, Any

import numpy as np

from mpicpd.algebra.field import Array, Field
from mpicpd.algebra.shapes import MOST_BATCH_ENTRIES, shape_name
from mpicpd.errors import InputError, excerpt
from mpicpd.formats import lines
from mpicpd.formats.arrays import Stored, open_arrays
from mpicpd.formats.elements import Elements
from mpicpd.formats.sparse import read_sms
from mpicpd.formats.tensors import FieldName, agree, opened

Read = tuple[Field, list[Array], Array | None]  # with the weights, if any


def sms_paths(path: str) -> list[str]:
    """The three files, from any one of them or from what their names share."""
    stem = re.sub(r"[LRP]\.sms$", "", path)
    if stem == path:
        stem = os.path.join(path, "") if os.path.isdir(path) else path.removesuffix(".sms") + "_"
    return [f"{stem}{letter}.sms" for letter in "LRP"]


def _from_sms(paths: list[str], field: Field) -> Read:
    matrices, elements = [], Elements(field, fractions=True)
    for path in paths:
        with opened(path) as stream:
            matrices.append(
                read_sms(lines.without_titles(lines.whole(lines.blocks(stream))), elements)
            )
    return field, [matrices[0].T, matrices[1].T, matrices[2]], None


def _from_arrays(arrays: dict[str, Stored], field: Field) -> Read:
    if sum(math.prod(stored.shape) for stored in arrays.values()) > MOST_BATCH_ENTRIES >> 4:
        raise InputError(f"a CPD has at most {MOST_BATCH_ENTRIES >> 4:,} entries")
    elements = Elements(field, fractions=True)
    weights = arrays.pop("weights").read(elements) if "weights" in arrays else None
    names = sorted(arrays, key=lambda name: (len(name), name))
    factors = [arrays[name].read(elements) for name in names]
    if len(factors) == 1 and factors[0].ndim == 3 and weights is None:
        factors = list(factors[0])
    return field, factors, weights


def _load_json(stream: IO[bytes]) -> dict[str, Any]:
    source = "\n".join(line.text for line in lines.whole(lines.blocks(stream)))
    try:
        content = json.loads(source, parse_float=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not a .npz, JSON or SMS file of factors ({error})") from None
    return content if isinstance(content, dict) else {"factors": content}


def _from_json(content: dict[str, Any], asked: FieldName) -> Read:
    if not isinstance(content.get("factors"), list):
        raise InputError('it has no list of matrices under "factors"')
    field = agree(asked, content.get("field"))
    elements = Elements(field, fractions=True)

    def convert(values: Any, place: str) -> Array:
        try:
            array = np.array(values, dtype=object)
            flat = [elements.word(str(value), place) for value in array.reshape(-1)]
        except ValueError as error:
            if isinstance(error, InputError) and not any(
                isinstance(v, list) for v in array.reshape(-1)
            ):
                raise
            raise InputError(f"{place} is ragged; give every row the same length") from None
        return np.array(flat, np.uint8).reshape(array.shape)

    factors = [convert(matrix, f"factor {d}") for d, matrix in enumerate(content["factors"])]
    weights = content.get("weights")
    return field, factors, None if weights is None else convert(weights, "the weights")


def _is_sms(path: str) -> bool:
    return path.endswith(".sms") or (
        not os.path.isfile(path) and os.path.exists(sms_paths(path)[0])
    )


def named_field(path: str) -> FieldName:
    if _is_sms(path) or not os.path.isfile(path):
        return None
    with opened(path) as stream, open_arrays(stream) as found:
        named: FieldName = found[1] if found else _load_json(stream).get("field")
    return named


def read_factors(path: str, asked: FieldName = None) -> list[Array]:
    """One matrix per axis with a column for each term; over the border ring, with a third axis."""
    if _is_sms(path):
        field, factors, weights = _from_sms(sms_paths(path), agree(asked, None))
    else:
        with opened(path) as stream, open_arrays(stream) as found:
            field, factors, weights = (
                _from_arrays(found[0], agree(asked, found[1]))
                if found
                else _from_json(_load_json(stream), asked)
            )
    if not factors or len({f.shape[1:] for f in factors}) > 1 or factors[0].ndim not in (2, 3):
        shapes = ", ".join(shape_name(factor.shape) for factor in factors) or "missing"
        raise InputError(
            f"{excerpt(path)}: the factors are {shapes}; each needs one column for every term"
        )
    if weights is not None:
        if weights.shape != factors[0].shape[1:2]:
            raise InputError(f"{excerpt(path)}: there must be one weight for every term")
        factors[0] = field.multiply(factors[0], weights.reshape(-1, *[1] * (factors[0].ndim - 2)))
    return factors
