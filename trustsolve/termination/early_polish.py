"""Ends a run early by Newton's method on the active set, once that set is clear.

A barrier needs several iterations to fade. Newton's steps without it converge quadratically, and
their matrix also shows whether the point is a minimum along the active constraints.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from trustsolve.arrays import max_norm
from trustsolve.methods.iterate import NextStep
from trustsolve.problem.problem import ProblemClass
from trustsolve.termination.active_set import active_set
from trustsolve.termination.newton import LEAST_SHIFT, newton_iterates, onto_active_set
from trustsolve.termination.optimality import NEGLIGIBLE_STEP, MeasuredIterate, StoppingTest

_TRIED_AT = (1e-4, 1e-7)  # once for each of these errors that a run gets below
_CLOSE = 1e-2  # of its size: a gap is still near the square root of the error
_MOST_STEPS = 3
_LONGEST_STEP = 3e-2  # of each variable
_CONTRACTION = 0.1  # slower steps mean a wrong active set, or a degenerate optimum


class EarlyPolish:
    def __init__(self, test: StoppingTest) -> None:
        self._test, self._nlp = test, test.nlp
        is_of_use = test.nlp.has_objective and test.nlp.problem.kind is ProblemClass.GENERAL
        self._levels = list(_TRIED_AT) if is_of_use else []

    def from_point(self, found: MeasuredIterate) -> MeasuredIterate | None:
        """Where Newton's steps settle, if it is time to try them and they do so quickly."""
        if not (self._levels and found.error <= self._levels[0]):
            return None
        if found.iterate.may_be_saddle or not found.iterate.next_step:
            return None
        self._levels = [level for level in self._levels if level < found.error]
        return self._converge(found)

    def _converge(self, found: MeasuredIterate) -> MeasuredIterate | None:
        nlp = self._nlp
        active = active_set(nlp, found.iterate.derivatives, found.iterate.multipliers, _CLOSE)
        after = onto_active_set(nlp, found.iterate, active)
        iterates = newton_iterates(nlp, after, active, found, shifts=(LEAST_SHIFT,))
        before, longest = after.x, _LONGEST_STEP
        del after  # a large point makes room for the next
        for after in islice(iterates, _MOST_STEPS):
            length = max_norm((after.x - before) / nlp.magnitudes(after.derivatives).variables)
            if length <= NEGLIGIBLE_STEP:  # the next step would be near the square of this
                rest = NextStep(np.zeros(nlp.size), 0.0, length, is_newton=True)
                return self._test.measure(replace(after, next_step=rest))
            if not length <= longest:
                break
            before, longest = after.x, _CONTRACTION * length
            del after
        return None
