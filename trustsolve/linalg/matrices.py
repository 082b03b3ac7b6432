"""Row operations on a Jacobian that may be dense or sparse."""

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import Vector
from trustsolve.model.model import Jacobian


def largest_in_rows(jacobian: Jacobian) -> Vector:
    sizes: Vector
    if isinstance(jacobian, np.ndarray):
        sizes = np.maximum.reduce(np.abs(jacobian), axis=1)
    else:
        sizes = np.zeros(jacobian.shape[0])
        rows = np.arange(len(sizes)).repeat(np.diff(jacobian.indptr))
        np.maximum.at(sizes, rows, np.abs(jacobian.data))
    return sizes


def scale_rows(jacobian: Jacobian, factors: Vector) -> Jacobian:
    """A sparse result keeps the pattern, explicit zeros included."""
    if isinstance(jacobian, np.ndarray):
        return jacobian * factors[:, None]
    entries = jacobian.data * factors.repeat(np.diff(jacobian.indptr))
    return csr_array((entries, jacobian.indices, jacobian.indptr), jacobian.shape)
