"""Writes a choice whose branches meet at its test as a kink, which has no jump to look out for.

`where(r > 0, 0.9*r, -0.1*r)` is `-0.1*r + max(r, 0)`. In that form it can be proved convex.
"""

import numpy as np

from trustsolve.arrays import EPSILON, Indices, Vector, add_up
from trustsolve.modelling.compiler.core.arithmetic import Arithmetic
from trustsolve.modelling.compiler.core.values import Flat, number
from trustsolve.problem.algebra import VARYING, Term, Value, repetitions_of
from trustsolve.problem.builder import Constant, spread

_ONE = -1  # in place of a slot, for a sum's constant


def hinge_or_choice(
    arithmetic: Arithmetic, test: Flat, chosen: Flat, other: Flat, larger: Flat, smaller: Flat
) -> Value:
    """`chosen` where the test says that `larger` is so, and else `other`."""
    values = [number(each) for each in (chosen, other, larger, smaller)]
    is_linear = all(not isinstance(each, Term) or len(each.shape) == 1 for each in values)
    if not (is_linear and (factor := _ratio_of_differences(values)) is not None):
        return arithmetic.choose(test, chosen, other)
    hinge = arithmetic.apply("max", arithmetic.minus(larger, smaller), 0.0)
    return arithmetic.plus(other, arithmetic.times(factor, hinge))


def _ratio_of_differences(values: list[Value]) -> Constant | None:
    """The k of a - b = k (c - d) in each repetition, if that holds for all values of the slots."""
    if 0 in (counts := [*map(repetitions_of, values)]):
        return None
    count = next(filter(None, counts), None)
    parts = [_entries(value, count or 1) for value in values]
    places = np.concatenate([np.column_stack([rows, slots]) for rows, _, slots in parts])
    places, inverse = np.unique(places, axis=0, return_inverse=True)
    owners = np.split(inverse, np.cumsum([len(rows) for rows, _, _ in parts[:-1]]))
    a, b, c, d = (
        add_up(own, part[1], len(places)) for own, part in zip(owners, parts, strict=True)
    )
    rows, largest = places[:, 0], np.zeros(count or 1)
    np.maximum.at(largest, rows, np.abs(c - d))
    if not largest.all():
        return None
    is_pivot, factors = np.abs(c - d) == largest[rows], np.zeros(count or 1)
    factors[rows[is_pivot]] = (a - b)[is_pivot] / (c - d)[is_pivot]
    scaled = factors[rows] * (c - d)
    if not (np.abs(a - b - scaled) <= 8 * EPSILON * np.abs(scaled)).all():
        return None
    return factors if count else float(factors[0])


def _entries(value: Value, count: int) -> tuple[Indices, Vector, Indices]:
    """The repetition, the weight and the slot of each."""
    rows = np.arange(count)
    if not isinstance(value, VARYING):
        return spread([(value, _ONE)], rows)
    if isinstance(value, Term):
        return spread([(value.weight, value.operands[0])], rows)
    parts = [spread([*value.entries, (value.offset, _ONE)], rows)]
    parts += [(part.rows, part.weights, part.sources) for part in value.gathered]
    own, weights, slots = map(np.concatenate, zip(*parts, strict=True))
    return own, weights, slots
