"""`verify` of a certificate: each process reads all of it, and checks its share of the parts."""

import contextlib
import hashlib
import io
import os
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from mpicpd import compression
from mpicpd.algebra.field import Array, Shape
from mpicpd.algebra.twins import Twins
from mpicpd.certificates import lean
from mpicpd.certificates.text import FIRST_WORD, SWEEP_WORD
from mpicpd.errors import InputError, RunError, printable
from mpicpd.runtime.job import Assignment, Context, Pace, Status
from mpicpd.runtime.ledger import Ledger
from mpicpd.runtime.run import Run, pursue
from mpicpd.store.image import is_run_file
from mpicpd.verify import _checker

BLOCK = 1 << 18
WRONG = 1  # the checker's status for a false step


class Theorem(NamedTuple):
    q: int
    tensor: Array
    lower: int
    upper: int | None
    border: int  # a lower bound on the border rank
    family: str  # with its modulus; empty if the certificate names none
    digest: str  # of the tensor
    twins: Twins | None  # if it is about the symmetric rank


class ShapeTheorem(NamedTuple):
    """No tensor of the shape has a higher rank."""

    q: int
    shape: Shape
    upper: int


class _Passed(NamedTuple):
    theorem: Theorem | ShapeTheorem
    digest: bytes  # of the text
    sentence: str  # as a checker prints the theorem


class _Refusal(NamedTuple):
    status: int
    reason: str


class _Stopped(Exception): ...


@contextlib.contextmanager
def _opened(path: str) -> Iterator[tuple[io.BufferedReader, io.BufferedReader]]:
    """The file, and its text."""
    piped = contextlib.nullcontext(cast(io.BufferedReader, sys.stdin.buffer))
    with piped if path == "-" else open(path, "rb") as file:
        yield file, compression.unpacked(file)


def named_like_certificate(path: str) -> bool:
    return compression.split(path)[0].lower().endswith(".cert")


def is_certificate(path: str, may_be_cpd: bool) -> bool:
    """By its first word, or else by its name, so that a damaged one gets the checker's message."""
    if path == "-":
        return not may_be_cpd or _begins_one(cast(io.BufferedReader, sys.stdin.buffer).peek(64))
    if named_like_certificate(path) and not is_run_file(path):
        return True
    return _begins_one(_start(path))


def _begins_one(start: bytes) -> bool:
    return FIRST_WORD in start[:64] or SWEEP_WORD in start[:64]


def _start(path: str) -> bytes:
    with contextlib.suppress(OSError, *compression.DAMAGE):
        if path != "-" and os.path.isfile(path):
            with _opened(path) as (_, stream):
                return stream.read(128)
    return b""


def stated_field(path: str) -> int | None:
    """Ahead of a long check, if the file can be read twice."""
    found = re.search(rb"\nfield ([0-9]{1,3})\s", _start(path))
    return int(found[1]) if found else None


@dataclass
class _Check:
    path: str
    share: int
    shares: int
    memory: int
    program: str | None  # the Lean checker, if that is to check the parts
    fraction: float = 0.0  # only process 0 sees its own task's

    def _read(self, share: int, goes_on: Callable[[bytes], bool]) -> _Passed | _Refusal:
        digest = hashlib.blake2b()

        def next_block() -> bytes:
            digest.update(block := stream.read(BLOCK))
            if not goes_on(block):
                raise _Stopped
            self.fraction = file.tell() / size if size else 0.0
            return block

        with _opened(self.path) as (file, stream):
            size = os.fstat(file.fileno()).st_size if file.seekable() else 0
            of_shape = SWEEP_WORD in stream.peek(64)[:64]
            check = _checker.check_sweep_share if of_shape else _checker.check_share
            found = check(next_block, share, self.shares, self.memory)
        if len(found) == 3:
            return _Refusal(found[0], found[2])
        if len(found) == 1:
            q, shape, upper = found[0]
            return _Passed(ShapeTheorem(q, tuple(shape), upper), digest.digest(), "")
        q, shape, entries = found[:3]
        tensor = np.frombuffer(entries, np.uint8).reshape(shape)
        twins = Twins(*found[8]) if found[8] else None
        return _Passed(Theorem(q, tensor, *found[3:8], twins), digest.digest(), found[9])

    def _by_lean(self, checker: lean.Checker) -> _Passed | _Refusal:
        """The C++ checker takes no part. It only reads the claim, which must be Lean's theorem."""
        read = None
        with contextlib.suppress(_Stopped):
            read = self._read(self.shares, checker.feed)
        if isinstance(read, _Refusal):
            return read
        status, said = checker.verdict()
        if status or not read or said != read.sentence:
            return _Refusal(status, said) if status else _Refusal(WRONG, "the checkers disagree")
        return read

    def run(self, context: Context) -> _Passed | _Refusal | None:
        try:
            if not self.program:
                return self._read(self.share, lambda _: not context.flag.is_set())
            checker = lean.Checker(self.program, self.share, self.shares, self.memory, context.flag)
            with contextlib.closing(checker):
                outcome = self._by_lean(checker)
            return None if context.flag.is_set() else outcome
        except _Stopped:
            return None
        except (OSError, *compression.DAMAGE) as error:
            cause = getattr(error, "strerror", None) or f"it is damaged ({error})"
            if self.program and getattr(error, "filename", None) == self.program:
                cause = f"{printable(self.program)}: {cause}"
            return _Refusal(2, f"{cause}{' on another process' * (self.share > 0)}")


class _Checking:
    def __init__(self, first: _Check) -> None:
        self._first = first
        self._waiting = [*(replace(first, share=i) for i in range(1, first.shares)), first]
        self.passed: list[_Passed] = []
        self.refusal: _Refusal | None = None

    @property
    def complete(self) -> bool:
        return bool(self.refusal) or len(self.passed) == self._first.shares

    def assign(self, pace: Pace) -> Assignment | None:
        return Assignment(self._waiting.pop(), self._absorb) if self._waiting else None

    def _absorb(self, outcome: _Passed | _Refusal | None, seconds: float) -> bool:
        if isinstance(outcome, _Passed):
            self.passed.append(outcome)
        elif outcome:
            self.refusal = outcome
        return False

    def status(self) -> Status:
        return Status("checking", self._first.fraction, 0, None)

    def state(self) -> None:
        """A check is not resumed, since a stored half would have to be trusted."""


def check_certificate(
    path: str, memory: int, run: Run, in_lean: bool = False
) -> Theorem | ShapeTheorem | None:
    """None if it is stopped. Raises RunError at a wrong step, and InputError at a malformed one."""
    name, regular = printable(path), path != "-" and os.path.isfile(path)
    place, shares = (os.path.abspath(path), run.world.size) if regular else (path, 1)
    job = _Checking(_Check(place, 0, shares, memory, lean.built() if in_lean else None))
    run.stop.patient = True
    try:
        pursue(job, Ledger(None, run.world.size), run)
    finally:
        run.stop.patient = False
    if refusal := job.refusal:
        cure = "; raise --memory" * refusal.reason.endswith("memory")
        if refusal.status == WRONG:
            raise RunError(f"{name} proves nothing: {refusal.reason}")
        raise InputError(f"{name}: {refusal.reason}{cure}")
    if len({each.digest for each in job.passed}) > 1:
        raise InputError(f"{name} is not the same on all processes, or changed while they read it")
    return job.passed[0].theorem if job.complete else None
