"""The outputs that move in steps when the integer variables are whole."""

import numpy as np

from trustsolve.arrays import Mask, Vector
from trustsolve.problem.graph import Graph, Sums
from trustsolve.problem.operations import BLANK, GATES, KINKS
from trustsolve.problem.problem import Problem

_DENOMINATOR = 10**4 * 63  # a step is a multiple of its inverse, so n/3 and 0.35*n have one
_LARGEST = 1e15
_ROUNDING = 1e-14
_TOLERANCE = 1e-6  # of a step
_KEEP_WHOLE = frozenset({BLANK, "times", "square", "cube", "fourth", *KINKS, *GATES})


def steps(problem: Problem) -> Vector:
    """For each output, the greatest common divisor of its weights; 0 if a term is not whole."""
    graph, outputs = problem.graph, problem.graph.outputs
    varies = outputs.sources != graph.variables
    rows, scaled = outputs.rows[varies], np.abs(outputs.weights[varies]) * _DENOMINATOR
    is_whole = _whole_slots(problem)[outputs.sources[varies]] & (scaled < _LARGEST)
    is_whole &= np.abs(scaled - scaled.round()) <= _ROUNDING * scaled
    divisors = np.zeros(len(outputs.pointers) - 1, np.int64)
    np.gcd.at(divisors, rows[is_whole], scaled[is_whole].round().astype(np.int64))
    divisors[rows[~is_whole]] = 0
    return divisors / _DENOMINATOR


def moved_to_steps(problem: Problem, is_strict: tuple[Mask, Mask] | None = None) -> list[Vector]:
    """The rows' lower and upper bounds, each moved inward to the next value that its row can have.

    So 2*x + 2*y <= 3 becomes <= 2. A strict one moves beyond a value that it equals.
    """
    own, graph = steps(problem)[1:], problem.graph
    rows = own.nonzero()[0]
    with np.errstate(all="ignore"):
        offset = graph.evaluate(np.zeros(graph.variables))[graph.outputs.first + 1 + rows]
        ends = [problem.row_lower.copy(), problem.row_upper.copy()]
        for side, sign in enumerate((1, -1)):
            count = sign * (ends[side][rows] - offset) / own[rows]
            margin = _TOLERANCE + _ROUNDING * np.abs(np.nan_to_num(count))
            whole = np.ceil(count - margin)
            if is_strict:
                whole = np.where(is_strict[side][rows], np.floor(count + margin) + 1, count)
            moved = offset + sign * whole * own[rows]
            ends[side][rows] = np.where(whole > count + _TOLERANCE, moved, ends[side][rows])
    return ends


def _whole_slots(problem: Problem) -> Mask:
    graph: Graph = problem.graph
    is_whole = np.zeros(graph.size, bool)
    is_whole[problem.variables.integers] = is_whole[graph.variables] = True
    for layer in graph.inner:
        is_fit = is_whole[layer.sources]
        if isinstance(layer, Sums):
            is_fit &= layer.weights == layer.weights.round()
        count = layer.span.stop - layer.span.start
        is_whole[layer.span] = np.bincount(layer.rows[~is_fit], minlength=count) == 0
        for group in () if isinstance(layer, Sums) else layer.groups:
            is_whole[group.span] &= _KEEP_WHOLE.issuperset(group.shape)
            is_whole[group.span] |= group.shape[-1] == "exceeds"
    return is_whole
