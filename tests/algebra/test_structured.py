"""Group algebras, and products of triangular, symmetric and Toeplitz matrices."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import mpicpd
from mpicpd.algebra import groups


def triangular(values, n):
    matrix = np.zeros((n, n), int)
    matrix[np.triu_indices(n)] = values
    return matrix


MATRIX = {
    "triangular": triangular,
    "symmetric": lambda v, n: triangular(v, n) + np.triu(triangular(v, n), 1).T,
    "toeplitz": lambda v, n: scipy.linalg.toeplitz(v[n - 1 :: -1], v[n - 1 :]),
}


@pytest.mark.parametrize("kind", MATRIX)
@pytest.mark.parametrize(("n", "k"), [(1, None), (3, None), (4, None), (3, 1), (4, 2)])
def test_the_tensor_multiplies_such_matrices(kind, n, k):
    tensor = mpicpd.tensor(f"{kind}:{n}{f',{k}' if k else ''}")
    a, b = (np.random.default_rng(d).integers(1, 99, tensor.shape[d]) for d in (1, 2))
    product = MATRIX[kind](a, n) @ (b.reshape(n, k) if k else MATRIX[kind](b, n))
    assert (tensor @ b @ a).tolist() == product[product > 0].tolist()


@pytest.mark.parametrize(
    ("name", "orders"),
    [
        ("C1", {1: 1}),
        ("D1", {1: 1, 2: 1}),
        ("D2", {1: 1, 2: 3}),
        ("c2 x C3", {1: 1, 2: 1, 3: 2, 6: 2}),
        ("S3", {1: 1, 2: 3, 3: 2}),
        ("D4", {1: 1, 2: 5, 4: 2}),
        ("Q8", {1: 1, 2: 1, 4: 6}),
        ("A4", {1: 1, 2: 3, 3: 8}),
        ("(1,2,3),(1,2)(3,4)", {1: 1, 2: 3, 3: 8}),
        ("S4", {1: 1, 2: 9, 3: 8, 4: 6}),
        ("A5", {1: 1, 2: 15, 3: 20, 5: 24}),
    ],
)
def test_a_group_has_the_elements_that_its_name_promises(name, orders):
    table = groups.table(name)
    assert np.array_equal(table[table], table[:, table])

    def order(g, power):
        return 1 if power == 0 else 1 + order(g, table[g, power])

    assert Counter(order(g, g) for g in range(len(table))) == orders


def test_a_cyclic_group_gives_the_cyclic_product():
    assert np.array_equal(mpicpd.tensor("group:C6"), mpicpd.tensor("cyclic:6"))


@pytest.mark.parametrize(
    ("name", "q", "rank"),
    # By Alder and Strassen, an algebra needs twice its dimension less its maximal ideals, which
    # these reach. A Toeplitz matrix times a vector is the transpose of a product of polynomials.
    [
        ("group:C2xC2", 3, 4),
        ("triangular:2", 2, 4),
        ("toeplitz:3,1", 5, 5),
        pytest.param("group:S3", 5, 9, marks=pytest.mark.slow),
    ],
)
def test_known_ranks_are_found_and_certified(name, q, rank):
    proved = mpicpd.verify(mpicpd.certify(mpicpd.search(name, q), "x.cert"), name)
    assert (proved.lower, proved.upper) == (rank, rank)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("group:S6", "at most 161"),
        ("group:C999999999", "at most 161"),
        ("group:S4xS4", "at most 161"),
        ("group:(1,99999)", "at most 161"),
        ("group:(1,2)(2,3)", "share a point"),
        ("group:(123),(12)", "not a group"),
        ("group:Q16", "not a group"),
        ("toeplitz:99999999999", "past the limit"),
        ("symmetric:40", "past the limit"),
        ("triangular:2,2,2", "should read"),
    ],
)
def test_a_bad_name_is_refused(refused, name, reason):
    assert reason in refused("search", name)


def test_a_file_may_have_the_bare_name_of_such_a_family():
    Path("symmetric").write_text("[[[1, 0], [0, 1]]]")
    assert mpicpd.search("symmetric").upper == 2


@pytest.mark.parametrize("name", ["group:(1,2,3),(1,2)(4)", "toeplitz:2,1"])
def test_a_space_between_numbers_separates_them(name):
    for spaced in (name.replace(",", ", "), name.replace(",", " ").replace(") (", "),(")):
        assert np.array_equal(mpicpd.tensor(spaced), mpicpd.tensor(name))
