"""The API on a communicator. test_parallel.py runs this under `mpirun` with pytest-mpi."""

import pytest

import mpicpd

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.fixture
def comm():
    from mpi4py import MPI

    return MPI.COMM_WORLD


def test_every_rank_gets_the_answer(comm):
    assert mpicpd.search("matmul:2,2,3", comm=comm).upper == 11
    assert mpicpd.border("w", exponent=2, comm=comm).upper == 2
    assert mpicpd.sweep("3x3x3", comm=comm).upper == 6
    assert mpicpd.classify("3x3x3", comm=comm).orbits == 116
    assert mpicpd.bounds("3x3x2", comm=comm).lower == 5


def test_every_rank_gets_the_error(comm):
    with pytest.raises(mpicpd.InputError, match="prime"):
        mpicpd.search("w", field=6, comm=comm)


def test_communicators_work_side_by_side(comm):
    half = comm.Split(comm.rank % 2)
    assert mpicpd.search("cyclic:2", field=2 + comm.rank % 2, comm=half).upper == 3 - comm.rank % 2
