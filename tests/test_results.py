"""Each published CPD is re-multiplied, and each witness is searched again."""

import json
import re

import numpy as np
import pytest
from helpers import ROOT

import mpicpd
from mpicpd.algebra import families
from mpicpd.algebra.field import gf
from mpicpd.verify.cpd import multiply_out

FOLDER = ROOT / "results"
ROW = re.compile(r"\]\(([\w-]+\.json)\)[^|]*\| \*\*(\d+)\*\*[^`]*`(\w+) ([^\s`]+)([^`]*)`")
ROWS = ROW.findall((FOLDER / "README.md").read_text())


def test_every_file_has_a_row_and_all_are_small():
    assert sorted(row[0] for row in ROWS) == sorted(path.name for path in FOLDER.glob("*.json"))
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 5e6


@pytest.mark.parametrize(("name", "rank", "command", "subject", "options"), ROWS)
def test_a_stored_cpd_gives_its_tensor_with_the_stated_rank(name, rank, command, subject, options):
    stored = json.loads((FOLDER / name).read_text())
    q, tensor, factors = (
        stored["field"],
        np.array(stored["tensor"]),
        list(map(np.array, stored["factors"])),
    )
    assert q == int([*re.findall(r"--field (\d+)", options), 2][0])
    assert np.array_equal(multiply_out(q, factors), tensor) and factors[0].shape[1] == int(rank)
    if command == "search":
        assert np.array_equal(tensor, families.build(gf(q), subject))
    else:
        assert "x".join(map(str, tensor.shape)) == subject
        assert mpicpd.search(tensor, q).lower == int(rank)
