"""Tells an objective that improves without limit from one that is only large.

Variables and the objective are measured in their sizes at the start or, if those are larger, at
the first feasible point.
"""

import math

import numpy as np

from trustsolve.arrays import EPSILON, largest, max_norm
from trustsolve.nlp.nlp import NLP
from trustsolve.termination.optimality import MeasuredIterate

_HUGE = 1e20
_HUGE_AT_THE_END = 1e15
_HUGE_IN_A_BOX = 1e100  # there, only a pole is unbounded
_FAR_AT_THE_LIMIT = 1e12  # a method whose radius is capped gets no further in 3000 steps
_STILL_FALLING = 1e-3  # of the objective, while the variables grew by the last decades
_LAST_DECADES = 2
_FEASIBLE = 1e-6
_ON_THE_WAY = 1e4  # far enough to show the way out, and near enough for rows to keep their digits
_CONSTANTS_MET = 1e-2


class UnboundednessTest:
    def __init__(self, nlp: NLP, start: MeasuredIterate) -> None:
        self._nlp, self._sizes = nlp, nlp.sizes
        self._is_boxed = bool(np.isfinite(nlp.upper - nlp.lower).all())
        self._start = start.objective
        self._unit = (
            max(start.objective_size, nlp.magnitudes(start.iterate.derivatives).steepest) or 1.0
        )
        self._has_been_feasible = self._has_left_feasibly = False
        self._by_decade: dict[int, tuple[float, float]] = {}
        """The objective and its size, when the variables were last of each order of magnitude."""

    def is_seen(self, measured: MeasuredIterate, at_the_limit: bool = False) -> bool:
        """To be asked of each iterate in turn, once one has been feasible."""
        x = measured.iterate.x
        size = max_norm(x / self._sizes)
        if size > _ON_THE_WAY or self._has_fallen(measured, _ON_THE_WAY):
            self._has_left_feasibly = self._has_left_feasibly or self._meets_constants(measured)
        if not self._has_been_feasible:
            self._has_been_feasible = True
            self._sizes = np.maximum(self._sizes, np.abs(x))
            self._unit = max(self._unit, measured.objective_size)
            self._by_decade = {0: (measured.objective, measured.objective_size)}
            return False
        decade = int(math.log10(min(max(size, 1.0), _HUGE_IN_A_BOX)))
        self._by_decade[decade] = measured.objective, measured.objective_size
        is_far = not self._is_boxed and size > (_FAR_AT_THE_LIMIT if at_the_limit else _HUGE)
        is_running = self._has_fallen(measured, _HUGE) or (is_far and self._still_falls(decade))
        return is_running and self._has_left_feasibly and measured.violation < _FEASIBLE

    def is_likely(self, best: MeasuredIterate) -> bool:
        """For an attempt that has ended without an answer."""
        return self._has_left_feasibly and self._has_fallen(best, _HUGE_AT_THE_END)

    def _meets_constants(self, measured: MeasuredIterate) -> bool:
        """Far out, rounding swallows a row's constant, and any point would pass for feasible."""
        nlp, derivatives = self._nlp, measured.iterate.derivatives
        if nlp.problem.has_linear_rows:
            return True
        doubt = nlp.excess(derivatives.point) + EPSILON * nlp.magnitudes(derivatives).rows
        shares = doubt * nlp.structure.inverse_constants()[nlp.structure.rows]
        return largest(shares) < _CONSTANTS_MET

    def _has_fallen(self, measured: MeasuredIterate, units: float) -> bool:
        fall = self._start - measured.objective
        return fall > (_HUGE_IN_A_BOX if self._is_boxed else units) * self._unit

    def _still_falls(self, decade: int) -> bool:
        """Along a level valley a variable can run away too, while the objective stays bounded."""
        earlier = max(other for other in self._by_decade if other <= decade - _LAST_DECADES)
        (before, unit), (now, _) = self._by_decade[earlier], self._by_decade[decade]
        return before - now > _STILL_FALLING * max(self._unit, unit)
