"""`check_certificate.cpp` and `check_sweep.cpp`, compiled with `share_certificate.cpp`."""

from collections.abc import Callable

_Theorem = tuple[int, list[int], bytes, int, int | None, int, str, str, list[int], str]

def check_share(
    next_block: Callable[[], bytes], share: int, shares: int, memory: float
) -> _Theorem | tuple[int, int, str]:
    """The field's order, the shape, the entries, the bounds on the rank and on the border rank, the
    family, the digest, any symmetric axes and the sentence; or a status, a line and a reason.

    The claim is proved only if every share below `shares` passes, on the same text. Any other share
    has no parts, and only reads the claim.
    """

def check_sweep_share(
    next_block: Callable[[], bytes], share: int, shares: int, memory: float
) -> tuple[tuple[int, list[int], int]] | tuple[int, int, str]:
    """The same for `check_sweep.cpp`, whose theorem is the field's order, a shape and a bound."""
