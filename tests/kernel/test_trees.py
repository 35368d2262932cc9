"""The kernel's trees against the reference, against brute force, and against each other."""

import itertools

import numpy as np
import pytest
from helpers import (
    KNOWN,
    all_tensors,
    brute_force_ranks,
    core_of,
    has_cpd,
    known,
    planted,
    tree,
    uniform,
)

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import families, linear
from mpicpd.algebra.field import gf
from mpicpd.solve import reference
from mpicpd.state.ranges import TREE
from mpicpd.verify.cpd import multiply_out

TREES = [
    {"rule": "cover"},
    {"rule": "hyperplane"},
    {"rule": "shortcuts"},
    {"rule": "lex"},
    {"rule": "lex", "memory": 0},
]
PRUNERS = ["rref", "laskowski", "frequency", "heuristic", "signature", "griesmer", "rref2", "rref3"]


def plain_rank(q, core, rule="lex"):
    return next(r for r in range(len(core), 99) if has_cpd(q, core, r, rule=rule))


def samples(q, shape, count):
    """Uniform, sparse and planted tensors, as cores that keep all their axes."""
    for seed in range(count):
        dense, sparse = uniform(q, shape, seed), uniform(3, shape, [seed, 1]) == 0
        for tensor in (dense, dense * sparse, planted(q, shape, max(shape) + seed % 4, seed)):
            if (core := core_of(q, tensor)).size and min(core.shape) > 1:
                yield core


@pytest.mark.parametrize("good_pairs", [reference.pairs_by_rows, reference.pairs_by_kernels])
def test_the_reference_agrees_with_brute_force_on_every_2x2x2_tensor(good_pairs):
    for tensor, rank in zip(
        all_tensors(2, (2, 2, 2)), brute_force_ranks(2, (2, 2, 2)), strict=True
    ):
        assert np.array_equal(
            multiply_out(2, reference.search(gf(2), tensor, rank, good_pairs)), tensor
        )
        assert rank == 0 or reference.search(gf(2), tensor, rank - 1, good_pairs) is None


@pytest.mark.parametrize("strategy", ["auto", "thesis"])
@pytest.mark.parametrize(
    ("q", "shape"),
    [(2, (2, 2, 2)), (3, (2, 2, 2)), (4, (2, 2, 2)), (2, (2, 3, 3)), (2, (2, 2, 2, 2))],
)
def test_the_kernel_agrees_with_brute_force_on_whole_shapes(q, shape, strategy):
    tensors, ranks = all_tensors(q, shape), brute_force_ranks(q, shape)
    step = len(tensors) // 5000 * 2 + 1
    found = mpicpd.search(tensors[::step], q, batch=True, strategy=strategy)
    assert [result.upper for result in found] == ranks[::step].tolist()


@pytest.mark.parametrize(
    ("q", "shape", "count"),
    [
        (2, (3, 3, 2), 5),
        (2, (3, 3, 3), 1),
        (3, (3, 3, 2), 2),
        (4, (3, 2, 2), 2),
        (5, (2, 2, 2), 3),
        (9, (2, 2, 2), 2),
        (2, (3, 2, 2, 2), 1),
    ],
)
def test_every_tree_and_pruner_agrees_with_the_reference(q, shape, count):
    choices = TREES + [
        {"rule": rule, "pruners": [name]} for name in PRUNERS for rule in ("lex", "cover")
    ]
    for core in samples(q, shape, count):
        for rank in range(len(core) - 1, len(core) + (3 if q == 2 else 2)):
            expected = reference.search(gf(q), core, rank) is not None
            assert [has_cpd(q, core, rank, **choice) for choice in choices] == [expected] * len(
                choices
            )


@pytest.mark.parametrize(
    ("q", "shape", "count"),
    [
        (2, (3, 3, 3), 150),
        (2, (4, 4, 3), 60),
        (2, (5, 4, 3), 40),
        (2, (6, 5, 2), 30),
        (3, (3, 3, 3), 30),
        (3, (4, 3, 3), 20),
        (4, (3, 3, 3), 6),
        (5, (3, 3, 2), 20),
        (8, (3, 3, 2), 8),
        (2, (2, 2, 2, 2), 60),
        (2, (3, 2, 2, 2), 40),
        (3, (2, 2, 2, 2), 10),
    ],
)
def test_shortcuts_and_pruners_keep_the_rank_of_the_plain_tree(q, shape, count):
    for number, core in enumerate(samples(q, shape, count)):
        rank = plain_rank(q, core)
        pruners = PRUNERS if number % 10 == 0 else PRUNERS[:6]
        for choice in [
            *TREES[:3],
            *({"rule": "hyperplane", "pruners": [name]} for name in pruners),
        ]:
            assert has_cpd(q, core, rank, **choice), (core, choice)
            assert not has_cpd(q, core, rank - 1, **choice), (core, choice)


