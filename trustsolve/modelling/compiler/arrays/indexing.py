"""`x[...]` with NumPy's meaning: numbers, slices, arrays of indices and masks, and also labels."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, row_pointers
from trustsolve.errors import quote, shorten
from trustsolve.modelling.compiler.arrays.broadcasting import (
    common_layout,
    is_sum_by_label,
    spread,
    united,
    with_labels,
    with_new_axis,
)
from trustsolve.modelling.compiler.arrays.picks import Axis, Pick, pick
from trustsolve.modelling.compiler.core.evaluator import Evaluator
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import Frame
from trustsolve.modelling.compiler.core.labels import Label, Labels
from trustsolve.modelling.compiler.core.values import (
    Array,
    Complex,
    Layout,
    Operand,
    Rows,
    as_array,
    flat_of,
    gathered,
    in_repetitions,
    laid_out,
    layout_of,
)
from trustsolve.modelling.syntax import tree


def element(expansion: Evaluator, node: tree.Element, frame: Frame) -> Operand | Complex:
    stages, base = [node.indices], node.base
    while isinstance(base, tree.Element):
        stages.insert(0, base.indices)
        base = base.base
    found, stages = expansion.indexable(base, stages, frame)
    name = base.name if isinstance(base, tree.Name) and base.name not in frame.indices else None
    if name not in expansion.scope.read or found is not expansion.scope.names[name]:
        name = None
    if isinstance(found, Complex):
        return found.map(lambda part: _indexed(expansion, part, stages, base, None, frame))
    if is_sum_by_label(found) and stages[0]:
        found = _with_those_picked(expansion, found, stages[0][0], frame)
    if isinstance(found, Array) and found.layout.keys:
        _warn_of_keys(expansion, found.layout.keys, next(filter(None, stages), []), frame)
    return _indexed(expansion, found, stages, base, name, frame)


def _warn_of_keys(
    expansion: Evaluator, keys: Labels, indices: list[tree.Index], frame: Frame
) -> None:
    """Of a column that is indexed by what may be the numbers in its table's first column."""
    if len(indices) != 1 or not isinstance(indices[0], tree.Name | tree.Element):
        return
    picked = expansion.value(indices[0], frame)
    is_listed = isinstance(indices[0], tree.Element) or isinstance(picked, Array)
    if not (is_listed and isinstance(numbers := flat_of(picked), np.ndarray)):
        return
    is_counting = np.array_equal(keys.numbers, np.arange(len(keys.names)))
    if not is_counting and np.isin(numbers, keys.numbers).all():
        advice = f"to pick by {keys.description}, write sum(column, by={shorten(keys.owner)})[...]"
        expansion.scope.warn(expansion.source, indices[0].at, f"this counts rows from 0; {advice}")


def _with_those_picked(expansion: Evaluator, sums: Array, index: tree.Index, frame: Frame) -> Array:
    """A label that a sum by label lacks counts as 0."""
    own = sums.layout.labels[0]
    if isinstance(index, tree.Slice | tree.NewAxis) or tree.is_negated(index) or not own:
        return sums
    picked = flat_of(value := expansion.value(index, frame))
    if isinstance(picked, Label):
        return with_labels(expansion.scope, sums, united(expansion.scope, [own, picked.labels]))
    is_number = isinstance(picked, float | np.ndarray) and not getattr(value, "is_test", False)
    if not is_number or np.isnan(own.numbers).any():
        return sums
    lacking = Labels(tuple(f"{each:.15g}" for each in np.setdiff1d(picked, own.numbers)))  # type: ignore[arg-type]
    return with_labels(expansion.scope, sums, united(expansion.scope, [own, lacking]))


def _indexed(
    expansion: Evaluator,
    found: Any,
    stages: list[list[tree.Index]],
    base: tree.Expression,
    name: str | None,
    frame: Frame,
) -> Operand:
    """`name` is set if `found` is what the scope has under it."""
    shown = quote(base.name) if isinstance(base, tree.Name) else "the array"
    selection = None
    for indices in stages:
        if isinstance(found, Rows):
            found, indices, name = _row(expansion, found, indices[0], frame), indices[1:], None
        # In A[i][j], the row A[i] is never formed.
        if selection and not selection.has_only_numbers:
            found, selection, name = selection.result(name), None, None
        if not selection and indices and all(isinstance(each, tree.NewAxis) for each in indices):
            found = expansion.value(base, frame) if name else found
            for _ in indices:
                found, name = with_new_axis(as_array(expansion.scope.computed_once(found)), 0), None
        elif indices:
            selection = selection or _Selection(expansion, found, shown, frame)
            selection.add(indices)
    return selection.result(name) if selection else found


def _row(expansion: Evaluator, rows: Rows, index: tree.Index, frame: Frame) -> Operand:
    axis = Axis(rows.array.layout.outer, rows.labels, quote(rows.name))
    chosen = None if isinstance(index, tree.NewAxis) else pick(expansion, index, axis, frame).places
    if not isinstance(chosen, float | np.ndarray):
        raise Misuse(f"the rows of {quote(rows.name)} differ in length, so take one at a time")
    places = chosen.astype(np.intp) if isinstance(chosen, np.ndarray) else int(chosen)
    expansion.scope.budget.spend(float(np.sum(rows.array.layout.sizes()[places])))
    expansion.scope.read[rows.name] = math.inf
    return in_repetitions(rows.array, places, expansion.scope.algebra)


