"""TENSOR as the command line and the Python API take it: a family, a file or an array."""

# The readers take long to import, and a family or an array needs none.
import contextlib
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mpicpd.algebra import families
from mpicpd.algebra.field import CONWAY, Array, Field, Shape
from mpicpd.algebra.shapes import check_size, parse_shape
from mpicpd.errors import InputError
from mpicpd.formats.domains import Domain, Exact, FieldName, Named, agree, domain_of
from mpicpd.formats.elements import Elements, Numbers, entry_namer, from_lists
from mpicpd.formats.request import (
    NO_DIFFERENCES,
    NO_ORIGIN,
    Origin,
    Read,
    differences,
    stack_shape,
    stacked,
)
from mpicpd.formats.roles import output_named_by


class Input(NamedTuple):
    field: Field
    tensors: Array  # the first axis lists them, even if there is only one
    batch: bool
    source: str = ""
    output: int | None = None  # the axis of its results as a multilinear map, where that is known
    origin: Origin = NO_ORIGIN

    def single(self, command: str) -> Array:
        return _single(self.tensors, command)

    def integers(self) -> Array | None:
        """Its one tensor as that was given, of which a prime field keeps only the residues."""
        field, tensor = self.field, self.single("this command")
        if field.p < field.q:
            return None
        if not families.family_of(self.source):
            return self.origin.over_integers(tensor)
        with contextlib.suppress(InputError):
            whole = families.over_integers(self.source)
            return whole if np.array_equal(whole % field.p, tensor) else None
        return field.balanced(tensor)  # the family exists only modulo p


def _single(tensors: Array, command: str) -> Array:
    if len(tensors) > 1:
        raise InputError(f"{command} takes one tensor, and this is a batch of {len(tensors)}")
    return np.asarray(tensors[0])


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
    if not array.ndim and not shape and array is not values:
        raise InputError(f"a tensor must be an array, a name or a path, not {kind.__name__}")
    lengths = stack_shape(array.shape, shape, batch)
    elements, place = Elements(field), entry_namer(array.shape)
    if array.dtype == object:
        words = list(map(str, array.flat))
        residues = np.array([elements.word(w, place(at)) for at, w in enumerate(words)], np.uint8)
        array = from_lists(words, Numbers(), "the array") if elements.reduced else residues
    else:
        residues = elements.array(array, place)
    integers: Array | None = None
    if field.p == field.q and modulus is not None:
        integers = differences(residues, field.balanced(residues))
    elif field.p == field.q:
        integers = differences(residues, array) if elements.reduced else NO_DIFFERENCES
    batch = batch or lengths[0] > 1
    return Input(field, residues.reshape(lengths), batch, origin=Origin("", integers))


def _lengths(shape: str | Shape | None) -> Shape | None:
    lengths = None if shape is None else parse_shape(shape)
    if lengths:
        check_size(lengths)
    return lengths


def read_tensors(
    tensor: Any,
    field: FieldName = None,
    shape: str | Shape | None = None,
    batch: bool = False,
    formats: Sequence[str] = (),
    by: str = "--field",
) -> Input:
    """`by` is what gave the field.

    >>> read_tensors("w", "GF(4)").tensors.shape
    (1, 2, 2, 2)
    """
    over, lengths = agree(field, None), _lengths(shape)
    if isinstance(tensor, Input):
        agree(field, tensor.field.q)
        stack_shape(tensor.tensors.shape, lengths, True)
        return tensor
    if isinstance(tensor, Target):  # over Z or Q, where 2 is 1 + 1 and not an element's number
        given = _from_array(tensor.tensor, over.p, lengths, batch)
        integers = given.origin.integers if over.p == over.q else None
        origin = Origin("", integers, tensor.origin.names)
        return given._replace(field=over, output=tensor.output, origin=origin)
    if not isinstance(tensor, str | os.PathLike):
        return _from_array(tensor, field, lengths, batch)
    source = os.fspath(tensor)
    if isinstance(tensor, str) and families.family_of(source):
        tensors = stacked(Read(families.build(over, source)), lengths, batch)
        return Input(over, tensors, batch or len(tensors) > 1, source, output_named_by(source))
    from mpicpd.formats.files import read_file

    domain, tensors, output, origin, _ = read_file(
        source, Named(field, by), lengths, batch, formats, False
    )
    assert isinstance(domain, Field)
    source = f"./{source}" if families.family_of(source) else source
    return Input(domain, tensors, batch or len(tensors) > 1, source, output, origin)


class Target(NamedTuple):
    """The one tensor that a scheme is for. Over Z or Q its entries are Python's numbers."""

    domain: Domain
    tensor: Array
    output: int | None = None
    source: str = ""
    origin: Origin = NO_ORIGIN
    names_field: bool = False  # whether its file or its result does


def _exact_target(tensor: Any, domain: Exact) -> Target:
    if isinstance(tensor, Target):
        return tensor._replace(domain=domain)
    if not isinstance(tensor, Input):
        check_size((words := np.array(tensor, object)).shape)
        numbers = from_lists(list(map(str, words.flat)), Numbers(), "the array")
        return Target(domain, numbers.astype(object).reshape(words.shape))
    if (whole := tensor.integers()) is None:
        raise InputError(f"the tensor is known only over {tensor.field}, and not over {domain}")
    return Target(domain, whole.astype(object), tensor.output, tensor.source, tensor.origin)


def read_target(
    tensor: Any, field: Named, shape: str | Shape | None = None, formats: Sequence[str] = ()
) -> Target:
    """A file that names no field is over F2, unless `field` is given."""
    if not isinstance(tensor, str):
        if isinstance(domain := domain_of(field.name, None), Exact):
            return _exact_target(tensor, domain)
        given = read_tensors(tensor, field.name, shape)
        single, has_field = given.single("this command"), isinstance(tensor, Input)
        return Target(given.field, single, given.output, given.source, given.origin, has_field)
    if not families.family_of(tensor):
        from mpicpd.formats.files import read_file

        domain, tensors, output, origin, named = read_file(
            tensor, field, _lengths(shape), False, formats, True
        )
        single = _single(tensors, "this command")
        return Target(domain, single, output, tensor, origin, named.name is not None)
    if isinstance(domain := domain_of(field.name, None), Exact):
        return Target(domain, families.over_integers(tensor), output_named_by(tensor), tensor)
    given = read_tensors(tensor, field.name, shape)
    return Target(domain, given.single("this command"), given.output, tensor)
