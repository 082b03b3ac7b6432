"""Changes the variables where their columns of data are nearly parallel.

In `a*t + b` over Unix times, the columns t and 1 agree to nine digits. The Hessian squares that and
looks singular, so a method stops on the floor of a valley. With b + a*mean(t) in the place of b,
the columns are orthogonal. A QR factorization of the data finds such a change for any number of
columns, whatever is then done with the sums.

Only a variable that has no bounds and appears only in sums takes on a new meaning. The others may
lend it their multiples, but stay what they are, and so do all multipliers.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.sparse import csr_array, diags_array

from trustsolve.arrays import Indices, Mask, Matrix, Vector, add_up, all_finite, max_norm
from trustsolve.problem.graph import Graph, Sums, Terms, layer_matrix
from trustsolve.problem.problem import Problem
from trustsolve.problem.shear import Shear
from trustsolve.solver.linalg.cholesky import cholesky

# The fraction of a column that lies outside the span of the others.
_COLLINEAR = 1e-4  # its square leaves a Hessian half its digits
_ROUNDING = 1e-13  # below this, the column holds nothing of its own
_INVOLVED = 1e-2  # of the largest fraction in a dependence: more than rounding can give
_NOISE = 1e-15  # an entry of U that the factorization cannot tell from 0
_LEAST_ROWS = 3
_MOST_FILL, _SMALL = 4, 10**6  # entries of the dense table: for each of the layer's, or in all


def without_collinearity(problem: Problem, may_lose_bounds: Mask | bool = False) -> Problem:
    """The variables that `may_lose_bounds` count as unbounded, and become so if they change."""
    graph, variables = problem.graph, problem.variables
    is_unbounded = np.isinf(variables.lower) & np.isinf(variables.upper) | may_lose_bounds
    if not is_unbounded.any():
        return problem
    sums = _live_sums(problem)
    for layer in sums:
        if (columns := _data_columns(layer, problem.free)).size:
            table = _table(sums, columns, graph.size)
            is_constant = (table == table[:1]).all(axis=0)
            table, lengths = _equilibrated(table)
            if _is_collinear(table):
                may_change = (is_unbounded & ~_is_operand(graph))[columns]
                shear = _orthogonalizing(table, lengths, columns, may_change, is_constant)
                # Constraints may well settle what the data have lost, but not in these variables.
                if shear and not (shear.lost.size and problem.bounded_rows.size):
                    return _sheared(problem, shear)
    return problem


def with_bounds_as_rows(problem: Problem) -> Problem:
    """If that lets more variables change: with them changed, and with rows for their bounds."""
    variables, graph = problem.variables, problem.graph
    changed = without_collinearity(problem, may_lose_bounds=True).variables
    places = ((changed.lower != variables.lower) | (changed.upper != variables.upper)).nonzero()[0]
    if not places.size:
        return problem
    outputs = graph.outputs.extended(places[:, None], np.ones((len(places), 1)))
    longer = problem.extended(replace(graph, outputs=outputs), *np.zeros((3, 0)))
    longer.row_lower[-len(places) :] = variables.lower[places]
    longer.row_upper[-len(places) :] = variables.upper[places]
    return longer.with_bounds(changed.lower, changed.upper)


def _live_sums(problem: Problem) -> list[Sums]:
    """The layers that have enough sums to hold data, without the rows that presolve has dropped."""
    graph, rows = problem.graph, problem.bounded_rows
    layers = [each for each in graph.inner if isinstance(each, Sums)]
    if len(rows) >= _LEAST_ROWS:
        is_whole = len(rows) == len(problem.row_lower)
        layers.append(graph.outputs if is_whole else graph.outputs.select(1 + rows))
    return [each for each in layers if len(each.pointers) > _LEAST_ROWS]


def _data_columns(layer: Sums, free: Mask) -> Indices:
    """Variables that are few beside the sums that they are in, as the coefficients of a fit are."""
    counts = np.bincount(layer.sources, minlength=len(free))[: len(free)] * free
    most, rows = counts.max(), len(layer.pointers) - 1
    widest = min(
        max(most - 1, rows // _LEAST_ROWS), max(_SMALL, _MOST_FILL * len(layer.sources)) // rows
    )
    for least in _LEAST_ROWS, most / 2:  # if all are too many, the commonest ones may not be
        if 1 < len(columns := (counts >= max(least, _LEAST_ROWS)).nonzero()[0]) <= widest:
            return columns
    return np.zeros(0, np.intp)


def _table(layers: list[Sums], columns: Indices, slots: int) -> Matrix:
    """The weights of these variables in all sums, since any family of them may tell them apart."""
    numbers, blocks = np.full(slots, -1), []
    numbers[columns] = np.arange(len(columns))
    for layer in layers:
        own = (numbers[layer.sources] >= 0).nonzero()[0]
        rows = np.cumsum(np.diff(layer.rows[own], prepend=-1) > 0) - 1
        if rows.size and (count := rows[-1] + 1) >= _LEAST_ROWS:
            places = rows * len(columns) + numbers[layer.sources[own]]
            blocks.append(add_up(places, layer.weights[own], count * len(columns)))
    return np.concatenate([[], *blocks]).reshape(-1, len(columns))


def _equilibrated(table: Matrix) -> tuple[Matrix, Vector]:
    """With no sum's unit left in it and columns of length 1; and what those were divided by."""
    lengths = _normalize(table, axis=0)
    _normalize(table, axis=1)
    return table, lengths * _normalize(table, axis=0)


