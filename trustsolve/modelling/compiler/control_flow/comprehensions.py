"""Loops that give a value: `sum(... for ...)` and `[... for ...]`."""

import math
from functools import partial

import numpy as np

from trustsolve.arrays import Indices
from trustsolve.modelling.compiler.arrays.broadcasting import spread
from trustsolve.modelling.compiler.arrays.reductions import reduce_flat
from trustsolve.modelling.compiler.control_flow.loops import expand_loops
from trustsolve.modelling.compiler.core.evaluator import Evaluator
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import OUTSIDE, Frame
from trustsolve.modelling.compiler.core.labels import Label
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    Array,
    Complex,
    Layout,
    Operand,
    laid_out,
    layout_of,
)
from trustsolve.modelling.syntax import tree


def reduction(expansion: Evaluator, node: tree.Reduction, frame: Frame) -> Operand | Complex:
    scope = expansion.scope
    if frame.count and node.loops.tokens.isdisjoint(frame.indices):
        # It uses no outer index, so it is hoisted out of the outer loops.
        return scope.computed_once(reduction(expansion, node, OUTSIDE))
    inner, owners = expand_loops(expansion, node.loops, frame)

    def reduced(body: Operand) -> Operand:
        if not isinstance(body, Array):
            return reduce_flat(scope, node.function, body, owners, frame.count)
        return _reduced_arrays(scope, node.function, body, owners, frame)

    is_linear = node.function in ("sum", "mean")
    found = (expansion.value_or_complex if is_linear else expansion.value)(node.body, inner)
    return found.map(reduced) if isinstance(found, Complex) else reduced(found)


def _reduced_arrays(
    scope: Scope, function: str, body: Array, owners: Indices, frame: Frame
) -> Operand:
    """As Python's `sum` does with arrays, it gives an array."""
    own = body.layout
    result = Layout(own.shape, own.labels, frame.count)
    scope.budget.spend((len(owners) + frame.size) * math.prod(own.shape))
    if own.lengths is not None:
        raise Misuse(
            "the loop's lists differ in length; for the total, write sum(sum(...) for ...)"
        )
    flat = spread(scope, body, Layout(own.shape, own.labels, len(owners)))
    targets = result.positions()[owners].ravel()
    order = targets.argsort(kind="stable")
    ordered = Array(flat, own).entries(order, scope.algebra)
    return laid_out(reduce_flat(scope, function, ordered, targets[order], result.size), result)


def comprehension(
    expansion: Evaluator, node: tree.Comprehension, frame: Frame
) -> Operand | Complex:
    loops = node.loops
    if frame.count and loops.tokens.isdisjoint(frame.indices):
        frame = OUTSIDE
    inner, owners = expand_loops(expansion, loops, frame)
    item = expansion.value_or_complex(node.body, inner)
    listed = partial(_listed, expansion.scope, owners, frame, _labels_of_items(loops, inner))
    return item.map(listed) if isinstance(item, Complex) else listed(item)


def _listed(
    scope: Scope, owners: Indices, frame: Frame, items: Label | None, item: Operand
) -> Operand:
    own, listing = layout_of(item), Layout.of_lengths(np.bincount(owners, minlength=frame.size))
    if own.shape and (own.lengths is not None or listing.lengths is not None):
        raise Misuse("the lists in a list must all have one length")
    scope.budget.spend(len(owners) * math.prod(own.shape))
    flat = spread(scope, item, Layout(own.shape, own.labels, len(owners)))
    shape, labels = (*listing.shape, *own.shape), (None, *own.labels)
    layout = Layout(shape, labels, frame.count, listing.lengths)
    return laid_out(flat, layout.with_labels_of(items) if items else layout)


def _labels_of_items(loops: tree.Loops, inner: Frame) -> Label | None:
    """A list that is made by one loop over labels has those labels."""
    (first, *others) = (each for each in loops.clauses if isinstance(each, tree.Range | tree.Each))
    if others or not isinstance(first, tree.Each):
        return None
    name = first.target if isinstance(first.target, str) else first.target[0]
    found = inner.indices.get(name) if isinstance(name, str) else None
    return found if isinstance(found, Label) else None
