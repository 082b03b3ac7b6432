"""Recognizes an objective Σ a r² with every a > 0, and gives what its residuals r are good for."""

from typing import Any, NamedTuple, Self

import numpy as np

from trustsolve.arrays import Vector, add_up, finite_part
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


class _Tangent:
    """The residuals' linear model at one point."""

    def __init__(
        self, structure: Structure, squares: list[_Squares], slots: Vector, partials: Partials
    ) -> None:
        self._structure, weights = structure, map(finite_part, partials.weights)
        self.layers = list(zip(structure.graph.inner, weights, strict=False))
        self.blanks = [
            list(zip(each.group.operands, each.slopes(slots), strict=True)) for each in squares
        ]
        """For each group, its operands with the residuals' slopes in them."""

    def changes(self, step: Vector) -> list[Any]:
        """Of each group's residuals."""
        changes = np.zeros(self._structure.graph.size)
        changes[self._structure.free] = step
        for layer, weights in self.layers:
            layer.sweep_forward(changes, weights)
        return [sum(slope * changes[u] for u, slope in blanks) for blanks in self.blanks]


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

    def second_order_gradient(
        self, slots: Vector, partials: Partials, step: Vector, there: Vector
    ) -> Vector:
        """2R'a(r⁺ - r - R step), with R the residuals' Jacobian and r⁺ their values `there`.

        It is what their departure from the linear model adds to the gradient.
        """
        tangent = _Tangent(self._structure, self._squares, slots, partials)
        adjoints, changes = np.zeros(self._structure.graph.size), tangent.changes(step)
        for squares, blanks, change in zip(self._squares, tangent.blanks, changes, strict=True):
            expected = squares.residuals(slots) + change
            departures = 2 * squares.weights * (squares.residuals(there) - expected)
            for operands, slope in blanks:
                adjoints += add_up(operands, departures * slope, len(adjoints))
        for layer, weights in reversed(tangent.layers):
            layer.sweep_back(adjoints, weights)
        return adjoints[self._structure.free]
