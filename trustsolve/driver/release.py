"""Versions of a problem without the bounds that keep its columns of data nearly parallel.

An optimum of such a version that keeps the dropped bounds is one of the problem itself.
"""

from typing import Self

import numpy as np

from trustsolve.arrays import Mask
from trustsolve.driver.attempt import Attempt
from trustsolve.nlp.nlp import NLP
from trustsolve.presolve.collinearity import without_collinearity
from trustsolve.termination.optimality import MeasuredIterate

_ON_A_BOUND = 1e-6  # of a variable's size
_MOST_VERSIONS = 3


class Release:
    def __init__(self, nlp: NLP, start: MeasuredIterate, is_optimal: bool) -> None:
        here, x = start.iterate.derivatives, start.iterate.x
        self.start, self.is_optimal = start, is_optimal
        """Where the attempt with all bounds has got to, and whether it took that for an optimum."""
        self._counts, self._versions = nlp.counts, 0
        self._problem = nlp.problem.starting_at(nlp.all_variables(here.point))
        self._may_lose_bounds = np.zeros(len(nlp.problem.free), bool)
        gaps = np.minimum(x - nlp.lower, nlp.upper - x)
        self._may_lose_bounds[nlp.free] = gaps > _ON_A_BOUND * nlp.magnitudes(here).moves
        self.nlp = self._next_version()
        """The version to solve next; None if dropping bounds would not help."""

    @classmethod
    @np.errstate(all="ignore")
    def after(cls, first: Attempt) -> Self | None:
        """None if the attempt has left nothing that rounding could hide."""
        nlp, is_optimal = first.nlp, first.outcome == "optimal"
        if not (nlp.has_bounds and first.convergence) or first.outcome in (
            "unbounded",
            "undefined",
        ):
            return None
        start = first.termination.point if first.termination else first.convergence.best
        is_least = not nlp.has_objective or (start.is_vanishing and nlp.squares)
        return None if is_optimal and is_least else cls(nlp, start, is_optimal)

    def breaks_bounds(self, version: NLP, end: MeasuredIterate) -> bool:
        return bool(self._beyond_bounds(version, end).any())

    @np.errstate(all="ignore")
    def restore_bounds(self, end: MeasuredIterate) -> None:
        """Go on to a version that keeps the bounds which this end of the present one breaks."""
        assert self.nlp
        self._may_lose_bounds &= ~self._beyond_bounds(self.nlp, end)
        self.nlp = self._next_version()

    def _next_version(self) -> NLP | None:
        self._versions += 1
        if self._versions > _MOST_VERSIONS:
            return None
        sheared = without_collinearity(self._problem, self._may_lose_bounds)
        if sheared is self._problem:
            return None
        nlp = NLP(sheared, second_order=True)
        nlp.counts = self._counts
        return nlp

    @np.errstate(all="ignore")
    def _beyond_bounds(self, version: NLP, end: MeasuredIterate) -> Mask:
        declared, z = self._problem.variables, version.all_variables(end.iterate.derivatives.point)
        x = version.problem.shears[-1].undone(z)[: len(declared.lower)]
        return (x < declared.lower) | (x > declared.upper)