@pytest.mark.parametrize(
    ("q", "shape", "terms", "count"),
    [
        (2, (4, 4, 4), 7, 400),
        (2, (4, 4, 4), 8, 200),
        (2, (5, 5, 5), 8, 150),
        (2, (5, 5, 4), 9, 25),
        (2, (6, 6, 6), 8, 20),
        (2, (9, 9, 8), 10, 2),
        (3, (4, 4, 4), 6, 20),
        (3, (6, 6, 6), 7, 2),
        (4, (4, 4, 3), 6, 10),
        (4, (5, 5, 5), 6, 2),
        (7, (3, 3, 3), 4, 10),
        (5, (5, 5, 4), 6, 2),
        (256, (2, 2, 2), 3, 2),
        (2, (3, 3, 3, 3), 5, 20),
        (2, (2,) * 8, 3, 5),
    ],
)
def test_no_planted_cpd_is_lost(q, shape, terms, count):
    """A planted CPD is often the only one, so a single wrong cut shows."""
    for seed in range(count):
        if not (core := core_of(q, planted(q, shape, terms, seed))).size:
            continue
        assert has_cpd(q, core, terms, pruners=["laskowski", "rref", "frequency", "signature"]), (
            seed
        )
        assert seed % 4 or has_cpd(q, core, terms), seed


def test_slices_wider_than_any_word_are_streamed():
    tensor = planted(2, (17, 17, 17), 17, 3)
    assert mpicpd.search(tensor, rank=17).found


def test_every_instruction_set_walks_the_same_tree():
    cases = [
        (2, known("hard_4x4x4"), 8),
        (2, families.cyclic(5), 9),
        (2, core_of(2, uniform(2, (6, 6, 6), 1)), 8),
        (3, uniform(3, (4, 4, 4), 1), 6),
        (4, uniform(4, (4, 4, 3), 2), 5),
        (2, uniform(2, (9, 9, 3), 1), 10),
    ]
    walks = []
    try:
        for level in range(2):
            kernel.core.use_isa(level)
            searches = [
                tree(q, np.ascontiguousarray(core), rank, pruners=pruners)
                for q, core, rank in cases
                for pruners in ([], PRUNERS[:6])
            ]
            walks.append(
                [
                    (s.walk(*TREE, 1, 1e9, kernel.core.Flag())[2] is None, s.take_counts())
                    for s in searches
                ]
            )
    finally:
        kernel.core.use_isa(1)
    assert walks[0] == walks[1]


@pytest.mark.parametrize(
    ("rule", "name"), [("cover", "hard_4x4x4"), ("hyperplane", "max_3x4x4"), ("lex", "max_3x3x3")]
)
def test_a_tree_cut_into_pieces_has_the_same_nodes(rule, name):
    core, flag = core_of(2, known(name)), kernel.core.Flag()
    rank = KNOWN[name]["rank"] - 1
    whole = tree(2, core, rank, rule)
    whole.walk(*TREE, 1, 1e9, flag)
    searches, ranges, walks = [tree(2, core, rank, rule) for _ in range(3)], [TREE], 0
    random = np.random.default_rng(0)
    while ranges:
        lo, hi = ranges.pop(random.integers(len(ranges)))
        reached, cuts, terms = searches[walks % 3].walk(lo, hi, 4, 0, flag)
        edges = [tuple(edge) for edge in (reached, *cuts, hi)]
        assert terms is None and lo < edges[0] and edges == sorted(edges)
        ranges += [(a, b) for a, b in itertools.pairwise(edges) if a < b]
        walks += 1
    assert walks > 3
    assert sum(sum(s.take_counts()[0]) for s in searches) == sum(whole.take_counts()[0])


@pytest.mark.parametrize("rule", ["cover", "hyperplane"])
def test_samples_estimate_what_is_left_of_a_tree(rule):
    search, flag = tree(2, known("hard_4x4x4"), 8, rule), kernel.core.Flag()
    reached, cuts, _ = search.walk(*TREE, 8, 0, flag)
    for ranges in ([TREE], [(reached, cuts[1]), (cuts[3], cuts[4])], [(cuts[2], TREE[1])]):
        search.take_counts()
        found = [search.sample(ranges, seed, 0, 1e18, flag)[0] for seed in range(300)]
        for lo, hi in ranges:
            search.walk(lo, hi, 1, 1e9, flag)
        assert np.mean(found) == pytest.approx(sum(search.take_counts()[0]), rel=0.2)


@pytest.mark.parametrize(("q", "slices", "further"), [(3, 2, 2), (4, 3, 2), (2, 4, 3)])
def test_the_pigeonhole_keeps_a_cpd_with_one_point_in_each_class(q, slices, further):
    """The first factor is a Hamming code, so that the classes are just enough with no gain."""
    first = linear.kernel(gf(q), gf(q).lines(further).T)
    terms = first.shape[1]
    for seed in range(40):
        others = [uniform(q, (n, terms), [seed, n]) for n in ((4, 5) if q == 2 else (3, 4))]
        tensor = multiply_out(q, [first, *others])
        if linear.rank(gf(q), linear.unfold(tensor, 0)) == slices:
            assert has_cpd(q, tensor, terms), seed
