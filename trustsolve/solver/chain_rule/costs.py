"""Chooses between dense and sparse arithmetic from rough estimates, in nanoseconds."""

import numpy as np

from trustsolve.arrays import Indices, Vector, add_up, dot
from trustsolve.problem.derivatives.terms import Pairs
from trustsolve.problem.graph import Graph
from trustsolve.solver.chain_rule.accumulation import WIDE

ALWAYS_DENSE = 150
"""Up to this many variables plus rows, LAPACK beats a sparse factorization even of a band."""
NEVER_DENSE = 4000
_DENSE_FILL = 0.2
_MOST_DENSE_ENTRIES = 30_000_000

_SPARSE_OVERHEAD = 100_000.0
_SPARSE_ENTRY = 8.0
_DENSE_ENTRY = 1.5
_BLAS_PRODUCT = 0.06


def gradient_widths(graph: Graph, free: Indices) -> Vector:
    """For each slot, a bound on how many variables it depends on."""
    widths = np.zeros(graph.size)
    widths[free] = 1
    for layer in graph.inner:
        total = add_up(layer.rows, widths[layer.sources], len(layer.pointers) - 1)
        np.minimum(total, len(free), out=widths[layer.span])
    return widths


def prefers_dense_chain(graph: Graph, variables: int, pairs: Pairs, widths: Vector) -> bool:
    order = variables + len(graph.outputs.pointers) - 2
    entries = (graph.size + 2 * len(pairs.left)) * variables
    if order > min(NEVER_DENSE, ALWAYS_DENSE + 2 * variables) or entries > _MOST_DENSE_ENTRIES:
        return False
    edges = sum(len(layer.sources) for layer in graph.inner[1:]) + len(graph.outputs.sources)
    dense = _DENSE_ENTRY * (entries + edges * variables / 4)
    dense += _BLAS_PRODUCT * variables**2 * (len(pairs.left) + order * (order > ALWAYS_DENSE))
    if dense < _SPARSE_OVERHEAD:
        return True
    is_wide = widths > WIDE
    carried = np.where(is_wide, 1, widths)
    products = dot(carried[pairs.left], carried[pairs.right]) / 2
    reached = np.union1d(pairs.left[is_wide[pairs.left]], pairs.right[is_wide[pairs.right]])
    fill = widths[reached] @ np.minimum(widths[reached], len(reached)) / _SPARSE_ENTRY
    return bool(dense < _SPARSE_OVERHEAD + _SPARSE_ENTRY * (widths.sum() + products + fill))


def prefers_dense_matrices(order: int, nonzeros: int) -> bool:
    """Whether a KKT matrix with this many entries in one triangle is best factored densely."""
    return order <= ALWAYS_DENSE or (order <= NEVER_DENSE and nonzeros > _DENSE_FILL * order**2 / 2)
