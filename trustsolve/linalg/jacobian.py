"""Row operations on a Jacobian that may be dense or sparse."""

from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import Vector

Jacobian: TypeAlias = Any
"""A Matrix if the problem is dense, else a CSR array whose pattern never changes."""


def largest_in_rows(jacobian: Jacobian) -> Vector:
    sizes: Vector
    if isinstance(jacobian, np.ndarray):
        sizes = np.maximum.reduce(np.abs(jacobian), axis=1)
    else:
        sizes = np.zeros(jacobian.shape[0])
        rows = np.arange(len(sizes)).repeat(np.diff(jacobian.indptr))
        np.maximum.at(sizes, rows, np.abs(jacobian.data))
    return sizes


def scale_jacobian(jacobian: Jacobian, rows: Vector, columns: Vector) -> Jacobian:
    """With a factor for each row and each column. A sparse pattern stays as it is."""
    if isinstance(jacobian, np.ndarray):
        scaled = jacobian * columns
        scaled *= rows[:, None]
        return scaled
    entries = jacobian.data * columns[jacobian.indices] * rows.repeat(np.diff(jacobian.indptr))
    return csr_array((entries, jacobian.indices, jacobian.indptr), jacobian.shape)
