"""The forms of a Hessian: a full array, sparse plus low rank, or the square of a triangle."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.linalg.lapack import dgeqrf

from trustsolve.arrays import Matrix, Vector, all_finite
from trustsolve.solver.linalg.sparse import SparseMatrix


@dataclass(frozen=True)
class SparseHessian:
    """W = T'(K + K')T with T = [I; U].

    A sum over many variables inside a function would fill W. So it counts as one more variable of
    the sparse K, and its gradient is a row of U. An NLP gives K and U the same pattern every time.
    """

    half: SparseMatrix
    """K: lower triangular, with half of the diagonal."""
    sums: SparseMatrix
    """U; it has no rows if there is no such sum."""

    def __matmul__(self, vector: Vector) -> Vector:
        count, size = self.sums.shape
        extended = np.concatenate([vector, self.sums @ vector]) if count else vector
        product: Vector = self.half @ extended + extended @ self.half
        return product[:size] + product[size:] @ self.sums if count else product

    def __abs__(self) -> "SparseHessian":
        """A bound on |W|, entry by entry."""
        return SparseHessian(abs(self.half), abs(self.sums) if self.sums.shape[0] else self.sums)

    def diagonal(self) -> Vector:
        """That of W, without what the wide sums add."""
        pattern, diagonal = self.half.pattern, np.zeros(self.half.shape[0])
        own = (pattern.rows == pattern.columns).nonzero()[0]
        diagonal[pattern.rows[own]] = 2 * self.half.data[own]
        return diagonal[: self.sums.shape[1]]

    def toarray(self) -> Matrix:
        count, size = self.sums.shape
        extended = self.half.toarray()
        half = extended[:size, :size]
        if count:
            sums, below = self.sums.toarray(), extended[size:]
            half += sums.T @ (below[:, :size] + below[:, size:] @ sums)
        return half + half.T


@dataclass(frozen=True)
class Gram:
    """W = R'R, which is never formed: that would square the condition number of a fit."""

    root: Matrix
    """R: square and upper triangular."""

    def __matmul__(self, vector: Vector) -> Vector:
        return (self.root @ vector) @ self.root

    def __abs__(self) -> "Gram":
        """A bound on |W|, entry by entry."""
        return Gram(np.abs(self.root))

    def diagonal(self) -> Vector:
        return np.einsum("ij,ij->j", self.root, self.root)

    def toarray(self) -> Matrix:
        return self.root.T @ self.root


Hessian: TypeAlias = Matrix | SparseHessian | Gram


def triangular_factor(jacobian: Matrix) -> Matrix:
    """The R of its QR factorization, made square."""
    size = jacobian.shape[1]
    root, factors = np.zeros((size, size)), dgeqrf(jacobian, overwrite_a=True)[0][:size]
    root[: len(factors)] = factors
    return np.triu(root)


def scale_hessian(hessian: Hessian, factors: Vector) -> Hessian:
    """DWD, with these factors on the diagonal of D. The pattern stays as it is."""
    if isinstance(hessian, np.ndarray):
        scaled = hessian * factors
        scaled *= factors[:, None]
        return scaled
    if isinstance(hessian, Gram):
        return Gram(hessian.root * factors)
    half, sums = hessian.half, hessian.sums
    if sums.shape[0]:
        # Each sum is a variable too, and is measured by its largest slope.
        sums = sums.scaled(np.ones(sums.shape[0]), factors)
        units = sums.largest_in_rows()
        sums.data /= np.where(units > 0, units, 1.0).repeat(sums.pattern.lengths)
        factors = np.concatenate([factors, units])
    return SparseHessian(half.scaled(factors, factors), sums)


def is_finite(hessian: Hessian) -> bool:
    if isinstance(hessian, Gram):
        return all_finite(hessian.diagonal())
    return all_finite(hessian if isinstance(hessian, np.ndarray) else hessian.half.data)
