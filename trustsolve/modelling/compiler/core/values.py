"""What an expression stands for.

A value is kept flat: it has one entry for each repetition of the loops around it, or is a lone
number or term if it is the same in all. An `Array` lays such a flat value out along further axes,
so arithmetic on arrays is the same as arithmetic in a loop.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from trustsolve.arrays import Indices, row_pointers, runs
from trustsolve.errors import quote
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.labels import Label, Labels, on_common_labels
from trustsolve.problem.algebra import VARYING, Algebra, Value, repetitions_of, scale
from trustsolve.problem.variables import Block

Flat: TypeAlias = Value | Label
MOST_AXES = 30


@dataclass(frozen=True, slots=True)
class Layout:
    shape: tuple[int, ...]
    labels: tuple[Labels | None, ...]
    count: int | None = None
    """Of the repetitions, each with an array of its own. None if they all have the same."""
    lengths: Indices | None = None
    """Set if there is one axis, and its length differs between the repetitions."""
    has_unsettled_labels: bool = False
    """Set if it was picked by labels that repeat or vary, so that no axis can hold them."""
    counts_others_as_0: bool = False
    """Set for a sum by label: a label that its first axis lacks counts as 0."""
    keys: Labels | None = None
    """For a column whose table begins with distinct whole numbers. They meet a sum by label."""

    @classmethod
    def plain(cls, shape: tuple[int, ...], count: int | None = None) -> "Layout":
        return cls(shape, (None,) * len(shape), count)

    @classmethod
    def of_lengths(cls, lengths: Indices) -> "Layout":
        if len(lengths) and lengths.min() < lengths.max():
            return cls((int(lengths.max()),), (None,), len(lengths), lengths)
        return cls.plain((int(lengths.max(initial=0)),), len(lengths))

    @property
    def outer(self) -> int:
        return 1 if self.count is None else self.count

    @property
    def size(self) -> int:
        """Of the flat value."""
        if self.lengths is not None:
            return int(self.lengths.sum())
        return self.outer * math.prod(self.shape)

    @property
    def description(self) -> str:
        return "a list whose length varies" if self.lengths is not None else str(self.shape)

    def block(self, name: str, first: int) -> Block:
        labels = tuple(each.names if each else None for each in self.labels)
        return Block(name, first, self.shape, labels if any(labels) else ())

    def check_order(self, axis: int) -> None:
        if labels := self.labels[axis]:
            labels.check_order()

    def with_labels_of(self, items: Label) -> "Layout":
        """For a list whose items belong to these labels."""
        labels = items.as_axis(self.count) if self.lengths is None else None
        return replace(self, labels=(labels, *self.labels[1:]), has_unsettled_labels=not labels)

    def positions(self) -> Indices:
        """In the flat value, with the repetitions as the first axis."""
        if self.lengths is not None:
            raise Misuse("this needs lists of one length, but theirs varies with the loop")
        return np.arange(self.size).reshape(self.outer, *self.shape)

    def sizes(self) -> Indices:
        """The number of entries in each repetition."""
        return np.full(self.outer, math.prod(self.shape)) if self.lengths is None else self.lengths

    def locate(self, position: int) -> tuple[int | None, str]:
        """The repetition of a flat position, and a phrase for its entry."""
        starts = row_pointers(self.sizes())
        repetition = int(starts.searchsorted(position, "right")) - 1
        indices = np.unravel_index(position - starts[repetition], self.shape)
        names = (
            quote(labels.names[k]) if labels else str(k)
            for k, labels in zip(indices, self.labels, strict=True)
        )
        phrase = f" at entry [{', '.join(names)}]" if self.shape else ""
        return None if self.count is None else repetition, phrase


@dataclass(frozen=True, slots=True)
class Array:
    flat: Flat
    layout: Layout
    is_test: bool = False
    """If so, its entries are 0 and 1, and as an index it picks where they are 1."""
    runs_over_entries: bool = False
    """Set for a table's column of words. A loop takes those, even if the rows have labels."""

    @classmethod
    def of(cls, numbers: Any) -> "Array":
        return cls(np.asarray(numbers, float).ravel(), Layout.plain(np.shape(numbers)))

    def entries(self, positions: int | Indices, algebra: Algebra) -> Flat:
        return take(self.flat, positions, algebra)

    def rearranged(
        self, positions: Indices, labels: Sequence[Labels | None], algebra: Algebra
    ) -> "Operand":
        """`positions` are some of the layout's own, in a new shape."""
        layout = Layout(positions.shape[1:], tuple(labels), self.layout.count)
        return gathered(self, positions.ravel(), layout, algebra)


