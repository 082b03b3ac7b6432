"""A point with its multipliers, and the two questions about it: is it feasible, is it lower?"""

import numpy as np

from trustsolve.arrays import Vector, any_true, dot
from trustsolve.memory import cached_property
from trustsolve.solver.nlp.evaluation import Derivatives
from trustsolve.solver.nlp.lagrangian import Lagrangian
from trustsolve.solver.nlp.magnitudes import Magnitudes
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.violation import ROUNDING, violation

_SIGNIFICANT = 1e8  # times a row's constant, or else its terms: the largest magnitude that counts
_THIRTEEN_DIGITS = 1e-13 + ROUNDING


class KKTPoint:
    """An estimate of x and of the y in the Lagrangian f + y'c."""

    def __init__(self, nlp: NLP, derivatives: Derivatives, y: Vector) -> None:
        self.nlp, self.derivatives, self.y = nlp, derivatives, y
        self.x, self.objective = derivatives.point.x, derivatives.point.objective

    @cached_property
    @np.errstate(all="ignore")
    def magnitudes(self) -> Magnitudes:
        return self.nlp.scaling.magnitudes(self.derivatives)

    def moved_to(self, x: Vector, y: Vector | None = None) -> "KKTPoint | None":
        """Within the bounds. None if a value or a slope is undefined there."""
        there = self.nlp.derivatives_at(self.nlp.within_bounds(x))
        return KKTPoint(self.nlp, there, self.y if y is None else y) if there else None

    def with_multipliers(self, y: Vector) -> "KKTPoint":
        return KKTPoint(self.nlp, self.derivatives, y)

    @cached_property
    def slopes(self) -> Vector:
        """Of the Lagrangian."""
        here = self.derivatives
        return here.gradient + self.y @ here.jacobian if self.y.size else here.gradient

    @cached_property
    def lagrangian(self) -> Lagrangian:
        return Lagrangian(self.nlp, self.derivatives, self.y)

    @cached_property
    def excess(self) -> Vector:
        return self.nlp.excess(self.derivatives.point)

    @cached_property
    def violation(self) -> float:
        if not (self.y.size and any_true(self.excess != 0)):
            return 0.0
        return violation(self.excess, self.magnitudes.rows, self._capped())

    def holds_its_large_rows(self, tolerance: float) -> bool:
        """`violation` divides a large row by 1e-5 T. A loose tolerance must not multiply that.

        Nor may the floor of a variable near 0, which beside a pole makes T far too large.
        """
        if not any_true(self.excess > tolerance):
            return True
        sizes = np.minimum(self._capped(), 2 * self.slot_magnitudes[self.nlp.structure.rows])
        return bool((self.excess <= tolerance + _THIRTEEN_DIGITS * sizes).all())

    def _capped(self) -> Vector:
        """The rows' magnitudes, capped by their constants. Without that cap, rounding would excuse
        any row at a point where its terms are huge.
        """
        if not any_true((rows := self.magnitudes.rows) > _SIGNIFICANT):
            return rows
        constants = self.nlp.structure.row_constants
        sizes = np.where(constants > 0, constants, self.magnitudes.row_terms())
        return np.minimum(rows, _SIGNIFICANT * np.maximum(sizes, 1.0))

    @cached_property
    def value(self) -> float:
        """The objective without its constant, which would only add rounding."""
        return self.nlp.structure.objective.value(self.derivatives.point.slots)

    @cached_property
    def noise(self) -> float:
        """What rounding can do to the value, that of the rows included."""
        terms, weights = self.nlp.structure.objective.slots, self.nlp.structure.absolute_weights
        rounding = ROUNDING * dot(weights, self.slot_magnitudes[terms]) + self.noise_from_rows
        return rounding + self.noise_from_calls

    @cached_property
    def noise_from_calls(self) -> float:
        """As it was measured, if the functions are called."""
        if not (errors := self.derivatives.errors):
            return 0.0
        return errors.of_value(self.nlp.evaluator.adjoints(self.derivatives, 1.0, self.y, 1))

    @cached_property
    def noise_from_rows(self) -> float:
        """ε|y|'M(c), capped so that huge multipliers cannot hide every gain."""
        if not self.y.size:
            return 0.0
        priced = dot(np.abs(self.y), self.slot_magnitudes[self.nlp.structure.rows])
        return ROUNDING * min(priced, _SIGNIFICANT * self.magnitudes.objective)

    @property
    def slot_magnitudes(self) -> Vector:
        return self.magnitudes.unpadded(self.x)[1]

    def negligible(self, tolerance: float) -> float:
        """The one threshold for "lower": a fall of the value must exceed this."""
        return tolerance * abs(self.value) + self.noise

    def is_below(self, other: "KKTPoint", tolerance: float) -> bool:
        """Whether it is feasible and lower, and not thanks to its slight violation."""
        charged = self.value + dot(np.abs(other.y), self.excess)
        margin = other.negligible(tolerance)
        return self.violation <= tolerance and charged < other.value - margin

    def is_a_root(self, tolerance: float) -> bool:
        """A sum of squares is least where each residual is 0, which is judged as an equation is."""
        if (squares := self.nlp.evaluator.squares) is None:
            return False
        residuals, sizes = squares.residuals(self.derivatives.point.slots, self.magnitudes.slots)
        return violation(residuals, sizes, np.minimum(sizes, 1.0)) <= tolerance
