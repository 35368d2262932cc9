"""The API on a communicator. test_parallel.py runs this under `mpirun` with pytest-mpi."""

import time

import numpy as np
import pytest

import mpicpd
from mpicpd.runtime.world import LARGE, World, wait_until

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.fixture
def comm():
    from mpi4py import MPI

    return MPI.COMM_WORLD


def test_every_process_gets_the_answer(comm):
    assert mpicpd.search("matmul:2,2,3", comm=comm).upper == 11
    assert mpicpd.border("w", exponent=2, comm=comm).upper == 2
    assert mpicpd.sweep("3x3x3", comm=comm).upper == 6
    assert mpicpd.classify("3x3x3", comm=comm).orbits == 116
    assert mpicpd.bounds("3x3x2", comm=comm).lower == 5


def test_every_process_gets_the_error(comm):
    with pytest.raises(mpicpd.InputError, match="prime"):
        mpicpd.search("w", field=6, comm=comm)
    with pytest.raises(mpicpd.InputError, match="whole number"):
        mpicpd.search("w", rank=2 if comm.rank else "two", comm=comm)


def test_only_the_arguments_of_process_0_count(comm):
    assert mpicpd.sweep(None if comm.rank else "2x2x2", comm=comm).upper == 3
    result = mpicpd.search(None if comm.rank else "w:2", comm=comm)
    assert mpicpd.verify(result, recheck=True, comm=comm).recomputed
    assert mpicpd.estimate(result, comm=comm).finished


def test_communicators_work_side_by_side(comm):
    half = comm.Split(comm.rank % 2)
    assert mpicpd.search("cyclic:2", field=2 + comm.rank % 2, comm=half).upper == 3 - comm.rank % 2


def test_large_and_small_messages_arrive_as_they_were_sent(comm):
    def message(rank, size):
        return rank, np.arange(size) + rank, np.arange(2 * size).reshape(2, -1).T

    world, sizes = World(comm.Dup()), [10, LARGE, 0, 3 * LARGE, 10]
    if world.process:
        for size in sizes:
            world.send(0, sent := message(world.process, size))
            sent[1][:] = 0
    waiting = {rank: iter(sizes) for rank in range(1, world.size)}
    for _ in range(len(sizes) * len(waiting) * (world.process == 0)):
        while (got := world.receive()) is None:
            time.sleep(0.001)
        np.testing.assert_equal(got, message(got[0], next(waiting[got[0]])))
    wait_until(lambda: not world.sending())
    world.free()
