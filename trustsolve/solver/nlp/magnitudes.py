"""How large the numbers are that each value is made of.

A residual is compared with the magnitudes of the terms that form it, never with the number 1. They
change with the units as the residual does, and ε times them bounds its rounding error. This is a
running error analysis (Higham, Accuracy and Stability of Numerical Algorithms, section 3.3).
"""

import numpy as np

from trustsolve.arrays import (
    Vector,
    add_up,
    all_finite,
    any_true,
    dot,
    finite_part,
    largest,
    max_norm,
)
from trustsolve.memory import cached_property, is_large
from trustsolve.problem.derivatives.terms import Partials
from trustsolve.problem.graph import Sums, Terms
from trustsolve.solver.nlp.structure import Structure

_VANISHED = 1e-8  # below this fraction of its natural size, a variable may well be on its way to 0
_LONG_STEP = 1e-2  # of a variable's size


class ErrorAnalysis:
    """The graph at one point, with the absolute value of every partial derivative."""

    def __init__(self, structure: Structure, slots: Vector, partials: Partials) -> None:
        self.structure, self.slots, self.partials = structure, slots, partials
        self.layers: list[tuple[Sums | Terms, Vector]] = []
        for number, layer in enumerate(structure.graph.layers):
            if isinstance(layer, Sums):
                self.layers.append((layer.absolute, layer.absolute.weights))
            else:
                slopes = np.abs(partials.weights[number])
                if (constants := structure.constant_sources[number]).size:
                    slopes[constants] = 0.0
                self.layers.append((layer, finite_part(slopes)))

    def magnitudes(self, sizes: Vector) -> Vector:
        """M of every slot, if the free variables have these sizes.

        A sum has Σ|a|M, and a term g has |g| + Σ|∂g/∂u|M. What is not finite counts as 0.
        """
        magnitudes = self._sweep(np.abs(self.slots), sizes)
        if all_finite(magnitudes):
            return magnitudes
        return finite_part(self._sweep(finite_part(np.abs(self.slots)), sizes))

    def sweep_back(self, amounts: Vector) -> Vector:
        """Sweep amounts from their slots to the free variables. The argument is used up."""
        for layer, slopes in reversed(self.layers):
            layer.sweep_back(amounts, slopes)
        return finite_part(amounts[self.structure.free])

    def gradient_magnitudes(self, magnitudes: Vector) -> Vector:
        """G: for each free variable, the magnitude of the objective's slope in it."""
        graph, pairs = self.structure.graph, self.structure.term_derivatives.pairs
        curvatures, amounts = self._objective_curvatures(), np.zeros(graph.size)
        if pairs.term.size:
            for one, other in (pairs.left, pairs.right), (pairs.right, pairs.left):
                varying = magnitudes[other] * self.structure.varies[other]
                amounts += add_up(one, finite_part(curvatures * varying), graph.size)
        amounts[graph.outputs.first] = 1.0
        return self.sweep_back(amounts)

    def _objective_curvatures(self) -> Vector:
        """The size of what each pair adds to the objective's Hessian."""
        graph, pairs = self.structure.graph, self.structure.term_derivatives.pairs
        adjoints = np.zeros(graph.size)
        adjoints[self.structure.objective.slots] = self.structure.objective.weights
        for layer, weights in zip(graph.inner[:0:-1], self.partials.weights[-2:0:-1], strict=True):
            layer.sweep_back(adjoints, weights)
        return np.abs(adjoints[pairs.term] * self.partials.seconds) * pairs.symmetry

    def _sweep(self, magnitudes: Vector, sizes: Vector) -> Vector:
        magnitudes[self.structure.free] = sizes
        for layer, slopes in self.layers:
            if isinstance(layer, Sums):
                layer.evaluate(magnitudes)
            else:
                passed = slopes * magnitudes[layer.sources]
                magnitudes[layer.span] += np.bincount(layer.rows, passed)
        return magnitudes


class Magnitudes:
    """The magnitudes of one point. docs/termination.md defines M."""

    def __init__(self, analysis: ErrorAnalysis, x: Vector, natural_sizes: Vector) -> None:
        self._structure = structure = analysis.structure
        self._values, self._partials = analysis.slots, analysis.partials
        self.variables: Vector = np.abs(x)
        """s = max(|x|, floor)"""
        self.scales: Vector = np.maximum(self.variables, natural_sizes)
        """max(s, σ): the scale against which a step in each variable is measured."""
        self.floors: Vector | None = None
        """For each variable that has vanished, the least change that matters; 0 for the others."""
        has_vanished = self.variables <= _VANISHED * natural_sizes
        if any_true(has_vanished):
            # It changes the sums that the variable is in by as much as their constants.
            least = 1 / analysis.sweep_back(structure.inverse_constants())
            self.floors = np.minimum(natural_sizes, least) * has_vanished
            self.variables = np.maximum(self.variables, self.floors)
        slots = analysis.magnitudes(self.variables)
        self._kept = None if is_large(len(slots)) else (analysis, slots)
        terms, weights = structure.objective.slots, structure.absolute_weights
        self.objective_terms = float(dot(weights, np.abs(analysis.slots[terms])))
        """U: the objective with all its terms counted as positive, and without its constant."""
        self.objective = float(dot(weights, slots[terms]))
        """M of the objective, without its constant."""
        self.rows: Vector = slots[structure.rows].copy()
        """T: M of each row, together with the bound that it is compared with."""
        if self.rows.size:
            values = analysis.slots[structure.rows]
            nearest = np.minimum(np.maximum(values, structure.row_lower), structure.row_upper)
            self.rows += np.abs(nearest)

    @property
    def slots(self) -> Vector:
        """M of every slot."""
        return self._analysed()[1]

    def unpadded(self, x: Vector) -> tuple[ErrorAnalysis, Vector]:
        """With M of every slot for the true |x|, and no floor for a variable that is near 0."""
        analysis, slots = self._analysed()
        if self.floors is None:
            return analysis, slots
        return analysis, analysis.magnitudes(np.abs(x))

    def rows_at_scale(self) -> Vector:
        """M of each row, if the variables were as large as their scales."""
        return self._analysed()[0].magnitudes(self.scales)[self._structure.rows]

    @cached_property
    def gradient(self) -> Vector:
        """G"""
        analysis, slots = self._analysed()
        return analysis.gradient_magnitudes(slots)

    @property
    def steepest(self) -> float:
        """max(G*scales): the largest change of the objective over one variable's scale."""
        return largest(self.gradient * self.scales)

    def row_terms(self) -> Vector:
        """Each row with all its terms counted as positive."""
        slots = np.abs(self._values)
        self._structure.graph.outputs.absolute.evaluate(slots)
        return slots[self._structure.rows]

    def relative_length(self, step: Vector) -> float:
        return max_norm(step / self.scales)

    def is_long(self, step: Vector) -> bool:
        """After such a step, a slope that is small beside a huge value can mislead."""
        return self.relative_length(step) > _LONG_STEP

    def _analysed(self) -> tuple[ErrorAnalysis, Vector]:
        if self._kept:
            return self._kept
        analysis = ErrorAnalysis(self._structure, self._values, self._partials)
        return analysis, analysis.magnitudes(self.variables)
