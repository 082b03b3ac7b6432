"""Sums multiplied out, and the signs of their quadratic parts, by a factorization."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from trustsolve.arrays import EPSILON, Indices, Mask, Sparse, runs
from trustsolve.linalg.cholesky import cholesky
from trustsolve.problem.graph import QUADRATIC, Graph, Sums, layer_matrix
from trustsolve.problem.problem import Problem

_ROUNDING = 1e-12  # of the diagonal: an eigenvalue no further below 0 is taken for 0
_MOST_PRODUCTS = 3e7  # of two weights: multiplying out more would take longer than a solve
_DENSE_SHARE = 0.2


class Forms(NamedTuple):
    """Of some sums."""

    others: Sparse
    """The weights of all that is not quadratic, by slot."""
    is_convex: Mask
    is_concave: Mask
    """Of the quadratic part."""
    is_square: Mask
    """Whether the whole is a sum of squares of affine functions."""


class QuadraticForms:
    def __init__(self, problem: Problem) -> None:
        self._graph: Graph = problem.graph
        self._problem = problem

    def are_proportional(self, slots: Indices, others: Indices) -> Mask:
        """Whether each of these sums is a positive multiple of its partner."""
        if np.array_equal(slots, others):
            return np.ones(len(slots), bool)
        a, b = self._expanded(slots), self._expanded(others)
        factors = (a * b).sum(axis=1) / (a * a).sum(axis=1)
        excess = abs(b - sparse.diags_array(factors) @ a) - 8 * EPSILON * abs(b)
        return (factors > 0) & ((excess > 0).sum(axis=1) == 0)

    def of(self, slots: Indices, seeks_squares: bool) -> Forms:
        sums = self._expanded(slots)
        is_quadratic = self._factors[0] >= 0
        others = sums @ sparse.diags_array(1.0 * ~is_quadratic)
        terms = (sums @ sparse.diags_array(1.0 * is_quadratic)).tocoo()
        left, right = (self._in_variables(side[terms.col]) for side in self._factors)
        none, one = np.zeros(len(slots), bool), self._graph.variables
        if not terms.nnz or np.diff(left.indptr) @ (1.0 * np.diff(right.indptr)) > _MOST_PRODUCTS:
            return Forms(others, none, none, none)
        left = sparse.diags_array(terms.data) @ left
        is_convex, is_concave = _signs(terms.row, left[:, :one], right[:, :one], len(slots))
        if not (seeks_squares and is_convex.any()):
            return Forms(others, is_convex, is_concave, none)
        # With 1 as a further variable, the linear part is a product too.
        is_plain = abs(others[:, one + 1 :]).sum(axis=1) == 0
        ones = self._in_variables(np.full(len(slots), one))
        is_square = _signs(
            np.append(terms.row, np.arange(len(slots))),
            sparse.vstack([left, others[:, : one + 1] @ self._fixing], "csr"),
            sparse.vstack([right, ones], "csr"),
            len(slots),
        )[0]
        return Forms(others, is_convex, is_concave, is_square & is_plain)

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

    @cached_property
    def _fixing(self) -> Sparse:
        """Moves the weight of a fixed variable, times its value, to the constant."""
        free, count = self._problem.free, self._graph.variables
        weights = np.append(np.where(free, 1.0, self._problem.variables.lower), 1.0)
        columns = np.append(np.where(free, np.arange(count), count), count)
        return sparse.csr_array((weights, columns, np.arange(count + 2)), (count + 1, count + 1))

    def _in_variables(self, slots: Indices) -> Sparse:
        return self._expanded(slots)[:, : self._graph.variables + 1] @ self._fixing

    @cached_property
    def _substitution(self) -> Sparse:
        """Replaces each sum by its entries, and keeps every other slot."""
        size = self._graph.size
        blocks = [sparse.eye_array(self._graph.variables + 1, size)]
        for layer in self._graph.layers:
            count = layer.span.stop - layer.span.start
            if isinstance(layer, Sums):
                blocks.append(layer_matrix(layer, layer.weights).copy())
                blocks[-1].resize(count, size)
            else:
                blocks.append(sparse.eye_array(count, size, k=layer.span.start))
        return sparse.vstack(blocks, "csr")

    def _expanded(self, slots: Indices) -> Sparse:
        """Each as a weighted sum of variables, 1 and terms."""
        sums = self._substitution[slots]
        for _ in range(sum(isinstance(layer, Sums) for layer in self._graph.inner)):
            sums = sums @ self._substitution
        return sums


def _signs(owners: Indices, left: Sparse, right: Sparse, count: int) -> tuple[Mask, Mask]:
    """Whether each owner's sum of products left[k] right[k] is positive, or negative, semidefinite.

    Every owner gets its own copy of the variables, so that one factorization serves all.
    """
    keys = [
        owners[runs(np.diff(m.indptr))[0]] * np.int64(m.shape[1]) + m.indices for m in (left, right)
    ]
    copies, columns = np.unique(np.concatenate(keys), return_inverse=True)
    owner_of, shape = copies // left.shape[1], (len(owners), len(copies))
    a = sparse.csr_array((left.data, columns[: left.nnz], left.indptr), shape)
    b = sparse.csr_array((right.data, columns[left.nnz :], right.indptr), shape)

    def has_none(is_so: Mask) -> Mask:
        return np.bincount(owner_of[is_so], minlength=count) == 0

    diagonal = (a * b).sum(axis=0)
    may_be_convex, may_be_concave = has_none(diagonal < 0), has_none(diagonal > 0)
    half = a.T @ b
    matrix = (half + half.T) / 2
    is_sound = has_none((diagonal == 0) & (abs(matrix).sum(axis=0) > 0))
    is_sound &= may_be_convex | may_be_concave
    if (kept := (is_sound[owner_of] & (diagonal != 0)).nonzero()[0]).size:
        scales = sparse.diags_array(np.abs(diagonal[kept]) ** -0.5)
        unit = sparse.diags_array(np.sign(diagonal[kept])) @ scales @ matrix[kept][:, kept] @ scales
        is_failed = np.zeros(len(copies), bool)
        is_failed[kept] = _failed_pivots(unit + _ROUNDING * sparse.eye_array(len(kept)))
        is_sound &= has_none(is_failed)
    return is_sound & may_be_convex, is_sound & may_be_concave


def _failed_pivots(matrix: Sparse) -> Mask:
    """The columns whose pivot is not positive. One such may spoil those that it is coupled with."""
    size = matrix.shape[0]
    if matrix.nnz > _DENSE_SHARE * size**2 and cholesky(matrix.toarray()):
        return np.zeros(size, bool)
    is_failed = np.ones(size, bool)
    try:
        _, pivots, order = qdldl.Solver(sparse.triu(matrix, format="csc"), upper=True).factors()
    except RuntimeError:  # a pivot of exactly 0
        return is_failed
    is_failed[order] = ~(pivots > 0)
    return is_failed
