"""Collects sums and terms in any order, and sorts them into a Graph."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, row_pointers
from trustsolve.problem.graph import Graph, Group, Sums, Terms
from trustsolve.problem.operations import Shape

# Inside a loop, whatever changes with the indices is an array with an entry for each repetition.
Constant: TypeAlias = float | Vector
Slots: TypeAlias = int | Indices


@dataclass(frozen=True, slots=True)
class Gathered:
    """Entries of `count` sums that may differ in length; `count` is None for a lone sum."""

    count: int | None
    rows: Indices
    weights: Vector
    sources: Indices


@dataclass(slots=True)
class Affine:
    """A weighted sum of slots. `depth` is that of the deepest one."""

    offset: Constant
    entries: list[tuple[Constant, Slots]]
    gathered: list[Gathered]
    depth: int

    @property
    def is_constant(self) -> bool:
        return not (self.entries or self.gathered)


@dataclass
class _PendingSums:
    """Sums of one depth. Lone ones go to lists, since a NumPy call for each would be slow."""

    slots: list[int] = field(default_factory=list)
    targets: list[int] = field(default_factory=list)
    entries: list[tuple[Any, Any]] = field(default_factory=list)
    slot_blocks: list[Indices] = field(default_factory=list)
    entry_blocks: list[tuple[Indices, Vector, Indices]] = field(default_factory=list)


@dataclass
class _PendingTerms:
    """Terms of one depth and shape, each as its own slot followed by its operands."""

    lone: list[tuple[Slots, ...]] = field(default_factory=list)
    blocks: list[Indices] = field(default_factory=list)


class GraphBuilder:
    """Sums get odd depths and terms even ones, so that each depth becomes one layer."""

    def __init__(self) -> None:
        self.one = 0
        """The slot of the constant 1, which follows the variables."""
        self._size = 1
        self._sums: dict[int, _PendingSums] = defaultdict(_PendingSums)
        self._terms: dict[int, dict[Shape, _PendingTerms]] = defaultdict(
            lambda: defaultdict(_PendingTerms)
        )
        self._outputs = _PendingSums()
        self._lone: dict[tuple[Any, ...], tuple[int, int]] = {}
        """Slot and depth by content: equal values outside loops share a slot."""

    def declare_variables(self, count: int) -> None:
        """Before anything is added."""
        self.one, self._size = count, count + 1

    def add_term(self, shape: Shape, operands: tuple[Slots, ...], depth: int) -> tuple[Slots, int]:
        """The slots and the depth of a term whose deepest operand has this depth."""
        depth += 2 - depth % 2
        count = count_of(operands)
        if count is not None:
            slots = self._reserve(count)
            self._terms[depth][shape].blocks.append(np.array(np.broadcast_arrays(slots, *operands)))
            return slots, depth
        place = self._lone.setdefault((shape, operands), (self._size, depth))
        if place[0] == self._size:
            self._terms[depth][shape].lone.append((self._size, *operands))
            self._size += 1
        return place

    def add_sum(self, affine: Affine) -> tuple[Slots, int]:
        depth = affine.depth + 1 + affine.depth % 2
        count = count_of_sum(affine)
        if count is not None or affine.gathered:
            slots = self._add_block(self._sums[depth], affine, 1 if count is None else count)
            return (int(slots[0]) if count is None else slots), depth
        place = self._lone.setdefault((affine.offset, *affine.entries), (self._size, depth))
        if place[0] == self._size:
            self._add_lone(self._sums[depth], affine)
        return place

    def add_outputs(self, affine: Affine, count: int | None) -> None:
        """Append `count` rows to the last layer, or one outside any loop."""
        if count is None and not affine.gathered:
            self._add_lone(self._outputs, affine)
        else:
            self._add_block(self._outputs, affine, 1 if count is None else count)

    def finish(self, followed: Indices | None = None) -> Graph:
        """Drop what no output needs, and number the rest layer by layer.

        Outputs that are added afterwards make a graph of their own. The `followed` slots are
        changed in place into their final numbers.
        """
        needed = np.zeros(self._size, bool)
        needed[np.concatenate([self._outputs.slots, *self._outputs.slot_blocks]).astype(int)] = True
        if followed is not None:
            needed[followed] = True
        outputs = _needed_sums(self._outputs, needed)
        self._outputs = _PendingSums()
        sums, terms = {}, {}
        for depth in sorted([*self._sums, *self._terms], reverse=True):
            if depth % 2:
                sums[depth] = _needed_sums(self._sums[depth], needed)
            else:
                terms[depth] = {s: _needed_terms(p, needed) for s, p in self._terms[depth].items()}

        numbering = _Numbering(self._size, self.one + 1)
        inner: list[Sums | Terms] = []
        for depth in sorted([*sums, *terms]):
            if depth % 2 == 0:
                groups = [numbering.group(s, t) for s, t in terms[depth].items() if t.size]
                inner += [Terms(groups)] if groups else []
            elif sums[depth][0].size:
                inner.append(numbering.sums(*sums[depth]))
        if followed is not None:
            followed[:] = numbering.final[followed]
        return Graph(self.one, inner, numbering.sums(*outputs))

    def _reserve(self, count: int) -> Indices:
        self._size += count
        return np.arange(self._size - count, self._size)

    def _add_lone(self, pending: _PendingSums, affine: Affine) -> None:
        slot = self._size
        self._size += 1
        pending.slots.append(slot)
        pending.entries += affine.entries
        pending.entries.append((affine.offset, self.one))
        pending.targets += [slot] * (len(affine.entries) + 1)

    def _add_block(self, pending: _PendingSums, affine: Affine, count: int) -> Indices:
        slots = self._reserve(count)
        pending.slot_blocks.append(slots)
        pending.entry_blocks += [(slots[g.rows], g.weights, g.sources) for g in affine.gathered]
        entries = [*affine.entries, (affine.offset, self.one)]
        pending.entry_blocks.append(spread(entries, slots))
        return slots


def count_of(parts: Iterable[Constant | Slots]) -> int | None:
    """The number of repetitions, or None if no part changes with a loop's indices."""
    for part in parts:
        if isinstance(part, np.ndarray):
            return len(part)
    return None


