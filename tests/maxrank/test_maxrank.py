import functools
import math

import h5py
import numpy as np
import pytest
from helpers import all_tensors, brute_force_ranks, chain_of, encode, planted, uniform
from sweep_helpers import invariant

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import gf
from mpicpd.algebra.layout import Layout
from mpicpd.maxrank import listing
from mpicpd.maxrank.bases import Extender
from mpicpd.solve import quick
from mpicpd.verify.cpd import multiply_out

SMALL = [
    (2, (2, 2, 2)),
    (3, (2, 2, 2)),
    (4, (2, 2, 2)),
    (2, (2, 3, 2)),
    (2, (3, 3, 2)),
    (2, (2, 2, 2, 2)),
    (2, (2, 2, 4)),
    (3, (3, 3)),
    (2, (2, 1, 3)),
    (5, (3,)),
]

# From coolcomputery/tensor-max-rank-mod2: the orbits and the maximum rank over F2.
PUBLISHED = {
    (3, 3, 3): (116, 6),
    (2, 4, 3): (28, 5),
    (3, 4, 3): (355, 6),
    (4, 4, 3): (5626, 8),
    (2, 4, 4): (58, 6),
    (3, 4, 4): (5626, 8),
    (5, 4, 3): (42691, 8),
    (6, 4, 3): (115735, 9),
    (7, 4, 3): (152800, 9),
    (8, 4, 3): (158071, 10),
    (4, 4, 4): (2295780, 9),
}


@functools.cache
def flood_fill(q, shape):
    """Labels each tensor with the least code in its orbit."""
    field, tensors, random = gf(q), all_tensors(q, shape), np.random.default_rng(0)
    moves = [
        encode(
            q, linear.along(field, linear.random_invertible(field, n, random), tensors, axis + 1)
        )
        for axis, n in enumerate(shape)
        for _ in range(8)
    ]
    labels = np.arange(len(tensors))
    while not np.array_equal(
        labels, lowered := functools.reduce(np.minimum, (labels[m] for m in moves), labels)
    ):
        labels = lowered[lowered]
    return labels


def maximum(shape, q=2, **options):
    result = mpicpd.sweep(shape, q, **options)
    assert result.complete and result.lower == result.upper == result.factors[0].shape[1]
    assert np.array_equal(multiply_out(q, result.factors), result.witness)
    assert mpicpd.search(result.witness, q).upper == result.lower
    return result.upper


@pytest.mark.parametrize(("q", "shape"), SMALL)
@pytest.mark.slow(ci=True)
def test_the_census_agrees_with_a_flood_fill(q, shape):
    result, labels, ranks = (
        mpicpd.classify(shape, q),
        flood_fill(q, shape),
        brute_force_ranks(q, shape),
    )
    codes = encode(q, result.columns["tensor"])
    assert sorted(labels[codes]) == np.unique(labels).tolist()
    assert result.columns["size"].tolist() == np.bincount(labels)[labels[codes]].tolist()
    assert result.columns["rank"].tolist() == ranks[codes].tolist()
    assert result.tensors_by_rank == np.bincount(ranks).tolist()


@pytest.mark.parametrize("method", ["cover", "thesis"])
@pytest.mark.parametrize(("q", "shape"), SMALL)
def test_a_sweep_agrees_with_brute_force(q, shape, method):
    assert maximum(shape, q, method=method) == brute_force_ranks(q, shape).max()


@pytest.mark.parametrize(
    "shape",
    [
        pytest.param(shape, marks=[pytest.mark.slow] * (math.prod(shape) > 48))
        for shape in PUBLISHED
    ],
)
def test_published_orbit_counts_and_maxima(shape):
    assert (mpicpd.classify(shape, ranks=False).orbits, maximum(shape)) == PUBLISHED[shape]


@pytest.mark.parametrize(
    ("shape", "bound", "tensors", "rank"),
    [
        ("3x3x4", 6, 14664, 6),
        ("3x3x5", 6, 31428, 7),
        pytest.param("3x4x4", 7, 657616, 8, marks=pytest.mark.slow),
    ],
)
def test_the_thesis_table(shape, bound, tensors, rank):
    result = mpicpd.sweep(shape, method="thesis", at_least=bound)
    assert (result.stats["tensors"], result.lower, result.upper) == (tensors, rank, rank)
    assert maximum(shape) == rank


