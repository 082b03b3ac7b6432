"""The built-in functions that make arrays or arrange their entries."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trustsolve.errors import listed
from trustsolve.modelling.compiler.arrays.broadcasting import (
    common_layout,
    entrywise,
    spread,
    transposed,
    with_new_axis,
)
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    MOST_AXES,
    Array,
    Layout,
    Operand,
    as_array,
    joined,
    laid_out,
    layout_of,
    take,
)


def plain_number(value: Any, role: str) -> float:
    if not isinstance(value, float):
        raise Misuse(f"{role} must be one number, the same in all repetitions")
    return value


def whole_number(value: Any, role: str) -> int:
    if not (plain_number(value, role).is_integer() and value >= 0):
        raise Misuse(f"{role} is {value:.15g}, but must be a whole number from 0 on")
    return int(value)


def numbers_in(value: Any) -> list[Any]:
    """Of one number or a short list of them."""
    is_list = (
        isinstance(value, Array) and len(value.layout.shape) == 1 and value.layout.count is None
    )
    if not (is_list and isinstance(value.flat, np.ndarray)):
        return [value]
    if len(value.flat) > MOST_AXES:
        raise Misuse(f"an array has more axes than the limit of {MOST_AXES}")
    return value.flat.tolist()


def axes_of(array: Array, given: Any) -> list[int]:
    """The axes that `axis=` names: all of them if it is None."""
    count = len(array.layout.shape)
    axes = (
        range(count)
        if given is None
        else [plain_number(each, "an axis") for each in numbers_in(given)]
    )
    for axis in axes:
        if axis not in range(-count, count):
            raise Misuse(f"an array of the shape {array.layout.description} has no axis {axis:g}")
    return sorted({int(axis) % count for axis in axes})


def along_last_axis(
    scope: Scope, x: Operand, axis: Any, compute: Callable[[Array], Array]
) -> Array:
    """Applies along any axis what works along the last."""
    array = as_array(x)
    (chosen,) = axes_of(array, plain_number(axis, "an axis"))
    array.layout.check_order(chosen)
    order = [*(k for k in range(len(array.layout.shape)) if k != chosen), chosen]
    return transposed(scope, compute(transposed(scope, array, order)), np.argsort(order).tolist())


def stacked(scope: Scope, items: Sequence[Operand]) -> Operand:
    """`[a, b, c]`"""
    if not items:
        return Array.of([])
    if len(shapes := dict.fromkeys(layout_of(item).shape for item in items)) > 1:
        advice = "; to put lists end to end, write concatenate(a, b)"
        raise Misuse(f"the items of a list have the shapes {listed([*map(str, shapes)])}{advice}")
    return _end_to_end(scope, [with_new_axis(as_array(item), 0) for item in items], 0)


def concatenate(scope: Scope, *arrays: Operand, axis: Any = 0.0) -> Operand:
    parts = [x if isinstance(x, Array) else with_new_axis(as_array(x), 0) for x in arrays]
    return _end_to_end(scope, parts, axes_of(parts[0], plain_number(axis, "an axis"))[0])


def _end_to_end(scope: Scope, parts: Sequence[Array], axis: int) -> Operand:
    def with_length(layout: Layout, length: int) -> Layout:
        shape = (*layout.shape[:axis], length, *layout.shape[axis + 1 :])
        return replace(
            layout, shape=shape, labels=(*layout.labels[:axis], None, *layout.labels[axis + 1 :])
        )

    for part in parts:
        part.layout.check_order(axis)
    across = [with_length(part.layout, 1) for part in parts]
    if len({each.shape for each in across}) > 1 or any(each.lengths is not None for each in across):
        shapes = [part.layout.description for part in parts]
        raise Misuse(f"the shapes {listed(shapes)} cannot be put end to end")
    common = common_layout(across)
    layouts = [with_length(common, part.layout.shape[axis]) for part in parts]
    scope.budget.spend(sum(each.size for each in layouts))
    flats = [(spread(scope, part, own), own.size) for part, own in zip(parts, layouts, strict=True)]
    flat = joined(flats, scope.algebra)
    if axis or common.count is not None:
        starts = np.cumsum([0, *(own.size for own in layouts)])
        places = [start + own.positions() for start, own in zip(starts, layouts, strict=False)]
        flat = take(flat, np.concatenate(places, 1 + axis).ravel(), scope.algebra)
    return laid_out(flat, with_length(common, sum(own.shape[axis] for own in layouts)))


def ravel(scope: Scope, x: Operand) -> Array:
    array = as_array(scope.computed_once(x))
    if len(array.layout.shape) == 1:
        return array
    for axis in range(len(array.layout.shape)):
        array.layout.check_order(axis)
    return as_array(
        laid_out(array.flat, Layout.plain((math.prod(array.layout.shape),), array.layout.count))
    )


def diag(scope: Scope, x: Operand) -> Operand:
    """The diagonal of a matrix, or the matrix with this diagonal."""
    array = as_array(x)
    layout = array.layout
    if len(layout.shape) == 1:
        identity = replace(
            _eye(scope, float(layout.shape[0])), layout=Layout(layout.shape * 2, layout.labels * 2)
        )
        return entrywise(scope, scope.arithmetic.times, identity, with_new_axis(array, 0))
    if len(layout.shape) != 2:
        raise Misuse(f"diag takes a list or a matrix, but this has the shape {layout.description}")
    positions, (rows, columns) = layout.positions(), layout.labels
    if rows and columns:
        positions = positions[:, :, columns.order_as(rows)]
    labels = (rows or columns) if layout.shape[0] == layout.shape[1] else None
    return array.rearranged(positions.diagonal(axis1=1, axis2=2), [labels], scope.algebra)


def _filled(scope: Scope, shape: Any, value: float) -> Operand:
    lengths = tuple(whole_number(each, "a length") for each in numbers_in(shape))
    scope.budget.spend(math.prod(max(length, 1) for length in lengths))
    return laid_out(value, Layout.plain(lengths))


def _eye(scope: Scope, n: Any) -> Array:
    scope.budget.spend(whole_number(n, "a length") ** 2)
    return Array.of(np.eye(int(n)))


def _linspace(scope: Scope, start: Operand, stop: Operand, num: Any = 50.0) -> Operand:
    scope.budget.spend(count := whole_number(num, "the number of points"))
    shares, arithmetic = Array.of(np.linspace(0, 1, count)), scope.arithmetic
    for _ in range(max(len(layout_of(end).shape) for end in (start, stop))):
        shares = with_new_axis(shares, 1)

    def between(share: Any, first: Any, last: Any) -> Any:
        return arithmetic.plus(arithmetic.times(1 - share, first), arithmetic.times(share, last))

    return entrywise(scope, between, shares, start, stop)


def _shape(scope: Scope, x: Operand) -> Operand:
    if layout_of(x).lengths is not None:
        raise Misuse("this list's length varies with the loop; write len(...)")
    return Array.of(layout_of(x).shape)


def _size(scope: Scope, x: Operand) -> Operand:
    layout = layout_of(x)
    return (
        float(math.prod(layout.shape)) if layout.lengths is None else layout.lengths.astype(float)
    )


def unlabelled(scope: Scope, x: Operand) -> Operand:
    """Without the labels, so that it meets others by position."""
    return (
        Array(
            x.flat,
            replace(x.layout, labels=(None,) * len(x.layout.shape), counts_others_as_0=False),
        )
        if isinstance(x, Array)
        else x
    )


FUNCTIONS: dict[str, Callable[..., Operand]] = {
    "concatenate": concatenate,
    "ravel": ravel,
    "diag": diag,
    "eye": _eye,
    "values": unlabelled,
    "linspace": _linspace,
    "shape": _shape,
    "size": _size,
    "zeros": lambda scope, shape: _filled(scope, shape, 0.0),
    "ones": lambda scope, shape: _filled(scope, shape, 1.0),
}
