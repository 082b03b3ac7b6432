"""Least squares in variables that may not be negative (Lawson & Hanson, 1974, chapter 23)."""

import numpy as np

from trustsolve.arrays import EPSILON, Matrix, Vector


def nonnegative_least_squares(matrix: Matrix, target: Vector) -> Vector:
    """The x >= 0 with the least |matrix @ x - target|. The columns should be of like length."""
    count = matrix.shape[1]
    x, is_free = np.zeros(count), np.zeros(count, bool)
    noise = 10 * EPSILON * np.abs(matrix).max(initial=0) * np.abs(target).sum()
    for _ in range(5 * count):
        gains = np.where(is_free, 0.0, (target - matrix @ x) @ matrix)
        if gains[entering := gains.argmax()] <= noise:
            break
        is_free[entering] = True
        while True:
            best = np.zeros(count)
            best[is_free] = np.linalg.lstsq(matrix[:, is_free], target)[0]
            if not (blocks := (is_free & (best <= 0)).nonzero()[0]).size:
                break
            if x[entering] == 0 and entering in blocks:  # only rounding made it look useful
                return x
            reaches = x[blocks] / (x[blocks] - best[blocks])
            x = x + reaches.min() * (best - x)
            x[blocks[reaches.argmin()]] = 0.0
            is_free &= x > 0
        x = best
    return x
