"""The directions that keep some rows as they are."""

import numpy as np

from trustsolve.arrays import Matrix, finite_part

_DEPENDENT_ROWS = 1e-10


def null_space(rows: Matrix) -> Matrix:
    """An orthonormal basis, as columns."""
    if not rows.size:
        return np.eye(rows.shape[1])
    rows = finite_part(rows / np.linalg.norm(rows, axis=1, keepdims=True))
    _, values, directions = np.linalg.svd(rows, full_matrices=len(rows) < rows.shape[1])
    return directions[np.count_nonzero(values > _DEPENDENT_ROWS) :].T
