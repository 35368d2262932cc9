"""`--start`: from schemes, run files and certificates to checked facts about one tensor."""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mpicpd.algebra.field import Array, Factors
from mpicpd.api.audit import audit_run
from mpicpd.api.choosing import choose
from mpicpd.api.runs import Made, Path, held, is_run
from mpicpd.certificates import reading as certificates
from mpicpd.certificates.checking import ShapeTheorem, Theorem, check_certificate, is_certificate
from mpicpd.errors import InputError, RunError, log, printable
from mpicpd.formats.domains import domain_of
from mpicpd.formats.request import Reading
from mpicpd.formats.source import blamed
from mpicpd.formats.tensors import Input, Target, read_tensors
from mpicpd.results.classes import OfRun
from mpicpd.runtime.run import Run
from mpicpd.solve.earlier import Earlier, Start
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import BoardState, ByCertificate, Effort
from mpicpd.state.records import own_board
from mpicpd.verify.cpd import mismatch

FINDER = "--start"
LEAST_CHECK = 2.0  # seconds that a certificate gets, however short the time limit

File = Path | OfRun
Starts = File | Made | Iterable[File | Made | ArrayLike]


def _digest(*contents: bytes) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()[:32]


def _with_cpd(given: Input, factors: Factors | None) -> BoardState:
    board = BoardState.new(given.tensors[0])
    if not factors:
        return board
    if cause := mismatch(given.field.q, board.tensor, factors):
        raise InputError(f"the CPD to start from is not one of this tensor: {cause}")
    terms = factors[0].shape[1]
    return board._replace(cpds={terms: factors}, finders={terms: FINDER})


def of_cpd(given: Input, factors: Factors) -> Start:
    earlier = Earlier(_with_cpd(given, factors))
    return Start("the CPD", _digest(*(factor.tobytes() for factor in factors)), lambda _: earlier)


def _of_run(path: File, given: Input, settings: Settings) -> Start:
    record = (file := held(path)).record
    if file.chosen is not None and (chosen := choose(record, file.chosen, "")):
        return of_cpd(given, chosen.board.best or [])
    if not (board := own_board(record)):
        raise InputError(f"{file.name} holds no CPD of a single tensor; `export` can pick one out")
    with blamed(file.name):
        domain_of(str(given.field), record.question.q)
    if record.question.command == "border":
        raise InputError(f"{file.name} is a run over a ring, and this one is over a field")
    if not np.array_equal(board.tensor, given.tensors[0]):
        raise InputError(f"the run {file.name} is not one of this tensor")

    def load(known: bool) -> Earlier:
        try:
            if not known:
                audit_run(record, settings.memory)
        except RunError as error:
            raise InputError(
                f"{file.name} fails `verify`, so --start can't take it: {error}"
            ) from None
        by = board.refutation
        if isinstance(by, ByCertificate):
            return Earlier(
                board, lambda: certificates.lemmas(by.packed, given.field, given.tensors[0])
            )
        return Earlier(board)

    return Start(file.name, _digest(file.seal), load)


def _check(path: str, given: Input, settings: Settings, run: Run) -> Theorem:
    name, limit = printable(path), run.time_limit
    log.info(f"checking {name}")
    run.time_limit = max(limit, run.elapsed + LEAST_CHECK)
    try:
        theorem = check_certificate(path, settings.memory, run)
    except RunError as error:
        raise InputError(f"--start can't take it: {error}") from None
    finally:
        run.time_limit = limit
    if not theorem:
        if run.stop.reason != "the time limit":
            raise KeyboardInterrupt
        raise InputError(f"the time ran out while {name} was checked; a check must end in one go")
    if isinstance(theorem, ShapeTheorem):
        raise InputError(f"{name} is about a whole shape; `bounds --using` takes it")
    if theorem.q != given.field.q or not np.array_equal(theorem.tensor, given.tensors[0]):
        raise InputError(f"the certificate {name} is not one of this tensor over {given.field}")
    return theorem


def _of_certificate(path: str, given: Input, settings: Settings, run: Run) -> Start:
    name, tensor = printable(path), given.tensors[0]
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        raise InputError(f"{name}: --start needs a certificate in a file that it can read")
    if certificates.is_plainly_another(path, given.field.q, tensor):
        raise InputError(f"the certificate {name} is not one of this tensor over {given.field}")
    digest = certificates.digest(path)

    def load(known: bool) -> Earlier:
        if known:
            return Earlier(BoardState.new(tensor))
        theorem, packed = _check(path, given, settings, run), certificates.packed(path)
        if certificates.digest(path) != digest:
            raise InputError(f"{name} changed while it was checked")
        board, lower = _with_cpd(given, certificates.cpd(packed, tensor.shape)), theorem.lower
        # A first try could add nothing to such bounds.
        tried = board.upper is not None and lower >= min(max(tensor.shape), board.upper)
        by = ByCertificate(lower - 1, packed) if lower else None
        board = board._replace(
            lower=lower, refutation=by, effort=Effort(tried=tried), twins=theorem.twins
        )
        return Earlier(board, lambda: certificates.lemmas(packed, given.field, given.tensors[0]))

    return Start(name, digest, load)


def _factors(matrices: Sequence[object], given: Input) -> list[Array]:
    factors = [read_tensors(matrix, given.field.q).tensors[0] for matrix in matrices]
    if len({factor.shape[1:] for factor in factors}) != 1 or factors[0].ndim != 2:
        raise InputError(
            "the CPD to start from needs one matrix per axis, with a column for every term"
        )
    return factors


def _of_scheme(scheme: str | Factors, given: Input, reading: Reading) -> Start:
    from mpicpd.api.schemes import starting_factors

    target = Target(given.field, given.tensors[0], given.output)
    return of_cpd(given, starting_factors(scheme, target, reading))


def of_files(
    files: Sequence[File], given: Input, reading: Reading, settings: Settings, run: Run
) -> list[Start]:
    if files and given.batch:
        raise InputError("--start is for one tensor, and this is a batch")
    starts = []
    for path in dict.fromkeys(f if isinstance(f, OfRun) else os.fspath(f) for f in files):
        if isinstance(path, OfRun) or is_run(path):
            starts.append(_of_run(path, given, settings))
        elif path != "-" and is_certificate(path, may_be_cpd=True):
            starts.append(_of_certificate(path, given, settings, run))
        else:
            starts.append(_of_scheme(path, given, reading)._replace(name=printable(path)))
    return starts


def of_argument(
    start: Starts,
    given: Input,
    reading: Reading,
    settings: Settings,
    run: Run,
) -> list[Start]:
    """The API's `start` is a file or a result, a list of those, or a CPD's matrices."""
    if isinstance(start, str | os.PathLike | OfRun):
        return of_files([start], given, reading, settings, run)
    if given.batch:
        raise InputError("--start is for one tensor, and this is a batch")
    items = [start] if isinstance(start, Made) else list(start)
    files = [each for each in items if isinstance(each, str | os.PathLike | OfRun)]
    cpds = [each.factors for each in items if isinstance(each, Made)]
    if len(files) + len(cpds) < len(items):
        return [of_cpd(given, _factors(items, given))]
    if len(files) == given.tensors[0].ndim and not cpds and not any(map(is_run, files)):
        with contextlib.suppress(InputError):
            return [of_cpd(given, _factors(files, given))]
    made = [_of_scheme(factors, given, Reading()) for factors in cpds]
    return made + of_files(files, given, reading, settings, run)
