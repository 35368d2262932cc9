"""`export`: from a run or a scheme to a checked CPD, and from that to files."""

import itertools
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from mpicpd.algebra.field import Factors, gf
from mpicpd.api import output
from mpicpd.api.additions import fewest_additions
from mpicpd.api.choosing import choose
from mpicpd.api.runs import Made, held, is_run
from mpicpd.api.schemes import load_scheme
from mpicpd.errors import InputError, log
from mpicpd.formats.domains import agree
from mpicpd.formats.export.algorithm import Algorithm
from mpicpd.formats.export.files import SUFFIXES, export
from mpicpd.formats.paths import path_and_name
from mpicpd.formats.request import Reading
from mpicpd.formats.roles import output_named_by, possible_roles
from mpicpd.results.classes import ExportResult, OfRun
from mpicpd.runtime.run import Run
from mpicpd.state.records import listed_in
from mpicpd.verify.cpd import require_cpd

SECONDS = 10
MOST_STARTS = 1 << 14


class Given(NamedTuple):
    """Where a CPD comes from, and how to read it."""

    cpd: str | OfRun | Made | Sequence[ArrayLike]
    tensor: ArrayLike | None = None
    reading: Reading = Reading()
    number: int | None = None  # which tensor or orbit of a run

    @property
    def path(self) -> str:
        return path_and_name(self.cpd)[0] if isinstance(self.cpd, str) else ""


def _of_run(run: str | OfRun, given: Given, doing: str) -> Algorithm:
    record = (file := held(run)).record
    chosen = choose(record, file.chosen if given.number is None else given.number, doing)
    if chosen is None or (factors := chosen.board.best) is None:
        raise InputError(f"{file.name} holds no CPD")
    tensor, ring = chosen.board.tensor, record.question.command == "border"
    require_cpd(q := agree(given.reading.field, record.question.q).q, tensor, factors, ring)
    axis = output_named_by(chosen.source) if given.reading.output is None else given.reading.output
    roles = possible_roles(tensor[..., -1] if ring else tensor, axis)[0]
    if ring and not tensor[..., :-1].any():
        tensor = tensor[..., -1]
    return Algorithm(
        gf(q), tensor, factors, roles, chosen.source, chosen.origin, twins=chosen.board.twins
    )


def checked_cpd(given: Given, doing: str) -> tuple[Algorithm, list[str]]:
    """Also says how any files other than a run's were read."""
    if isinstance(source := given.cpd, Made):
        return source._cpd, []
    if isinstance(source, OfRun) or (
        isinstance(source, str)
        and (is_run(source) or (source.endswith(".h5") and given.tensor is None))
    ):
        return _of_run(source, given, doing), []
    cpd, remark, readings = load_scheme(source, given.tensor, given.reading)
    if remark:
        log.warning(remark)
    return cpd, readings


def save(cpd: Algorithm, form: str, path: str, given: Given) -> list[str]:
    output.write(files := export(cpd, form, path), given.path)
    names = sorted(files.keys() - {"-"})
    for name in names:
        log.info(f"wrote {name}")
    return names


def _other_cpds(given: Given) -> list[Factors]:
    """Those that --all has listed, unless --index picks one."""
    if given.number is not None or not isinstance(given.cpd, str | OfRun) or not is_run(given.cpd):
        return []
    listed = listed_in(held(given.cpd).record)
    return [cpd for _, cpd in itertools.islice(listed.each(), MOST_STARTS)] if listed else []


def _with_fewest_additions(cpd: Algorithm, others: list[Factors], run: Run) -> Algorithm:
    """A signal ends the search early, and the best so far is written."""
    run.time_limit = SECONDS if run.time_limit == math.inf else run.time_limit
    run.stop.patient, deadline = True, run.deadline()

    def goes_on(additions: int) -> bool:
        if run.progress:
            run.progress.doing = f"looking for fewer than {additions} additions"
        return time.monotonic() < deadline and not run.stop.reason

    best = fewest_additions(cpd, others, goes_on)
    log.info(f"at most {best.additions} additions are needed; the given CPD took {cpd.additions}")
    return best


def to_export(given: Given, path: str | None, fewest: bool, seed: int, run: Run) -> Algorithm:
    cpd, readings = checked_cpd(given, "exporting")
    for line in readings:
        log.info(line)
    cpd = replace(cpd, seed=abs(seed))
    if not fewest:
        return cpd
    output.check_output(path or "-", given.path)
    return _with_fewest_additions(cpd, _other_cpds(given), run)


def exported(cpd: Algorithm, form: str, path: str | None, given: Given) -> ExportResult:
    """Without a path, nothing is written, and the result holds the text."""
    if form not in SUFFIXES:
        raise InputError(f"a CPD is exported as one of {', '.join(SUFFIXES)}")
    if form == "npz" and not path:
        raise InputError("npz is no text, so it needs a file; give -o a name")
    paths = save(cpd, form, path, given) if path else None
    text = None if path else export(cpd, form, "-")["-"].decode()
    additions = sum(each.additions for each in (cpd.unshared() if form == "text" else cpd.programs))
    shown = text or f"Wrote {', '.join(paths or [])}."
    factors = [f if f.dtype == object else f.astype(int) for f in cpd.factors]
    return ExportResult(
        True, cpd.terms, additions, paths, text, factors, cpd.tensor, cpd, _text=shown
    )
