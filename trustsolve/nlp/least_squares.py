"""Recognizes an objective Σ a r² with every a > 0, and gives what its residuals r are good for."""

from typing import NamedTuple, Self

import numpy as np

from trustsolve.arrays import Matrix, Vector, add_up, finite_part
from trustsolve.derivatives.kernels import kernel
from trustsolve.derivatives.terms import Partials
from trustsolve.nlp.structure import Structure
from trustsolve.problem.graph import Group
from trustsolve.problem.operations import BLANK, OPERATIONS, interpret


class _Squares(NamedTuple):
    group: Group
    weights: Vector
    """The a of each instance; 0 for one that is no term of the objective."""
    pairs: list[tuple[tuple[int, int], slice]]

    def residuals(self, slots: Vector) -> Vector:
        return interpret(self.group.shape[:-1], self.group.gather(slots), OPERATIONS)

    def slopes(self, slots: Vector) -> list[Vector | float]:
        """Of the residuals, in each of their operands."""
        residual = self.group.shape[:-1]
        if residual == (BLANK,):
            return [1.0]
        return kernel(residual).derivatives(*self.group.gather(slots))[: len(self.group.operands)]

    def change(self, slots: Vector, changes: Vector) -> Vector:
        blanks = zip(self.group.operands, self.slopes(slots), strict=True)
        return np.add.reduce([slope * changes[u] for u, slope in blanks])


class SumOfSquares:
    def __init__(self, structure: Structure, squares: list[_Squares]) -> None:
        self._structure, self._squares = structure, squares

    @classmethod
    def recognize(cls, structure: Structure) -> Self | None:
        graph, terms, derivatives = structure.graph, structure.objective, structure.term_derivatives
        weights = np.zeros(graph.size)
        weights[terms.slots] = terms.weights
        squares = [
            _Squares(group, weights[group.span].copy(), derivatives.pairs_of(group))
            for group in graph.groups
            if group.shape[-1] == "square" and weights[group.span].any()
        ]
        count = sum(np.count_nonzero(found.weights > 0) for found in squares)
        return cls(structure, squares) if 0 < count == len(terms.slots) else None

    def residuals(self, slots: Vector, magnitudes: Vector) -> tuple[Vector, Vector]:
        """|r| of every square, and its magnitude."""
        values, sizes = [], []
        for squares in self._squares:
            is_term = squares.weights > 0
            values.append(np.abs(squares.residuals(slots)) * is_term)
            blanks = zip(squares.group.operands, squares.slopes(slots), strict=True)
            sizes.append(sum(np.abs(slope) * magnitudes[u] for u, slope in blanks))
        return np.concatenate(values), np.concatenate(sizes)

    def curvatures(self, slots: Vector) -> Vector:
        """The Gauss-Newton part of each second derivative: 2a ∂r/∂u ∂r/∂v for operands u and v."""
        curvatures = np.zeros(len(self._structure.term_derivatives.pairs.term))
        for squares in self._squares:
            slopes = squares.slopes(slots)
            for (u, v), places in squares.pairs:
                curvatures[places] = 2 * squares.weights * slopes[u] * slopes[v]
        return curvatures

    def linearized(self, slots: Vector, partials: Partials) -> tuple[Vector, Matrix]:
        """The residuals and their Jacobian, both times √a. It takes a sweep for each variable."""
        roots = np.sqrt(np.concatenate([squares.weights for squares in self._squares]))
        residuals = np.concatenate([squares.residuals(slots) for squares in self._squares])
        columns = [
            np.concatenate(self._changes(slots, partials, unit))
            for unit in np.eye(len(self._structure.free))
        ]
        return finite_part(roots * residuals), finite_part(roots * np.array(columns)).T

    def second_order_gradient(
        self, slots: Vector, partials: Partials, step: Vector, there: Vector
    ) -> Vector:
        """2R'a(r⁺ - r - R step), with R the residuals' Jacobian and r⁺ their values `there`.

        It is what their departure from the linear model adds to the gradient.
        """
        graph = self._structure.graph
        adjoints = np.zeros(graph.size)
        for squares, change in zip(
            self._squares, self._changes(slots, partials, step), strict=True
        ):
            expected = squares.residuals(slots) + change
            departures = 2 * squares.weights * (squares.residuals(there) - expected)
            for operands, slope in zip(squares.group.operands, squares.slopes(slots), strict=True):
                adjoints += add_up(operands, departures * slope, graph.size)
        for layer, weights in zip(graph.inner[::-1], partials.weights[-2::-1], strict=True):
            layer.sweep_back(adjoints, finite_part(weights))
        return adjoints[self._structure.free]

    def _changes(self, slots: Vector, partials: Partials, step: Vector) -> list[Vector]:
        """Of each group's residuals, to first order."""
        graph, changes = self._structure.graph, np.zeros(self._structure.graph.size)
        changes[self._structure.free] = step
        for layer, weights in zip(graph.inner, partials.weights, strict=False):
            layer.sweep_forward(changes, finite_part(weights))
        return [squares.change(slots, changes) for squares in self._squares]
