"""Chooses the dense or the sparse factorization of a KKT matrix."""

import numpy as np

from trustsolve.solver.linalg.dense_kkt import dense_kkt_matrix
from trustsolve.solver.linalg.hessian import Hessian, SparseHessian
from trustsolve.solver.linalg.jacobian import Jacobian
from trustsolve.solver.linalg.kkt_matrix import KKTMatrix
from trustsolve.solver.linalg.kkt_pattern import KKTPatterns
from trustsolve.solver.linalg.sparse_kkt import SparseKKTMatrix


def new_kkt_matrix(
    patterns: KKTPatterns,
    hessian: Hessian | None,
    jacobian: Jacobian,
    regularization: float = 1e-8,
    may_pivot: bool = True,
) -> KKTMatrix:
    """For matrices with the pattern of these. None if W will always be 0."""
    if isinstance(jacobian, np.ndarray):
        return dense_kkt_matrix(jacobian.shape[1], jacobian.shape[0])
    assert hessian is None or isinstance(hessian, SparseHessian)
    return SparseKKTMatrix(patterns.of(hessian, jacobian), regularization, may_pivot)
