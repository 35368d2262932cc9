"""Symmetric tensors, trees of circuits in this process, and their brute force."""

import itertools
from typing import NamedTuple

import numpy as np
from helpers import uniform

from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import gf
from mpicpd.algebra.twins import Twins
from mpicpd.runtime.job import Context
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.circuits import MakeCircuitPlan
from mpicpd.solve.trees.frame import Frame
from mpicpd.state.ranges import TREE
from mpicpd.verify.arithmetic import arithmetic
from mpicpd.verify.cpd import multiply_out


class Tally(NamedTuple):
    rank: int
    cpds: int
    spaces: int


def planted_symmetric(q, slices, n, terms, seed):
    x = uniform(q, (n, terms), [seed, 1])
    return multiply_out(q, [uniform(q, (slices, terms), [seed, 0]), x, x])


def scrambled_alike(q, tensor, seed):
    random = np.random.default_rng(seed)
    first, twin = (linear.random_invertible(gf(q), n, random) for n in tensor.shape[:2])
    for axis, change in enumerate([first, twin, twin]):
        tensor = linear.along(gf(q), change, tensor, axis)
    return tensor


def brute_force(q, tensor, symmetric):
    """Tries every set of points, the smallest sets first."""
    xs, ys = (gf(q).lines(n) for n in tensor.shape[1:])
    pairs = zip(xs, xs, strict=True) if symmetric else itertools.product(xs, ys)
    points = np.array([linear.outer(gf(q), pair).ravel() for pair in pairs])
    slices = tensor.reshape(len(tensor), -1)
    for rank in itertools.count(len(linear.rref(gf(q), slices)[1])):
        sets = points[np.array(list(itertools.combinations(range(len(points)), rank)), int)]
        stacks = np.hstack([sets, np.tile(slices, (len(sets), 1, 1))])
        if len(found := sets[~arithmetic(q).independent(stacks)[:, rank:].any(axis=1)]):
            break
    return Tally(rank, len(found), len({linear.rref(gf(q), each)[0].tobytes() for each in found}))


def plan_of(q, tensor, terms, symmetric, symmetry=True, lists=False):
    frame, twins = Frame.longest_first(gf(q), tensor), Twins(1, 2) if symmetric else None
    planning = MakeCircuitPlan(frame, terms, Settings(symmetry=symmetry), None, twins, lists)
    return planning.choose(Context(0)).plan


def stretches(plan, steps=40):
    """Two searchers walk the tree, at first a node at a time and in a mixed order."""
    searchers, waiting = [plan.searcher(Settings()) for _ in range(2)], [TREE]
    for step in itertools.count():
        if not waiting:
            return
        (lo, hi), searcher = waiting.pop(step % len(waiting)), searchers[step % 2]
        seconds = 0 if step < steps else 1e9
        reached, cuts, terms = searcher.walk(lo, hi, 3, seconds, kernel.core.Flag())
        yield terms, plan.take_listed(searcher)
        edges = [tuple(reached), *map(tuple, cuts), hi]
        waiting += [(a, b) for a, b in itertools.pairwise(edges) if a < b]


def has_cpd(plan):
    found = next((terms for terms, _ in stretches(plan) if terms is not None), None)
    return found is not None and plan.lift(found)[0].shape[1] <= plan.threshold


def listed(plan):
    """The tally, and each orbit's size with a CPD."""
    harvests = [harvest for _, harvest in stretches(plan)]
    rows = [(int(n), h.rows.cpd(i)) for h in harvests for i, n in enumerate(h.rows.size)]
    cpds = sum(size for size, _ in rows)
    assert cpds == sum(harvest.met for harvest in harvests)
    return Tally(plan.threshold, cpds, sum(harvest.spaces for harvest in harvests)), rows
