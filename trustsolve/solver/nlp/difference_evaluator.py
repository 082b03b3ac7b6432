"""Derivatives of a graph that calls Python functions. Those of the calls are differences."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from trustsolve.arrays import Indices, Mask, Matrix, Vector, finite_part
from trustsolve.problem.calls import calls_of
from trustsolve.problem.derivatives.terms import Pairs
from trustsolve.problem.differences.black_box import Slopes
from trustsolve.problem.graph import layer_matrix
from trustsolve.solver.linalg.hessian import Gram, Hessian, triangular_factor
from trustsolve.solver.nlp.evaluation import Derivatives, Point
from trustsolve.solver.nlp.graph_evaluator import GraphEvaluator


@dataclass(frozen=True)
class _Errors:
    """The `Errors` of differences."""

    slopes: list[Slopes]
    spans: list[slice]
    free: Indices
    variables: int

    def of_value(self, adjoints: Vector) -> float:
        pairs = zip(self.slopes, self.spans, strict=True)
        return sum(float(np.linalg.norm(own.noise * adjoints[span])) for own, span in pairs)

    def of_slopes(self, adjoints: Vector) -> Matrix:
        pairs = zip(self.slopes, self.spans, strict=True)
        rows = [
            np.linalg.norm(s.errors * adjoints[at], axis=1)[:, None] * s.inverse for s, at in pairs
        ]
        errors = finite_part(np.concatenate(rows))
        return np.pad(errors, [(0, 0), (0, self.variables - errors.shape[1])])[:, self.free]


class DifferenceEvaluator(GraphEvaluator):
    """An `Evaluator` that is as accurate as differences can be, and knows its errors.

    Its `pairs` are those of the graph's terms, and then those of the variables.
    """

    def _plan(self, varies: Mask, widths: Vector) -> None:
        calls, free = calls_of(self._graph), self.structure.free
        assert calls
        self._calls, self._own_pairs, self.is_dense = calls, self.pairs, True
        self._read = free[free < len(calls.sizes)]
        self._upper = np.triu_indices(len(self._read))
        left, right = (self._read[each] for each in self._upper)
        more = Pairs(0 * left + calls.first, left, right, np.where(left == right, 0.5, 1.0))
        self.pairs = Pairs._make(map(np.append, self.pairs, more))

    def differentiate(self, point: Point) -> Derivatives:
        if not (point.is_finite() and self._read.size):
            return self._chained(
                point, np.full((sum(self._calls.lengths), len(self._calls.sizes)), np.nan)
            )
        slopes = [function.slopes(self._arguments(point)) for function in self._calls.functions]
        at = self._chained(point, np.concatenate([each.jacobian for each in slopes]))
        at.errors = _Errors(slopes, self._calls.spans, self.structure.free, self._graph.variables)
        return at

    def hessian(self, at: Derivatives, objective_weight: float, y: Vector) -> Hessian:
        return self.assemble(
            at, self.pair_curvatures(at, self.adjoints(at, objective_weight, y, 1))
        )

    def gauss_newton(self, at: Derivatives, objective_weight: float) -> Hessian:
        assert self.squares is not None
        jacobian = self.squares.jacobian(at.point.slots, at.slot_gradients)
        return Gram(triangular_factor(jacobian) * sqrt(objective_weight))

    def pair_curvatures(self, at: Derivatives, adjoints: Vector) -> Vector:
        pairs = self._own_pairs
        own = adjoints[pairs.term] * at.partials.seconds[self._live_pairs]
        return np.append(own, self._of_the_calls(at, adjoints)[self._upper]) * self.pairs.symmetry

    def assemble(self, at: Derivatives, curvatures: Vector) -> Hessian:
        gradients, (_, left, right, _) = at.slot_gradients, self._own_pairs
        half = gradients[left].T @ (curvatures[: len(left), None] * gradients[right])
        half[self._upper] += curvatures[len(left) :]
        return half + half.T

    def _of_the_calls(self, at: Derivatives, adjoints: Vector) -> Matrix:
        """The Hessian of their sum with these weights, in the free variables that they read."""
        x, total = self._arguments(at.point), np.zeros((len(self._read),) * 2)
        for function, span in zip(self._calls.functions, self._calls.spans, strict=True):
            if adjoints[span].any():
                hessian = function.curvature(x).hessian(adjoints[span], with_errors=True)
                total += hessian[np.ix_(self._read, self._read)]
        return total

    def _arguments(self, point: Point) -> Vector:
        return point.slots[: len(self._calls.sizes)]

    def _chained(self, point: Point, jacobian: Matrix) -> Derivatives:
        graph, free, partials = self._graph, self.structure.free, self._terms.at(point.slots)
        partials.weights[0] = np.where(
            self.structure.varies[: len(self._calls.sizes)], jacobian, 0.0
        ).ravel()
        gradients = np.zeros((graph.size, len(free)))
        gradients[free, np.arange(len(free))] = 1.0
        gradients[self._calls.span, : len(self._read)] = jacobian[:, self._read]
        for layer, weights in zip(graph.layers[1:], partials.weights[1:], strict=True):
            gradients[layer.span] = layer_matrix(layer, weights) @ gradients[: layer.span.start]
        first = graph.outputs.first
        return Derivatives(point, gradients[first], gradients[first + 1 :], partials, gradients)
