"""The chain rule with sparse gradients.

A slot with a wide gradient is treated as a variable by the layers after it, which keeps theirs
short. A second, small accumulation then expresses those slots and the outputs in the variables.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import Indices, Vector, row_pointers, runs
from trustsolve.derivatives.accumulation import WIDE, Accumulation, Runs, sort_and_merge
from trustsolve.derivatives.terms import Pairs
from trustsolve.linalg.hessian import SparseHessian
from trustsolve.linalg.sparse import Pattern, SparseMatrix
from trustsolve.problem.graph import Graph, Sums


class Gradients(NamedTuple):
    carried: Vector
    """Entries in the variables and the wide slots."""
    resolved: Vector
    """Entries of the wide slots and the outputs, in the variables alone."""


class _Rows:
    """Some gradients of an accumulation, as the rows of a matrix."""

    def __init__(self, accumulation: Accumulation, slots: Indices | slice) -> None:
        chosen = accumulation.runs.of(slots)
        _, self.entries = chosen.entries()
        self.columns = accumulation.columns[self.entries]
        self._pattern = Pattern(row_pointers(chosen.lengths), self.columns, accumulation.width)

    def matrix(self, entries: Vector) -> SparseMatrix:
        return SparseMatrix(self._pattern, entries.take(self.entries))


class SparseChain:
    def __init__(self, graph: Graph, free: Indices, pairs: Pairs) -> None:
        self._size = len(free)
        self._carried = Accumulation(graph.size, free)
        wide_runs = self._carry(graph)
        self._resolved, outputs = self._carried, graph.outputs.span
        self._links: list[Indices] = []
        if wide_runs:
            outputs = self._resolve([*wide_runs, self._carried.runs.of(outputs)])
        self._gradient = _Rows(self._resolved, slice(outputs.start, outputs.start + 1))
        self._jacobian = _Rows(self._resolved, slice(outputs.start + 1, outputs.stop))
        self._plan_hessian(graph, pairs)

    @property
    def nonzeros(self) -> int:
        """Of the Jacobian and one triangle of the Hessian."""
        return len(self._jacobian.entries) + len(self._sums.entries) + len(self._half.columns)

    def gradients(self, weights: list[Vector]) -> Gradients:
        carried = self._carried.entries(weights)
        if not self._links:
            return Gradients(carried, carried)
        return Gradients(carried, self._resolved.entries([carried[link] for link in self._links]))

    def outputs(self, gradients: Gradients) -> tuple[Vector, SparseMatrix]:
        gradient = np.zeros(self._size)
        gradient[self._gradient.columns] = gradients.resolved[self._gradient.entries]
        return gradient, self._jacobian.matrix(gradients.resolved)

    def hessian(self, gradients: Gradients, curvatures: Vector) -> SparseHessian:
        places, left, right, repeats = self._changing
        self._products.data[places] = gradients.carried[left] * gradients.carried[right] * repeats
        half = SparseMatrix(self._half, self._products @ curvatures)
        return SparseHessian(half, self._sums.matrix(gradients.resolved))

    def _carry(self, graph: Graph) -> list[Runs]:
        """Plan every layer. Returns, layer by layer, the full gradients of the wide slots."""
        wide_runs = []
        self._fixed_entries = self._size
        for number, layer in enumerate(graph.layers):
            weights = layer.weights if isinstance(layer, Sums) else None
            self._carried.add_layer(layer.span, layer.rows, layer.sources, weights)
            wide = layer.span.start + (self._carried.runs.lengths[layer.span] > WIDE).nonzero()[0]
            if wide.size and layer is not graph.outputs:
                wide_runs.append(self._carried.runs.of(wide))
                self._carried.treat_as_variables(wide)
            if number == 0 and weights is not None:
                self._fixed_entries = len(self._carried.columns)
        return wide_runs

    def _resolve(self, layers: list[Runs]) -> slice:
        """Plan the second accumulation, over the first one's columns and then the outputs."""
        slots = self._size + sum(len(layer.lengths) for layer in layers)
        self._resolved = Accumulation(slots, np.arange(self._size))
        span = slice(0, self._size)
        for layer in layers:
            span = slice(span.stop, span.stop + len(layer.lengths))
            rows, entries = layer.entries()
            self._resolved.add_layer(span, rows, self._carried.columns[entries], None)
            self._links.append(entries)
        return span

    def _plan_hessian(self, graph: Graph, pairs: Pairs) -> None:
        """Each pair adds its curvature times every product of an entry of each gradient."""
        lefts, rights = self._carried.runs.of(pairs.left), self._carried.runs.of(pairs.right)
        pair, position = runs(lefts.lengths * rights.lengths)
        left, right = np.divmod(position, rights.lengths[pair])
        # A gradient times itself is symmetric: one triangle, counted twice, does for both.
        is_square = (pairs.left == pairs.right)[pair]
        kept = (~is_square | (left <= right)).nonzero()[0]
        repeats = 1.0 + (is_square & (left < right))[kept]
        pair = pair[kept]
        left, right = lefts.starts[pair] + left[kept], rights.starts[pair] + right[kept]

        ends = self._carried.columns[left], self._carried.columns[right]
        order, pointers, rows, columns = sort_and_merge(np.maximum(*ends), np.minimum(*ends))
        pair, left, right, repeats = pair[order], left[order], right[order], repeats[order]
        self._keep_used_sums(rows, columns)

        first_layer = graph.layers[0]
        fixed = self._carried.entries(
            [first_layer.weights] if isinstance(first_layer, Sums) else []
        )
        fixed[self._fixed_entries :] = 0
        products = fixed[left] * fixed[right] * repeats
        self._products = csr_array((products, pair, pointers), (len(rows), len(pairs.left)))
        places = (np.maximum(left, right) >= self._fixed_entries).nonzero()[0]
        self._changing = places, left[places], right[places], repeats[places]

    def _keep_used_sums(self, rows: Indices, columns: Indices) -> None:
        """Set the Hessian's pattern, leaving out the wide slots that no pair reaches."""
        used = np.zeros(self._carried.width, bool)
        used[: self._size] = used[rows] = used[columns] = True
        renumbered = used.cumsum() - 1
        order = int(used.sum())
        pointers = row_pointers(np.bincount(renumbered[rows], minlength=order))
        self._half = Pattern(pointers, renumbered[columns], order)
        self._sums = _Rows(self._resolved, used.nonzero()[0][self._size :])
