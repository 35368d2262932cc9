"""All that is known of one tensor's rank. Facts are posted here, whoever found them."""

from dataclasses import replace
from typing import NamedTuple

from mpicpd.algebra.field import Factors, Field
from mpicpd.algebra.twins import symmetrised
from mpicpd.errors import RunError
from mpicpd.solve.trees.frame import Frame, Group
from mpicpd.state.boards import BoardState, ByProof, Refutation, Step


class Facts(NamedTuple):
    """Whoever makes these has multiplied the factors out."""

    factors: Factors | None = None
    lower: int = 0
    refutation: Refutation | None = None  # of lower - 1 terms
    nodes: int = 0
    group: Group | None = None
    finder: str = "the search"  # of the factors
    border: Step | None = None  # a bound on the border rank itself, and so on any rank


class Board:
    """Is answered by a CPD of at most `enough` terms, or by a proof that there is none.

    If `exact`, such a proof only raises the threshold, so that the rank itself is found.
    """

    def __init__(self, field: Field, state: BoardState, enough: int, exact: bool) -> None:
        self.field, self.tensor, self.enough, self.exact = field, state.tensor, enough, exact
        self.lower, self.refutation = state.lower, state.refutation
        self.cpds, self.finders = dict(state.cpds), dict(state.finders)
        self.effort = replace(state.effort, accounts=dict(state.effort.accounts))
        self.symmetries, self._starts, self.border = state.symmetries, state.starts, state.border
        self.twins = state.twins
        # These three are not stored, since they are soon found again.
        self.frame: Frame | None = None  # the concise tensor, with its longest axis first
        self.group: Group | None = None
        self.tabulated = False  # whether a table is at work, or may yet be
        self.table_nodes = sum(table.nodes for table in state.tables)

    @property
    def upper(self) -> int:
        """Once the first try has been made."""
        return min(self.cpds)

    @property
    def best(self) -> Factors:
        return self.cpds[self.upper]

    @property
    def threshold(self) -> int:
        """The number of terms that is in question now."""
        return max(self.lower, self.enough)

    @property
    def answered(self) -> bool:
        refuted = not self.exact and self.lower > self.enough
        return self.effort.tried and (refuted or self.upper <= self.threshold)

    def post(self, facts: Facts) -> bool:
        """Says whether a bound has moved."""
        before = (self.lower, len(self.cpds))
        self.effort.nodes += facts.nodes
        if facts.group:
            self.group, self.symmetries = facts.group, facts.group.order or self.symmetries or 0
        factors = facts.factors and symmetrised(self.field, facts.factors, self.twins)
        if factors and (not self.cpds or factors[0].shape[1] < self.upper):
            self.cpds[factors[0].shape[1]] = factors
            self.finders[self.upper] = facts.finder
        if facts.lower > self.lower:
            self.lower, self.refutation = facts.lower, facts.refutation
        self.border = facts.border or self.border
        if facts.border and facts.border["bound"] > self.lower:
            self.lower, self.refutation = facts.border["bound"], ByProof([facts.border])
        if self.cpds and self.lower > self.upper:
            raise RunError(
                f"a CPD with {self.upper} terms contradicts the lower bound {self.lower}"
            )
        return before != (self.lower, len(self.cpds))

    def post_first_try(self, facts: Facts, seconds: float = 0.0) -> bool:
        """These facts always have a CPD, and so all later work has one to start from."""
        self.effort.tried = True
        self.post(facts)
        return True

    def state(self) -> BoardState:
        """Without the unfinished work, which the methods add."""
        known = BoardState(self.tensor, self.lower, self.cpds, self.refutation, (), self.effort)
        known = known._replace(symmetries=self.symmetries, finders=self.finders)
        return known._replace(starts=self._starts, border=self.border, twins=self.twins)
