"""Each finder, in a random basis. Work is counted, so the machine's speed does not matter."""

import itertools

import numpy as np
import pytest
from helpers import planted, scrambled, uniform

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import families, linear
from mpicpd.algebra.field import gf
from mpicpd.arguments.constructions import slicewise
from mpicpd.finders import centroid, roaming
from mpicpd.finders.blocks import low_rank_slices
from mpicpd.finders.growing import sparse_bases
from mpicpd.finders.structure import Builder
from mpicpd.finders.tools import Flagged, Tools
from mpicpd.solve.methods import finders
from mpicpd.verify.cpd import multiply_out


def tools_for(q, seed=0):
    return Tools(gf(q), np.random.default_rng(seed), kernel.core.Flag())


def hidden(q, name):
    return scrambled(q, families.build(gf(q), name), 5)


def built(q, core, work=3e7):
    """The fewest terms by each construction, all of which must be right."""
    terms = {}
    for found in Builder(work).constructions(tools_for(q), core):
        assert np.array_equal(multiply_out(q, found.factors), core)
        terms[found.finder] = min(found.terms, terms.get(found.finder, found.terms))
    return terms


def roamed(q, core, finder, goal, steps=3000):
    tools, walks = tools_for(q), roaming.Roaming(core, True)
    start = kernel.terms_of(slicewise(gf(q), core))
    walks.offer(tools, len(start), lambda: start)
    for _ in range(steps):
        if found := walks.step(tools, finder, goal):
            assert np.array_equal(multiply_out(q, found.factors), core) and found.terms <= goal
            return found.finder
    return None


@pytest.mark.parametrize(
    ("q", "name", "finder", "terms"),
    # The textbook counts: the Chinese remainder theorem, towers of fields, and interpolation.
    [
        (2, "cyclic:7", "its summands", 1 + 6 + 6),
        (2, "cyclic:9", "its summands", 1 + 3 + 15),
        (3, "cyclic:8", "its summands", 2 + 3 * 3),
        (5, "cyclic:4", "its summands", 4),
        (2, "extension:6", "a subfield", 3 * 5),
        (2, "extension:8", "a subfield", 3 * 8),
        (3, "negacyclic:6", "a subfield", 3 * 5),
        (4, "extension:4", "a subfield", 3 * 3),
        (9, "extension:4", "a subfield", 3 * 3),
        (16, "extension:4", "a subfield", 3 * 3),
        (2, "extension:7", "a product of polynomials", 22),
        (11, "extension:5", "a product of polynomials", 9),
        (2, "polymul:8,8", "blocks", 26),
        (3, "polymul:6,6", "blocks", 15),
        (4, "polymul:5,5", "blocks", 11),
        (13, "polymul:6,7", "blocks", 12),
    ],
)
def test_structure_is_found_from_the_entries(q, name, finder, terms):
    assert built(q, hidden(q, name))[finder] <= terms


def test_a_planted_direct_sum_is_split():
    tensor = np.zeros((7, 6, 7), np.uint8)
    tensor[:4, :4, :4], tensor[4:, 4:, 4:] = families.matmul(2, 2, 2), families.polymul(2, 3)[:3]
    part = mpicpd.search(tensor[4:, 4:, 4:], 3).upper
    assert built(3, scrambled(3, tensor, 1)) == {"its summands": 7 + part}


@pytest.mark.parametrize(("q", "shape"), [(2, (2, 2, 2)), (3, (2, 2, 2)), (2, (2, 2, 3))])
def test_the_centroid_has_as_many_elements_as_brute_force_finds(q, shape):
    field, sizes = gf(q), set()
    for seed in range(12):
        if (core := linear.concise(field, uniform(q, shape, seed))[0]).shape == shape:
            images = [
                {
                    linear.along(field, m.reshape(n, n), core, d).tobytes()
                    for m in field.vectors(n * n)
                }
                for d, n in enumerate(shape)
            ]
            sizes.add(size := len(set.intersection(*images)))
            assert q ** len(centroid.Centroid(tools_for(q), core).basis) == size
    assert sizes


def test_too_few_equations_leave_only_the_scalars(monkeypatch):
    equations = centroid._equations
    monkeypatch.setattr(centroid, "_equations", lambda tools, core, _: equations(tools, core, 9))
    assert len(centroid.Centroid(tools_for(2), hidden(2, "extension:4")).basis) == 1


