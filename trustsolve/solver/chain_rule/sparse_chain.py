"""The chain rule with sparse gradients.

A slot with a wide gradient is treated as a variable by the layers after it, which keeps theirs
short. A second, small accumulation then expresses those slots and the outputs in the variables.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import Indices, Vector, row_pointers, runs
from trustsolve.memory import compact
from trustsolve.problem.derivatives.terms import Pairs
from trustsolve.problem.graph import Graph, Sums
from trustsolve.solver.chain_rule.accumulation import WIDE, Accumulation, Runs, sort_and_merge
from trustsolve.solver.linalg.hessian import SparseHessian
from trustsolve.solver.linalg.sparse import Pattern, SparseMatrix


class Factors(NamedTuple):
    """What the Hessian needs of the gradients at one point."""

    changing: Vector
    """The entries in those products that are not the same at every point."""
    sums: SparseMatrix


class _Rows:
    """Some gradients of an accumulation, as the rows of a matrix."""

    def __init__(self, accumulation: Accumulation, slots: Indices | slice) -> None:
        chosen = accumulation.runs.of(slots)
        _, entries = chosen.entries()
        self.entries, self.columns = compact(entries), compact(accumulation.columns[entries])
        self._pattern = Pattern(row_pointers(chosen.lengths), self.columns, accumulation.width)

    def matrix(self, entries: Vector) -> SparseMatrix:
        return SparseMatrix(self._pattern, entries.take(self.entries))


class SparseChain:
    def __init__(self, graph: Graph, free: Indices, pairs: Pairs) -> None:
        self._size = len(free)
        carried = resolved = Accumulation(graph.size, free)
        wide_runs, outputs = self._carry(graph, carried), graph.outputs.span
        self._links: list[Indices] = []
        if wide_runs:
            resolved, outputs = self._resolve(carried, [*wide_runs, carried.runs.of(outputs)])
        self._carried, self._resolved = carried.sweep, resolved.sweep
        self._gradient = _Rows(resolved, slice(outputs.start, outputs.start + 1))
        self._jacobian = _Rows(resolved, slice(outputs.start + 1, outputs.stop))
        self._sums = _Rows(resolved, self._plan_hessian(carried, pairs))

    @property
    def nonzeros(self) -> int:
        """Of the Jacobian and one triangle of the Hessian."""
        return len(self._jacobian.entries) + len(self._sums.entries) + len(self._half.columns)

    def differentiate(self, weights: list[Vector]) -> tuple[Vector, SparseMatrix, Factors]:
        """The objective's gradient, the Jacobian, and what `hessian` needs."""
        carried = resolved = self._carried.entries(weights)
        if self._links:
            resolved = self._resolved.entries([carried[link] for link in self._links])
        gradient = np.zeros(self._size)
        gradient[self._gradient.columns] = resolved[self._gradient.entries]
        factors = Factors(carried[self._factors], self._sums.matrix(resolved))
        return gradient, self._jacobian.matrix(resolved), factors

    def hessian(self, factors: Factors, curvatures: Vector) -> SparseHessian:
        places, left, right, repeats = self._changing
        self._products.data[places] = factors.changing[left] * factors.changing[right] * repeats
        return SparseHessian(SparseMatrix(self._half, self._products @ curvatures), factors.sums)

    def _carry(self, graph: Graph, carried: Accumulation) -> list[Runs]:
        """Plan every layer. Returns, layer by layer, the full gradients of the wide slots."""
        wide_runs = []
        for layer in graph.layers:
            weights = layer.weights if isinstance(layer, Sums) else None
            carried.add_layer(layer.span, layer.rows, layer.sources, weights)
            wide = layer.span.start + (carried.runs.lengths[layer.span] > WIDE).nonzero()[0]
            if wide.size and layer is not graph.outputs:
                wide_runs.append(carried.runs.of(wide))
                carried.treat_as_variables(wide)
        return wide_runs

    def _resolve(self, carried: Accumulation, layers: list[Runs]) -> tuple[Accumulation, slice]:
        """The second accumulation, over the first one's columns, and its slots of the outputs."""
        slots = self._size + sum(len(layer.lengths) for layer in layers)
        resolved = Accumulation(slots, np.arange(self._size))
        span = slice(0, self._size)
        for layer in layers:
            span = slice(span.stop, span.stop + len(layer.lengths))
            rows, entries = layer.entries()
            resolved.add_layer(span, rows, carried.columns[entries], None)
            self._links.append(compact(entries))
        return resolved, span

    def _plan_hessian(self, carried: Accumulation, pairs: Pairs) -> Indices:
        """Returns the wide slots that are part of it."""
        pair, left, right, repeats = _products(carried, pairs)
        ends = carried.columns[left], carried.columns[right]
        order, pointers, rows, columns = sort_and_merge(np.maximum(*ends), np.minimum(*ends))
        pair, left, right, repeats = pair[order], left[order], right[order], repeats[order]

        fixed = self._carried.with_fixed(np.full(self._carried.size, np.nan))  # NaN: it changes
        products = fixed[left] * fixed[right] * repeats
        shape = len(rows), len(pairs.left)
        self._products = csr_array((products, compact(pair), compact(pointers)), shape)
        places = np.isnan(products).nonzero()[0]
        self._factors, left, right = _renumber(len(fixed), left[places], right[places])
        self._changing = compact(places), compact(left), compact(right), repeats[places]

        used, rows, columns, _ = _renumber(carried.width, rows, columns, np.arange(self._size))
        pointers = row_pointers(np.bincount(rows, minlength=len(used)))
        self._half = Pattern(pointers, columns, len(used))
        return used[self._size :]


def _products(carried: Accumulation, pairs: Pairs) -> tuple[Indices, Indices, Indices, Vector]:
    """Each pair adds its curvature times every product of an entry of each gradient.

    Returns for each product its pair, its two entries, and how often it counts.
    """
    lefts, rights = carried.runs.of(pairs.left), carried.runs.of(pairs.right)
    pair, position = runs(lefts.lengths * rights.lengths)
    left, right = np.divmod(position, rights.lengths[pair])
    # A gradient times itself is symmetric: one triangle, counted twice, does for both.
    is_square = (pairs.left == pairs.right)[pair]
    kept = (~is_square | (left <= right)).nonzero()[0]
    repeats = 1.0 + (is_square & (left < right))[kept]
    pair = pair[kept]
    return pair, lefts.starts[pair] + left[kept], rights.starts[pair] + right[kept], repeats


def _renumber(size: int, *lists: Indices) -> list[Indices]:
    """The numbers below `size` that occur in the lists, then each list as places among those."""
    occurs = np.zeros(size, bool)
    for numbers in lists:
        occurs[numbers] = True
    places = occurs.cumsum() - 1
    return [occurs.nonzero()[0], *(places[numbers] for numbers in lists)]
