"""Chooses the variable to branch on, by what earlier branches on it have gained.

See Achterberg, Koch & Martin, Branching rules revisited (Oper. Res. Lett. 33, 2005).
"""

import math

import numpy as np

from trustsolve.arrays import Indices, Vector
from trustsolve.search.integers.tree import Branch

_LEAST_GAIN = 1e-6  # of the largest, so that a side without a gain does not hide the other
_LEAST_DISTANCE = 1e-4


class PseudoCosts:
    def __init__(self, size: int) -> None:
        self._gains, self._counts = np.zeros((2, 2, size))
        """Downward and upward: the sums of the gains per unit, and how many there were."""
        self.was_tried = np.zeros(size, bool)

    def record(self, branch: Branch, objective: float) -> None:
        gain = objective - branch.parent_objective
        if math.isfinite(gain) and branch.distance > _LEAST_DISTANCE:
            place = int(branch.is_up), branch.variable
            self._gains[place] += max(gain, 0.0) / branch.distance
            self._counts[place] += 1

    def untried(self, variables: Indices) -> Indices:
        """Those of them of which a side is unknown, and has never been tried."""
        return variables[(self._counts.min(axis=0) == 0)[variables] & ~self.was_tried[variables]]

    def scores(self, values: Vector) -> Vector:
        """The product of the gains to be expected on the two sides.

        The unknown count as average.
        """
        known = self._counts > 0
        means = self._gains / np.maximum(self._counts, 1)
        typical = means[known].mean() if means.any() else 1.0
        gains = np.where(known, means, typical) * [values % 1, -values % 1]
        return np.prod(np.maximum(gains, _LEAST_GAIN * typical), axis=0)
