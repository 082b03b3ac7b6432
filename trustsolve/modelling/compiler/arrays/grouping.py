"""`sum(x, by=labels)` and its kin: one result for each label, along the first axis."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from trustsolve.arrays import Indices
from trustsolve.modelling.compiler.arrays.broadcasting import spread
from trustsolve.modelling.compiler.arrays.reductions import reduce_flat
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.labels import Label, Labels
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Array, Layout, Operand, laid_out, layout_of


def reduce_by(scope: Scope, function: str, x: Operand, by: Operand) -> Operand:
    groups, own = groups_of(by), layout_of(x)
    keys = layout_of(by)
    if own.lengths is not None or own.shape[:1] not in ((), keys.shape):
        message = f"by has {keys.shape[0]} labels, but the array has the shape {own.description}"
        raise Misuse(message)
    # Labelled entries meet those of `by` by label, and a single value stands for each of them.
    first = keys.labels[0] or (own.labels[0] if own.shape else None)
    layout = Layout((*keys.shape, *own.shape[1:]), (first, *own.labels[1:]), own.count)
    labels = Labels(groups.labels.names, groups.labels.owner, are_groups=True)
    result = Layout((len(labels.names), *layout.shape[1:]), (labels, *layout.labels[1:]), own.count)
    scope.budget.spend(layout.size + math.prod((result.outer, *result.shape)))
    targets = result.positions()[:, groups.codes].ravel()
    order = targets.argsort(kind="stable")
    body = Array(spread(scope, x, layout), layout).entries(order, scope.algebra)
    flat = reduce_flat(scope, function, body, targets[order], result.size)
    return laid_out(flat, replace(result, counts_others_as_0=function == "sum"))


def groups_of(by: Operand) -> Label:
    """With only the labels that occur, in the order in which they first do."""
    layout = layout_of(by)
    is_list = isinstance(by, Array) and len(layout.shape) == 1 and layout.count is None
    if not (is_list and isinstance(by, Array) and layout.size):
        raise Misuse("by takes a list with a label for each entry, the same in all repetitions")
    if isinstance(keys := by.flat, Label):
        distinct, codes = _in_order_of_appearance(np.ravel(keys.codes))
        names = tuple(keys.labels.names[code] for code in distinct)
        return Label(codes, Labels(names, keys.labels.owner))
    if not isinstance(keys, np.ndarray):
        raise Misuse("by cannot depend on a variable")
    numbers, codes = _in_order_of_appearance(keys + 0.0)
    return Label(codes, Labels(tuple(f"{k:.0f}" if k.is_integer() else repr(k) for k in numbers)))


def _in_order_of_appearance(keys: Any) -> tuple[list[Any], Indices]:
    """The distinct keys, and the place of each key among them."""
    distinct, firsts, codes = np.unique(keys, return_index=True, return_inverse=True)
    order = firsts.argsort()
    return distinct[order].tolist(), order.argsort()[codes]
