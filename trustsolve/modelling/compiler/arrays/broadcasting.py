"""Brings operands to one layout: by NumPy's rule, except that labelled axes meet by label."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from trustsolve.arrays import Indices, runs
from trustsolve.errors import listed, quote
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.labels import Labels
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    Array,
    Flat,
    Layout,
    Operand,
    as_array,
    flat_of,
    laid_out,
    layout_of,
    take,
)
from trustsolve.modelling.tables.columns import spelt_alike


def entrywise(scope: Scope, compute: Callable[..., Flat], *operands: Operand) -> Operand:
    """Apply a function of flat values to the entries that meet."""
    if Array not in map(type, operands):
        return compute(*operands)
    flats, layout = broadcast(scope, operands)
    try:
        result = laid_out(compute(*flats), layout)
    except Misuse as misuse:
        raise misuse.within(layout) from None
    if all(getattr(each, "is_test", False) for each in operands):  # as NumPy's booleans do
        is_test = isinstance(flat := flat_of(result), np.ndarray) and np.isin(flat, (0, 1)).all()
        return replace(as_array(result), is_test=bool(is_test))
    return result


def broadcast(
    scope: Scope, operands: Sequence[Operand], check_size: Callable[[int], None] | None = None
) -> tuple[list[Flat], Layout]:
    operands = completed(scope, operands)
    layouts = [layout_of(operand) for operand in operands]
    widest = max(layouts, key=lambda layout: (len(layout.shape), all(layout.labels)))
    operands = [_squared_up(scope, turned(scope, each, widest), widest) for each in operands]
    layout = common_layout([layout_of(operand) for operand in operands])
    if check_size:
        check_size(layout.size)
    scope.budget.spend(layout.size * max(1, len(operands) - 1))
    return [spread(scope, operand, layout) for operand in operands], layout


def _squared_up(scope: Scope, operand: Operand, table: Layout) -> Operand:
    """If a table's rows and columns differ in order, `eye(n)` must still meet its diagonal."""
    if not (isinstance(operand, Array) and operand.layout.labels == (None, None)):
        return operand
    rows, columns = table.labels[-2:]
    is_square = rows and columns and rows.names != columns.names and rows.matches(columns)
    if not (columns and is_square and operand.layout.shape == table.shape[-2:]):
        return operand
    weights = getattr(operand.flat, "weight", operand.flat)
    is_off_diagonal = np.tile(np.eye(table.shape[-1]).ravel() == 0, operand.layout.outer)
    if isinstance(weights, np.ndarray) and not weights[is_off_diagonal].any():
        return Array(operand.flat, replace(operand.layout, labels=(rows, rows)))
    scope.note(
        f"The columns of {columns.description} are in another order than its rows, and a plain "
        "matrix meets them by position. Give both in one order, or give that matrix labels."
    )
    return operand


def is_sum_by_label(operand: object) -> bool:
    return isinstance(operand, Array) and operand.layout.counts_others_as_0


def completed(scope: Scope, operands: Sequence[Operand]) -> Sequence[Operand]:
    """Each sum by label gets a 0 for the labels that only the other operands have."""
    if not (sums := [layout_of(each) for each in operands if is_sum_by_label(each)]):
        return operands
    axes, operands = len(sums[0].shape), [*map(_labelled_by_keys, operands)]
    others = (layout_of(each).labels for each in operands if not is_sum_by_label(each))
    wanted = next((own[-axes] for own in others if len(own) >= axes and own[-axes]), None)
    if wanted is None:
        wanted = united(scope, [labels for each in sums if (labels := each.labels[0])])
    return [
        with_labels(scope, each, wanted)
        if isinstance(each, Array) and is_sum_by_label(each) and len(each.layout.shape) == axes
        else each
        for each in operands
    ]


def _labelled_by_keys(operand: Operand) -> Operand:
    if not (isinstance(operand, Array) and (keys := operand.layout.keys)):
        return operand
    return Array(operand.flat, replace(operand.layout, labels=(keys,), keys=None))


def united(scope: Scope, groups: Sequence[Labels]) -> Labels:
    names = tuple(dict.fromkeys(name for labels in groups for name in labels.names))
    for one, other in islice(spelt_alike(names, ignores_zeros=True), 1):
        if not any(one in own.positions and other in own.positions for own in groups):
            scope.note(
                f"{quote(one)} and {quote(other)} are two labels, so each counts as 0 in the sum "
                "by the other. If they are the same, spell them alike."
            )
    return (
        groups[0] if names == groups[0].names else Labels(names, groups[0].owner, are_groups=True)
    )


def with_labels(scope: Scope, sums: Array, wanted: Labels) -> Array:
    layout, own = sums.layout, sums.layout.labels[0]
    assert own
    if (is_unknown := wanted.places_of(own) < 0).any():
        raise Misuse(wanted.unknown(own.names[int(is_unknown.argmax())]))
    places = own.places_of(wanted)
    scope.budget.spend(layout.size * len(places) / len(own.names))
    positions = layout.positions()[:, places.clip(0)]
    picked = as_array(sums.rearranged(positions, (wanted, *layout.labels[1:]), scope.algebra))
    is_there = (places >= 0).reshape(-1, *[1] * (len(layout.shape) - 1))
    weights = np.broadcast_to(is_there, positions.shape).ravel().astype(float)
    return Array(scope.arithmetic.times(weights, picked.flat), picked.layout)


