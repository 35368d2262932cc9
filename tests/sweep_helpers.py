"""Runs a sweep as unreliable ranks would."""

import numpy as np

from mpicpd.maxrank.sweep import Sweep
from mpicpd.runtime.job import Context, Pace
from mpicpd.solve.settings import Settings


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