@pytest.mark.parametrize(("q", "most"), [(2, 5), (3, 4), (4, 3), (5, 3), (7, 2), (9, 2)])
def test_pencils_agree_with_the_closed_formula(q, most):
    for n in range(2, most + 1):
        for m in range(n, 2 * n + 2 if n < 4 else n + 2):
            if m >= 2 * n:
                expected = 2 * n
            elif q == 2:
                expected = 2 * n - 1 if m == 2 * n - 1 else n + math.ceil(m / 2)
            else:
                expected = n + m // 2
            assert maximum((m, n, 2), q) == expected, (m, n)


@pytest.mark.parametrize(
    ("q", "shape"), [(3, (3, 3, 3)), (2, (3, 2, 2, 2)), (2, (3, 3, 4)), (4, (2, 3, 3))]
)
def test_the_two_methods_and_the_census_agree(q, shape):
    highest = len(mpicpd.classify(shape, q).orbits_by_rank) - 1
    assert maximum(shape, q) == maximum(shape, q, method="thesis") == highest


@pytest.mark.parametrize("method", ["cover", "thesis"])
@pytest.mark.parametrize("bound", [0, 5, 6, 7, 100])
def test_a_starting_bound_needs_no_trust(method, bound):
    assert maximum((3, 3, 3), method=method, at_least=bound) == 6


@pytest.mark.parametrize(
    ("q", "shape", "bar"),
    [
        (2, (4, 3, 3), 5),
        (2, (3, 3, 3), 5),
        (2, (3, 4, 3), 5),
        (3, (3, 3, 2), 3),
        (2, (3, 2, 2, 2), 5),
    ],
)
def test_a_cover_leaves_exactly_the_extensions_above_its_bar(q, shape, bar):
    field, tables, entries = gf(q), kernel.field_of(gf(q)), math.prod(shape[1:])
    solver = kernel.core.Solver(tables, kernel.core.Options("cover", [], True, 1 << 26))
    cover, compared = kernel.core.Cover(tables, shape, solver), 0
    for seed in range(20):
        if compared > 100:
            break
        base = uniform(q, (shape[0] - 1, entries), seed)
        if linear.rank(field, base) < len(base):
            continue
        start, left = 0, 0
        while True:
            done, start, _, unsettled = cover.run(
                chain_of(q, base), bar, start, 1e9, 1e9, kernel.core.Flag()
            )
            left += unsettled is not None
            if done:
                break
        extras = field.lines(entries)
        extras = extras[~extras[:, linear.rref(field, base)[1]].any(axis=1)]
        tensors = np.array([[*base, extra] for extra in extras]).reshape(-1, *shape)
        assert left == sum(not r.found for r in mpicpd.search(tensors, q, bar, batch=True))
        compared += left
    assert compared


@pytest.mark.parametrize(
    ("q", "shape", "bar"),
    [(2, (4, 4, 3), 6), (2, (4, 4, 3), 5), (2, (5, 4, 3), 6), (3, (3, 4, 2), 4), (4, (3, 3, 2), 3)],
)
def test_a_cover_leaves_the_same_extensions_when_siblings_inherit_a_cpd(q, shape, bar):
    field, tables, entries = gf(q), kernel.field_of(gf(q)), math.prod(shape[1:])
    solver = kernel.core.Solver(tables, kernel.core.Options("cover", [], True, 1 << 26))
    cover, compared = kernel.core.Cover(tables, shape, solver), 0
    for seed in range(6 if q == 2 else 4):
        parent = planted(q, (shape[0] - 2, *shape[1:]), bar - 2 - seed % 2, seed).reshape(
            -1, entries
        )
        lasts = (planted(q, shape[1:], 1 + i % 2, 9 * seed + i).ravel() for i in range(6))
        bases = [np.vstack([parent, last]) for last in lasts]
        bases = [base for base in bases if linear.rank(field, base) == len(base)]
        left, at, start = [0] * len(bases), 0, 0
        while at < len(bases):
            chains = np.vstack([chain_of(q, base) for base in bases[at:]])
            done, start, _, unsettled = cover.run(chains, bar, start, 1e9, 1e9, kernel.core.Flag())
            at += done
            if unsettled is not None:
                left[at] += 1
        for base, count in zip(bases, left, strict=True):
            extras = field.lines(entries)
            extras = extras[~extras[:, linear.rref(field, base)[1]].any(axis=1)]
            tensors = np.array([[*base, extra] for extra in extras]).reshape(-1, *shape)
            assert count == sum(not r.found for r in mpicpd.search(tensors, q, bar, batch=True))
            compared += count
    assert compared


