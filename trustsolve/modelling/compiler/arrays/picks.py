"""One index, as the places that it picks along one axis."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Indices, runs
from trustsolve.modelling.compiler.core.evaluator import Evaluator
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import Frame
from trustsolve.modelling.compiler.core.labels import Label, Labels
from trustsolve.modelling.compiler.core.values import (
    Array,
    Layout,
    Operand,
    flat_of,
    laid_out,
    layout_of,
    number,
)
from trustsolve.modelling.syntax import tree
from trustsolve.problem.algebra import VARYING


class Axis(NamedTuple):
    length: int | Indices
    """One for each repetition, if they differ."""
    labels: Labels | None
    shown: str
    """The array, for a message."""


class Pick(NamedTuple):
    places: Operand
    is_slice: bool = False


def pick(
    expansion: Evaluator, index: tree.Expression | tree.Slice, axis: Axis, frame: Frame
) -> Pick:
    if (
        isinstance(index, tree.Number)
        and not axis.labels
        and isinstance(axis.length, int)
        and 0 <= index.value < axis.length
        and index.value.is_integer()
    ):
        return Pick(index.value)
    try:
        if isinstance(index, tree.Slice):
            return Pick(_slice(expansion, index, axis, frame), is_slice=True)
        value = expansion.value(index, frame)
        if isinstance(flat_of(value), VARYING):
            raise Misuse("an index cannot depend on a variable; for a table of values, use interp")
        if isinstance(index, tree.Comparison | tree.Logic) or getattr(value, "is_test", False):
            return Pick(_mask(value, axis))
        return Pick(_places(expansion, index, value, axis, frame))
    except Misuse as misuse:
        raise misuse.blaming(index.at) from None


def _places(
    expansion: Evaluator, index: tree.Expression, value: Operand, axis: Axis, frame: Frame
) -> Operand:
    flat: Any = flat_of(value)
    layout, labels = layout_of(value), axis.labels
    if labels and isinstance(flat, Label):
        places: Any = labels.places_of(flat.labels)[flat.codes] * 1.0
        if np.any(is_unknown := places < 0):
            raise Misuse(
                replace(labels, owner=axis.shown[1:-1] if axis.shown[0] == "'" else "").unknown(
                    flat.name_at(int(is_unknown.argmax()))
                )
            )
    elif isinstance(flat, Label) and np.isnan(flat.labels.numbers).any():
        raise Misuse(f"{axis.shown} has no labels here, so its entries are counted from 0")
    else:
        numbers = number(flat)
        if labels and _means_a_label(expansion, index, numbers, axis, frame):
            places = _by_number(numbers, labels)
        else:
            places = _by_position(index, numbers, layout, axis)
    if labels and layout.labels == (None,) and isinstance(flat, Label):
        layout = layout.with_labels_of(Label(places.astype(np.intp), labels))
    return laid_out(places if isinstance(places, np.ndarray) else float(places), layout)


def _means_a_label(
    expansion: Evaluator, index: tree.Expression, numbers: Any, axis: Axis, frame: Frame
) -> bool:
    """Where the labels are numbers, a number is one of them. Failing that, it is a position."""
    assert axis.labels
    known = axis.labels.numbers
    if known.size and not np.isnan(known).any() and not tree.is_negated(index):
        is_from_a_label = any(
            isinstance(frame.indices.get(name), Label) for name in tree.names_in(index)
        )
        if is_from_a_label or np.isin(numbers, known).all() or np.any(numbers >= len(known)):
            return True
        warning = f"this is no label of {axis.shown}, so it counts the entries from 0"
        expansion.scope.warn(expansion.source, index.at, warning)
    axis.labels.check_order()
    return False


def _by_number(numbers: Any, labels: Labels) -> Any:
    order = labels.numbers.argsort()
    places = order[labels.numbers[order].searchsorted(numbers).clip(max=len(order) - 1)]
    if np.any(is_unknown := labels.numbers[places] != numbers):
        raise Misuse(
            f"{np.extract(is_unknown, numbers)[0]:.15g} is no label of {labels.description}"
        )
    return places * 1.0


def _by_position(index: tree.Expression, numbers: Any, layout: Layout, axis: Axis) -> Any:
    length = axis.length
    if (
        isinstance(numbers, float)
        and isinstance(length, int)
        and 0 <= numbers < length
        and numbers.is_integer()
    ):
        return numbers
    if isinstance(length, np.ndarray) and layout.shape:
        raise Misuse("a list whose length varies with the loop takes one index at a time")
    places = numbers + length * (numbers < 0) if _is_written_out(index) else numbers
    is_whole = places == np.floor(places)
    is_faulty = np.logical_not(is_whole & (places >= 0) & (places < length))
    if not is_faulty.any():
        return places
    first = int(is_faulty.argmax())
    value, most = (np.broadcast_to(each, is_faulty.shape).item(first) for each in (numbers, length))
    if not float(value).is_integer():
        misuse = Misuse(f"an index is {value:.15g}", is_faulty, ", which is not a whole number")
    else:
        allowed = f"runs from 0 to {most - 1}" if most else "is empty"
        misuse = Misuse(
            f"index {value:.0f}", is_faulty, f" is outside {axis.shown}, which {allowed}"
        )
    raise misuse.within(layout)


def _is_written_out(index: tree.Expression) -> bool:
    """Only then does a negative index count from the end. One that is computed is a slip."""
    if isinstance(index, tree.Listing):
        return all(isinstance(item, tree.Number) or _is_written_out(item) for item in index.items)
    return tree.is_negated(index) and not tree.names_in(index)


def _mask(test: Any, axis: Axis) -> Array:
    layout = layout_of(test)
    if (
        layout.lengths is not None
        or len(layout.shape) != 1
        or np.any(layout.shape[0] != axis.length)
    ):
        raise Misuse(
            f"this test has the shape {layout.description}, which does not fit {axis.shown}"
        )
    marks = test.flat.reshape(layout.outer, layout.shape[0])
    if axis.labels and (own := layout.labels[0]):
        marks = marks[:, own.order_as(axis.labels)]
    owners, places = marks.nonzero()
    if layout.count is not None:
        return Array(places * 1.0, Layout.of_lengths(np.bincount(owners, minlength=layout.count)))
    return Array(places * 1.0, Layout(places.shape, (axis.labels and axis.labels.select(places),)))


def _slice(expansion: Evaluator, node: tree.Slice, axis: Axis, frame: Frame) -> Array:
    """As in Python, it ends where the array does."""
    length, step = (
        axis.length,
        expansion.whole_numbers(node.step, frame, "a step") if node.step else 1.0,
    )
    if isinstance(step, np.ndarray) or not step:
        raise Misuse("the step of a slice is one number, and not 0")
    if axis.labels and (node.start or node.stop or node.step):
        axis.labels.check_order()
    lowest, highest = (0, length) if step > 0 else (-1, length - 1)

    def end(given: tree.Expression | None, default: Any) -> Any:
        if given is None:
            return default
        value: Any = expansion.whole_numbers(given, frame, "the end of a slice")
        if tree.is_negated(given):
            value = value + length * (value < 0)
        elif np.any(is_negative := value < 0):
            advice = "; to count from the end, write the minus sign in front"
            first = np.extract(is_negative, value)[0]
            raise Misuse(f"the end of a slice is {first:.0f}", is_negative, advice).blaming(
                given.at
            )
        return np.clip(value, lowest, highest)

    start, stop = (
        end(node.start, lowest if step > 0 else highest),
        end(node.stop, highest if step > 0 else lowest),
    )
    lengths = np.maximum(np.ceil((stop - start) / step), 0).astype(np.intp)
    expansion.scope.budget.spend(float(lengths.sum()))
    if lengths.ndim:
        owners, positions = runs(lengths)
        return Array(
            np.full(len(lengths), start)[owners] + step * positions, Layout.of_lengths(lengths)
        )
    places = start + step * np.arange(lengths)
    is_whole = step == 1 and lengths == length
    # A part has no labels, so that x[1:] - x[:-1] pairs neighbours.
    return Array(places, Layout(places.shape, (axis.labels if is_whole else None,)))
