"""From a file with a CPD made elsewhere to checked factors, in the axes of its tensor."""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpicpd.algebra import families
from mpicpd.algebra.field import Array, Factors, Field, field_name
from mpicpd.algebra.shapes import shape_name
from mpicpd.errors import InputError, RunError, held_notices, log
from mpicpd.formats.clues import field_of, whence
from mpicpd.formats.domains import Domain, Exact, FieldName, Named, domain_of, exact_named
from mpicpd.formats.elements import Elements, Numbers
from mpicpd.formats.export.algorithm import Algorithm
from mpicpd.formats.paths import path_and_name
from mpicpd.formats.readers import SCHEMES, choose
from mpicpd.formats.request import Origin, Reading, how_read
from mpicpd.formats.roles import Roles, grid_of, possible_roles
from mpicpd.formats.schemes import lrp
from mpicpd.formats.schemes.scheme import Layout, Scheme, Wanted
from mpicpd.formats.source import Source, blamed, opened
from mpicpd.formats.tensors import Target, read_target
from mpicpd.solve.problems.border import over_ring
from mpicpd.verify.cpd import difference, multiply_out
from mpicpd.verify.exact import multiply_exactly
from mpicpd.verify.layouts import rearrangement

LIKELY_FIELDS = (3, 4, 5, 7)  # of a scheme that names none, and fails over F2


class Fitted(NamedTuple):
    cpd: Algorithm
    remark: str  # on the layout, if it is not the format's own
    readings: list[str]  # how each file was read


class WrongCpd(RunError):
    def __init__(self, over: str, cause: str) -> None:
        super().__init__(f"the CPD is wrong over {over}: {cause}")
        self.cause = cause


def open_scheme(path: str | Sequence[ArrayLike]) -> contextlib.AbstractContextManager[Source]:
    """PLinOpt's files may be named by what their names share. Matrices are read as JSON."""
    if not isinstance(path, str):
        factors = [np.array(factor, object).tolist() for factor in path]
        return opened("The CPD", json.dumps({"factors": factors}, default=str).encode())
    shared = path != "-" and not os.path.isfile(path_and_name(path)[0])
    return opened(first if shared and os.path.exists(first := lrp.paths(path)[0]) else path)


def _named(source: Source, asked: FieldName) -> Named:
    """A mere hint needs no answer, since a scheme is checked in whichever field is taken."""
    with blamed(source.path):
        domain_of(asked, *(named := field_of(lrp.clues(source), asked, doubting=False)))
    return named


def _schemes(
    source: Source, domain: Domain, roles: Roles | None, formats: Sequence[str]
) -> list[Scheme]:
    """In an extension field, 2 may be the element with that number, or 1 + 1."""
    ways: list[Numbers] = [Numbers()]
    if isinstance(domain, Field):
        named = _named(source, domain.q).name if domain.p < domain.q else None
        stored = source.exported or source.is_json or source.arrays or lrp.recognises(source)
        of_elements = domain.p == domain.q or (named == domain.q and stored)
        readings = (False,) if of_elements else (True,) if exact_named(named) else (False, True)
        ways = [Elements(domain, True, integers) for integers in readings]
    shape = roles and tuple(roles.shape[axis] for axis in roles.order)
    schemes, errors = [], []
    with blamed(source.path):
        kind, sure = choose(SCHEMES, source, formats)
        for numbers in ways:
            try:
                schemes += kind.read(source, Wanted(numbers, shape, sure))
            except InputError as error:
                errors.append(error)
        if not schemes:
            raise errors[0]
    return schemes


def _product(domain: Domain, factors: Factors) -> Array:
    if isinstance(domain, Field):
        return multiply_out(domain.q, [factor.astype(np.uint8) for factor in factors])
    if factors[0].ndim == 3:
        raise InputError(f"the factors have a third axis, which has no meaning over {domain}")
    return multiply_exactly(factors)


class _Try(NamedTuple):
    scheme: Scheme
    roles: Roles
    factors: Factors
    tensor: Array  # over the factors' ring

    @property
    def shape(self) -> tuple[int, ...]:
        return (*map(len, self.factors), *self.factors[0].shape[2:])