@pytest.mark.parametrize("q", [2, 3, 4, 7, 27, 256])
def test_every_finder_keeps_any_tensor(q):
    shapes = [(2, 2, 2), (4, 2, 2), (3, 3, 3), (5, 4, 3), (2, 6, 6), (9, 3, 4)]
    tensors = [planted(q, shape, max(shape) + 1, seed) for seed, shape in enumerate(shapes)]
    tensors += [hidden(q, name) for name in ("w", "cyclic:4", "modulo:x^4+x^2+1", "polymul:2,4")]
    for tensor in tensors:
        if min((core := np.ascontiguousarray(linear.concise(gf(q), tensor)[0])).shape) > 1:
            assert all(terms >= max(core.shape) for terms in built(q, core, 1e6).values())
            for finder in set(finders.TURNS) - {finders.DIVE}:
                assert roamed(q, core, finder, core.size, 100)


def test_slices_of_low_rank_are_found_among_too_many_to_list():
    tensor = scrambled(3, families.polymul(10, 10), 0)
    axis = tensor.shape.index(19)
    listed = low_rank_slices(tools_for(3), tensor, axis, 2e7)
    assert len(listed[1]) == 4  # the points of the projective line
    for rank, vectors in enumerate(listed):
        slices = np.moveaxis(linear.along(gf(3), vectors[:5], tensor, axis), axis, 0)
        assert all(linear.rank(gf(3), each) == rank for each in slices)


def test_a_sparse_basis_recovers_the_schoolbook_product():
    tools, core = tools_for(2), hidden(2, "matmul:3,3,4")
    sparse = [tools.restrict(core, sparse_bases(tools, core, 4e7)) for _ in range(3)]
    assert min(map(np.count_nonzero, sparse)) == 3 * 3 * 4


@pytest.mark.parametrize(
    ("q", "name", "finder", "terms"),
    [
        (2, "matmul:3,3,3", roaming.GROWTH, 23),
        (3, "matmul:2,3,3", roaming.GROWTH, 15),
        (2, "truncated:7", roaming.GROWTH, 18),
        (2, "polymul:6,6", roaming.SYMMETRIC, 17),
        (3, "extension:5", roaming.SYMMETRIC, 11),
        (2, "extension:6", roaming.ORBITS, 15),
        (2, "matmul:2,2,2", roaming.ORBITS, 7),
    ],
)
def test_a_walk_reaches_the_published_rank(q, name, finder, terms):
    assert roamed(q, hidden(q, name), finder, terms) == finder


def test_a_finder_that_does_not_suit_leaves_its_turn():
    assert roamed(2, hidden(2, "matmul:2,2,3"), roaming.SYMMETRIC, 11) == roaming.GROWTH


def test_a_flag_ends_a_construction():
    (tools := tools_for(2)).flag.set()
    with pytest.raises(Flagged):
        next(Builder(1e9).constructions(tools, hidden(2, "cyclic:9")))


def test_a_wrong_cpd_from_a_finder_is_never_kept(monkeypatch):
    def wrong(self, tools, core):
        yield finders.Found([np.ones((n, 1), np.uint8) for n in core.shape], "blocks")

    monkeypatch.setattr(Builder, "constructions", wrong)
    with pytest.raises(mpicpd.RunError, match="failed its check"):
        mpicpd.search("cyclic:9", rank=19)


def test_show_names_the_finder_of_each_cpd(cli):
    np.save("t.npy", hidden(2, "cyclic:9"))
    assert cli("search", "t.npy", "--rank", 19, "--out", "r.h5", "--json").json["found"]
    shown = cli("show", "r.h5").out
    assert "19 terms by its summands" in shown and "terms by the first try" in shown


def test_small_searches_and_batches_start_no_finder(monkeypatch):
    monkeypatch.setattr(finders.Finders, "_assign", lambda *_: pytest.fail("a finder began"))
    assert mpicpd.search("w").upper == 3
    results = mpicpd.search(uniform(2, (200, 3, 4, 4), 0), batch=True)
    assert all(a.lower == a.upper for a in itertools.islice(results, 200))
