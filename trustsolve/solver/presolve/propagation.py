"""Tightens the variables' bounds by what the rows imply.

Ranges go forward through the whole graph, and back through its sums and its simplest terms.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import EPSILON, Mask, Vector, add_up, any_true, finite_part
from trustsolve.problem.graph import Group, Sums
from trustsolve.problem.operations import BLANK, interpret
from trustsolve.problem.problem import Problem
from trustsolve.solver.analysis.intervals import RANGES, Range, totals, weighted

_MOST_ROUNDS = 8
_WHOLE = 1e-6
_MISSED = 1e-8  # of a row's terms: a smaller violation proves nothing
_ROUNDING = 1e-14  # the same for its constant and its integers, which may be a huge M
_WORTH_A_ROUND = 0.8  # the fraction of its width that a range must shrink to
_HUGE = 1e15  # a bound beyond this says nothing


def _from_square(value: Range) -> Range:
    return Range(-np.sqrt(value.high), np.sqrt(value.high))


_INVERSES: dict[tuple[str, ...], Callable[[Range], Range]] = {
    (BLANK, "square"): _from_square,
    (BLANK, "abs"): lambda value: Range(-value.high, value.high),
    (BLANK, "exp"): RANGES["log"],
    (BLANK, "log"): RANGES["exp"],
    (BLANK, "sqrt"): RANGES["square"],
}


class Box(NamedTuple):
    lower: Vector
    upper: Vector


class Propagation:
    def __init__(self, problem: Problem) -> None:
        self._graph, self._integers = problem.graph, problem.variables.integers
        graph = self._graph
        is_exact = np.isin(graph.outputs.sources, np.append(self._integers, graph.variables))
        self._tolerances = np.where(is_exact, _ROUNDING, _MISSED)
        # A branch that is not chosen needs no value, so its domain says nothing.
        self._has_a_value = graph.reached(lambda _: False)
        self._floors = np.append(-np.inf, problem.row_lower)
        self._ceilings = np.append(np.inf, problem.row_upper)

    @np.errstate(all="ignore")
    def tightened(self, lower: Vector, upper: Vector, cutoff: float = np.inf) -> Box | None:
        """None if no point within these bounds is feasible, with an objective below the cutoff."""
        graph, integers = self._graph, self._integers
        self._ceilings[0] = cutoff
        if any_true(self._floors > self._ceilings):
            return None
        for _ in range(_MOST_ROUNDS):
            slots = self._forward(lower, upper)
            rows = Range(*(ends[graph.outputs.span] for ends in slots))
            if any_true(self._is_out_of_reach(slots, rows)):
                return None
            np.maximum(rows.low, self._floors, out=rows.low)
            np.minimum(rows.high, self._ceilings, out=rows.high)
            self._backward(slots)
            low, high = (ends[: graph.variables] for ends in slots)
            low[integers] = np.ceil(low[integers] - _WHOLE)
            high[integers] = np.floor(high[integers] + _WHOLE)
            if any_true(low[integers] > high[integers]):
                return None
            # Crossed bounds may be rounding. If they are not, the next round finds a row missed.
            low = np.minimum(np.where(np.abs(low) < _HUGE, low, lower), upper)
            high = np.maximum(np.where(np.abs(high) < _HUGE, high, upper), low)
            has_shrunk = high - low < _WORTH_A_ROUND * (upper - lower)
            has_shrunk |= (np.isinf(lower) & (low > lower)) | (np.isinf(upper) & (high < upper))
            lower, upper = low, high
            if not any_true(has_shrunk):
                break
        return Box(lower, upper)

    @np.errstate(all="ignore")
    def met_rows(self, lower: Vector, upper: Vector) -> Mask:
        """Those that hold wherever they have a value within these bounds."""
        slots = self._forward(lower, upper)
        rows = Range(*(ends[self._graph.outputs.span] for ends in slots))
        is_met = (rows.low >= self._floors) & (rows.high <= self._ceilings)
        return (is_met | (rows.low == rows.high) & ~self._is_out_of_reach(slots, rows))[1:]

    def _forward(self, lower: Vector, upper: Vector) -> Range:
        graph = self._graph
        low, high = np.ones((2, graph.size))
        low[: graph.variables], high[: graph.variables] = lower, upper
        for layer in graph.layers:
            if isinstance(layer, Sums):
                low[layer.span], high[layer.span] = totals(layer, weighted(layer, Range(low, high)))
                continue
            for group in layer.groups:
                blanks = [Range(low[slots], high[slots]) for slots in group.operands]
                low[group.span], high[group.span] = interpret(group.shape, blanks, RANGES)
        return Range(low, high)

    def _is_out_of_reach(self, slots: Range, rows: Range) -> Mask:
        is_missed: Mask = (rows.low > self._ceilings) | (rows.high < self._floors)
        if not any_true(is_missed):
            return is_missed
        layer = self._graph.outputs
        least, most = (
            add_up(layer.rows, self._tolerances * np.abs(finite_part(ends)), len(is_missed))
            for ends in weighted(layer, slots)
        )
        return (rows.low - least > self._ceilings) | (rows.high + most < self._floors)

    def _backward(self, slots: Range) -> None:
        for layer in reversed(self._graph.layers):
            if isinstance(layer, Sums):
                _narrow_sources(layer, slots)
            else:
                for group in layer.groups:
                    _narrow_operands(group, slots, self._has_a_value[group.span])


def _narrow_sources(layer: Sums, slots: Range) -> None:
    entries = weighted(layer, slots)
    most = slots.high[layer.span][layer.rows] - _least_of_the_others(layer, entries.low)
    least = slots.low[layer.span][layer.rows] + _least_of_the_others(layer, -entries.high)
    is_added = layer.weights > 0
    np.fmax.at(slots.low, layer.sources, np.where(is_added, least, most) / layer.weights)
    np.fmin.at(slots.high, layer.sources, np.where(is_added, most, least) / layer.weights)


def _least_of_the_others(layer: Sums, lows: Vector) -> Vector:
    """For each entry, the least that the rest of its sum can be, less what rounding may hide."""
    count, is_open = len(layer.pointers) - 1, np.isinf(lows)
    finite = np.where(is_open, 0.0, lows)
    total, sizes, open_ends = (
        add_up(layer.rows, amounts, count) for amounts in (finite, np.abs(finite), is_open)
    )
    rest = (total - 8 * EPSILON * sizes)[layer.rows] - finite
    return np.where(open_ends[layer.rows] > is_open, -np.inf, rest)


def _narrow_operands(group: Group, slots: Range, counts: Mask) -> None:
    if inverse := _INVERSES.get(group.shape):
        low, high = inverse(Range(*(ends[group.span][counts] for ends in slots)))
        np.fmax.at(slots.low, group.operands[0][counts], low - _MISSED * np.abs(low))
        np.fmin.at(slots.high, group.operands[0][counts], high + _MISSED * np.abs(high))
