"""Tensors that have a name."""

import functools
import hashlib
import itertools
import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpicpd.algebra import groups, linear
from mpicpd.algebra.field import CONWAY, Array, Field, Shape, gf
from mpicpd.algebra.shapes import check_size, parse_shape
from mpicpd.errors import InputError, excerpt

LARGEST_EXTENSION = 32


def _zeros(*shape: int) -> Array:
    check_size(shape)
    return np.zeros(shape, np.uint8)


def _side(k: int) -> int:
    if k > 20:
        raise InputError(f"a side of 2^{k} is past the limit on entries")
    return 1 << k


def matmul(m: int, k: int, n: int) -> Array:
    tensor = _zeros(m * k, k * n, n * m)
    a, b, c = np.indices((m, k, n))
    tensor[a * k + b, b * n + c, c * m + a] = 1
    return tensor


def polymul(m: int, n: int) -> Array:
    tensor = _zeros(m + n - 1, m, n)
    i, j = np.indices((m, n))
    tensor[i + j, i, j] = 1
    return tensor


def _modular(powers: Array) -> Array:
    """The product modulo a polynomial, given x^0 ... x^(2n-2) as the columns of `powers`."""
    return powers[:, np.add(*np.indices((len(powers),) * 2))]


def truncated(n: int) -> Array:
    check_size((n, n, n))
    return _modular(np.eye(n, 2 * n, dtype=np.uint8))


def cyclic(n: int) -> Array:
    check_size((n, n, n))
    return _modular(np.tile(np.eye(n, dtype=np.uint8), 2))


def _powers(field: Field, step: Array, count: int) -> Array:
    """The columns e, step e, step^2 e, ... for the first unit vector e."""
    columns = [np.eye(len(step), 1, dtype=np.uint8)]
    while len(columns) < count:
        columns.append(field.matmul(step, columns[-1]))
    return np.hstack(columns)


def _times_x(field: Field, modulus: Array) -> Array:
    """Modulo the monic polynomial with these lower coefficients."""
    step = np.eye(len(modulus), k=-1, dtype=np.uint8)
    step[:, -1] = field.negatives[modulus]
    return step


def modulo(field: Field, modulus: Array) -> Array:
    """The product modulo the monic polynomial with these lower coefficients."""
    return _modular(_powers(field, _times_x(field, modulus), 2 * len(modulus)))


def negacyclic(field: Field, n: int) -> Array:
    check_size((n, n, n))
    return modulo(field, np.eye(1, n, dtype=np.uint8)[0])


def _monomials(text: str) -> list[tuple[bool, int, int]]:
    """Of a polynomial in one letter: whether each is subtracted, its coefficient and its degree."""
    term = r"([+-]?)(?:([0-9]{1,18})|(?:([0-9]{1,18})\*?)?([a-z])(?:\^([0-9]{1,9}))?)(?=[+-]|$)"
    text = text.lower().replace("**", "^").replace("\N{MINUS SIGN}", "-")
    terms = re.findall(term, text)
    if re.sub(term, "", text) or len({letter for *_, letter, _ in terms} - {""}) != 1:
        raise InputError(f"{excerpt(text)} is not a polynomial; write one as modulo:x^6+x+1")
    return [
        (sign == "-", int(constant or factor or 1), int(power or bool(letter)))
        for sign, constant, factor, letter, power in terms
    ]


def read_modulus(field: Field, text: str) -> Array:
    """Reads a polynomial, and makes it monic.

    >>> read_modulus(gf(3), "2*x^3-x+1").tolist()
    [2, 1, 0]
    """
    coefficients: dict[int, int] = {}
    for minus, value, degree in _monomials(text):
        if field.p != field.q and value >= field.q:
            raise InputError(
                f"{value} is no element of {field}, whose elements are 0 to {field.q - 1}"
            )
        value = int(field.negatives[value % field.q]) if minus else value % field.q
        coefficients[degree] = int(field.sums[coefficients.get(degree, 0), value])
    if not (n := max((degree for degree, value in coefficients.items() if value), default=0)):
        raise InputError(
            f"{excerpt(text)} is constant over {field}; a modulus has degree 1 or more"
        )
    check_size((n, n, n))
    lower = [coefficients.get(degree, 0) for degree in range(n)]
    return np.asarray(field.products[field.inverses[coefficients[n]], lower])


