"""The gradients of any slots of a graph, as the rows of a sparse matrix."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import Indices, Sparse, Vector, add_up, finite_part, row_pointers, runs
from trustsolve.problem.derivatives.terms import TermDerivatives
from trustsolve.problem.graph import Graph


def slopes_of(graph: Graph, values: Vector, slots: Indices) -> Sparse:
    """At the point that has these values in all slots."""
    return chained(graph, [*map(finite_part, TermDerivatives(graph).at(values).weights)], slots)


def chained(graph: Graph, weights: Sequence[Vector], slots: Indices) -> Sparse:
    """The chain rule, from the slope of each layer's rows in each of their sources."""
    rows, sources = np.arange(len(slots)), slots
    slopes: Vector = np.ones(len(slots))
    for layer, own in zip(graph.layers[::-1], weights[::-1], strict=True):
        if not (is_inside := sources >= layer.span.start).any():
            continue
        places = sources[is_inside] - layer.span.start
        owners, positions = runs(np.diff(layer.pointers)[places])
        entries = layer.pointers[places][owners] + positions
        rows = np.append(rows[~is_inside], rows[is_inside][owners])
        sources = np.append(sources[~is_inside], layer.sources[entries])
        slopes = np.append(slopes[~is_inside], slopes[is_inside][owners] * own[entries])
        keys, inverse = np.unique(rows * graph.size + sources, return_inverse=True)
        slopes = add_up(inverse, slopes, len(keys))
        (rows, sources), slopes = np.divmod(keys[slopes != 0], graph.size), slopes[slopes != 0]
    kept = sources < graph.variables
    pointers = row_pointers(np.bincount(rows[kept], minlength=len(slots)))
    return csr_array((slopes[kept], sources[kept], pointers), (len(slots), graph.variables))
