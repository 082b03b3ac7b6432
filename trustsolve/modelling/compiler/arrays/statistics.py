"""Spreads, and the functions that only data can have, since they have no useful slope."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from trustsolve.modelling.compiler.arrays.broadcasting import entrywise, transposed, with_new_axis
from trustsolve.modelling.compiler.arrays.reductions import matrix_product, reduce_array
from trustsolve.modelling.compiler.arrays.shaping import axes_of, plain_number, stacked, unlabelled
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    Array,
    Flat,
    Layout,
    Operand,
    as_array,
    gathered,
    number,
)
from trustsolve.problem.algebra import VARYING

_WHICH_AXIS = (
    "for a matrix without labels, NumPy and pandas read this differently; "
    "add rowvar=false if each column is a quantity, or rowvar=true if each row is"
)


def _var(scope: Scope, x: Operand, axis: Any = None, *, ddof: Any = 0.0) -> Operand:
    deviations, axes, freedom = _deviations(scope, x, axis, ddof)
    squares = as_array(entrywise(scope, scope.arithmetic.power, deviations, 2.0))
    return entrywise(
        scope, scope.arithmetic.over, reduce_array(scope, "sum", squares, axes), freedom
    )


def _std(scope: Scope, x: Operand, axis: Any = None, *, ddof: Any = 0.0) -> Operand:
    deviations, axes, freedom = _deviations(scope, x, axis, ddof)
    length = reduce_array(scope, "norm", deviations, axes)
    return entrywise(scope, scope.arithmetic.over, length, math.sqrt(freedom))


def _cov(
    scope: Scope, x: Operand, y: Any = None, *, rowvar: Any = None, ddof: Any = 1.0
) -> Operand:
    if y is not None:
        x, rowvar = stacked(scope, [x, y]), 1.0
    array = as_array(x)
    if len(array.layout.shape) == 1:
        return _var(scope, array, ddof=ddof)
    if len(array.layout.shape) != 2:
        raise Misuse("cov takes a matrix, or one or two lists")
    if rowvar is None and not array.layout.labels[1]:
        raise Misuse(_WHICH_AXIS)
    if rowvar is not None and plain_number(rowvar, "rowvar"):
        array = transposed(scope, array, [1, 0])
    labels = array.layout.labels[1]
    deviations, _, freedom = _deviations(scope, unlabelled(scope, array), 0.0, ddof)
    products = matrix_product(scope, transposed(scope, deviations, [1, 0]), deviations)
    result = as_array(entrywise(scope, scope.arithmetic.over, products, freedom))
    return Array(result.flat, Layout(result.layout.shape, (labels, labels), result.layout.count))


def _deviations(scope: Scope, x: Operand, axis: Any, ddof: Any) -> tuple[Array, list[int], float]:
    """From the mean along the axes; those axes; and the degrees of freedom."""
    array = as_array(scope.computed_once(x))
    axes, count = axes_of(array, axis), array.layout.positions().shape[1:]
    freedom = math.prod(count[k] for k in axes) - plain_number(ddof, "ddof")
    if freedom <= 0:
        raise Misuse("there are too few entries for a spread")
    mean = scope.computed_once(reduce_array(scope, "mean", array, axes))
    for each in axes:
        mean = with_new_axis(as_array(mean), each)
    deviations = entrywise(scope, scope.arithmetic.minus, array, mean)
    return as_array(scope.computed_once(deviations)), axes, freedom


def _of_data(name: str, flat: Flat) -> Any:
    if isinstance(values := number(flat), VARYING):
        advice = "; for a whole number, declare a variable with integer: true"
        is_rounding = name in ("floor", "ceil", "round")
        raise Misuse(f"{name} takes only data, since it has no useful slope{advice * is_rounding}")
    return values


def _along_axes(name: str) -> Callable[..., Operand]:
    def handler(scope: Scope, x: Operand, axis: Any = None) -> Operand:
        array = as_array(x)
        layout, axes = array.layout, axes_of(array, axis)
        for each in axes if name != "median" else ():
            layout.check_order(each)
        kept = [k for k in range(len(layout.shape)) if k not in axes]
        shape, labels = (tuple(own[k] for k in kept) for own in (layout.shape, layout.labels))
        result = Layout(shape, labels, layout.count)  # type: ignore[arg-type]
        if not (layout.positions().size and result.size):
            raise Misuse(f"{name} of nothing: the array is empty")
        scope.budget.spend(layout.size)
        values = _of_data(name, transposed(scope, array, [*kept, *axes]).flat)
        found = getattr(np, name)(np.full(layout.size, values).reshape(result.size, -1), axis=1)
        return gathered(Array.of(found), np.arange(result.size), result, scope.algebra)

    return handler


def _rounded(scope: Scope, name: str, flat: Flat, *decimals: int) -> Flat:
    if scope.axis and scope.is_known_in_time(flat) and name != "round":
        sign, times = 1.0 if name == "floor" else -1.0, scope.arithmetic.times
        return times(sign, scope.axis.floor(times(sign, flat)))
    values = getattr(np, name)(_of_data(name, flat), *decimals) + 0.0
    return values if isinstance(values, np.ndarray) else float(values)


def _round(scope: Scope, x: Operand, decimals: Any = 0.0) -> Operand:
    if not (plain_number(decimals, "decimals").is_integer() and abs(decimals) <= 300):
        raise Misuse("decimals must be a whole number between -300 and 300")
    rounded = entrywise(scope, lambda flat: _rounded(scope, "round", flat, int(decimals)), x)
    return entrywise(scope, scope.arithmetic.checked, rounded)


FUNCTIONS: dict[str, Callable[..., Operand]] = {
    "var": _var,
    "std": _std,
    "cov": _cov,
    **{name: _along_axes(name) for name in ("median", "argmax", "argmin")},
    "floor": lambda scope, x: entrywise(scope, partial(_rounded, scope, "floor"), x),
    "ceil": lambda scope, x: entrywise(scope, partial(_rounded, scope, "ceil"), x),
    "round": _round,
}
