"""Is what a run file or a certificate claims true, or is a CPD made elsewhere right?"""

import argparse
import json
from typing import NamedTuple

from mpicpd.algebra.families import family_of
from mpicpd.api.audit import audit_run, is_about
from mpicpd.api.options import settings_of
from mpicpd.api.recheck import SAMPLE, recheck
from mpicpd.api.schemes import load_scheme
from mpicpd.certificates.checking import is_certificate, named_like_certificate
from mpicpd.cli import options, report
from mpicpd.cli.certificates import verify_certificate
from mpicpd.errors import InputError, RunError
from mpicpd.formats.domains import agree
from mpicpd.formats.request import how_read
from mpicpd.formats.tensors import read_tensors
from mpicpd.runtime.run import Run
from mpicpd.state.questions import (
    AboutTensors,
    BatchQuestion,
    RankQuestion,
    TensorBoundsQuestion,
    twins_in,
)
from mpicpd.state.records import Record
from mpicpd.store.image import Damaged, is_run_file
from mpicpd.store.runfile import RunFile
from mpicpd.verify.audit import Audit

Details = dict[str, int | str]  # further keys of the JSON


class Verdict(NamedTuple):
    title: str
    audit: Audit
    repeated: list[str] | None  # None if the recheck was stopped
    details: Details
    readings: list[str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a run file, a certificate, or a scheme; FILE:NAME picks one of several",
    )
    parser.add_argument("--tensor", help="the tensor that the file should be about")
    parser.add_argument(
        "--lean",
        action="store_true",
        help="check a certificate with the checker that is proved correct in Lean",
    )
    parser.add_argument(
        "--recheck",
        action="store_true",
        help="repeat the refutations in another way",
    )
    parser.add_argument(
        "--sample",
        metavar="N",
        type=int,
        help=f"tensors of a sweep or census to recheck (default: {SAMPLE})",
    )
    parser.add_argument(
        "--shortcuts",
        action="store_true",
        help="let a recheck use the search's shortcuts, for a refutation that took long",
    )
    options.add_reading(parser)
    options.add_job(parser)
    parser.set_defaults(parallel=_shared)


def _shared(arguments: argparse.Namespace) -> bool:
    """Every process must give the same answer, so only the command line counts."""
    return bool(arguments.recheck or named_like_certificate(arguments.file))


def _read(arguments: argparse.Namespace) -> Record:
    try:
        record = RunFile(arguments.file).read(fall_back=False)
    except Damaged as error:
        raise RunError(str(error)) from None
    except InputError as error:
        raise InputError(
            f"{error}{'; to check a CPD, give --tensor' * ('not a run' in str(error))}"
        ) from None
    agree(arguments.field, record.question.q)
    return record


def _foreign(arguments: argparse.Namespace) -> Verdict:
    if arguments.recheck:
        raise InputError("--recheck repeats a run's refutations, and a CPD has none")
    cpd, remark, readings = load_scheme(
        arguments.file, arguments.tensor, options.reading(arguments)
    )
    terms, *ring = cpd.factors[0].shape[1:]
    title, checked = (
        f"The CPD is right over {cpd.domain}.",
        f"its {terms} terms multiply out to the tensor",
    )
    details: Details = {"terms": terms, **({"layout": remark} if remark else {})}
    for exponent in ring:
        details |= {"ring": (over := f"{cpd.domain}[x]/(x^{exponent})"), "exponent": exponent}
        title = f"The CPD is right over the ring {over}. It is not a CPD over the field itself."
        whole = cpd.tensor.ndim > len(cpd.factors)
        target = "the tensor" if whole else f"x^{exponent - 1} times the tensor"
        checked = f"over the ring {over}, its {terms} terms multiply out to {target}"
    return Verdict(title, Audit([checked, *filter(None, [remark])]), [], details, readings)


def _run(arguments: argparse.Namespace, run: Run) -> Verdict:
    if arguments.sample is not None and not 1 <= arguments.sample <= 1 << 22:
        raise InputError("--sample takes a number from 1 to 4,194,304")
    record, settings = _read(arguments), settings_of(options.given(arguments))
    asked, audit = record.question, audit_run(record, settings.memory)
    readings = (
        how_read("Its input", asked.origin.reading) if isinstance(asked, AboutTensors) else []
    )
    if arguments.tensor is not None:
        if not isinstance(asked, RankQuestion | TensorBoundsQuestion):
            raise InputError("--tensor is for a run about one tensor")
        given = read_tensors(
            arguments.tensor, asked.q, arguments.shape, False, arguments.format, "the run"
        )
        if not is_about(asked, given.single("verify")):
            raise RunError("the run is about another tensor")
        audit.checked.insert(0, "the tensor is the one given")
        readings = how_read(given.source, given.origin.reading)
    claims = (
        recheck(record, arguments.sample, arguments.shortcuts, settings, run)
        if arguments.recheck
        else []
    )
    if any(claim.whole for claim in claims or []):
        audit.refutations.clear()
    repeated = None if claims is None else [claim.description for claim in claims]
    # Only a family's name has been checked, so a file's is left out.
    named = isinstance(asked, RankQuestion | TensorBoundsQuestion) and bool(family_of(asked.source))
    title = f"The run claims: {report.subject(asked, named)}: {report.headline(record)}"
    exponent = asked.exponent if isinstance(asked, RankQuestion | BatchQuestion) else None
    ring: Details = {"ring": report.ring_name(asked.q, exponent), "exponent": exponent or 0}
    details: Details = {"symmetric": True} if twins_in(asked) else ring if exponent else {}
    return Verdict(title, audit, repeated, details, readings)


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    foreign = arguments.tensor is not None and not is_run_file(arguments.file)
    try:
        if is_certificate(arguments.file, foreign):
            return verify_certificate(arguments, run)
        if arguments.lean:
            raise InputError(
                "--lean checks a certificate, which `mpicpd certify` writes from a run"
            )
        verdict = _foreign(arguments) if foreign else _run(arguments, run)
    except RunError as error:
        if arguments.json:
            print(json.dumps({"ok": False, "error": str(error)}))
        raise
    title, audit, repeated, details, readings = verdict
    trusted = audit.refutations + audit.trusted
    if arguments.json:
        content = {
            "checked": audit.checked,
            "recomputed": repeated or [],
            "not_recomputed": trusted,
        }
        print(json.dumps({"ok": True, "complete": repeated is not None, **details, **content}))
        return repeated is not None
    rows = [("checked:", line) for line in audit.checked]
    rows += [("recomputed:", f"{line}, in a random basis") for line in repeated or []]
    rows += [("not recomputed:", line) for line in trusted]
    if audit.refutations and not arguments.recheck:
        rows.append(("", "(--recheck repeats the refutations)"))
    print("\n".join([title, *(f"  {line}" for line in report.columns(rows)), *readings]))
    return repeated is not None
