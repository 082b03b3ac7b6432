"""Finds what to blame for an outcome, and names it as the user did."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from trustsolve.arrays import Indices, Vector, largest, max_norm
from trustsolve.linalg.matrices import largest_in_rows
from trustsolve.model.costs import gradient_widths
from trustsolve.model.graph import Terms, entries_of
from trustsolve.model.model import Model, Slopes
from trustsolve.model.problem import Problem
from trustsolve.model.terms import TermDerivatives
from trustsolve.model.wording import Wording

_MOST_NAMED = 6
_BADLY_SCALED = 1e5
_AT_A_BOUND = 1e-4


def listed(names: Sequence[str], total: int | None = None) -> str:
    shown = names[:_MOST_NAMED]
    if more := (len(names) if total is None else total) - len(shown):
        return f"{', '.join(shown)} and {more} more"
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


class Diagnosis:
    """`problem` is the user's. The extra variables and rows of the model are never named."""

    def __init__(self, problem: Problem, model: Model, slopes: Slopes) -> None:
        self._problem, self._model, self._slopes = problem, model, slopes
        self._x = model.all_variables(slopes.point)[: len(problem.free)]

    def conflict(self) -> str:
        """At a point of least violation: the violated rows, and the bounds that keep them so."""
        model, values = self._model, self._slopes.point.constraints
        excess = values - values.clip(model.row_lower, model.row_upper)
        # Least squares spreads the violation over a conflict's rows, in these units.
        units = np.maximum(1, largest_in_rows(self._slopes.jacobian) / 100) if model.size else 1
        shares = np.abs(excess) / units
        excess = np.where(shares > 1e-4 * largest(shares), excess / units**2, 0)
        rows = model.rows[_significant(np.abs(excess * units), 0)]
        slope = model.lagrangian_gradient(self._slopes, 0.0, excess)[: len(self._x)]
        variables = self._problem.variables
        bound = np.where(slope > 0, variables.lower, variables.upper)
        is_held = np.abs(self._x - bound) <= _AT_A_BOUND * np.maximum(1, np.abs(self._x))
        held = _significant(np.abs(slope) * is_held, 1e-6 * max_norm(excess))
        bounds = [
            f"{self._problem.variable_name(k)} {'>=' if slope[k] > 0 else '<='} {bound[k]:g}"
            for k in held[:_MOST_NAMED]
        ]
        names = self.row_names(rows)
        return listed(names) + (
            f", within the bounds {listed(bounds, len(held))}" if bounds else ""
        )

    def row_names(self, rows: Iterable[int]) -> list[str]:
        members = defaultdict(list)
        for row in np.sort(np.array(list(rows), int)[:1000]):
            if row < len(self._problem.row_lower):
                constraint = self._problem.constraint_of(row)
                members[constraint].append(str((row - constraint.first) % constraint.size))
        return [
            f"{rows.field} ({'entry' if len(entries) == 1 else 'entries'} {listed(entries)})"
            if rows.is_family
            else rows.field
            for rows, entries in members.items()
        ]

    def runaways(self) -> str:
        moves = np.abs(self._x - self._problem.variables.start)
        # On a curve such as y = x^2, both run away, though one is far ahead.
        far = _significant(moves, min(largest(moves) / 100, max(1e3, largest(moves) ** (1 / 3))))
        return listed(self._with_values(far[:_MOST_NAMED]), len(far))

    def undefined_term(self) -> str | None:
        """The first formula without a value or slope, the term that lacks it, and the values."""
        problem, graph = self._problem, self._problem.graph
        slots, partials = graph.evaluate(self._x), None
        is_faulty = ~np.isfinite(slots)
        if not is_faulty[graph.outputs.span].any():
            partials = TermDerivatives(graph, second_order=False).at(slots).weights
            varies = gradient_widths(graph, problem.free.nonzero()[0]) > 0
            for layer, slopes in zip(graph.layers, partials, strict=True):
                is_bad = is_faulty[layer.sources] | ~np.isfinite(slopes) & varies[layer.sources]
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
        wording = Wording(problem)
        term = wording.text(slot)
        values = self._with_values(wording.variables)
        if isinstance(layer, Terms):
            inner = [source for source in sources if source > graph.variables]
            values += [
                f"{wording.text(s)} = {slots[s]:g}"
                for s in inner
                if wording.text(s) != f"{slots[s]:g}"
            ]
        objective = "minimize" if problem.sign > 0 else "maximize"
        (formula,) = self.row_names([outputs[0] - 1]) if outputs[0] else [objective]
        lacks = "value" if partials is None else "slope"
        return f"in {formula}, {term} has no finite {lacks}" + (
            f" at {listed(values)}" if values else ""
        )

    def bad_scaling(self) -> str | None:
        model, slopes = self._model, self._slopes
        sizes = np.abs(self._x) * self._problem.free
        if largest(sizes) > _BADLY_SCALED:
            (value,) = self._with_values([int(sizes.argmax())])
            return f"{value} is badly scaled: choose units that bring it nearer to 1"
        if model.row_count and model.size:
            steepness = largest_in_rows(slopes.jacobian) * (
                model.rows < len(self._problem.row_lower)
            )
            oddness = np.abs(np.log(np.where(steepness > 0, steepness, 1)))
            if largest(oddness) > np.log(_BADLY_SCALED):
                row = oddness.argmax()
                (name,) = self.row_names([model.rows[row]])
                return f"{name} is badly scaled: divide it by its slope, {steepness[row]:.0e}"
        steepest = self._steepest_variable()
        if steepest is not None and 0 < sizes[steepest] < 1 / _BADLY_SCALED:
            (value,) = self._with_values([steepest])
            return f"{value} may be badly scaled: choose units that bring it nearer to 1"
        return None

    def _steepest_variable(self) -> int | None:
        own = self._model.free < len(self._x)
        slopes = np.abs(self._slopes.gradient[own])
        return int(self._model.free[slopes.argmax()]) if largest(slopes) > _BADLY_SCALED else None

    def _with_values(self, variables: Iterable[int]) -> list[str]:
        return [f"{self._problem.variable_name(k)} = {self._x[k]:.6g}" for k in variables]


def _significant(sizes: Vector, least: float) -> Indices:
    """The places of the sizes above `least`, the largest first."""
    places = (sizes > least).nonzero()[0]
    return places[np.argsort(-sizes[places], kind="stable")]