def _normalize(table: Matrix, axis: int) -> Vector:
    """Divides in place, and returns the lengths."""
    lengths: Vector = np.sqrt(np.einsum("ij,ij->" + "ji"[axis], table, table))
    lengths[lengths == 0] = 1.0
    table /= np.expand_dims(lengths, axis)
    return lengths


def _is_collinear(table: Matrix) -> bool:
    gram = table.T @ table
    return all_finite(gram) and not cholesky(gram - _COLLINEAR**2 * np.eye(len(gram)))


def _is_operand(graph: Graph) -> Mask:
    """For each variable, whether a nonlinear term reads it with no sum in between."""
    is_read = np.zeros(graph.size, bool)
    for layer in graph.inner:
        if isinstance(layer, Terms):
            is_read[layer.sources] = True
    return is_read[: graph.variables]


def _orthogonalizing(
    table: Matrix, lengths: Vector, columns: Indices, may_change: Mask, is_constant: Mask
) -> Shear | None:
    """It takes from each column its part along those that may change. None if that gains little."""
    candidates, others = may_change.nonzero()[0], (~may_change).nonzero()[0]
    if not candidates.size or len(table) < len(columns):
        return None
    # A constant column comes first, since t - c has no rounding error and 1 - t/c has.
    _, r, pivots = qr((table * (1 + is_constant))[:, candidates], mode="raw", pivoting=True)
    rank = int(np.count_nonzero(np.abs(r.diagonal()) > _ROUNDING))
    order = np.append(candidates[pivots], others)
    _, r = qr(table[:, order], mode="raw")
    remainders = np.append(np.abs(r.diagonal()[:rank]), np.linalg.norm(r[rank:, rank:], axis=0))
    is_kept = remainders > _ROUNDING
    if not (remainders[is_kept] < _COLLINEAR).any():
        return None
    kept, matrix = order[is_kept], np.eye(is_kept.sum())
    matrix[:rank] = r[:rank, is_kept] / r.diagonal()[:rank, None]
    matrix[np.abs(matrix) < _NOISE] = 0.0
    lost = order[~is_kept]
    if lost.size:
        basis, fractions = (
            table[:, order[:rank]],
            solve_triangular(r[:rank, :rank], r[:rank, ~is_kept]),
        )
        has_spare_rows = len(np.unique(table, axis=0)) > rank  # else the basis fits any data
        lost = lost[[has_spare_rows and _needs_collinear(basis, each) for each in fractions.T]]
    return Shear(columns[kept], matrix * lengths[kept] / lengths[kept, None], columns[lost])


def _needs_collinear(table: Matrix, fractions: Vector) -> bool:
    """Whether this combination of columns is like t² among 1 and t, and no mere repeat."""
    return _is_collinear(table[:, np.abs(fractions) > _INVOLVED * max_norm(fractions)])


def _sheared(problem: Problem, shear: Shear) -> Problem:
    graph, variables = problem.graph, problem.variables
    beyond_diagonal = np.triu(shear.inverse(), 1)
    places = shear.variables[np.array(beyond_diagonal.nonzero())]
    change = csr_array((beyond_diagonal[beyond_diagonal != 0], places), (graph.size,) * 2)
    change += diags_array(np.ones(graph.size))

    def rewritten(layer: Sums) -> Sums:
        product = layer_matrix(layer, layer.weights) @ change[: layer.first]
        pointers, sources = product.indptr.astype(np.intp), product.indices.astype(np.intp)
        return Sums(layer.first, pointers, sources, product.data)

    inner = [rewritten(layer) if isinstance(layer, Sums) else layer for layer in graph.inner]
    start = shear.applied(variables.start.clip(variables.lower, variables.upper))
    lower, upper = variables.lower.copy(), variables.upper.copy()
    lower[places[0]], upper[places[0]] = -np.inf, np.inf  # those with a new meaning
    return replace(
        problem,
        graph=Graph(graph.variables, inner, rewritten(graph.outputs)),
        variables=replace(variables, start=start, lower=lower, upper=upper),
        shears=(*problem.shears, shear),
    )
