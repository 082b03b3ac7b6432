"""Recognizes an objective Σ a r² with every a > 0, or its root, and works with its residuals r."""

from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from trustsolve.arrays import Matrix, Vector, add_up, finite_part
from trustsolve.problem.derivatives.kernels import kernel
from trustsolve.problem.derivatives.terms import Partials
from trustsolve.problem.graph import Group
from trustsolve.problem.operations import BLANK, OPERATIONS, interpret
from trustsolve.solver.nlp.structure import Structure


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


class SumOfSquares:
    def __init__(self, structure: Structure, squares: list[_Squares], root: int | None) -> None:
        self._structure, self._squares = structure, squares
        self.root = root
        """The slot of a square root around the whole sum, if there is one."""

    @classmethod
    def recognize(cls, structure: Structure) -> Self | None:
        graph, terms, derivatives = structure.graph, structure.objective, structure.term_derivatives
        weights, root = np.zeros(graph.size), None
        weights[terms.slots] = terms.weights
        if len(terms.slots) == 1 and terms.weights[0] > 0:
            slot = int(terms.slots[0])
            for group in (group for group in graph.groups if group.shape == (BLANK, "sqrt")):
                if group.first <= slot < group.span.stop:
                    inside = graph.multiplied_out(group.operands.item(0, slot - group.first))
                    if (inside[~structure.varies] >= 0).all():
                        weights, root = inside * structure.varies, slot
        squares = [
            _Squares(group, weights[group.span].copy(), derivatives.pairs_of(group))
            for group in graph.groups
            if group.shape[-1] == "square" and weights[group.span].any()
        ]
        count = sum(np.count_nonzero(found.weights > 0) for found in squares)
        return cls(structure, squares, root) if 0 < count == np.count_nonzero(weights) else None

    def residuals(self, slots: Vector, magnitudes: Vector) -> tuple[Vector, Vector]:
        """|r| of every square, and its magnitude."""
        values, sizes = [], []
        for squares in self._squares:
            is_term = squares.weights > 0
            values.append(np.abs(squares.residuals(slots)) * is_term)
            blanks = zip(squares.group.operands, squares.slopes(slots), strict=True)
            sizes.append(sum(np.abs(slope) * magnitudes[u] for u, slope in blanks))
        return np.concatenate(values), np.concatenate(sizes)

    def outer_slope(self, slots: Vector) -> float:
        """Of the objective in the sum."""
        return (
            1.0
            if self.root is None
            else self._structure.objective.weights[0] / (2 * slots[self.root])
        )

    def jacobian(self, slots: Vector, slot_gradients: Matrix) -> Matrix:
        """The J for which J'J is the Gauss-Newton matrix, from the gradient of every slot."""
        blocks, varies = [], self._structure.varies
        for squares in self._squares:
            is_term = squares.weights > 0
            roots = np.sqrt(2 * self.outer_slope(slots) * squares.weights * is_term)
            blanks = zip(squares.group.operands, squares.slopes(slots), strict=True)
            parts = (
                finite_part(roots * slope * varies[u])[:, None] * slot_gradients[u]
                for u, slope in blanks
            )
            blocks.append(reduce(np.add, parts))
        return np.concatenate(blocks)

    def curvatures(self, slots: Vector) -> Vector:
        """The Gauss-Newton part of each second derivative: 2a ∂r/∂u ∂r/∂v for operands u and v."""
        curvatures = np.zeros(len(self._structure.term_derivatives.pairs.term))
        for squares in self._squares:
            slopes = squares.slopes(slots)
            for (u, v), places in squares.pairs:
                curvatures[places] = 2 * squares.weights * slopes[u] * slopes[v]
        return curvatures * self.outer_slope(slots)

    def second_order_gradient(
        self, slots: Vector, partials: Partials, step: Vector, there: Vector
    ) -> Vector:
        """2R'a(r⁺ - r - R step), with R the residuals' Jacobian and r⁺ their values `there`.

        It is what their departure from the linear model adds to the gradient.
        """
        graph, free = self._structure.graph, self._structure.free
        layers = list(zip(graph.inner, map(finite_part, partials.weights), strict=False))
        changes, adjoints = np.zeros(graph.size), np.zeros(graph.size)
        changes[free] = step
        for layer, weights in layers:
            layer.sweep_forward(changes, weights)
        for squares in self._squares:
            blanks = list(zip(squares.group.operands, squares.slopes(slots), strict=True))
            expected = squares.residuals(slots) + sum(slope * changes[u] for u, slope in blanks)
            departures = 2 * squares.weights * (squares.residuals(there) - expected)
            for operands, slope in blanks:
                adjoints += add_up(operands, departures * slope, graph.size)
        for layer, weights in reversed(layers):
            layer.sweep_back(adjoints, weights)
        return adjoints[free] * self.outer_slope(slots)
