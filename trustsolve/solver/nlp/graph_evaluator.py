"""Exact derivatives, by the chain rule over the expression graph."""

from dataclasses import replace
from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np

from trustsolve.arrays import Vector, all_finite
from trustsolve.memory import selection
from trustsolve.problem.derivatives.terms import TermDerivatives
from trustsolve.problem.graph import Sums
from trustsolve.problem.problem import Problem
from trustsolve.solver.chain_rule import costs
from trustsolve.solver.chain_rule.dense_chain import DenseChain
from trustsolve.solver.chain_rule.sparse_chain import SparseChain
from trustsolve.solver.linalg.hessian import Gram, Hessian, SparseHessian, triangular_factor
from trustsolve.solver.nlp.evaluation import Derivatives, Point
from trustsolve.solver.nlp.least_squares import SumOfSquares
from trustsolve.solver.nlp.structure import Structure


class GraphEvaluator:
    """An `Evaluator`. Without `second_order` it plans no Hessians, which saves time and memory."""

    def __init__(self, problem: Problem, second_order: bool) -> None:
        free, rows, graph = problem.free.nonzero()[0], problem.bounded_rows, problem.graph
        if len(rows) < len(problem.row_lower):
            graph = replace(graph, outputs=graph.outputs.select(np.append(0, 1 + rows)))
        self._graph, self._layers, self._terms = graph, graph.layers, TermDerivatives(graph)
        self._has_fixed, self._fixed_values = len(free) < graph.variables, problem.variables.lower

        widths = costs.gradient_widths(graph, free)
        varies, pairs = widths > 0, self._terms.pairs
        varies[graph.outputs.span] = True
        row_bounds = problem.row_lower[rows], problem.row_upper[rows]
        self.structure = Structure(graph, self._terms, varies, *row_bounds)
        self._live_pairs = selection(varies[pairs.left] & varies[pairs.right] & second_order)
        self.pairs = pairs.select(self._live_pairs)
        self._chain: Any
        if costs.prefers_dense_chain(graph, len(free), self.pairs, widths):
            self._chain, self.is_dense = DenseChain(graph, free, self.pairs, varies), True
        else:
            self._chain = SparseChain(graph, free, self.pairs)
            order = len(free) + len(rows)
            self.is_dense = costs.prefers_dense_matrices(order, self._chain.nonzeros)

    @cached_property
    def squares(self) -> SumOfSquares | None:
        return SumOfSquares.recognize(self.structure)

    def with_fixed(self, x: Vector) -> Vector:
        if not self._has_fixed:
            return x
        variables = self._fixed_values.copy()
        variables[self.structure.free] = x
        return variables

    def evaluate(self, x: Vector) -> Point:
        slots = self._graph.evaluate(self.with_fixed(x))
        first = self._graph.outputs.first
        return Point(x, slots.item(first), slots[first + 1 :], slots)

    def differentiate(self, point: Point) -> Derivatives:
        partials = self._terms.at(point.slots)
        if self._has_fixed and not all_finite(partials.seconds):
            self._terms.clear_products_with_0((point.slots == 0) & ~self.structure.varies, partials)
        gradient, jacobian, slot_gradients = self._chain.differentiate(partials.weights)
        if self.is_dense and not isinstance(jacobian, np.ndarray):
            jacobian = jacobian.toarray()
        return Derivatives(point, gradient, jacobian, partials, slot_gradients)

    def hessian(self, at: Derivatives, objective_weight: float, y: Vector) -> Hessian:
        lowest = 2 if isinstance(self._layers[0], Sums) else 1  # the first terms need no sweep
        adjoints = self.adjoints(at, objective_weight, y, lowest)
        return self.assemble(at, self.pair_curvatures(at, adjoints))

    def gauss_newton(self, at: Derivatives, objective_weight: float) -> Hessian:
        assert self.squares is not None
        if isinstance(self._chain, DenseChain):
            jacobian = self.squares.jacobian(at.point.slots, at.slot_gradients)
            return Gram(triangular_factor(jacobian) * sqrt(objective_weight))
        seconds = self.squares.curvatures(at.point.slots)[self._live_pairs]
        return self.assemble(at, objective_weight * seconds * self.pairs.symmetry)

    def hessian_pattern(self, at: Derivatives) -> Hessian:
        return self._chain.hessian(at.slot_gradients, np.zeros(len(self.pairs.term)))

    def adjoints(
        self, at: Derivatives, objective_weight: float, y: Vector, lowest_layer: int
    ) -> Vector:
        adjoints = np.zeros(self._graph.size)
        first = self._graph.outputs.first
        adjoints[first], adjoints[first + 1 :] = objective_weight, y
        for number in reversed(range(lowest_layer, len(self._layers))):
            self._layers[number].sweep_back(adjoints, at.partials.weights[number])
        return adjoints

    def pair_curvatures(self, at: Derivatives, adjoints: Vector) -> Vector:
        return (
            adjoints[self.pairs.term] * at.partials.seconds[self._live_pairs] * self.pairs.symmetry
        )

    def assemble(self, at: Derivatives, curvatures: Vector) -> Hessian:
        hessian: Hessian = self._chain.hessian(at.slot_gradients, curvatures)
        return (
            hessian.toarray() if self.is_dense and isinstance(hessian, SparseHessian) else hessian
        )
