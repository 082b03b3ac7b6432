"""`interp(x, xs, ys)`: straight lines between the points of a table, and level beyond its ends."""

from functools import partial
from typing import Any

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.modelling.compiler.arrays.broadcasting import entrywise, with_new_axis
from trustsolve.modelling.compiler.arrays.reductions import reduce_array
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    Array,
    Operand,
    as_array,
    flat_of,
    layout_of,
    number,
)
from trustsolve.problem.algebra import VARYING


def interp(scope: Scope, x: Operand, xs: Operand, ys: Operand) -> Operand:
    knots, values = _knots(xs, ys), scope.computed_once(as_array(ys))
    if values.layout.count is None and not isinstance(flat_of(x), VARYING):
        return entrywise(scope, lambda at: _at_known_places(scope, number(at), knots, values), x)
    is_a_table = values.layout.count is None and isinstance(values.flat, np.ndarray)
    if is_a_table and scope.axis and scope.is_known_in_time(flat_of(x)):
        return entrywise(scope, partial(scope.axis.looked_up, knots, values.flat), x)  # type: ignore[arg-type]
    return _as_hinges(scope, scope.computed_once(x), knots, values)


def _knots(xs: Operand, ys: Operand) -> Vector:
    own, other = layout_of(xs), layout_of(ys)
    if len(own.shape) != 1 or own.shape != other.shape or other.lengths is not None or not own.size:
        shapes = f"{own.description} and {other.description}"
        raise Misuse(
            f"interp(x, xs, ys) needs two lists of one length, but they have the shapes {shapes}"
        )
    if own.labels[0] and other.labels[0] and own.labels[0].names != other.labels[0].names:
        raise Misuse("interp(x, xs, ys) needs the same labels, in the same order, for xs and ys")
    knots = number(flat_of(xs))
    if not isinstance(knots, np.ndarray) or own.count is not None:
        raise Misuse("the xs of interp(x, xs, ys) must be parameters, the same in all repetitions")
    if (falls := ~(np.diff(knots) > 0)).any():
        k = int(falls.argmax())
        raise Misuse(
            f"the xs of interp(x, xs, ys) must rise, but {knots[k + 1]:g} follows {knots[k]:g}"
        )
    return knots


def _at_known_places(scope: Scope, x: Any, knots: Vector, values: Array) -> Any:
    arithmetic, places = scope.arithmetic, np.interp(x, knots, np.arange(len(knots)))
    share: Any
    below, share = np.divmod(arithmetic.finite(places), 1)
    below = np.nan_to_num(below).astype(np.intp)
    ends: Any = (below, np.minimum(below + 1, len(knots) - 1))
    if not isinstance(x, np.ndarray):
        ends, share = [*map(int, ends)], float(share)
    left, right = (values.entries(end, scope.algebra) for end in ends)
    return arithmetic.plus(arithmetic.times(1 - share, left), arithmetic.times(share, right))


def _as_hinges(scope: Scope, x: Operand, knots: Vector, values: Array) -> Operand:
    """ys[0] + Σ (the change of slope at knot k) max(x - xs[k], 0): each breakpoint is a kink."""
    arithmetic, positions, count = scope.arithmetic, values.layout.positions(), len(knots)

    def bends(before: Any, own: Any, after: Any, to_before: Any, to_after: Any) -> Any:
        rise = arithmetic.over(arithmetic.minus(after, own), to_after)
        return arithmetic.minus(rise, arithmetic.over(arithmetic.minus(own, before), to_before))

    def hinges(at: Any, knot: Any, bend: Any) -> Any:
        return arithmetic.times(bend, arithmetic.apply("max", arithmetic.minus(at, knot), 0.0))

    neighbours = (
        values.rearranged(
            positions[:, (np.arange(count) + shift).clip(0, count - 1)], [None], scope.algebra
        )
        for shift in (-1, 0, 1)
    )
    widths = np.r_[1.0, np.diff(knots), 1.0]
    changes = entrywise(scope, bends, *neighbours, Array.of(widths[:-1]), Array.of(widths[1:]))
    axes = len(layout_of(x).shape)
    terms = entrywise(scope, hinges, with_new_axis(as_array(x), axes), Array.of(knots), changes)
    total = scope.computed_once(reduce_array(scope, "sum", as_array(terms), [axes]))
    return entrywise(
        scope, arithmetic.plus, total, values.rearranged(positions[:, 0], [], scope.algebra)
    )
