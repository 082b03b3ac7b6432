"""The formulas, continued beyond the bounds without being evaluated there.

A penalty lets the iterates cross a bound, beyond which there may be a pole or no value at all.
So each formula v goes on along its tangent: v(p) + ∇v(p)'(x - p), with p the nearest point within.
"""

from collections.abc import Callable

import numpy as np

from trustsolve.arrays import Vector, any_true, dot, max_norm
from trustsolve.solver.methods.start import push_inside
from trustsolve.solver.nlp.evaluation import Derivatives, Point
from trustsolve.solver.nlp.nlp import NLP

_MARGIN = 1e-12  # of a size: on the bound itself, log has no value and sqrt no slope
_DIFFERENCE = 1e-6  # of a size: the step of a finite difference


class Extension:
    def __init__(self, nlp: NLP, sizes: Vector) -> None:
        self._nlp, self._sizes = nlp, sizes
        least = np.minimum(sizes, nlp.scaling.sizes)
        self._lower, self._upper = (
            np.where(
                np.isinf(bound), bound, push_inside(bound, nlp.lower, nlp.upper, least, _MARGIN)
            )
            for bound in (nlp.lower, nlp.upper)
        )

    def evaluate(self, x: Vector) -> Point | Derivatives:
        """The NLP at p, with its slopes if the tangent needs them."""
        point = self._nlp.evaluate(x.clip(self._lower, self._upper))
        is_beyond = any_true(point.x != x)
        return self._nlp.differentiate(point) if is_beyond and point.is_finite() else point

    def values(self, source: Point | Derivatives, x: Vector) -> tuple[float, Vector]:
        """The objective and the rows at x."""
        if isinstance(source, Point):
            return source.objective, source.constraints
        point, overshoot = source.point, x - source.point.x
        return (
            point.objective + dot(source.gradient, overshoot),
            point.constraints + source.jacobian @ overshoot,
        )

    def slopes(self, source: Derivatives, x: Vector, of: Callable[[Derivatives], Vector]) -> Vector:
        """At x, for the formulas whose slopes `of` picks; the last axis is the variables'.

        As a variable within its bounds moves, p moves with it and the tangent tilts. That takes the
        Hessian times x - p, which a difference of slopes gives.
        """
        at_p, overshoot = of(source), x - source.point.x
        if not overshoot.any():
            return at_p
        fraction = min(1.0, _DIFFERENCE / max_norm(overshoot / self._sizes))
        inward = (source.point.x - fraction * overshoot).clip(self._lower, self._upper)
        within = self._nlp.derivatives_at(inward)
        return (
            at_p if within is None else at_p + (at_p - of(within)) * ((overshoot == 0) / fraction)
        )
