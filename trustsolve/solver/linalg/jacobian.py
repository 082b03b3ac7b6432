"""Operations on a Jacobian that may be dense or sparse."""

from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import Matrix, Sparse, Vector

Jacobian: TypeAlias = Any
"""A Matrix if the problem is dense, else a SparseMatrix."""


def largest_in_rows(jacobian: Jacobian) -> Vector:
    if isinstance(jacobian, np.ndarray):
        return np.maximum.reduce(np.abs(jacobian), axis=1)
    return jacobian.largest_in_rows()


def scale_jacobian(jacobian: Jacobian, rows: Vector, columns: Vector) -> Jacobian:
    """With a factor for each row and each column."""
    if not isinstance(jacobian, np.ndarray):
        return jacobian.scaled(rows, columns)
    scaled = jacobian * columns
    scaled *= rows[:, None]
    return scaled


def sliceable(jacobian: Jacobian) -> Matrix | Sparse:
    if isinstance(jacobian, np.ndarray):
        return jacobian
    return csr_array((jacobian.data, *jacobian.pattern.narrow_indices), jacobian.shape)
