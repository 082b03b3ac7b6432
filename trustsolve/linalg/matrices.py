"""Row operations on a Jacobian that may be dense or sparse."""

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import Vector
from trustsolve.linalg.dense_kkt import DenseSaddleMatrix
from trustsolve.linalg.hessian import Hessian
from trustsolve.linalg.kkt_matrix import SaddleMatrix
from trustsolve.linalg.sparse_kkt import SparseSaddleMatrix
from trustsolve.nlp.nlp import Jacobian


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


def scale_jacobian(jacobian: Jacobian, rows: Vector, columns: Vector) -> Jacobian:
    """Like `scale_rows`, with a factor for each column too."""
    if isinstance(jacobian, np.ndarray):
        scaled = jacobian * columns
        scaled *= rows[:, None]
        return scaled
    entries = jacobian.data * columns[jacobian.indices] * rows.repeat(np.diff(jacobian.indptr))
    return csr_array((entries, jacobian.indices, jacobian.indptr), jacobian.shape)


def new_saddle_matrix(
    hessian: Hessian | None, jacobian: Jacobian, regularization: float = 1e-8
) -> SaddleMatrix:
    """For matrices with the pattern of these. None if W will always be 0."""
    if isinstance(jacobian, np.ndarray):
        return DenseSaddleMatrix(jacobian.shape[1], jacobian.shape[0])
    assert not isinstance(hessian, np.ndarray)
    return SparseSaddleMatrix(hessian, jacobian, regularization)
