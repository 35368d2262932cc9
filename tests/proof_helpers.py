"""Certificates as text: making them, and checking them in this process."""

import functools
import gzip
import io
import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from helpers import ROOT

import mpicpd
from mpicpd.algebra.field import gf
from mpicpd.certificates.writing import write_certificate
from mpicpd.formats.tensors import read_tensors
from mpicpd.runtime.run import Run
from mpicpd.solve.question import search_one
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import ByTable
from mpicpd.state.questions import RankQuestion
from mpicpd.state.tables import METHODS
from mpicpd.verify import _checker

CHECKER = Path(mpicpd.__file__).parent / "verify/check_certificate.cpp"
STORED = sorted((ROOT / "tests/data").glob("*.cert.gz"))
# Refusals of the C++ checker for the sake of conditions that the proof in Lean does without.
NEEDLESS = "matrix is singular|not begin at its position|not reached this position|much memory"


class Verdict(NamedTuple):
    status: int
    message: str = ""
    lower: int = 0


def theorem(text, share=0, shares=1, memory=1e9):
    """All that the checker says."""
    content = text.encode() if isinstance(text, str) else text
    next_block = functools.partial(io.BytesIO(content).read, 4096)
    return _checker.check_share(next_block, share, shares, memory)


def in_lean(text, *arguments):
    """The status of the Lean checker, and all that it says."""
    content = text.encode() if isinstance(text, str) else text
    line = [os.environ["MPICPD_TEST_LEAN"], "-", *map(str, arguments)]
    done = subprocess.run(line, input=content, capture_output=True)
    return done.returncode, (done.stdout + done.stderr).decode()


def compare_checkers(text, shares, memory):
    """They must prove the same theorem, or both refuse. Version 1 is read as version 2."""
    content = text.encode() if isinstance(text, str) else text
    content, old = re.subn(rb"(?<=certificate)\s+1\b", b" 2", content)
    content = content.replace(b"\ncover", b"\ncover 1") if old else content
    if not re.search(rb"\nend\b", content) or b"\nsymmetric" in content:
        return
    ours = theorem(content, memory=memory)
    theirs = [in_lean(content, int(memory / 1e6), share, shares) for share in range(shares)]
    statuses = {status for status, _ in theirs}
    if len(ours) > 3:
        assert statuses == {0} and all(said.endswith(ours[9]) for _, said in theirs), theirs
    elif not re.search(NEEDLESS, ours[2]):
        assert statuses <= {0, 1, 2} and statuses != {0}, (ours, theirs)


def check(text, shares=1, memory=1e9):
    """The earliest refusal of any share, if there is one."""
    if "MPICPD_TEST_LEAN" in os.environ:
        compare_checkers(text, shares, memory)
    found = [theorem(text, share, shares, memory) for share in range(shares)]
    if refusals := [each for each in found if len(each) == 3]:
        status, _, message = min(refusals, key=lambda each: each[1])
        return Verdict(status, message)
    return Verdict(0, "", found[0][3])


def read(path):
    content = Path(path).read_bytes()
    return (gzip.decompress(content) if str(path).endswith(".gz") else content).decode()


def named(name, q=2):
    return read_tensors(name, q).tensors[0]


def header(q, tensor, lower, version=1):
    shape, entries = (" ".join(map(str, each)) for each in (tensor.shape, tensor.ravel()))
    subject = f"field {q}\nshape {shape}\ntensor {entries}\n"
    return f"mpicpd-certificate {version}\n{subject}lower {lower}\n"


def written(q, tensor, lower, proof, version=1):
    """`proof` has semicolons between its lines."""
    return header(q, np.array(tensor), lower, version) + re.sub("; *", "\n", proof) + "\nend\n"


def proof_in(text):
    return text[re.search(r"^(koszul|restrict|axes|substitution)", text, re.M).start() :]


def digits(q, vector):
    return "".join(f"{int(c):0{1 + (q > 16)}x}" for c in np.ravel(vector))


def rules_in(text):
    return {line.split()[0] for line in proof_in(text).splitlines()}


def searched(q, tensor, strategy, rank=None):
    """With named pruners no cheap bound is taken, so the strategy itself refutes."""
    settings = Settings(strategy, pruners=("laskowski", "rref"))
    return search_one(RankQuestion(q, tensor, "", rank), settings, Run()).state


def certified(q, board, method=None, source=""):
    """With a method, every entry of a table is proved by that alone."""
    if method and isinstance(board.refutation, ByTable):
        board.table_of(board.refutation).entries.method[:] = METHODS.index(method)
    with tempfile.TemporaryDirectory() as folder:
        assert write_certificate(gf(q), board, 1.0, f"{folder}/x.cert", Settings(), Run(), source)
        return read(f"{folder}/x.cert")