def _tries(
    source: Source, schemes: list[Scheme], tensor: Array, output: int | None
) -> Iterator[_Try]:
    seen: list[Factors] = []
    for scheme in schemes:
        ring, bare, wanted = scheme.factors[0].shape[2:], tensor, tensor
        if ring:
            coefficients = tensor.ndim > len(scheme.factors)
            wanted = over_ring(tensor[None], ring[0], coefficients)[0]
            bare = wanted[..., -1]
        for roles in possible_roles(bare, output):
            with blamed(source.path):
                readings = list(scheme.readings(roles))
            for factors in readings:
                if not any(all(map(np.array_equal, factors, other)) for other in seen):
                    seen.append(factors)
                    yield _Try(scheme, roles, factors, wanted)


def _cause(domain: Domain, fit: _Try) -> str | None:
    return difference(_product(domain, fit.factors), fit.tensor)


def _rearranged(domain: Domain, tries: list[_Try]) -> tuple[_Try, str] | None:
    turned = [
        each._replace(factors=[factor.T for factor in each.factors])
        for each in tries
        if each.scheme.layout is Layout.PLAIN and len({f.shape[::2] for f in each.factors}) == 1
    ]
    for each in (each for each in tries if not each.scheme.is_usual):
        if each.shape == each.tensor.shape and not _cause(domain, each):
            return each, each.scheme.remark
    for each in [*tries[:2], *turned[:1]]:
        possible = each.factors[0].ndim == 2 and sorted(each.shape) == sorted(each.tensor.shape)
        if possible and (way := rearrangement(_product(domain, each.factors), each.tensor)):
            steps = ["a row for each term"] * any(each is other for other in turned)
            remark = " and ".join(filter(None, [*steps, way.describe(each.roles.output)]))
            return each._replace(factors=way.apply(each.factors)), remark
    return None


def _accepted(target: Target, fit: _Try) -> Algorithm:
    fractions = (x for factor in fit.factors for x in factor.flat if x.denominator > 1)
    if target.domain is Exact.Z and (fraction := next(fractions, None)):
        raise WrongCpd("Z", f"it has the coefficient {fraction}; it is right with --field Q")
    factors = (
        fit.factors
        if isinstance(target.domain, Exact)
        else [f.astype(np.uint8) for f in fit.factors]
    )
    return Algorithm(target.domain, target.tensor, factors, fit.roles, target.source, target.origin)


def _with_names(cpd: Algorithm, scheme: Scheme) -> Algorithm:
    """A program that names every entry gives its names to the CPD."""
    due = [cpd.roles.shape[axis] for axis in cpd.roles.order]
    if scheme.layout is not Layout.ROWS or list(map(len, scheme.names or ())) != due:
        return cpd
    axes = cpd.roles.from_map([np.array(axis) for axis in scheme.names or ()], False)
    return replace(cpd, origin=cpd.origin._replace(names=[axis.tolist() for axis in axes]))


def fit(source: Source, target: Target, reading: Reading) -> tuple[Algorithm, str]:
    """With a remark on its layout. Raises WrongCpd only if no reading of the file is in doubt."""
    domain, output = target.domain, target.output if reading.output is None else reading.output
    schemes = _schemes(source, domain, possible_roles(target.tensor, output)[0], reading.formats)
    tries, wrong = list(_tries(source, schemes, target.tensor, output)), None
    for each in (
        each for each in tries if each.shape == each.tensor.shape and each.scheme.is_usual
    ):
        if not (cause := _cause(domain, each)):
            cpd = _accepted(target, each)
            return cpd if source.exported else _with_names(cpd, each.scheme), each.scheme.remark
        wrong = wrong or cause
    other, first = _rearranged(domain, tries), tries[0]
    if other and reading.any_layout:
        return _accepted(target, other[0]), f"it fits with {other[1]}"
    found, due = map(shape_name, (first.shape, first.tensor.shape))
    cause = wrong or f"the factors make a {found} tensor, not {due}"
    advice = f"; it would fit with {other[1]}, which --any-layout allows" if other else ""
    with blamed(source.path):
        if other and not first.scheme.is_explicit:
            raise InputError(f"its layout is in doubt: in the usual one, {cause}{advice}")
        if not other and (doubt := schemes[0].doubt):
            raise InputError(doubt)
    ring = "".join(f"[x]/(x^{exponent})" for exponent in first.factors[0].shape[2:])
    raise WrongCpd(f"{domain}{ring}", cause + advice)


