"""Is what a run file claims true, or is a CPD made elsewhere right?"""

import argparse
import json

from mpicpd.api.options import settings_of
from mpicpd.api.recheck import SAMPLE, recheck
from mpicpd.border.job import over_ring
from mpicpd.cli import options, report
from mpicpd.errors import InputError, RunError
from mpicpd.formats.factors import named_field, read_factors
from mpicpd.formats.tensors import agree, read_tensors
from mpicpd.runtime.run import Run
from mpicpd.store.image import Damaged
from mpicpd.store.record import Record
from mpicpd.store.runfile import RunFile
from mpicpd.verify.claims import Audit, audit_run
from mpicpd.verify.cpd import mismatch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="RUN.h5|FACTORS", help="a run file, or a CPD as npz, JSON or SMS"
    )
    parser.add_argument("--tensor", help="the tensor that the CPD should give")
    parser.add_argument(
        "--recheck",
        dest="parallel",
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
    options.add(parser, "--shape")
    options.add_job(parser)
    parser.set_defaults(parallel=False)


def _read(arguments: argparse.Namespace) -> Record:
    try:
        record = RunFile(arguments.file).read(fall_back=False)
    except Damaged as error:
        raise RunError(str(error)) from None
    except InputError as error:
        raise InputError(
            f"{error}{'; to check a CPD, give --tensor' * ('not a run' in str(error))}"
        ) from None
    agree(arguments.field, record["field"])
    return record


def _foreign(arguments: argparse.Namespace) -> tuple[str, Audit]:
    if arguments.parallel:
        raise InputError("--recheck repeats a run's refutations, so it takes no --tensor")
    given = read_tensors(
        arguments.tensor, arguments.field or named_field(arguments.file), arguments.shape
    )
    field, tensor = given.field, given.single("verify")
    factors = read_factors(arguments.file, field.q)
    if factors[0].ndim == 3:
        tensor = over_ring(tensor, factors[0].shape[2], tensor.ndim > len(factors))
    if cause := mismatch(field.q, tensor, factors):
        raise RunError(f"the CPD is wrong over {field}: {cause}")
    return f"The CPD is right over {field}.", Audit(
        [f"its {factors[0].shape[1]} terms multiply out to the tensor"], [], []
    )


def _check(arguments: argparse.Namespace, run: Run) -> tuple[str, Audit, list[str] | None]:
    if arguments.tensor is not None:
        return *_foreign(arguments), []
    if arguments.sample is not None and not 1 <= arguments.sample <= 1 << 22:
        raise InputError("--sample takes a number from 1 to 4,194,304")
    record = _read(arguments)
    audit = audit_run(record)
    settings = settings_of(options.given(arguments))
    claims = (
        recheck(record, arguments.sample, arguments.shortcuts, settings, run)
        if arguments.parallel
        else []
    )
    if any(claim.whole for claim in claims or []):
        audit.refutations.clear()
    repeated = None if claims is None else [claim.description for claim in claims]
    return f"{report.subject(record)}: {report.headline(record)}", audit, repeated


def execute(arguments: argparse.Namespace, run: Run) -> bool:
    try:
        title, audit, repeated = _check(arguments, run)
    except RunError as error:
        if arguments.json:
            print(json.dumps({"ok": False, "error": str(error)}))
        raise
    trusted = audit.refutations + audit.trusted
    if arguments.json:
        content = {
            "checked": audit.checked,
            "recomputed": repeated or [],
            "not_recomputed": trusted,
        }
        print(json.dumps({"ok": True, "complete": repeated is not None, **content}))
        return repeated is not None
    rows = [("checked:", line) for line in audit.checked]
    rows += [("recomputed:", f"{line}, in a random basis") for line in repeated or []]
    ending = (
        ", apart from the sample" if repeated else "" if arguments.parallel else " (see --recheck)"
    )
    rows += [("not recomputed:", line + ending) for line in trusted]
    print("\n".join([title, *(f"  {line}" for line in report.table(rows))]))
    return repeated is not None
