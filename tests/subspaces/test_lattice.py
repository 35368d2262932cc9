"""The orbits of subspaces, against published counts and brute force."""

import itertools

import numpy as np
import pytest
from helpers import group_of, scrambled, slices_of, table_of, uniform

from mpicpd import kernel
from mpicpd.algebra import families, linear
from mpicpd.algebra.counting import subspaces
from mpicpd.algebra.field import gf
from mpicpd.solve.methods.table.tasks import new_table
from mpicpd.solve.settings import Settings


@pytest.mark.parametrize(
    ("q", "name", "length", "orbits"),
    [
        (2, "matmul:2,3,4", 6, 31),
        (3, "matmul:2,3,4", 6, 31),
        (2, "matmul:2,3,4", 8, 86),
        (3, "matmul:2,3,4", 8, 91),
        (2, "matmul:3,3,4", 9, 496),
        (2, "matmul:3,3,3", 9, 496),
        (3, "matmul:3,3,3", 9, 736),
    ],
)
def test_orbits_of_spaces_of_matrices_are_as_wang_counts_them(q, name, length, orbits):
    tensor = scrambled(q, families.build(gf(q), name), 0)
    table, _ = table_of(q, tensor, sorted(tensor.shape, reverse=True).index(length))
    assert len(table.spaces()[0]) == orbits


@pytest.mark.parametrize(("q", "orbits"), [(2, 710), (3, 1046)])
def test_without_transposing_there_are_more(q, orbits):
    frame, group = group_of(q, families.matmul(3, 3, 3))
    frame = frame.along(0, group._replace(generators=[g for g in group.generators if g[0][1] == 1]))
    assert (table := new_table(frame, Settings())).grow(1e9, kernel.core.Flag())
    assert len(table.spaces()[0]) == orbits


@pytest.mark.parametrize(("q", "n"), [(2, 5), (3, 4), (4, 3), (7, 3), (256, 2)])
def test_without_a_group_every_space_is_listed_once(q, n):
    table, _ = table_of(q, uniform(q, (n, n, n), 1), 0, symmetric=False)
    spaces, starts = table.spaces()
    assert np.diff(starts).tolist() == [subspaces(q, n, k) for k in range(n + 1)]
    bases = gf(q).digits(spaces.astype(np.int64), n).swapaxes(1, 2)
    assert len({linear.rref(gf(q), basis)[0].tobytes() for basis in bases}) == len(spaces)
    assert table.locate(spaces).tolist() == list(range(len(spaces)))


def ranks_of_slices(q, tensor):
    members = gf(q).matmul(gf(q).vectors(len(tensor)), tensor.reshape(len(tensor), -1))
    return sorted(linear.rank(gf(q), m.reshape(tensor.shape[1:])) for m in members)


@pytest.mark.parametrize(("q", "name"), [(2, "truncated:5"), (3, "cyclic:4"), (4, "w:2")])
def test_any_space_is_like_the_entry_that_stands_for_it(q, name):
    table, core = table_of(q, scrambled(q, families.build(gf(q), name), 2), 0)
    n, entries = len(core), slices_of(q, core, table.spaces()[0])
    for k, seed in itertools.product(range(1, n), range(8)):
        space = uniform(q**k // q, n, seed).astype(np.uint16) * q + uniform(q, n, [seed, k])
        own = slices_of(q, core, space[None])[0]
        assert ranks_of_slices(q, own) == ranks_of_slices(q, entries[table.locate(space)[0]])


def test_the_list_depends_on_the_group_and_not_on_its_generators():
    frame, group = group_of(2, families.truncated(6))
    lists = []
    for seed in range(3):
        other = frame.find_group(None, 60, seed, kernel.core.Flag())
        table = new_table(frame.along(0, other), Settings())
        while not table.grow(0.0005 * seed if seed else 1e9, kernel.core.Flag()):
            pass
        lists.append(table.spaces()[0].tolist())
    assert group.order == 98304 and lists[0] == lists[1] == lists[2]


def test_a_list_that_outgrows_its_memory_says_so():
    frame, _ = group_of(2, uniform(2, (7, 7, 7), 0))
    table = new_table(frame.along(0, None), Settings(memory=4 << 20))
    assert table.grow(1e9, kernel.core.Flag()) is False
    with pytest.raises(ValueError, match="no such entry"):
        table.tensor(0)
