"""Nested lists and objects of a request as arrays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trustsolve.errors import invalid, listed, quote
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.labels import Label, Labels, Origin
from trustsolve.modelling.compiler.core.values import MOST_AXES, Array, Layout, Rows
from trustsolve.modelling.request.validation import field_name

Path = list[str | int]


class LabelOrders:
    """Notices labels that are given in two orders, after which a position could mean either."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._first: dict[frozenset[str], Labels] = {}

    def labels(self, names: tuple[str, ...], owner: str) -> Labels:
        origin = Origin(quote(owner), self._warn, lambda _, cause: Misuse(cause))
        labels = Labels(names, owner, origin=origin)
        first = self._first.setdefault(frozenset(names), labels)
        return labels if first.names == names else replace(labels, rival=first.owner, _places={})


def read_array(value: Any, path: Path, orders: LabelOrders, absent: float = math.nan) -> Array:
    """Of lists, and of objects of label to entry. `absent` stands for null."""
    shape: list[int] = []
    labels: list[Labels | None] = []
    leaves: list[Any] = []
    first = value
    while isinstance(first, list | dict) and len(shape) <= MOST_AXES:
        shape.append(len(first))
        labels.append(
            orders.labels(tuple(first), str(path[1])) if isinstance(first, dict) else None
        )
        first = next(iter(first.values() if isinstance(first, dict) else first), None)
    if len(shape) > MOST_AXES:
        raise invalid(field_name(path), f"an array has more axes than the limit of {MOST_AXES}")
    layout = Layout(tuple(shape), tuple(labels))
    _gather(value, path, layout, 0, leaves)
    return Array(_flat(leaves, path, absent), layout)


def read_parameter(name: str, value: Any, orders: LabelOrders) -> float | Array | Rows:
    if not isinstance(value, list | dict):
        return value
    rows = list(value.values()) if isinstance(value, dict) else value
    is_ragged = rows and all(isinstance(row, list) for row in rows) and len(set(map(len, rows))) > 1
    if is_ragged and _are_indices(leaves := [entry for row in rows for entry in row]):
        layout = Layout.of_lengths(np.array([len(row) for row in rows]))
        labels = orders.labels(tuple(value), name) if isinstance(value, dict) else None
        return Rows(Array(_flat(leaves, ["parameters", name], math.nan), layout), labels, name)
    array = read_array(value, ["parameters", name], orders)
    if isinstance(array.flat, Label) and isinstance(value, list):
        return Array(
            Label(array.flat.codes, orders.labels(array.flat.labels.names, name)), array.layout
        )
    return array


def _are_indices(leaves: list[Any]) -> bool:
    return all(
        isinstance(each, str) or (isinstance(each, float) and each.is_integer() and each >= 0)
        for each in leaves
    )


def _gather(value: Any, path: Path, layout: Layout, axis: int, leaves: list[Any]) -> None:
    """Appends the entries in the layout's order, which the first row of each level has set."""
    labels = layout.labels[axis]
    is_fit = isinstance(value, dict if labels else list)
    if not is_fit:
        wanted = "an object of label to entry" if labels else "a list"
        raise invalid(field_name(path), f"expected {wanted} here, as in the first row")
    if labels and value.keys() != labels.positions.keys():
        lacking = [*map(quote, (name for name in labels.names if name not in value))]
        extra = [*map(quote, (name for name in value if name not in labels.positions))]
        faults = [
            f"{verb} {listed(names)}"
            for verb, names in (("lacks", lacking), ("has", extra))
            if names
        ]
        raise invalid(field_name(path), f"unlike the first row, this one {' and '.join(faults)}")
    if len(value) != layout.shape[axis]:
        message = f"this row has {len(value)} entries, but the first has {layout.shape[axis]}"
        raise invalid(field_name(path), message)
    items = [value[name] for name in labels.names] if labels else value
    if axis + 1 == len(layout.shape):
        leaves += items
        return
    keys: Sequence[str | int] = labels.names if labels else range(len(items))
    for key, item in zip(keys, items, strict=True):
        _gather(item, [*path, key], layout, axis + 1, leaves)


def _flat(leaves: list[Any], path: Path, absent: float) -> Any:
    kinds = set(map(type, leaves))
    if kinds == {str} and path[0] == "parameters":
        return Label.of(leaves, str(path[1]))
    if kinds & {str, list, dict}:
        raise invalid(
            field_name(path), "its entries must all be numbers or all labels, nested equally deep"
        )
    return np.array(
        [absent if each is None else each for each in leaves] if type(None) in kinds else leaves,
        float,
    )
