"""Cheap derivatives of calls for a method's iterations: forward differences and secant updates."""

from collections import deque

import numpy as np

from trustsolve.arrays import Mask, Matrix, Vector, dot, max_norm, norm
from trustsolve.solver.linalg.hessian import Hessian
from trustsolve.solver.nlp.difference_evaluator import DifferenceEvaluator
from trustsolve.solver.nlp.evaluation import Derivatives, Point

_LEAST_STEPS, _STEPS_FOR_EACH, _MOST_STEPS = 10, 3, 200  # that are remembered
_MOST_ENTRIES = 2 * 10**7  # of their Jacobians
_SHORTEST = 1e-7  # of the scales: over a shorter step, the slopes change by little but their errors
_SKIPPED = 1e-4  # Nocedal & Wright, 2nd ed., (6.26)
_LEAST_CURVATURE = 0.2  # the same, procedure 18.2


class SecantEvaluator(DifferenceEvaluator):
    """Unlike other evaluators it has a state: the points at which it was asked for a Hessian."""

    def _plan(self, varies: Mask, widths: Vector) -> None:
        super()._plan(varies, widths)
        most = min(_LEAST_STEPS + _STEPS_FOR_EACH * len(self._read), _MOST_STEPS)
        most = min(most, _MOST_ENTRIES // len(self._calls.sources))
        self._visited: deque[tuple[Vector, Matrix]] = deque(maxlen=max(3, most))

    def differentiate(self, point: Point) -> Derivatives:
        if not (point.is_finite() and self._read.size):
            return super().differentiate(point)
        jacobians = [each.rough_jacobian(self._arguments(point)) for each in self._calls.functions]
        return self._chained(point, np.concatenate(jacobians))

    def gauss_newton(self, at: Derivatives, objective_weight: float) -> Hessian:
        self._visit(at)
        return super().gauss_newton(at, objective_weight)

    def _of_the_calls(self, at: Derivatives, adjoints: Vector) -> Matrix:
        """The updates are made anew each time, so that they hold for the present multipliers."""
        scales, weights = self._visit(at), adjoints[self._calls.span]
        points = np.array([x for x, _ in self._visited]) / scales
        slopes = np.array([weights @ jacobian for _, jacobian in self._visited]) * scales
        steps, changes = np.diff(points, axis=0), np.diff(slopes, axis=0)
        if self.squares:  # the Gauss-Newton matrix is there already
            return _symmetric_rank_one(steps, changes) / np.outer(scales, scales)
        first = norm(slopes[0])
        if len(steps):
            first = abs(dot(steps[-1], changes[-1])) / dot(steps[-1], steps[-1])
        return _damped_bfgs(first, steps, changes) / np.outer(scales, scales)

    def _visit(self, at: Derivatives) -> Vector:
        """Returns the scales."""
        x, count = at.point.x[: len(self._read)], len(self._read)
        scales = np.maximum(np.abs(x), self._calls.sizes[self._read])
        if not self._visited or max_norm((x - self._visited[-1][0]) / scales) > _SHORTEST:
            self._visited.append((x, at.slot_gradients[self._calls.span, :count].copy()))
        return scales


def _symmetric_rank_one(steps: Matrix, changes: Matrix) -> Matrix:
    """From 0, updated with each step in turn."""
    vectors, weights = np.zeros(steps.shape), np.zeros(len(steps))
    for k, (step, change) in enumerate(zip(steps, changes, strict=True)):
        error = change - (weights * (vectors @ step)) @ vectors
        if abs(dot(error, step)) > _SKIPPED * norm(error) * norm(step):
            vectors[k], weights[k] = error, 1 / dot(error, step)
    return (vectors.T * weights) @ vectors


def _damped_bfgs(first: float, steps: Matrix, changes: Matrix) -> Matrix:
    """From this multiple of the identity. Each step adds two vectors, so it costs no n²."""
    vectors, weights = np.zeros((2 * len(steps), steps.shape[1])), np.zeros(2 * len(steps))
    for k, (step, change) in enumerate(zip(steps, changes, strict=True)):
        image = first * step + (weights * (vectors @ step)) @ vectors
        if (curvature := dot(step, image)) > 0:
            shortfall = _LEAST_CURVATURE * curvature - dot(step, change)
            if shortfall > 0:
                change = change + (image - change) * shortfall / (curvature - dot(step, change))
            vectors[2 * k : 2 * k + 2] = change, image
            weights[2 * k : 2 * k + 2] = 1 / dot(step, change), -1 / curvature
    return first * np.eye(steps.shape[1]) + (vectors.T * weights) @ vectors