def common_layout(layouts: Sequence[Layout]) -> Layout:
    count = next((layout.count for layout in layouts if layout.count is not None), None)
    shaped = [layout for layout in layouts if layout.shape]
    for ragged in (layout for layout in shaped if layout.lengths is not None):
        if not all(np.array_equal(ragged.sizes(), other.sizes()) for other in shaped):
            raise _misfit(shaped)
        return ragged
    axes = max((len(layout.shape) for layout in shaped), default=0)
    shape: list[int] = [1] * axes
    labels: list[Labels | None] = [None] * axes
    for layout in shaped:
        for axis, (length, own) in enumerate(
            zip(layout.shape, layout.labels, strict=True), start=axes - len(layout.shape)
        ):
            if own and (known := labels[axis]):
                own.order_as(known)
            if length != shape[axis] and (
                (length != 1 and (shape[axis] != 1 or labels[axis])) or (length == 1 and own)
            ):
                raise _misfit(shaped)
            shape[axis] = shape[axis] if length == 1 else length
            labels[axis] = labels[axis] or own
    is_unsettled = any(layout.has_unsettled_labels for layout in shaped)
    if axes and (last := labels[-1]):
        _check_meeting_by_position(shaped, last)
    keys = next((own.keys for own in shaped if own.keys and own.shape == tuple(shape)), None)
    keys = keys if labels == [None] else None
    return Layout(tuple(shape), tuple(labels), count, None, is_unsettled, keys=keys)


def _check_meeting_by_position(layouts: Sequence[Layout], labels: Labels) -> None:
    for plain in (each for each in layouts if each.labels == (None,) and each.shape != (1,)):
        if plain.has_unsettled_labels:
            cause = "a list that was picked by other labels; pick from both by the same"
        elif labels.are_groups:
            cause = "a plain list, whose order may be another; give that labels too, as with by="
        elif labels.are_shuffled_positions:
            cause = "a plain list, but its labels are shuffled positions; sort it, or add .values()"
        else:
            continue
        raise Misuse(f"{labels.description} meets {cause}")


def spread(scope: Scope, operand: Operand, layout: Layout) -> Flat:
    """The operand's entry for each entry of a layout that it fits."""
    own, flat = layout_of(operand), flat_of(operand)
    if not own.shape:
        if own.count is None:
            return scope.computed_once(flat)
        return take(flat, runs(layout.sizes())[0], scope.algebra) if layout.shape else flat
    if layout.lengths is not None:
        return flat
    missing = len(layout.shape) - len(own.shape)
    orders = [_order(*pair) for pair in zip(own.labels, layout.labels[missing:], strict=True)]
    is_ordered = all(order is None for order in orders)
    if is_ordered and (own.shape, own.count) == (layout.shape, layout.count):
        return flat
    positions = own.positions()
    for axis, order in enumerate(orders, start=1):
        positions = positions if order is None else positions.take(order, axis)
    positions = positions.reshape(own.outer, *[1] * missing, *own.shape)
    wanted = np.broadcast_to(positions, (layout.outer, *layout.shape))
    return take(flat, wanted.ravel(), scope.algebra)


def transposed(scope: Scope, array: Array, axes: Sequence[int]) -> Array:
    if list(axes) == sorted(axes):
        return array
    scope.budget.spend(array.layout.size)
    positions = array.layout.positions().transpose(0, *(1 + axis for axis in axes))
    return as_array(
        array.rearranged(positions, [array.layout.labels[k] for k in axes], scope.algebra)
    )


def with_new_axis(array: Array, axis: int) -> Array:
    """It has length 1, and comes before this axis."""
    layout = replace(array.layout, counts_others_as_0=False)
    if layout.lengths is not None:
        raise _misfit([layout])
    shape = (*layout.shape[:axis], 1, *layout.shape[axis:])
    labels = (*layout.labels[:axis], None, *layout.labels[axis:])
    return as_array(laid_out(array.flat, replace(layout, shape=shape, labels=labels)))


def _order(own: Labels | None, wanted: Labels | None) -> Indices | None:
    if own is None or wanted is None or own is wanted or own.names == wanted.names:
        return None
    return own.order_as(wanted)


def turned(scope: Scope, operand: Operand, widest: Layout) -> Operand:
    """An array whose labels belong to other axes than the last ones is turned to meet those."""
    if not (isinstance(operand, Array) and (targets := _target_axes(operand.layout, widest))):
        return operand
    ordered = transposed(scope, operand, np.argsort(targets).tolist())
    return Array(ordered.flat, turned_layout(operand.layout, widest))


def turned_layout(own: Layout, widest: Layout) -> Layout:
    if not (targets := _target_axes(own, widest)):
        return own
    labels = [
        own.labels[targets.index(k)] if k in targets else None for k in range(len(widest.shape))
    ]
    return Layout(
        tuple(len(each.names) if each else 1 for each in labels), tuple(labels), own.count
    )


def _target_axes(own: Layout, widest: Layout) -> list[int]:
    """Empty if the last axes are the right ones, or no others are."""
    if len(widest.shape) < 2 or not all(own.labels):
        return []
    last = zip(own.labels[::-1], widest.labels[::-1], strict=False)
    places = [
        [k for k, b in enumerate(widest.labels) if a and b and a.matches(b)] for a in own.labels
    ]
    if all(a and b and a.matches(b) for a, b in last):
        return []
    targets = [found[0] for found in places if len(found) == 1]
    return targets if len(set(targets)) == len(own.shape) else []


def _misfit(layouts: Sequence[Layout]) -> Misuse:
    shapes = list(dict.fromkeys(layout.description for layout in layouts))
    if any(layout.lengths is not None for layout in layouts):
        return Misuse(
            "a list whose length varies with the loop meets only lists of the same length"
        )
    message = f"the shapes {listed(shapes * (1 + (len(shapes) == 1)))} do not fit together"
    by_axes = {len(layout.shape): layout.shape for layout in layouts}
    if by_axes.keys() == {1, 2} and by_axes[1][0] == by_axes[2][0]:
        message += "; to give each row its own entry of a list v, write v[:, None]"
    return Misuse(message)
