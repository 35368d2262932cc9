import json
import os
from typing import NamedTuple

import pytest
from hypothesis import settings

from mpicpd.certificates import lean
from mpicpd.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

os.environ.update(
    OMP_NUM_THREADS="1",
    OMPI_ALLOW_RUN_AS_ROOT="1",
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_rmaps_base_oversubscribe="1",
    PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe",
)


def pytest_addoption(parser):
    parser.addoption("--lean", action="store_true", help="give each certificate to both checkers")


def pytest_configure(config):
    if config.getoption("lean"):
        os.environ["MPICPD_TEST_LEAN"] = lean.built()


def pytest_collection_modifyitems(config, items):
    items[:] = [i for i in items if config.getoption("lean") or not i.get_closest_marker("lean")]


class Done(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """The command line, in this process."""

    def call(*arguments):
        capsys.readouterr()
        status = main(list(map(str, arguments)))
        return Done(status, *capsys.readouterr())

    return call


@pytest.fixture
def refused(cli):
    """Expects status 2 and one line, and returns that line."""

    def call(*arguments):
        done = cli(*arguments)
        assert (done.status, done.out) == (2, ""), done
        assert done.err.count("error:") == 1 and "Traceback" not in done.err
        return done.err

    return call
