"""How to search. None of it changes an answer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mpicpd.errors import InputError, excerpt
from mpicpd.kernel import core
from mpicpd.runtime.job import Counts

PRUNERS = ("rref", "laskowski", "heuristic", "frequency", "signature")

PUBLIC_STRATEGIES = ("auto", "tree", "subspaces", "thesis")

_USUAL = ("laskowski", "rref", "signature", "heuristic")
# The branching rule and the default pruners of each strategy.
STRATEGIES = {
    "auto": ("cover", _USUAL),
    "tree": ("cover", _USUAL),
    "subspaces": ("cover", _USUAL),
    "thesis": ("lex", ("rref", "laskowski", "heuristic")),
    "certifiable": ("cover", ("laskowski", "rref", "griesmer", "heuristic")),
    "recheck with shortcuts": ("shortcuts", _USUAL),
    "recheck": ("hyperplane", ("laskowski", "rref", "heuristic")),
}


def parse_pruners(names: str | Sequence[str]) -> tuple[str, ...]:
    listed = re.split(r"[\s,]+", names.strip(", ")) if isinstance(names, str) else list(names)
    if listed == ["none"]:
        return ()
    for name in listed:
        if name not in PRUNERS and not re.fullmatch("rref[1-9][0-9]?", name):
            known = ", ".join(PRUNERS)
            raise InputError(
                f"{excerpt(name)} is not a pruner; list some of {known}, "
                "rref2, rref3, ..., or say none"
            )
    return tuple(dict.fromkeys(listed))


@dataclass(frozen=True)
class Settings:
    strategy: str = "auto"
    pruners: tuple[str, ...] | None = None  # None: the strategy's own
    symmetry: bool = True
    memory: int = 1 << 30
    seed: int = 0

    @property
    def rule(self) -> str:
        return STRATEGIES[self.strategy][0]

    @property
    def pruner_names(self) -> tuple[str, ...]:
        return STRATEGIES[self.strategy][1] if self.pruners is None else self.pruners

    @property
    def kernel_memory(self) -> int:
        """What is left once Python and a second, smaller tree have their share."""
        return max(self.memory - (128 << 20), self.memory // 4)

    @property
    def finds(self) -> bool:
        """Whether the finders and the cheap bounds take part."""
        return self.strategy in ("auto", "tree", "subspaces", "certifiable")

    @property
    def tabulates(self) -> bool:
        """Whoever names pruners wants to see them at work in the tree."""
        by_itself = self.strategy not in ("tree", "thesis") and self.pruners is None
        return by_itself or self.strategy == "subspaces"

    def with_kernel_memory(self, size: int) -> "Settings":
        """The same, but with this much `kernel_memory`."""
        return replace(self, memory=min(size + (128 << 20), 4 * size))

    def options(self, rule: str) -> core.Options:
        adaptive = self.pruners is None and self.strategy != "thesis"
        return core.Options(rule, self.pruner_names, adaptive, self.kernel_memory)

    def count(self, source: core.Solver | core.Search, counts: Counts) -> int:
        """Move the kernel's counts into the run's, and return the number of nodes."""
        nodes, cuts = source.take_counts()
        counts.add(nodes, zip(self.pruner_names, cuts, strict=False))
        return sum(nodes)
