"""Exact tensor rank, border rank and maximum rank over finite fields.

The names in `__all__` are the whole public API. Every submodule is private.
"""

import importlib
import sys
import types

from mpicpd.version import VERSION

TYPE_CHECKING = False  # importing `typing` would delay the command line's signal handling
if TYPE_CHECKING:
    from mpicpd.api.calls import border, bounds, classify, estimate, search, sweep, tensor
    from mpicpd.api.uses import certify, export, lift, load, verify
    from mpicpd.errors import InputError, RunError
    from mpicpd.results.classes import (
        BatchResult,
        BoundsResult,
        CertifyResult,
        ClassifyResult,
        EstimateResult,
        ExportResult,
        LiftResult,
        PriceResult,
        SearchResult,
        SweepResult,
        VerifyResult,
    )

__version__ = VERSION

__all__ = [
    "BatchResult",
    "BoundsResult",
    "CertifyResult",
    "ClassifyResult",
    "EstimateResult",
    "ExportResult",
    "InputError",
    "LiftResult",
    "PriceResult",
    "RunError",
    "SearchResult",
    "SweepResult",
    "VerifyResult",
    "border",
    "bounds",
    "certify",
    "classify",
    "estimate",
    "export",
    "lift",
    "load",
    "search",
    "sweep",
    "tensor",
    "verify",
]
_USES = ("certify", "export", "lift", "load", "verify")


class _Package(types.ModuleType):
    """Imports the API on first use, so that `__main__` runs before anything can fail or be slow."""

    def __getattr__(self, name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'mpicpd' has no attribute {name!r}")
        home = "api.uses" if name in _USES else "api.calls"
        home = "errors" if "Error" in name else "results.classes" if "Result" in name else home
        setattr(self, name, value := getattr(importlib.import_module(f"mpicpd.{home}"), name))
        return value

    def __setattr__(self, name: str, value: object) -> None:
        """Importing the private package `verify` must not hide the function of that name."""
        if name not in __all__ or not isinstance(value, types.ModuleType):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})


sys.modules[__name__].__class__ = _Package
