"""The row space and the null space of a Jacobian whose rows may be dependent."""

import numpy as np

from trustsolve.arrays import Matrix, Vector, largest
from trustsolve.memory import cached_property

_RANK_CUT = 1e-10


class RowSpace:
    """J = left · diag(values) · basis', without the singular values that are only rounding."""

    def __init__(self, jacobian: Matrix) -> None:
        count, size = jacobian.shape
        self.left: Matrix = np.zeros((count, 0))
        self.values: Vector = np.zeros(0)
        self.basis: Matrix = np.zeros((size, 0))
        if jacobian.size:
            basis, values, left = np.linalg.svd(jacobian.T, full_matrices=False)
            rank = np.count_nonzero(values > _RANK_CUT * largest(values))
            self.left, self.values, self.basis = left[:rank].T, values[:rank], basis[:, :rank]
        self.rank = len(self.values)
        self.nullity = size - self.rank

    @cached_property
    def null_basis(self) -> Matrix:
        """N, with orthonormal columns. It is n by n - rank, so it is made only on demand."""
        return np.linalg.qr(self.basis, mode="complete")[0][:, self.rank :]

    def shortest_solution(self, right_side: Vector) -> Vector:
        """The shortest d that minimizes ‖Jd - right_side‖."""
        return self.basis @ (right_side @ self.left / self.values)

    def multipliers(self, gradient: Vector) -> Vector:
        """The shortest λ that minimizes ‖gradient - J'λ‖."""
        return self.left @ (gradient @ self.basis / self.values)

    def tangential_part(self, vector: Vector) -> Vector:
        """The projection on the null space, which does not need its basis."""
        return vector - self.basis @ (vector @ self.basis)

    def along(self, vector: Vector) -> Vector:
        """N'v"""
        return vector @ self.null_basis if self.rank else vector

    def lift(self, coordinates: Vector) -> Vector:
        """Nu"""
        return self.null_basis @ coordinates if self.rank else coordinates

    def restrict(self, matrix: Matrix) -> Matrix:
        """N'BN"""
        return self.null_basis.T @ matrix @ self.null_basis if self.rank else matrix
