"""What is known about one tensor's rank, and how far the work on it has come."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

from mpicpd.algebra.field import Array, Factors
from mpicpd.algebra.twins import Twins
from mpicpd.state.listed import Listed
from mpicpd.state.ranges import Ranges
from mpicpd.state.tables import TableState
from mpicpd.state.trees import TreeState

FINDERS = "finders"  # the name of their account


class Step(TypedDict, total=False):
    """One step of a proof for `verify/proofs.py`. Each has a `bound`, and says `by` what."""

    bound: int
    by: str
    axis: int
    slices: list[list[int]]  # of a symbolic substitution, as axis and index
    functional: list[int]  # of a combinatorial one, with an earlier step for each case
    cases: list[int]
    degree: int  # of a Koszul flattening, with the rows that project its axis
    rows: list[list[int]]


class BySearch(NamedTuple):
    """A tree that was finished in one go, of which nothing else was kept."""

    threshold: int
    rule: str
    completed: Ranges


class ByProof(NamedTuple):
    steps: list[Step]


class ByFlattening(NamedTuple):
    threshold: int


class ByTable(NamedTuple):
    threshold: int
    axis: int


class ByCertificate(NamedTuple):
    """A certificate that the run was started from."""

    threshold: int
    packed: Array  # the bytes of its file


# The kinds of evidence for a lower bound. Each `match` on one has a case for every kind, or fails
# its type check.
Refutation = TreeState | BySearch | ByProof | ByFlattening | ByTable | ByCertificate


@dataclass
class Effort:
    nodes: int = 0
    seconds: float = 0.0
    finders: int = 0  # how many have been started
    bounded: bool = False  # whether the cheap bounds have been taken
    tried: bool = False  # whether the first try has been made
    accounts: dict[str, float] = field(default_factory=dict)  # seconds, with those of earlier runs
    found_at: float = 0.0  # the finders' account when they last shortened the CPD
    codes: int = 0  # searches for a code that have ended


class BoardState(NamedTuple):
    tensor: Array
    lower: int
    cpds: dict[int, Factors]  # by their number of terms
    refutation: Refutation | None  # of lower - 1
    trees: Sequence[TreeState]  # in progress, with the current one first
    effort: Effort
    tables: Sequence[TableState] = ()
    symmetries: int | None = None  # the order of the tensor's group; 0 if the finder gave up
    finders: Mapping[int, str] = {}  # of the CPDs, where that is known
    starts: Sequence[str] = ()  # the digests of the files that have been checked and taken in
    border: Step | None = None  # a bound on the border rank itself
    twins: Twins | None = (
        None  # if its CPDs, and those that its lower bound is about, are symmetric
    )
    listed: Listed | None = None  # of `search --all`

    @classmethod
    def new(cls, tensor: Array, twins: Twins | None = None) -> "BoardState":
        return cls(tensor, 0, {}, None, (), Effort(), twins=twins)

    @property
    def upper(self) -> int | None:
        return min(self.cpds, default=None)

    @property
    def best(self) -> Factors | None:
        return self.cpds[min(self.cpds)] if self.cpds else None

    def with_trees(self, trees: Iterable[TreeState], current: int) -> "BoardState":
        """Keeps those whose answer is not yet known."""
        unknown = range(self.lower, self.upper or 0)
        kept = [tree for tree in trees if tree.threshold in unknown]
        return self._replace(trees=sorted(kept, key=lambda tree: abs(tree.threshold - current)))

    def table_of(self, refutation: ByTable) -> TableState | None:
        return next((table for table in self.tables if table.axis == refutation.axis), None)