def extension(field: Field, n: int) -> Array:
    """Uses the Conway polynomial where there is one at hand, and else a fixed irreducible one."""
    if n > LARGEST_EXTENSION:
        raise InputError(f"extension:N goes up to N = {LARGEST_EXTENSION}")
    identity = np.eye(n, dtype=np.uint8)
    for attempt in itertools.count():
        digits = np.frombuffer(hashlib.shake_128(b"%d" % attempt).digest(n), np.uint8)
        modulus = np.array(CONWAY.get(field.q**n, ())) if field.p == field.q else digits[:0]
        modulus = modulus if len(modulus) else digits.astype(int) % field.q
        # The ring is a field when y -> y^q is one-to-one and fixes only the scalars.
        frobenius = _powers(field, linear.power(field, _times_x(field, modulus), field.q), n)
        fixed = n - linear.rank(field, field.subtract(frobenius, identity))
        if fixed == 1 and linear.rank(field, frobenius) == n:
            break
    return modulo(field, modulus)


def w_power(k: int = 1) -> Array:
    check_size((_side(k),) * 3)
    w = np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]]], np.uint8)
    return functools.reduce(np.kron, [w] * k)


def landsberg_michalek(k: int) -> Array:
    tensor = _zeros(k + 1, _side(k), _side(k))
    for i in range(k + 1):
        tensor[i, : 2**i, : 2**i] = np.eye(2**i)[::-1]
    return tensor


def landsberg_michalek_cube(k: int) -> Array:
    n = _side(k)
    tensor = _zeros(n, n, n)
    tensor[: k + 1] = landsberg_michalek(k)
    for i in range(k + 1, n):
        tensor[i, n - 1, n - 1 - (i - k)] = 1
    return tensor


def uniform(field: Field, shape: Shape, seed: int) -> Array:
    """Uses the raw PCG64 stream, which every version of NumPy keeps the same."""
    check_size(shape)
    raw = np.asarray(np.random.PCG64(seed).random_raw(math.prod(shape)))
    return (raw % np.uint64(field.q)).astype(np.uint8).reshape(shape)


def _structured(pattern: Array, columns: int | None) -> Array:
    """The product of two matrices like `pattern`, or of one and any matrix with so many columns.

    `pattern` has the number of the variable at each place, or -1 where the matrix is zero. The
    results are the entries of the product that can be nonzero, row by row.
    """
    n = len(pattern)
    right = pattern if columns is None else np.arange(n * columns).reshape(n, columns)
    i, j, k = np.nonzero((pattern[:, :, None] >= 0) & (right >= 0))
    results = np.unique(i * right.shape[1] + k, return_inverse=True)[1]
    tensor = _zeros(int(results.max()) + 1, int(pattern.max()) + 1, int(right.max()) + 1)
    tensor[results, pattern[i, j], right[j, k]] = 1
    return tensor


