"""What holds for an NLP's graph at every point: which parts vary, and the objective's terms."""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, any_true, dot, finite_part
from trustsolve.memory import cached_property, compact
from trustsolve.problem.derivatives.terms import TermDerivatives
from trustsolve.problem.graph import Graph

_OF_THE_CONSTANTS = "row_bounds", "row_constants", "_inverse_constants"


class ObjectiveTerms(NamedTuple):
    """Up to a constant, the objective is the weighted sum of these variables and terms."""

    slots: Indices
    weights: Vector

    def value(self, slots: Vector) -> float:
        return float(dot(self.weights, slots[self.slots]))


class Structure:
    def __init__(
        self,
        graph: Graph,
        term_derivatives: TermDerivatives,
        varies: Mask,
        row_lower: Vector,
        row_upper: Vector,
    ) -> None:
        self.graph, self.term_derivatives, self.varies = graph, term_derivatives, varies
        self.row_lower, self.row_upper = row_lower, row_upper
        self.free = varies[: graph.variables].nonzero()[0]
        self.rows = slice(graph.outputs.first + 1, graph.size)
        self.objective = self._objective_terms()
        weights = self.objective.weights
        self.absolute_weights = np.abs(weights) if any_true(weights < 0) else weights

    def with_constants(self, graph: Graph, row_lower: Vector, row_upper: Vector) -> "Structure":
        other = object.__new__(Structure)
        kept = {name: each for name, each in vars(self).items() if name not in _OF_THE_CONSTANTS}
        vars(other).update(kept, graph=graph, row_lower=row_lower, row_upper=row_upper)
        return other

    @property
    def is_in_a_term(self) -> Mask:
        """For each free variable."""
        return self.graph.is_in_a_term[self.free]

    @cached_property
    def constant_sources(self) -> list[Indices]:
        """For each layer, the places where it reads a slot that does not vary."""
        return [compact((~self.varies[layer.sources]).nonzero()[0]) for layer in self.graph.layers]

    @cached_property
    def row_bounds(self) -> Vector:
        """The size of each row's nearer bound to 0 that is not 0 itself; 0 if it has none."""
        lower, upper = finite_part(np.abs(self.row_lower)), finite_part(np.abs(self.row_upper))
        least = np.minimum(lower, upper)
        return np.where(least > 0, least, lower + upper)

    @cached_property
    def row_constants(self) -> Vector:
        """The size of each row's constant, together with its bound."""
        return self.graph.constants()[self.rows] + self.row_bounds

    def inverse_constants(self) -> Vector:
        """For each sum but the objective, 1 over its constant; else 0. A row's bound counts."""
        inverses, (slots, values) = np.zeros(self.graph.size), self._inverse_constants
        inverses[slots] = values
        return inverses

    @cached_property
    def _inverse_constants(self) -> tuple[Indices, Vector]:
        constants = self.graph.constants()
        constants[self.rows] += self.row_bounds
        constants[self.graph.outputs.first] = 0.0
        slots = constants.nonzero()[0]
        return compact(slots), finite_part(1 / constants[slots])

    def _objective_terms(self) -> ObjectiveTerms:
        weights = self.graph.multiplied_out(self.graph.outputs.first)
        slots = ((weights != 0) & self.varies).nonzero()[0]
        return ObjectiveTerms(compact(slots), weights[slots])
