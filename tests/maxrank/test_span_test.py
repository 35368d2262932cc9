"""The test that settles a descent's spaces without a search."""

import numpy as np
import pytest

from mpicpd.algebra import linear
from mpicpd.algebra.field import gf
from mpicpd.algebra.layout import Layout
from mpicpd.maxrank.bases import Extender, longer
from mpicpd.runtime.job import Context
from mpicpd.solve import quick
from mpicpd.solve.settings import Settings

MOST_SEARCHED = 150


def random_chains(extend, length, seed):
    """The prefixes of two paths. One keeps to early orbits, whose complements have high ranks."""
    random = np.random.default_rng(seed)
    for reach in (2, 10**9):
        chain = ()
        while len(chain) < length and len(slices := extend(chain)[0]):
            yield chain
            chain = (*chain, int(random.choice(slices[:reach])))


def ranks_of_complements(layout, chains):
    field = layout.field
    slices = linear.complements(field, field.digits(chains, layout.entries))
    tensors = slices.reshape(len(chains), -1, *layout.slice_shape)
    rows = quick.Solve(field, tensors, np.full(len(chains), -1), Settings()).run(Context(np.inf))
    assert len(rows) == len(chains) and np.array_equal(rows.lower, rows.upper)
    return rows.lower


@pytest.mark.parametrize(
    ("q", "slice_shape", "length"),
    [
        (2, (3, 3), 7),
        (2, (3, 4), 6),
        (2, (3, 6), 4),
        (2, (2, 2, 3), 5),
        (3, (3, 3), 5),
        (3, (3, 4), 4),
        (4, (3, 3), 4),
        (5, (2, 4), 4),
        (7, (2, 3), 4),
        (9, (2, 3), 3),
    ],
)
def test_it_leaves_out_only_spaces_that_a_search_settles(q, slice_shape, length):
    layout = Layout.for_sweep(q, (99, *slice_shape), "cover", True)[0]
    assert (layout.field, layout.slice_shape) == (gf(q), slice_shape)
    extend, at_the_bar, just_above = Extender(layout, True), 0, 0
    for chain in random_chains(extend, length, q):
        slices, sizes = extend(chain)
        sample = slices[:: len(slices) // MOST_SEARCHED + 1]
        ranks = ranks_of_complements(layout, longer(chain, sample))
        for bar in range(layout.entries + 2):
            kept, kept_sizes = extend(chain, bar)
            assert np.array_equal(kept_sizes, sizes[np.isin(slices, kept)])
            settled = ranks[~np.isin(sample, kept)]
            assert (settled <= bar).all()
            at_the_bar += (settled == bar).sum()
            just_above += (ranks == bar + 1).sum() * bool(len(settled))
    assert at_the_bar and just_above


def test_it_settles_nearly_all_spaces_that_their_points_span():
    layout = Layout.for_sweep(3, (99, 3, 4), "cover", True)[0]
    extend = Extender(layout, True)
    chain = (first := int(extend(())[0][-1]), int(extend((first,))[0][0]))
    slices, kept = extend(chain)[0], extend(chain, 9)[0]
    spanned = slices[ranks_of_complements(layout, longer(chain, slices)) == 9]
    assert len(spanned) > 10 and np.isin(spanned, kept).mean() < 0.05


def test_tables_that_were_made_at_another_bar_do_not_change_the_children():
    layout = Layout.for_sweep(2, (99, 3, 4), "cover", True)[0]
    used, counts = Extender(layout, True), set()
    for chain in list(random_chains(Extender(layout, True), 5, 1)):
        for bar in (10, 8, 9, -1, 11, 7):
            slices = used.afresh(chain, bar)[0]
            assert np.array_equal(slices, Extender(layout, True)(chain, bar)[0])
            counts.add((chain, len(slices)))
    assert len(counts) > len({chain for chain, _ in counts})


def test_a_chain_that_the_test_settles_has_no_children():
    extend = Extender(Layout.for_sweep(2, (99, 3, 4), "cover", True)[0], True)
    settled = np.setdiff1d(extend(())[0], extend((), 11)[0])
    chain = (int(settled[0]),)
    assert len(extend(chain)[0]) and not len(extend(chain, 11)[0])
