"""Exact derivatives, by the chain rule over the expression graph."""

from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, all_finite
from trustsolve.memory import cached_property, selection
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

        self._selected: Indices | None = None
        """The entries of the outputs that are in bounded rows."""

        widths = costs.gradient_widths(graph, free)
        varies, pairs = widths > 0, self._terms.pairs
        varies[graph.outputs.span] = True
        row_bounds = problem.row_lower[rows], problem.row_upper[rows]
        self.structure = Structure(graph, self._terms, varies, *row_bounds)
        self._live_pairs = selection(varies[pairs.left] & varies[pairs.right] & second_order)
        self.pairs = pairs.select(self._live_pairs)
        self._plan(varies, widths)

    def _plan(self, varies: Mask, widths: Vector) -> None:
        graph, free = self._graph, self.structure.free
        self._chain: Any
        if costs.prefers_dense_chain(graph, len(free), self.pairs, widths):
            self._chain, self.is_dense = DenseChain(graph, free, self.pairs, varies), True
        else:
            self._chain = SparseChain(graph, free, self.pairs)
            order = len(free) + len(self.structure.row_lower)
            self.is_dense = costs.prefers_dense_matrices(order, self._chain.nonzeros)

    @classmethod
    def of(cls, problem: Problem, second_order: bool) -> "GraphEvaluator":
        """With the plans of an earlier one, if its problem differed only in its constants."""
        if not (memo := problem.graph.memo):
            return cls(problem, second_order)
        basis, topic = (problem.free.tobytes(), problem.bounded_rows.tobytes()), (cls, second_order)
        return memo.recall(topic, basis, lambda: cls(problem, second_order))._for(problem)

    def _for(self, problem: Problem) -> "GraphEvaluator":
        graph, rows = problem.graph, problem.bounded_rows
        if len(rows) < len(problem.row_lower):
            if self._selected is None:
                self._selected = graph.outputs.entries_in(np.append(0, 1 + rows))
            weights = {k: each.weights for k, each in enumerate(graph.inner) if type(each) is Sums}
            weights[len(graph.inner)] = graph.outputs.weights[self._selected]
            graph = self._graph = self._graph.with_constants(weights)
        self.structure = self.structure.with_constants(
            graph, problem.row_lower[rows], problem.row_upper[rows]
        )
        other = object.__new__(GraphEvaluator)
        changed = {"_graph": graph, "_fixed_values": problem.variables.lower}
        vars(other).update(vars(self), squares=self.squares, **changed)
        return other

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
