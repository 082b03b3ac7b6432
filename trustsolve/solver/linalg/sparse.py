"""Sparse matrices whose pattern is fixed, so that only their values are made anew.

Building a SciPy matrix checks its indices, which costs more than a product with it. Here each
pattern builds two once, and lends them to every matrix that has that pattern.
"""

import numpy as np
from scipy.sparse import csc_array, csr_array

from trustsolve.arrays import Indices, Matrix, Sparse, Vector, add_up
from trustsolve.memory import cached_property, cached_unless_large, compact

_FEW_ENTRIES = 1000  # up to here, NumPy's product is done before SciPy has checked its arguments
_NO_VALUES = np.zeros(0)


class Pattern:
    """The places of a matrix's entries, row by row. No place may be listed twice."""

    def __init__(self, pointers: Indices, columns: Indices, width: int) -> None:
        self.pointers, self.columns = compact(pointers), compact(columns)
        self.shape = (len(pointers) - 1, width)

    @cached_unless_large
    def lengths(self) -> Indices:
        return np.diff(self.pointers)

    @cached_property
    def rows(self) -> Indices:
        return compact(np.arange(self.shape[0]).repeat(self.lengths))

    @cached_property
    def by_rows(self) -> Sparse:
        return csr_array((np.zeros(len(self.columns)), *self.narrow_indices), self.shape)

    @cached_property
    def transposed(self) -> Sparse:
        return csc_array((np.zeros(len(self.columns)), *self.narrow_indices), self.shape[::-1])

    @cached_property
    def narrow_indices(self) -> tuple[Indices, Indices]:
        """The columns and the pointers in 32 bits, which SciPy takes without a copy."""
        return np.asarray(self.columns, np.int32), np.asarray(self.pointers, np.int32)


def product_with(matrix: Sparse, data: Vector, vector: Vector) -> Vector:
    """Of a SciPy matrix that has these values for the moment, and keeps none alive afterwards."""
    matrix.data = data
    product: Vector = matrix @ vector
    matrix.data = _NO_VALUES
    return product


class SparseMatrix:
    __array_ufunc__ = None  # so that `vector @ matrix` comes to __rmatmul__
    __slots__ = ("data", "pattern", "shape")

    def __init__(self, pattern: Pattern, data: Vector) -> None:
        self.pattern, self.data, self.shape = pattern, data, pattern.shape

    def __matmul__(self, vector: Vector) -> Vector:
        pattern = self.pattern
        if len(self.data) <= _FEW_ENTRIES:
            return add_up(pattern.rows, self.data * vector[pattern.columns], self.shape[0])
        return product_with(pattern.by_rows, self.data, vector)

    def __rmatmul__(self, vector: Vector) -> Vector:
        pattern = self.pattern
        if len(self.data) <= _FEW_ENTRIES:
            return add_up(pattern.columns, self.data * vector[pattern.rows], self.shape[1])
        return product_with(pattern.transposed, self.data, vector)

    def __abs__(self) -> "SparseMatrix":
        return SparseMatrix(self.pattern, np.abs(self.data))

    def scaled(self, rows: Vector, columns: Vector) -> "SparseMatrix":
        entries = self.data * columns.take(self.pattern.columns)
        entries *= rows.take(self.pattern.rows)
        return SparseMatrix(self.pattern, entries)

    def largest_in_rows(self) -> Vector:
        sizes = np.zeros(self.shape[0])
        np.maximum.at(sizes, self.pattern.rows, np.abs(self.data))
        return sizes

    def toarray(self) -> Matrix:
        matrix = np.zeros(self.shape)
        matrix[self.pattern.rows, self.pattern.columns] = self.data
        return matrix
