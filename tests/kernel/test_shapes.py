"""Pins the shapes of trees, which run files rely on. `base/limits.hpp` lists what they depend on.

The digests are those of the release that brought each rule. A failure here needs a rule with
a new name, and never a new digest.
"""

import zlib

import numpy as np
import pytest
from circuit_helpers import plan_of
from helpers import core_of, generators_of, table_of, tree, uniform

from mpicpd import kernel
from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.solve.settings import Settings
from mpicpd.state.ranges import TREE

SHAPING = {
    "gainers": 4096,
    "pair_points": 1 << 16,
    "functional_points": 1 << 16,
    "functional_lines": 4096,
    "functionals": 4096,
    "permuted_lines": 4096,
    "intertwiners": 4096,
    "completion_lines": 4096,
    "completion_orbits": 1 << 16,
    "sided_slack": 2,
    "lifting_lines": 256,
    "joint_entries": 1 << 20,
    "near_spaces": 64,
    "covector_lines": 4096,
    "meeting_sums": 1 << 22,
    "circuits": 1 << 18,
}


def digest(search):
    """Of the nodes at each depth, and of the place and the terms of the first CPD."""
    reached, _, found = search.walk(*TREE, 1, 1e9, kernel.core.Flag())
    assert found is not None or tuple(reached) == TREE[1]
    nodes = search.take_counts()[0]
    return sum(nodes), zlib.crc32(repr((reached, nodes, found is None or found.tolist())).encode())


def of_points(q, name, terms, rule):
    core = core_of(q, families.build(gf(q), name))
    return digest(tree(q, core, terms, rule, generators=generators_of(q, core) * (rule != "lex")))


def of_profiles(q, name, terms, breadth, tight=False):
    table, _ = table_of(q, families.build(gf(q), name), 2)
    spaces = table.spaces()[0]
    lowers = np.array([max(table.tensor(e).shape) for e in range(len(spaces) - 1)] + [0], np.uint8)
    search = table.profile_search(0, lowers, breadth, terms, tight, kernel.core.Flag())
    nodes, walked = digest(search)
    return nodes, zlib.crc32(spaces.tobytes(), walked)


def of_tight_profiles(q, name, terms, breadth):
    """Covers are free to change, so only the place and the terms of the first CPD are pinned."""
    table, _ = table_of(q, families.build(gf(q), name), 2)
    count = len(table.spaces()[0])
    lowers = np.array([max(table.tensor(e).shape) for e in range(count - 1)] + [0], np.uint8)
    search = table.profile_search(0, lowers, breadth, terms, True, kernel.core.Flag())
    reached, _, found = search.walk(*TREE, 1, 1e9, kernel.core.Flag())
    return zlib.crc32(repr((reached, found.tolist())).encode())


def of_circuits(q, name, terms, symmetric, lists):
    plan = plan_of(q, families.build(gf(q), name), terms, symmetric, True, lists)
    return digest(plan.searcher(Settings()))


def of_border(q, shape, exponent, terms):
    slices = uniform(q, (shape[0], exponent, *shape[1:]), 0)
    return digest(kernel.core.border_search(kernel.field_of(gf(q)), shape, exponent, slices, terms))


POINTS = {
    (2, "matmul:2,2,2", 6, "lex"): (25399, 4049467171),
    (2, "matmul:2,2,2", 7, "lex"): (10330, 2894084534),
    (2, "matmul:2,2,3", 10, "cover"): (36, 33002924),
    (2, "polymul:5,5", 13, "cover"): (102, 3243004049),
    (2, "truncated:5", 9, "cover"): (167, 1031556726),
    (2, "truncated:5", 9, "shortcuts"): (378, 2572966135),
    (2, "random:3x3x3x2,1", 6, "cover"): (33, 184495938),
    (2, "random:3x3x3x2,1", 6, "hyperplane"): (961, 2684994803),
    (3, "truncated:4", 7, "cover"): (23, 2788540591),
    (3, "truncated:4", 7, "hyperplane"): (168, 1774239037),
    (4, "w:2", 7, "cover"): (36, 4284228615),
    (4, "w:2", 7, "shortcuts"): (56, 4064433216),
    (5, "truncated:3", 5, "lex"): (4779, 1500997911),
}
PROFILES = {
    (2, "truncated:4", 8, 2): (78, 807126765),
    (2, "truncated:5", 9, 2): (436, 527845267),
    (2, "polymul:3,7", 13, 2): (4741, 3763612712),
    (3, "truncated:4", 7, 2): (1199, 187304543),
    (3, "truncated:4", 8, 2): (29, 1818581570),
    (4, "w:2", 7, 2): (7484, 3150382566),
    (5, "truncated:3", 5, 2): (695, 335672314),
}
TIGHT = {
    (2, "truncated:4", 8, 2): 4247583932,
    (2, "matmul:2,2,2", 7, 2): 384655834,
    (2, "cyclic:5", 10, 2): 927231560,
    (3, "matmul:2,2,2", 7, 2): 652716547,
    (3, "truncated:4", 8, 2): 945833956,
    (4, "truncated:3", 5, 2): 2918497605,
    (5, "truncated:3", 5, 2): 831632046,
}
CIRCUITS = {
    (2, "extension:5", 13, True, False): (5, 2105360472),
    (2, "truncated:6", 13, True, False): (172, 1110629937),
    (2, "extension:8", 20, True, False): (7457, 1154612782),
    (3, "extension:4", 9, True, True): (12598, 455723738),
    (4, "truncated:4", 7, True, False): (8, 1630883066),
    (2, "truncated:4", 8, False, True): (508, 1043061734),
}
BORDERS = {
    (2, (3, 3, 2), 3, 4): (73, 1557373174),
    (2, (3, 3, 3), 2, 4): (3558, 1135179995),
    (3, (3, 2, 2), 2, 4): (13, 98859068),
}


def test_the_limits_that_shape_trees_keep_their_values():
    assert {name: getattr(kernel.core.limits, name) for name in SHAPING} == SHAPING


@pytest.mark.parametrize(
    ("make", "pinned"),
    [
        (of_points, POINTS),
        (of_profiles, PROFILES),
        (of_tight_profiles, TIGHT),
        (of_circuits, CIRCUITS),
        (of_border, BORDERS),
    ],
)
def test_each_tree_keeps_its_shape(make, pinned):
    assert {case: make(*case) for case in pinned} == pinned


def test_the_trees_from_one_side_and_of_lifts_keep_their_shapes(monkeypatch):
    monkeypatch.setattr(kernel.core.limits, "sided_slack", 0)
    sided = [of_tight_profiles(*case) for case in list(TIGHT)[:3]]
    monkeypatch.setattr(kernel.core.limits, "lifting_lines", 0)
    table, _ = table_of(4, families.build(gf(4), "extension:4"), 0)
    lowers = np.repeat([8, 7, 6, 4, 0], np.diff(table.spaces()[1])).astype(np.uint8)
    lifted = digest(table.profile_search(0, lowers, 1, 8, True, kernel.core.Flag()))
    assert sided == [3693070331, 3940609030, 1959164880]
    assert lifted == (88, 60098242)
