"""The rank over a field."""

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.runtime.job import Context
from mpicpd.solve.methods.arguments import Arguments
from mpicpd.solve.methods.finders import Finders
from mpicpd.solve.methods.first_try import FirstTry, facts_of
from mpicpd.solve.methods.table.axes import Tables
from mpicpd.solve.methods.tree import Tree
from mpicpd.solve.problems.problem import Problem, Solved
from mpicpd.solve.quick import Solve, answered
from mpicpd.state.boards import BoardState


class Rank(Problem):
    methods = (FirstTry, Arguments, Tree, Tables, Finders)

    def solve(self, first: int, tensors: Array, thresholds: Array, context: Context) -> Solved:
        rows = Solve(self.field, tensors, thresholds, self.settings, first).run(context)
        done, hard = answered(rows, thresholds[: len(rows)]), {}
        for i in np.flatnonzero(~done).tolist():
            job = self.about(BoardState.new(tensors[i]), int(thresholds[i]))
            job.board.post_first_try(facts_of(rows, i, self.settings))
            hard[first + i] = job.state()
        return Solved(rows.select(done) if hard else rows, hard)
