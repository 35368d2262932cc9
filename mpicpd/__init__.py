"""Exact tensor rank, border rank and maximum rank over finite fields.

The names here are the whole public API. Every submodule is private.
"""

# The functions `search`, `border` and `bounds` take the places of the subpackages of those names.
from mpicpd.api.calls import border, bounds, classify, load, search, sweep
from mpicpd.errors import InputError, RunError
from mpicpd.results import BatchResult, BoundsResult, ClassifyResult, SearchResult, SweepResult
from mpicpd.runtime.run import VERSION

__version__ = VERSION

__all__ = [
    "BatchResult",
    "BoundsResult",
    "ClassifyResult",
    "InputError",
    "RunError",
    "SearchResult",
    "SweepResult",
    "border",
    "bounds",
    "classify",
    "load",
    "search",
    "sweep",
]
