"""The sparse KKT matrix against NumPy's dense arithmetic."""

import numpy as np
import pytest
from scipy.sparse import csr_array, random_array

from trustsolve.solver.linalg.hessian import SparseHessian
from trustsolve.solver.linalg.kkt_pattern import KKTPatterns
from trustsolve.solver.linalg.ldl import PivotingLDL
from trustsolve.solver.linalg.sparse import Pattern, SparseMatrix
from trustsolve.solver.linalg.sparse_kkt import SparseKKTMatrix


def sparse(dense):
    matrix = csr_array(dense)
    return SparseMatrix(Pattern(matrix.indptr, matrix.indices, dense.shape[1]), matrix.data)


def loaded(hessian, jacobian, patterns=None):
    half = np.tril(hessian) - np.diag(hessian.diagonal()) / 2
    blocks = SparseHessian(sparse(half), sparse(np.zeros((0, len(half))))), sparse(jacobian)
    pattern = (patterns or KKTPatterns()).of(*blocks)
    matrix = SparseKKTMatrix(pattern, regularization=1e-8)
    matrix.load(*blocks, bottom=np.zeros(len(jacobian)))
    return matrix, pattern


def whole(hessian, jacobian):
    return np.block([[hessian, jacobian.T], [jacobian, np.zeros((len(jacobian),) * 2)]])


def random_blocks(size, density, seed=0):
    root = random_array((size, size), density=density, rng=seed).toarray()
    jacobian = random_array((size // 4, size), density=density, rng=seed + 1).toarray()
    return root @ root.T + np.eye(size), jacobian + np.eye(size // 4, size)


@pytest.mark.parametrize(("density", "is_supernodal"), [(0.004, False), (0.1, True)])
def test_thin_and_full_factors_both_solve_the_system(density, is_supernodal):
    hessian, jacobian = random_blocks(400, density)
    matrix, pattern = loaded(hessian, jacobian)
    right_side = np.sin(np.arange(500))

    assert matrix.factor(np.zeros(400))
    expected = np.linalg.solve(whole(hessian, jacobian), right_side)
    assert matrix.solve(right_side) == pytest.approx(expected, rel=1e-7, abs=1e-7)
    assert (pattern.quickest is pattern.pivoting) == is_supernodal


@pytest.mark.parametrize("density", [0.004, 0.1])
def test_the_inertia_shows_negative_curvature_along_the_rows(density):
    hessian, jacobian = random_blocks(400, density)
    along = np.linalg.svd(jacobian)[2][100:]
    lowest = np.linalg.eigvalsh(along @ hessian @ along.T)[0]
    matrix, _ = loaded(hessian, jacobian)

    assert matrix.factor(np.full(400, -0.99 * lowest))
    assert not matrix.factor(np.full(400, -1.01 * lowest))


def test_a_failed_solve_is_made_again_with_pivots(monkeypatch):
    """These rows are so nearly dependent that the regularization hides their differences."""
    angles = np.logspace(-5.2, -4.2, 20)
    jacobian = np.zeros((40, 40))
    for k, angle in enumerate(angles):
        jacobian[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = [[1, 0], [1, angle]]
    right_side = np.r_[np.zeros(40), np.tile([0, 1], 20)]

    def error():
        matrix, _ = loaded(np.eye(40), jacobian)
        assert matrix.factor(np.zeros(40))
        return np.abs(jacobian @ matrix.solve(right_side)[:40] - right_side[40:]).max()

    assert error() < 1e-4
    monkeypatch.setattr(PivotingLDL, "factor", lambda *_: None)
    assert error() > 1e-2


def test_two_matrices_take_turns_with_one_analysis():
    hessian, jacobian = random_blocks(60, 0.05)
    patterns = KKTPatterns()
    (first, pattern), (second, same) = (loaded(hessian, jacobian, patterns) for _ in range(2))
    assert pattern is same
    right_side = np.cos(np.arange(75))

    assert first.factor(np.zeros(60))
    assert second.factor(np.ones(60))
    for matrix, shift in (first, 0), (second, 1), (first, 0):
        expected = np.linalg.solve(whole(hessian + shift * np.eye(60), jacobian), right_side)
        assert matrix.solve(right_side) == pytest.approx(expected, abs=1e-8)
