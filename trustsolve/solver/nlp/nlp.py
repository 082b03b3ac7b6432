"""A problem as a method sees it: values and exact derivatives in the free variables."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite, sqrt
from typing import Any

import numpy as np

from trustsolve.arrays import Mask, Matrix, Vector, all_finite, any_true
from trustsolve.memory import cached_unless_large, selection
from trustsolve.problem.derivatives.terms import Partials, TermDerivatives
from trustsolve.problem.graph import Sums
from trustsolve.problem.problem import Problem
from trustsolve.solver.chain_rule import costs
from trustsolve.solver.chain_rule.dense_chain import DenseChain
from trustsolve.solver.chain_rule.sparse_chain import SparseChain
from trustsolve.solver.linalg.hessian import Gram, Hessian, SparseHessian, triangular_factor
from trustsolve.solver.linalg.jacobian import Jacobian
from trustsolve.solver.nlp.least_squares import SumOfSquares
from trustsolve.solver.nlp.magnitudes import ErrorAnalysis, Magnitudes
from trustsolve.solver.nlp.sizes import natural_sizes
from trustsolve.solver.nlp.structure import Structure

_BOX_WIDTHS = 100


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
class Derivatives:
    """A point with its first derivatives."""

    point: Point
    gradient: Vector
    jacobian: Jacobian
    partials: Partials
    slot_gradients: Any
    """In the form of the NLP's chain rule, for the Hessian."""
    magnitudes: Magnitudes | None = None
    """Kept here by `NLP.magnitudes`, so that a method and the driver share them."""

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


