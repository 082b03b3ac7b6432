"""Functions that combine the entries along some axes: sums, norms and matrix products."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, runs
from trustsolve.modelling.compiler.arrays.broadcasting import (
    completed,
    entrywise,
    is_sum_by_label,
    transposed,
    with_new_axis,
)
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    Array,
    Flat,
    Layout,
    Operand,
    as_array,
    laid_out,
    number,
    take,
)
from trustsolve.modelling.limits import NO_BOUND
from trustsolve.problem.algebra import VARYING, Value

_OPERATIONS = {"sum": "plus", "mean": "plus", "prod": "times", "logsumexp": "logaddexp"}
_BLOCK = 8  # entries of a running sum that are added directly


def reduce_flat(
    scope: Scope, function: str, body: Flat, owners: Indices, count: int | None, order: float = 2.0
) -> Value:
    """Into `count` results; `owners` says which each entry belongs to. `order` is a norm's."""
    arithmetic = scope.arithmetic
    if function == "norm":
        return _norm(scope, body, owners, count, order)
    if function in ("sum", "prod"):
        return arithmetic.reduce(_OPERATIONS[function], body, owners, count)
    lengths = np.bincount(owners, minlength=1 if count is None else count)
    if not lengths.all():
        raise Misuse(f"{function} of nothing: its range is empty")
    value = arithmetic.reduce(_OPERATIONS.get(function, function), body, owners, count)
    if function == "mean":
        return arithmetic.over(value, float(lengths[0]) if count is None else lengths.astype(float))
    return value


def reduce_array(
    scope: Scope, function: str, array: Array, axes: Sequence[int], order: float = 2.0
) -> Operand:
    layout = array.layout
    kept = [axis for axis in range(len(layout.shape)) if axis not in axes]
    result = Layout(
        tuple(layout.shape[k] for k in kept), tuple(layout.labels[k] for k in kept), layout.count
    )
    scope.budget.spend(layout.size + result.size)
    length = math.prod(layout.shape[axis] for axis in axes)
    owners = np.arange(result.size).repeat(length if layout.lengths is None else layout.lengths)
    body = transposed(scope, array, [*kept, *sorted(axes)]).flat
    count = result.size if kept or layout.count is not None else None
    return laid_out(reduce_flat(scope, function, body, owners, count, order), result)


def matrix_product(scope: Scope, left: Operand, right: Operand) -> Operand:
    """NumPy's `@`."""
    if not (isinstance(left, Array) and isinstance(right, Array)):
        raise Misuse("'@' needs two arrays; to multiply by a single value, write '*'")
    if len(right.layout.shape) == 1 == len(left.layout.shape) or is_sum_by_label(right):
        left, right = map(as_array, completed(scope, [left, right]))
    a, b = left.layout, right.layout
    axes = len(b.shape)
    inner = max(axes - 2, 0)
    if not (a.labels[-1] and b.labels[inner]) and a.shape[-1] != b.shape[inner]:
        raise Misuse(
            f"the shapes {a.description} and {b.description} do not fit for '@': "
            f"{a.shape[-1]} columns meet {b.shape[inner]} rows"
        )
    if (own := a.labels[-1]) and (other := b.labels[inner]):
        other.order_as(own)
    if numbers := _product_of_numbers(scope, left, right):
        return numbers
    left, right = scope.computed_once(left), scope.computed_once(right)
    if axes > 1:
        right = transposed(scope, right, [*range(inner), axes - 1, inner])
        if len(a.shape) > 1:
            left, right = with_new_axis(left, len(a.shape) - 1), with_new_axis(right, inner)
    # With as many axes as each other, neither is turned to another axis with its labels.
    while len(left.layout.shape) < len(right.layout.shape):
        left = with_new_axis(left, 0)
    while len(right.layout.shape) < len(left.layout.shape):
        right = with_new_axis(right, 0)
    products: Any = entrywise(scope, scope.arithmetic.times, left, right)
    return reduce_array(scope, "sum", products, [len(products.layout.shape) - 1])


def running_sum(scope: Scope, array: Array) -> Array:
    """Along the last axis."""
    layout, value = array.layout, number(array.flat)
    sums = layout.positions().reshape(
        math.prod((layout.outer, *layout.shape[:-1])), layout.shape[-1]
    )
    if isinstance(value, VARYING):
        return Array(_running_sum(scope, scope.computed_once(value), *sums.shape), layout)
    scope.budget.spend(layout.size)
    return Array(
        scope.arithmetic.finite(np.full(layout.size, value)[sums].cumsum(axis=1).ravel()), layout
    )


def _running_sum(scope: Scope, value: Flat, rows: int, length: int) -> Flat:
    """Within blocks, then over the blocks' totals in the same way: linear work, in few layers."""
    algebra, arithmetic = scope.algebra, scope.arithmetic
    scope.budget.spend(rows * length * _BLOCK)
    row, place = np.divmod(np.arange(rows * length), max(length, 1))
    owners, back = runs(place % _BLOCK + 1)
    within = arithmetic.reduce("plus", take(value, owners - back, algebra), owners, len(place))
    if length <= _BLOCK:
        return within
    within, blocks = scope.computed_once(within), (length - 1) // _BLOCK
    ends = ((place % _BLOCK == _BLOCK - 1) & (place < length - 1)).nonzero()[0]
    earlier = scope.computed_once(_running_sum(scope, take(within, ends, algebra), rows, blocks))
    carried = take(earlier, row * blocks + np.maximum(place // _BLOCK - 1, 0), algebra)
    return arithmetic.plus(within, arithmetic.times((place >= _BLOCK).astype(float), carried))


def _norm(scope: Scope, body: Flat, owners: Indices, count: int | None, order: float) -> Value:
    arithmetic = scope.arithmetic
    sizes = body if order == 2 else arithmetic.apply("abs", body)
    if order >= NO_BOUND:
        return reduce_flat(scope, "max", sizes, owners, count)
    total = arithmetic.reduce("plus", arithmetic.power(sizes, order), owners, count)
    # With a slot of its own, the root's tip can be found and treated as a kink.
    return scope.computed_once(arithmetic.power(total, 1 / order))


def _product_of_numbers(scope: Scope, left: Array, right: Array) -> Array | None:
    """Two tables of parameters are multiplied without listing all products."""
    a, b = left.layout, right.layout
    is_plain = all(
        len(each.shape) == 2 and each.count is None and not any(each.labels) for each in (a, b)
    )
    if not (is_plain and isinstance(left.flat, np.ndarray) and isinstance(right.flat, np.ndarray)):
        return None
    scope.budget.spend(a.shape[0] * b.shape[1] * (1 + a.shape[1] / 1000))
    product = Array.of(left.flat.reshape(a.shape) @ right.flat.reshape(b.shape))
    return Array(scope.arithmetic.checked(product.flat), product.layout)