@pytest.mark.parametrize(
    ("q", "shape", "bar"),
    [(2, (3, 3, 3), 4), (2, (4, 3, 3), 5), (2, (4, 3, 2), 3), (3, (3, 3, 2), 3)],
)
def test_each_space_is_met_at_its_earliest_base(q, shape, bar):
    tables, census = kernel.field_of(gf(q)), mpicpd.classify(shape, q).columns
    solver = kernel.core.Solver(tables, kernel.core.Options("cover", [], True, 1 << 26))
    cover, orbits = (
        kernel.core.Cover(tables, shape, solver),
        kernel.core.Orbits(tables, shape, True),
    )
    chains, met, start = [[]], [], 0
    for _ in range(shape[0] - 1):
        chains = [[*chain, last] for chain in chains for last in orbits.extend(chain, -1)[0]]
    while chains:
        limits = (1e9, 1e9, kernel.core.Flag())
        done, start, _, left = cover.run(np.array(chains, np.uint32), bar, start, *limits, orbits)
        chains = chains[done:]
        met += [left[0].reshape(shape)] if left else []
    due = census["tensor"][(census["rank"] > bar) & (census["dimension"] == shape[0])]
    assert len(due) and {invariant(q, t) for t in met} == {invariant(q, t) for t in due}


def test_a_census_is_columns_that_numpy_can_filter(cli):
    assert "116 orbits" in cli("classify", "3x3x3", "--out", "c.h5").out
    with h5py.File("c.h5") as file:
        top = file["orbits/rank"][:] == 6
        tensors, factors = (
            file["orbits/tensor"][:][top],
            [file[f"cpds/factor_{d}"][:][top] for d in range(3)],
        )
        assert file["orbits/size"][:].sum() == 2**27
    assert np.array_equal(np.einsum("nir,njr,nkr->nijk", *factors) % 2, tensors)
    assert cli("verify", "c.h5", "--recheck").status == 0
    assert "6 products" in cli("export", "c.h5", "--to", "text").out


def test_a_sweep_can_be_shown_checked_and_exported(cli):
    printed = cli("sweep", "3x4x4", "--out", "s.h5", "--json").json
    assert cli("show", "s.h5", "--json").json == printed | {"format_version": 1}
    assert "all extensions of" in cli("verify", "s.h5", "--recheck", "--sample", 1000).out
    assert (
        cli("export", "s.h5", "--to", "json").json["tensor"] == mpicpd.load("s.h5").witness.tolist()
    )


@pytest.mark.parametrize("bound", [None, 7])
def test_a_sweep_whose_tensors_all_get_boards(monkeypatch, bound):
    monkeypatch.setattr(quick, "WORK_LIMIT", 0)
    assert maximum((3, 3, 2), at_least=bound) == 5


def test_missing_orbits_fail_loudly(monkeypatch):
    monkeypatch.setattr(listing, "subspaces", lambda *_: 1)
    with pytest.raises(mpicpd.RunError, match="orbits"):
        mpicpd.classify("2x2x2")


@pytest.mark.parametrize(
    "line",
    [
        pytest.param("sweep 5x5x5", marks=pytest.mark.slow),
        "classify 5x4x4",
        "sweep 4x4x4 --method thesis",
        "sweep 4x4x4 --field 5",
        "sweep 99999x99999x99999",
        "classify 4x4x4 --memory 100M",
    ],
)
def test_a_shape_beyond_reach_is_told_so(refused, line):
    message = refused(*line.split())
    assert "beyond reach" in message and "orbits" in message and "GB" in message


def test_a_thesis_sweep_verifies_when_a_later_pass_found_its_witness(cli):
    found = cli("sweep", "3x3x4", "--method", "thesis", "--at-least", 6, "--out", "s.h5", "--json")
    assert found.json["upper"] == 6 and found.json["stats"]["tensors_in_later_passes"] > 0
    assert cli("verify", "s.h5", "--recheck", "--sample", 99).status == 0


def test_large_tables_from_few_generators_have_the_orbits_of_small_ones():
    """Three slices with two rows span at most six columns, so more columns add no orbit."""

    def counts(columns):
        extend, chains = Extender(Layout.cheapest(2, (99, 2, columns)), True), [()]
        for _ in range(3):
            chains = [(*chain, code) for chain in chains for code in extend(chain)[0].tolist()]
            yield len(chains)

    # Too many orbits on one level would make the next take hours.
    for large, small in zip(counts(10), counts(6), strict=True):
        assert large == small