def spread(entries: list[tuple[Constant, Slots]], rows: Indices) -> tuple[Indices, Vector, Indices]:
    """The row, the weight and the source of every repetition of every entry."""
    weights = np.empty((len(entries), len(rows)))
    sources = np.empty(weights.shape, np.intp)
    for number, (weight, source) in enumerate(entries):
        weights[number], sources[number] = weight, source
    return rows[None].repeat(len(entries), axis=0).ravel(), weights.ravel(), sources.ravel()


def count_of_sum(affine: Affine) -> int | None:
    if affine.gathered:
        return affine.gathered[0].count
    for weight, source in affine.entries:
        if isinstance(source, np.ndarray) or isinstance(weight, np.ndarray):
            return count_of((weight, source))
    return count_of((affine.offset,))


def _needed_sums(pending: _PendingSums, needed: Mask) -> tuple[Indices, Indices, Vector, Indices]:
    """The needed sums' slots, and their entries' targets, weights and sources, now needed too."""
    slots = np.array(pending.slots, np.intp)
    lone_weights, lone_sources = zip(*pending.entries, strict=True) if pending.entries else ((), ())
    targets = np.array(pending.targets, np.intp)
    weights, sources = np.array(lone_weights, float), np.array(lone_sources, np.intp)
    if pending.slot_blocks:
        slots = np.sort(np.concatenate([slots, *pending.slot_blocks]), kind="stable")
        columns = zip((targets, weights, sources), *pending.entry_blocks, strict=True)
        targets, weights, sources = map(np.concatenate, columns)
    kept = (needed[targets] & (weights != 0)).nonzero()[0]
    sources = sources[kept]
    needed[sources] = True
    return slots[needed[slots]], targets[kept], weights[kept], sources


def _needed_terms(pending: _PendingTerms, needed: Mask) -> Indices:
    lone = [np.array(pending.lone, np.intp).T] if pending.lone else []
    table = np.concatenate([*lone, *pending.blocks], axis=1)
    table = table.compress(needed[table[0]], axis=1)
    needed[table[1:]] = True
    return table


class _Numbering:
    """Gives the slots their final numbers, so that each layer's are consecutive."""

    def __init__(self, size: int, taken: int) -> None:
        self.final = np.arange(size)
        self._next = taken

    def group(self, shape: Shape, table: Indices) -> Group:
        return Group(self._assign(table[0]), shape, self.final[table[1:]])

    def sums(self, slots: Indices, targets: Indices, weights: Vector, sources: Indices) -> Sums:
        first = self._assign(slots)
        rows = self.final[targets] - first
        order = rows.argsort(kind="stable")
        pointers = row_pointers(np.bincount(rows, minlength=len(slots)))
        return Sums(first, pointers, self.final[sources[order]], weights[order])

    def _assign(self, slots: Indices) -> int:
        first = self._next
        self._next += len(slots)
        self.final[slots] = np.arange(first, self._next)
        return first
