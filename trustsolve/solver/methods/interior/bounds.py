"""The finite bounds of w = (x, slacks), each with a gap that the barrier keeps positive."""

import numpy as np

from trustsolve.arrays import EPSILON, Vector, add_up, largest

LEAST_FRACTION = 0.99


class Bounds:
    def __init__(self, lower: Vector, upper: Vector) -> None:
        self.lower, self.upper = lower, upper
        below, above = np.isfinite(lower).nonzero()[0], np.isfinite(upper).nonzero()[0]
        self._entries = np.concatenate([below, above])
        self.values = np.concatenate([lower[below], upper[above]])
        self.count = len(self._entries)
        self._signs = np.ones(self.count)
        self._signs[len(below) :] = -1
        self._least, self._most = lower.copy(), upper.copy()
        self._least[below] += 4 * EPSILON * np.abs(lower[below]) + 1e-100
        self._most[above] -= 4 * EPSILON * np.abs(upper[above]) + 1e-100

    def gaps(self, w: Vector) -> Vector:
        return (w[self._entries] - self.values) * self._signs

    def gap_changes(self, step: Vector) -> Vector:
        return step[self._entries] * self._signs

    def total(self, amounts: Vector) -> Vector:
        """For each entry of w, the sum of the amounts of its bounds."""
        return add_up(self._entries, amounts, len(self.lower))

    def gradient(self, weights: Vector) -> Vector:
        """The gradient of weights'gaps."""
        return self.total(weights * self._signs)

    def clip(self, w: Vector) -> Vector:
        """Undo rounding that put w on or over a bound."""
        return np.minimum(np.maximum(w, self._least), self._most)


def step_to_boundary(positives: Vector, changes: Vector) -> float:
    """The longest step up to 1 that leaves no number negative."""
    return 1 / max(1.0, largest(-changes / positives))


def fraction_to_boundary(positives: Vector, changes: Vector, fraction: float) -> float:
    """The longest step up to 1 that uses at most this fraction of each positive number.

    A step that is cut well short uses a smaller fraction. Otherwise one gap could end far below
    μ/z, and it would take many steps to recover.
    """
    fastest = largest(-changes / positives)
    if not fastest > fraction:
        return 1.0
    return min(fraction, max(LEAST_FRACTION, 1 / fastest)) / fastest
