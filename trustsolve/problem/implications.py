"""Bounds on rows that hold only if a binary variable has a certain value."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector
from trustsolve.problem.problem import Problem


class Implications(NamedTuple):
    switches: Indices
    is_on: Mask
    rows: Indices
    lower: Vector
    upper: Vector
    is_strict: Mask
    """Whether the row must not reach its bound."""

    def applied(self, problem: Problem, margins: Any = 0.0) -> Problem:
        """With the bounds of those whose switches the problem fixes, moved inward by margins."""
        is_fixed = ~problem.free[self.switches]
        holds = is_fixed & (problem.variables.lower[self.switches] == self.is_on)
        return self._bounded(problem, holds, margins)

    def all_applied(self, problem: Problem) -> Problem:
        """This shows which sides of each row can matter. Its bounds may cross."""
        return self._bounded(problem, slice(None), 0.0)

    def _bounded(self, problem: Problem, chosen: Any, margins: Any) -> Problem:
        lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
        np.maximum.at(lower, self.rows[chosen], (self.lower + margins)[chosen])
        np.minimum.at(upper, self.rows[chosen], (self.upper - margins)[chosen])
        return replace(problem, row_lower=lower, row_upper=upper)
