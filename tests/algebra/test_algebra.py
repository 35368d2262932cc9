import itertools

import galois
import numpy as np
import pytest
from helpers import known, planted, uniform

import mpicpd
from mpicpd.algebra import families, linear
from mpicpd.algebra.codes import code_exists
from mpicpd.algebra.field import CONWAY, characteristic, gf
from mpicpd.verify.arithmetic import arithmetic

ORDERS = [q for q in range(2, 257) if galois.is_prime_power(q)]


def oracle(q):
    return galois.GF(q, compile="python-calculate")


def test_exactly_the_prime_powers_are_fields():
    assert [q for q in range(2, 257) if q in CONWAY or characteristic(q) == q] == ORDERS


@pytest.mark.parametrize(
    "q",
    [pytest.param(q, marks=[pytest.mark.slow] * (q not in (2, 3, 4, 9, 251, 256))) for q in ORDERS],
)
def test_the_tables_agree_with_galois(q):
    field, some = gf(q), np.arange(q)[:: q // 32 + 1]
    a, b = oracle(q)(some)[:, None], oracle(q).elements
    assert np.array_equal(field.sums[some], a + b)
    assert np.array_equal(field.products[some], a * b)
    assert np.array_equal(field.negatives, -b)
    assert np.array_equal(field.inverses[1:], b[1:] ** -1)


def test_the_verifiers_own_arithmetic_gives_the_same_tables():
    for q in ORDERS:
        assert np.array_equal(arithmetic(q).times, gf(q).products)
        assert np.array_equal(arithmetic(q).minus, gf(q).sums[:, gf(q).negatives])


def test_a_galois_array_brings_its_field():
    tensor = oracle(9)(families.cyclic(2))
    assert (mpicpd.search(tensor).field, mpicpd.search(list(tensor)).upper) == (9, 2)
    with pytest.raises(mpicpd.InputError, match="GF\\(9\\), not F2"):
        mpicpd.search(tensor, 2)
    with pytest.raises(mpicpd.InputError, match="Conway"):
        mpicpd.search(galois.GF(8, irreducible_poly="x^3+x^2+1", compile="python-calculate")([1]))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("6", "not a power of a prime"),
        ("1", "no field"),
        ("257", "at most 256"),
        ("2^99", "at most 256"),
        ("Q", "not a field"),
    ],
)
def test_a_field_that_does_not_exist_is_explained(refused, name, cause):
    assert cause in refused("search", "w", "--field", name)


@pytest.mark.parametrize("q", [2, 3, 4, 251])
def test_the_concise_core_and_its_bases_give_the_tensor_back(q):
    for terms in range(5):
        tensor = planted(q, (4, 3, 5, 2), terms, terms)
        core, bases = linear.concise(gf(q), tensor)
        assert all(
            linear.rank(gf(q), linear.unfold(core, d)) == n <= terms
            for d, n in enumerate(core.shape)
        )
        for axis, basis in enumerate(bases):
            core = linear.along(gf(q), basis, core, axis)
        assert np.array_equal(core, tensor)


def test_matmul_multiplies_matrices():
    a, b = uniform(9, (2, 3), 0).astype(int), uniform(9, (3, 4), 1).astype(int)
    product = np.einsum("i,j,ijk", a.ravel(), b.ravel(), families.matmul(2, 3, 4))
    assert np.array_equal(product.reshape(4, 2).T, a @ b)


def test_the_polynomial_families_multiply_polynomials():
    a, b = np.array([1, 2, 3]), np.array([4, 5, 6])
    product = {
        name: np.einsum("kij,i,j", families.build(gf(2), name), a, b).tolist()
        for name in ("polymul:3,3", "truncated:3", "cyclic:3")
    }
    assert product == {
        "polymul:3,3": [4, 13, 28, 27, 18],
        "truncated:3": [4, 13, 28],
        "cyclic:3": [31, 31, 28],
    }


@pytest.mark.parametrize(("q", "n"), [(2, 1), (2, 4), (2, 9), (3, 3), (4, 3), (17, 2), (256, 2)])
def test_an_extension_has_no_zero_divisors(q, n):
    members = linear.along(gf(q), gf(q).lines(n), families.extension(gf(q), n), 1)
    assert arithmetic(q).independent(members.swapaxes(0, 1)).all()


def test_landsberg_michalek_is_the_tensor_in_the_thesis():
    assert np.array_equal(families.landsberg_michalek(2), known("start_3x4x4"))


@pytest.mark.parametrize(
    ("q", "length", "dimension", "distance"),
    [
        *((2, 7, 4, 3), (2, 8, 4, 4), (2, 23, 12, 7), (3, 11, 6, 5), (3, 4, 2, 3), (4, 6, 3, 4)),
        *((2, 8, 2, 5), (2, 13, 5, 5), (2, 18, 7, 7), (2, 17, 9, 5), (2, 26, 9, 9), (3, 10, 6, 4)),
    ],
)
def test_optimal_codes_exist_and_no_shorter_ones_do(q, length, dimension, distance):
    """Hamming and Golay codes, the tetracode, the hexacode, and six from Brouwer's tables."""
    assert code_exists(gf(q), length, dimension, distance)
    assert not code_exists(gf(q), length - 1, dimension, distance)


def test_code_existence_agrees_with_brute_force():
    words = gf(2).lines(3)
    support = gf(2).matmul(words, words.T).astype(int)
    for length in range(3, 11):
        best = max(
            support[list(c)].sum(axis=0).min()
            for c in itertools.combinations_with_replacement(range(7), length)
        )
        assert [code_exists(gf(2), length, 3, d) for d in (best, best + 1)] == [True, False]


@pytest.mark.parametrize(
    ("q", "length", "dimension"), [(2, 14, 6), (2, 13, 8), (3, 9, 4), (4, 8, 4), (5, 7, 3)]
)
def test_a_planted_code_is_not_lost(q, length, dimension):
    generators = uniform(q, (3000, dimension, length), 0)
    words = gf(q).matmul(gf(q).lines(dimension)[None], generators)
    assert code_exists(gf(q), length, dimension, np.count_nonzero(words, axis=2).min(axis=1).max())


@pytest.mark.parametrize(
    ("q", "name", "modulus"),
    [
        (2, "modulo:x^6+x+1", [1, 0, 0, 0, 0, 1, 1]),
        (2, "modulo: 1 + T + T**6", [1, 0, 0, 0, 0, 1, 1]),
        (3, "modulo:2*x^3 \N{MINUS SIGN} x + 1", [2, 0, 2, 1]),
        (3, "modulo:3x^5+x^2+x^2+4", [2, 0, 1]),
        (4, "modulo:3x^2+2x-1", [3, 2, 1]),
        (3, "negacyclic:5", [1, 0, 0, 0, 0, 1]),
        (5, "negacyclic:1", [1, 1]),
    ],
)
def test_products_modulo_a_polynomial_agree_with_galois(q, name, modulus):
    field, tensor = oracle(q), families.build(gf(q), name)
    divisor = galois.Poly(modulus, field=field)
    n = divisor.degree
    assert tensor.shape == (n, n, n)
    for i, j in itertools.product(range(n), repeat=2):
        remainder = galois.Poly.Degrees([i + j], field=field) % divisor
        assert tensor[:, i, j].tolist() == remainder.coefficients(n, "asc").tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "not a polynomial") for text in ("", "7", "x^2+y", "x^^2", "x^2+", "(x+1)^2")),
        ("x+x+1", "constant"),
        ("x^999999999", "entries"),
    ],
)
def test_a_bad_modulus_is_refused(refused, text, cause):
    assert cause in refused("search", f"modulo:{text}")
