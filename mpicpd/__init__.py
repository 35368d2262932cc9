"""Exact tensor rank, border rank and maximum rank over finite fields.

The names in `__all__` are the whole public API. Every submodule is private.
"""

import importlib
import sys
import types

from mpicpd.version import VERSION

TYPE_CHECKING = False  # importing `typing` would delay the command line's signal handling
if TYPE_CHECKING:
    from mpicpd.api.calls import border, bounds, certify, classify, load, search, sweep
    from mpicpd.errors import InputError, RunError
    from mpicpd.results import (
        BatchResult,
        BoundsResult,
        CertifyResult,
        ClassifyResult,
        SearchResult,
        SweepResult,
    )

__version__ = VERSION

__all__ = [
    "BatchResult",
    "BoundsResult",
    "CertifyResult",
    "ClassifyResult",
    "InputError",
    "RunError",
    "SearchResult",
    "SweepResult",
    "border",
    "bounds",
    "certify",
    "classify",
    "load",
    "search",
    "sweep",
]


class _Package(types.ModuleType):
    """Imports the API on first use, so that `__main__` runs before anything can fail or be slow."""

    def __getattr__(self, name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'mpicpd' has no attribute {name!r}")
        home = "errors" if "Error" in name else "results" if "Result" in name else "api.calls"
        setattr(self, name, value := getattr(importlib.import_module(f"mpicpd.{home}"), name))
        return value

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *__all__})


sys.modules[__name__].__class__ = _Package
