"""A Hessian that is sparse plus low rank."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Matrix, Vector, all_finite
from trustsolve.linalg.sparse import SparseMatrix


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

    def toarray(self) -> Matrix:
        count, size = self.sums.shape
        extended = self.half.toarray()
        half = extended[:size, :size]
        if count:
            sums, below = self.sums.toarray(), extended[size:]
            half += sums.T @ (below[:, :size] + below[:, size:] @ sums)
        return half + half.T


Hessian: TypeAlias = Matrix | SparseHessian


def scale_hessian(hessian: Hessian, factors: Vector) -> Hessian:
    """DWD, with these factors on the diagonal of D. The pattern stays as it is."""
    if isinstance(hessian, np.ndarray):
        scaled = hessian * factors
        scaled *= factors[:, None]
        return scaled
    half, sums = hessian.half, hessian.sums
    if sums.shape[0]:
        # Each sum is a variable too, and is measured by its largest slope.
        sums = sums.scaled(np.ones(sums.shape[0]), factors)
        units = sums.largest_in_rows()
        sums.data /= np.where(units > 0, units, 1.0).repeat(sums.pattern.lengths)
        factors = np.concatenate([factors, units])
    return SparseHessian(half.scaled(factors, factors), sums)


def is_finite(hessian: Hessian) -> bool:
    return all_finite(hessian if isinstance(hessian, np.ndarray) else hessian.half.data)
