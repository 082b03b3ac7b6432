"""All variables as one vector, and where each declared one lies in it."""

import math
from dataclasses import dataclass, field
from itertools import chain, zip_longest
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Vector
from trustsolve.errors import quote


class Block(NamedTuple):
    """Where one declared variable lies in the vector of all variables."""

    name: str
    first: int
    shape: tuple[int, ...]
    labels: tuple[tuple[str, ...] | None, ...] = ()
    """For each axis, if any has labels."""
    is_of_one_kind: bool = True
    """Whether its entries are likely to share a unit, as those of a declared array do."""
    size: float | None = None
    """The natural size of its entries, if that is known."""
    times: Vector | None = None
    """If it holds a function on a mesh: the time of each entry."""

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + math.prod(self.shape))

    def over_time(self, first: int, length: int) -> "Block":
        """With a list of this length in place of each entry."""
        return Block(self.name, first, (*self.shape, length), self.labels and (*self.labels, None))

    def entry_name(self, position: int) -> str:
        """The name of the entry at this position of the whole vector, as in `A[2, 0]`."""
        if not self.shape:
            return self.name
        if self.times is not None:
            return f"{self.name}({self.times[position - self.first]:.4g})"
        indices = np.unravel_index(position - self.first, self.shape)
        axes = zip_longest(indices, self.labels)
        return f"{self.name}[{', '.join(quote(own[k]) if own else str(k) for k, own in axes)}]"

    def nested(self, flat: list[Any]) -> Any:
        """Its part of a vector's entries, as lists or, along a labelled axis, objects."""
        items = flat[self.span]
        if not self.shape:
            return items[0]
        if len(self.shape) == 1 and not self.labels:
            return items
        for axis, (length, labels) in reversed([*enumerate(zip_longest(self.shape, self.labels))]):
            count = math.prod(self.shape[:axis])
            rows = [items[k * length : (k + 1) * length] for k in range(count)]
            items = [dict(zip(labels, row, strict=True)) for row in rows] if labels else rows
        return items[0]

    def flattened(self, nested: Any) -> Vector | None:
        """The reverse of `nested`. None if it has another shape, or lacks a label."""
        items = [nested]
        for length, labels in zip_longest(self.shape, self.labels):
            if not all(isinstance(each, dict if labels else list) for each in items):
                return None
            if labels:
                items = [each.get(label) for each in items for label in labels]
            elif all(len(each) == length for each in items):
                items = [*chain.from_iterable(items)]
            else:
                return None
        is_flat = {list, dict}.isdisjoint(map(type, items))
        return np.array(items, float) if is_flat else None


@dataclass(frozen=True)
class Variables:
    blocks: list[Block]
    start: Vector
    lower: Vector
    upper: Vector
    integers: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    """The positions of those that must be whole numbers."""
    unstarted: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    """The positions of those whose start is only the default."""

    def block_at(self, position: int) -> Block:
        return next(block for block in self.blocks if position < block.span.stop)