class _Selection:
    """The picks along an array's axes so far."""

    def __init__(self, expansion: Evaluator, array: Any, shown: str, frame: Frame) -> None:
        if not hasattr(array, "layout"):
            raise Misuse(
                f"{'this' if shown == 'the array' else shown} is a single value, not an array"
            )
        self._expansion, self._scope, self._frame = expansion, expansion.scope, frame
        self._array, self._shown = array, shown
        self._layout: Layout = array.layout
        self._picks: list[Pick | None] = []
        """None stands for a new axis."""
        self._axes_taken = 0
        self.has_only_numbers = True

    def add(self, indices: list[tree.Index]) -> None:
        layout = self._layout
        for index in indices:
            if isinstance(index, tree.NewAxis):
                self._picks.append(None)
                self.has_only_numbers = False
                continue
            if (number := self._axes_taken) == len(layout.shape):
                allowed = "one index" if number == 1 else f"{number} indices"
                raise Misuse(
                    f"{self._shown} takes {allowed}, since its shape is {layout.description}"
                )
            length = layout.shape[number] if layout.lengths is None else layout.lengths
            axis = Axis(length, layout.labels[number], self._shown)
            self._picks.append(found := pick(self._expansion, index, axis, self._frame))
            self._axes_taken += 1
            self.has_only_numbers &= not isinstance(found.places, Array)

    def result(self, name: str | None) -> Operand:
        layout, algebra = self._layout, self._scope.algebra
        if self.has_only_numbers and self._axes_taken == len(layout.shape):
            positions: Any = 0.0
            for each, length in zip(self._picks, layout.shape, strict=True):
                positions = positions * length + each.places  # type: ignore[union-attr]
            if layout.count is not None:
                positions = positions + self._starts()
            positions = (
                positions.astype(np.intp) if isinstance(positions, np.ndarray) else int(positions)
            )
            found = self._array.entries(positions, algebra)
        else:
            positions, arrangement = self._positions()
            found = gathered(self._array, positions, arrangement, algebra)
            if getattr(self._array, "is_test", False) and isinstance(found, Array):
                found = replace(found, is_test=True)
        if name is not None:
            last: float = (
                positions.max(initial=-1) if isinstance(positions, np.ndarray) else positions
            )
            last = math.inf if any(layout.labels) else last  # a pick by label is no oversight
            self._scope.read[name] = max(self._scope.read[name], last + 1)
        return found

    def _starts(self) -> Indices:
        return row_pointers(self._layout.sizes())[:-1]

    def _positions(self) -> tuple[Indices, Layout]:
        """In the array's flat value, and the layout of what stands there."""
        layout, scope = self._layout, self._scope
        if layout.lengths is not None and len(self._picks) > 1:
            raise Misuse("a list whose length varies with the loop can have only one axis")
        rest = zip(layout.shape[self._axes_taken :], layout.labels[self._axes_taken :], strict=True)
        whole = [
            Pick(Array(np.arange(float(n)), Layout((n,), (labels,))), True) for n, labels in rest
        ]
        operands = _side_by_side([*self._picks, *whole])
        if layout.count is not None:
            operands.append(self._starts().astype(float))
        arrangement = common_layout([layout_of(operand) for operand in operands])
        scope.budget.spend(arrangement.size)
        strides = [math.prod(layout.shape[axis + 1 :]) for axis in range(len(layout.shape))]
        positions = np.zeros(arrangement.size)
        for operand, stride in zip(operands, [*strides, 1], strict=False):
            places: Any = spread(scope, operand, arrangement)
            positions += stride * places
        return positions.astype(np.intp), arrangement


def _side_by_side(picks: list[Pick | None]) -> list[Operand]:
    """The places of each pick, along the axes that it has in the result.

    Each slice has an axis of its own. Arrays of indices share theirs, which stand where the arrays
    do if those are neighbours, and else in front.
    """
    shared = [k for k, each in enumerate(picks) if each and not each.is_slice]
    width = max((len(layout_of(picks[k].places).shape) for k in shared), default=0)  # type: ignore[union-attr]
    are_neighbours = bool(shared) and shared[-1] - shared[0] < len(shared)
    before = shared[0] if are_neighbours else 0
    axes = len(picks) - len(shared) + width
    operands: list[Operand] = []
    own_axis = 0
    for number, each in enumerate(picks):
        if number in shared:
            behind = axes - before - width
        else:
            behind = axes - 1 - own_axis - width * (own_axis >= before)
            own_axis += 1
        if each is not None:
            operands.append(_padded(each.places, behind, axes))
    if not any(isinstance(operand, Array) for operand in operands):  # new axes alone
        layout = Layout.plain((1,) * axes, layout_of(operands[0]).count)
        operands[0] = laid_out(flat_of(operands[0]), layout)
    return operands


def _padded(places: Operand, behind: int, axes: int) -> Operand:
    if not isinstance(places, Array) or len(places.layout.shape) == axes:
        return places
    layout = places.layout
    if layout.lengths is not None:
        raise Misuse("a part whose length varies with the loop can have only one axis")
    before = axes - behind - len(layout.shape)
    shape = (1,) * before + layout.shape + (1,) * behind
    labels = (None,) * before + layout.labels + (None,) * behind
    return Array(places.flat, replace(layout, shape=shape, labels=labels))
