"""A Hessian that is sparse plus low rank."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import Matrix, Sparse, Vector, all_finite


@dataclass(frozen=True)
class SparseHessian:
    """W = T'(K + K')T with T = [I; U].

    A sum over many variables inside a function would fill W. So it counts as one more variable of
    the sparse K, and its gradient is a row of U. An NLP gives K and U the same pattern every time.
    """

    half: Sparse
    """K: lower triangular, with half of the diagonal."""
    sums: Sparse
    """U; it has no rows if there is no such sum."""

    @cached_property
    def _other_half(self) -> Sparse:
        return self.half.T

    def __matmul__(self, vector: Vector) -> Vector:
        count, size = self.sums.shape
        extended = np.concatenate([vector, self.sums @ vector]) if count else vector
        product: Vector = self.half @ extended + self._other_half @ extended
        return product[:size] + self.sums.T @ product[size:] if count else product

    def __abs__(self) -> "SparseHessian":
        """A bound on |W|, entry by entry."""
        return SparseHessian(abs(self.half), abs(self.sums) if self.sums.shape[0] else self.sums)

    def toarray(self) -> Matrix:
        count, size = self.sums.shape
        half: Matrix = self.half[:size, :size].toarray() if count else self.half.toarray()
        if count:
            sums, below = self.sums.toarray(), self.half[size:]
            half += sums.T @ (below[:, :size].toarray() + below[:, size:] @ sums)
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
        entries = sums.data * factors[sums.indices]
        units = np.maximum.reduceat(np.abs(entries), sums.indptr[:-1])
        entries /= np.where(units > 0, units, 1.0).repeat(np.diff(sums.indptr))
        sums = csr_array((entries, sums.indices, sums.indptr), sums.shape)
        factors = np.concatenate([factors, units])
    entries = half.data * factors[half.indices] * factors.repeat(np.diff(half.indptr))
    return SparseHessian(csr_array((entries, half.indices, half.indptr), half.shape), sums)


def is_finite(hessian: Hessian) -> bool:
    return all_finite(hessian if isinstance(hessian, np.ndarray) else hessian.half.data)