@dataclass(frozen=True)
class Rows:
    """A parameter's lists of different lengths, kept as the repetitions of an array."""

    array: Array
    labels: Labels | None
    name: str


Operand: TypeAlias = Flat | Array


class Complex(NamedTuple):
    """Its parts have one layout."""

    real: Operand
    imaginary: Operand

    def map(self, function: Callable[[Operand], Operand]) -> "Complex":
        return Complex(function(self.real), function(self.imaginary))


def layout_of(operand: Operand) -> Layout:
    if isinstance(operand, Array):
        return operand.layout
    if isinstance(operand, Label):
        return Layout((), (), len(operand.codes) if isinstance(operand.codes, np.ndarray) else None)
    return Layout((), (), repetitions_of(operand))


def flat_of(operand: Operand) -> Flat:
    return operand.flat if isinstance(operand, Array) else operand


def as_array(operand: Operand) -> Array:
    """A single value becomes an array without axes."""
    return operand if isinstance(operand, Array) else Array(operand, layout_of(operand))


def laid_out(flat: Flat, layout: Layout) -> Operand:
    if not layout.shape:
        return flat
    if len(layout.shape) > MOST_AXES:
        raise Misuse(f"an array has more axes than the limit of {MOST_AXES}")
    if layout_of(flat).count is None:
        flat = _repeated(flat, layout.size)
    return Array(flat, layout)


def _repeated(lone: Any, count: int) -> Flat:
    if getattr(lone, "gathered", None):  # a long sum, which is only ever made an array of one
        gathered = [replace(part, count=count) for part in lone.gathered]
        return replace(lone, gathered=gathered)
    if isinstance(lone, Label):
        return Label(np.full(count, lone.codes), lone.labels)
    return scale(lone, np.ones(count)) if isinstance(lone, VARYING) else np.full(count, lone)


def gathered(source: Any, positions: Indices, layout: Layout, algebra: Algebra) -> Operand:
    """Some entries of an array, in this layout."""
    is_lone = not layout.shape and layout.count is None
    return laid_out(source.entries(int(positions[0]) if is_lone else positions, algebra), layout)


def number(flat: Flat) -> Value:
    return flat.as_number() if isinstance(flat, Label) else flat


def take(flat: Flat, positions: int | Indices, algebra: Algebra) -> Flat:
    """The entries at these positions. A lone value is all of them."""
    if isinstance(flat, VARYING):
        return algebra.take(flat, positions)
    if isinstance(flat, np.ndarray):
        return flat[positions] if isinstance(positions, np.ndarray) else flat.item(positions)
    if isinstance(flat, Label) and isinstance(flat.codes, np.ndarray):
        return Label(flat.codes[positions], flat.labels)
    return flat


def in_repetitions(operand: Operand, chosen: int | Indices, algebra: Algebra) -> Operand:
    """The value in some of its repetitions, or in a single one."""
    if not isinstance(operand, Array):
        return take(operand, chosen, algebra)
    layout = operand.layout
    if layout.count is None:
        return operand
    each = np.atleast_1d(chosen)
    if layout.lengths is None:
        entries = math.prod(layout.shape)
        positions = (each[:, None] * entries + np.arange(entries)).ravel()
        layout = replace(layout, count=len(each))
    else:
        owners, places = runs(layout.lengths[each])
        positions = row_pointers(layout.lengths)[each][owners] + places
        layout = Layout.of_lengths(layout.lengths[each])
    if not isinstance(chosen, np.ndarray):
        layout = replace(layout, count=None)
    return Array(operand.entries(positions, algebra), layout)


def joined(parts: Sequence[tuple[Flat, int]], algebra: Algebra) -> Flat:
    """Flat values of these sizes, one after the other."""
    labelled = [flat for flat, _ in parts if isinstance(flat, Label)]
    if labelled and len(labelled) == len(parts):
        common = on_common_labels(labelled)
        codes = [np.full(size, each.codes) for each, (_, size) in zip(common, parts, strict=True)]
        return Label(np.concatenate(codes), common[0].labels)
    return algebra.join([(number(flat), size) for flat, size in parts])
