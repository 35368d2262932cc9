"""From a run file to a certificate: what can be certified, and what can't."""

import os
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpicpd.algebra.field import gf
from mpicpd.algebra.layout import Layout
from mpicpd.api.choosing import choose
from mpicpd.api.runs import Path, held
from mpicpd.certificates.sweeps import write_upper
from mpicpd.certificates.writing import check_output, write_certificate
from mpicpd.errors import InputError, log, printable, quoted
from mpicpd.results.classes import CertifyResult, OfRun, Stats
from mpicpd.runtime.progress import amount, interval
from mpicpd.runtime.run import Run
from mpicpd.solve.settings import Settings
from mpicpd.state import records
from mpicpd.state.boards import BoardState
from mpicpd.verify.cpd import require_cpd


def _in_words(result: CertifyResult) -> Iterator[str]:
    rank = f"{'symmetric ' * result.symmetric}rank {interval(result.lower, result.upper)}"
    maximum = f"no tensor of that shape has a rank above {result.maximum}"
    for path, size, claim in [
        (result.path, result.size, f"of {rank}"),
        (result.upper_path, result.upper_size, f"that {maximum}"),
    ]:
        if path and size:
            yield f"{printable(path)} ({amount(size)}) is a proof {claim}."
            yield f"Check it with: mpicpd verify {quoted(path)}"


def certify_run(
    path: Path | OfRun,
    index: int | None,
    settings: Settings,
    run: Run,
    upper: Path | None = None,
    if_any: bool = False,
) -> CertifyResult:
    """The certificate goes to `run.out`, and that of a sweep's upper bound to `upper`.

    With `if_any`, a run that has no such bound is no error.
    """
    record = (file := held(path)).record
    asked, index = record.question, file.chosen if index is None else index
    instead = "`verify` with recheck=True repeats its work"
    if not isinstance(path, OfRun):
        instead = f"`mpicpd verify {quoted(os.fspath(path))} --recheck` repeats its work"
    if len(asked.shape) != 3:
        raise InputError(
            f"certificates are for tensors with three axes, not {len(asked.shape)}; {instead}"
        )
    if not (chosen := choose(record, index, "certifying")):
        raise InputError(
            "bounds on a shape come from theorems and have no certificate; "
            "that of a sweep proves the rank of its witness"
        )
    sweep = record.state if isinstance(record, records.SweepRecord) else None
    proof = sweep.proof if sweep else None
    if upper is not None and not proof and not if_any:
        cause = "has finished no pass" if sweep else "is no sweep"
        raise InputError(f"{file.name} {cause}, so it has no upper bound for --upper to certify")
    if upper is not None and proof:
        check_output(os.fspath(upper))
        if os.path.realpath(upper) == os.path.realpath(run.out or ""):
            raise InputError("-o and --upper name one file, and there are two certificates")
    elif sweep:
        rest = "--upper certifies its upper bound" if proof else "It has finished no pass yet"
        log.warning(
            f"this certifies the rank of the witness, and so the sweep's lower bound. {rest}"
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
    spent = record.costs.core_seconds
    spent = max(spent, sum(board.effort.accounts.values()))  # these count earlier runs too
    size = write_certificate(gf(asked.q), board, spent, out, settings, run, chosen.source)
    bounds, symmetric = (board.lower, board.upper), bool(board.twins)
    result = CertifyResult(
        asked.q, asked.shape, size is not None, {}, *bounds, out, size, symmetric
    )
    if upper is not None and sweep and proof:
        layout, name = Layout.cheapest(asked.q, asked.shape), os.fspath(upper)
        size = size and write_upper(layout, proof.bar, sweep.descends, spent, name, settings, run)
        result = replace(
            result, complete=bool(size), maximum=proof.bar, upper_path=name, upper_size=size
        )
    stats, tensor = Stats(seconds=time.monotonic() - run.start), board.tensor.astype(np.int64)
    return replace(result, stats=stats, tensor=tensor, _text="\n".join(_in_words(result)))
