"""Versions of a problem without the bounds that keep its columns of data nearly parallel.

An optimum of such a version that keeps the dropped bounds is one of the problem itself.
"""

import numpy as np

from trustsolve.nlp.nlp import NLP, Derivatives
from trustsolve.presolve.collinearity import without_collinearity

_ON_A_BOUND = 1e-6  # of a variable's size
_MOST_VERSIONS = 3


class Release:
    @np.errstate(all="ignore")
    def __init__(self, nlp: NLP, here: Derivatives) -> None:
        x, self._versions = here.point.x, 0
        self._problem = nlp.problem.starting_at(nlp.all_variables(here.point))
        self._may_lose_bounds = np.zeros(len(nlp.problem.free), bool)
        gaps = np.minimum(x - nlp.lower, nlp.upper - x)
        self._may_lose_bounds[nlp.free] = gaps > _ON_A_BOUND * nlp.magnitudes(here).moves

    @np.errstate(all="ignore")
    def next_nlp(self) -> NLP | None:
        """None if dropping bounds would not help."""
        self._versions += 1
        if self._versions > _MOST_VERSIONS:
            return None
        sheared = without_collinearity(self._problem, self._may_lose_bounds)
        return None if sheared is self._problem else NLP(sheared, second_order=True)

    def restore_broken_bounds(self, nlp: NLP, end: Derivatives) -> bool:
        """Later versions keep the bounds that this end of the latest one breaks. Are there any?"""
        x, declared = (
            nlp.problem.shears[-1].undone(nlp.all_variables(end.point)),
            self._problem.variables,
        )
        is_broken = (x < declared.lower) | (x > declared.upper)
        self._may_lose_bounds &= ~is_broken
        return bool(is_broken.any())
