"""`verify`: of a run, of a CPD made elsewhere, or of a certificate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from mpicpd.algebra.families import family_of
from mpicpd.api.audit import audit_run, is_about
from mpicpd.api.recheck import recheck
from mpicpd.api.runs import held, is_run
from mpicpd.api.schemes import load_scheme
from mpicpd.api.theorems import verify_certificate
from mpicpd.certificates.checking import is_certificate
from mpicpd.errors import InputError, RunError
from mpicpd.formats.domains import agree
from mpicpd.formats.request import Reading, how_read
from mpicpd.formats.tensors import read_tensors
from mpicpd.results import report
from mpicpd.results.classes import OfRun, VerifyResult
from mpicpd.runtime.run import Run
from mpicpd.solve.settings import Settings
from mpicpd.state import questions
from mpicpd.state.records import Record
from mpicpd.store.image import Damaged

MOST_SAMPLES = 1 << 22


class Recheck(NamedTuple):
    sample: int | None
    shortcuts: bool


def _of_scheme(
    scheme: str | Sequence[ArrayLike], tensor: ArrayLike | None, reading: Reading
) -> VerifyResult:
    cpd, remark, readings = load_scheme(scheme, tensor, reading)
    terms, *ring = cpd.factors[0].shape[1:]
    result = VerifyResult(terms=terms, layout=remark or None, tensor=cpd.tensor)
    title = f"The CPD is right over {cpd.domain}."
    checked = f"its {terms} terms multiply out to the tensor"
    for exponent in ring:
        result = replace(
            result, ring=(over := f"{cpd.domain}[x]/(x^{exponent})"), exponent=exponent
        )
        title = f"The CPD is right over the ring {over}. It is not a CPD over the field itself."
        whole = cpd.tensor.ndim > len(cpd.factors)
        target = "the tensor" if whole else f"x^{exponent - 1} times the tensor"
        checked = f"over the ring {over}, its {terms} terms multiply out to {target}"
    return report.verified(
        replace(result, checked=[checked, *filter(None, [remark])]), title, readings
    )


def _read(given: str | OfRun) -> Record:
    try:
        return held(given, fall_back=False).record
    except Damaged as error:
        raise RunError(str(error)) from None
    except InputError as error:
        cure = "; to check a CPD, give --tensor" * ("not a run" in str(error))
        raise InputError(f"{error}{cure}") from None


def _of_run(
    record: Record,
    tensor: ArrayLike | None,
    reading: Reading,
    again: Recheck | None,
    settings: Settings,
    run: Run,
) -> VerifyResult:
    agree(reading.field, record.question.q)
    asked, audit = record.question, audit_run(record, settings.memory)
    readings = report.reading(asked, "Its input")
    single = (
        asked
        if isinstance(asked, questions.RankQuestion | questions.TensorBoundsQuestion)
        else None
    )
    if tensor is not None:
        if not single:
            raise InputError("--tensor is for a run about one tensor")
        given = read_tensors(tensor, asked.q, reading.shape, False, reading.formats, "the run")
        if not is_about(single, given.single("verify")):
            raise RunError("the run is about another tensor")
        audit.checked.insert(0, "the tensor is the one given")
        readings = how_read(given.source, given.origin.reading)
    claims = recheck(record, *again, settings, run) if again else []
    if any(claim.whole for claim in claims or []):
        audit.refutations.clear()
    result = VerifyResult(
        complete=claims is not None,
        checked=audit.checked,
        recomputed=[claim.description for claim in claims or []],
        not_recomputed=audit.refutations + audit.trusted,
        symmetric=bool(questions.twins_in(asked)),
    )
    if isinstance(asked, questions.RankQuestion | questions.BatchQuestion) and asked.exponent:
        ring = report.ring_name(asked.q, asked.exponent)
        result = replace(result, ring=ring, exponent=asked.exponent)
    # Only a family's name has been checked, so a file's is left out.
    subject = report.subject(asked, bool(single and family_of(single.source)))
    hint = [("", "(--recheck repeats the refutations)")] * bool(audit.refutations and not again)
    return report.verified(
        result, f"The run claims: {subject}: {report.headline(record)}", readings, hint
    )


def verify(
    claim: str | OfRun | Sequence[ArrayLike],
    tensor: ArrayLike | None,
    reading: Reading,
    again: Recheck | None,
    lean: bool,
    settings: Settings,
    run: Run,
) -> VerifyResult:
    foreign = tensor is not None and not is_run(claim)
    if isinstance(claim, str) and is_certificate(claim, foreign):
        if again:
            raise InputError(
                "--recheck repeats a run's refutations; a certificate is checked whole"
            )
        return verify_certificate(claim, tensor, reading, lean, settings.memory, run)
    if lean:
        raise InputError("--lean checks a certificate, which `mpicpd certify` writes from a run")
    if isinstance(claim, OfRun) or (isinstance(claim, str) and not foreign):
        if again and again.sample is not None and not 1 <= again.sample <= MOST_SAMPLES:
            raise InputError(f"--sample takes a number from 1 to {MOST_SAMPLES:,}")
        return _of_run(_read(claim), tensor, reading, again, settings, run)
    if again:
        raise InputError("--recheck repeats a run's refutations, and a CPD has none")
    return _of_scheme(claim, tensor, reading)
