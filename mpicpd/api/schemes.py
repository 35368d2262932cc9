"""From a file with a CPD made elsewhere to checked factors, in the axes of its tensor."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.algebra.shapes import shape_name
from mpicpd.border.job import over_ring
from mpicpd.errors import InputError, RunError, log
from mpicpd.formats.algorithm import Algorithm
from mpicpd.formats.domains import Domain, Exact, FieldName, domain_of
from mpicpd.formats.elements import Elements, Numbers
from mpicpd.formats.paths import path_and_name
from mpicpd.formats.request import Reading
from mpicpd.formats.roles import Roles, grid_of, possible_roles
from mpicpd.formats.schemes import lrp
from mpicpd.formats.schemes.scheme import Layout, Scheme, Wanted
from mpicpd.formats.source import Source, blamed, opened
from mpicpd.formats.table import SCHEMES, choose
from mpicpd.formats.tensors import Target, read_target
from mpicpd.state.records import own_ladder
from mpicpd.store.image import is_run_file
from mpicpd.store.runfile import RunFile
from mpicpd.verify.cpd import difference, multiply_out
from mpicpd.verify.exact import multiply_exactly
from mpicpd.verify.layouts import rearrangement


class Fitted(NamedTuple):
    cpd: Algorithm
    remark: str  # on the layout, if it is not the format's own


class WrongCpd(RunError):
    def __init__(self, over: str, cause: str) -> None:
        super().__init__(f"the CPD is wrong over {over}: {cause}")
        self.cause = cause


@contextlib.contextmanager
def open_scheme(path: str) -> Iterator[Source]:
    """PLinOpt's files may be named by what their names share."""
    shared = path != "-" and not os.path.isfile(path_and_name(path)[0])
    with opened(
        first if shared and os.path.exists(first := lrp.paths(path)[0]) else path
    ) as source:
        yield source


def _schemes(
    source: Source, domain: Domain, roles: Roles | None, formats: Sequence[str]
) -> list[Scheme]:
    """In an extension field, 2 may be the element with that number, or 1 + 1."""
    ways: list[Numbers] = [Numbers()]
    if isinstance(domain, Field):
        extension = domain.p < domain.q and source.field(domain.q) != str(domain.q)
        ways = [Elements(domain, True, integers) for integers in (False, True)[: 1 + extension]]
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


def _rearranged(domain: Domain, tries: list[_Try]) -> tuple[_Try, str] | None:
    turned = [
        each._replace(factors=[factor.T for factor in each.factors])
        for each in tries
        if each.scheme.layout is Layout.PLAIN and len({f.shape[::2] for f in each.factors}) == 1
    ]
    for each in [*tries[:2], *turned[:1]]:
        possible = each.factors[0].ndim == 2 and sorted(each.shape) == sorted(each.tensor.shape)
        if possible and (way := rearrangement(_product(domain, each.factors), each.tensor)):
            steps = ["a row for each term"] * any(each is other for other in turned)
            remark = " and ".join(filter(None, [*steps, way.describe(each.roles.output)]))
            return each._replace(factors=way.apply(each.factors)), remark
    return None


def _accepted(target: Target, fit: _Try, remark: str) -> Fitted:
    fractions = (x for factor in fit.factors for x in factor.flat if x.denominator > 1)
    if target.domain is Exact.Z and (fraction := next(fractions, None)):
        raise WrongCpd("Z", f"it has the coefficient {fraction}; it is right with --field Q")
    factors = (
        fit.factors
        if isinstance(target.domain, Exact)
        else [f.astype(np.uint8) for f in fit.factors]
    )
    return Fitted(Algorithm(target.domain, target.tensor, factors, fit.roles), remark)


def fit(source: Source, target: Target, reading: Reading) -> Fitted:
    """Raises WrongCpd if no reading of the file multiplies out to the tensor."""
    domain, output = target.domain, target.output if reading.output is None else reading.output
    schemes = _schemes(source, domain, possible_roles(target.tensor, output)[0], reading.formats)
    tries, wrong = list(_tries(source, schemes, target.tensor, output)), None
    for each in (each for each in tries if each.shape == each.tensor.shape):
        if not (cause := difference(_product(domain, each.factors), each.tensor)):
            return _accepted(target, each, each.scheme.remark)
        wrong = wrong or cause
    other, first = _rearranged(domain, tries), tries[0]
    if other and reading.any_layout:
        return _accepted(target, other[0], f"it fits with {other[1]}")
    if all(scheme.guessed for scheme in schemes) and not other:
        with blamed(source.path):
            raise InputError("one array may hold a scheme in several ways, and none of them fits")
    found, due = map(shape_name, (first.shape, first.tensor.shape))
    cause = wrong or f"the factors make a {found} tensor, not {due}"
    ring = "".join(f"[x]/(x^{exponent})" for exponent in first.factors[0].shape[2:])
    advice = f"; it would fit with {other[1]}, which --any-layout allows" if other else ""
    raise WrongCpd(f"{domain}{ring}", cause + advice)


def _likely_tensors(source: Source, field: FieldName, reading: Reading) -> list[str]:
    """The one in the file, or the products of matrices and of polynomials that have its lengths."""
    if source.is_json and "tensor" in source.objects[0] and source.path != "-":
        return [os.path.join(".", source.path)]
    lengths = _schemes(source, domain_of(field, None), None, reading.formats)[0].lengths()
    names = [f"matmul:{m},{k},{n}" for m, k, n in filter(None, [grid_of(lengths)])]
    if len(lengths) == 3 and 2 * max(lengths) + 1 == sum(lengths):
        inputs = list(lengths)
        inputs.remove(max(lengths))
        names.append(f"polymul:{inputs[0]},{inputs[1]}")
    return names


def load_scheme(path: str, tensor: str | None, reading: Reading) -> Fitted:
    """The field is the one asked for, or the scheme's, or the tensor's, or F2."""
    with open_scheme(path) as source:
        with blamed(source.path):
            named = source.field(reading.field)
            domain = domain_of(reading.field, named)
        field = None if reading.field is None and named is None else str(domain)
        if tensor is not None:
            return fit(source, read_target(tensor, field, reading.shape, reading.formats), reading)
        for name in _likely_tensors(source, field, reading):
            with contextlib.suppress(WrongCpd):
                fitted = fit(source, read_target(name, field), reading)
                log.info(f"it is a scheme for {name.removeprefix('./')}")
                return fitted
    raise InputError("give --tensor, with the tensor that the scheme is for")


def _shortest_of_run(path: str, domain: Domain) -> Factors:
    record = (file := RunFile(path)).read()
    if not (ladder := own_ladder(record)) or ladder.best is None:
        raise InputError(f"{file.name} holds no CPD of a single tensor; `export` can pick one out")
    with blamed(path):
        domain_of(str(domain), record.question.q)
    return ladder.best


def starting_factors(path: str, target: Target, reading: Reading) -> Factors:
    if is_run_file(path):
        return _shortest_of_run(path, target.domain)
    with open_scheme(path) as source:
        with blamed(source.path):
            domain_of(str(target.domain), source.field(str(target.domain)))
        try:
            fitted = fit(source, target, reading)
        except WrongCpd as wrong:
            raise InputError(
                f"the CPD to start from is not one of this tensor: {wrong.cause}"
            ) from None
    if fitted.remark:
        log.warning(fitted.remark)
    return fitted.cpd.factors
