"""From a run file to a certificate: what can be certified, and what can't."""

import os
import time

from mpicpd.algebra.field import gf
from mpicpd.api.choosing import choose
from mpicpd.certificates.writing import write_certificate
from mpicpd.errors import InputError, log, quoted
from mpicpd.results import CertifyResult
from mpicpd.runtime.run import Run
from mpicpd.solve.settings import Settings
from mpicpd.state import records
from mpicpd.state.boards import BoardState
from mpicpd.store.runfile import RunFile
from mpicpd.verify.cpd import require_cpd


def certify_run(
    path: "str | os.PathLike[str]", index: int | None, settings: Settings, run: Run
) -> CertifyResult:
    """The certificate goes to `run.out`."""
    file = RunFile(path)
    record = file.read()
    asked, instead = (
        record.question,
        f"`mpicpd verify {quoted(file.given)} --recheck` repeats its work",
    )
    if len(asked.shape) != 3:
        raise InputError(
            f"certificates are for tensors with three axes, not {len(asked.shape)}; {instead}"
        )
    if not (chosen := choose(record, index, "certifying")):
        raise InputError(
            "bounds on a shape come from theorems and have no certificate; "
            "that of a sweep proves the rank of its witness"
        )
    if isinstance(record, records.SweepRecord):
        log.warning(
            "this certifies the rank of the witness, and so the sweep's lower bound. "
            f"Its upper bound has no certificate; {instead}"
        )
    board, out = chosen.board, os.fspath(run.out or "")
    if asked.command == "border":
        if not (own := records.own_board(record)) or not (step := own.border):
            raise InputError(f"a rank for one H has no certificate; {instead}")
        if board.lower > step["bound"]:
            log.warning(f"this certifies the bound for every H, and not that for one; {instead}")
        board = BoardState.new(board.tensor[..., -1])._replace(lower=step["bound"], border=step)
    if board.best:
        require_cpd(asked.q, board.tensor, board.best)
    spent = sum(float(each.busy_seconds.sum()) for each in record.costs.resumptions)
    spent = max(spent, sum(board.effort.accounts.values()))  # these count earlier runs too
    size = write_certificate(gf(asked.q), board, spent, out, settings, run, chosen.source)
    stats = {"seconds": time.monotonic() - run.start}
    bounds = (board.lower, board.upper)
    return CertifyResult(
        asked.q, asked.shape, size is not None, stats, *bounds, out, size, bool(board.twins)
    )