class NLP:
    """Minimize f(x) with lower <= x <= upper and row_lower <= c(x) <= row_upper.

    Fixed variables and rows without a bound are left out. Callers silence NumPy's warnings.
    """

    def __init__(self, problem: Problem, second_order: bool) -> None:
        self.problem, self.is_second_order = problem, second_order
        self.counts = Counts()
        self.free, self.rows = problem.free.nonzero()[0], problem.bounded_rows
        self.size, self.row_count = len(self.free), len(self.rows)
        variables, graph = problem.variables, problem.graph
        free = selection(problem.free)
        self.start = variables.start[free]
        self.lower, self.upper = variables.lower[free], variables.upper[free]
        self.has_bounds = any_true(np.isfinite(self.lower) | np.isfinite(self.upper))
        self.row_lower, self.row_upper = problem.row_lower[self.rows], problem.row_upper[self.rows]
        self.is_inequality = self.row_lower < self.row_upper
        self.has_inequalities = self.has_bounds or any_true(self.is_inequality)
        if self.row_count < len(problem.row_lower):
            graph = replace(graph, outputs=graph.outputs.select(np.append(0, 1 + self.rows)))
        self._graph, self._layers = graph, graph.layers
        self._terms = TermDerivatives(graph)

        widths = costs.gradient_widths(graph, self.free)
        varies, pairs = widths > 0, self._terms.pairs
        varies[graph.outputs.span] = True
        self.structure = Structure(graph, self._terms, varies, self.row_lower, self.row_upper)
        self.has_objective = bool(self.structure.objective.slots.size)
        self._live_pairs = selection(varies[pairs.left] & varies[pairs.right] & second_order)
        self.pairs = pairs.select(self._live_pairs)
        self._chain: Any
        if costs.prefers_dense_chain(graph, self.size, self.pairs, widths):
            self._chain, self.is_dense = DenseChain(graph, self.free, self.pairs, varies), True
        else:
            self._chain = SparseChain(graph, self.free, self.pairs)
            order = self.size + self.row_count
            self.is_dense = costs.prefers_dense_matrices(order, self._chain.nonzeros)

    def restarted(self, problem: Problem) -> "NLP":
        """For a problem that differs only in its start. The plans of the derivatives are shared."""
        twin = copy(self)
        twin.problem, twin.start = problem, problem.variables.start[self.free]
        twin.counts = Counts()
        for depends_on_the_start in ("sizes", "undefined_start", "_second_order_twin"):
            vars(twin).pop(depends_on_the_start, None)
        return twin

    @cached_property
    def sizes(self) -> Vector:
        """σ: the natural size of each variable."""
        variables = self.problem.variables
        return natural_sizes(self.structure, variables, variables.start)

    @property
    def is_in_a_term(self) -> Mask:
        return self._graph.is_in_a_term[self.free]

    @cached_unless_large
    def box_sizes(self) -> Vector:
        """The largest that may judge a gap, or any point of a narrow box would be on its bound."""
        return _BOX_WIDTHS * (self.upper - self.lower)

    @cached_property
    def squares(self) -> SumOfSquares | None:
        """The objective as a sum of squares, if it is one."""
        return SumOfSquares.recognize(self.structure)

    def with_second_order(self) -> "NLP":
        """This NLP, or a twin that has Hessians. Its evaluations count as this one's."""
        if self.is_second_order:
            return self
        self._second_order_twin.sizes, self._second_order_twin.counts = self.sizes, self.counts
        return self._second_order_twin

    @cached_property
    def _second_order_twin(self) -> "NLP":
        return NLP(self.problem, second_order=True)

    def at_start(self) -> Derivatives:
        """At the given start, or the nearest point within the bounds. They may not be finite."""
        return self.differentiate(self.evaluate(self.start.clip(self.lower, self.upper)))

    @cached_property
    def undefined_start(self) -> Derivatives | None:
        """`at_start` if something is undefined there. It is for messages, and is not counted."""
        counts, self.counts = self.counts, Counts()
        given, self.counts = self.at_start(), counts
        return None if given.point.is_finite() and given.is_finite() else given

    def with_fixed(self, x: Vector) -> Vector:
        """All variables, from the free ones."""
        if self.size == self._graph.variables:
            return x
        variables = self.problem.variables.lower.copy()
        variables[self.free] = x
        return variables

    def evaluate(self, x: Vector) -> Point:
        self.counts.functions += 1
        slots = self._graph.evaluate(self.with_fixed(x))
        first = self._graph.outputs.first
        return Point(x, slots.item(first), slots[first + 1 :], slots)

    def differentiate(self, point: Point) -> Derivatives:
        self.counts.gradients += 1
        partials = self._terms.at(point.slots)
        if self.size < self._graph.variables and not all_finite(partials.seconds):
            self._terms.clear_products_with_0((point.slots == 0) & ~self.structure.varies, partials)
        gradient, jacobian, slot_gradients = self._chain.differentiate(partials.weights)
        if self.is_dense and not isinstance(jacobian, np.ndarray):
            jacobian = jacobian.toarray()
        return Derivatives(point, gradient, jacobian, partials, slot_gradients)

    def derivatives_at(self, x: Vector) -> Derivatives | None:
        """None if a value or a slope is undefined there."""
        point = self.evaluate(x)
        if not point.is_finite():
            return None
        derivatives = self.differentiate(point)
        return derivatives if derivatives.is_finite() else None

    def hessian(
        self, derivatives: Derivatives, objective_weight: float, multipliers: Vector
    ) -> Hessian:
        """Of `objective_weight * f + multipliers'c`. Needs a second-order NLP."""
        lowest = 2 if isinstance(self._layers[0], Sums) else 1  # the first terms need no sweep
        adjoints = self.adjoints(derivatives, objective_weight, multipliers, lowest)
        return self.assemble(derivatives, self.pair_curvatures(derivatives, adjoints))

    def pair_curvatures(self, derivatives: Derivatives, adjoints: Vector) -> Vector:
        """What each of `pairs` adds to the Hessian of the function with these adjoints."""
        seconds = derivatives.partials.seconds[self._live_pairs]
        return adjoints[self.pairs.term] * seconds * self.pairs.share

    def gauss_newton(self, derivatives: Derivatives, objective_weight: float) -> Hessian:
        """The Hessian of a sum of squares, without the curvature of what is squared."""
        assert self.squares is not None
        if isinstance(self._chain, DenseChain):
            self.counts.hessians += 1
            jacobian = self.squares.jacobian(derivatives.point.slots, derivatives.slot_gradients)
            return Gram(triangular_factor(jacobian) * sqrt(objective_weight))
        seconds = self.squares.curvatures(derivatives.point.slots)[self._live_pairs]
        return self.assemble(derivatives, objective_weight * seconds * self.pairs.share)

    def magnitudes(self, derivatives: Derivatives) -> Magnitudes:
        if derivatives.magnitudes is None:
            analysis = ErrorAnalysis(self.structure, derivatives.point.slots, derivatives.partials)
            derivatives.magnitudes = Magnitudes(analysis, derivatives.point.x, self.sizes)
        return derivatives.magnitudes

    def excess(self, point: Point) -> Vector:
        """How far each row is beyond its bounds."""
        values = point.constraints
        return np.abs(values - np.minimum(np.maximum(values, self.row_lower), self.row_upper))

    def within_bounds(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper) if self.has_bounds else x

    def room_downhill(self, x: Vector, slopes: Vector) -> Vector:
        """How far each variable can move against its slope before it meets a bound."""
        return np.where(slopes > 0, x - self.lower, self.upper - x)

    def hessian_pattern(self, derivatives: Derivatives) -> Hessian:
        """A Hessian of zeros, with the entries stored that any other has."""
        zeros: Hessian = self._chain.hessian(
            derivatives.slot_gradients, np.zeros(len(self.pairs.term))
        )
        return zeros

    def lagrangian_gradient(
        self, derivatives: Derivatives, objective_weight: float, multipliers: Vector
    ) -> Vector:
        """Of `objective_weight * f + multipliers'c` in all variables, the fixed ones too."""
        return self.adjoints(derivatives, objective_weight, multipliers, 0)[: self._graph.variables]

    def all_variables(self, point: Point) -> Vector:
        return point.slots[: self._graph.variables]

    def written_variables(self, point: Point, written: Problem) -> Vector:
        """Those of the problem from which presolve has made this one."""
        return self.problem.as_written(self.all_variables(point))[: len(written.free)]

    def all_sizes(self, derivatives: Derivatives) -> Vector:
        """|x| or its stand-in, and 0 for a fixed variable."""
        sizes = np.zeros(self._graph.variables)
        sizes[self.free] = self.magnitudes(derivatives).variables
        return sizes

    def assemble(self, derivatives: Derivatives, curvatures: Vector) -> Hessian:
        """The Hessian to which `pairs` add these curvatures."""
        self.counts.hessians += 1
        hessian: Hessian = self._chain.hessian(derivatives.slot_gradients, curvatures)
        return (
            hessian.toarray() if self.is_dense and isinstance(hessian, SparseHessian) else hessian
        )

    def adjoints(
        self,
        derivatives: Derivatives,
        objective_weight: float,
        multipliers: Vector,
        lowest_layer: int,
    ) -> Vector:
        """The Lagrangian's derivative in each slot, by a sweep back through the layers."""
        adjoints = np.zeros(self._graph.size)
        first = self._graph.outputs.first
        adjoints[first], adjoints[first + 1 :] = objective_weight, multipliers
        for number in reversed(range(lowest_layer, len(self._layers))):
            self._layers[number].sweep_back(adjoints, derivatives.partials.weights[number])
        return adjoints