def _upper(n: int, columns: int | None) -> Array:
    check_size((n, n, columns or n))
    pattern = np.full((n, n), -1)
    pattern[np.triu_indices(n)] = np.arange(n * (n + 1) // 2)
    return pattern


def triangular(n: int, columns: int | None = None) -> Array:
    return _structured(_upper(n, columns), columns)


def symmetric(n: int, columns: int | None = None) -> Array:
    return _structured(np.maximum(pattern := _upper(n, columns), pattern.T), columns)


def toeplitz(n: int, columns: int | None = None) -> Array:
    check_size((n, n, columns or n))
    return _structured(n - 1 - np.subtract(*np.indices((n, n))), columns)


def group_algebra(name: str) -> Array:
    tensor = _zeros(*[len(table := groups.table(name))] * 3)
    tensor[(table, *np.indices(table.shape))] = 1
    return tensor


class Family(NamedTuple):
    usage: str
    counts: tuple[int, ...]
    build: Callable[..., Array]
    output_first: bool = False  # as a bilinear map; otherwise the last axis is the output
    classic: bool = True  # whether its bare name is no file's, and the checkers can build it


FAMILIES = {
    "matmul": Family("matmul:M,K,N", (3,), matmul),
    "polymul": Family("polymul:M,N", (2,), polymul, True),
    "truncated": Family("truncated:N", (1,), truncated, True),
    "cyclic": Family("cyclic:N", (1,), cyclic, True),
    "negacyclic": Family("negacyclic:N", (1,), negacyclic, True),
    "modulo": Family("modulo:x^6+x+1", (), modulo, True),
    "extension": Family("extension:N", (1,), extension, True),
    "group": Family("group:S3", (), group_algebra, True, False),
    "triangular": Family("triangular:N[,K]", (1, 2), triangular, True, False),
    "symmetric": Family("symmetric:N[,K]", (1, 2), symmetric, True, False),
    "toeplitz": Family("toeplitz:N[,K]", (1, 2), toeplitz, True, False),
    "w": Family("w:K", (0, 1), w_power, True),
    "landsberg-michalek": Family("landsberg-michalek:K", (1,), landsberg_michalek),
    "landsberg-michalek-cube": Family("landsberg-michalek-cube:K", (1,), landsberg_michalek_cube),
    "random": Family("random:4x4x4,SEED", (), uniform),
}


def family_of(name: str) -> Family | None:
    family = FAMILIES.get(name.partition(":")[0].strip().lower())
    return family if family and (family.classic or ":" in name) else None


def build(field: Field, name: str) -> Array:
    """
    >>> build(gf(2), "matmul:2,2,3").shape
    (4, 6, 6)
    """
    family = family_of(name)
    if family is None:
        raise InputError(f"{excerpt(name)} is not a family")
    text = name.partition(":")[2]
    if not family.classic:  # old run files name the others, where a space separates nothing
        text = re.sub("(?<=[0-9]) +(?=[0-9])", ",", text)
    text = text.replace(" ", "")
    if family.build is modulo:
        return np.ascontiguousarray(modulo(field, read_modulus(field, text)))
    if family.build is group_algebra:
        return group_algebra(text)
    if family.build is uniform:
        if found := re.fullmatch(r"([0-9xX×]+),([0-9]{1,18})", text):
            return uniform(field, parse_shape(found[1]), int(found[2]))
    elif re.fullmatch(r"([1-9][0-9]{0,17}([,x][1-9][0-9]{0,17})*)?", text):
        numbers = [int(number) for number in re.findall("[0-9]+", text)]
        if len(numbers) in family.counts:
            arguments = [field, *numbers] if family.build in (extension, negacyclic) else numbers
            return np.ascontiguousarray(family.build(*arguments))
    raise InputError(f"{excerpt(name)} should read {family.usage}, with positive whole numbers")


def over_integers(name: str) -> Array:
    """With Python's integers as its entries.

    >>> over_integers("negacyclic:2")[0].tolist()
    [[1, 0], [0, -1]]
    """
    family, text = family_of(name), name.partition(":")[2].replace(" ", "")
    if not family or family.build in (extension, uniform):
        raise InputError(f"{excerpt(name)} is defined only over finite fields")
    tensor = build(gf(251), name)
    if family.build not in (modulo, negacyclic):
        return tensor.astype(object)
    monomials = _monomials(text if family.build is modulo else f"x^{len(tensor)}+1")
    check_size((n := max(degree for *_, degree in monomials), n, n))
    modulus = np.zeros(n + 1, object)
    for minus, value, degree in monomials:
        modulus[degree] += -value if minus else value
    if abs(modulus[n]) != 1:
        raise InputError(f"over Z and Q, {excerpt(text)} must have the leading coefficient 1")
    powers = [np.eye(1, n, dtype=int)[0].astype(object)]
    while len(powers) < 2 * n:
        powers.append(np.append(0, powers[-1][:-1]) - powers[-1][-1] * modulus[n] * modulus[:n])
    return _modular(np.array(powers).T)