def _likely_tensors(source: Source, field: FieldName, reading: Reading) -> list[str]:
    """The products of matrices and of polynomials that have its lengths."""
    lengths = _schemes(source, domain_of(field, None), None, reading.formats)[0].lengths()
    names = [f"matmul:{m},{k},{n}" for m, k, n in filter(None, [grid_of(lengths)])]
    if len(lengths) == 3 and 2 * max(lengths) + 1 == sum(lengths):
        inputs = list(lengths)
        inputs.remove(max(lengths))
        names.append(f"polymul:{inputs[0]},{inputs[1]}")
    return names


def _own_target(source: Source, field: Named) -> Target | None:
    """The tensor in a JSON file. Over a finite field, its integers may have been lost."""
    if not source.is_json or "tensor" not in (keys := source.objects[0]) or source.path == "-":
        return None
    target = read_target(os.path.join(".", source.path), field)._replace(source=source.path)
    shape = sorted(target.tensor.shape)
    is_product = possible_roles(target.tensor, target.output)[0].grid or (
        len(shape) == 3
        and sum(shape[:2]) == shape[2] + 1
        and np.array_equal(target.tensor, families.polymul(*target.tensor.shape[1:]))
    )
    known = is_product or "integers" in keys or not target.names_field
    return target if known else target._replace(origin=Origin(target.origin.reading))


def _described(source: Source, cpd: Algorithm, formats: Sequence[str], whence: str) -> list[str]:
    kind, shape = choose(SCHEMES, source, formats)[0].name, shape_name(list(map(len, cpd.factors)))
    what = f"{cpd.factors[0].shape[1]} terms for a {shape} tensor over {cpd.domain}"
    return how_read(source.path, f"in the format {kind}, as {what}; {whence}")


def _refuse_in_another_field(source: Source, tensor: ArrayLike, reading: Reading) -> None:
    """F2 was only the default, so a scheme that is right elsewhere is not wrong."""
    for q in () if isinstance(tensor, str) and tensor == "-" else LIKELY_FIELDS:
        try:
            with held_notices():
                fit(source, read_target(tensor, Named(q), reading.shape, reading.formats), reading)
        except (InputError, WrongCpd):
            continue
        with blamed(source.path):
            raise InputError(
                f"it names no field. It is right over {field_name(q)} but not over F2, "
                f"the default; give --field {q}"
            )


def _fit_to(
    source: Source, tensor: ArrayLike | None, field: Named, reading: Reading
) -> tuple[Algorithm, str, Target]:
    if tensor is not None:
        target = read_target(tensor, field, reading.shape, reading.formats)
        try:
            return *fit(source, target, reading), target
        except WrongCpd:
            if field.name is None and not target.names_field:
                _refuse_in_another_field(source, tensor, reading)
            raise
    own = _own_target(source, field)
    names = [] if own else _likely_tensors(source, field.name, reading)
    for target in [own] if own else (read_target(name, field) for name in names):
        with contextlib.suppress(WrongCpd):
            fitted = fit(source, target, reading)
            log.info(f"it is a scheme for {target.source}")
            return *fitted, target
    raise InputError("give --tensor, with the tensor that the scheme is for")


def load_scheme(
    path: str | Sequence[ArrayLike], tensor: ArrayLike | None, reading: Reading
) -> Fitted:
    """The field is the one asked for, or the scheme's, or the tensor's, or F2."""
    with open_scheme(path) as source:
        asked, named = Named(reading.field), _named(source, reading.field)
        field = asked if asked.name is not None else Named(named.name, "the scheme")
        cpd, remark, target = _fit_to(source, tensor, field, reading)
        if field.name is None and target.names_field:
            asked = Named(str(cpd.domain), "the tensor's file")
        readings = _described(source, cpd, reading.formats, whence(named, asked))
    readings = readings if isinstance(path, str) else []
    readings += how_read(tensor, target.origin.reading) if isinstance(tensor, str) else []
    return Fitted(cpd, remark, readings)


def starting_factors(path: str | Factors, target: Target, reading: Reading) -> Factors:
    with open_scheme(path) as source:
        named = _named(source, str(target.domain))
        try:
            cpd, remark = fit(source, target, reading)
        except WrongCpd as wrong:
            raise InputError(
                f"the CPD to start from is not one of this tensor: {wrong.cause}"
            ) from None
        field = whence(named, Named(str(target.domain), "the tensor"))
        log.info(*_described(source, cpd, reading.formats, field))
    if remark:
        log.warning(remark)
    return cpd.factors
