"""What a check of a run file has proven, and what it has had to take on the run's word."""

from dataclasses import dataclass, field

from mpicpd.errors import RunError


@dataclass
class Audit:
    checked: list[str] = field(default_factory=list)  # a bound stands here only if it was proven
    refutations: list[str] = field(default_factory=list)  # unless --recheck repeats them
    trusted: list[str] = field(default_factory=list)  # the rest
    memory: int = 1 << 30  # for the checker of certificates


def require(condition: object, failure: str) -> None:
    if not condition:
        raise RunError(failure)
