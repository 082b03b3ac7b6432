"""Sparse gradients carried forward through layers, with every pattern worked out once."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import Indices, Sparse, Vector, row_pointers, runs
from trustsolve.memory import compact
from trustsolve.solver.linalg.sparse import product_with

WIDE = 40
"""A gradient with more entries than this is not carried further."""


class Runs(NamedTuple):
    """For each of some slots, the run of gradient entries that is its own."""

    starts: Indices
    lengths: Indices

    def of(self, slots: Indices | slice) -> "Runs":
        return Runs(self.starts[slots], self.lengths[slots])

    def entries(self) -> tuple[Indices, Indices]:
        """For every entry: which of the runs it lies in, and its number."""
        owner, position = runs(self.lengths)
        return owner, self.starts[owner] + position


@dataclass(frozen=True)
class _Step:
    layer: int
    span: slice
    """The entries that this layer computes."""
    matrix: Sparse
    edges: Indices | None
    """Which of the layer's weights goes into each entry of the matrix; None if they are fixed."""


@dataclass
class Sweep:
    """All that evaluating an accumulation needs. The rest of it serves only the planning."""

    size: int = 0
    fixed: list[tuple[slice, Vector | float]] = field(default_factory=list)
    """Entries that are the same at every point."""
    steps: list[_Step] = field(default_factory=list)

    def with_fixed(self, entries: Vector) -> Vector:
        for span, values in self.fixed:
            entries[span] = values
        return entries

    def entries(self, weights: list[Vector]) -> Vector:
        """The value of every entry, given the weights of each layer."""
        entries = self.with_fixed(np.empty(self.size))
        for step in self.steps:
            earlier = entries[: step.span.start]
            if step.edges is None:
                entries[step.span] = step.matrix @ earlier
            else:
                entries[step.span] = product_with(
                    step.matrix, weights[step.layer][step.edges], earlier
                )
        return entries


class Accumulation:
    """The gradients of all slots, as runs of one flat vector of entries."""

    def __init__(self, slots: int, variables: Indices) -> None:
        self.runs = Runs(np.zeros(slots, np.intp), np.zeros(slots, np.intp))
        self.columns: Indices = np.zeros(0, np.intp)
        """The variable that each entry is a derivative in."""
        self.width = 0
        self.sweep, self._layers = Sweep(), 0
        self.treat_as_variables(variables)

    def treat_as_variables(self, slots: Indices) -> None:
        """From now on each of these slots has a column of its own, and a unit gradient."""
        first = len(self.columns)
        self.runs.starts[slots], self.runs.lengths[slots] = first + np.arange(len(slots)), 1
        self.sweep.fixed.append((self._add_entries(self.width + np.arange(len(slots))), 1.0))
        self.width += len(slots)

    def add_layer(
        self, span: slice, rows: Indices, sources: Indices, fixed_weights: Vector | None
    ) -> None:
        """Slot `span.start + rows[k]` gains weight k times the gradient of slot `sources[k]`."""
        edges, entries = self.runs.of(sources).entries()
        order, pointers, new_rows, new_columns = sort_and_merge(rows[edges], self.columns[entries])
        edges, first = edges[order], len(self.columns)
        weights = np.ones(len(edges)) if fixed_weights is None else fixed_weights[edges]
        matrix = csr_array(
            (weights, compact(entries[order]), compact(pointers)), (len(new_rows), first)
        )
        lengths = np.bincount(new_rows, minlength=span.stop - span.start)
        self.runs.starts[span], self.runs.lengths[span] = (
            first + row_pointers(lengths)[:-1],
            lengths,
        )
        computed = self._add_entries(new_columns)
        if self._layers == 0 and fixed_weights is not None:  # linear in the variables
            self.sweep.fixed.append((computed, matrix @ np.ones(first)))
        else:
            changing = compact(edges) if fixed_weights is None else None
            self.sweep.steps.append(_Step(self._layers, computed, matrix, changing))
        self._layers += 1

    def _add_entries(self, columns: Indices) -> slice:
        self.columns = np.concatenate([self.columns, columns])
        first, self.sweep.size = self.sweep.size, len(self.columns)
        return slice(first, self.sweep.size)


def sort_and_merge(rows: Indices, columns: Indices) -> tuple[Indices, Indices, Indices, Indices]:
    """The sorting order, pointers into it for each distinct place, and those places."""
    keys = rows << 32 | columns
    order = keys.argsort(kind="stable")
    keys = keys[order]
    is_first = np.ones(len(keys) + 1, bool)
    np.not_equal(keys[1:], keys[:-1], out=is_first[1:-1])
    pointers = is_first.nonzero()[0]
    places = keys[pointers[:-1]]
    return order, pointers, places >> 32, places & 0xFFFFFFFF
