"""`certify` on process 0: from what a run knows of a tensor to a certificate on disk."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace

from mpicpd import compression
from mpicpd.algebra.field import Field
from mpicpd.certificates import reading, text
from mpicpd.certificates.job import Transcribing
from mpicpd.certificates.journal import Journal
from mpicpd.certificates.routes import Route, choose_route
from mpicpd.errors import InputError, RunError, log, printable
from mpicpd.runtime.ledger import Ledger
from mpicpd.runtime.progress import amount
from mpicpd.runtime.run import Run, pursue
from mpicpd.solve.earlier import Earlier, Start
from mpicpd.solve.question import search_one
from mpicpd.solve.settings import Settings
from mpicpd.state.boards import BoardState, ByCertificate
from mpicpd.state.questions import RankQuestion
from mpicpd.store import files
from mpicpd.store.image import is_run_file

PIECES, SEARCH = ".part", ".search.h5"  # beside an unfinished certificate
SPARE_SECONDS = 10.0


def _searched_again(
    field: Field, board: BoardState, path: str, settings: Settings, run: Run
) -> bytes | Route | ByCertificate | None:
    """By the methods that a certificate can follow. None if it is stopped."""
    log.info("the run's own proof has no rule in a certificate, so this searches again")
    run.out, settings = path, replace(settings, strategy="certifiable")
    asked = RankQuestion(field.q, board.tensor, "a certificate", board.lower - 1)
    cpds = Earlier(BoardState.new(board.tensor)._replace(cpds=board.cpds))
    record = search_one(asked, settings, run, [Start("the run", "run", lambda _: cpds)])
    if not record.claim.complete:
        return None
    if record.claim.lower < board.lower:
        raise RunError(f"the run's lower bound is false: a CPD has {record.claim.upper} terms")
    again = record.state._replace(lower=board.lower)
    if (route := choose_route(field, again, record.costs.seconds, settings)) is None:
        raise InputError("the table of this tensor's rank-one slices needs a larger --memory")
    return route


class _Stopped(Exception): ...


def _until_stopped(blocks: Iterable[bytes], run: Run) -> Iterator[bytes]:
    for block in blocks:
        if run.stop.reason and run.stop.patient:
            raise _Stopped
        yield block


def _finish(path: str, blocks: Iterable[bytes], run: Run) -> int | None:
    files.remove_drafts(path)
    try:
        files.write(path, _until_stopped(blocks, run), path)
    except _Stopped:
        return None
    for rest in (PIECES, SEARCH, f"{SEARCH}.prev"):
        files.remove(path + rest)
    return os.path.getsize(path)


def _ending_and_path(given: str) -> tuple[str, str]:
    return compression.split(given)[1], os.path.realpath(given) if os.path.islink(given) else given


def _write(
    field: Field,
    board: BoardState,
    spent: float,
    given: str,
    settings: Settings,
    run: Run,
    source: str,
) -> int | None:
    ending, path = _ending_and_path(given)
    resumed, searched = os.path.exists(path + PIECES), os.path.exists(path + SEARCH)
    route = None if searched else choose_route(field, board, spent, settings)
    # A pruner that no rule repeats may have made the run's tree far smaller.
    if isinstance(route, Route) and route.seconds > 3 * spent + SPARE_SECONDS and not resumed:
        route = None
    if (
        route is None
        and (route := _searched_again(field, board, path + SEARCH, settings, run)) is None
    ):
        return None
    if isinstance(route, ByCertificate):
        version, proof = reading.proof(route.packed)
        copied = itertools.chain([text.header(field, board, source, version)], proof)
        return _finish(path, compression.packed(copied, ending), run)
    head = text.header(field, board, source)
    if not isinstance(route, bytes) or route.startswith(b"axes"):
        head += text.restriction(field, board.tensor)
    if isinstance(route, bytes):
        whole = b"".join(compression.packed([head, route, text.END], ending))
        log.info(f"the certificate will take {amount(len(whole))}")
        return _finish(path, [whole], run)
    return transcribe(route, head + text.joined([text.axes(route.order)]), board.lower, given, run)


def transcribe(route: Route, head: bytes, bound: int, given: str, run: Run) -> int | None:
    """Writes the head and then the route's trees, by way of a journal."""
    ending, path = _ending_and_path(given)
    resumed = os.path.exists(path + PIECES)
    packed = len(text.packed(head)) + route.length / route.shrinking
    size = packed if ending else len(head) + route.length
    log.info(
        f"the certificate will take about {amount(size)}, and while it is written up to about "
        f"{amount(size + route.journal)} of disk"
    )
    journal = Journal(path + PIECES, f"{bound} {route.fingerprint}", run.checkpoint_every)
    if resumed:
        log.info(f"resuming from {journal.name}")
    with journal.opened():
        job = Transcribing(route.source, route.entries, bound, journal, route.length)
        run.saved_to, run.stop.patient = journal.path, True
        pursue(job, Ledger(None, run.world.size), run)
        if not job.complete:
            return None
        # The pieces are gzipped already.
        blocks = job.blocks(head, ending == ".gz")
        return _finish(path, blocks if ending == ".gz" else compression.packed(blocks, ending), run)


def write_certificate(
    field: Field,
    board: BoardState,
    spent: float,
    path: str,
    settings: Settings,
    run: Run,
    source: str = "",
) -> int | None:
    """Its size, or None if it is stopped. `spent` is the run's core time; `source`, its input."""
    with writing(path, run):
        return _write(field, board, spent, path, settings, run, source)


def check_output(path: str) -> None:
    if is_run_file(path):
        raise InputError(
            f"{printable(path)} is a run file and was left untouched; choose another -o"
        )
    if not os.access(os.path.dirname(path) or ".", os.W_OK) or (
        os.path.exists(path) and not os.path.isfile(path)
    ):
        raise InputError(f"{printable(path)}: can't be written as a file; choose another -o")
    compression.check_name(path)


@contextlib.contextmanager
def writing(path: str, run: Run) -> Iterator[None]:
    check_output(path)
    try:
        yield
    except OSError as error:
        raise RunError(
            f"{printable(path)}: can't be written ({error.strerror}); "
            "the same command goes on from what was done"
        ) from None
    finally:
        run.stop.patient = False
