"""Sums multiplied out, and the signs of their quadratic parts, by a factorization."""

from typing import Any, NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from trustsolve.arrays import EPSILON, Indices, Mask, Sparse, Vector, add_up, any_true, runs
from trustsolve.memory import cached_property
from trustsolve.problem.graph import QUADRATIC, Sums
from trustsolve.problem.problem import Problem
from trustsolve.solver.linalg.cholesky import cholesky

_ROUNDING = 8 * EPSILON  # of the diagonal, times the order: so far below 0, an eigenvalue is 0
_MOST_PRODUCTS = 3e7  # of two weights: multiplying out more would take longer than a solve
_SMALL, _DENSE_FRACTION = 10_000, 0.2  # entries of a matrix that is quicker as a dense one


class Entries(NamedTuple):
    """Of several weighted sums of slots. SciPy's matrices would cost a small problem too much."""

    rows: Indices
    slots: Indices
    weights: Vector

    def select(self, chosen: Mask) -> "Entries":
        return Entries(self.rows[chosen], self.slots[chosen], self.weights[chosen])

    def joined(self, other: "Entries") -> "Entries":
        return Entries(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def merged(self, size: int) -> "Entries":
        """With one entry for each row and slot. `size` is above every slot."""
        keys, places = np.unique(self.rows * size + self.slots, return_inverse=True)
        return Entries(keys // size, keys % size, add_up(places, self.weights, len(keys)))


class Forms(NamedTuple):
    """Of some sums."""

    others: Entries
    """All that is not quadratic."""
    is_convex: Mask
    is_concave: Mask
    """Of the quadratic part."""
    is_square: Mask
    """Whether the whole is a sum of squares of affine functions."""


class QuadraticForms:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._graph = problem, problem.graph

    def are_proportional(self, slots: Indices, others: Indices) -> Mask:
        """Whether each of these sums is a positive multiple of its partner."""
        a, b, count = self._expanded(slots), self._expanded(others), len(slots)
        own = a.joined(b._replace(weights=0 * b.weights)).merged(self._graph.size)
        theirs = b.joined(a._replace(weights=0 * a.weights)).merged(self._graph.size).weights
        products = add_up(own.rows, own.weights * theirs, count)
        factors = products / add_up(own.rows, own.weights**2, count)
        fits = np.abs(theirs - factors[own.rows] * own.weights) <= 8 * EPSILON * np.abs(theirs)
        return (factors > 0) & has_none(own.rows, ~fits, count)

    def of(self, slots: Indices, seeks_squares: bool) -> Forms:
        sums, count, one = self._expanded(slots), len(slots), self._graph.variables
        is_product = self._factors[0][sums.slots] >= 0
        terms, others, none = sums.select(is_product), sums.select(~is_product), slots < 0
        left, right = (self._in_variables(self._expanded(s[terms.slots])) for s in self._factors)
        left = left._replace(weights=left.weights * terms.weights[left.rows])
        is_convex, is_concave = _signs(
            terms.rows, left.select(left.slots < one), right.select(right.slots < one), count
        )
        if not (seeks_squares and any_true(is_convex)):
            return Forms(others, is_convex, is_concave, none)
        # With 1 as a further variable, the linear part is a product too.
        linear, first = self._in_variables(others.select(others.slots <= one)), len(terms.rows)
        ones = Entries(first + np.arange(count), np.full(count, one), np.ones(count))
        is_square, _ = _signs(
            np.append(terms.rows, np.arange(count)),
            left.joined(linear._replace(rows=first + linear.rows)),
            right.joined(ones),
            count,
        )
        is_square &= has_none(others.rows, others.slots > one, count)
        return Forms(others, is_convex, is_concave, is_square)

    def is_product(self, slots: Indices) -> Mask:
        """Whether each is one of two sums of variables."""
        return np.asarray(self._factors[0][slots] >= 0)

    def matrix(self, products: Indices, weights: Vector) -> tuple[Indices, Sparse]:
        """Their weighted sum as z'Mz, where z holds the variables that are returned and then 1."""
        left, right = (self._in_variables(self._expanded(s[products])) for s in self._factors)
        slots = np.unique(np.concatenate([left.slots, right.slots, [self._graph.variables]]))
        a, b = (
            sparse.csr_array(
                (own, (e.rows, slots.searchsorted(e.slots))), (len(products), len(slots))
            )
            for e, own in ((left, left.weights * weights[left.rows]), (right, right.weights))
        )
        half = a.T @ b / 2
        return slots[:-1], half + half.T

    @cached_property
    def is_quadratic(self) -> Mask:
        """For each slot, whether it is a sum that has such a product."""
        has_product = self._factors[0] >= 0
        for layer in self._graph.layers:
            if isinstance(layer, Sums):
                has_product[layer.first + layer.rows[has_product[layer.sources]]] = True
        return has_product

    @cached_property
    def _factors(self) -> Indices:
        """For each slot that is a product of two sums of variables, their slots; else -1."""
        graph = self._graph
        is_linear, factors = np.arange(graph.size) <= graph.variables, np.full((2, graph.size), -1)
        for layer in graph.inner:
            if isinstance(layer, Sums):
                is_linear[layer.span] = True
                is_linear[layer.first + layer.rows[~is_linear[layer.sources]]] = False
                continue
            for group in (group for group in layer.groups if group.shape in QUADRATIC):
                pairs = group.operands[[0, -1]]
                factors[:, group.span] = np.where(is_linear[pairs].all(axis=0), pairs, -1)
        return factors

    def _in_variables(self, sums: Entries) -> Entries:
        """A fixed variable becomes part of the constant."""
        is_free = np.append(self._problem.free, True)[sums.slots]
        values = np.where(is_free, 1.0, np.append(self._problem.variables.lower, 1.0)[sums.slots])
        slots = np.where(is_free, sums.slots, self._graph.variables)
        return Entries(sums.rows, slots, sums.weights * values)

    def _expanded(self, slots: Indices) -> Entries:
        """Each as a weighted sum of variables, 1 and terms."""
        sums = Entries(np.arange(len(slots)), slots, np.ones(len(slots)))
        for layer in reversed(self._graph.layers):
            is_inside = (sums.slots >= layer.span.start) & (sums.slots < layer.span.stop)
            if not (isinstance(layer, Sums) and any_true(is_inside)):
                continue
            outer = sums.select(is_inside)
            starts, stops = (layer.pointers[outer.slots - layer.first + k] for k in (0, 1))
            if (stops - starts).sum() > _MOST_PRODUCTS:
                raise TooLarge
            owners, places = runs(stops - starts)
            places += starts[owners]
            weights = outer.weights[owners] * layer.weights[places]
            inner = Entries(outer.rows[owners], layer.sources[places], weights)
            sums = sums.select(~is_inside).joined(inner).merged(self._graph.size)
        return sums


class TooLarge(Exception):
    """A proof would take too long."""


def has_none(owners: Indices, is_so: Mask, count: int) -> Mask:
    """For each owner, whether that holds for none of its entries."""
    return np.bincount(owners[is_so], minlength=count) == 0


def _signs(owners: Indices, left: Entries, right: Entries, count: int) -> tuple[Mask, Mask]:
    """Whether each owner's sum of products left[k] right[k] is positive, or negative, semidefinite.

    Every owner gets its own copy of the variables, so that one factorization serves all.
    """
    both = left.joined(right)
    size = 1 + both.slots.max(initial=0)
    copies, columns = np.unique(owners[both.rows] * size + both.slots, return_inverse=True)
    owner_of, shape = copies // size, (len(owners), len(copies))
    a = _matrix(left._replace(slots=columns[: len(left.rows)]), shape)
    b = _matrix(right._replace(slots=columns[len(left.rows) :]), shape)
    lengths = (np.bincount(side.rows, minlength=len(owners)) for side in (left, right))
    if sparse.issparse(a) and np.dot(*lengths) > _MOST_PRODUCTS:
        raise TooLarge
    half = a.T @ b
    matrix = half + half.T
    diagonal = matrix.diagonal()
    may_be_convex, may_be_concave = (has_none(owner_of, s * diagonal < 0, count) for s in (1, -1))
    is_sound = has_none(owner_of, (diagonal == 0) & (abs(matrix).sum(axis=0) > 0), count)
    is_sound &= may_be_convex | may_be_concave
    if (kept := (is_sound[owner_of] & (diagonal != 0)).nonzero()[0]).size:
        scales = np.abs(diagonal[kept]) ** -0.5
        unit = matrix[kept][:, kept] * scales * (np.sign(diagonal[kept]) * scales)[:, None]
        is_sound &= has_none(
            owner_of[kept], _failed_pivots(unit, np.bincount(owner_of[kept])[owner_of[kept]]), count
        )
    return is_sound & may_be_convex, is_sound & may_be_concave


def _matrix(entries: Entries, shape: tuple[int, int]) -> Any:
    size = max(shape) * shape[1]
    if size > max(_SMALL, len(entries.rows) / _DENSE_FRACTION):
        return sparse.csr_array((entries.weights, (entries.rows, entries.slots)), shape)
    places = entries.rows * shape[1] + entries.slots
    return add_up(places, entries.weights, shape[0] * shape[1]).reshape(shape)


def _failed_pivots(matrix: Any, orders: Indices) -> Mask:
    """The columns whose pivot is not positive, given the order of each one's block.

    One such may spoil the others of its block.
    """
    size, shifts = matrix.shape[0], _ROUNDING * orders
    if not sparse.issparse(matrix) or matrix.nnz > _DENSE_FRACTION * size**2:
        full = matrix.toarray() if sparse.issparse(matrix) else matrix
        is_definite = cholesky(full + np.diag(shifts)) is not None
        if is_definite or orders[0] == size:
            return np.full(size, not is_definite)
    upper: Sparse = sparse.triu(sparse.csc_array(matrix) + sparse.diags_array(shifts), format="csc")
    is_failed = np.ones(size, bool)
    try:
        _, pivots, order = qdldl.Solver(upper, upper=True).factors()
    except RuntimeError:  # a pivot of exactly 0
        return is_failed
    is_failed[order] = ~(pivots > 0)
    return is_failed
