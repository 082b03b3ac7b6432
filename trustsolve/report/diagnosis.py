"""Finds what to blame for an outcome, and names it as the user did."""

from collections.abc import Iterable

import numpy as np

from trustsolve.arrays import Indices, Vector, finite_part, largest, ratios
from trustsolve.errors import MOST_NAMED, listed
from trustsolve.problem.calls import calls_of
from trustsolve.problem.derivatives.terms import TermDerivatives
from trustsolve.problem.graph import Terms, entries_of
from trustsolve.problem.problem import Problem
from trustsolve.report.term_printer import TermPrinter
from trustsolve.solver.chain_rule.costs import gradient_widths
from trustsolve.solver.nlp.evaluation import Derivatives
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.postsolve import lagrangian_gradient, written_variables

_DRIFTED = 1e3  # natural sizes
_AT_A_BOUND = 1e-4  # of a variable's size
_PART_OF_A_CONFLICT = 1e-4  # of the largest violation


class Diagnosis:
    """`problem` is the user's. The extra variables and rows of the NLP are never named."""

    def __init__(self, problem: Problem, nlp: NLP, derivatives: Derivatives) -> None:
        self._problem, self._nlp, self._derivatives = problem, nlp, derivatives
        self._x = written_variables(nlp, derivatives.point, problem)
        sizes = np.ones(len(nlp.problem.free))
        sizes[nlp.free] = nlp.scaling.sizes
        self._sizes = nlp.problem.written_sizes(sizes)[: len(self._x)]

    def conflict(self) -> str:
        """At a point of least violation: the violated rows, and the bounds that keep them so."""
        nlp, values = self._nlp, self._derivatives.point.constraints
        excess = values - values.clip(nlp.row_lower, nlp.row_upper)
        # Least squares spreads the violation over a conflict's rows, in units like these.
        units = nlp.scaling.magnitudes(self._derivatives).rows
        fractions = ratios(np.abs(excess), units)
        fractions *= fractions > _PART_OF_A_CONFLICT * largest(fractions)
        y, least = np.zeros(len(nlp.problem.row_lower)), _PART_OF_A_CONFLICT * largest(fractions)
        y[nlp.rows] = ratios(np.sign(excess) * fractions, units)
        slope, count = lagrangian_gradient(nlp, self._derivatives, 0.0, y[nlp.rows]), len(self._x)
        presolved, sizes = nlp.problem.variables, np.maximum(self._sizes, np.abs(self._x))
        gaps = np.abs(self._x - np.where(slope > 0, presolved.lower, presolved.upper)[:count])
        slope[:count] *= (gaps <= _AT_A_BOUND * sizes) & (np.abs(slope[:count]) * sizes > least)
        nlp.problem.restore_multipliers(y, slope)
        slope, rows, declared = slope[:count], y.nonzero()[0], self._problem.variables
        held = _significant(np.abs(slope) * sizes, least)
        bound = np.where(slope > 0, declared.lower, declared.upper)
        bounds = [
            f"{self._problem.variable_name(k)} {'>=' if slope[k] > 0 else '<='} {bound[k]:g}"
            for k in held[:MOST_NAMED]
        ]
        names = self._problem.row_names(rows)
        return listed(names) + (
            f", within the bounds {listed(bounds, len(held))}" if bounds else ""
        )

    def diverging(self) -> str:
        start, is_used = self._problem.variables.start, ~self._problem.is_idle
        scales = np.abs(self._x - start) / self._sizes * is_used
        if largest(scales) < _DRIFTED:  # then the way leads to a pole at 0
            scales = finite_part(self._sizes / np.abs(self._x)) * is_used
        # On a curve such as y = x^2, both run away, though one is far ahead.
        far = _significant(scales, min(largest(scales) / 100, max(1e3, largest(scales) ** (1 / 3))))
        return listed(self._with_values(far[:MOST_NAMED]), len(far))

    def drifting(self) -> str:
        far = _significant(np.abs(self._x) / self._sizes, _DRIFTED)
        return listed(self._with_values(far[:MOST_NAMED]), len(far))

    def saturated_term(self, slot: int) -> str:
        """`slot` is in the NLP's graph, which presolve may have made larger than the user's."""
        if self._nlp.problem.graph is not self._problem.graph:
            return "a function such as exp or tanh has saturated"
        printer = TermPrinter(self._problem)
        term = printer.text(slot)
        return f"{term} has saturated at {listed(self._with_values(printer.variables))}"

    def undefined_term(self) -> str | None:
        """The first formula without a value or slope, the term that lacks it, and the values."""
        problem, graph = self._problem, self._problem.graph
        if calls_of(graph):
            return "a function has no finite value or slope"
        slots, partials = graph.evaluate(self._x), None
        is_faulty = ~np.isfinite(slots)
        if not is_faulty[graph.outputs.span].any():
            partials = TermDerivatives(graph).at(slots).weights
            varies = gradient_widths(graph, problem.free.nonzero()[0]) > 0
            for layer, weights in zip(graph.layers, partials, strict=True):
                is_bad = is_faulty[layer.sources] | ~np.isfinite(weights) & varies[layer.sources]
                is_faulty[layer.span.start + layer.rows[is_bad]] = True
        outputs = is_faulty[graph.outputs.span].nonzero()[0]
        if not outputs.size:
            return None
        slot = graph.outputs.first + outputs[0]
        while True:
            layer = graph.layers[graph.layer_of(slot)]
            sources = layer.sources[entries_of(layer, slot)]
            if not is_faulty[sources].any():
                break
            slot = sources[is_faulty[sources]][0]
        printer = TermPrinter(problem)
        term = printer.text(slot)
        values = self._with_values(printer.variables)
        if isinstance(layer, Terms):
            inner = [source for source in sources if source > graph.variables]
            values += [
                f"{printer.text(s)} = {slots[s]:g}"
                for s in inner
                if printer.text(s) != f"{slots[s]:g}"
            ]
        objective = "minimize" if problem.sign > 0 else "maximize"
        (formula,) = self._problem.row_names([outputs[0] - 1]) if outputs[0] else [objective]
        lacks = "value" if partials is None else "slope"
        return f"in {formula}, {term} has no finite {lacks}" + (
            f" at {listed(values)}" if values else ""
        )

    def _with_values(self, variables: Iterable[int]) -> list[str]:
        return [f"{self._problem.variable_name(k)} = {self._x[k]:.6g}" for k in variables]


def _significant(sizes: Vector, least: float) -> Indices:
    """The places of the sizes above `least`, the largest first."""
    places = (sizes > least).nonzero()[0]
    return places[np.argsort(-sizes[places], kind="stable")]
