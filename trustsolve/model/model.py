"""A problem as a method sees it: values and exact derivatives in the free variables."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite
from typing import Any, TypeAlias

import numpy as np

from trustsolve.arrays import Matrix, Vector, all_finite
from trustsolve.model import costs
from trustsolve.model.dense_chain import DenseChain
from trustsolve.model.graph import Sums
from trustsolve.model.hessian import Hessian, SparseHessian
from trustsolve.model.problem import Problem
from trustsolve.model.sparse_chain import SparseChain
from trustsolve.model.terms import Partials, TermDerivatives

Jacobian: TypeAlias = Any
"""A Matrix if the model is dense, else a CSR array whose pattern never changes."""


@dataclass(slots=True)
class Point:
    """The values of the functions at x. One that is undefined there is NaN or infinite."""

    x: Vector
    objective: float
    constraints: Vector
    slots: Vector

    def is_finite(self) -> bool:
        return isfinite(self.objective) and all_finite(self.constraints)


@dataclass
class Slopes:
    """A point with its first derivatives."""

    point: Point
    gradient: Vector
    jacobian: Jacobian
    partials: Partials
    slot_gradients: Any
    """In the form of the model's chain rule, for the Hessian."""

    def is_finite(self) -> bool:
        entries = self.jacobian if isinstance(self.jacobian, np.ndarray) else self.jacobian.data
        return all_finite(self.gradient) and all_finite(entries)

    @cached_property
    def dense_jacobian(self) -> Matrix:
        return self.jacobian if isinstance(self.jacobian, np.ndarray) else self.jacobian.toarray()


@dataclass
class Counts:
    functions: int = 0
    gradients: int = 0
    hessians: int = 0


class Model:
    """Minimize f(x) with lower <= x <= upper and row_lower <= c(x) <= row_upper.

    Fixed variables and rows without a bound are left out. Callers silence NumPy's warnings.
    """

    def __init__(self, problem: Problem, second_order: bool) -> None:
        self.problem = problem
        self.counts = Counts()
        self.free, self.rows = problem.free.nonzero()[0], problem.binding_rows
        self.size, self.row_count = len(self.free), len(self.rows)
        variables, graph = problem.variables, problem.graph
        self.start = variables.start[self.free]
        self.lower, self.upper = variables.lower[self.free], variables.upper[self.free]
        self.row_lower, self.row_upper = problem.row_lower[self.rows], problem.row_upper[self.rows]
        if self.row_count < len(problem.row_lower):
            graph = replace(graph, outputs=graph.outputs.select(np.append(0, 1 + self.rows)))
        self._graph, self._layers = graph, graph.layers
        self._terms = TermDerivatives(graph, second_order)

        widths = costs.gradient_widths(graph, self.free)
        varies, pairs = widths > 0, self._terms.pairs
        objective_sources = graph.outputs.sources[: graph.outputs.pointers[1]]
        self.has_objective = bool(varies[objective_sources].any())
        self._live_pairs = (varies[pairs.left] & varies[pairs.right]).nonzero()[0]
        self._pairs = pairs.select(self._live_pairs)
        self._chain: Any
        if costs.prefers_dense_chain(graph, self.size, self._pairs, widths):
            self._chain, self.is_dense = DenseChain(graph, self.free, self._pairs, varies), True
        else:
            self._chain = SparseChain(graph, self.free, self._pairs)
            order = self.size + self.row_count
            self.is_dense = costs.prefers_dense_matrices(order, self._chain.nonzeros)

    def evaluate(self, x: Vector) -> Point:
        self.counts.functions += 1
        variables = x
        if self.size < self._graph.variables:
            variables = self.problem.variables.lower.copy()
            variables[self.free] = x
        slots = self._graph.evaluate(variables)
        first = self._graph.outputs.first
        return Point(x, slots.item(first), slots[first + 1 :], slots)

    def differentiate(self, point: Point) -> Slopes:
        self.counts.gradients += 1
        partials = self._terms.at(point.slots)
        slot_gradients = self._chain.gradients(partials.weights)
        gradient, jacobian = self._chain.outputs(slot_gradients)
        if self.is_dense and not isinstance(jacobian, np.ndarray):
            jacobian = jacobian.toarray()
        return Slopes(point, gradient, jacobian, partials, slot_gradients)

    def hessian(self, slopes: Slopes, objective_weight: float, multipliers: Vector) -> Hessian:
        """Of `objective_weight * f + multipliers'c`. Needs a second-order model."""
        self.counts.hessians += 1
        lowest = 2 if isinstance(self._layers[0], Sums) else 1  # the first terms need no sweep
        influence = self._influence(slopes, objective_weight, multipliers, lowest)
        seconds = slopes.partials.seconds
        if len(self._live_pairs) < len(seconds):
            seconds = seconds[self._live_pairs]
        curvatures = influence[self._pairs.term] * seconds * self._pairs.share
        hessian: Hessian = self._chain.hessian(slopes.slot_gradients, curvatures)
        return (
            hessian.toarray() if self.is_dense and isinstance(hessian, SparseHessian) else hessian
        )

    def hessian_pattern(self, slopes: Slopes) -> Hessian:
        """A Hessian of zeros, with the entries stored that any other has."""
        zeros: Hessian = self._chain.hessian(slopes.slot_gradients, np.zeros(len(self._live_pairs)))
        return zeros

    def lagrangian_gradient(
        self, slopes: Slopes, objective_weight: float, multipliers: Vector
    ) -> Vector:
        """Of `objective_weight * f + multipliers'c` in all variables, the fixed ones too."""
        return self._influence(slopes, objective_weight, multipliers, 0)[: self._graph.variables]

    def all_variables(self, point: Point) -> Vector:
        return point.slots[: self._graph.variables]

    def _influence(
        self, slopes: Slopes, objective_weight: float, multipliers: Vector, lowest_layer: int
    ) -> Vector:
        """The Lagrangian's derivative in each slot, by a sweep back through the layers."""
        influence = np.zeros(self._graph.size)
        first = self._graph.outputs.first
        influence[first], influence[first + 1 :] = objective_weight, multipliers
        for number in reversed(range(lowest_layer, len(self._layers))):
            self._layers[number].pass_back(influence, slopes.partials.weights[number])
        return influence
