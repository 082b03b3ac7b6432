"""The Lagrangian f + y'c around one point, with bounds on the rounding errors of its slopes.

The Hessian is a sum over pairs of slots, of a curvature times the product of their gradients.
Forming it squares the condition number, as J'J does in a fit. Along a given direction the slots'
changes can be found first, which does not.
"""

import numpy as np

from trustsolve.arrays import Vector, add_up, dot, finite_part
from trustsolve.memory import cached_property
from trustsolve.solver.linalg.hessian import Hessian
from trustsolve.solver.nlp.evaluation import Derivatives
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.violation import ROUNDING


class Lagrangian:
    """Each magnitude, times the machine's precision, bounds a rounding error."""

    def __init__(self, nlp: NLP, derivatives: Derivatives, y: Vector) -> None:
        self._nlp, self._derivatives = nlp, derivatives
        self._graph, self._pairs = nlp.structure.graph, nlp.evaluator.pairs
        self._adjoints = nlp.evaluator.adjoints(derivatives, 1.0, y, lowest_layer=1)
        self.curvatures = self._curvatures(self._adjoints)
        self._analysis, self._slots = nlp.scaling.magnitudes(derivatives).unpadded(
            derivatives.point.x
        )
        weights = np.zeros(self._graph.size)
        weights[self._graph.outputs.first], weights[nlp.structure.rows] = 1.0, np.abs(y)
        self.slope_terms = self._analysis.sweep_back(weights)
        """Each slope with all its terms counted as positive."""
        self._moved = self.products(np.abs(self.curvatures), self._slots * nlp.structure.varies)
        errors = derivatives.errors
        self.slope_errors = errors.of_slopes(self._adjoints) if errors else None
        """Those of differences; None if the slopes are exact."""

    @cached_property
    def hessian(self) -> Hessian:
        return self._nlp.assemble(self._derivatives, self.curvatures)

    @cached_property
    def slope_magnitudes(self) -> Vector:
        """They also count what the rounding of the variables and of each slot does to a slope."""
        rounding = self.slope_terms + self._analysis.sweep_back(self._moved.copy())
        errors = self.slope_errors
        return rounding if errors is None else rounding + np.abs(errors).sum(axis=0) / ROUNDING

    @cached_property
    def curvature_magnitude(self) -> float:
        """Times the precision squared, this is what rounding does to the value at a minimum.

        Only positive curvature counts, or the error would be huge beside a pole of log.
        """
        left, right = self._pairs.left, self._pairs.right
        return dot(np.maximum(self.curvatures, 0.0) * (left == right), self._slots[left] ** 2)

    def changes(self, direction: Vector) -> Vector:
        """Of every slot, to first order."""
        changes = np.zeros(self._graph.size)
        changes[self._nlp.free] = direction
        for layer, weights in zip(self._graph.inner, self._weights, strict=False):
            layer.sweep_forward(changes, weights)
        return changes

    def products(self, curvatures: Vector, changes: Vector) -> Vector:
        """If these are the changes along u, then u'Wv is this times the changes along v."""
        left, right, size = self._pairs.left, self._pairs.right, self._graph.size
        on_left = add_up(left, curvatures * changes[right], size)
        return on_left + add_up(right, curvatures * changes[left], size)

    def slope_magnitude(self, direction: Vector, changes: Vector) -> float:
        """Of the slope in one direction. In a narrow valley it is far below the variables' own."""
        rounding = dot(self.slope_terms, np.abs(direction)) + dot(self._moved, np.abs(changes))
        errors = self.slope_errors
        return (
            rounding if errors is None else rounding + np.abs(errors @ direction).sum() / ROUNDING
        )

    def curvatures_after(self, changes: Vector, y_change: Vector) -> Vector:
        """With the adjoints that a step leads to, by the linear model.

        Beside the floor of a bent valley, the residuals that the step removes would outweigh the
        curvature along the floor.
        """
        more = self.products(self.curvatures, changes)
        more[self._nlp.structure.rows] = y_change
        for layer, weights in zip(self._graph.layers[:0:-1], self._weights[:0:-1], strict=True):
            layer.sweep_back(more, weights)
        return self._curvatures(self._adjoints + more)

    @cached_property
    def _weights(self) -> list[Vector]:
        return [*map(finite_part, self._derivatives.partials.weights)]

    def _curvatures(self, adjoints: Vector) -> Vector:
        """One that is infinite, as that of x^1.5 on its bound, counts as unknown and so as 0."""
        return finite_part(self._nlp.evaluator.pair_curvatures(self._derivatives, adjoints))
