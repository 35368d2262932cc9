"""The options that every job takes, checked once for both the API and the command line."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from mpicpd.errors import InputError, excerpt
from mpicpd.runtime.progress import Progress
from mpicpd.runtime.run import Run
from mpicpd.solve.settings import PUBLIC_STRATEGIES, Settings, parse_pruners

_NUMBER = r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,2})?)"
_SECONDS = {"": 1, "ms": 1e-3, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


class Options(TypedDict, total=False):
    """The keywords that every job takes.

    Args:
        out: the run file, from which the same call resumes. Nothing is written without it.
        time_limit: in seconds, or as "45m" or "2h". A call that reaches it returns what it has,
            with `complete` false.
        checkpoint_every: the time between checkpoints. The default is 60 s.
        memory: the budget of each process, in bytes or as "4G". The default is "1G".
        strategy: how to refute: "auto", "tree", "subspaces" or "thesis".
        pruners: the names of the pruners that run at every node.
        symmetry: if false, the tensor's symmetries are not used.
        seed: for everything random. The default is 0.
        progress: show the progress on standard error.
        comm: an mpi4py communicator. All its processes make the call and get the result, and only
            the arguments of process 0 count.
    """

    out: "str | os.PathLike[str] | None"
    time_limit: float | str | None
    checkpoint_every: float | str
    memory: int | str
    strategy: str
    pruners: str | Sequence[str] | None
    symmetry: bool
    seed: int
    progress: bool
    comm: Any


def parse_time(value: float | str) -> float:
    """
    >>> [parse_time(text) for text in ("90", "45m", "1h30m", "10:30", "1-12:00:00", "2-6")]
    [90.0, 2700.0, 5400.0, 630.0, 129600.0, 194400.0]
    """
    text = str(value).strip().lower()
    if text == "inf":
        return math.inf
    if len(text) < 40 and re.fullmatch(rf"{_NUMBER}|({_NUMBER} ?(ms|min|[smhd]) ?)+", text):
        return sum(
            float(n) * _SECONDS[unit] for n, unit in re.findall(rf"{_NUMBER} ?([a-df-z]*)", text)
        )
    if slurm := re.fullmatch(r"(?:([0-9]{1,9})-)?([0-9]{1,9}(?::[0-9]{1,2}){0,2})", text):
        parts = [int(part) for part in slurm[2].split(":")]
        hours, minutes, seconds = [*parts, 0, 0][:3] if slurm[1] else [0, 0, *parts][-3:]
        return float(((int(slurm[1] or 0) * 24 + hours) * 60 + minutes) * 60 + seconds)
    raise InputError(f"{excerpt(str(value))} is not a time; write one as 90, 45m, 2h or 1-12:00:00")


def parse_size(value: int | str) -> int:
    """
    >>> parse_size("1.5G"), parse_size("200MB")
    (1610612736, 209715200)
    """
    found = re.fullmatch(rf"{_NUMBER} ?([kmgt]?)(i?b)?", str(value).strip().lower())
    size = float(found[1]) * 1024 ** " kmgt".index(found[2] or " ") if found else 0
    if not 1 <= size < 1 << 60:
        raise InputError(
            f"{excerpt(str(value))} is not an amount of memory; write one as 500M or 4G"
        )
    return int(size)


def formats_of(format: str | Sequence[str] | None) -> list[str]:
    return [format] if isinstance(format, str) and format else list(map(str, format or ()))


def settings_of(options: Mapping[str, Any]) -> Settings:
    strategy, seed, pruners = (
        options.get("strategy", "auto"),
        options.get("seed", 0),
        options.get("pruners"),
    )
    if strategy not in PUBLIC_STRATEGIES:
        known = ", ".join(PUBLIC_STRATEGIES)
        raise InputError(f"{excerpt(str(strategy))} is not a strategy; choose one of {known}")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError("the seed must be a whole number, 0 or more")
    return Settings(
        strategy,
        None if pruners is None else parse_pruners(pruners),
        bool(options.get("symmetry", True)),
        parse_size(options.get("memory", "1G")),
        int(seed) % (1 << 40),
    )


def configure(run: Run, options: Mapping[str, Any]) -> Run:
    run.out = options.get("out")
    if run.out is not None and not os.fspath(run.out):
        raise InputError("--out is empty; give it a file's name")
    if options.get("time_limit") is not None:
        run.time_limit = parse_time(options["time_limit"])
    run.checkpoint_every = parse_time(options.get("checkpoint_every", 60))
    if run.checkpoint_every <= 0:
        raise InputError("the time between checkpoints must be more than 0")
    run.progress = Progress() if options.get("progress") else None
    return run
