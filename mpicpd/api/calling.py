"""What every public function does with its arguments before the work begins."""

import functools
import inspect
import numbers
import os
from collections.abc import Callable, Iterable, Iterator
from typing import NoReturn, ParamSpec, TypeVar, cast

import numpy as np

from mpicpd.api.options import Options, configure, settings_of
from mpicpd.errors import InputError, RunError
from mpicpd.results.classes import ExportResult, LiftResult, OfRun
from mpicpd.runtime import startup
from mpicpd.runtime.run import Run
from mpicpd.runtime.worker import describe, dismiss, serve
from mpicpd.solve.settings import Settings

P = ParamSpec("P")
R = TypeVar("R")

_PATH = (str, os.PathLike)
_RUN = (*_PATH, OfRun)
_CPD = (*_RUN, LiftResult, ExportResult, Iterable)
# The arguments that have each kind, what that is called, and its classes.
_KINDS: list[tuple[str, str, tuple[type, ...]]] = [
    ("rank exponent at_least index sample seed output_axis", "a whole number", (numbers.Real,)),
    (
        "batch symmetric all coefficients ranks symmetry progress recheck shortcuts lean "
        "any_layout fewest_additions",
        "True or False",
        (numbers.Integral, np.bool_),
    ),
    ("method strategy to job", "a name", (str,)),
    ("format", "a name", (str, list, tuple)),
    ("out upper", "a path", _PATH),
    ("path run_file", "a path or a result", _RUN),
    ("shape", 'a shape, such as (3, 4, 4) or "3x4x4"', (Iterable,)),
    ("pruners", "a list of names", (Iterable,)),
    ("start claim cpd", "a path, a result or a list", _CPD),
    ("using", "a path, a result or a list of those", (*_RUN, Iterable)),
]
_KIND_OF = {name: (words, classes) for names, words, classes in _KINDS for name in names.split()}
_ITEMS = {"format": (str,), "pruners": (str,), "shape": (str, numbers.Real), "using": _RUN}


def _has_items(name: str, values: Iterable[object]) -> bool:
    return name not in _ITEMS or all(isinstance(value, _ITEMS[name]) for value in values)


def _require_type(name: str, value: object) -> object:
    words, classes = _KIND_OF.get(name, ("", (object,)))
    whole = classes == (numbers.Real,)
    if name == "comm" and not hasattr(value, "Get_size"):
        words, classes = "an mpi4py communicator", ()
    if Iterable in classes and isinstance(value, Iterator):
        value = list(value)
    if (
        not isinstance(value, classes)
        or (Iterable in classes and getattr(value, "ndim", 1) == 0)
        or (words and isinstance(value, bytes | dict))
        or (isinstance(value, list | tuple) and not _has_items(name, value))
        or (whole and not (isinstance(value, numbers.Real) and value % 1 == 0))
    ):
        raise InputError(f"{name} must be {words}, not {type(value).__name__}")
    return int(cast(float, value)) if whole else value


def _raise(error: InputError, *_: object) -> NoReturn:
    raise error


def typed(function: Callable[P, R]) -> Callable[P, R]:
    """Refuses an argument of the wrong type. Tensors, fields and amounts have their own readers."""
    parameters = inspect.signature(function).parameters

    def checked(name: str, value: object) -> object:
        known = parameters.get(name)
        optional = not known or known.default is not known.empty
        return value if value is None and optional else _require_type(name, value)

    @functools.wraps(function)
    def call(*values: P.args, **named: P.kwargs) -> R:
        if len(values) > len(parameters):
            return function(*values, **named)  # for Python's own complaint
        try:
            given = list(map(checked, parameters, values))
            keywords = {name: checked(name, value) for name, value in named.items()}
        except InputError as error:
            # Only the arguments of process 0 count, and the others must not wait for it in vain.
            if not hasattr(comm := named.get("comm"), "Get_rank"):
                raise
            if comm.Get_rank():
                return function(*values, **named)
            return collective(functools.partial(_raise, error), {"comm": comm})
        return cast(Callable[..., R], function)(*given, **keywords)

    return call


def collective(lead: Callable[[Settings, Run], R], options: Options) -> R:
    """Process 0 runs `lead` while the others serve it, and they all get its outcome."""
    if unknown := set(options) - set(Options.__annotations__):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    run = Run(startup.private(options.get("comm")))
    outcome: R | BaseException
    with run.stop.listening():
        if run.world.process:
            outcome = serve(run.world, run.stop)
        else:
            try:
                outcome = lead(settings_of(options), configure(run, options))
            except (Exception, KeyboardInterrupt) as error:
                outcome = error
            if run.stop.reason == "SIGINT":
                outcome = KeyboardInterrupt()
            known = isinstance(outcome, InputError | RunError | KeyboardInterrupt)
            if isinstance(outcome, BaseException) and not known:
                dismiss(run.world, RunError(describe(outcome)))
            else:
                dismiss(run.world, outcome)
    run.world.free()
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome
