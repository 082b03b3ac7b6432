import numpy as np
import pytest
from scipy.optimize import nnls

from trustsolve.solver.linalg.nonnegative import nonnegative_least_squares


def test_it_is_as_good_as_scipy_s_also_with_repeated_columns():
    random = np.random.default_rng(0)
    for _ in range(300):
        rows, count = random.integers(1, 12, 2)
        matrix = random.normal(size=(rows, count))[:, random.integers(count, size=2 * count)]
        matrix += random.choice([0, 1e-7]) * random.normal(size=matrix.shape)
        target = random.normal(size=rows)
        x = nonnegative_least_squares(matrix, target)
        assert x.min() >= 0
        assert np.linalg.norm(matrix @ x - target) == pytest.approx(
            nnls(matrix, target)[1], abs=1e-7
        )
