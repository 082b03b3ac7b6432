"""Looks for a way down from a stationary point that second derivatives cannot judge.

At an inflection, or a maximum as flat as that of -x^4, the Hessian is singular along the
constraints. A little way off in the flat directions, the value or the curvature gives it away.
"""

from collections.abc import Iterator

import numpy as np

from trustsolve.arrays import Vector, dot, max_norm
from trustsolve.linalg.kkt_matrix import ROUGH, KKTMatrix
from trustsolve.methods.interior.kkt import KKTSystem
from trustsolve.methods.interior.phases import QuadraticModel
from trustsolve.methods.interior.scaled import ScaledPoint

_FLAT = 1e-2  # a curvature below this share of the objective
_UPWARD = 1e-7  # the same: a curvature must be below minus this to count as downward
_DISTANCES = (0.02, 0.2)
_MEASURABLE = 1e-11
_STRAIGHT_BACK = 1e3  # times the shift: the way back to the constraints is then nearly the shortest
_SHIFTS = 10.0 ** np.arange(0, 12, 2)


def descent_points(model: QuadraticModel, matrix: KKTMatrix) -> Iterator[Vector]:
    """Points near this one from which a descent may well end lower."""
    probe = _Probe(model, matrix)
    direction = probe.flat_direction()
    if direction is not None:
        # Both walks come first: they share a factorization, which a test of curvature replaces.
        walks = [list(probe.walk(direction)), list(probe.walk(-direction))]
        lowest_first = sorted(filter(None, map(probe.way_down, walks)), key=probe.rise)
        yield from (point.unscaled.x for point in lowest_first)


class _Probe:
    def __init__(self, model: QuadraticModel, matrix: KKTMatrix) -> None:
        self._model, self._matrix, self._iterate = model, matrix, model.iterate
        self._problem = problem = model.iterate.problem
        self._unit = max(1.0, problem.objective_scale * model.iterate.magnitudes.objective_terms)
        self._has_kinks = problem.nlp.problem.graph.has_kinks
        # The bounds are as stiff as their true multipliers make them; z may be far from those.
        closeness = problem.bounds.total(1 / model.iterate.point.gaps)
        self._barrier_curvature = closeness * np.abs(model.lagrangian_gradient)
        self._barrier_curvature[problem.variable_count :] += 1e-20
        self._system = KKTSystem(matrix, model.iterate, model.hessian, self._barrier_curvature, 0.0)
        self._shift = 0.0

    def flat_direction(self) -> Vector | None:
        """A random blend of the flat directions along the constraints, if there are any."""
        flat, iterate = _FLAT * self._unit, self._iterate
        given = self._problem.nlp.problem
        # In a quadratic program the Hessian tells the whole truth, so flatness hides nothing.
        is_quadratic = given.graph.is_quadratic and given.has_linear_rows
        if not self._has_kinks and self._system.factor(
            _UPWARD * self._unit if is_quadratic else -flat
        ):
            return None
        self._shift = next((shift for shift in flat * _SHIFTS if self._system.factor(shift)), 0.0)
        if not self._shift:
            return None
        scales = np.sqrt(iterate.metric)
        direction = self._system.lowest_eigenvector(lambda vector: max_norm(vector * scales))
        return direction if np.isfinite(direction).all() else None

    def walk(self, direction: Vector) -> Iterator[ScaledPoint]:
        """Points this way, until the objective has fallen, or has risen as at a minimum."""
        hessian, in_x = self._model.hessian, direction[: self._problem.variable_count]
        curvature = 0.0 if hessian is None else dot(in_x, hessian @ in_x)
        for distance in _DISTANCES:
            point = self._move(distance * direction)
            rise, expected = self.rise(point), curvature * distance**2 / 2
            if self._has_fallen(point):
                yield self._as_far_as_it_falls(point, distance * direction)
                return
            is_steep = (
                not rise
                <= _FLAT * self._unit * self._iterate.scaled_norm(distance * direction) ** 2
            )
            if is_steep or (
                expected > _MEASURABLE * self._unit and abs(rise - expected) < expected / 100
            ):
                return
            yield point

    def way_down(self, walk: list[ScaledPoint]) -> ScaledPoint | None:
        """The first of these points at which the objective has fallen or curves down."""
        return next(
            (each for each in walk if self._has_fallen(each) or self._curves_down(each)), None
        )

    def rise(self, point: ScaledPoint) -> float:
        """Of the Lagrangian, which makes up for a slight violation."""
        here = self._iterate.point
        return (
            point.objective
            - here.objective
            + dot(self._model.multipliers, point.residual - here.residual)
        )

    def _has_fallen(self, point: ScaledPoint) -> bool:
        return self.rise(point) < -_MEASURABLE * self._unit

    def _move(self, step: Vector) -> ScaledPoint:
        point = self._problem.evaluate(self._iterate.point.w + step)
        if point.infeasibility > self._model.negligible_infeasibility and point.is_finite():
            self._system.factor(_STRAIGHT_BACK * self._shift)
            point = self._problem.evaluate(
                point.w + self._system.solve(None, -point.residual, ROUGH).primal
            )
        return point

    def _as_far_as_it_falls(self, point: ScaledPoint, step: Vector) -> ScaledPoint:
        for _ in range(3):
            step = 3 * step
            further = self._move(step)
            if not self.rise(further) < self.rise(point):
                break
            point = further
        return point

    def _curves_down(self, point: ScaledPoint) -> bool:
        iterate = self._problem.differentiate(point)
        if iterate is None:
            return False
        hessian = iterate.hessian(1.0, self._model.multipliers)
        there = KKTSystem(self._matrix, iterate, hessian, self._barrier_curvature, 0.0)
        return not there.factor(_UPWARD * self._unit)
