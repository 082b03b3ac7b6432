"""A change of variables by which presolve has added multiples of some to others."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from trustsolve.arrays import Indices, Matrix, Vector


class Shear(NamedTuple):
    """These variables x have become z = Ux, in the same places."""

    variables: Indices
    matrix: Matrix
    """U: upper triangular, with ones on its diagonal."""
    lost: Indices
    """Variables whose columns may differ from the others' span, but by less than rounding."""

    def applied(self, x: Vector) -> Vector:
        return self._with(x, self.matrix @ x[self.variables])

    def undone(self, z: Vector) -> Vector:
        return self._with(z, solve_triangular(self.matrix, z[self.variables], check_finite=False))

    def undone_sizes(self, sizes: Vector) -> Vector:
        return self._with(sizes, np.abs(self.inverse()) @ sizes[self.variables])

    def inverse(self) -> Matrix:
        inverse: Matrix = solve_triangular(self.matrix, np.eye(len(self.matrix)))
        return inverse

    def _with(self, others: Vector, own: Vector) -> Vector:
        values = others.copy()
        values[self.variables] = own
        return values
