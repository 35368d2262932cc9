"""`check_certificate.cpp` and `check_sweep.cpp`, compiled with `share_certificate.cpp`."""

from collections.abc import Callable

_Theorem = tuple[int, list[int], bytes, int, int | None, int, str, str, list[int]]

def check_share(
    next_block: Callable[[], bytes], share: int, shares: int, memory: float
) -> _Theorem | tuple[int, int, str]:
    """The field's order, the shape, the entries, the bounds on the rank and on the border rank, the
    family, the digest and any symmetric axes; or a status, a line and a reason.

    The claim is proved only if every share passes, on the same text.
    """

def check_sweep_share(
    next_block: Callable[[], bytes], share: int, shares: int, memory: float
) -> tuple[tuple[int, list[int], int]] | tuple[int, int, str]:
    """The same for `check_sweep.cpp`, whose theorem is the field's order, a shape and a bound."""
