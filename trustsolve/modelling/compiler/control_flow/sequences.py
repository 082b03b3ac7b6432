"""What a `for` runs over: a range, an array, its labels, or several of these side by side."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from trustsolve.arrays import Indices, Vector, row_pointers
from trustsolve.errors import shorten
from trustsolve.modelling.compiler.core.evaluator import Evaluator
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import Frame
from trustsolve.modelling.compiler.core.labels import Label, Labels
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    Array,
    Layout,
    Operand,
    Rows,
    in_repetitions,
    laid_out,
)
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.cursor import Cursor
from trustsolve.modelling.syntax.printer import print_target
from trustsolve.modelling.syntax.vocabulary import LOOP_FUNCTIONS
from trustsolve.problem.builder import Constant

Items: TypeAlias = "Operand | list[Items]"


@dataclass(frozen=True)
class Run:
    """Each outer repetition runs through `length` places, from `start` on."""

    length: Constant
    items: Callable[[Indices, Vector], Items]
    """From outer repetitions and places to what stands there."""
    is_shared: bool
    """Whether that depends on the place alone."""
    start: Constant = 0.0
    labels: Labels | None = None
    target: tree.Target = ""


def run_of(expansion: Evaluator, clause: tree.Range | tree.Each, frame: Frame) -> Run:
    if isinstance(clause, tree.Range):
        return replace(range_run(expansion, clause.arguments, frame), target=clause.index)
    return replace(_run(expansion, clause.source, frame), target=clause.target)


def bound_names(scope: Scope, run: Run, owners: Indices, places: Any) -> dict[str, Operand]:
    return _bind(scope, run.target, run.items(owners, places))


def range_run(expansion: Evaluator, arguments: list[tree.Expression], frame: Frame) -> Run:
    given = [expansion.whole_numbers(a, frame, "an argument of range") for a in arguments]
    if len(given) == 1:
        given.insert(0, 0.0)  # the default start
    if len(given) == 2:
        given.append(1.0)  # the default step
    start, stop, step = given
    if not np.all(step):
        raise Misuse("the step of a range cannot be 0")
    length = np.maximum(np.ceil((stop - start) / step), 0)
    if np.all(step == 1):
        return Run(length, lambda _, places: places, True, start)
    starts, steps = np.full(frame.size, start), np.full(frame.size, step)
    return Run(length, lambda owners, places: starts[owners] + steps[owners] * places, False)


def _run(expansion: Evaluator, node: tree.Expression, frame: Frame) -> Run:
    if isinstance(node, tree.Call) and node.function in LOOP_FUNCTIONS and not node.is_declared:
        if node.keywords or (node.function != "zip" and len(node.arguments) != 1):
            raise Misuse(f"{node.function} takes one array").blaming(node.at)
        if node.function == "zip":
            return _zipped([_run(expansion, each, frame) for each in node.arguments])
        if node.function == "enumerate":
            inner = _run(expansion, node.arguments[0], frame)
            return _zipped([Run(inner.length, lambda _, places: places, True), inner])
        values = _values(expansion, node.arguments[0], frame)
        if node.function == "values":
            return values
        return _zipped([_keys(values), values]) if node.function == "items" else _keys(values)
    values = _values(expansion, node, frame)
    if not values.labels:
        return values
    if not np.isnan(values.labels.numbers).any() and not _picks_by_index(expansion):
        warning = "this runs over the labels, which are numbers; for the entries, add .values()"
        expansion.scope.warn(expansion.source, node.at, warning)
    return _keys(values)


def _picks_by_index(expansion: Evaluator) -> bool:
    """Whether a name that a loop binds stands first in a square bracket, as t does in x[t]."""
    cursor = Cursor(expansion.source)
    return any(left == "[" and name in cursor.indices for left, name in pairwise(cursor.tokens))


def _values(expansion: Evaluator, node: tree.Expression, frame: Frame) -> Run:
    scope, found = expansion.scope, expansion.value_or_rows(node, frame)
    if isinstance(found, Rows):
        array, layout = found.array, Layout((found.array.layout.outer,), (found.labels,))
    elif isinstance(found, Array):
        # With the first axis taken for repetitions, an item is one of those.
        layout = found.layout
        count = layout.size if layout.lengths is not None else layout.outer * layout.shape[0]
        array = Array(
            scope.computed_once(found.flat), Layout(layout.shape[1:], layout.labels[1:], count)
        )
    else:
        raise Misuse("a loop runs over an array or a range, such as range(3)").blaming(node.at)
    lengths = np.full(layout.outer, layout.shape[0]) if layout.lengths is None else layout.lengths
    starts = row_pointers(lengths)

    def items(owners: Indices, places: Vector) -> Operand:
        chosen = places.astype(np.intp) + (0 if layout.count is None else starts[owners])
        scope.budget.spend(len(chosen) * math.prod(array.layout.shape))
        item: Any = in_repetitions(array, chosen, scope.algebra)
        return laid_out(item.flat, item.layout)

    length = float(layout.shape[0]) if layout.count is None else lengths.astype(float)
    labels = None if getattr(found, "runs_over_entries", False) else layout.labels[0]
    return Run(length, items, layout.count is None, labels=labels)


def _keys(run: Run) -> Run:
    if (labels := run.labels) is None:
        raise Misuse("this array has no labels; for the places of its entries, use enumerate")
    return replace(run, items=lambda _, places: Label(places.astype(np.intp), labels))


def _zipped(parts: list[Run]) -> Run:
    labels = next((part.labels for part in parts if part.labels), None)
    orders = [part.labels.order_as(labels) if part.labels and labels else None for part in parts]
    for part in parts:
        if np.any(differs := part.length != parts[0].length):
            one, other = (
                np.extract(differs, np.full(np.shape(differs), each.length))[0]
                for each in (parts[0], part)
            )
            raise Misuse(
                f"zip needs arrays of one length, but has {one:.0f} and {other:.0f}", differs
            )

    def items(owners: Indices, places: Vector) -> Items:
        return [
            part.items(
                owners, places if order is None else order[places.astype(np.intp)].astype(float)
            )
            for part, order in zip(parts, orders, strict=True)
        ]

    return Run(parts[0].length, items, all(part.is_shared for part in parts), labels=labels)


def _bind(scope: Scope, target: tree.Target, items: Items) -> dict[str, Operand]:
    if isinstance(target, str):
        if isinstance(items, list):
            raise Misuse(f"each item has {len(items)} parts, so write a name for each after 'for'")
        return {target: items}
    if isinstance(items, Array) and items.layout.lengths is None:
        positions, labels = items.layout.positions(), items.layout.labels[1:]
        rows = range(min(len(target) + 1, positions.shape[1]))
        items = [items.rearranged(positions[:, k], labels, scope.algebra) for k in rows]
    if not (isinstance(items, list) and len(items) == len(target)):
        raise Misuse(f"'{shorten(print_target(target))}' needs items of {len(target)} parts")
    pairs = zip(target, items, strict=True)
    return {name: value for pair in pairs for name, value in _bind(scope, *pair).items()}
