"""Runs a sweep as unreliable processes would, and tells orbits apart."""

import numpy as np

from mpicpd.algebra import linear
from mpicpd.algebra.field import gf
from mpicpd.maxrank.sweep import Sweep
from mpicpd.runtime.job import Context, Pace
from mpicpd.solve.settings import Settings


def invariant(q, tensor):
    """The ranks of the slices on each axis, whichever way the last two are turned."""
    ranks = []
    for axis, n in enumerate(tensor.shape):
        slices = linear.along(gf(q), gf(q).lines(n), tensor, axis)
        ranks.append(
            tuple(sorted(linear.rank(gf(q), each) for each in np.moveaxis(slices, axis, 0)))
        )
    return ranks[0], *sorted(ranks[1:])


def shuffled(asked, seed):
    """Yields the job after each task. Tasks end early and out of order, and restarts drop them."""
    random, context = np.random.default_rng(seed), Context(0)
    job, in_hand = Sweep(asked, Settings(), None), []
    while not job.complete:
        while len(in_hand) < 5 and (work := job.assign(Pace(1e-3, 5))):
            in_hand.append(work)
        work = in_hand.pop(random.integers(len(in_hand)))
        work.absorb(work.task.run(context), 1e-3)
        if random.random() < 0.05:
            job, in_hand = Sweep(asked, Settings(), job.state()), []
        yield job
